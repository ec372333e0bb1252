//! Approval under the node's naming rule for the class of service.

use super::{Office, day};
use crate::harness::D3;

#[test]
fn a_service_code_follows_the_rule_and_tells_nothing_closed() {
    let office = Office::open();
    let set_rule = |segments: &str| {
        let rule = format!("format = 1\nclass = 'D3-S'\nsegments = [{segments}]");
        office.node.admin(&["naming", "add", &office.node.file("rule.toml", rule)]);
    };
    let approve = |product: &str| office.service(&office.owner, &["approve", &office.apply(&[product], [0, 9]).ok()]);
    let open = "{ zh = '类别', en = 'Kind', element = 'subject' }, { zh = '提供方', en = 'Provider', element = 'provider' }, \
                { zh = '年', en = 'Year', element = 'until', time = 4 }";
    set_rule(&format!("{open}, {{ zh = '用户', en = 'User', element = 'user' }}"));
    let public = office.register("A", &["--set", "subject=SURF"]);
    let internal = office.register("B", &["--set", "subject=RADAR", "--level", "internal"]);
    let (code, year) = (approve(&public).ok(), &day(9)[..4]);
    assert!(code.starts_with(&format!("{D3}-S.SURF.NMIC.{year}.")) && !code.contains("AIRPORT"), "{code}");
    office.node.admin(&["check", &code, "--node-rules"]);
    assert!(!approve(&internal).ok().contains("RADAR"));
    approve(&office.product).refused("the naming rule of D3-S needs it");

    set_rule(open);
    assert_eq!(approve(&public).ok(), format!("{D3}-S.SURF.NMIC.{year}"));
    approve(&public).refused("must add a minted segment");
    assert_eq!(office.service(&office.owner, &["list", "--status", "waiting", "--json"]).json().len(), 2);
}
