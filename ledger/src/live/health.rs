//! Whether this process can write, for a load balancer to ask.
//!
//! A process that says no is sent no more writes, so it must find out by itself when it can write again: the writer
//! probes every second. Anyone may read the reasons, so they name no host and no folder.

use moid_proto::{Kind, Notice, Refusal, notice};
use parking_lot::Mutex;

use crate::store::StoreError;

/// What the last commit or probe found.
#[derive(Default)]
pub struct Health(Mutex<Option<Obstacle>>);

/// What keeps a process from writing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    FullDisk,
    Database,
    AbsentStandby,
    MissingKey,
    Store,
    /// After a failed write or sync, nobody knows what the disk holds. Only a restart finds out.
    Broken,
}

impl Health {
    pub fn obstacle(&self) -> Option<Obstacle> {
        *self.0.lock()
    }

    /// Nothing replaces [`Obstacle::Broken`].
    pub fn set(&self, found: Option<Obstacle>) {
        let mut known = self.0.lock();
        if *known == found || *known == Some(Obstacle::Broken) {
            return;
        }
        *known = found;
        match found {
            Some(obstacle) => tracing::warn!("this process cannot write: {}", Notice::from(obstacle)),
            None => tracing::info!("this process can write again"),
        }
    }
}

impl From<&StoreError> for Obstacle {
    fn from(error: &StoreError) -> Self {
        match error {
            StoreError::Full => Self::FullDisk,
            StoreError::Database(_) => Self::Database,
            _ => Self::Store,
        }
    }
}

impl From<StoreError> for Obstacle {
    fn from(error: StoreError) -> Self {
        Self::from(&error)
    }
}

impl From<Obstacle> for Notice {
    fn from(obstacle: Obstacle) -> Self {
        match obstacle {
            Obstacle::FullDisk => notice!(DISK_FULL),
            Obstacle::Database => notice!(DATABASE_TAKES_NO_WRITES),
            Obstacle::AbsentStandby => notice!(DATABASE_STANDBY_ABSENT),
            Obstacle::MissingKey => notice!(NODE_KEY_CHANGED),
            Obstacle::Store => notice!(STORE_FAILED),
            Obstacle::Broken => notice!(READ_ONLY_UNTIL_RESTART),
        }
    }
}

impl From<Obstacle> for Refusal {
    fn from(obstacle: Obstacle) -> Self {
        Kind::Unavailable.because(obstacle)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_broken_store_outlasts_a_success() {
        let health = Health::default();
        for (obstacle, left) in [(Obstacle::FullDisk, None), (Obstacle::Broken, Some(Obstacle::Broken))] {
            health.set(Some(obstacle));
            health.set(None);
            assert_eq!(health.obstacle(), left);
        }
    }
}
