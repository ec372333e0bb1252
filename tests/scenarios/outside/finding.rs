//! Exact look-ups with real DOIs, in a real browser, and beside the released program.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::{data, python, released};
use crate::federation::lasting_port;
use crate::harness::{D3, NOBODY, Node, run, scratch};

#[test]
#[ignore = "needs ../shared/data"]
fn a_thousand_of_nasas_dois_each_find_their_own_records_and_lead_a_search() {
    let node = Node::start();
    let options = "--id-column concept-id --map EntryTitle=title --map DOI=identifier --map Linkage=url --json";
    let file = data("catalogue-nasa/nasa_earth_data.tsv");
    let import: Vec<&str> = ["import", &file, "--under", D3].into_iter().chain(options.split(' ')).collect();
    node.run(&node.admin, &import).ok();
    let mut holders: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    let moid = |record: &Value| record["moid"].as_str().unwrap().to_owned();
    for record in node.run(&node.admin, &["list", D3, "--json"]).json() {
        let doi = record["metadata"]["identifier"][0].as_str().unwrap_or_default().to_lowercase();
        if let Some(start) = doi.find("10.") {
            holders.entry(doi[start..].to_owned()).or_default().insert(moid(&record));
        }
    }
    assert!(holders.len() > 7_900, "{}", holders.len());
    node.await_large_index();
    for (number, (doi, holders)) in holders.iter().step_by(7).enumerate() {
        let spelling = match number % 4 {
            0 => doi.clone(),
            1 => format!("https://doi.org/{}", doi.to_uppercase()),
            2 => format!("doi:{doi}."),
            _ => format!("http://dx.doi.org/{}", doi.replace('/', "%2F")),
        };
        let moids = |answer: Value| answer["records"].as_array().unwrap().iter().map(moid).collect::<BTreeSet<_>>();
        assert_eq!(&moids(node.look_up(NOBODY, "identifier", &spelling)), holders, "{spelling}");
        let first = node.search(NOBODY, &spelling, &format!("&page_size={}", holders.len()));
        assert_eq!(&moids(first), holders, "{spelling}");
    }
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn in_a_browser_files_are_hashed_without_being_sent_and_lead_to_their_product() {
    let node = Node::start();
    let moid = node.register("HOURLY", &["--title=逐小时观测", "--level=internal"]);
    let site = format!("http://{}", node.http);
    assert_eq!(run(python("finding.py").args([&site, &node.admin, &moid]), "").ok(), "done");
}

#[test]
#[ignore = "needs .ci/released"]
fn a_released_node_follows_records_with_files_is_not_sent_any_and_is_named_in_a_look_up() {
    let peer = format!("127.0.0.1:{}", lasting_port());
    let old = Node::launch(released(), scratch(), &["--root", "--peer", &peer]).unwrap();
    let new = old.province("CMA-AH");
    let file = new.file("电话13812340000.txt", "abc");
    let moid = new.register_own("A", &["--title=降水", "--passthrough", "--digest-of", &file]);
    old.await_mirror_of(&new);
    assert_eq!(old.resolve(NOBODY, &moid)["metadata"]["title"][0], "降水");
    old.run(&old.admin, &["register", "--under", D3, "--digest-of", &file]).refused("earlier release");
    let ran = new.run(NOBODY, &["find", "--file", &file]);
    assert!(ran.out.starts_with(&moid) && ran.err.contains("no answer from CMA"), "{ran:?}");
}
