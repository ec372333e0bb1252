//! A program that was written against the released `moid-client` (commit f60e4dc8) compiles against this one, and runs
//! against this node. It names every public item of that release and uses nothing newer, so never adapt it to a change.

mod messages;
mod program;

use crate::harness::Node;

#[tokio::test]
async fn a_program_for_the_released_library_compiles_and_runs() {
    let node = Node::with(&["--root"]);
    messages::check();
    program::offline();
    program::online(&node.grpc.to_string(), node.dns, &node.admin, node.file("data.csv", "1,2").as_ref())
        .await
        .unwrap();
}
