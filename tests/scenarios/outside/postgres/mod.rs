//! Several processes that serve one node from PostgreSQL.

mod cluster;
mod erasure;
mod links;
mod outages;
mod proofs;
mod readiness;
mod replacement;
mod sessions;
mod sharing;
mod standby;
mod urls;
mod usage;

use std::fs;

use serde_json::Value;

use self::cluster::Cluster;
use crate::harness::{Node, eventually, moid, scratch};

impl Node {
    fn on(url: &str) -> Self {
        Self::with(&["--store", url])
    }

    /// A further process, which needs no more of the first one's folder than its key.
    fn another(&self, url: &str) -> Self {
        let folder = scratch();
        fs::create_dir(folder.path().join("data")).unwrap();
        for file in ["data/node.key", "data/admin.token"] {
            fs::copy(self.path(file), folder.path().join(file)).unwrap();
        }
        Self::launch(moid(), folder, &["--store", url]).unwrap()
    }

    fn eventually_has(&self, token: &str, moid: &str) -> Value {
        eventually("the record has arrived", || self.run(token, &["resolve", moid]).status == 0);
        self.resolve(token, moid)
    }
}

/// Waits until every process has the whole log, and gives its audit.
fn assert_one_log(nodes: &[Node]) -> Value {
    let audit = nodes[0].audit();
    for node in nodes {
        eventually("every process has the whole log", || node.status()["position"] == audit["entries"]);
        assert_eq!(node.audit(), audit);
    }
    audit
}
