//! Erasing in the console.

use super::{Browser, MARKUP, keeps_text, shows};
use crate::erasure::MARKER;
use crate::harness::{D3, Node};

const ERASURES: &str = "/console/erasures";

#[test]
fn a_security_administrator_erases_after_a_plan_that_names_no_hidden_record() {
    let node = Node::start();
    let owner = node.member("NMIC");
    let register = |own: &str, level: &str| {
        let contact = format!("contact.address=不可引用的 {MARKER}");
        let (moid, title) = (format!("{D3}.{own}"), format!("{own}的 {MARKER}"));
        node.run(&owner, &["register", "--moid", &moid, "--level", level, "--title", &title, "--set", &contact]).ok()
    };
    let (public, secret) = (register("OPEN", "public"), register("HIDDEN", "secret"));
    let [keeper, auditor, system] =
        [("甲", "security-administrator"), ("乙", "auditor"), ("丙", "system-administrator")]
            .map(|(name, role)| Browser::person(&node, name, &["--role", role]));
    let uploader = Browser::of(&node, &owner);
    let uploaded = uploader.upload(D3, "a.csv", format!("title\n{MARKER}\n"));
    uploader.follow(&uploaded);

    let asked = [("values", MARKER), ("reason", MARKUP)];
    for refused in [&auditor, &system] {
        assert_eq!(refused.post(ERASURES, &[&asked[..], &[("confirmed", "yes")]].concat()).status, 403);
    }
    let hidden = keeper.post(ERASURES, &[&asked[..], &[("moid", secret.as_str())]].concat());
    shows(&hidden, 404, MARKER);
    shows(&keeper.post(ERASURES, &[("values", "nobody at all"), ("reason", "1")]), 200, "Nothing to erase");
    let plan = keeper.post(ERASURES, &asked);
    shows(&plan, 200, &public);
    shows(&plan, 200, "OPEN的");
    auditor.get(&format!("/console/audit?q={MARKER}"));
    assert!(!plan.body.contains(&secret) && !plan.body.contains("不可引用"), "{plan:?}");
    assert!(node.admin(&["resolve", &secret]).contains(MARKER));

    let late = register("LATE", "public");
    let plan = keeper.submit(ERASURES, &plan, &[("confirmed", "yes")]);
    shows(&plan, 200, "since the plan was made");
    shows(&plan, 200, &late);
    let done = keeper.follow(&keeper.submit(ERASURES, &plan, &[("confirmed", "yes")]));
    shows(&done, 200, "Entries of the log changed: 3.");
    keeps_text(&done);
    assert!(!node.admin(&["resolve", &public, &secret]).contains(MARKER));
    assert_eq!(uploader.get(uploaded.header("location")).status, 404);
    let trail = auditor.get("/console/audit");
    shows(&trail, 200, "Erased personal details");
    keeps_text(&trail);
    shows(&auditor.get("/console/security"), 200, "Searched for something to erase");
    node.await_erasure_at("CMA");
    shows(&auditor.get(ERASURES), 200, "CMA has erased it from its files.");
    node.assert_no_file_has(MARKER);
}
