//! What a log is made of: entries, the chain of their hashes and signatures, and the versions of records in them.

mod chain;
mod entry;
mod head;
mod replacement;
mod version;

pub use self::chain::Chain;
pub(crate) use self::entry::Hashed;
pub use self::entry::{Entry, Facts};
pub use self::head::Head;
pub use self::replacement::Awaited;
pub(crate) use self::replacement::{Part, replacement};
pub use self::version::{Keys, Version, drop_references, drop_relations};
