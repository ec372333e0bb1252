//! The processes of one node sign one tree.

use std::fs;

use super::cluster::Cluster;
use crate::federation::root;
use crate::harness::{NOBODY, Node, eventually};

#[test]
#[ignore = "needs PostgreSQL"]
fn every_process_gives_the_same_proof_and_continues_the_checkpoints_of_the_others() {
    let (database, root) = (Cluster::start(), root());
    let first = Node::with(&["--node", "CMA-AH", "--store", &database.url()]);
    root.admit(&first);
    let nodes = [first.another(&database.url()), first];
    let (anchor, state) = (root.anchor_file(), root.path("state").display().to_string());
    for own in 0..6 {
        let record = nodes[own % 2].register_own(&format!("R{own}"), &[]);
        for node in [&nodes[own % 2], &nodes[1 - own % 2]] {
            node.monitor(&anchor, &state, &[]).ok();
            node.eventually_has(NOBODY, &record);
        }
        // Each process has told the root its own address, so the two agree once both hold the last delegation.
        eventually("the proofs are the same", || {
            nodes.iter().all(|node| node.prove(NOBODY, &record, &[]).status == 0)
                && fs::read(nodes[0].proof_file()).unwrap() == fs::read(nodes[1].proof_file()).unwrap()
        });
        assert_eq!(nodes[0].proved(NOBODY, &record, &[])["moid"], record);
    }
}
