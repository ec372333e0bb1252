use moid_proto::v1::{Level, Role, State as RecordState, UpdateRequest};

use super::decisions::{approve, send_back};
use super::*;
use crate::records::{register, update};
use crate::testing::{D3, Node, code, member, moid, person, record};

fn under_rule() -> Node {
    let mut node = Node::open();
    node.decide(&member("CMA"), v1::SetReviewRuleRequest { prefix: D3.into(), lift: false }, set_rule).unwrap();
    node
}

fn seen(version: u32) -> v1::ApproveReviewRequest {
    v1::ApproveReviewRequest { moid: moid("A"), version }
}

fn waiting_for(node: &Node, caller: &Caller) -> usize {
    listing::decidable(&node.writer.ledger.state(), caller, None).count()
}

#[test]
fn only_an_approver_of_the_owner_who_wrote_nothing_of_it_may_review() {
    let mut node = under_rule();
    let author = person("author", "NMIC", &[Role::Registrant, Role::Approver], &[D3]);
    assert!(node.decide(&author, record("A", Level::Public), register).unwrap().awaits_review);
    for (caller, refusal) in [
        (author, "REVIEW_OF_OWN_WORK"),
        (member("NMIC"), "REVIEWER_NEEDED"),
        (person("clerk", "NMIC", &[Role::Registrant], &[D3]), "ROLE_NEEDED"),
        (person("operator", "CMA", &[Role::SystemAdministrator], &[]), "ROLE_NEEDED"),
        (person("narrow", "NMIC", &[Role::Approver], &[&moid("B")]), "ACCOUNT_OUTSIDE_SCOPE"),
        (person("outsider", "NCC", &[Role::Approver], &[]), "NOT_FOUND"),
    ] {
        assert_eq!((code(node.decide(&caller, seen(1), approve)).as_str(), waiting_for(&node, &caller)), (refusal, 0));
    }
    let approver = person("chief", "NMIC", &[Role::Approver], &[D3]);
    let director = person("director", "CMA", &[Role::Approver, Role::SystemAdministrator], &[&moid("B")]);
    let whole_node = person("deputy", "NMIC", &[Role::Approver], &["1.2.156.416.CMA"]);
    assert_eq!([&approver, &director, &whole_node].map(|caller| waiting_for(&node, caller)), [1; 3]);
    node.decide(&approver, seen(1), approve).unwrap();
    let published = node.current(&moid("A"));
    assert_eq!((published.state, published.draft, waiting_for(&node, &director)), (RecordState::Active, false, 0));
}

#[test]
fn an_edit_that_is_not_yet_committed_stops_an_approval() {
    let mut node = under_rule();
    node.decide(&member("NMIC"), record("A", Level::Internal), register).unwrap();
    let edit = UpdateRequest { moid: moid("A"), level: Level::Public.into(), ..Default::default() };
    update(&mut node.writer, &member("NMIC"), edit).unwrap();
    let approver = person("chief", "NMIC", &[Role::Approver], &[]);
    assert_eq!(code(approve(&mut node.writer, &approver, seen(1))), "STALE_VERSION");
}

#[test]
fn sending_back_counts_for_its_authors_and_makes_no_author_of_the_reviewer() {
    let mut node = under_rule();
    let approver = person("chief", "NMIC", &[Role::Approver], &[]);
    node.decide(&member("NMIC"), record("A", Level::Public), register).unwrap();
    node.decide(&approver, v1::SendBackRequest { moid: moid("A"), version: 1, reason: "缺少摘要".into() }, send_back)
        .unwrap();
    let sent_back =
        [member("NMIC"), approver].map(|caller| listing::sent_back_to(&node.writer.ledger.state(), &caller));
    assert_eq!((sent_back, node.current(&moid("A")).review.unwrap().authors), ([1, 0], vec!["test".to_owned()]));
}
