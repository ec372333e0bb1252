//! Proofs for third parties, checkpoints, and the root as their witness.

mod disclosure;
mod records;
mod witness;

use serde_json::Value;

use crate::harness::{NOBODY, Node, Ran, moid, run};

impl Node {
    /// Writes the anchor of this node's federation, and gives its path.
    pub(crate) fn anchor_file(&self) -> String {
        let file = self.file("anchor.der", "");
        self.run(NOBODY, &["node", "anchor", "--out", &file]).ok();
        file
    }

    /// Asks for a proof, which goes to the file `proof`.
    pub(crate) fn prove(&self, token: &str, moid: &str, more: &[&str]) -> Ran {
        self.run(token, &[&["prove", moid, "--out", &self.proof_file()], more].concat())
    }

    pub(crate) fn proof_file(&self) -> String {
        self.path("proof").display().to_string()
    }

    /// What a proof from this node shows under its own anchor.
    #[track_caller]
    pub(crate) fn proved(&self, token: &str, moid: &str, more: &[&str]) -> Value {
        self.prove(token, moid, more).ok();
        verify(&self.proof_file(), &self.anchor_file(), &["--json"]).json().remove(0)
    }

    /// Checks this node's log once against the checkpoint in the file `state`.
    pub(crate) fn monitor(&self, anchor: &str, state: &str, more: &[&str]) -> Ran {
        self.run(NOBODY, &[&["monitor", "--once", "--json", "--trust", anchor, "--state", state], more].concat())
    }
}

/// With no server to ask.
pub(crate) fn verify(file: &str, anchor: &str, more: &[&str]) -> Ran {
    run(moid().args(["verify", file, "--trust", anchor]).args(more), "")
}
