//! A service from its application to its end.

use serde_json::{Value, json};

use super::{Office, PHONE, PURPOSE, day};
use crate::harness::{NOBODY, path_of};

#[test]
fn a_service_opens_its_product_until_it_is_revoked() {
    let mut office = Office::open();
    let (product, user, owner) = (office.product.clone(), office.user.clone(), office.owner.clone());
    let id = office.apply(&[&product], [-1, 30]).ok();
    assert_eq!(office.node.resolve(&user, &product)["stub"], true);
    assert!(office.service(&owner, &["show", &id]).ok().contains(PURPOSE));
    let service = office.service(&owner, &["approve", &id]).ok();
    let (month, opaque) = service.strip_prefix("1.2.156.416.CMA.D3-S.").unwrap().split_once('.').unwrap();
    assert!([day(-1), day(0)].iter().any(|day| day[..7].replace('-', "") == month) && opaque.len() == 11, "{service}");
    assert_eq!(office.service(&owner, &["approve", &id]).ok(), service, "a retry mints nothing");

    office.node.restart();
    let node = &office.node;
    for _warm in 0..2 {
        assert_eq!(node.resolve(&user, &product)["metadata"]["contact"][0]["phone"][0], PHONE);
        assert_eq!(node.resolve(&user, &service)["service"]["purpose"], PURPOSE);
    }
    assert_eq!(office.relationship(&office.stranger, &product), "member");
    for token in [NOBODY, &office.stranger] {
        let seen = node.resolve(token, &service)["service"].clone();
        let (from, until) = (&seen["from"], &seen["until"]);
        assert_eq!(
            seen,
            json!({"status": "in-force", "provider": "NMIC", "from": from, "until": until, "products": [product]})
        );
        for path in [format!("/{service}?info"), format!("/{service}?rinf"), format!("{}/history", path_of(&service))] {
            let answer = node.get(token, &path);
            assert!(
                answer.status == 200 && !answer.body.contains("AIRPORT") && !answer.body.contains(PURPOSE),
                "{answer:?}"
            );
        }
        assert!(!node.run(token, &["trace", &product]).ok().contains("D3-S"));
        assert!(!node.run(token, &["trace", &service]).ok().contains("AIRPORT"));
    }
    let [certificate, anchor] = office.papers(&service);
    let verify = |more: &[&str]| node.run(NOBODY, &[&["verify", &certificate, "--trust", &anchor], more].concat());
    assert!(verify(&["--online"]).ok().contains("CMA/AIRPORT"));
    let traced = node.run(&owner, &["trace", &product]).ok();
    assert!(
        traced.contains(&format!("└─ delivered by {service}  in-force")) && traced.ends_with("to CMA/AIRPORT"),
        "{traced}"
    );

    office.service(&user, &["revoke", &service, "--reason", "no"]).refused("only its provider, NMIC");
    office.service(&owner, &["revoke", &service, "--reason", "合同终止"]).ok();
    assert_eq!(node.resolve(&user, &product)["stub"], true);
    let gone = node.get(&user, &path_of(&service));
    assert_eq!(
        (gone.status, &gone.json()["service"]["status"], gone.body.contains(PURPOSE)),
        (410, &json!("revoked"), false)
    );
    assert_eq!(
        node.run(NOBODY, &["resolve", &service, "--at-version", "1", "--json"]).json()[0]["service"]["status"],
        "revoked"
    );
    let offline = verify(&[]);
    assert!(offline.status == 0 && offline.err.contains("Revocation was not checked"), "{offline:?}");
    verify(&["--online"]).refused("the service is revoked");
    verify(&["--server", &node.grpc.to_string()]).refused("the service is revoked");
    office.service(&owner, &["certificate", &service]).refused("is revoked");
    office.service(&owner, &["renew", &service, "--until", &day(90)]).refused("is revoked");
    office.node.restart();
    assert_eq!(office.relationship(&user, &product), "member");
}

#[test]
fn a_service_opens_nothing_outside_its_period_and_can_be_renewed() {
    let mut office = Office::open();
    let status = |office: &Office, service: &str| office.node.resolve(NOBODY, service)["service"]["status"].clone();
    let (past, future) = (office.approved([-9, -1]), office.approved([2, 9]));
    assert_eq!([status(&office, &past), status(&office, &future)], ["expired", "upcoming"]);
    for moid in [&office.product, &past, &future] {
        assert_eq!(office.relationship(&office.user, moid), "member");
    }
    office.service(&office.user, &["certificate", &past]).refused("while it is in force");

    office.node.restart();
    office
        .service(&office.owner, &["renew", &past, "--until", &day(-3)])
        .refused("to end it sooner, shorten or revoke it");
    office.service(&office.user, &["renew", &past, "--until", &day(5)]).refused("only its provider");
    office.service(&office.owner, &["renew", &past, "--until", &day(5)]).ok();
    assert_eq!(status(&office, &past), "in-force");
    let second = office.approved([-1, 5]);
    for (service, left) in [(&past, "party"), (&second, "member")] {
        assert_eq!(office.relationship(&office.user, &office.product), "party");
        office.service(&office.owner, &["revoke", service, "--reason", "done"]).ok();
        assert_eq!(office.relationship(&office.user, &office.product), left);
    }
}

#[test]
fn the_json_api_does_the_same() {
    let office = Office::open();
    let Office { node, owner, user, product, .. } = &office;
    let post = |token: &str, path: &str, body: Value| {
        node.request(token, "POST", path, &["Idempotency-Key: a"], &body.to_string())
    };
    let terms =
        |until| json!({"products": [product], "user": "AIRPORT", "purpose": PURPOSE, "from": day(-1), "until": until});
    assert_eq!(post(NOBODY, "/api/v1/services", terms(day(9))).status, 401);
    assert_eq!(post(user, "/api/v1/services", terms("soon".into())).status, 400);
    let body = terms(day(9));
    let applied = post(user, "/api/v1/services", body.clone());
    let case = applied.header("location");
    assert_eq!((applied.status, post(user, "/api/v1/services", body).header("location")), (201, case));
    assert_eq!(post(user, "/api/v1/services", terms(day(20))).status, 422, "the key is taken");
    assert_eq!(
        (node.get(owner, case).json()["status"].as_str(), node.get(&office.stranger, case).status),
        (Some("waiting"), 404)
    );

    let service = node.request(owner, "POST", &format!("{case}/approve"), &[], "").json()["moid"].clone();
    let record = path_of(service.as_str().unwrap());
    let file = json!({"name": "a.csv", "size": 1, "sha256": "0f".repeat(32)});
    assert_eq!(post(owner, &format!("{record}/deliver"), json!({"files": [file]})).status, 200);
    assert_eq!(post(owner, &format!("{record}/renew"), json!({"until": "2999-12-31"})).status, 200);
    let seen = node.get(user, &record).json()["service"].clone();
    assert_eq!((&seen["files"], &seen["until"]), (&json!([file]), &json!("2999-12-31")));
    let fetched =
        [user, &office.stranger, NOBODY].map(|token| node.get(token, &format!("{record}/certificate")).status);
    assert_eq!((fetched, node.get(NOBODY, "/api/v1/anchor").status), ([200, 403, 401], 200));
    assert_eq!(node.get(owner, &format!("{}/trace", path_of(product))).json()["links"][0]["source"], service);
    assert_eq!(post(owner, &format!("{case}/reject"), json!({"reason": "late"})).status, 409);
    assert_eq!(post(owner, &format!("{record}/revoke"), json!({"reason": "done"})).json()["status"], "revoked");

    let newer = office.approved([0, 1]);
    let first = node.get(owner, "/api/v1/services?page_size=1").json();
    let second = node.get(owner, &format!("/api/v1/services?page_size=1&before={}", first["next_before"])).json();
    assert_eq!([&first["services"][0]["moid"], &second["services"][0]["moid"]], [&json!(newer), &service]);
    assert_eq!(second["next_before"], Value::Null);
}
