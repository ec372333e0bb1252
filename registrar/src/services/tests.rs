use moid_ledger::{Deliveries, Version};
use moid_proto::v1::{Level, ServiceStatus};

use super::applications::{apply_for_service, approve_service, reject_service};
use super::changes::{renew_service, revoke_service};
use super::*;
use crate::records::register;
use crate::testing::{DAY_MS, Node, START_MS, code, member, moid, record};

/// NCC applies for the days from 2 to 3 June.
fn apply(node: &mut Node, product: &str) -> Decided {
    let request = v1::ApplyForServiceRequest {
        products: vec![moid(product)],
        user: "NCC".into(),
        first_day: "2030-06-02".into(),
        last_day: "2030-06-03".into(),
        purpose: "气候评估".into(),
        ..Default::default()
    };
    node.decide(&member("NCC"), (request, Vec::new()), apply_for_service)
}

fn approve(node: &mut Node, organisation: &str, application: u64) -> Decided {
    node.decide(&member(organisation), v1::ApproveServiceRequest { application, ..Default::default() }, approve_service)
}

fn with_product() -> Node {
    let mut node = Node::open();
    node.decide(&member("NMIC"), record("A", Level::Internal), register).unwrap();
    node
}

#[test]
fn the_owner_of_the_products_approves_once_and_the_status_follows_the_clock() {
    let mut node = with_product();
    let application = apply(&mut node, "A").unwrap().application;
    assert_eq!(code(approve(&mut node, "NCC", application)), "NOT_APPROVER");
    let approved = approve(&mut node, "NMIC", application).unwrap();
    assert!(approved.moid.starts_with("1.2.156.416.CMA.D3-S.203006."), "{}", approved.moid);
    let end = node.position();
    for (days, status) in [(0, ServiceStatus::Upcoming), (2, ServiceStatus::InForce), (3, ServiceStatus::Expired)] {
        node.clock.set(START_MS + days * DAY_MS);
        let again = approve(&mut node, "NMIC", application).unwrap();
        assert_eq!((again.status(), &again.moid, node.position()), (status, &approved.moid, end));
    }
}

#[test]
fn a_rejection_that_is_not_yet_committed_stops_an_approval() {
    let mut node = with_product();
    let application = apply(&mut node, "A").unwrap().application;
    let rejection = v1::RejectServiceRequest { application, reason: "不再需要".into() };
    reject_service(&mut node.writer, &member("NCC"), rejection).unwrap();
    assert_eq!(code(approve(&mut node, "CMA", application)), "APPLICATION_ALREADY_DECIDED");
}

#[test]
fn a_hidden_product_is_refused_as_an_absent_one() {
    let mut node = Node::open();
    let absent = apply(&mut node, "A").unwrap_err().notice;
    node.decide(&member("NMIC"), record("A", Level::Secret), register).unwrap();
    assert_eq!((&*absent.code, &apply(&mut node, "A").unwrap_err().notice), ("PRODUCT_NOT_FOUND", &absent));
}

#[test]
fn a_renewal_only_lengthens_and_not_after_a_revocation() {
    let mut node = with_product();
    let application = apply(&mut node, "A").unwrap().application;
    let moid = approve(&mut node, "NMIC", application).unwrap().moid;
    let renew = |node: &mut Node, organisation, day: &str| {
        node.decide(
            &member(organisation),
            v1::RenewServiceRequest { moid: moid.clone(), last_day: day.into(), ..Default::default() },
            renew_service,
        )
    };
    assert_eq!(code(renew(&mut node, "NCC", "2030-07-01")), "NOT_PROVIDER");
    assert_eq!(code(renew(&mut node, "NMIC", "2030-06-02")), "RENEWAL_SHORTENS_SERVICE");
    assert_eq!(code(renew(&mut node, "NMIC", "2030-06-31")), "NOT_A_DAY");
    renew(&mut node, "NMIC", "2030-07-01").unwrap();
    let revocation = v1::RevokeServiceRequest { moid: moid.clone(), reason: "违约".into(), ..Default::default() };
    assert_eq!(node.decide(&member("CMA"), revocation, revoke_service).unwrap().status(), ServiceStatus::Revoked);
    assert_eq!(code(renew(&mut node, "NMIC", "2030-08-01")), "SERVICE_REVOKED");
}

#[test]
fn files_that_an_older_process_adds_to_the_record_are_listed_with_later_deliveries() {
    let mut node = with_product();
    let application = apply(&mut node, "A").unwrap().application;
    let moid = approve(&mut node, "NMIC", application).unwrap().moid;
    node.clock.set(START_MS + DAY_MS);
    let file = |name: &str| v1::FileDigest { name: name.into(), size: 1, sha256: vec![7; 32] };
    let deliver = |node: &mut Node, name: &str| {
        let deliveries = vec![v1::Delivery { moid: moid.clone(), file: Some(file(name)), ..Default::default() }];
        let request = v1::RecordDeliveriesRequest { deliveries, all_or_none: true };
        node.decide(&member("NMIC"), (request, deliveries::Days::OfPeriod), deliveries::record).unwrap();
    };
    let previous = node.position();
    deliver(&mut node, "a");
    let mut version = Version { version: 2, previous, ..node.current(&moid) };
    version.service.as_mut().unwrap().files.push(file("old"));
    node.decide(&member("NMIC"), version, changes::append).unwrap();
    deliver(&mut node, "b");
    deliver(&mut node, "old");

    let (deliveries, tally) =
        (Deliveries::of(&node.writer.ledger), node.writer.ledger.state().deliveries().of(application));
    let listed: Vec<String> = deliveries.walk(tally.first_listed()).map(|it| it.unwrap().file.name).collect();
    assert_eq!((listed, tally.count), (["b", "a", "old"].map(String::from).to_vec(), 3));
    assert_eq!(deliveries.latest_files(application, vec![file("old")]).unwrap(), ["old", "a", "b"].map(file));
}
