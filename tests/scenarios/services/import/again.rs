//! The second import, and undoing an import.

use serde_json::json;

use super::{batch, code, outcomes};
use crate::harness::Ran;
use crate::services::{Office, PURPOSE, day};

impl Office {
    /// The outcome of the owner's import of one row.
    fn outcome(&self, row: &str, flags: &[&str]) -> String {
        outcomes(&self.import_rows(&self.owner, &[row], flags)).remove(0)
    }

    fn undo(&self, imported: &Ran) -> Ran {
        self.node.run(&self.owner, &["batch", "undo", &batch(imported), "--json"])
    }
}

#[test]
fn a_second_import_renews_revokes_and_corrects_but_undoes_nothing() {
    let office = Office::open();
    let (row, other) = (|until| office.row("A", [-9, until], ","), office.register("OTHER", &[]));
    assert_eq!(office.outcome(&row(9), &[]), "created");
    for changed in
        [row(9).replace("AIRPORT", "NCC"), row(9).replace(&office.product, &format!("{} {other}", office.product))]
    {
        assert_eq!(office.outcome(&changed, &[]), "SERVICE_TERM_FIXED");
    }
    assert_eq!(office.outcome(&row(900).replace(PURPOSE, "改正的用途"), &[]), "updated");
    assert_eq!(office.outcome(&row(20), &[]), "SERVICE_WOULD_SHORTEN");
    assert_eq!(office.shown("A")["purpose"], "改正的用途");
    assert_eq!(office.outcome(&row(20), &["--allow-shorter"]), "updated");

    office.service(&office.owner, &["renew", &code("A"), "--until", &day(40)]).ok();
    let stale = office.import_rows(&office.owner, &[&row(20)], &["--allow-shorter"]);
    assert!(outcomes(&stale) == ["unchanged"] && stale.err.contains("has been renewed on this node"), "{stale:?}");
    assert_eq!(office.shown("A")["until"], day(40));

    let ending = format!("服务编码,状态,终止原因\n{},已终止,合同终止\n", code("A"));
    assert_eq!(outcomes(&office.import(&office.owner, &ending, &[])), ["updated"]);
    assert_eq!(office.outcome(&office.row("A", [-9, 99], "有效,"), &[]), "skipped");
    let last = office.listed(&office.owner).remove(0);
    assert_eq!([&last["status"], &last["reason"], &last["until"]], ["revoked", "合同终止", &day(40)]);
    assert_eq!(office.relationship(&office.user, &office.product), "member");
}

#[test]
fn a_service_that_was_approved_here_keeps_its_words() {
    let office = Office::open();
    let approved = office.approved([-9, 9]);
    let row = |until| office.row("A", [-9, until], ",").replace(&code("A"), &approved);
    assert_eq!(office.outcome(&row(9).replace(PURPOSE, "别的用途"), &[]), "SERVICE_APPROVED_HERE");
    assert_eq!(office.outcome(&row(5), &["--allow-shorter"]), "SERVICE_APPROVED_HERE");
    assert_eq!(office.outcome(&row(20), &[]), "updated");
}

#[test]
fn an_undone_service_opens_nothing_and_its_code_can_be_imported_again() {
    let mut office = Office::open();
    let rows = ["WRONG", "RENEWED"].map(|own| office.row(own, [-9, 9], ","));
    let for_other = rows[1].replace("AIRPORT", "NMIC");
    let imported = office.import_rows(&office.owner, &[&rows[0], &for_other], &[]);
    office.service(&office.owner, &["renew", &code("RENEWED"), "--until", &day(40)]).ok();
    assert_eq!(outcomes(&office.undo(&imported)), ["EDITED_SINCE_BATCH", "updated"]);
    assert_eq!(office.relationship(&office.user, &office.product), "member");
    assert_eq!(office.listed(&office.owner).len(), 1);

    let right = rows[0].replace("AIRPORT", "NCC").replace(PURPOSE, "purposezzmark");
    assert_eq!(office.outcome(&right, &[]), "created");
    for _ in 0..2 {
        assert_eq!(office.relationship(&office.stranger, &office.product), "party");
        assert_eq!(office.relationship(&office.user, &office.product), "member");
        assert_eq!((office.listed(&office.owner).len(), office.listed(&office.user).len()), (2, 0));
        let history = office.node.run(&office.stranger, &["history", &code("WRONG"), "--json"]).ok();
        assert!(history.contains("purposezzmark") && !history.contains("AIRPORT"), "{history}");
        office.node.restart();
    }
}

#[test]
fn a_service_of_an_arc_delivers_its_parts_and_then_cannot_be_undone() {
    let office = Office::open();
    let part = office.register("HOURLY.H01", &["--level", "internal"]);
    let row = office.row("A", [-9, 9], ",").replace(&office.product, part.trim_end_matches(".H01"));
    assert_eq!(office.outcome(&row, &[]), "SERVICE_ROW_NAMES_ARC");
    let imported = office.import(&office.owner, &format!("{},涵盖组成部分\n{row},是\n", super::HEADINGS), &[]);
    assert_eq!(office.relationship(&office.user, &part), "party");
    let file = office.node.file("h01.csv", "58321,3.2");
    office.service(&office.owner, &["deliver", &code("A"), "--file", &file, "--product", &part]).ok();
    assert_eq!(outcomes(&office.undo(&imported)), ["SERVICE_HAS_DELIVERIES"]);
}

#[test]
fn undoing_takes_back_a_renewal_and_an_upgrade_but_no_revocation() {
    let office = Office::open();
    let Office { node, owner, user, product, .. } = &office;
    let plain = node.run(owner, &["register", "--moid", &code("PLAIN"), "--title", "旧记录"]).ok();
    let import = |own, until, end| office.import_rows(owner, &[&office.row(own, [-9, until], end)], &[]);
    let upgraded = import("PLAIN", -1, ",");
    let renewed = import("PLAIN", 9, ",");
    assert_eq!(office.relationship(user, product), "party");
    assert_eq!(outcomes(&office.undo(&renewed)), ["updated"]);
    assert_eq!(
        (office.relationship(user, product), &office.shown("PLAIN")["status"]),
        ("member".into(), &json!("expired"))
    );

    let undone = office.undo(&upgraded);
    let record = node.resolve(owner, &plain);
    assert!(record["service"].is_null() && record["state"] == "active" && office.listed(owner).is_empty(), "{record}");
    assert_eq!(outcomes(&office.undo(&undone)), ["updated"]);
    assert_eq!(office.listed(owner)[0]["status"], "expired");

    assert_eq!(outcomes(&office.undo(&import("PLAIN", -1, "已撤销,"))), ["SERVICE_STAYS_REVOKED"]);
}
