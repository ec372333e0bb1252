//! A log in use: its store and its state together as a [`Ledger`], how a data folder becomes one, and the work that
//! goes on behind its commits.

mod dating;
mod deliveries;
mod delivery_index;
mod erased_store;
mod erasing;
pub(crate) mod folder;
mod health;
mod ledger;
mod metadata_store;
mod replay;
mod shared;
mod snapshot;
#[cfg(test)]
mod tests;
mod tree;
mod upkeep;

pub use self::deliveries::{Delivered, Deliveries, Indexed, Walk};
pub use self::delivery_index::DeliveryKey;
pub use self::erasing::Erasing;
pub(crate) use self::folder::{ADMIN_TOKEN, COPY, LOG, RESTORING};
pub use self::folder::{OpenError, OpenFault, OpenFolder, Options, ZONE_EDITION, issue_admin_token, open_folder};
pub use self::health::{Health, Obstacle};
pub use self::ledger::{Ledger, blocking};
pub use self::shared::SharedLog;
pub use self::tree::LogTree;
pub use self::upkeep::{Upkeep, lower_priority};
