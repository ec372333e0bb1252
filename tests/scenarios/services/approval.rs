//! Who may see and decide an application, and what a service never opens.

use futures_util::future::join_all;
use moid_client::v1::ApproveServiceRequest;
use serde_json::json;

use super::{Office, PHONE, PURPOSE, apply, day};
use crate::harness::{D3, NOBODY};

#[test]
fn an_application_is_for_its_applicant_and_those_who_may_approve_it() {
    let office = Office::open();
    let Office { node, owner, user, stranger, product } = &office;
    let broker = node.member("BROKER");
    let id = apply(node, &broker, "AIRPORT", &[product], [-1, 9]).ok();
    for (token, count) in [(&broker, 1), (owner, 1), (&node.admin, 1), (user, 0), (stranger, 0)] {
        assert_eq!(office.service(token, &["list", "--status", "waiting", "--json"]).json().len(), count);
    }
    office.service(NOBODY, &["list"]).refused("needs a token");
    for token in [user, stranger] {
        for command in [&["show", &id][..], &["approve", &id], &["reject", &id, "--reason", "no"]] {
            office.service(token, command).refused(&format!("application {id} was not found"));
        }
    }
    office.service(&broker, &["approve", &id]).refused("the owner of all of the products");
    let reader = node.admin(&["token", "create", "--org", "NMIC"]);
    office.service(&reader, &["approve", &id]).refused("only reads");

    office.service(owner, &["reject", &id, "--reason", "材料不全"]).ok();
    office.service(owner, &["approve", &id]).refused("its status is rejected");
    assert_eq!(office.service(&broker, &["show", &id, "--json"]).json()[0]["reason"], "材料不全");

    let narrow = node.admin(&["token", "create", "--org", "NMIC", "--write", product]);
    let service = office.service(&narrow, &["approve", &office.apply(&[product], [0, 9]).ok()]).ok();
    office.service(&reader, &["revoke", &service, "--reason", "no"]).refused("only reads");
    office.service(&narrow, &["revoke", &service, "--reason", "done"]).ok();
}

#[test]
fn a_bad_application_is_refused_and_leaves_nothing() {
    let office = Office::open();
    let (secret, draft) = (office.register("S", &["--level", "secret"]), office.register("R", &["--reserve"]));
    for unknown in [&secret, &draft, &format!("{D3}.NONE")] {
        office.apply(&[&office.product, unknown], [0, 9]).refused(&format!("the product {unknown} was not found"));
    }
    office.apply(&[&office.product], [9, 0]).refused("is before the first");
    apply(&office.node, &office.user, "NOONE", &[&office.product], [0, 9]).refused("no organisation NOONE");
    apply(&office.node, &office.owner, "AIRPORT", &[&draft], [0, 9]).refused("is reserved");
    assert_eq!(office.service(&office.node.admin, &["list", "--json"]).ok(), "");

    let id = office.apply(&[&office.product], [0, 9]).ok();
    office.node.admin(&["withdraw", &office.product, "--reason", "faulty"]);
    office.service(&office.owner, &["approve", &id]).refused("is withdrawn");
}

#[test]
fn a_service_opens_only_what_its_approver_had_a_right_over() {
    let office = Office::open();
    let Office { node, owner, user, stranger, product } = &office;
    let theirs = node.run(stranger, &["register", "--under", D3, "--level", "internal"]).ok();
    let both = apply(node, owner, "AIRPORT", &[product, &theirs], [-1, 9]).ok();
    office.service(owner, &["approve", &both]).refused("the owner of all of the products");
    office.service(stranger, &["approve", &both]).refused("not found");
    let service = node.admin(&["service", "approve", &both]);
    assert_eq!([product, &theirs].map(|moid| office.relationship(user, moid)), ["party"; 2]);
    let received = office.service(stranger, &["list", "--product", &theirs, "--json"]).json();
    assert_eq!((&received[0]["user"], received[0].get("purpose")), (&json!("AIRPORT"), None));
    assert_eq!(office.service(stranger, &["list", "--product", product, "--json"]).ok(), "");
    node.admin(&["service", "revoke", &service, "--reason", "done"]);

    let service = office.approved([-1, 9]);
    node.run(owner, &["transfer", product, "--org", "NCC"]).ok();
    assert_eq!(office.relationship(user, product), "member");
    office.service(owner, &["renew", &service, "--until", &day(20)]).refused("the owner of all of the products");
}

#[test]
fn a_service_never_opens_or_names_a_secret_product() {
    let office = Office::open();
    let Office { node, owner, user, product, .. } = &office;
    let secret = office.register("HIDDEN", &["--level", "secret"]);
    let applied = apply(node, owner, "AIRPORT", &[product, &secret], [-1, 9]);
    assert!(applied.err.contains("does not open it"), "{applied:?}");
    let service = office.service(owner, &["approve", &applied.ok()]).ok();
    assert_eq!(node.resolve(owner, &service)["service"]["products"], json!([product, secret]));

    node.run(user, &["resolve", &secret]).refused("not found");
    let [certificate, anchor] = office.papers(&service);
    let verify = ["verify", &certificate, "--trust", &anchor];
    for command in [&["resolve", &service][..], &["trace", &service], &["service", "list"], &verify] {
        let shown = node.run(user, command).ok();
        assert!(shown.contains(product) && !shown.contains("HIDDEN"), "{shown}");
    }
    assert!(node.run(user, &verify).ok().contains("products_withheld"));

    node.run(owner, &["update", product, "--level", "secret"]).ok();
    node.run(user, &["resolve", product]).refused("not found");
    assert_eq!(node.resolve(NOBODY, &service)["service"].get("products"), None);
}

#[test]
fn a_list_masks_the_reason_for_a_revocation_as_the_tombstone_does() {
    let office = Office::open();
    let Office { node, owner, user, stranger, product } = &office;
    let service = office.approved([-1, 9]);
    office.service(owner, &["revoke", &service, "--reason", &format!("请联系 {PHONE}")]).ok();
    node.run(owner, &["transfer", product, "--org", "NCC"]).ok();
    for (token, number) in [(owner, PHONE), (user, "138****0000"), (stranger, "138****0000")] {
        let listed = office.service(token, &["list", "--product", product, "--json"]).json();
        assert_eq!(listed[0]["reason"], format!("请联系 {number}"));
    }
}

#[test]
fn nobody_writes_a_service_by_hand() {
    let office = Office::open();
    let (node, service) = (&office.node, office.approved([-1, 9]));
    for command in [
        &["update", &service, "--title", "x"][..],
        &["withdraw", &service, "--reason", "x"],
        &["transfer", &service, "--org", "NCC"],
    ] {
        node.run(&node.admin, command).refused("is a service");
    }
    let copy = node.file("copy.json", node.admin(&["resolve", &service, "--json"]).replace(PURPOSE, "other"));
    let refusal = "only approval makes one; see `moid service approve`";
    node.run(&node.admin, &["import", &copy, "--under", "1.2.156.416.CMA"]).refused(refusal);

    let register = ["register", "--under", "1.2.156.416.CMA.D3-S.202504", "--set"];
    node.run(&node.admin, &[&register[..], &["service.status=in-force"]].concat()).refused("only by approval");
    let plain = node.admin(&[&register[..], &["user=AIRPORT"]].concat());
    assert_eq!(
        (node.resolve(&node.admin, &plain).get("service"), &*office.relationship(&office.user, &plain)),
        (None, "member")
    );
    for command in [&["certificate", &plain][..], &["show", &plain], &["renew", &plain, "--until", &day(9)]] {
        office.service(&node.admin, command).refused("is not a service");
    }
}

#[tokio::test]
async fn approvals_that_race_mint_one_service() {
    let office = Office::open();
    let application = office.apply(&[&office.product], [0, 9]).ok().parse().unwrap();
    let client = office.node.client(&office.owner).await;
    let approve = |_| client.approve_service(ApproveServiceRequest { application, ..Default::default() });
    let mut minted: Vec<String> = join_all((0..30).map(approve)).await.into_iter().map(|it| it.unwrap().moid).collect();
    minted.dedup();
    assert_eq!((minted.len(), office.node.admin(&["list", "1.2.156.416.CMA.D3-S"]).lines().count()), (1, 1));
}
