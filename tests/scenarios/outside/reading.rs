//! Finding one's way through the public pages and reading them, in a real browser.

use super::python;
use crate::harness::{Node, run};
use crate::pages::mistyping::minted_with_a_zero;

fn read(node: &Node, part: &str, arguments: &[&str]) {
    let site = format!("http://{}", node.http);
    assert_eq!(run(python("reading.py").args([part, &site]).args(arguments), "").ok(), "done");
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn a_visitor_finds_one_of_many_children_and_gets_on_after_a_slip() {
    let node = Node::start();
    node.add_children((1..=1_243).rev(), "public");
    let minted = node.register(&format!("M.{}", minted_with_a_zero()), &["--title=随机编号的产品"]);
    node.await_large_index();
    read(&node, "finding", &[&minted]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn no_arrow_of_a_provenance_runs_behind_a_box_at_any_width() {
    let node = Node::start();
    let derive = |own: &str, sources: &[String]| {
        let mut options =
            vec![format!("--title=经过质量控制的全国地面气象站逐小时观测资料（{own}，含订正记录和台站沿革）")];
        options.extend(sources.iter().map(|source| format!("--derived-from={source}")));
        node.register(own, &Vec::from_iter(options.iter().map(String::as_str)))
    };
    let sources: Vec<String> = (1..=12).map(|number| derive(&format!("SOURCE.{number}"), &[])).collect();
    let merged = derive("MERGED", &sources);
    // Each of these names all before it, so its links skip levels and cross.
    let mut steps = vec![derive("STEP.0", &[])];
    for number in 1..8 {
        steps.push(derive(&format!("STEP.{number}"), &steps));
    }
    read(&node, "provenance", &[&merged, &steps[2], &steps[7]]);
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn keywords_run_on_changed_words_are_marked_and_an_extent_is_drawn() {
    let node = Node::start();
    let coverage = |[west, south, east, north]: [f64; 4]| {
        format!("--set=coverage=westlimit={west}; southlimit={south}; eastlimit={east}; northlimit={north}")
    };
    let mut options: Vec<String> = (1..=80).map(|number| format!("--set=subject=要素{number}")).collect();
    options.push("--set=description=国家级地面站的逐日平均气温，分辨率为 5 km。".to_owned());
    let record = node.register("WORDS", &Vec::from_iter(options.iter().map(String::as_str)));
    node.admin(&["update", &record, "--set=description=国家级地面站的逐日最高气温，分辨率为 25 km。"]);
    node.register("CHINA", &[&coverage([73.0, 18.0, 135.0, 54.0])]);
    node.register("PACIFIC", &[&coverage([170.0, -20.0, -170.0, -10.0])]);
    node.register("TURNED", &[&coverage([170.0, -20.0, 190.0, -10.0])]);
    node.register("GLOBE", &[&coverage([0.0, -90.0, 359.75, 90.0])]);
    node.register("STATION", &[&coverage([117.3, 31.8, 117.3, 31.8])]);
    node.register("CLOSED", &[&coverage([73.0, 18.0, 135.0, 54.0]), "--disclose=coverage=owner"]);
    read(&node, "records", &[&node.admin]);
}
