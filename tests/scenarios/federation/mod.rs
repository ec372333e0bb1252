//! Several nodes, each in a process of its own.

mod chaos;
mod gateway;
mod joining;
mod mirrors;
mod old_masks;
mod outages;
mod peer_port;
mod replacing;
mod resolving;
mod root_key;
mod services;

use std::net::{TcpListener, UdpSocket};

use serde_json::Value;

use crate::harness::{NOBODY, Node, Ran, eventually};

pub(crate) const AH: &str = "1.2.156.416.CMA-AH.D3";
const APPLICATION: &str = include_str!("../../../deploy/application.toml");

/// A root, whose peer port stays the same when it starts again.
pub(crate) fn root() -> Node {
    root_with(&[])
}

pub(crate) fn root_with(arguments: &[&str]) -> Node {
    Node::with(&[&["--root", "--peer", &format!("127.0.0.1:{}", lasting_port())], arguments].concat())
}

/// A free port below those that the system hands out, so that nothing takes it while its node is down.
pub(crate) fn lasting_port() -> u16 {
    let is_free =
        |port: &u16| TcpListener::bind(("127.0.0.1", *port)).is_ok() && UdpSocket::bind(("127.0.0.1", *port)).is_ok();
    std::iter::repeat_with(|| rand::random_range(10_000..30_000)).find(is_free).unwrap()
}

impl Node {
    /// Starts a node, and waits until this root has delegated to it and follows it.
    pub(crate) fn province(&self, code: &str) -> Node {
        let node = Node::with(&["--node", code]);
        self.admit(&node);
        node
    }

    pub(crate) fn admit(&self, node: &Node) {
        let code = node.apply_to(self).ok();
        self.admin(&["node", "approve", &code]);
        eventually("the node has its delegation", || node.status()["status"] == "active");
        self.await_mirror_of(node);
    }

    /// Waits until this node holds the current delegation of another.
    pub(crate) fn await_word_of(&self, other: &Node) {
        let shown = other.shown();
        let is_it = |known: &Value| known["fingerprint"] == shown["fingerprint"] && known["peer"] == shown["peer"];
        eventually("the delegation has spread", || {
            self.run(NOBODY, &["node", "list", "--json"]).json().iter().any(is_it)
        });
    }

    /// Waits until this node's mirror of another is live and has its last entry.
    pub(crate) fn await_mirror_of(&self, source: &Node) {
        eventually("the mirror has caught up", || {
            let mirror = self.mirror_of(source);
            mirror["state"] == "live" && mirror["position"] == source.status()["position"]
        });
    }

    pub(crate) fn apply_to(&self, root: &Node) -> Ran {
        let (root, file) = (root.shown(), self.file("application.toml", APPLICATION));
        let [peer, fingerprint] = ["peer", "fingerprint"].map(|key| root[key].as_str().unwrap());
        self.run(&self.admin, &["node", "apply", "--root", peer, "--fingerprint", fingerprint, "--file", &file])
    }

    fn shown(&self) -> Value {
        self.run(NOBODY, &["node", "show", "--json"]).json().remove(0)
    }

    pub(crate) fn status(&self) -> Value {
        self.run(&self.admin, &["node", "status", "--json"]).json().remove(0)
    }

    pub(crate) fn mirror_of(&self, source: &Node) -> Value {
        let status = self.status();
        status["mirrors"].as_array().unwrap().iter().find(|it| it["node"] == source.code).cloned().unwrap_or_default()
    }

    /// Registers `<node>.D3.<own>` as the administrator.
    pub(crate) fn register_own(&self, own: &str, more: &[&str]) -> String {
        self.admin(&[&["register", "--moid", &format!("1.2.156.416.{}.D3.{own}", self.code)], more].concat())
    }

    /// How many requests this node has sent on to others.
    fn forwards(&self) -> u64 {
        let metrics = self.get(NOBODY, "/metrics").body;
        let counts = metrics.lines().filter_map(|line| line.strip_prefix("moid_forwards_total{")?.rsplit(' ').next());
        counts.map(|count| count.parse::<u64>().unwrap()).sum()
    }
}
