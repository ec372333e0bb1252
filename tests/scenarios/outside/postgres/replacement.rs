//! Processes that share a database are one copy of their node.

use super::Cluster;
use crate::federation::{AH, root};
use crate::harness::{Node, eventually};
use crate::safekeeping::restored;

#[test]
#[ignore = "needs PostgreSQL"]
fn processes_do_not_replace_each_other_and_are_held_together() {
    let (cluster, mut root) = (Cluster::start(), root());
    let mut first = Node::with(&["--node", "CMA-AH", "--store", &cluster.url()]);
    root.admit(&first);
    first.admin(&["node", "trust", "CMA", "full"]);
    eventually("the mirror is whole", || root.mirror_of(&first)["trust"] == "full");
    let backup = first.backup();
    let mut second = first.another(&cluster.url());
    for _ in 0..3 {
        first.admin(&["register", "--under", AH]);
        second.restart();
        second.admin(&["register", "--under", AH]);
    }
    root.await_word_of(&second);
    root.await_mirror_of(&second);
    first.stop();
    second.stop();

    let copy = restored(&backup, &[]);
    copy.admin(&["node", "recover"]);
    root.await_word_of(&copy);
    root.await_mirror_of(&copy);
    first.start_again();
    first.run(&first.admin, &["register", "--under", AH]).refused("this node was replaced");
    root.stop();
    second.start_again();
    second.run(&second.admin, &["register", "--under", AH]).refused("this node was replaced");
}
