//! This node's active public records in numbered pages, for crawlers. There is no caller, so no token can widen them.
//! Pages are counted in those records alone, so that neither their number nor their sizes tell of any other.

use moid_ledger::Caller;
use moid_proto::{Kind, Refusal, notice};

use crate::disclosure::harvest::Harvestable;
use crate::resolver::Resolver;

/// The protocol allows 50,000. With the longest MOIDs, a page of this many is still a few megabytes.
const PAGE: usize = 5_000;

/// Answers crawlers.
pub struct Sitemap<'a> {
    resolver: &'a Resolver,
}

impl<'a> Sitemap<'a> {
    pub fn new(resolver: &'a Resolver) -> Self {
        Self { resolver }
    }

    /// How many pages there are. The first is there even if it is empty.
    pub fn pages(&self) -> usize {
        let records: u64 = Harvestable::new(self.resolver.discloser()).counts().iter().map(|(.., count)| count).sum();
        (records as usize).div_ceil(PAGE).max(1)
    }

    /// The MOIDs of a page, counted from 1, each with the time of its current version in milliseconds.
    pub async fn page(&self, number: usize) -> Result<Vec<(String, i64)>, Refusal> {
        let last = self.pages();
        if !(1..=last).contains(&number) {
            return Err(Kind::NotFound.because(notice!(SITEMAP_NO_SUCH_PAGE, last)));
        }
        let skipped = (number - 1) * PAGE;
        self.resolver.blocking(&Caller::ANONYMOUS, move |own, _| Ok(Harvestable::new(own).active(skipped, PAGE))).await
    }
}
