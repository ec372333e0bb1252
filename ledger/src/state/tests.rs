//! What a caller is to a record, as a state works it out from its entries.

use std::sync::Arc;

use moid_proto::log::closed_part::Fact;
use moid_proto::log::{ClosedRecord, Grant, Identity, Service, ServiceApplication, ServiceTerms, Token};
use moid_proto::signing::Hash;
use moid_proto::v1::{Level, State as RecordState};
use moid_proto::{Day, Refusal};

use super::{ArcId, State, hold};
use crate::access::{Caller, Entitlement, Member, Visibility, with_secret};
use crate::clock::ManualClock;
use crate::log::Facts;

const OWNER: &str = "CMA/NMIC";
const GUEST: &str = "CMA/NCC";
const THIRD: &str = "CMA/NMC";
const DAY_MS: i64 = 24 * 60 * 60 * 1_000;
/// Midnight in Beijing, as 1 January 2030 begins.
const START_MS: i64 = 1_893_427_200_000;

struct Node {
    state: State,
    clock: ManualClock,
}

impl Node {
    fn new() -> Self {
        let clock = ManualClock::at(START_MS);
        Self { state: State::new("CMA", clock.clock()), clock }
    }

    fn log(&mut self, fact: Fact) -> u64 {
        let mut head = self.state.head().clone();
        let entry = head.seal(Facts::closed(fact), None, self.state.now_ms());
        self.state.apply_commit(&[entry], &head);
        head.number
    }

    fn put(&mut self, record: ClosedRecord) -> ArcId {
        let moid = record.identity.as_ref().unwrap().moid.parse().unwrap();
        self.log(Fact::Record(record));
        self.state.find(&moid).unwrap()
    }

    /// A service for [`GUEST`] with one product, from the second day to the third. Gives its record.
    fn serve(&mut self, product: &str, by_administrator: bool) -> ClosedRecord {
        let terms = Some(ServiceTerms {
            applicant: THIRD.into(),
            user: GUEST.into(),
            products: vec![name(product)],
            first_day: Day::at(START_MS + DAY_MS).0,
            last_day: Day::at(START_MS + 2 * DAY_MS).0,
            ..ServiceTerms::default()
        });
        let application = ServiceApplication { terms: terms.clone(), ..ServiceApplication::default() };
        let application = self.log(Fact::ServiceApplication(application));
        let service = Some(Box::new(Service { application, terms, by_administrator, ..Service::default() }));
        let record = ClosedRecord { service, ..record("D3-S.1", OWNER, Level::Public) };
        self.put(record.clone());
        record
    }

    fn entitlement(&self, organisation: &str, arc: ArcId) -> Entitlement {
        self.state.entitlement(&caller(member(organisation)), arc)
    }
}

fn name(below_node: &str) -> String {
    format!("1.2.156.416.CMA.{below_node}")
}

fn record(below_node: &str, owner: &str, level: Level) -> ClosedRecord {
    let numbers = below_node.split('.').skip(1).map(|segment| segment.parse().unwrap()).collect();
    let (state, level) = (RecordState::Active.into(), level.into());
    let identity = Identity { moid: name(below_node), numbers, state, level, owner: owner.into() };
    ClosedRecord { identity: Some(identity), ..ClosedRecord::default() }
}

/// To [`GUEST`]. An administrator's has no grantor.
fn grant(arc: &str, grantor: &str) -> Grant {
    Grant { arc: name(arc), organisation: GUEST.into(), grantor: grantor.into() }
}

fn member(organisation: &str) -> Member {
    let organisation = organisation.to_owned();
    Member { organisation, ..Member::default() }
}

fn caller(member: Member) -> Caller {
    Caller::new(Arc::new(member))
}

fn code<T>(result: Result<T, Refusal>) -> String {
    result.err().map(|refusal| refusal.notice.code).unwrap_or_default()
}

#[test]
fn without_a_grant_only_the_owner_and_this_nodes_administrators_are_more_than_members() {
    let mut node = Node::new();
    let arc = node.put(record("D3.1", OWNER, Level::Domestic));
    for (caller, expected) in [
        (Caller::ANONYMOUS, Entitlement::Public),
        (caller(Member { foreign: true, ..member(GUEST) }), Entitlement::ForeignMember),
        (caller(member(GUEST)), Entitlement::Member),
        (caller(member("CMA-AH/NMIC")), Entitlement::Member),
        (caller(Member { administrator: true, ..member("CMA-AH/CMA-AH") }), Entitlement::Member),
        (caller(Member { administrator: true, ..member(GUEST) }), Entitlement::Owner),
        (caller(member(OWNER)), Entitlement::Owner),
        (caller(Member { foreign: true, ..member(OWNER) }), Entitlement::Owner),
    ] {
        assert_eq!(node.state.entitlement(&caller, arc), expected, "{caller:?}");
    }
}

#[test]
fn a_grant_on_an_arc_covers_what_its_grantor_owns_there_until_it_is_revoked() {
    let mut node = Node::new();
    let arcs = [("D3.1.1", OWNER), ("D3.1.2", THIRD), ("D3.11", OWNER)]
        .map(|(name, owner)| node.put(record(name, owner, Level::Internal)));
    let are_open = |node: &Node| arcs.map(|arc| node.entitlement(GUEST, arc) == Entitlement::Party);

    node.log(Fact::Grant(grant("D3.1", OWNER)));
    assert_eq!(are_open(&node), [true, false, false]);
    assert_eq!(node.entitlement(THIRD, arcs[0]), Entitlement::Member);
    node.log(Fact::Grant(grant("D3.1", "")));
    assert_eq!(are_open(&node), [true, true, false]);
    node.log(Fact::GrantRevoked(grant("D3.1", "")));
    assert_eq!(are_open(&node), [true, false, false]);
    node.put(record("D3.1.1", THIRD, Level::Internal));
    assert_eq!(are_open(&node), [false; 3]);
}

#[test]
fn a_secret_needs_a_grant_that_names_it_and_no_grant_opens_a_draft() {
    let mut node = Node::new();
    let secret = node.put(record("D3.1", OWNER, Level::Secret));
    let draft = node.put(ClosedRecord { draft: true, ..record("D3.2", OWNER, Level::Public) });
    let seen = |node: &Node| [secret, draft].map(|arc| node.state.visibility(&caller(member(GUEST)), arc));

    node.log(Fact::Grant(grant("D3", "")));
    assert_eq!(seen(&node), [Visibility::Nothing; 2]);
    node.log(Fact::Grant(grant("D3.1", OWNER)));
    node.log(Fact::Grant(grant("D3.2", OWNER)));
    assert_eq!(seen(&node), [Visibility::Party, Visibility::Nothing]);
}

#[test]
fn a_service_makes_its_user_a_party_from_its_first_day_to_its_last() {
    let mut node = Node::new();
    let [product, other] = ["D3.1", "D3.2"].map(|name| node.put(record(name, OWNER, Level::Internal)));
    node.serve("D3.1", false);
    let service = node.state.find(&name("D3-S.1").parse().unwrap()).unwrap();
    for (after_ms, is_party) in [(DAY_MS - 1, false), (DAY_MS, true), (3 * DAY_MS - 1, true), (3 * DAY_MS, false)] {
        node.clock.set(START_MS + after_ms);
        let expected = if is_party { Entitlement::Party } else { Entitlement::Member };
        assert_eq!([product, service].map(|arc| node.entitlement(GUEST, arc)), [expected; 2], "{after_ms}");
        assert_eq!(node.state.is_listed_for(&caller(member(GUEST)), service), is_party);
        assert_eq!([node.entitlement(GUEST, other), node.entitlement(THIRD, product)], [Entitlement::Member; 2]);
    }
}

#[test]
fn only_an_administrators_service_outlasts_a_transfer_and_none_outlasts_its_revocation() {
    for (by_administrator, after_transfer) in [(false, Entitlement::Member), (true, Entitlement::Party)] {
        let mut node = Node::new();
        let product = node.put(record("D3.1", OWNER, Level::Internal));
        let mut service = node.serve("D3.1", by_administrator);
        node.clock.set(START_MS + DAY_MS);
        node.put(record("D3.1", THIRD, Level::Internal));
        assert_eq!(node.entitlement(GUEST, product), after_transfer);

        node.put(record("D3.1", OWNER, Level::Internal));
        assert_eq!(node.entitlement(GUEST, product), Entitlement::Party);
        service.identity.as_mut().unwrap().set_state(RecordState::Withdrawn);
        node.put(service);
        assert_eq!(node.entitlement(GUEST, product), Entitlement::Member);
    }
}

#[test]
fn an_item_closes_with_its_file_before_it_has_a_new_version() {
    let mut node = Node::new();
    node.put(record("D3.1", OWNER, Level::Public));
    let item = |level| ClosedRecord { parent: name("D3.1"), ..record("D3.2", OWNER, level) };
    let arc = node.put(item(Level::Public));
    let seen = |node: &Node| (node.state.visibility(&Caller::ANONYMOUS, arc), node.state.pending_versions());
    assert_eq!(seen(&node), (Visibility::Redacted, 0));
    node.put(record("D3.1", OWNER, Level::Secret));
    assert_eq!(seen(&node), (Visibility::Nothing, 1));
    node.put(item(Level::Secret));
    assert_eq!(seen(&node), (Visibility::Nothing, 0));
}

#[test]
fn each_fault_of_a_token_has_its_own_code() {
    let mut node = Node::new();
    let (token, _) = with_secret(Token { organisation: GUEST.into(), expires_ms: START_MS + 1, ..Token::default() });
    let hash = Hash::try_from(&token.secret_hash[..]).unwrap();
    assert_eq!(code(node.state.authenticate(&hash, false)), "TOKEN_UNKNOWN");
    node.log(Fact::Token(token.clone()));
    assert_eq!(node.state.authenticate(&hash, false).unwrap().organisation(), Some(GUEST));
    assert_eq!(code(node.state.authenticate(&hash, true)), "CLIENT_CERTIFICATE_UNKNOWN");
    node.clock.set(START_MS + 1);
    assert_eq!(code(node.state.authenticate(&hash, false)), "TOKEN_EXPIRED");
    node.log(Fact::TokenRevoked(token.id));
    assert_eq!(code(node.state.authenticate(&hash, false)), "TOKEN_REVOKED");
}

#[test]
fn a_restored_log_and_a_replaced_one_refuse_with_different_codes() {
    let mut node = Node::new();
    let refusals = |node: &Node| [code(node.state.check_unheld()), code(node.state.unless_replaced(Caller::ANONYMOUS))];
    let (token, _) = with_secret(Token::default());
    node.state.hold_by(&token);
    assert_eq!(refusals(&node), ["NODE_RESTORED_READ_ONLY", ""]);
    node.log(Fact::Token(token));
    assert_eq!(refusals(&node), ["", ""]);
    node.state.hold_by(&hold::replaced("CMA"));
    assert_eq!(refusals(&node), ["NODE_REPLACED"; 2]);
}
