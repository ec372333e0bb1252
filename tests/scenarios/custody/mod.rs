//! Identifiers that outlive their node (QX/T 617, 7.4).

mod backups;
mod mistakes;
mod open;
mod whole;

use std::sync::Arc;

use serde_json::Value;
use tempfile::TempDir;

use crate::harness::{NOBODY, Node, Ran, eventually, moid, run, scratch};

const APPLICATION: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/deploy/application.toml");
const PHONE: &str = "13812345678";

/// An institution that wants to look after a closed node's identifiers.
pub(crate) struct Custodian {
    folder: Arc<TempDir>,
    code: String,
    /// The root's peer port and fingerprint.
    root: [String; 2],
}

impl Custodian {
    pub(crate) fn of(root: &Node, code: &str) -> Self {
        let shown = root.run(NOBODY, &["node", "show", "--json"]).json().remove(0);
        let root = ["peer", "fingerprint"].map(|key| shown[key].as_str().unwrap().to_owned());
        Self { folder: scratch(), code: code.to_owned(), root }
    }

    /// One that the root has appointed.
    pub(crate) fn appointed(root: &Node, code: &str) -> Self {
        let custodian = Self::of(root, code);
        root.admin(&["node", "appoint", code, "--fingerprint", &custodian.take_over(&[]).ok()]);
        custodian
    }

    pub(crate) fn take_over(&self, more: &[&str]) -> Ran {
        let [peer, fingerprint] = &self.root;
        let mut command = moid();
        command.args(["node", "take-over", &self.code, "--root", peer, "--fingerprint", fingerprint]);
        run(command.args(["--file", APPLICATION, "--data"]).arg(self.folder.path().join("data")).args(more), "")
    }

    /// Makes the data folder and starts the node. Gives the command's report too.
    pub(crate) fn serve(self, more: &[&str]) -> (Node, Value) {
        let report = self.take_over(&[more, &["--json"]].concat()).json().remove(0);
        (Node::launch(moid(), self.folder, &[]).unwrap(), report)
    }
}

impl Node {
    /// Stops a node for good once this root has all that it wrote, and revokes it.
    pub(crate) fn close(&self, node: &mut Node) {
        self.await_mirror_of(node);
        node.stop();
        self.admin(&["node", "revoke", &node.code]);
    }

    /// Waits until the public is redirected from a MOID to this URL.
    fn await_redirect(&self, moid: &str, url: &str) {
        eventually("the MOID leads to its URL", || self.get(NOBODY, &format!("/{moid}")).header("location") == url);
    }
}
