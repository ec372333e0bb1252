//! Identifiers that lead nowhere: the slips that are recognised, and what their pages must not tell.

use super::{Catalogue, between, shows, under_d3, visit};
use crate::harness::{Answer, D3, NOBODY, Node};

/// A minted segment in which digits and letters take turns, as they nearly always do.
pub(crate) fn minted_with_a_zero() -> String {
    let is_fit = |it: &String| it.contains('0') && it.as_bytes().windows(2).filter(|it| is_turn(it)).count() > 5;
    std::iter::repeat_with(moid_proto::mint_segment).find(is_fit).unwrap()
}

fn is_turn(pair: &[u8]) -> bool {
    pair[0].is_ascii_digit() != pair[1].is_ascii_digit()
}

/// The page that the front page's box leads to.
fn paste(node: &Node, token: &str, text: &str) -> Answer {
    let typed: String = text.bytes().map(|byte| format!("%{byte:02X}")).collect();
    let answer = visit(node, token, &format!("/?q={typed}"));
    if answer.status == 303 { visit(node, token, answer.header("location")) } else { answer }
}

fn suggested(page: &Answer) -> Vec<String> {
    let card = between(&page.body, "id=\"suggestions\"", "</section>").concat();
    between(&card, "href=\"/", "\"").iter().map(|link| link.replace("?info", "")).collect()
}

#[test]
fn a_slip_is_named_and_the_record_that_was_meant_is_offered() {
    let node = Node::start();
    let Catalogue { daily, .. } = Catalogue::on(&node);
    let segment = minted_with_a_zero();
    let minted = node.register(&format!("SURF.{segment}"), &[]);
    let turn = segment.as_bytes().windows(2).position(is_turn).unwrap();
    let mut swapped = segment.clone().into_bytes();
    swapped.swap(turn, turn + 1);
    let with = |typed: &str| minted.replace(&segment, typed);
    for (typed, meant, sign) in [
        (with(&segment.replace('0', "o")), &minted, "never has the letters O"),
        (with(&segment.replacen('0', "7", 1)), &minted, "check character"),
        (with(str::from_utf8(&swapped).unwrap()), &minted, ""),
        (with(&segment[1..]), &minted, ""),
        (daily.replace("156", "165"), &daily, "must start with 1.2.156.416"),
        (daily.replace("1.2.156", "l.2156"), &daily, "must start with"),
        ("cma.d3.surf.day".to_owned(), &daily, "must start with"),
        (daily.replace("CMA", "CNA"), &daily, "nearly that code"),
        (daily.replace("D3", "03"), &daily, ""),
        (daily.replace("SURF", "SRUF"), &daily, ""),
        (daily.replace("SURF", "SU RF"), &daily, "stray spaces"),
        (daily.replace(".SURF", "，SURF"), &daily, "stray spaces"),
        (daily.replace(".SURF", ". .SURF"), &daily, "stray spaces"),
        (format!("标识符：“{daily}”，见附件 A"), &daily, "stray spaces"),
        (format!("<https://moid.example.org/{daily}?info>"), &daily, "stray spaces"),
    ] {
        let page = paste(&node, NOBODY, &typed);
        assert_eq!(suggested(&page), [meant.as_str()], "{typed}");
        shows(&page, if page.status == 400 { 400 } else { 404 }, &["Probably mistyped", sign, "id=\"nearest\""]);
    }
    shows(&paste(&node, NOBODY, "１。２。１５６。４１６。ｃｍａ。Ｄ３。SURF。DAY"), 200, &["<h1>中国地面气温日值"]);
    assert_eq!(suggested(&paste(&node, NOBODY, "1.2.165.416.CMA.D3")), [format!("browse/{D3}")]);
    assert_eq!(suggested(&visit(&node, NOBODY, &format!("/browse/{D3}.SRUF"))), [format!("browse/{D3}.SURF")]);

    node.register("SURF.2023", &[]);
    let other_year = paste(&node, NOBODY, &under_d3("SURF.2024"));
    shows(&other_year, 404, &["<h1>Not found", "id=\"nearest\"", &format!("href=\"/browse/{D3}.SURF\"")]);
}

#[test]
fn an_arc_leads_to_its_records() {
    let node = Node::start();
    Catalogue::on(&node);
    let arc = under_d3("SURF");
    shows(&paste(&node, NOBODY, &arc.to_lowercase()), 200, &["中国地面气温日值", "中国地面逐小时观测"]);
    shows(&visit(&node, NOBODY, &format!("/{arc}")), 404, &["is an arc", &format!("href=\"/browse/{arc}\"")]);
    shows(&paste(&node, NOBODY, "1.2.156.416"), 200, &["This node"]);
}

#[test]
fn a_hidden_record_changes_no_page_of_a_miss() {
    let node = Node::start();
    let (stranger, segment) = (node.member("NCC"), minted_with_a_zero());
    node.register("OPEN", &[]);
    let hidden = [format!("CLOSED.{segment}"), format!("OPEN.{segment}"), "OPEN.DRAFT".to_owned()];
    let mut typed = Vec::from(["CLOSED", "CL0SED", "CLOSED.X", "OPEN.DARFT"].map(under_d3));
    for moid in hidden.iter().map(|own| under_d3(own)) {
        let slips =
            [moid.replace('0', "O"), moid.replacen('0', "7", 1), moid.replace("156", "165"), format!("{moid},")];
        typed.extend(slips.into_iter().chain([moid]));
    }
    let pages =
        |token: &str| Vec::from_iter(typed.iter().map(|it| paste(&node, token, it)).map(|it| (it.status, it.body)));
    let before = [NOBODY, &stranger].map(pages);
    for (own, option) in hidden.iter().zip(["--level=secret", "--level=secret", "--reserve"]) {
        node.register(own, &[option]);
    }
    assert_eq!([NOBODY, &stranger].map(pages), before);
    assert_eq!(suggested(&paste(&node, &node.admin, &under_d3("OPEN.DARFT"))), [under_d3("OPEN.DRAFT")]);
}

#[test]
fn a_service_code_is_respelt_for_anyone_and_guessed_only_for_its_parties() {
    let node = Node::start();
    let code = format!("{D3}-S.{}", minted_with_a_zero());
    node.admin(&["register", "--moid", &code]);
    assert_eq!(suggested(&paste(&node, NOBODY, &code.replace('0', "O"))), [code.as_str()]);
    let wrong = code.replacen('0', "7", 1);
    let page = paste(&node, NOBODY, &wrong);
    shows(&page, 404, &["Probably mistyped", "check character"]);
    assert!(suggested(&page).is_empty() && !page.body.contains(&format!("/browse/{D3}-S")));
    assert_eq!(suggested(&paste(&node, &node.admin, &wrong)), [code]);
}
