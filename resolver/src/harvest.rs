//! What a harvester gets: the records of level `public` on this node and in its mirrors, as the public sees them.
//! There is no caller here, so no token can widen it.

use std::time::{Duration, Instant};

use moid_ledger::{ArcId, Caller};
use moid_proto::{Kind, Moid, Refusal, notice};
use tokio::time::sleep;

use crate::disclosure::harvest::{Harvestable, Selection};
use crate::disclosure::{PAGE_BYTES, View};
use crate::resolver::Resolver;
use crate::routing::{Owner, Source};

const PAGE: usize = 100;
const MIRROR_WAIT: Duration = Duration::from_secs(3);

/// A record, and the time by which a harvest selects it.
pub struct Harvested {
    pub view: View,
    pub datestamp_ms: i64,
}

/// Answers harvests.
pub struct Harvester<'a> {
    resolver: &'a Resolver,
}

impl<'a> Harvester<'a> {
    pub fn new(resolver: &'a Resolver) -> Self {
        Self { resolver }
    }

    /// A harvest from this time on misses nothing that a harvest which begins now does not get.
    pub fn time_ms(&self) -> i64 {
        let now = self.resolver.now_ms();
        self.resolver
            .router()
            .sources()
            .iter()
            .map(|source| Harvestable::new(&source.discloser).complete_until_ms())
            .fold(now, i64::min)
    }

    /// A page of the selected records, and the place of the next unless it is the last. The first place is empty.
    pub async fn page(&self, selection: Selection, place: &str) -> Result<(Vec<Harvested>, String), Refusal> {
        self.await_mirrors(selection.node.as_deref()).await?;
        let mut sources = self.resolver.router().sources();
        sources.retain(|source| selection.node.as_ref().is_none_or(|node| *node == source.node));
        let lost = || Kind::Malformed.because(notice!(HARVEST_PLACE_LOST));
        let (first, ordinal) = if place.is_empty() { (0, 0) } else { locate(&sources, place).ok_or_else(lost)? };
        self.resolver.blocking(&Caller::ANONYMOUS, move |_, _| page(&sources[first..], ordinal, &selection)).await
    }

    /// One record, if a harvest would give it.
    pub async fn record(&self, moid: Moid) -> Result<Option<Harvested>, Refusal> {
        self.await_mirrors(Some(moid.node())).await?;
        let Some(source) = self.resolver.router().sources().into_iter().find(|source| source.node == moid.node())
        else {
            return Ok(None);
        };
        let Some(arc) = Harvestable::new(&source.discloser).find(&moid) else { return Ok(None) };
        self.resolver.blocking(&Caller::ANONYMOUS, move |_, _| public_view(&source, arc)).await
    }

    /// A time before which no record was written.
    pub async fn earliest_ms(&self) -> Result<i64, Refusal> {
        let earlier =
            |time: i64, source: &Source| Ok(time.min(Harvestable::new(&source.discloser).began_ms()?.unwrap_or(time)));
        let sources = self.resolver.router().sources();
        let now = self.resolver.now_ms();
        self.resolver.blocking(&Caller::ANONYMOUS, move |_, _| sources.iter().try_fold(now, earlier)).await
    }

    /// Mirrors are opened behind a start. A harvest that passed over one would never come back for its records.
    async fn await_mirrors(&self, only: Option<&str>) -> Result<(), Refusal> {
        let began = Instant::now();
        let is_wanted = |it: &Owner<'_>| only.is_none_or(|node| node == it.delegation.node) && it.lacks_mirror();
        while let Some(node) =
            self.resolver.router().other_nodes().into_iter().find(is_wanted).map(|it| it.delegation.node.clone())
        {
            if began.elapsed() > MIRROR_WAIT {
                return Err(Kind::Unavailable.because(notice!(MIRROR_NOT_OPEN, node)));
            }
            sleep(MIRROR_WAIT / 100).await;
        }
        Ok(())
    }
}

/// A place names the copy of a mirror, because one that starts again has its arcs in another order.
fn locate(sources: &[Source], place: &str) -> Option<(usize, u32)> {
    let (log, ordinal) = place.rsplit_once('.')?;
    let first = sources.iter().position(|source| log.split_once('.') == Some((&source.node, &source.copy)))?;
    Some((first, ordinal.parse().ok()?))
}

fn page(sources: &[Source], mut ordinal: u32, selection: &Selection) -> Result<(Vec<Harvested>, String), Refusal> {
    let (mut views, mut bytes) = (Vec::new(), 0);
    for source in sources {
        while let Some(arc) = Harvestable::new(&source.discloser).first_selected(selection, ordinal) {
            if views.len() == PAGE || bytes >= PAGE_BYTES {
                return Ok((views, format!("{}.{}.{}", source.node, source.copy, arc.ordinal())));
            }
            if let Some(found) = public_view(source, arc)? {
                bytes += found.view.as_bytes().len();
                views.push(found);
            }
            ordinal = arc.ordinal() + 1;
        }
        ordinal = 0;
    }
    Ok((views, String::new()))
}

/// The level may have been raised since the record was selected.
fn public_view(source: &Source, arc: ArcId) -> Result<Option<Harvested>, Refusal> {
    // The date is read first, so that it is never that of a later version than the view.
    let datestamp_ms = Harvestable::new(&source.discloser).datestamp_ms(arc);
    let view = source.view(&Caller::ANONYMOUS, arc)?.filter(|view| !view.record().stub);
    Ok(view.zip(datestamp_ms).map(|(view, datestamp_ms)| Harvested { view, datestamp_ms }))
}
