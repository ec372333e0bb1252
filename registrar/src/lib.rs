//! The write side of a moid node: it decides each request, and appends the result to the ledger.
//!
//! ```text
//! request -> Caller -> queue -> decision -> writer -> store (durable) -> State (visible) -> answer
//! ```
//!
//! Each feature has a type whose methods queue its decisions. A decision checks one kind of request against the
//! committed state, and then appends its entries; one that refuses has appended nothing.
//!
//! This crate is a part of the `moid` program, not a library to build on. Applications use `moid-client`.

mod accounts;
mod archives;
mod batches;
mod erasures;
mod input;
mod membership;
mod opening;
mod people;
mod records;
mod recovery;
mod registrar;
mod reviews;
mod rules;
mod services;
#[cfg(test)]
mod testing;
mod writer;

pub use accounts::Accounts;
pub use archives::Archives;
pub use batches::{Batches, Progress};
pub use erasures::Erasures;
pub use input::temporary_file_failed;
pub use membership::Membership;
pub use opening::restore;
pub use people::{
    Admission, Enrolment, INVITATION_HOURS, Invited, Invitee, LEAST_PASSWORD, Opened, Origin, OwnAccount, People,
    Sending, SentForms, SessionPolicy, Sessions, SignIn,
};
pub use records::{Proposal, Records};
pub use recovery::{PeerEvidence, Recovery};
pub use registrar::Registrar;
pub use reviews::Reviews;
pub use rules::Rules;
pub use services::{Recording, ServiceRights, Services};
