//! What a release has stored opens in every later one. `tests/fixtures/make.sh` wrote the files, and the answers that
//! the nodes gave then.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::fs;
use std::path::PathBuf;

use moid_proto::log::closed_part::Fact;
use moid_proto::log::{ClosedPart, OpenPart, account, loan, review};
use moid_proto::v1::BatchKind;
use prost::Message;
use prost_types::FileDescriptorSet;
use serde_json::Value;

use super::backups::take_apart;
use super::restored;
use crate::console::people::{code_of, sign_in};
use crate::console::session_of;
use crate::harness::{NOBODY, Node, copy_folder, eventually, moid, run, scratch};

const BACKUPS: [&str; 7] = [
    "format-1/province",
    "format-1/root",
    "format-2/province",
    "format-2/root",
    "format-2-all/province",
    "format-2-all/root",
    "format-2-all/custodian",
];

fn fixture(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

fn backup_of(name: &str) -> String {
    fixture(&format!("{name}.backup")).display().to_string()
}

fn opened(name: &str) -> Node {
    opened_with(name, &[])
}

fn opened_with(name: &str, arguments: &[&str]) -> Node {
    let folder = scratch();
    copy_folder(&fixture(name), &folder.path().join("data"));
    Node::launch(moid(), folder, arguments).unwrap()
}

/// A later release may add members to an object, but no more.
fn still_says(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => {
            then.iter().all(|(key, then)| now.get(key).is_some_and(|now| still_says(now, then)))
        }
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| still_says(now, then))
        }
        _ => now == then,
    }
}

fn assert_answers_as_then(node: &Node, name: &str) {
    for line in fs::read_to_string(fixture(&format!("{name}.answers"))).unwrap().lines() {
        let mut fields = line.split('\t');
        let (token, question) = (fields.next().unwrap(), fields.next().unwrap());
        let then: Value = fields.map(|answer| serde_json::from_str::<Value>(answer).unwrap()).collect();
        let mut now = node.run(token, &question.split(' ').chain(["--json"]).collect::<Vec<_>>()).json();
        // A restore adds a token.
        now.retain(|it| {
            it["label"] != "admin.token" || then.as_array().unwrap().iter().any(|old| old["id"] == it["id"])
        });
        assert!(still_says(&now.clone().into(), &then), "{question}\n{then}\n{}", Value::from(now));
    }
    node.audit();
}

#[test]
fn data_folders_of_format_1_open_whole() {
    open_whole("format-1");
}

#[test]
fn data_folders_of_format_2_open_whole() {
    open_whole("format-2");
}

#[test]
fn data_folders_of_format_2_with_every_kind_of_entry_open_whole() {
    open_whole("format-2-all");
}

/// The second start is from a snapshot, which so has to hold what every kind of entry does.
fn open_whole(format: &str) {
    let [province, root] = ["province", "root"].map(|name| {
        let name = format!("{format}/{name}");
        let mut node = opened(&name);
        assert_answers_as_then(&node, &name);
        node.restart();
        assert_answers_as_then(&node, &name);
        assert!(node.path("data/log/snapshot").exists() && !node.log().contains("ignored"), "{}", node.log());
        node
    });
    province.run(&province.admin, &["register", "--moid", "1.2.156.416.CMA-AH.D3.LOST"]).refused("retired");
    province.register_own("NEW", &[]);
    assert!(root.admin(&["node", "list"]).contains("rejected"));
    eventually("the mirror answers", || root.run(NOBODY, &["resolve", "1.2.156.416.CMA-AH.D3.SURF"]).status == 0);
}

#[test]
fn every_backup_restores_whole() {
    for name in BACKUPS {
        assert_answers_as_then(&restored(&backup_of(name), &[]), name);
    }
}

#[test]
fn a_closed_nodes_records_outlast_it_in_a_custodians_folder_and_in_the_roots_backup() {
    let mut custodian = opened("format-2-all/custodian");
    assert_answers_as_then(&custodian, "format-2-all/custodian");
    custodian.restart();
    assert_answers_as_then(&custodian, "format-2-all/custodian");
    custodian.register_own("NEW", &[]);

    let root = restored(&backup_of("format-2-all/root"), &[]);
    let kept = "1.2.156.416.CMA-TJ.D3.KEPT";
    eventually("the mirror answers", || root.run(NOBODY, &["resolve", kept]).status == 0);
    assert_eq!(root.resolve(NOBODY, kept)["metadata"]["title"][0], "已关闭节点的记录");
}

#[test]
fn stored_passwords_second_factors_and_security_events_are_still_read() {
    let node = opened_with("format-2-all/province", &["--security-log-days=65535"]);
    let session = session_of(&node, &node.admin);
    let events = node.request(NOBODY, "GET", "/console/security?kind=signed-in&person=%E7%94%B2", &[&session], "");
    assert!(events.body.contains("<tbody>") && events.body.contains("127.0.0.1"), "{events:?}");
    assert_eq!(sign_in(&node, "乙", "").status, 303);
    assert!(sign_in(&node, "甲", "").body.contains("SECOND_FACTOR_CODE_NEEDED"));
    let secret = fs::read_to_string(fixture("format-2-all/second-factor")).unwrap();
    assert_eq!(sign_in(&node, "甲", &code_of(&secret)).status, 303);
}

#[test]
fn stored_proofs_certificates_and_receipts_still_verify() {
    for name in ["record.proof", "certificate.proof", "receipt.der"] {
        let [file, anchor] = [name, "anchor.der"].map(|name| fixture("format-2-all").join(name));
        run(moid().arg("verify").arg(file).arg("--trust").arg(anchor), "").ok();
    }
}

/// A new kind needs a new folder of fixtures, as the released ones are never made again.
#[test]
fn some_fixture_holds_every_kind_of_entry() {
    let mut held = BTreeSet::new();
    for entry in BACKUPS.iter().flat_map(|name| take_apart(&fs::read(backup_of(name)).unwrap()).1) {
        let (open, closed) = (OpenPart::decode(entry.open).unwrap(), ClosedPart::decode(entry.closed).unwrap());
        held.extend(open.fact.iter().map(|fact| kind("OpenPart", fact)));
        held.extend(closed.fact.iter().map(|fact| kind("ClosedPart", fact)));
        held.extend(match &closed.fact {
            Some(Fact::Account(account)) => Some(kind("Account", account.change())),
            Some(Fact::Loan(loan)) => Some(kind("Loan", loan.step())),
            Some(Fact::Record(record)) => record.review.as_ref().map(|review| kind("Review", review.stage())),
            Some(Fact::Batch(batch)) => Some(kind("Batch", batch.kind())),
            _ => None,
        });
    }
    let facts = ["OpenPart", "ClosedPart"].map(facts_of);
    let steps = [
        values::<account::Change>("Account"),
        values::<loan::Step>("Loan"),
        values::<review::Stage>("Review"),
        values::<BatchKind>("Batch"),
    ];
    let defined: BTreeSet<String> = facts.into_iter().chain(steps).flatten().collect();
    held.retain(|kind| !kind.ends_with("unspecified"));
    assert_eq!(held, defined);
}

/// The name of a variant without its case, so that it compares with a field's.
fn kind(of: &str, variant: impl Debug) -> String {
    format!("{of} {}", format!("{variant:?}").split('(').next().unwrap().to_lowercase())
}

fn facts_of(part: &str) -> Vec<String> {
    let files = FileDescriptorSet::decode(moid_proto::log::DESCRIPTOR).unwrap().file;
    let message = files.iter().flat_map(|file| &file.message_type).find(|it| it.name() == part).unwrap();
    let facts = message.field.iter().filter(|field| field.oneof_index == Some(0));
    facts.map(|field| format!("{part} {}", field.name().replace('_', ""))).collect()
}

/// Each value of an enumeration but zero.
fn values<T: TryFrom<i32> + Debug>(of: &str) -> Vec<String> {
    (1..1000).filter_map(|number| T::try_from(number).ok()).map(|value| kind(of, value)).collect()
}
