//! A mirror as requests see it: what it holds, how current it is, and why it is not.

use std::sync::Arc;
use std::time::{Duration, Instant};

use moid_ledger::Ledger;
use moid_proto::v1::MirrorStatus;
use moid_proto::{Audience, Notice, Refusal};

use super::peers::Peers;
use crate::disclosure::Discloser;

/// A mirror that was complete this recently answers as the owner would. The source speaks every second.
pub const LIVE: Duration = Duration::from_secs(3);

/// What requests know of a followed node.
#[derive(Default)]
pub struct Followed {
    pub(super) mirror: Option<Arc<Discloser>>,
    /// The same mirror, for giving it back to its node, and its [`Mirror::verified`].
    pub ledger: Option<Arc<Ledger>>,
    pub verified: (u32, u64, Vec<u8>),
    pub full: bool,
    pub copy: String,
    pub as_of_ms: i64,
    pub prefixes: Vec<String>,
    /// When the source's log last ended where the mirror does, as far as the open stream has said.
    pub caught_up: Option<Instant>,
    pub position: u64,
    pub lag: u64,
    pub failure: Option<Failure>,
}

#[derive(Clone, PartialEq)]
pub struct Failure {
    /// `down` or `refused`.
    pub state: &'static str,
    pub cause: Notice,
}

impl Followed {
    /// Lets requests read this mirror, unless they already do.
    pub fn show(&mut self, peers: &Peers, ledger: &Arc<Ledger>, full: bool, copy: String) {
        self.ledger = Some(Arc::clone(ledger));
        if self.mirror.as_ref().is_none_or(|shown| !shown.is_of(ledger)) {
            self.mirror = Some(peers.own.for_mirror(Arc::clone(ledger)));
            (self.full, self.copy, self.caught_up, self.as_of_ms) = (full, copy, None, 0);
        }
    }

    pub fn close(&mut self) {
        (self.mirror, self.ledger) = (None, None);
    }

    pub fn is_live(&self) -> bool {
        self.caught_up.is_some_and(|at| at.elapsed() < LIVE)
    }

    pub fn status(&self, node: &str) -> MirrorStatus {
        let streaming = if self.is_live() { "live" } else { "catching-up" };
        let mut notice = self.failure.as_ref().map(|failure| failure.cause.clone());
        MirrorStatus {
            node: node.to_owned(),
            prefixes: self.prefixes.clone(),
            full: self.full,
            state: self.failure.as_ref().map_or(streaming, |failure| failure.state).to_owned(),
            position: self.position,
            lag: self.lag,
            as_of_ms: self.as_of_ms,
            problem: notice.as_mut().map(|notice| Audience::default().render(notice)).unwrap_or_default(),
            notice,
        }
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self { state: "down", cause: refusal.notice }
    }
}
