//! A real catalogue, from import to every face.

use super::data;
use crate::harness::{NOBODY, Node, run};

#[test]
#[ignore = "needs ../shared/data"]
fn nasas_catalogue_imports_once_and_resolves_everywhere() {
    let mut node = Node::start();
    let file = data("catalogue-nasa/nasa_earth_data.tsv");
    let options =
        "--under 1.2.156.416.CMA.D3.NASA --id-column concept-id --map EntryTitle=title --map Linkage=url --json";
    let import: Vec<&str> = ["import", &file].into_iter().chain(options.split(' ')).collect();
    let first = node.run(&node.admin, &import).json();
    assert_eq!(first.iter().filter(|line| line["outcome"] == "created").count(), 9_043);
    node.restart();
    let second = node.run(&node.admin, &import).json();
    assert!(
        second.len() == 9_043
            && second.iter().zip(&first).all(|(a, b)| a["outcome"] == "unchanged" && a["moid"] == b["moid"])
    );

    let moids: Vec<&str> = first.iter().map(|line| line["moid"].as_str().unwrap()).collect();
    let records = run(&mut node.command(NOBODY, &["resolve", "-", "--json"]), &moids.join("\n")).json();
    assert_eq!(records[0]["metadata"]["title"][0], "Chesapeake Bay measurements during October 2009");
    assert_eq!((records.len(), records.iter().filter(|record| record["urls"][0].is_string()).count()), (9_043, 8_107));
    for (moid, record) in moids.into_iter().zip(records) {
        let (answer, target) = (node.get(NOBODY, &format!("/{moid}")), node.naptr(moid).remove("UINF").unwrap());
        assert!(record["moid"] == moid && record["metadata"]["title"][0].is_string());
        match record["urls"][0].as_str() {
            Some(url) => assert_eq!((answer.status, answer.header("location"), &target[..]), (302, url, url)),
            None => assert!(answer.status == 200 && target.ends_with("?info")),
        }
    }
}
