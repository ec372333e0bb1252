//! What a service covers beyond the records that it names, and what a transfer does to it.

use serde_json::json;

use super::Office;
use crate::harness::{D3, NOBODY, path_of};

#[test]
fn a_service_with_parts_opens_those_that_come_later_and_nothing_of_another_owner() {
    let mut office = Office::open();
    let plain = office.approved([-1, 9]);
    let internal = |more: &[&str]| [&["--level", "internal", "--title", "逐小时"], more].concat().join("\n");
    let register =
        |office: &Office, own: &str, more: &[&str]| office.register(own, &internal(more).lines().collect::<Vec<_>>());
    let early = register(&office, "FCST.2030060100", &[]);
    assert_eq!(office.node.resolve(&office.user, &early)["stub"], true);
    assert_eq!(office.check(&office.owner, &plain, &early), "PRODUCT_NOT_COVERED");

    let id = office.apply(&[&office.product, "--with-parts"], [-1, 9]).ok();
    let service = office.service(&office.owner, &["approve", &id]).ok();
    let day = register(&office, "DAYS.1", &["--part-of", &office.product]);
    let covered =
        [early, register(&office, "FCST.2030060101.T2M", &[]), register(&office, "HOURS.1", &["--part-of", &day])];
    let as_stranger =
        |more: &[&str]| office.node.run(&office.stranger, &[&["register", "--level", "internal"], more].concat()).ok();
    let closed = [
        as_stranger(&["--under", &office.product]),
        as_stranger(&["--under", D3, "--part-of", &office.product]),
        register(&office, "FCST2", &["--derived-from", &office.product]),
    ];
    let hidden =
        [office.register("FCST.SECRET", &["--level", "secret"]), office.register("FCST.DRAFT", &["--reserve"])];
    office.node.restart();

    for part in covered.iter().chain([&day]) {
        assert_eq!(
            [office.relationship(&office.user, part), office.check(&office.user, &service, part)],
            ["party", "yes"]
        );
        assert_eq!(office.node.resolve(&office.stranger, part)["stub"], true);
    }
    for other in &closed {
        assert_eq!(office.node.resolve(&office.user, other)["stub"], true, "{other}");
        assert_eq!(office.check(&office.user, &service, other), "PRODUCT_NOT_COVERED");
    }
    for moid in &hidden {
        office.node.run(&office.user, &["resolve", moid]).refused("not found");
    }
    assert_eq!(office.node.resolve(NOBODY, &service)["service"]["with_parts"], true);

    office.node.run(&office.owner, &["update", &day, "--part-of", ""]).ok();
    assert_eq!([&day, &covered[2]].map(|part| office.relationship(&office.user, part)), ["member"; 2]);
    office.service(&office.owner, &["revoke", &service, "--reason", "终止"]).ok();
    assert_eq!(office.node.resolve(&office.user, &covered[0])["stub"], true);
}

#[test]
fn a_bare_arc_is_a_product_only_with_its_parts_and_only_to_whoever_knows_one() {
    let office = Office::open();
    let (arc, unknown) = (format!("{D3}.RADAR"), format!("{D3}.UNKNOWN"));
    let first = office.register("RADAR.0001", &["--level", "internal"]);
    office.register("UNKNOWN.0001", &["--level", "secret"]);
    office.apply(&[&arc], [-1, 9]).refused("PRODUCT_IS_ARC");
    office.apply(&[&unknown, "--with-parts"], [-1, 9]).refused("PRODUCT_NOT_FOUND");

    let id = office.apply(&[&arc, "--with-parts"], [-1, 9]).ok();
    office.service(&office.stranger, &["approve", &id]).refused("APPLICATION_NOT_FOUND");
    let service = office.service(&office.owner, &["approve", &id]).ok();
    let later = office.register("RADAR.0002", &["--level", "internal"]);
    assert_eq!([&first, &later].map(|part| office.relationship(&office.user, part)), ["party"; 2]);
    assert_eq!(
        [&arc, &later].map(|product| office.check(&office.owner, &service, product)),
        ["CHECK_NEEDS_RECORD", "yes"]
    );
    assert_eq!(office.check(&office.owner, &service, &format!("{arc}.0003")), "PRODUCT_NOT_COVERED");
    for token in [NOBODY, &office.user, &office.owner] {
        assert_eq!(office.node.resolve(token, &service)["service"]["products"], json!([arc]));
    }
    assert_eq!(office.service(&office.owner, &["list", "--product", &arc, "--json"]).json()[0]["moid"], service);
    let [certificate, anchor] = office.papers(&service);
    assert!(office.node.run(NOBODY, &["verify", &certificate, "--trust", &anchor]).ok().contains(&arc));

    let moved = office.node.run(&office.owner, &["bulk", &arc, "--transfer", "NCC", "--with-services"]);
    assert!(moved.err.contains("gone along: 1"), "{moved:?}");
    assert_eq!(office.check(&office.stranger, &service, &later), "yes");
    office.node.run(&office.stranger, &["register", "--moid", &arc, "--level", "secret"]).ok();
    assert_eq!(office.check(&office.user, &service, &arc), "CHECK_NEEDS_RECORD");
}

#[test]
fn a_transfer_says_which_services_it_closes_and_can_take_them_along() {
    let office = Office::open();
    let Office { node, owner, user, stranger: heir, product } = &office;
    let second = office.register("WIND", &["--level", "internal"]);
    let alone = office.approved([-1, 9]);
    let both = office.service(owner, &["approve", &office.apply(&[product, &second], [-1, 9]).ok()]).ok();
    let provider = |service: &str| node.resolve(NOBODY, service)["service"]["provider"].clone();

    let left = node.run(owner, &["transfer", product, "--org", "NCC"]);
    assert!(left.err.contains("no longer open what is transferred: 2"), "{left:?}");
    assert_eq!(office.check(user, &alone, product), "PRODUCT_CHANGED_HANDS");
    // The new owner cannot take what the provider did not give.
    node.run(heir, &["transfer", product, "--org", "NCC", "--with-services"]).ok();
    assert_eq!(provider(&alone), "NMIC");

    let repeated = node.run(&node.admin, &["transfer", product, "--org", "NCC", "--with-services"]);
    assert!(repeated.err.contains("gone along: 1") && repeated.err.contains("another owner"), "{repeated:?}");
    assert_eq!([provider(&alone), provider(&both)], ["NCC", "NMIC"]);
    assert_eq!(office.relationship(user, product), "party");

    let body = json!({"organisation": "NCC", "with_services": true}).to_string();
    let answer = node.request(owner, "POST", &format!("{}/transfer", path_of(&second)), &[], &body);
    assert_eq!(answer.json()["notices"][0]["code"], "SERVICES_TRANSFERRED", "{answer:?}");
    assert_eq!([product, &second].map(|it| office.check(heir, &both, it)), ["yes"; 2]);
    office.service(owner, &["revoke", &both, "--reason", "x"]).refused("NOT_PROVIDER");
    office.service(heir, &["revoke", &both, "--reason", "x"]).ok();
}

#[test]
fn a_bulk_transfer_plans_and_moves_the_services_of_all_its_records() {
    let office = Office::open();
    let Office { node, owner, user, product, .. } = &office;
    let second = office.register("WIND", &["--level", "internal"]);
    let both = office.service(owner, &["approve", &office.apply(&[product, &second], [-1, 9]).ok()]).ok();
    let bulk = |more: &[&str]| node.run(owner, &[&["bulk", D3, "--transfer", "NCC"], more].concat());
    assert!(bulk(&["--dry-run"]).err.contains("no longer open what is transferred: 1"));
    assert!(bulk(&["--dry-run", "--with-services"]).err.contains("will go along"));
    assert_eq!(node.resolve(NOBODY, &both)["service"]["provider"], "NMIC");

    assert!(bulk(&["--with-services"]).err.contains("gone along: 1"));
    assert_eq!(node.resolve(NOBODY, &both)["service"]["provider"], "NCC");
    assert_eq!([product, &second].map(|it| office.relationship(user, it)), ["party"; 2]);
}
