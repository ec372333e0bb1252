//! Answers for other nodes' records. A mirror answers where it is live and holds all that the caller may see.
//! Otherwise the owner is asked, in one hop. If the owner is down, a mirror gives its public view and says so:
//! this node's, or else the root's.
//! Without an answer the result is "unavailable", never "not found".

mod cosigning;
mod erased;
mod failure;
mod followed;
mod liveness;
mod mirrored;
mod owner;
mod peers;
mod router;
mod source;
mod totals;
mod transport;

pub(crate) use self::cosigning::Cosigning;
pub(crate) use self::erased::erased_by_peers;
pub use self::failure::refusal;
pub use self::followed::{Failure, Followed, LIVE, Replacement};
pub(crate) use self::owner::Owner;
pub use self::peers::{Peers, Plan};
pub(crate) use self::router::Router;
pub(crate) use self::source::Source;
pub(crate) use self::totals::totals;
pub use self::transport::{Transport, channel_as};
