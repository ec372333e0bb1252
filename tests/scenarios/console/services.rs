//! The console asks before it accepts what is probably a mistake, and offers only what is allowed.

use super::{Answer, Browser, MARKUP, between, field, keeps_text, shows};
use crate::harness::{D3, eventually};
use crate::services::{Office, day};

const NEW: &str = "/console/services/new";

/// The value of the tick that a question asks for.
fn tick(page: &Answer) -> &str {
    between(&page.body, "name=\"confirmed\" value=\"", "\"")
}

#[test]
fn a_tick_confirms_only_the_doubt_that_it_was_shown_with() {
    let office = Office::open();
    let [user, owner] = [&office.user, &office.owner].map(|it| Browser::of(&office.node, it));
    let blank = user.get(&format!("{NEW}?product={}", office.product));
    let asked = user.submit(NEW, &blank, &[("purpose", MARKUP), ("last_day", "9027-01-01")]);
    shows(&asked, 200, "more than 10 years from now");
    keeps_text(&asked);
    shows(
        &user.submit(NEW, &asked, &[("confirmed", tick(&asked)), ("last_day", "9028-01-01")]),
        200,
        "9028-01-01, is more",
    );
    assert_eq!(office.service(&office.user, &["list", "--json"]).ok(), "");
    let applied = user.submit(NEW, &asked, &[("confirmed", tick(&asked))]);
    let path = applied.header("location").trim_end_matches("?done=1");

    for (fields, doubt, done) in [
        (&[("do", "approve")][..], "more than 10 years", "was approved"),
        (&[("do", "renew"), ("last_day", "9999-01-01")], "more than 10 years", "renewed until 9999-01-01"),
        (&[("do", "shorten"), ("last_day", "2999-01-01")], "more than 10 years", "to end on 2999-01-01"),
        (&[("do", "revoke"), ("reason", "AIRPORT欠费"), ("note", MARKUP)], "belongs in the closed note", "is revoked"),
    ] {
        let asked = owner.post(path, fields);
        shows(&asked, 200, doubt);
        shows(&owner.follow(&owner.post(path, &[fields, &[("confirmed", tick(&asked))]].concat())), 200, done);
    }
    assert_eq!(field(&owner.get(path), "note"), MARKUP);
    assert!(!user.get(path).body.contains("Note (closed)"));
}

#[test]
fn products_are_found_by_name_as_far_as_the_visitor_may_know_them() {
    let office = Office::open();
    let open = office.register("A", &["--title", &format!("rainfall {MARKUP}")]);
    let secret = office.register("B", &["--title=rainfall", "--level=secret"]);
    let user = Browser::of(&office.node, &office.user);
    let find = || user.submit(NEW, &user.get(NEW), &[("do", "find"), ("q", "rainfall"), ("purpose", "kept")]);
    eventually("the index has it", || find().body.contains(&open));
    keeps_text(&find());
    assert!(!find().body.contains(&secret) && field(&find(), "purpose") == "kept");
    let chosen = |moid: &str| {
        between(&user.get(&format!("{NEW}?product={moid}")).body, "id=\"chosen\"", "</ul>").replace(moid, "")
    };
    assert_eq!(chosen(&secret), chosen(&format!("{D3}.NEVER")));
}

#[test]
fn a_reader_is_offered_no_decision_and_no_gateway() {
    let office = Office::open();
    let reader = office.node.admin(&["token", "create", "--org=NMIC"]);
    let [reader, owner] = [&reader, &office.owner].map(|it| Browser::of(&office.node, it));
    let [waiting, approved] = [(); 2].map(|()| office.apply(&[&office.product], [0, 9]).ok());
    office.service(&office.owner, &["approve", &approved]).ok();
    office.gateway();
    for path in [format!("services/{waiting}"), format!("services/{approved}"), "gateways".to_owned()] {
        let offers = [&owner, &reader].map(|it| it.get(&format!("/console/{path}")).body.contains("name=\"do\""));
        assert_eq!(offers, [true, false], "{path}");
    }
    let shortened = owner.post(&format!("/console/services/{approved}"), &[("do", "shorten"), ("last_day", &day(3))]);
    shows(&owner.follow(&shortened), 200, "data-action=\"shortened\"");
}

#[test]
fn a_gateway_for_an_empty_arc_or_an_unknown_node_is_questioned() {
    let office = Office::open();
    let owner = Browser::of(&office.node, &office.owner);
    for (organisation, arc, doubt) in
        [("NCC", format!("{D3}.FCTS"), "may be mistyped"), ("CMA-XX/GATE", D3.to_owned(), "does not know")]
    {
        let fields = [("do", "add"), ("organisation", organisation), ("arc", &arc)];
        let asked = owner.post("/console/gateways", &fields);
        shows(&asked, 200, doubt);
        assert!(!office.node.run(&office.owner, &["gateway", "list", "--json"]).ok().contains(organisation));
        let added = owner.post("/console/gateways", &[&fields[..], &[("confirmed", tick(&asked))]].concat());
        shows(&owner.follow(&added), 200, "is now a gateway");
    }
}
