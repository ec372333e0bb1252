//! Periods that are probably mistyped, shortening them, and certificates before they begin.

use serde_json::json;

use super::{Office, day};
use crate::harness::NOBODY;

#[test]
fn a_period_until_9027_draws_a_warning_at_each_step_and_can_be_shortened() {
    let office = Office::open();
    let Office { node, owner, user, product, .. } = &office;
    let post = |token, path: &str, body: serde_json::Value| {
        node.request(token, "POST", &format!("/api/v1{path}"), &[], &body.to_string()).json()
    };
    let terms =
        json!({"products": [product], "user": "AIRPORT", "purpose": "p", "from": day(-9), "until": "9027-01-01"});
    let applied = post(user, "/services", terms);
    let approved = post(owner, &format!("/services/{}/approve", applied["application"]), json!({}));
    let service = approved["moid"].as_str().unwrap();
    let renewed = post(owner, &format!("/records/{service}/renew"), json!({"until": "9028-01-01"}));
    for answer in [&applied, &approved, &renewed] {
        assert_eq!(answer["notices"][0]["code"], "SERVICE_ENDS_LATE", "{answer}");
    }
    let ([certificate, anchor], gateway) = (office.papers(service), office.gateway());
    let shorten = |token, days| office.service(token, &["shorten", service, "--until", &day(days)]);
    shorten(user, 5).refused("NOT_PROVIDER");
    shorten(owner, -10).refused("SERVICE_PERIOD_REVERSED");
    assert_eq!(post(owner, &format!("/records/{service}/shorten"), json!({"until": day(5)}))["warnings"], json!([]));
    shorten(owner, 6).refused("SHORTENING_EXTENDS_SERVICE");
    let verify =
        |more: &[&str]| node.run(NOBODY, &[&["verify", &certificate, "--trust", &anchor, "--json"], more].concat());
    assert_eq!(verify(&["--online"]).json()[0]["shortened_until"], day(5));
    office.papers(service);
    assert_eq!(verify(&[]).json()[0]["until"], day(5));
    assert_eq!(office.check(&gateway, service, product), "yes");

    shorten(owner, -1).ok();
    assert_eq!(office.check(&gateway, service, product), "SERVICE_EXPIRED");
    assert_eq!(office.relationship(user, product), "member");
    assert_eq!(verify(&["--online"]).status, 1);
    office
        .service(&gateway, &["deliver", service, "--file", &node.file("a.csv", "1")])
        .refused("DELIVERY_OUTSIDE_PERIOD");
}

#[test]
fn the_user_has_its_certificate_before_the_start_and_nothing_else() {
    let office = Office::open();
    let (service, path) = (office.approved([3, 9]), |moid| format!("/certificate/{moid}"));
    let page =
        |token, path: &str| office.node.request(token, "GET", path, &["Accept: text/html", "Accept-Language: en"], "");
    assert!(page(&office.user, &path(&service)).body.contains(&format!("This service starts on {}", day(3))));
    assert!(page(&office.user, &format!("/{service}?info")).body.contains("id=\"certificate\""));
    assert_eq!(page(&office.stranger, &path(&service)).status, 403);
    assert_eq!(office.relationship(&office.user, &office.product), "member");
    let [certificate, anchor] = office.papers(&service);
    assert_eq!(office.node.run(NOBODY, &["verify", &certificate, "--trust", &anchor]).status, 1);
}
