//! Search in a real browser, on real titles, and beside the released program.

use super::{data, python, released};
use crate::harness::{D3, NOBODY, Node, files_under, run, scratch};

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_researcher_searches_by_words_area_and_period() {
    let node = Node::start();
    node.register_covering("A", "73,18,135,54", "1951/2000", &["--title=中国气温"]);
    node.register_covering("B", "73,18,135,54", "1951/至今", &["--title=中国地面气温日值"]);
    node.register_covering("C", "100,0,-170,40", "2001", &["--title=<b>中国</b>近海", "--set=subject=海面气温"]);
    node.search(NOBODY, "气温", "");
    assert_eq!(run(python("searching.py").arg(format!("http://{}", node.http)), "").ok(), "done");
}

#[test]
#[ignore = "needs ../shared/data"]
fn each_of_hundreds_of_nasas_titles_is_the_first_hit_of_its_search() {
    let node = Node::start();
    let file = data("catalogue-nasa/nasa_earth_data.tsv");
    node.admin(&["import", &file, "--under", D3, "--id-column=concept-id", "--map=EntryTitle=title"]);
    let records = node.run(NOBODY, &["list", D3, "--json"]).json();
    assert_eq!(records.len(), 9_043);
    node.await_large_index();
    let folded = |title: &str| title.split_whitespace().collect::<String>().to_lowercase();
    for title in records.iter().step_by(23).map(|record| record["metadata"]["title"][0].as_str().unwrap()) {
        let found = node.search(NOBODY, title, "&page_size=1");
        assert_eq!(folded(found["records"][0]["metadata"]["title"][0].as_str().unwrap()), folded(title));
    }
}

#[test]
#[ignore = "needs OWSLib and ../shared/data"]
fn owslib_searches_the_catalogue() {
    let node = Node::start();
    let files = files_under(data("wcmp2-gdc-tests").as_ref()).into_iter().map(|it| it.display().to_string());
    files.filter(|it| it.ends_with(".json")).for_each(|file| drop(node.admin(&["import", &file, "--under", D3])));
    node.register_covering("A", "114,29,119,34", "1961/1990", &["--title=安徽省地面气温"]);
    node.register_covering("B", "177,-21,182,-12", "2020", &["--title=斐济气温"]);
    node.search(NOBODY, "气温", "");
    assert_eq!(run(python("ogc_records.py").arg(format!("http://{}", node.http)).arg("6"), "").ok(), "done");
}

#[test]
#[ignore = "needs .ci/released"]
fn a_released_node_is_not_believed_to_have_filtered_by_area() {
    let old = Node::launch(released(), scratch(), &[]).unwrap();
    let moid = old.register("A", &["--title=降水"]);
    old.run(NOBODY, &["search", "--bbox=1,2,3,4"]).refused("cannot filter by bbox");
    old.run(&old.admin, &["bulk", D3, "--datetime=2001", "--level=secret"]).refused("cannot filter by datetime");
    assert!(old.run(NOBODY, &["search", "--class=D3"]).ok().starts_with(&moid));
}
