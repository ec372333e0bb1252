//! A mirror as requests see it: what it holds, how current it is, and why it is not.

use std::sync::Arc;
use std::time::{Duration, Instant};

use moid_ledger::Ledger;
use moid_proto::Refusal;
use moid_proto::v1::MirrorStatus;

use crate::disclosure::Discloser;

/// A mirror that was complete this recently answers as the owner would. The source speaks every second.
pub(super) const LIVE: Duration = Duration::from_secs(3);

/// What requests know of a followed node.
#[derive(Default)]
pub(crate) struct Followed {
    pub(super) mirror: Option<Arc<Discloser>>,
    /// The same mirror, for giving it back to its node, and its [`Mirror::verified`].
    pub(super) ledger: Option<Arc<Ledger>>,
    pub(super) verified: (u32, u64, Vec<u8>),
    pub(super) full: bool,
    pub(super) copy: String,
    pub(super) as_of_ms: i64,
    pub(super) prefixes: Vec<String>,
    /// When the source's log last ended where the mirror does, as far as the open stream has said.
    pub(super) caught_up: Option<Instant>,
    pub(super) position: u64,
    pub(super) lag: u64,
    pub(super) failure: Option<Failure>,
}

#[derive(Clone, PartialEq)]
pub(super) struct Failure {
    /// `down` or `refused`.
    pub(super) state: &'static str,
    pub(super) cause: String,
}

impl Followed {
    pub(super) fn is_live(&self) -> bool {
        self.caught_up.is_some_and(|at| at.elapsed() < LIVE)
    }

    pub(super) fn status(&self, node: &str) -> MirrorStatus {
        let streaming = if self.is_live() { "live" } else { "catching-up" };
        MirrorStatus {
            notice: None,
            node: node.to_owned(),
            prefixes: self.prefixes.clone(),
            full: self.full,
            state: self.failure.as_ref().map_or(streaming, |failure| failure.state).to_owned(),
            position: self.position,
            lag: self.lag,
            as_of_ms: self.as_of_ms,
            problem: self.failure.as_ref().map(|failure| failure.cause.clone()).unwrap_or_default(),
        }
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self { state: "down", cause: refusal.to_string() }
    }
}
