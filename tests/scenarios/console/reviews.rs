//! Reviewing in the console.

use super::{Browser, MARKUP, keeps_text, shows};
use crate::harness::D3;
use crate::reviews::Reviewed;

const REVIEWS: &str = "/console/reviews";

#[test]
fn ticked_records_are_decided_each_by_itself_and_the_rest_all_at_once() {
    let office = Reviewed::open();
    let [reviewer, clerk] = [&office.node.admin, &office.clerk].map(|it| Browser::of(&office.node, it));
    let moids: Vec<String> =
        ["A", "B", "C", "D", "E"].iter().map(|own| office.register(own, &["--title", MARKUP])).collect();
    let picks: Vec<String> = moids.iter().map(|moid| format!("1 {moid}")).collect();
    keeps_text(&reviewer.get(REVIEWS));
    assert_eq!([&reviewer, &clerk].map(|it| it.get(REVIEWS).body.matches("name=\"pick\"").count()), [5, 0]);
    assert!(!Browser::of(&office.node, &office.node.member("NCC")).get(REVIEWS).body.contains(&moids[0]));
    shows(&reviewer.post(REVIEWS, &[("do", "approve")]), 422, "at least one");

    office.write(&["update", &moids[1], "--title=另一回事"]).ok();
    let page = reviewer.follow(&reviewer.post(REVIEWS, &[("do", "approve"), ("pick", &picks[0]), ("pick", &picks[1])]));
    shows(&page, 200, "now in effect: 1 record.");
    shows(&page, 200, "is at version 2, not 1");
    shows(&reviewer.post(REVIEWS, &[("do", "send-back"), ("pick", &picks[2])]), 422, "\" checked>");
    reviewer.follow(&reviewer.post(REVIEWS, &[("do", "send-back"), ("pick", &picks[2]), ("reason", "缺少摘要")]));
    shows(&clerk.get(&format!("{REVIEWS}?status=sent-back")), 200, "缺少摘要");

    let asked = reviewer.submit(REVIEWS, &reviewer.get(REVIEWS), &[("do", "approve-all")]);
    let late = office.register("F", &[]);
    shows(&reviewer.follow(&reviewer.submit(REVIEWS, &asked, &[("confirmed", "yes")])), 200, "3 records");
    let known: Vec<bool> = moids.iter().chain([&late]).map(|moid| office.is_known(moid)).collect();
    assert_eq!(known, [true, true, false, true, true, false]);
}

#[test]
fn only_the_system_administrator_is_offered_the_rules_and_is_asked_before_lifting_one() {
    let (office, path) = (Reviewed::open(), "/console/review-rules");
    let [administrator, clerk] = [&office.node.admin, &office.clerk].map(|it| Browser::of(&office.node, it));
    assert!(clerk.get(path).body.contains(D3) && !clerk.get(path).body.contains("name=\"do\""));
    assert_eq!(clerk.post(path, &[("do", "lift"), ("arc", D3), ("confirmed", "yes")]).status, 403);
    let asked = administrator.post(path, &[("do", "lift"), ("arc", D3)]);
    assert!(!office.is_known(&office.register("A", &[])));
    shows(&administrator.follow(&administrator.submit(path, &asked, &[("confirmed", "yes")])), 200, "was lifted");
    assert!(office.is_known(&office.register("B", &[])));
    let mistyped = administrator.post(path, &[("do", "require"), ("arc", &format!("{D3}.SRUF"))]);
    shows(&administrator.follow(&mistyped), 200, "may be mistyped");
}
