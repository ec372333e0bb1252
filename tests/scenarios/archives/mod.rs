//! An archive's work with RFID tags (QX/T 656, clause 6).

mod gate;
mod inventory;
mod loans;
mod tags;

use serde_json::Value;

use crate::harness::Node;

const D1: &str = "1.2.156.416.CMA.D1";
const CHIP: &str = "E2003412012C0000000A1B2C";
const OTHER_CHIP: &str = "E2003412012C0000000FFFFF";

/// The mandatory elements of a paper file, but for its number.
const FILE: [&str; 23] = [
    "B1=19",
    "B2=1",
    "B3=气温月报表",
    "B4=气象记录月报表",
    "B5=31511/T-A01",
    "B6=4205",
    "B7=示例气象站",
    "B8=1998-01-01",
    "B9=1999-01-01",
    "B11=19_31511_4205",
    "B12=气温",
    "B14=19990301",
    "B15=按时间",
    "B16=12",
    "B17=96",
    "B19=公开",
    "B21=永久",
    "B22=是",
    "B23=K01-01-B-02-03",
    "B25=逐日气温",
    "B26=无变更",
    "B27=无信息化",
    "B28=纸质",
];

/// A node, and the token of the organisation that keeps its archives.
pub(crate) struct Archive {
    pub(crate) node: Node,
    pub(crate) keeper: String,
}

/// A registered file and its tag in hex.
pub(crate) struct Filed {
    pub(crate) moid: String,
    pub(crate) tag: String,
}

impl Archive {
    pub(crate) fn open() -> Self {
        let node = Node::start();
        let keeper = node.member("HB-ARC");
        Self { node, keeper }
    }

    /// Registers the file with this number, with some elements changed.
    pub(crate) fn file(&self, number: u32, changes: &[&str]) -> Filed {
        self.file_of(&self.keeper, &format!("{D1}.F{number}"), number, changes)
    }

    fn file_of(&self, token: &str, moid: &str, number: u32, changes: &[&str]) -> Filed {
        let moid = register_file(&self.node, token, moid, number, changes);
        Filed { tag: self.node.run(token, &["tag", "encode", &moid]).ok(), moid }
    }

    /// Runs a command that must succeed as the keeper.
    #[track_caller]
    fn keeper(&self, arguments: &[&str]) -> String {
        self.node.run(&self.keeper, arguments).ok()
    }

    /// Lends a file at once, and gives the loan's number.
    pub(crate) fn lend(&self, file: &Filed) -> String {
        self.keeper(&["archive", "lend", &file.moid, "--borrower", "预报员", "--approve"])
    }
}

pub(crate) fn register_file(node: &Node, token: &str, moid: &str, number: u32, changes: &[&str]) -> String {
    let elements = elements(number, changes);
    let mut arguments = vec!["register", "--moid", moid, "--profile", "archive-file"];
    arguments.extend(elements.iter().flat_map(|element| ["--set", element]));
    node.run(token, &arguments).ok()
}

fn elements(number: u32, changes: &[&str]) -> Vec<String> {
    let is_kept = |element: &&str| changes.iter().all(|change| change.split('=').next() != element.split('=').next());
    let usual = FILE.into_iter().chain(["B30=馆内阅览"]).filter(is_kept).chain(changes.iter().copied());
    usual.map(str::to_owned).chain([format!("B10={number}")]).collect()
}

/// One member of each object, as text.
fn column(lines: &[Value], key: &str) -> Vec<String> {
    lines.iter().map(|line| line[key].as_str().unwrap_or_default().to_owned()).collect()
}
