//! Any order of imports and edits, against a model that knows only who wrote which value.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::{Seek, Write};
use std::sync::Arc;

use futures_util::stream;
use moid_ledger::{Credential, Ledger, Options};
use moid_metadata::read::{self, Requests, RowBatcher};
use moid_proto::v1::*;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::testing::D3;
use crate::{Progress, Registrar};

const SEEDS: u64 = 8;
const OBJECTS: usize = 3;
const ELEMENTS: [&str; 3] = ["subject", "rights", "source"];
const LEVELS: [&str; 3] = ["public", "internal", "secret"];

/// The values of one object, and its level. Each value is written only once, so it tells who wrote it.
type Values = BTreeMap<&'static str, String>;

/// A file that its keeper changes and imports again and again.
struct Sheet {
    columns: Vec<&'static str>,
    rows: BTreeMap<usize, Values>,
    /// What each row had when it last got through.
    given: HashMap<usize, Values>,
    /// For an export: each row's MOID, version and time.
    stamps: HashMap<usize, String>,
}

struct World {
    registrar: Registrar,
    ledger: Arc<Ledger>,
    credential: Credential,
    under: String,
    random: StdRng,
    moids: BTreeMap<usize, String>,
    sheets: Vec<Sheet>,
    written: u32,
    met: HashSet<String>,
}

impl World {
    fn fresh(&mut self, column: &str) -> String {
        self.written += 1;
        match column {
            "level" => LEVELS[self.random.random_range(0..3)].to_owned(),
            _ if self.random.random_ratio(1, 6) => String::new(),
            _ => format!("v{}", self.written),
        }
    }

    fn version(&self, object: usize) -> moid_ledger::Version {
        let state = self.ledger.state();
        let entry = state.index().record(state.find(&self.moids[&object].parse().unwrap()).unwrap()).unwrap().entry();
        drop(state);
        self.ledger.version(entry).unwrap()
    }

    fn values(&self, object: usize) -> Values {
        let description = self.version(object).description;
        let text = |name| (name, Element::first_text(&description.metadata, name).unwrap_or_default().to_owned());
        ELEMENTS.map(text).into_iter().chain([("level", description.level().to_string())]).collect()
    }

    fn all_values(&self) -> BTreeMap<usize, Values> {
        self.moids.keys().map(|object| (*object, self.values(*object))).collect()
    }

    async fn edit(&mut self, object: usize) {
        let column = [&ELEMENTS[..], &["level"]].concat()[self.random.random_range(0..4)];
        let (text, mut request) =
            (self.fresh(column), UpdateRequest { moid: self.moids[&object].clone(), ..Default::default() });
        match column {
            "level" => request.set_level(text.parse().unwrap()),
            _ => request.set = vec![Element::text(column, text)],
        }
        self.registrar.records.update(self.ledger.authenticate(&self.credential).unwrap(), request).await.unwrap();
    }

    fn export(&mut self) {
        let stamp = |object: &usize| {
            let version = self.version(*object);
            (*object, format!("{},{}", version.moid, version.version))
        };
        let (rows, stamps) = (self.all_values(), self.moids.keys().map(stamp).collect());
        let (columns, given) = ([&ELEMENTS[..], &["level"]].concat(), rows.clone().into_iter().collect());
        // Two exports of one version by one token are one source, so the earlier goes.
        self.sheets.truncate(2);
        self.sheets.push(Sheet { columns, rows, given, stamps });
    }

    fn change_cell(&mut self, sheet: usize, object: usize) {
        let columns = self.sheets[sheet].columns.clone();
        if !self.sheets[sheet].rows.contains_key(&object) && self.sheets[sheet].stamps.is_empty() {
            let row = columns.iter().map(|column| (*column, self.fresh(column))).collect();
            self.sheets[sheet].rows.insert(object, row);
        }
        let column = columns[self.random.random_range(0..columns.len())];
        let text = self.fresh(column);
        self.sheets[sheet].rows.entry(object).and_modify(|row| drop(row.insert(column, text)));
    }

    async fn send(&self, sheet: &Sheet, dry_run: bool) -> Vec<BatchLine> {
        let (mut file, is_export) = (tempfile::tempfile().unwrap(), !sheet.stamps.is_empty());
        writeln!(file, "{},{}", if is_export { "moid,moid:version" } else { "id,title" }, sheet.columns.join(","))
            .unwrap();
        for (object, row) in &sheet.rows {
            let cells: Vec<&str> = sheet.columns.iter().map(|column| row[column].as_str()).collect();
            let name = sheet.stamps.get(object).cloned().unwrap_or_else(|| format!("N{object},object {object}"));
            writeln!(file, "{name},{}", cells.join(",")).unwrap();
        }
        file.rewind().unwrap();
        let reading = read::Options { id_column: (!is_export).then(|| "id".into()), ..Default::default() };
        let batch = Some(BatchOptions { dry_run, ..Default::default() });
        let mut requests = Requests::new(ImportOptions { under: self.under.clone(), batch, ..Default::default() });
        assert!(read::open_file(file, &reading).unwrap().all(|row| requests.push(row, 0).is_none()));
        lines(self.registrar.batches.import(self.credential.clone(), stream::iter([Ok(requests.finish())]))).await
    }

    async fn import(&mut self, number: usize) {
        let before = self.all_values();
        let plan = self.send(&self.sheets[number], true).await;
        assert_eq!(self.all_values(), before, "a dry run stores nothing");
        let done = self.send(&self.sheets[number], false).await;
        let verdict = |line: &BatchLine| line.fault.as_ref().map_or(line.word(), |fault| &fault.code).to_owned();
        assert_eq!(plan.iter().map(verdict).collect::<Vec<_>>(), done.iter().map(verdict).collect::<Vec<_>>());
        self.met.extend(done.iter().map(verdict));
        for (((object, row), line), planned) in self.sheets[number].rows.clone().into_iter().zip(done).zip(plan) {
            let Some(old) = before.get(&object) else {
                assert_eq!(line.word(), "created");
                assert!(!self.moids.values().any(|moid| *moid == line.moid), "a name is minted once");
                self.moids.insert(object, line.moid);
                self.sheets[number].given.insert(object, row);
                continue;
            };
            assert_eq!(line.moid, self.moids[&object], "an object has one name");
            let new = self.values(object);
            let rank = |values: &Values| LEVELS.iter().position(|level| *level == values["level"]);
            assert!(rank(&new) >= rank(old), "no level falls unasked");
            if line.fault.is_some() {
                assert_eq!(new, *old);
                continue;
            }
            let changed: Vec<_> = new.keys().filter(|column| new[*column] != old[*column]).copied().collect();
            let mut shown: Vec<_> =
                planned.changes.iter().map(|it| it.element.as_ref().unwrap().value.as_str()).collect();
            shown.sort_unstable();
            assert_eq!(changed, shown, "the real run does what the plan showed");
            let last = self.sheets[number].given.get(&object);
            for column in changed.into_iter().filter(|column| *column != "level") {
                assert_eq!(new[column], row[column]);
                // Only what a source itself gave is lost without a word. At their first meeting, the other sheet with
                // the same IDs counts as that source.
                let gave = |sheet: &Sheet| sheet.given.get(&object).and_then(|it| it.get(column)) == Some(&old[column]);
                let is_own = last.map_or(old[column].is_empty() || self.sheets[..2].iter().any(gave), |it| {
                    it[column] == old[column]
                });
                assert!(is_own, "{column}: {old:?} became {new:?} by {row:?} after {last:?}");
            }
            for (column, text) in row.iter().filter(|(column, text)| **column != "level" && !text.is_empty()) {
                assert!(last.is_some_and(|last| last[column] == *text) || new[column] == *text, "a new value is taken");
            }
            self.sheets[number].given.insert(object, row);
        }
    }
}

async fn lines(mut progress: Progress) -> Vec<BatchLine> {
    let mut lines = Vec::new();
    while let Some(answer) = progress.recv().await {
        lines.extend(answer.unwrap().lines);
    }
    lines
}

#[tokio::test]
async fn any_order_of_imports_and_edits_loses_no_edit_lowers_no_level_and_mints_no_name_twice() {
    let folder = tempfile::tempdir().unwrap();
    let (registrar, ledger) = Registrar::open(&Options { data: folder.path().into(), ..Options::default() }).unwrap();
    let credential = Credential::of_token(std::fs::read_to_string(folder.path().join("admin.token")).unwrap().trim());
    let (mut met, mut objects) = (HashSet::new(), 0);
    for seed in 0..SEEDS {
        let sheet = |columns: &[&'static str]| Sheet {
            columns: columns.into(),
            rows: BTreeMap::new(),
            given: HashMap::new(),
            stamps: HashMap::new(),
        };
        let mut world = World {
            registrar: registrar.clone(),
            ledger: Arc::clone(&ledger),
            credential: credential.clone(),
            under: format!("{D3}.S{seed}"),
            random: StdRng::seed_from_u64(seed),
            moids: BTreeMap::new(),
            sheets: vec![sheet(&["subject", "rights", "level"]), sheet(&["rights", "source"])],
            written: 0,
            met: HashSet::new(),
        };
        for _ in 0..70 {
            let (sheet, object) =
                (world.random.random_range(0..world.sheets.len()), world.random.random_range(0..OBJECTS));
            match world.random.random_range(0..10) {
                0..2 if world.moids.contains_key(&object) => world.edit(object).await,
                2 if !world.moids.is_empty() => world.export(),
                3..6 if !world.sheets[sheet].rows.is_empty() => world.import(sheet).await,
                _ => world.change_cell(sheet, object),
            }
        }
        met.extend(world.met);
        objects += world.moids.len() as u64;
    }
    assert_eq!(ledger.state().index().records(), objects);
    assert_eq!(met, ["created", "updated", "unchanged", "ROW_CONFLICTS", "LEVEL_WOULD_FALL"].map(String::from).into());
}
