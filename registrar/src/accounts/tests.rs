use moid_ledger::Credential;
use moid_proto::Kind;
use moid_proto::v1::Level;

use super::callers::{add_organisation, create_token};
use super::grants::{add_grant, revoke_grant};
use super::*;
use crate::records::register;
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
        let organisation = v1::Organisation { code: "C840-101".into(), name: name.into(), foreign };
        let added = node.decide(&member("CMA"), organisation, add_organisation).unwrap();
        assert_eq!((&*added.name, added.foreign), (name, true));
    }
}

#[test]
fn a_grant_is_its_grantors_to_make_and_to_revoke() {
    let (mut node, owner, other) = (Node::open(), member("NMIC"), member("NCC"));
    node.decide(&owner, record("A", Level::Internal), register).unwrap();
    let grant = v1::GrantRequest { arc: moid("A"), organisation: "NCC".into() };
    assert_eq!(code(node.decide(&other, grant.clone(), add_grant)), "GRANT_OF_OTHER_OWNER");
    node.decide(&owner, grant.clone(), add_grant).unwrap();
    assert_eq!(code(node.decide(&other, grant.clone(), revoke_grant)), "GRANT_NOT_FOUND");
    node.decide(&member("CMA"), grant.clone(), revoke_grant).unwrap();
    assert_eq!(code(node.decide(&owner, grant, revoke_grant)), "GRANT_NOT_FOUND");
}
