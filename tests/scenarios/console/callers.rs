//! Making and taking back grants, and adding, renaming, merging and retiring organisations.

use super::{Browser, MARKUP, field, keeps_text, shows};
use crate::federation::root;
use crate::harness::{D3, Node};
use crate::services::Office;

const GRANTS: &str = "/console/grants";
const ORGANISATIONS: &str = "/console/organisations";
const CONFIRMED: [(&str, &str); 1] = [("confirmed", "yes")];

#[test]
fn just_one_of_two_grants_goes_and_what_remains_is_said() {
    let office = Office::open();
    let (node, product) = (&office.node, office.product.as_str());
    let [administrator, owner] = [&node.admin, &office.owner].map(|token| Browser::of(node, token));
    let grant_both =
        || [&node.admin, &office.owner].map(|it| node.run(it, &["grant", product, "--org", "AIRPORT"]).ok());
    let revoke = |browser: &Browser, grantor| {
        browser.post(GRANTS, &[("do", "revoke"), ("arc", product), ("organisation", "AIRPORT"), ("grantor", grantor)])
    };
    let grantors = || {
        node.run(&node.admin, &["grants", "--json"])
            .json()
            .iter()
            .map(|it| it["grantor"].to_string())
            .collect::<Vec<_>>()
    };

    grant_both();
    let asked = revoke(&administrator, "*");
    let remains = format!("still has the grant of {product} for the records of NMIC");
    shows(&asked, 200, &remains);
    assert_eq!(grantors().len(), 2);
    shows(&administrator.follow(&administrator.submit(GRANTS, &asked, &CONFIRMED)), 200, &remains);
    assert_eq!(grantors(), ["\"NMIC\""]);
    shows(&revoke(&administrator, "*"), 404, "GRANT_OF_GRANTOR_NOT_FOUND");

    grant_both();
    office.approved([0, 9]);
    shows(&revoke(&owner, "*"), 403, "administrator");
    let done = owner.follow(&owner.submit(GRANTS, &revoke(&owner, "NMIC"), &CONFIRMED));
    for words in ["Took back one grant", "only a security administrator", "through services in force: 1"] {
        shows(&done, 200, words);
    }
    assert_eq!(grantors(), ["null"]);

    // At the command line too, and an arc above counts.
    grant_both();
    node.run(&office.owner, &["grant", D3, "--org", "AIRPORT"]).ok();
    let revoked = node.run(&node.admin, &["revoke", product, "--org", "AIRPORT", "--grantor", "NMIC"]);
    assert!(revoked.err.contains(&format!("grant of {D3} for the records of NMIC")), "{revoked:?}");
    node.admin(&["revoke", product, "--org", "AIRPORT", "--node-wide"]);
    assert_eq!(grantors(), ["\"NMIC\""]);

    // Whoever has no record there learns nothing of others' grants and services.
    node.admin(&["grant", D3, "--org", "AIRPORT"]);
    node.run(&office.stranger, &["grant", D3, "--org", "AIRPORT"]).ok();
    assert_eq!(node.run(&office.stranger, &["revoke", D3, "--org", "AIRPORT"]).err, "");
}

#[tokio::test]
async fn a_doubtful_grant_is_questioned_and_a_program_gets_a_code() {
    let office = Office::at(root());
    let (node, _province) = (&office.node, office.node.province("CMA-AH"));
    node.register("HIDDEN.A", &["--level", "secret"]);
    let (browser, client) = (Browser::of(node, &office.owner), node.client(&office.owner).await);
    let grant = |arc: &str, to: &str| browser.post(GRANTS, &[("do", "grant"), ("arc", arc), ("organisation", to)]);
    let [mistyped, hidden] = ["FCTS", "HIDDEN"].map(|own| format!("{D3}.{own}"));
    for (arc, to, code, words) in [
        (&mistyped, "NCC", "GRANT_COVERS_NOTHING", "check the spelling"),
        (&hidden, "NCC", "GRANT_COVERS_NOTHING", "check the spelling"),
        (&office.product, "CMA-AH/NCC", "GRANT_TO_OTHER_NODE", "cannot check"),
        (&office.product, "CMA-HA/NCC", "GRANT_TO_UNKNOWN_NODE", "knows of no node"),
    ] {
        let (before, asked) = (client.grants().await.unwrap().len(), grant(arc, to));
        shows(&asked, 200, words);
        assert_eq!(client.grants().await.unwrap().len(), before);
        shows(&browser.follow(&browser.submit(GRANTS, &asked, &CONFIRMED)), 200, &format!("Granted {arc}"));
        let request = moid_client::v1::GrantRequest { arc: arc.clone(), organisation: to.into(), grantor: None };
        let notices = client.add_grant(request).await.unwrap().notices;
        assert_eq!(notices.iter().map(|it| it.code.as_str()).collect::<Vec<_>>(), [code]);
    }
    let refused = grant(&office.product, "NOONE");
    assert_eq!((refused.status, field(&refused, "organisation").as_str()), (422, "NOONE"));
    assert_eq!(grant(&office.product, "NCC").status, 303);
    let reader = Browser::of(node, &node.admin(&["token", "create", "--org", "NMIC"])).get(GRANTS).body;
    assert!(reader.contains(&mistyped) && !reader.contains("Take back") && !reader.contains("Make a grant"));
}

#[test]
fn an_organisation_is_added_once_and_renamed_merged_or_retired_on_purpose() {
    let node = Node::start();
    let ([old, heir, idle], browser) =
        (["OLD", "HEIR", "IDLE"].map(|it| node.member(it)), Browser::of(&node, &node.admin));
    let refused = browser.post(ORGANISATIONS, &[("code", "old"), ("name", MARKUP)]);
    shows(&refused, 409, "Test unit OLD");
    assert_eq!(field(&refused, "name"), MARKUP);
    shows(&browser.get(&format!("{ORGANISATIONS}?code=OLD")), 200, "on every certificate");
    let renamed = browser.follow(&browser.post(ORGANISATIONS, &[("do", "rename"), ("code", "OLD"), ("name", MARKUP)]));
    shows(&renamed, 200, "from “Test unit OLD”");
    keeps_text(&renamed);
    assert_eq!(browser.post(ORGANISATIONS, &[("do", "rename"), ("code", "NEW"), ("name", "x")]).status, 422);

    let moid = node.run(&old, &["register", "--under", D3]).ok();
    shows(&browser.post(ORGANISATIONS, &[("do", "retire"), ("code", "OLD")]), 409, "transfer the records");
    let plan = || browser.post(ORGANISATIONS, &[("do", "merge"), ("code", "OLD"), ("into", "HEIR")]);
    let harmless = plan();
    keeps_text(&harmless);
    // What was confirmed does not cover a grant that was made since.
    node.run(&heir, &["grant", D3, "--org", "IDLE"]).ok();
    shows(&browser.submit(ORGANISATIONS, &harmless, &CONFIRMED), 409, "MERGE_OPENS_MORE");
    shows(&plan(), 200, "then also covers the records of OLD there (1)");
    assert_eq!(node.resolve(&heir, &moid)["owner"], "OLD");
    shows(&browser.follow(&browser.submit(ORGANISATIONS, &plan(), &CONFIRMED)), 200, "into Test unit HEIR");
    assert_eq!(node.resolve(&heir, &moid)["owner"], "HEIR");

    let plan = browser.post(ORGANISATIONS, &[("do", "retire"), ("code", "IDLE")]);
    shows(&plan, 200, "stop working at once");
    shows(&browser.follow(&browser.submit(ORGANISATIONS, &plan, &CONFIRMED)), 200, "Retired Test unit IDLE");
    node.run(&idle, &["org", "list"]).refused("retired");
    shows(&browser.post(ORGANISATIONS, &[("code", "IDLE"), ("name", "x")]), 409, "ORGANISATION_CODE_USED");
    let member = Browser::of(&node, &heir);
    assert!(
        member.get(&format!("{ORGANISATIONS}?code=HEIR")).status == 403
            && !member.get(ORGANISATIONS).body.contains("?code=")
    );
}
