//! Erasure in what the release of format version 1 has stored, and beside its nodes.

use std::sync::Arc;

use super::released;
use crate::erasure::{ERASED, MARKER, Planted};
use crate::federation::root;
use crate::harness::{NOBODY, Node, moid, scratch};

#[test]
#[ignore = "needs .ci/released"]
fn a_store_of_format_1_is_erased() {
    let mut old = Node::launch(released(), scratch(), &[]).unwrap();
    let planted = Planted::in_node(&old);
    old.admin(&["search", MARKER]);
    old.stop();
    let node = Node::launch(moid(), Arc::clone(&old.folder), &[]).unwrap();
    planted.assert_shown(&node);
    node.erase(&["--value", MARKER]);
    planted.assert_erased(&node);
    node.assert_no_file_has(MARKER);
}

#[test]
#[ignore = "needs .ci/released"]
fn a_released_follower_goes_on_following_is_reported_and_erases_once_it_is_upgraded() {
    for trust in ["open", "full"] {
        let (source, mut old) = (root(), Node::launch(released(), scratch(), &["--node", "CMA-AH"]).unwrap());
        source.admit(&old);
        source.admin(&["node", "trust", "CMA-AH", trust]);
        old.admin(&["follow", "1.2.156.416.CMA"]);
        let moid_of_record = source.register("SURF", &["--title", MARKER]);
        old.await_mirror_of(&source);
        assert_eq!(source.erase(&["--value", MARKER])["holders"][1]["code"], "ERASURE_PEER_TOO_OLD");
        old.await_mirror_of(&source);
        assert_eq!(old.resolve(NOBODY, &moid_of_record)["metadata"]["title"][0], ERASED);
        old.stop();

        let upgraded = Node::launch(moid(), Arc::clone(&old.folder), &["--node", "CMA-AH"]).unwrap();
        source.await_erasure_at("CMA-AH");
        upgraded.assert_no_file_has(MARKER);
    }
}
