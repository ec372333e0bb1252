//! Counts through midnight, merges, crashes, a full disk and a log that has lost entries.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use moid_proto::log::closed_part::Fact;
use moid_proto::log::{ClosedRecord, Identity};
use tempfile::TempDir;

use super::counter::Reader;
use super::run::Row;
use super::series::Series;
use super::*;
use crate::clock::ManualClock;
use crate::live::{Options, open_folder};
use crate::log::Facts;

/// Midnight in Beijing, as 1 January 2030 begins.
const START_MS: i64 = 1_893_427_200_000;
const ALWAYS: Period = Period { first: Day(0), last: Day(99_991_231) };

struct Node {
    usage: Usage,
    clock: ManualClock,
    data: TempDir,
}

impl Node {
    /// With the records `D3.<number>`.
    fn with(numbers: &[u32]) -> Self {
        let (data, clock) = (tempfile::tempdir().unwrap(), ManualClock::at(START_MS - 1));
        let options = Options { data: data.path().into(), clock: clock.clock(), ..Options::default() };
        let ledger = open_folder(&options).unwrap().ledger;
        for number in numbers {
            let identity = Some(Identity { moid: name(*number), numbers: vec![*number], ..Identity::default() });
            let mut head = ledger.state().head().clone();
            let entry =
                head.seal(Facts::closed(Fact::Record(ClosedRecord { identity, ..Default::default() })), None, 1);
            ledger.commit(&[entry], &head).unwrap();
        }
        Self { usage: Usage::open(data.path(), ledger, true).unwrap(), clock, data }
    }

    fn resolve(&self, number: u32) {
        let arc = self.usage.ledger.state().find(&name(number).parse().unwrap()).unwrap();
        self.usage.tally(ReadFace::Dns, &Caller::ANONYMOUS).unwrap().add(arc);
    }

    fn write(&self) {
        self.usage.collect();
        self.usage.write();
    }

    /// Drops all that is in memory.
    fn crash(&mut self) {
        self.usage = Usage::open(self.data.path(), Arc::clone(&self.usage.ledger), true).unwrap();
    }

    fn folder(&self) -> PathBuf {
        self.data.path().join(FOLDER)
    }

    /// Each day, record and count; and the days that are incomplete.
    fn counts(&self) -> (Vec<(u32, u32, u64)>, Vec<u32>) {
        let mut sums: BTreeMap<(u32, u32), u64> = BTreeMap::new();
        let incomplete = self.usage.visit(ALWAYS, |state, counted| {
            *sums.entry((counted.day.0, state.index().number(counted.arc))).or_default() += counted.count;
            ControlFlow::Continue(())
        });
        let incomplete = incomplete.unwrap().into_iter().map(|day| day.0).collect();
        (sums.into_iter().map(|((day, record), count)| (day, record, count)).collect(), incomplete)
    }
}

fn name(number: u32) -> String {
    format!("1.2.156.416.CMA.D3.{number}")
}

#[test]
fn a_resolution_belongs_to_its_day_in_beijing_whichever_thread_answers() {
    let node = Node::with(&[1, 2]);
    std::thread::scope(|scope| {
        for _ in 0..40 {
            scope.spawn(|| (0..100).for_each(|_| node.resolve(1)));
        }
    });
    node.clock.set(START_MS);
    assert!(node.usage.collect().1);
    node.usage.write();
    node.resolve(1);
    node.usage.tally(ReadFace::Http, &Caller::ANONYMOUS).unwrap().add_named(&name(2));
    assert_eq!(node.counts(), (vec![(20291231, 1, 4_000), (20300101, 1, 1), (20300101, 2, 1)], vec![]));
}

#[test]
fn a_crash_between_a_merge_and_its_deletions_counts_nothing_twice() {
    let mut node = Node::with(&[1]);
    node.resolve(1);
    node.write();
    let first = fs::read_dir(node.folder()).unwrap().next().unwrap().unwrap().path();
    let content = fs::read(&first).unwrap();
    node.resolve(1);
    node.write();
    assert!(!first.exists());
    fs::write(&first, content).unwrap();
    fs::write(node.folder().join("torn.new"), "half").unwrap();
    node.crash();
    assert_eq!(node.counts(), (vec![(20291231, 1, 2)], vec![]));
    assert_eq!(fs::read_dir(node.folder()).unwrap().count(), 1);
}

#[test]
fn what_the_disk_refuses_is_kept_and_its_day_is_named_meanwhile() {
    let node = Node::with(&[1]);
    node.resolve(1);
    node.write();
    let aside = node.data.path().join("aside");
    fs::rename(node.folder(), &aside).and_then(|()| fs::write(node.folder(), "no folder")).unwrap();
    for time_ms in [START_MS - 1, START_MS - 1, START_MS] {
        node.resolve(1);
        node.clock.set(time_ms);
        assert_eq!(node.counts(), (vec![], vec![20291231]));
    }
    fs::remove_file(node.folder()).and_then(|()| fs::rename(aside, node.folder())).unwrap();
    assert_eq!(node.counts(), (vec![(20291231, 1, 4)], vec![]));
}

#[test]
fn new_records_do_not_get_the_counts_of_lost_ones() {
    let (old, mut new) = (Node::with(&[1, 2, 3, 4, 5]), Node::with(&[1, 2, 3, 9, 5]));
    (1..=5).for_each(|number| old.resolve(number));
    old.write();
    take_over_folder(old.data.path(), new.data.path()).unwrap();
    new.crash();
    assert_eq!(new.counts().0, [1, 2, 3].map(|number| (20291231, number, 1)));
}

#[test]
fn a_run_from_another_node_counts_once_and_speaks_for_that_node_only() {
    let node = Node::with(&[1, 2]);
    let send = |sender: &str, last: u32, count: u64| {
        let row = |number, reader| Row { record: name(number).into_bytes(), reader: Reader(reader), count };
        let rows = [row(1, 1 << 2), row(2, 2 << 2), row(7, 0)];
        let (run, _) =
            run::encode(rows.into_iter(), |number| Some(["", "CMA-AH/MIC", "CMA/NMIC"][number as usize].into()));
        let name = RunName { day: Day(20291231), source: 1, first: 1, last };
        node.usage.receive(sender, &UsageFile { name: name.to_string(), content: name.seal(&run).into() }).unwrap();
    };
    for (last, count) in [(1, 1), (1, 1), (2, 3), (1, 1)] {
        send("CMA-AH", last, count);
    }
    send("CMA-BJ", 9, 10);
    assert_eq!(node.counts().0, [(20291231, 1, 13), (20291231, 2, 13)]);
    let mut named = Vec::new();
    let visit = node.usage.visit(ALWAYS, |_, counted| {
        named.extend((!counted.organisation.is_empty()).then(|| (counted.organisation.to_owned(), counted.count)));
        ControlFlow::Continue(())
    });
    assert!(visit.is_ok() && named == [("CMA-AH/MIC".to_owned(), 3)], "{named:?}");
    let torn = UsageFile { name: "20291231-0000000000000001-1-3".into(), content: vec![1, 2, 3, 4, 5].into() };
    assert_eq!(node.usage.receive("CMA-AH", &torn).unwrap_err().notice.code, "COUNTS_FILE_DAMAGED");

    // Neither other days nor unknown records fill the folder.
    let files = fs::read_dir(node.folder()).unwrap().count();
    let refusals = [(20300102, 1), (20001231, 1), (20291230, 7)].map(|(day, record)| {
        let row = Row { record: name(record).into_bytes(), reader: Reader(0), count: 1 };
        let name = RunName { day: Day(day), source: 2, first: 1, last: 1 };
        let content = name.seal(&run::encode([row].into_iter(), |_| None).0).into();
        node.usage.receive("CMA-AH", &UsageFile { name: name.to_string(), content }).err().map(|it| it.notice.code)
    });
    let wrong_day = Some("COUNTS_OF_WRONG_DAY".to_owned());
    assert_eq!(refusals, [wrong_day.clone(), wrong_day, None]);
    assert_eq!(fs::read_dir(node.folder()).unwrap().count(), files);
}

#[test]
fn the_files_of_a_day_follow_its_different_records_and_not_its_resolutions() {
    const RECORDS: u32 = 30_000;
    for (most_bytes, most_files) in [(1 << 20, 7), (100_000, 20)] {
        let data = tempfile::tempdir().unwrap();
        let (folder, mut series) = (folder_in(data.path()).unwrap(), Series::<u32>::new(Day(20300101), most_bytes));
        for _ in 0..20 {
            let rows = (1..=RECORDS).map(|record| Row { record, reader: Reader(2), count: 1 });
            series.add(run::encode(rows, |_| None).0, |_| Vec::new());
            series.write(&folder, false, |_| Vec::new()).unwrap();
            assert!(fs::read_dir(data.path().join(FOLDER)).unwrap().count() <= most_files);
        }
        series.write(&folder, true, |_| Vec::new()).unwrap();
        let runs: Vec<_> = folder.since(Day(0)).iter().map(|file| file.read().unwrap()).collect();
        assert_eq!(runs.len() == 1, most_bytes > 100_000);
        let all = run::merge::<u32>(&runs).0;
        assert!(run::rows::<u32>(&all).map(|row| (row.record, row.count)).eq((1..=RECORDS).map(|record| (record, 20))));
    }
}
