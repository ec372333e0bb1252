use moid_proto::v1::register_request::Name;
use moid_proto::v1::{Element, Level, Outcome, Relation, RelationKind, State};

use super::change::{publish, transfer, update, withdraw};
use super::*;
use crate::testing::{D3, Node, code, member, moid, record};

fn retitle(segments: &str, title: &str, if_version: u32) -> UpdateRequest {
    UpdateRequest { moid: moid(segments), set: vec![Element::text("title", title)], if_version, ..Default::default() }
}

fn withdrawal(segments: &str, reason: &str) -> WithdrawRequest {
    WithdrawRequest { moid: moid(segments), reason: reason.into(), ..Default::default() }
}

#[test]
fn a_name_is_given_once_even_within_one_group() {
    let (mut node, owner) = (Node::open(), member("NMIC"));
    register(&mut node.writer, &owner, record("A", Level::Public)).unwrap();
    assert_eq!(code(node.decide(&member("NCC"), record("a", Level::Public), register)), "ALREADY_REGISTERED");
    node.decide(&owner, withdrawal("A", "重复"), withdraw).unwrap();
    assert_eq!(code(node.decide(&owner, record("A", Level::Public), register)), "ALREADY_REGISTERED");
}

#[test]
fn a_request_key_gives_its_first_result_and_is_its_organisations_own() {
    let (mut node, owner) = (Node::open(), member("NMIC"));
    let minted =
        |level| RegisterRequest { name: Some(Name::Under(D3.into())), request_key: "k".into(), ..record("A", level) };
    let first = register(&mut node.writer, &owner, minted(Level::Public)).unwrap();
    let next = node.writer.next_number();
    assert_eq!(node.decide(&owner, minted(Level::Public), register).unwrap(), first);
    assert_eq!(node.writer.next_number(), next);
    assert_eq!(code(node.decide(&owner, minted(Level::Internal), register)), "REQUEST_KEY_REUSED");
    assert_ne!(node.decide(&member("NCC"), minted(Level::Public), register).unwrap().moid, first.moid);
}

#[test]
fn an_edit_that_meets_another_is_stale() {
    let (mut node, owner) = (Node::open(), member("NMIC"));
    node.decide(&owner, record("A", Level::Public), register).unwrap();
    update(&mut node.writer, &owner, retitle("A", "甲", 1)).unwrap();
    let stale = node.decide(&owner, retitle("A", "乙", 1), update).unwrap_err().notice;
    assert_eq!(
        (&*stale.code, stale.argument("actual"), stale.argument("expected")),
        ("STALE_VERSION", Some("2"), Some("1"))
    );
    assert_eq!(node.decide(&owner, retitle("A", "甲", 2), update).unwrap().outcome(), Outcome::Unchanged);
}

#[test]
fn only_the_owner_changes_a_record_and_a_hidden_one_is_absent_for_others() {
    let (mut node, owner, other) = (Node::open(), member("NMIC"), member("NCC"));
    let absent = node.decide(&other, retitle("SECRET", "甲", 0), update).unwrap_err();
    node.decide(&owner, record("OPEN", Level::Public), register).unwrap();
    node.decide(&owner, record("SECRET", Level::Secret), register).unwrap();
    assert_eq!(node.decide(&other, retitle("SECRET", "甲", 0), update).unwrap_err().notice, absent.notice);
    assert_eq!(code(node.decide(&other, retitle("OPEN", "甲", 0), update)), "NOT_OWNER");

    let to = |organisation: &str| TransferRequest {
        with_services: false,
        moid: moid("OPEN"),
        organisation: organisation.into(),
        ..Default::default()
    };
    assert_eq!(code(node.decide(&owner, to("NOBODY"), transfer)), "UNKNOWN_ORGANISATION");
    node.decide(&owner, to("NCC"), transfer).unwrap();
    assert_eq!(node.decide(&other, retitle("OPEN", "甲", 0), update).unwrap().version, 3);
    assert_eq!(code(node.decide(&owner, retitle("OPEN", "乙", 0), update)), "NOT_OWNER");
}

#[test]
fn a_withdrawn_record_can_only_be_corrected_closed_further_or_explained() {
    let (mut node, owner) = (Node::open(), member("NMIC"));
    node.decide(&owner, RegisterRequest { reserve: true, ..record("A", Level::Public) }, register).unwrap();
    assert_eq!(code(node.decide(&owner, withdrawal("A", " "), withdraw)), "FIELD_MISSING");
    let own_successor = WithdrawRequest { successor: moid("A"), ..withdrawal("A", "重复") };
    assert_eq!(code(node.decide(&owner, own_successor, withdraw)), "OWN_SUCCESSOR");
    node.decide(&owner, withdrawal("A", "重复"), withdraw).unwrap();

    node.decide(&owner, retitle("A", "甲", 0), update).unwrap();
    let urls = Some(moid_proto::v1::Urls { urls: vec!["https://example.org/".into()] });
    let relink = UpdateRequest { moid: moid("A"), urls, ..Default::default() };
    assert_eq!(code(node.decide(&owner, relink, update)), "RECORD_WITHDRAWN");
    let publication = PublishRequest { moid: moid("A"), ..Default::default() };
    assert_eq!(code(node.decide(&owner, publication, publish)), "RECORD_WITHDRAWN");
    node.decide(&owner, UpdateRequest { moid: moid("A"), level: Level::Secret.into(), ..Default::default() }, update)
        .unwrap();
    node.decide(&owner, withdrawal("A", "误注册"), withdraw).unwrap();
    let current = node.current(&moid("A"));
    assert_eq!(
        (current.state, current.description.level(), &*current.reason),
        (State::Withdrawn, Level::Secret, "误注册")
    );
    assert!(current.draft);
}

#[test]
fn an_unknown_target_of_a_relation_is_refused_but_only_a_warning_in_an_import() {
    let (mut node, owner) = (Node::open(), member("NMIC"));
    let mut request = record("A", Level::Public);
    let relation = Relation { kind: RelationKind::DerivedFrom.into(), target: moid("LATER") };
    request.description.as_mut().unwrap().relations.push(relation);
    assert_eq!(code(node.decide(&owner, request.clone(), register)), "RELATION_TARGET_NOT_FOUND");

    let before = node.position();
    for dry_run in [true, false] {
        let imported = RegisterRequest { update_existing: true, dry_run, ..request.clone() };
        let Receipt { notices, warnings, .. } = node.decide(&owner, imported, register).unwrap();
        assert_eq!((notices.len(), &*notices[0].code), (1, "RELATION_TARGET_NOT_YET_FOUND"));
        assert_eq!(warnings, [format!("relations.derived_from: {} was not found, so far", moid("LATER"))]);
        assert_eq!(node.position(), before + u64::from(!dry_run));
    }
}
