//! Turns the counter's hits into runs: those of this node's records for its own folder, and the others for the outbox.

use std::collections::BTreeMap;
use std::io;

use moid_proto::log::UsageRun;
use moid_proto::{Day, Identifier};

use super::counter::{Counter, Hits, Reader};
use super::folder::RunFolder;
use super::landmarks;
use super::outbox::Outbox;
use super::run::{self, Row, RunName};
use super::series::Series;
use crate::live::Ledger;

/// The most that a merge holds in memory. A run for another node must also fit into a request.
const MERGE_BYTES: usize = 64 << 20;
const OUTGOING_BYTES: usize = 8 << 20;
/// Rows in one outgoing run, before it is merged.
const OUTGOING_ROWS: usize = 20_000;

pub(super) struct Recorder {
    /// They were made on `day`.
    hits: Hits,
    day: Day,
    /// Today's, and those of earlier days that the disk has not taken yet.
    own: BTreeMap<Day, Series<u32>>,
    outgoing: BTreeMap<(Day, String), Series<Vec<u8>>>,
}

/// Where the runs go, and what names their records and organisations.
pub(super) struct Destination<'a> {
    pub(super) ledger: &'a Ledger,
    pub(super) counter: &'a Counter,
    pub(super) folder: &'a RunFolder,
    pub(super) outbox: &'a Outbox,
}

impl Recorder {
    pub(super) fn new(day: Day) -> Self {
        Self { hits: Hits::default(), day, own: BTreeMap::new(), outgoing: BTreeMap::new() }
    }

    /// Takes the counter's hits, which belong to the day of the last write. Gives the bytes that wait to be written.
    pub(super) fn collect(&mut self, counter: &Counter) -> usize {
        counter.collect(&mut self.hits);
        self.hits.bytes()
    }

    pub(super) fn day(&self) -> Day {
        self.day
    }

    /// The days with counts of this node's records that are not on the disk.
    pub(super) fn unwritten_days(&self) -> Vec<Day> {
        self.own.values().filter(|series| !series.is_written()).map(Series::day).collect()
    }

    /// Whether an outgoing run may still be read for a merge.
    pub(super) fn needs(&self, name: RunName) -> bool {
        self.outgoing.values().any(|series| series.needs(name))
    }

    /// Writes what has been collected, and goes on to `today`.
    pub(super) fn write(&mut self, to: &Destination<'_>, today: Day) -> io::Result<()> {
        let mut hits = std::mem::take(&mut self.hits);
        let mut written = self.add_named(to, hits.named());
        hits.arcs.sort_unstable();
        let row = |same: &[u64]| Row {
            record: (same[0] >> 32) as u32,
            reader: Reader(same[0] as u32),
            count: same.len() as u64,
        };
        self.add_own(to, hits.arcs.chunk_by(u64::eq).map(row));
        drop(hits);
        self.day = today;

        for (day, series) in &mut self.own {
            let landmarks = |last| landmarks::up_to(to.ledger.state().index(), last);
            written = written.and(series.write(to.folder, *day != today, landmarks));
        }
        for ((day, node), series) in &mut self.outgoing {
            written = written.and(to.outbox.of(node).and_then(|it| series.write(&it, *day != today, |_| Vec::new())));
        }
        self.own.retain(|day, series| *day == today || !series.is_written());
        self.outgoing.retain(|(day, _), series| *day == today || !series.is_written());
        written
    }

    fn add_own(&mut self, to: &Destination<'_>, rows: impl Iterator<Item = Row<u32>>) {
        let (run, last) = run::encode(rows, |number| to.counter.organisation(number));
        if !run.rows.is_empty() {
            let landmarks = |last| landmarks::up_to(to.ledger.state().index(), last);
            let series = self.own.entry(self.day).or_insert_with(|| Series::new(self.day, MERGE_BYTES));
            series.add(UsageRun { landmarks: landmarks(last), ..run }, landmarks);
        }
    }

    fn add_named(&mut self, to: &Destination<'_>, mut hits: Vec<(&str, Reader)>) -> io::Result<()> {
        hits.sort_unstable();
        let (mut rest, mut written) = (&hits[..], Ok(()));
        while let Some((first, _)) = rest.first() {
            let segment = node_segment(first);
            let of_node;
            (of_node, rest) = rest.split_at(rest.partition_point(|(name, _)| node_segment(name) == segment));
            match issuer(to.ledger, segment) {
                Some(node) if node == to.ledger.state().node() => {
                    self.add_own(to, by_ordinal(to.ledger, named_rows(of_node)).into_iter());
                }
                Some(node) => written = written.and(self.add_outgoing(to, node, of_node)),
                None => {}
            }
        }
        written
    }

    fn add_outgoing(&mut self, to: &Destination<'_>, node: String, hits: &[(&str, Reader)]) -> io::Result<()> {
        let (folder, day, mut written) = (to.outbox.of(&node)?, self.day, Ok(()));
        let series = self.outgoing.entry((day, node)).or_insert_with(|| Series::new(day, OUTGOING_BYTES));
        let rows: Vec<_> = named_rows(hits).collect();
        for (place, rows) in rows.chunks(OUTGOING_ROWS).enumerate() {
            if place > 0 {
                written = written.and(series.write(&folder, false, |_| Vec::new()));
            }
            series.add(run::encode(rows.iter().cloned(), |number| to.counter.organisation(number)).0, |_| Vec::new());
        }
        written
    }
}

/// The same rows with the ordinals of their records, ascending. Those that name no arc of this node are left out.
pub(super) fn by_ordinal(ledger: &Ledger, rows: impl Iterator<Item = Row<Vec<u8>>>) -> Vec<Row<u32>> {
    let found = rows.filter_map(|Row { record, reader, count }| {
        let identifier: Identifier = str::from_utf8(&record).ok()?.parse().ok()?;
        let (arc, _) = ledger.state().descend(&identifier).filter(|(_, reached)| *reached)?;
        Some(Row { record: arc.ordinal(), reader, count })
    });
    let mut rows: Vec<_> = found.collect();
    rows.sort_unstable();
    rows
}

fn named_rows(sorted: &[(&str, Reader)]) -> impl Iterator<Item = Row<Vec<u8>>> {
    let row = |same: &[(&str, Reader)]| Row { record: same[0].0.into(), reader: same[0].1, count: same.len() as u64 };
    sorted.chunk_by(|one, other| one == other).map(row)
}

fn node_segment(identifier: &str) -> &str {
    identifier.split('.').nth(4).unwrap_or_default()
}

/// The code of the node that has this code or this number.
fn issuer(ledger: &Ledger, segment: &str) -> Option<String> {
    let state = ledger.state();
    let number = segment.parse().ok();
    if segment == state.node() || number.is_some() && number == state.node_number() {
        return Some(state.node().to_owned());
    }
    let nodes = state.nodes();
    Some(number.map_or_else(|| nodes.delegation(segment), |number| nodes.numbered(number))?.node.clone())
}
