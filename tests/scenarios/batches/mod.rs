//! Imports that meet earlier imports and edits, bulk changes, and undoing either.

mod bulk;
mod clerk;
mod merging;
mod second_imports;
mod undoing;

use serde_json::Value;

use crate::harness::{D3, Node};

/// A profile whose records may be parts of each other.
pub(crate) const PART: &str = "format = 1\nname = 'part'\nparent = { element = 'whole', profiles = ['part'] }\nelements = [\
    { id = 'title', zh = '名称', en = 'Title', definition = 'Its name' }, \
    { id = 'whole', zh = '整体', en = 'Whole', definition = 'What it is in', type = 'moid' }]";

/// Each line's outcome, or the code of its failure.
fn outcomes(lines: &[Value]) -> Vec<&str> {
    lines.iter().map(|line| line["code"].as_str().or(line["outcome"].as_str()).unwrap()).collect()
}

fn moids(lines: &[Value]) -> Vec<String> {
    lines.iter().map(|line| line["moid"].as_str().unwrap().to_owned()).collect()
}

/// How many records there are under `D3`.
fn count(node: &Node) -> usize {
    node.admin(&["list", D3]).lines().count()
}
