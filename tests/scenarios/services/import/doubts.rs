//! Rows that would store half a service, undo a correction, or show a customer to the wrong organisation.

use super::{batch, code, outcomes};
use crate::services::{Office, PURPOSE, day};

#[test]
fn a_service_whose_rows_disagree_is_not_stored_in_part() {
    let office = Office::open();
    let second = office.row("A", [-9, 9], ",").replace(&office.product, &office.register("WIND", &[]));
    let rows = [
        office.row("A", [-9, 9], ","),
        second.replace(PURPOSE, "别的用途"),
        office.row("B", [-9, 9], "有效,"),
        office.row("B", [-9, 9], "已撤销,违约"),
        office.row("C", [-9, 9], ",违规转卖"),
    ];
    let ran = office.import_rows(&office.owner, &rows.each_ref().map(String::as_str), &[]);
    let pair = ["SERVICE_ROWS_DISAGREE", "MOID_REPEATED"];
    assert_eq!(outcomes(&ran), [&pair[..], &pair, &["SERVICE_REASON_WITHOUT_STATUS"]].concat());
    assert_eq!(outcomes(&office.import_rows(&office.owner, &[&rows[0], &second], &[])), ["created", "skipped"]);
}

#[test]
fn an_old_file_undoes_no_correction_and_no_row_opens_a_product_that_has_changed_hands() {
    let office = Office::open();
    let (old, corrected) = (office.row("A", [-9, 99], ","), office.row("A", [-9, 9], ",").replace(PURPOSE, "更正"));
    let import = |row: &str| office.import_rows(&office.owner, &[row], &["--allow-shorter"]);
    import(&old).ok();
    let correction = batch(&import(&corrected));
    assert_eq!(import(&old).json()[0]["warnings"].as_array().unwrap().len(), 2);
    assert_eq!([&office.shown("A")["until"], &office.shown("A")["purpose"]], [&day(9), "更正"]);
    office.node.run(&office.owner, &["batch", "undo", &correction]).ok();
    assert_eq!(outcomes(&import(&corrected)), ["updated"]);

    office.node.run(&office.owner, &["transfer", &office.product, "--org", "NCC"]).ok();
    let sooner = format!("moid,from\n{},{}\n", code("A"), day(-10));
    assert_eq!(outcomes(&office.import(&office.node.admin, &sooner, &[])), ["updated"]);
    assert_eq!(office.relationship(&office.user, &office.product), "member");
}

#[test]
fn a_customer_is_in_no_list_or_history_of_those_who_may_not_know_it() {
    let office = Office::open();
    let Office { node, owner, user, stranger, .. } = &office;
    let secret = format!("{},applicant,level\n{},NCC,secret\n", super::HEADINGS, office.row("S", [-9, 9], ","));
    office.import(owner, &secret, &[]).ok();
    assert_eq!([owner, user, stranger].map(|token| office.listed(token).len()), [1, 0, 0]);

    let undone = batch(&office.import_rows(owner, &[&office.row("X", [-9, 9], ",")], &[]));
    node.run(owner, &["batch", "undo", &undone]).ok();
    let theirs = node.run(stranger, &["register", "--under", crate::harness::D3]).ok();
    let again = office.row("X", [-9, 9], ",").replace(&office.product, &theirs).replace(PURPOSE, "别的用途");
    office.import_rows(&node.admin, &[&again], &[]).ok();
    let knows = |token: &str| node.run(token, &["history", &code("X"), "--json"]).ok().contains(PURPOSE);
    assert_eq!([knows(&node.admin), knows(stranger)], [true, false]);

    node.run(stranger, &["register", "--moid", &code("SQUAT")]).ok();
    node.admin(&["register", "--moid", &code("OLD"), "--set", "contributor=示例机场"]);
    let ran =
        office.import_rows(&node.admin, &[&office.row("SQUAT", [-9, 9], ","), &office.row("OLD", [-9, 9], ",")], &[]);
    assert_eq!(outcomes(&ran), ["SERVICE_NEEDS_PROVIDER", "updated"]);
    assert!(ran.out.contains("such as contributor"), "{ran:?}");
}
