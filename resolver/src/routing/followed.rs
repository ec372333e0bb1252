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
    /// The same mirror, for giving it back to its node, and the [`Mirror::verified`] of it or its replacement.
    pub ledger: Option<Arc<Ledger>>,
    pub verified: (u32, u64, Vec<u8>),
    pub full: bool,
    pub copy: String,
    pub as_of_ms: i64,
    /// Those that are to be followed, and those that the mirror was fetched for.
    pub prefixes: Vec<String>,
    pub held_prefixes: Vec<String>,
    pub replacement: Option<Replacement>,
    /// The mirror, or its replacement, has never reached the end of its source.
    pub is_filling: bool,
    /// When the source's log last ended where the mirror does, as far as the open stream has said.
    pub caught_up: Option<Instant>,
    pub position: u64,
    /// Where the source's log ended in its last message, and when it wrote that, as far as the open stream has said.
    pub source_end: u64,
    pub heard: Option<Instant>,
    pub failure: Option<Failure>,
}

/// A mirror that is being fetched to take the place of the one that requests read.
pub struct Replacement {
    pub ledger: Arc<Ledger>,
    pub full: bool,
    pub position: u64,
    /// It has entries that are later than the other's.
    pub is_ahead: bool,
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
        (self.mirror, self.ledger, self.replacement) = (None, None, None);
    }

    /// The mirror or its replacement, whichever has the latest entry, and whether it has the closed parts.
    pub fn furthest(&self) -> Option<(Arc<Ledger>, bool)> {
        match self.replacement.as_ref().filter(|it| it.is_ahead) {
            Some(replacement) => Some((Arc::clone(&replacement.ledger), replacement.full)),
            None => Some((self.ledger.clone()?, self.full)),
        }
    }

    /// Whether the source's log is known, or likely, to go on beyond [`Self::furthest`].
    pub fn is_short(&self) -> bool {
        self.source_end > self.verified.1 || self.is_filling && self.replacement.as_ref().is_none_or(|it| it.is_ahead)
    }

    pub fn is_live(&self) -> bool {
        self.caught_up.is_some_and(|at| at.elapsed() < LIVE)
    }

    /// How many entries the source had beyond the mirror, or its replacement, when it was last heard.
    pub fn lag(&self) -> u64 {
        self.source_end.saturating_sub(self.replacement.as_ref().map_or(self.position, |it| it.position))
    }

    /// Whether that is so now. A message that has waited in a buffer says nothing of what was written since.
    pub fn is_lag_known(&self) -> bool {
        self.failure.is_none() && self.heard.is_some_and(|at| at.elapsed() < LIVE)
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
            lag: self.lag(),
            lag_unknown: !self.is_lag_known(),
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

#[cfg(test)]
mod tests {
    use moid_proto::notice;

    use super::*;

    #[test]
    fn the_lag_is_known_only_from_a_recent_word_of_the_source() {
        let lag = |followed: &Followed| (followed.status("CMA-AH").lag, followed.status("CMA-AH").lag_unknown);
        let mut followed = Followed { position: 40, ..Followed::default() };
        assert_eq!(lag(&followed), (0, true));
        (followed.source_end, followed.heard) = (40, Instant::now().checked_sub(2 * LIVE));
        assert_eq!(lag(&followed), (0, true));
        (followed.source_end, followed.heard) = (90, Some(Instant::now() + 100 * LIVE));
        assert_eq!(lag(&followed), (50, false));
        followed.failure = Some(Failure { state: "down", cause: notice!(PEER_ENDED_STREAM) });
        assert_eq!(lag(&followed), (50, true));
    }
}
