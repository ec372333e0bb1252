//! Who is asking, and how much of a record each kind of caller may see.

mod caller;
mod credential;
mod table;
mod token;

pub use self::caller::{Caller, Member, Person, folded_name};
pub(crate) use self::credential::Proof;
pub use self::credential::{Credential, Handshake, VOUCH_HEADER};
pub use self::table::{Entitlement, Visibility};
pub use self::token::{administrator_token, with_secret};
