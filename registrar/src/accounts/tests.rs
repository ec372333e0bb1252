use std::sync::Arc;

use moid_ledger::{Credential, Member, Options, Person};
use moid_proto::Kind;
use moid_proto::v1::{Level, Role};

use super::callers::create_token;
use super::endings::merge;
use super::grants::{add_grant, revoke_grant};
use super::organisations::add_organisation;
use super::*;
use crate::records::{register, write_merged_versions};
use crate::testing::{DAY_MS, Node, START_MS, code, member, moid, record};

#[test]
fn a_token_lasts_a_year_by_the_clock_of_each_request() {
    let mut node = Node::open();
    let request = |expires_ms| v1::CreateTokenRequest { organisation: "NMIC".into(), expires_ms, ..Default::default() };
    assert_eq!(node.decide(&member("NMIC"), request(0), create_token).unwrap_err().kind, Kind::Denied);
    assert_eq!(code(node.decide(&member("CMA"), request(START_MS), create_token)), "TOKEN_EXPIRY_PAST");
    let credential = Credential::of_token(&node.decide(&member("CMA"), request(0), create_token).unwrap().secret);
    for (days, is_valid) in [(364, true), (366, false), (1, true)] {
        node.clock.set(START_MS + days * DAY_MS);
        assert_eq!(node.writer.ledger.authenticate(&credential).is_ok(), is_valid, "day {days}");
    }
}

#[test]
fn renaming_a_foreign_organisation_leaves_it_foreign() {
    let mut node = Node::open();
    for (name, foreign) in [("甲", true), ("乙", false)] {
        let organisation =
            v1::Organisation { code: "C840-101".into(), name: name.into(), foreign, ..Default::default() };
        let added = node.decide(&member("CMA"), organisation, add_organisation).unwrap();
        assert_eq!((&*added.name, added.foreign), (name, true));
    }
}

#[test]
fn a_grant_is_its_grantors_to_make_and_to_revoke() {
    let (mut node, owner, other) = (Node::open(), member("NMIC"), member("NCC"));
    node.decide(&owner, record("A", Level::Internal), register).unwrap();
    let grant = v1::GrantRequest { arc: moid("A"), organisation: "NCC".into(), grantor: None };
    assert_eq!(code(node.decide(&other, grant.clone(), add_grant)), "GRANT_OF_OTHER_OWNER");
    node.decide(&owner, grant.clone(), add_grant).unwrap();
    assert_eq!(code(node.decide(&other, grant.clone(), revoke_grant)), "GRANT_NOT_FOUND");
    node.decide(&member("CMA"), grant.clone(), revoke_grant).unwrap();
    assert_eq!(code(node.decide(&owner, grant, revoke_grant)), "GRANT_NOT_FOUND");
}

/// A person of NMIC who has this one role, and no prefix to write under.
fn person(role: Role) -> Caller {
    let person = Some(Person { name: "某人".into(), roles: vec![role], ..Person::default() });
    let administrator = role == Role::SystemAdministrator;
    Caller::new(Arc::new(Member { organisation: "CMA/NMIC".into(), administrator, person, ..Member::default() }))
}

#[test]
fn node_wide_grants_are_the_security_administrators() {
    let mut node = Node::open();
    let [security, system, auditor] =
        [Role::SecurityAdministrator, Role::SystemAdministrator, Role::Auditor].map(person);
    node.decide(&member("NCC"), record("A.B", Level::Internal), register).unwrap();
    let grant = |own, grantor: Option<&str>| v1::GrantRequest {
        arc: moid(own),
        organisation: "NCC".into(),
        grantor: grantor.map(str::to_owned),
    };
    assert_eq!(node.decide(&security, grant("A", None), add_grant).unwrap().grantor, "");
    assert_eq!(node.decide(&system, grant("A", None), add_grant).unwrap().grantor, "NMIC");
    assert_eq!(code(node.decide(&system, grant("A.B", None), add_grant)), "GRANT_OF_OTHER_OWNER");
    for decision in [add_grant, revoke_grant] {
        assert_eq!(code(node.decide(&auditor, grant("A", None), decision)), "ROLE_NEEDED");
        for grantor in ["", "NCC"] {
            assert_eq!(code(node.decide(&system, grant("A", Some(grantor)), decision)), "ROLE_NEEDED");
        }
    }
    node.decide(&security, grant("A", Some("NMIC")), revoke_grant).unwrap();
    assert_eq!(code(node.decide(&system, grant("A", None), revoke_grant)), "GRANT_NOT_FOUND");
    node.decide(&security, grant("A", Some("")), revoke_grant).unwrap();
}

#[test]
fn a_merger_holds_at_once_and_its_versions_follow_in_steps_after_a_restart_too() {
    let mut node = Node::open();
    for number in 0..300 {
        register(&mut node.writer, &member("NMIC"), record(&format!("R{number}"), Level::Secret)).unwrap();
    }
    let pair = || ("NMIC".to_owned(), "NCC".to_owned());
    assert_eq!(code(node.decide(&person(Role::SecurityAdministrator), pair(), merge)), "ROLE_NEEDED");
    node.decide(&member("CMA"), pair(), merge).unwrap();
    // A request that was authenticated before the merger is decided after it.
    node.decide(&member("NMIC"), record("LATE", Level::Secret), register).unwrap();
    let step = |node: &mut Node| {
        node.decide(&Caller::ANONYMOUS, (), |writer, _, ()| write_merged_versions(writer)).unwrap();
        let state = node.writer.ledger.state();
        assert_eq!(state.index().owned("CMA/NCC", |_| true), 301);
        state.index().moving().len()
    };
    assert_eq!(step(&mut node), 51);

    let Node { writer, clock, folder } = node;
    drop(writer);
    let options = Options { data: folder.path().into(), clock: clock.clock(), ..Options::default() };
    let mut node = Node { writer: crate::opening::open(&options).unwrap().writer, clock, folder };
    assert_eq!(node.current(&moid("R299")).owner, "CMA/NMIC");
    assert_eq!(step(&mut node), 0);
    for own in ["R0", "R299", "LATE"] {
        let version = node.current(&moid(own));
        assert_eq!((&*version.owner, &*version.actor, version.version), ("CMA/NCC", "CMA/CMA", 2));
    }
}
