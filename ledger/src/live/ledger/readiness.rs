//! Whether a ledger can be written, and the gauges that say so.

use metrics::gauge;
use moid_proto::{Kind, Refusal};

use super::{Ledger, SharedLog};
use crate::live::health::{Health, Obstacle};
use crate::store::StoreError;

impl Ledger {
    /// Refuses, with the reason, while a write would fail whatever it asked for.
    pub fn check_writable(&self) -> Result<(), Refusal> {
        let obstacle = self.health.obstacle();
        // A failure of the database has the vaguest reason, so it comes last.
        if let Some(obstacle) = obstacle.filter(|it| *it != Obstacle::Database) {
            return Err(obstacle.into());
        }
        self.check_current()?;
        if self.shared().is_some_and(SharedLog::is_standby_absent) {
            return Err(Obstacle::AbsentStandby.into());
        }
        self.state().check_unheld().map_err(|held| Kind::Unavailable.because(held.notice))?;
        match obstacle {
            Some(obstacle) => Err(obstacle.into()),
            None => Ok(()),
        }
    }

    /// Fails if the disk has no room for a commit.
    pub fn check_room(&self) -> Result<(), StoreError> {
        self.files().check_room_for(&[])
    }

    pub fn health(&self) -> &Health {
        &self.health
    }

    /// Sets the gauges of a node's own log.
    pub fn measure(&self, is_store_working: bool) {
        let state = self.state();
        gauge!("moid_records").set(state.index().records() as f64);
        gauge!("moid_log_position").set(state.position() as f64);
        gauge!("moid_owed_versions").set(state.pending_versions() as f64);
        gauge!("moid_store_writable").set(u8::from(is_store_working && state.hold().is_none()));
    }

    /// Sets the gauges, so that they agree with [`Self::check_writable`].
    pub fn measure_health(&self) {
        self.measure(self.check_writable().is_ok());
    }
}
