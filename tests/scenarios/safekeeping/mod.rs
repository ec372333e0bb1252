//! Backups, restores and audits, and the stored formats that must always open.

mod backups;
mod encryption;
mod fixtures;
mod recovery;
mod repairs;
mod replacement;

use std::sync::Arc;

use serde_json::Value;
use tempfile::TempDir;

use crate::harness::{Node, Ran, moid, run, scratch};

impl Node {
    /// Gives the file's path.
    pub(crate) fn backup(&self) -> String {
        let file = self.path("node.backup").display().to_string();
        self.admin(&["backup", "--out", &file]);
        file
    }

    pub(crate) fn audit(&self) -> Value {
        self.run(&self.admin, &["audit", "--json"]).json().remove(0)
    }
}

/// Restores into `data` in a new folder.
pub(crate) fn restore(backup: &str, more: &[&str]) -> (Arc<TempDir>, Ran) {
    let folder = scratch();
    let ran = run(moid().args(["restore", backup, "--data"]).arg(folder.path().join("data")).args(more), "");
    (folder, ran)
}

/// Restores and starts a node. If there is a `--store`, it comes first.
pub(crate) fn restored(backup: &str, more: &[&str]) -> Node {
    let (folder, ran) = restore(backup, more);
    ran.ok();
    Node::launch(moid(), folder, if more.first() == Some(&"--store") { &more[..2] } else { &[] }).unwrap()
}
