use moid_ledger::{CaseFilter, Deliveries, Facts, Version};
use moid_proto::log::{ServiceRejection, closed_part};
use moid_proto::v1::{Level, Role, ServiceStatus};

use super::applications::{apply_for_service, approve_service, reject_service};
use super::changes::{renew_service, revoke_service, shorten_service};
use super::*;
use crate::records::register;
use crate::testing::{D3, DAY_MS, Node, START_MS, code, member, moid, person, record};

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

#[test]
fn every_decision_takes_the_approvers_role_and_is_offered_to_nobody_else() {
    let elsewhere = moid("B");
    for (caller, refusal) in [
        (person("clerk", "NMIC", &[Role::Registrant], &[D3]), Some("ROLE_NEEDED")),
        (person("operator", "CMA", &[Role::SystemAdministrator], &[]), Some("ROLE_NEEDED")),
        (person("narrow", "NMIC", &[Role::Approver], &[&elsewhere]), Some("ACCOUNT_OUTSIDE_SCOPE")),
        (person("chief", "NMIC", &[Role::Approver], &[D3]), None),
        (person("director", "CMA", &[Role::Approver, Role::SystemAdministrator], &[&elsewhere]), None),
    ] {
        let mut node = with_product();
        let [first, second, third] = [(); 3].map(|()| apply(&mut node, "A").unwrap().application);
        let service = approve(&mut node, "NMIC", first).unwrap().moid;
        let listed = v1::Service { products: vec![moid("A")], applicant: "NCC".into(), ..Default::default() };
        let waiting = v1::Service { status: ServiceStatus::Waiting.into(), ..listed.clone() };
        let running = v1::Service { moid: service.clone(), provider: "NMIC".into(), ..listed };
        let [waiting, running] =
            [waiting, running].map(|it| ServiceRights::of(&node.writer.ledger.state(), &caller, &it));
        assert_eq!([waiting.decide, running.renew, running.shorten, running.revoke], [refusal.is_none(); 4]);

        let (moid, reason) = (|| service.clone(), || "违约".to_owned());
        let decided = [
            node.decide(
                &caller,
                v1::ApproveServiceRequest { application: second, ..Default::default() },
                approve_service,
            ),
            node.decide(&caller, v1::RejectServiceRequest { application: third, reason: reason() }, reject_service),
            node.decide(
                &caller,
                v1::RenewServiceRequest { moid: moid(), last_day: "2030-07-01".into(), ..Default::default() },
                renew_service,
            ),
            node.decide(
                &caller,
                v1::ShortenServiceRequest { moid: moid(), last_day: "2030-06-02".into(), ..Default::default() },
                shorten_service,
            ),
            node.decide(
                &caller,
                v1::RevokeServiceRequest { moid: moid(), reason: reason(), ..Default::default() },
                revoke_service,
            ),
        ];
        for decided in decided {
            assert_eq!(decided.err().map(|it| it.notice.code).as_deref(), refusal, "{:?}", caller.person());
        }
    }
}

#[test]
fn in_an_old_log_the_applicants_own_rejection_took_its_application_back() {
    let mut node = with_product();
    node.decide(&member("NCC"), record("OWN", Level::Public), register).unwrap();
    for (product, actor, status) in [
        ("A", "NCC", ServiceStatus::TakenBack),
        ("A", "NMIC", ServiceStatus::Rejected),
        ("OWN", "NCC", ServiceStatus::Rejected),
    ] {
        let application = apply(&mut node, product).unwrap().application;
        let old = closed_part::Fact::ServiceRejection(ServiceRejection { application, ..Default::default() });
        node.writer.append_now(Facts::closed(old), member(actor).as_member()).unwrap();
        let case = node.writer.ledger.state().case(&member("NCC"), application, &CaseFilter::default());
        assert_eq!(case.unwrap().status, status, "{product} {actor}");
    }
}

#[test]
fn a_shortened_service_ends_on_its_new_last_day_and_its_watchers_are_due_a_word() {
    let mut node = with_product();
    let application = apply(&mut node, "A").unwrap().application;
    let service = approve(&mut node, "NMIC", application).unwrap().moid;
    node.clock.set(START_MS + DAY_MS);
    let request = v1::ShortenServiceRequest { moid: service, last_day: "2030-06-02".into(), refuse_doubts: true };
    assert_eq!(node.decide(&member("NMIC"), request, shorten_service).unwrap().status(), ServiceStatus::InForce);
    let seen = |node: &Node| {
        let state = node.writer.ledger.state();
        let product = state.find(&moid("A").parse().unwrap()).unwrap();
        (state.entitlement(&member("NCC"), product), periods::is_any_due(&state))
    };
    assert_eq!(seen(&node), (moid_ledger::Entitlement::Party, false));
    node.clock.set(START_MS + 2 * DAY_MS);
    assert_eq!(seen(&node), (moid_ledger::Entitlement::Member, true));
}
