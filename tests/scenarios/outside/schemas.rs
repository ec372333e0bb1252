//! What we write, held to the published schemas in `../shared/schemas` and read by an outside client of Signposting.

use std::path::Path;

use serde_json::{Value, json};

use super::{data, python};
use crate::harness::{D3, NOBODY, Node, files_under, run};
use crate::pages::Catalogue;

/// The totals of `schemas.py`, which fails on the first invalid document.
fn validate(arguments: &[&str]) -> Value {
    run(python("schemas.py").arg(data("../schemas")).args(arguments), "").json().remove(0)
}

/// Every file of the outside data, with the options that it is read with. The stations have no headings, so they get some.
fn sources(node: &Node) -> Vec<Vec<String>> {
    let mut files = files_under(Path::new(&data("")));
    files.retain(|file| !file.ends_with("SOURCES.md") && !file.ends_with("LICENSE.upstream"));
    files.sort();
    assert!(files.len() >= 36, "{files:?}");
    let source = |file: &Path| {
        let name = file.display().to_string();
        match file.extension().unwrap().to_str().unwrap() {
            "tsv" => {
                [&name, "--map=EntryTitle=title", "--map=Linkage=url", "--map=DOI=identifier", "--map=ReleaseDate=date"]
                    .map(String::from)
                    .to_vec()
            }
            "txt" => {
                let text = std::fs::read_to_string(file).unwrap();
                let rows = text.lines().map(|line| line.split_whitespace().take(3).collect::<Vec<_>>());
                let rows = rows.filter(|cells| cells.len() == 3).map(|cells| {
                    json!({"identifier": cells[0], "coverage": cells[1], "title": cells[2]}).to_string() + "\n"
                });
                vec![node.file("stations.jsonl", rows.collect::<String>())]
            }
            _ => vec![name],
        }
    };
    files.iter().map(|file| source(file)).collect()
}

#[test]
#[ignore = "needs ../shared, and Python's lxml and jsonschema-rs"]
fn every_outside_record_converts_to_valid_documents() {
    let node = Node::start();
    let mut outputs = Vec::new();
    for (number, source) in sources(&node).iter().enumerate() {
        for format in ["oai_dc", "datacite", "wcmp2"] {
            let out = node.file(&format!("{number}.{format}"), "");
            let ran = run(node.command(NOBODY, &["convert", "--to", format, "--out", &out]).args(source), "");
            assert_eq!(
                ran.status,
                0,
                "{source:?}: {}",
                ran.err.lines().filter(|it| it.starts_with("error")).collect::<String>()
            );
            if format == "wcmp2" && source[0].contains("wcmp2-gdc-tests") {
                assert!(!ran.err.contains("WCMP2_"), "{source:?}: {}", ran.err);
            }
            outputs.push(out);
        }
    }
    let totals = validate(&Vec::from_iter(outputs.iter().map(String::as_str)));
    assert!(totals["oai_dc"].as_u64().unwrap() > 9_043 + 195 + 2_000, "{totals}");
    assert!(
        totals["datacite"] == totals["oai_dc"] && totals["features"] == totals["oai_dc"] && totals["wcmp2"] == 4,
        "{totals}"
    );
}

#[test]
#[ignore = "needs ../shared, and Python's lxml and jsonschema-rs"]
fn every_answer_of_a_harvest_and_every_export_is_valid() {
    let node = Node::start();
    let Catalogue { service, .. } = Catalogue::on(&node);
    for (number, source) in
        sources(&node).iter().enumerate().filter(|(_, it)| it.len() == 1 && !it[0].ends_with("jsonl"))
    {
        node.admin(&["import", &source[0], "--under", &format!("{D3}.F{number}")]);
    }
    let grid = ["westLongitude=0", "eastLongitude=359.75", "southLatitude=-90", "northLatitude=90", "startTime=1979"];
    let terms = ["title=再分析", "abstract=全球格点", "keywords=天气", "sharingLevel=核心数据"];
    let sets: Vec<_> = grid.iter().chain(&terms).map(|it| format!("--set={it}")).collect();
    let fields = sets.iter().map(String::as_str).chain(["--profile=weather-dataset", "--url=https://example.org/a"]);
    node.register("A/B#C%&", &Vec::from_iter(fields));
    node.register("BARE", &[]);
    crate::archives::register_file(&node, &node.admin, &format!("{D3}.FILE"), 1, &[]);

    let mut arguments = vec![format!("http://{}/oai", node.http)];
    for format in ["oai_dc", "datacite", "wcmp2"] {
        let out = node.file(&format!("all.{format}"), "");
        let centre = (format == "wcmp2").then_some("--centre-id=cn-cma");
        node.admin(&Vec::from_iter(["export", D3, "--to", format, "--out", &out].into_iter().chain(centre)));
        let served = node.get(NOBODY, &format!("/{service}?format={format}")).body;
        arguments.extend([out, node.file(&format!("service.{format}"), served)]);
    }
    let totals = validate(&Vec::from_iter(arguments.iter().map(String::as_str)));
    assert!(totals["harvested"].as_u64().unwrap() >= 2 * 200 && totals["wcmp2"].as_u64().unwrap() >= 5, "{totals}");
    assert!(totals["errors"].as_object().unwrap().len() >= 7, "{totals}");
}

#[test]
#[ignore = "needs Python's signposting"]
fn the_signposting_package_reads_the_header_and_both_linksets() {
    let node = Node::start();
    let fields = ["--title=气温", "--url=https://example.org/a,b;c.csv", "--set=rights=https://example.org/licence"];
    node.register("A/B#C", &fields);
    let link = format!("http://{}/{D3}.A%2FB%23C", node.http);
    let found = run(python("signposts.py").arg(format!("{link}?info")), "").json();
    let expected = json!({
        "cite-as": link, "license": "https://example.org/licence", "items": [["https://example.org/a,b;c.csv", "text/csv"]],
        "types": ["https://schema.org/AboutPage", "https://schema.org/Dataset"], "descriptions": 5,
    });
    assert_eq!(found, vec![expected; 3]);
}
