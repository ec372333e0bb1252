use moid_proto::v1::Decision;

use super::root::{become_root, decide_node, receive};
use super::*;
use crate::testing::{Node, START_MS, code, member};

fn address() -> NodeAddress {
    NodeAddress {
        peer: "node.example.org:4162".into(),
        public_url: "https://node.example.org".into(),
        ..Default::default()
    }
}

fn root() -> Node {
    let mut node = Node::open();
    become_root(&mut node.writer, &address()).unwrap();
    node
}

/// The holder of a made-up key applies for a code.
fn apply(root: &mut Node, code: &str, key: u8) -> Result<(), Refusal> {
    let [name_zh, name_en, address_zh, address_en, contact_name, contact_email, contact_phone, purpose, naming_rules] =
        std::array::from_fn(|_| "例".to_owned());
    let applicant = Applicant {
        name_zh,
        name_en,
        address_zh,
        address_en,
        contact_name,
        contact_email,
        contact_phone,
        purpose,
        naming_rules,
        foreign: false,
    };
    let (keys, address, applicant) = (vec![vec![key].into()], Some(address()), Some(applicant));
    receive(
        &mut root.writer,
        &[key],
        Application { node: code.into(), keys, address, applicant, epoch: 1, ..Default::default() },
    )
}

fn decide(root: &mut Node, code: &str, decision: Decision, fingerprint: &str) -> Result<PublicKey, Refusal> {
    let request = DecideRequest {
        code: code.into(),
        decision: decision.into(),
        fingerprint: fingerprint.into(),
        ..Default::default()
    };
    root.decide(&member("CMA"), request, decide_node)
}

#[test]
fn a_code_goes_to_one_key_and_is_never_given_again() {
    let mut root = root();
    assert_eq!(code(apply(&mut root, "CMA-XX", 1)), "NOT_A_PROVINCIAL_CODE");
    apply(&mut root, "CMA-AH", 1).unwrap();
    apply(&mut root, "CMA-AH", 2).unwrap();
    assert_eq!(code(decide(&mut root, "CMA-AH", Decision::Approve, "")), "NODE_APPLICATION_AMBIGUOUS");
    let second = PublicKey(vec![2]);
    assert_eq!(decide(&mut root, "CMA-AH", Decision::Approve, &second.fingerprint()).unwrap(), second);

    decide(&mut root, "CMA-AH", Decision::Revoke, "").unwrap();
    assert_eq!(code(decide(&mut root, "CMA-AH", Decision::Renew, "")), "NODE_REVOKED_FOR_EVER");
    assert_eq!(code(apply(&mut root, "CMA-AH", 3)), "NODE_CODE_TAKEN");
    assert_eq!(code(decide(&mut root, "CMA", Decision::Suspend, "")), "IS_THE_ROOT");
}

#[test]
fn a_delegation_lapses_by_the_clock_until_it_is_renewed() {
    let mut root = root();
    apply(&mut root, "UNIV", 1).unwrap();
    decide(&mut root, "UNIV", Decision::Approve, "").unwrap();
    let entry = |root: &Node| {
        let state = root.writer.ledger.state();
        delegated(&state, state.nodes().delegation("UNIV").unwrap(), true)
    };
    let first = entry(&root);
    assert!((first.number, &*first.status) == (100, "active") && first.expires_ms > START_MS, "{first:?}");
    root.clock.set(first.expires_ms);
    assert_eq!(entry(&root).status, "expired");
    decide(&mut root, "UNIV", Decision::Renew, "").unwrap();
    assert_eq!(entry(&root).status, "active");
}
