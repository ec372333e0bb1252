//! Services, as other programs see them.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use nix::sys::signal::Signal;
use tempfile::TempDir;

use serde_json::json;

use super::python;
use crate::harness::{NOBODY, Node, moid, run, scratch};
use crate::services::{Office, PURPOSE};

#[test]
#[ignore = "needs Python's asn1tools, and openssl"]
fn asn1tools_decodes_a_certificate_and_openssl_verifies_it() {
    let office = Office::open();
    let (service, data) = (office.approved([-1, 9]), office.node.file("data.csv", "x".repeat(200_000)));
    office.service(&office.owner, &["deliver", &service, "--file", &data]).ok();
    let folder = office.node.folder.path();
    let decoded = run(python("certificate.py").args(office.papers(&service)).arg(folder), "").json().remove(0);
    assert_eq!((&decoded["service"], &decoded["products"]), (&json!(service), &json!([office.product])));
    assert_eq!(
        [&decoded["provider"]["code"], &decoded["user"]["code"], &decoded["rights"]],
        ["CMA/NMIC", "CMA/AIRPORT", "不得转让"]
    );

    let openssl = |arguments: &str| run(Command::new("openssl").current_dir(folder).args(arguments.split(' ')), "");
    assert_eq!(decoded["files"][0]["digest"], openssl("dgst -sha256 -r data.csv").ok()[..64]);
    for part in ["certificate", "delegation"] {
        let verify = format!(
            "pkeyutl -verify -rawin -pubin -keyform DER -inkey {part}.key -in {part}.signed -sigfile {part}.signature"
        );
        assert!(openssl(&verify).ok().contains("Verified Successfully"));
        let signed = folder.join(format!("{part}.signed"));
        let mut changed = fs::read(&signed).unwrap();
        changed[40] ^= 1;
        fs::write(signed, changed).unwrap();
        assert_ne!(openssl(&verify).status, 0);
    }
}

/// The time of day for a node, which stands still.
struct Clock(PathBuf);

impl Clock {
    fn set(&self, utc: &str) {
        fs::write(self.0.with_extension("new"), utc).unwrap();
        fs::rename(self.0.with_extension("new"), &self.0).unwrap();
    }

    fn start(&self, folder: &Arc<TempDir>, utc: &str) -> Node {
        self.set(utc);
        let (library, mut program) =
            (run(Command::new("faketime").args(["-m", "now", "printenv", "LD_PRELOAD"]), "").ok(), moid());
        program.env("LD_PRELOAD", library).env("FAKETIME_TIMESTAMP_FILE", &self.0).env("TZ", "UTC");
        program.env("FAKETIME_NO_CACHE", "1").env("FAKETIME_DONT_FAKE_MONOTONIC", "1");
        Node::launch(program, Arc::clone(folder), &[]).unwrap()
    }
}

#[test]
#[ignore = "needs libfaketime"]
fn before_eight_on_new_years_day_what_is_written_has_beijings_day() {
    let folder = scratch();
    let node = Clock(folder.path().join("clock")).start(&folder, "2030-12-31 16:30:00");
    let record = node.register("A", &["--title=气温"]);
    let file = crate::archives::register_file(&node, &node.admin, &format!("{record}.FILE"), 1, &[]);
    for (query, part) in [
        ("format=citation", "中国气象局[2031-01-01]"),
        ("info", "中国气象局[2031-01-01]"),
        ("format=datacite", "<publicationYear>2031<"),
        ("rinf", "<registrationDate>2031-01-01<"),
    ] {
        assert!(node.get(NOBODY, &format!("/{record}?{query}")).body.contains(part), "{query}");
    }
    assert!(node.get(&node.admin, &format!("/{file}?format=xml")).header("content-disposition").contains("-2031.XML"));
}

#[test]
#[ignore = "needs libfaketime"]
fn a_clock_that_was_ten_years_ahead_leaves_no_lasting_harm() {
    let folder = scratch();
    let clock = Clock(folder.path().join("clock"));
    let mut office = Office::at(clock.start(&folder, "2030-06-10 00:00:00"));
    let apply = ["apply", "--product", &office.product, "--user", "AIRPORT", "--purpose", PURPOSE];
    let id = office.service(&office.user, &[&apply[..], &["--from", "2030-06-01", "--until", "2030-06-30"]].concat());
    office.service(&office.owner, &["approve", &id.ok()]).ok();
    office.node.signal(Signal::SIGKILL);

    office.node = clock.start(&folder, "2040-06-10 00:00:00");
    let wild = office.node.register("WILD", &[]);
    assert!(office.node.log().contains("the clock is far ahead"), "{}", office.node.log());
    assert!(office.node.resolve(NOBODY, &wild)["updated"].as_str().unwrap().starts_with("2040"));
    clock.set("2030-06-11 00:00:00");
    assert_eq!(office.relationship(&office.user, &office.product), "party");
    let from = office.node.response_date();
    let later = office.register("LATER", &[]);
    assert!(office.node.resolve(NOBODY, &later)["updated"].as_str().unwrap().starts_with("2030-06-11"));
    assert!(office.node.harvest(&format!("&from={from}")).contains(&later));
    assert!(office.node.log().contains("new ones follow the clock"), "{}", office.node.log());

    office.node.stop();
    office.node = clock.start(&folder, "2030-06-12 00:00:00");
    assert_eq!(office.relationship(&office.user, &office.product), "party");
    office.node.audit();
}

#[test]
#[ignore = "needs libfaketime"]
fn a_service_begins_and_ends_at_midnight_in_beijing_with_a_warm_cache() {
    let folder = scratch();
    let clock = Clock(folder.path().join("clock"));
    let office = Office::at(clock.start(&folder, "2030-05-31 15:59:59"));
    let apply = ["apply", "--product", &office.product, "--user", "AIRPORT", "--purpose", PURPOSE];
    let id =
        office.service(&office.user, &[&apply[..], &["--from", "2030-06-01", "--until", "2030-06-30"]].concat()).ok();
    let service = office.service(&office.owner, &["approve", &id]).ok();

    for (utc, status, relationship) in [
        ("2030-05-31 15:59:59", "upcoming", "member"),
        ("2030-05-31 16:00:00", "in-force", "party"),
        ("2030-06-30 15:59:59", "in-force", "party"),
        ("2030-06-30 16:00:00", "expired", "member"),
    ] {
        clock.set(utc);
        for token in [NOBODY, &office.owner, &office.user].repeat(2) {
            assert_eq!(office.node.resolve(token, &service)["service"]["status"], status, "{utc}");
        }
        assert_eq!([&office.product, &service].map(|moid| office.relationship(&office.user, moid)), [relationship; 2]);
    }
}

#[test]
#[ignore = "needs libfaketime"]
fn a_customer_s_watch_hears_of_the_period_s_start_and_end_even_if_the_node_was_down_then() {
    let folder = scratch();
    let clock = Clock(folder.path().join("clock"));
    let mut office = Office::at(clock.start(&folder, "2030-05-31 15:59:59"));
    let apply = ["apply", "--product", &office.product, "--user", "AIRPORT", "--purpose", PURPOSE];
    let id = office.service(&office.user, &[&apply[..], &["--from", "2030-06-01", "--until", "2030-06-30"]].concat());
    let service = office.service(&office.owner, &["approve", &id.ok()]).ok();
    let mut after = office.node.status()["position"].clone();
    let mut next_status = |office: &Office| {
        let watch = ["watch", "1.2.156.416.CMA", "--after", &after.to_string(), "--count=1", "--json"];
        let change = office.node.run(&office.user, &watch).json().remove(0);
        assert_eq!(change["record"], office.node.resolve(&office.user, &service));
        after = change["position"].clone();
        change["record"]["service"]["status"].clone()
    };
    clock.set("2030-05-31 16:00:00");
    assert_eq!(next_status(&office), "in-force");
    office.node.stop();
    office.node = clock.start(&folder, "2030-06-30 16:00:00");
    assert_eq!(next_status(&office), "expired");
    office.service(&office.owner, &["renew", &service, "--until", "2030-07-31"]).ok();
    assert_eq!(next_status(&office), "in-force");
    clock.set("2030-08-01 00:00:00");
    assert_eq!(next_status(&office), "expired");
}

#[test]
#[ignore = "needs Python's asn1tools"]
fn asn1tools_decodes_a_receipt() {
    let office = Office::open();
    let (service, receipt) = (office.approved([-1, 9]), office.node.file("receipt.der", ""));
    let data = office.node.file("预报.csv", "58321,3.2\n");
    let delivered = office.service(&office.owner, &["deliver", &service, "--file", &data, "--json"]).json();
    let number = &delivered[0]["deliveries"][0];
    office.service(&office.user, &["receipt", &service, &number.to_string(), "--out", &receipt]).ok();
    let decoded = run(python("receipt.py").arg(receipt), "").json().remove(0);
    assert_eq!((&decoded["number"], &decoded["product"]), (number, &json!(office.product)));
    assert_eq!([&decoded["user"]["code"], &decoded["file"]["name"]], ["CMA/AIRPORT", "预报.csv"]);
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_draws_a_trace() {
    let office = Office::open();
    office.register("ODD", &["--title", r#"T<0 & "RH" \N \"#, "--derived-from", &office.product]);
    office.approved([-1, 9]);
    let graph = office.node.run(&office.owner, &["trace", &office.product, "--dot"]).ok();
    let drawing = run(Command::new("dot").arg("-Tsvg"), &graph).ok();
    assert!(
        drawing.contains(r"T&lt;0 &amp; &quot;RH&quot; \N \<") && drawing.contains("delivers to CMA/AIRPORT"),
        "{drawing}"
    );
}
