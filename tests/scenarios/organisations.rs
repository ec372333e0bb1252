//! Merging and retiring organisations, and which of them a caller may know of.

use nix::sys::signal::Signal;
use serde_json::Value;

use crate::archives::Archive;
use crate::federation::root;
use crate::harness::{D3, NOBODY, Node, Ran, eventually};
use crate::services::{Office, apply, day};

fn column(lines: &[Value], key: &str) -> Vec<String> {
    lines.iter().map(|line| line[key].as_str().unwrap_or_default().to_owned()).collect()
}

fn org(node: &Node, arguments: &[&str]) -> Ran {
    node.run(&node.admin, &[&["org"], arguments].concat())
}

#[test]
fn a_merger_moves_a_providers_records_services_grants_gateways_and_tokens() {
    let mut office = Office::open();
    let (service, gateway, heir) = (office.approved([0, 9]), office.gateway(), office.node.member("HEIR"));
    let secret = office.register("SECRET", &["--level", "secret"]);
    office.node.run(&office.owner, &["grant", &secret, "--org", "NCC"]).ok();
    let [certificate, anchor] = office.papers(&service);

    let before = office.node.status()["position"].clone();
    let plan = org(&office.node, &["merge", "NMIC", "--into", "HEIR", "--dry-run", "--json"]).json().remove(0);
    let held = ["records", "services_provided", "grants_given", "gateways_given", "tokens"];
    assert_eq!(held.map(|key| plan["holdings"][key].as_u64().unwrap()), [2, 1, 1, 1, 1]);
    office.node.run(&office.owner, &["org", "merge", "NMIC", "--into", "HEIR"]).refused("administrator");
    assert_eq!(office.node.status()["position"], before);
    assert!(org(&office.node, &["merge", "NMIC", "--into", "HEIR"]).ok().contains("HEIR becomes the owner"));

    // From a snapshot, and from the log alone.
    for start in 0..3 {
        let node = &office.node;
        for token in [&heir, &office.owner] {
            let record = node.resolve(token, &secret);
            assert_eq!([&record["owner"], &record["relationship"]], ["HEIR", "owner"]);
        }
        assert_eq!(node.resolve(NOBODY, &service)["service"]["provider"], "HEIR");
        assert_eq!(office.relationship(&office.stranger, &secret), "party");
        assert_eq!(office.check(&gateway, &service, &office.product), "yes");
        assert_eq!(column(&node.run(&heir, &["grants", "--json"]).json(), "grantor"), ["HEIR"]);
        assert_eq!(column(&node.run(&office.owner, &["token", "list", "--json"]).json(), "org"), ["HEIR"]);
        assert_eq!(column(&org(node, &["list", "--former", "--json"]).json(), "merged_into"), ["HEIR"]);
        let verified = node.run(NOBODY, &["verify", &certificate, "--trust", &anchor, "--json"]).json().remove(0);
        assert_eq!(verified["provider"]["name"], "Test unit NMIC");
        org(node, &["add", "NMIC", "--name", "x"]).refused("ORGANISATION_CODE_USED");
        office.node.stop();
        if start == 1 {
            std::fs::remove_file(office.node.path("data/log/snapshot")).ok();
        }
        office.node.start_again();
    }
    office.service(&heir, &["renew", &service, "--until", &day(20)]).ok();
}

#[test]
fn a_merger_moves_a_customers_services_applications_grants_and_loans() {
    let archive = Archive::open();
    let file = archive.file(1, &[]);
    let office = Office::at(archive.node);
    let (node, service) = (&office.node, office.approved([0, 9]));
    let (waiting, heir, last) =
        (office.apply(&[&office.product], [1, 9]).ok(), node.member("HEIR"), node.member("LAST"));
    let granted = office.register("GRANTED", &["--level", "internal"]);
    node.run(&office.owner, &["grant", &granted, "--org", "AIRPORT"]).ok();
    node.run(&office.user, &["archive", "lend", &file.moid, "--borrower", "预报员"]).ok();
    assert_eq!(office.relationship(&heir, &office.product), "member");

    let told = org(node, &["merge", "AIRPORT", "--into", "HEIR"]).ok();
    assert!(told.contains("by grants (1), by services in force or yet to begin (1)"), "{told}");
    org(node, &["merge", "HEIR", "--into", "LAST"]).ok();
    for token in [&office.user, &heir, &last] {
        assert_eq!([&office.product, &granted, &service].map(|it| office.relationship(token, it)), ["party"; 3]);
        assert_eq!(column(&office.service(token, &["list", "--json"]).json(), "user"), ["LAST"; 2]);
        assert_eq!(column(&node.run(token, &["archive", "loans", "--json"]).json(), "applicant"), ["LAST"]);
    }
    office.service(&last, &["reject", &waiting, "--reason", "不再需要"]).ok();
    // Its programs may go on naming the old code.
    let again = office.service(&office.owner, &["approve", &office.apply(&[&office.product], [0, 3]).ok()]).ok();
    assert_eq!(node.resolve(&last, &again)["service"]["user"], "LAST");
    org(node, &["merge", "AIRPORT", "--into", "NCC"]).refused("already been merged into LAST");
}

#[test]
fn a_merger_opens_nothing_by_surprise() {
    let office = Office::open();
    let (node, heir) = (&office.node, office.node.member("HEIR"));
    org(node, &["add", "C840-101", "--name", "Abroad", "--foreign"]).ok();
    org(node, &["merge", "C840-101", "--into", "NMIC"]).refused("MERGE_ACROSS_BORDER");
    org(node, &["merge", "NMIC", "--into", "C840-101"]).refused("MERGE_ACROSS_BORDER");
    org(node, &["merge", "NMIC", "--into", "nmic"]).refused("MERGE_INTO_ITSELF");
    org(node, &["merge", "NMIC", "--into", "NOBODY"]).refused("UNKNOWN_ORGANISATION");
    org(node, &["merge", "CMA", "--into", "NMIC"]).refused("OWN_ORGANISATION_STAYS");

    node.run(&heir, &["register", "--moid", &format!("{D3}.FCST.HEIRS"), "--level", "internal"]).ok();
    node.run(&heir, &["register", "--under", D3, "--level", "internal", "--part-of", &office.product]).ok();
    node.run(&heir, &["grant", D3, "--org", "NCC"]).ok();
    office.gateway();
    let with_parts = office.apply(&[&office.product, "--with-parts"], [0, 9]).ok();
    office.service(&office.owner, &["approve", &with_parts]).ok();
    let refused = org(node, &["merge", "NMIC", "--into", "HEIR"]);
    for opening in ["to NCC, which HEIR made", "GATE, a gateway of NMIC", "services that NMIC provides"] {
        assert!(refused.err.contains(opening), "{refused:?}");
    }
    assert!(refused.err.contains("also open the records of HEIR there (2)"), "{refused:?}");
    refused.refused("MERGE_OPENS_MORE");
    assert_eq!(office.relationship(&office.stranger, &office.product), "member");
    org(node, &["merge", "NMIC", "--into", "HEIR", "--allow-wider"]).ok();
    assert_eq!(office.relationship(&office.stranger, &office.product), "party");
}

#[test]
fn two_offices_that_numbered_their_rows_alike_keep_their_own_records() {
    let node = Node::start();
    let import = |token: &str, title: &str| {
        node.run(token, &["import", &node.file("a.csv", format!("id,title\nA7,{title}\n")), "--under", D3]).ok()
    };
    let offices = [("NMIC", "地面气温"), ("NCC", "海洋盐度")].map(|(code, title)| (node.member(code), title));
    offices.iter().for_each(|(token, title)| assert!(import(token, title).contains("1 created")));
    org(&node, &["merge", "NMIC", "--into", "NCC"]).ok();
    offices.iter().for_each(|(token, title)| assert!(import(token, title).contains("1 unchanged")));
}

#[test]
fn a_merger_outlasts_a_crash_and_reaches_mirrors() {
    let root = root();
    let mut node = root.province("CMA-AH");
    let ([old, heir], prefix) = (["OLD", "HEIR"].map(|code| node.member(code)), "1.2.156.416.CMA-AH.D3");
    let rows: String = (0..3_000).map(|row| format!("{prefix}.R{row},站点{row}\n")).collect();
    node.run(&old, &["import", &node.file("a.csv", format!("MOID,title\n{rows}")), "--under", prefix]).ok();
    assert!(org(&node, &["merge", "OLD", "--into", "HEIR"]).ok().contains("other nodes"));
    node.signal(Signal::SIGKILL);
    node.start_again();
    let last = format!("{prefix}.R2999");
    assert_eq!(node.resolve(&heir, &last)["relationship"], "owner");
    eventually("the last record has its version", || node.resolve(NOBODY, &last)["owner"] == "HEIR");
    let records = node.run(NOBODY, &["list", prefix, "--json"]).json();
    assert!(records.len() == 3_000 && records.iter().all(|it| it["owner"] == "HEIR" && it["version"] == 2));
    let mirrored = |owner| root.get(NOBODY, &format!("/api/v1/search?owner=CMA-AH/{owner}")).json()["total"].clone();
    eventually("the root's mirror has them", || mirrored("HEIR") == 3_000);
    assert_eq!(mirrored("OLD"), 0);
}

#[test]
fn an_organisation_is_retired_once_nothing_depends_on_it() {
    let mut office = Office::open();
    let (service, waiting) = (office.approved([0, 9]), office.apply(&[&office.product], [1, 9]).ok());
    let node = &office.node;
    node.run(&office.owner, &["grant", D3, "--org", "AIRPORT"]).ok();
    org(node, &["retire", "CMA"]).refused("OWN_ORGANISATION_STAYS");
    org(node, &["retire", "NMIC"]).refused("still has records (1), services in force or yet to begin (1)");
    org(node, &["retire", "AIRPORT"]).refused("revoke the services");
    office.service(&office.owner, &["revoke", &service, "--reason", "合同终止"]).ok();
    let own = node.admin(&["token", "create", "--org", "NCC", "--admin"]);
    node.run(&own, &["org", "retire", "NCC"]).refused("CALLERS_ORGANISATION_STAYS");
    node.run(&office.owner, &["org", "retire", "AIRPORT"]).refused("administrator");
    org(node, &["retire", "AIRPORT", "--dry-run"]).ok();
    node.run(&office.user, &["resolve", &office.product]).ok();
    assert_eq!(org(node, &["retire", "AIRPORT", "--json"]).json()[0]["retired"], true);

    office.node.restart();
    let node = &office.node;
    node.run(&office.user, &["resolve", &office.product]).refused("ORGANISATION_RETIRED");
    for arguments in [
        &["token", "create", "--org", "AIRPORT"][..],
        &["grant", D3, "--org", "AIRPORT"],
        &["gateway", "add", "AIRPORT"],
        &["transfer", &office.product, "--org", "AIRPORT"],
        &["service", "approve", &waiting],
        &["org", "merge", "NCC", "--into", "AIRPORT"],
    ] {
        node.run(&node.admin, arguments).refused("ORGANISATION_RETIRED");
    }
    org(node, &["add", "AIRPORT", "--name", "另一单位"]).refused("ORGANISATION_CODE_USED");
    assert!(!org(node, &["list"]).ok().contains("AIRPORT") && node.admin(&["grants", "--json"]).is_empty());
    assert_eq!(node.resolve(&office.owner, &service)["service"]["user"], "AIRPORT");
}

#[test]
fn customers_learn_nothing_of_each_other() {
    let office = Office::open();
    let node = &office.node;
    org(node, &["add", "RIVAL", "--name", "rivalzzmark"]).ok();
    let reader = node.admin(&["token", "create", "--org", "AIRPORT"]);
    let listed = |token: &str| column(&node.run(token, &["org", "list", "--json"]).json(), "code");
    assert_eq!(listed(&reader), ["AIRPORT"]);
    office.approved([0, 9]);
    let for_rival = apply(node, &office.owner, "RIVAL", &[&office.product], [0, 9]).ok();
    office.service(&office.owner, &["approve", &for_rival]).ok();
    assert_eq!([listed(&reader), listed(&office.user)], [["AIRPORT", "NMIC"]; 2]);
    assert_eq!(listed(&office.owner), ["AIRPORT", "NMIC", "RIVAL"]);
    assert_eq!(listed(&node.admin).len(), 5);

    // A code that exists and one that does not are answered alike.
    let answers = ["RIVAL", "NOONE"].map(|code| {
        let applied = apply(node, &reader, code, &[&office.product], [0, 9]);
        let sheet = format!(
            "服务编码,用户代码,产品标识,开始日期,截止日期\n{D3}-S.X,{code},{},2020-01-01,2020-02-01\n",
            office.product
        );
        let others = [
            &["grant", D3, "--org", code][..],
            &["revoke", D3, "--org", code],
            &["gateway", "add", code],
            &["transfer", &office.product, "--org", code],
            &["bulk", D3, "--transfer", code],
            &["token", "create", "--org", code],
            &["org", "retire", code, "--dry-run"],
            &["org", "merge", code, "--into", "AIRPORT", "--dry-run"],
            &["service", "import", &node.file("a.csv", sheet), "--dry-run"],
        ];
        let errors = others.map(|arguments| node.run(&reader, arguments).err).join("\n");
        (applied.status, format!("{}{errors}", applied.err).replace(code, ""), applied.ok())
    });
    assert_eq!((answers[0].0, &answers[0].1), (answers[1].0, &answers[1].1));
    office.service(&office.owner, &["approve", &answers[1].2]).refused("UNKNOWN_ORGANISATION");
    let own = format!("/console/services/{}", answers[0].2);
    for path in [&own, "/console/services", "/console/services/new", "/console/organisations", "/search?owner=RIVAL"] {
        let page = node.get_as(&reader, path, "text/html");
        assert!(page.status == 200 && !page.body.contains("zzmark"), "{path}: {page:?}");
    }
    assert!(node.get(&reader, "/console/services?user=rivalzz").body.contains("data-total=\"0\""));
    assert!(node.get(&office.owner, &own).body.contains("rivalzzmark"));
}

#[test]
fn a_batch_is_undone_after_a_merger_but_gives_nothing_to_a_retired_organisation() {
    let node = Node::start();
    let [old, _, gone] = ["AH-OLD", "AH-MIC", "NCC"].map(|code| node.member(code));
    let last_batch = || column(&node.run(&node.admin, &["batch", "list", "--json"]).json(), "id").remove(0);
    let [merged, moved] = [(&old, "A"), (&gone, "B")]
        .map(|(token, own)| node.run(token, &["register", "--moid", &format!("{D3}.{own}"), "--title=原名"]).ok());

    node.run(&old, &["bulk", &merged, "--set=title=改名"]).ok();
    org(&node, &["merge", "AH-OLD", "--into", "AH-MIC"]).ok();
    node.run(&old, &["batch", "undo", &last_batch()]).ok();
    let record = node.resolve(NOBODY, &merged);
    assert_eq!([&record["owner"], &record["metadata"]["title"][0]], ["AH-MIC", "原名"]);

    node.admin(&["bulk", &moved, "--transfer", "AH-MIC"]);
    org(&node, &["retire", "NCC"]).ok();
    assert_eq!(node.run(&node.admin, &["batch", "undo", &last_batch()]).status, 1);
    assert_eq!(node.resolve(NOBODY, &moved)["owner"], "AH-MIC");
}
