//! Finds what is to be erased in a log, and works out the parts that replace those which have it. Nothing here writes.
//!
//! The stored bytes are cut and never encoded again, so all else in a part stays as it is, and an erasure can log its
//! cuts without logging any text.

mod cuts;
mod eraser;
mod layout;
#[cfg(test)]
mod tests;
mod walk;

pub(crate) use self::cuts::only_erases;
pub use self::eraser::{Erasable, Eraser, Examined, Finding, Kept};
