//! The logs that a search, a count or a harvest covers: the node's own, and its mirrors.

use std::sync::Arc;

use moid_ledger::{ArcId, Caller};
use moid_proto::Refusal;

use crate::disclosure::{Discloser, View};

pub(crate) struct Source {
    pub(crate) node: String,
    /// Empty for the node's own log. A mirror gets another whenever it starts again.
    pub(crate) copy: String,
    pub(crate) discloser: Arc<Discloser>,
    /// When a mirror that is not live was last complete.
    pub(crate) stale_since_ms: Option<i64>,
}

impl Source {
    pub(crate) fn is_own(&self) -> bool {
        self.copy.is_empty()
    }

    /// A mirror may have missed a revocation, so everyone gets its public view.
    pub(crate) fn reader(&self, caller: &Caller) -> Caller {
        if self.is_own() { caller.clone() } else { Caller::ANONYMOUS }
    }

    /// The record at `arc`, if the caller may list it. Reads the store, so it blocks.
    pub(crate) fn view(&self, caller: &Caller, arc: ArcId) -> Result<Option<View>, Refusal> {
        let view = self.discloser.listed_view(&self.reader(caller), arc)?;
        Ok(match self.stale_since_ms {
            Some(as_of_ms) => view.map(|view| view.partial(as_of_ms)),
            None => view,
        })
    }
}
