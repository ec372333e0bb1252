//! The pages, as they are on the wire. `outside::browser` looks at them in Chromium.

mod children;
mod crawl;
mod elsewhere;
mod every_route;
mod finding;
pub(crate) mod mistyping;
mod records;
mod session;

use crate::harness::{Answer, D3, Node};

/// A made-up catalogue, with a record of each kind that has a page of its own look.
pub(crate) struct Catalogue {
    pub(crate) hourly: String,
    pub(crate) daily: String,
    pub(crate) forecast: String,
    pub(crate) withdrawn: String,
    pub(crate) service: String,
    /// The token of the service's user.
    pub(crate) airport: String,
}

impl Catalogue {
    pub(crate) fn on(node: &Node) -> Self {
        let hourly = node.register("SURF.HOR", &["--title", "中国地面逐小时观测"]);
        let daily = node.register(
            "SURF.DAY",
            &[
                "--set=description=国家级地面站的日平均、最高和最低气温。",
                "--title=地面气温",
                "--url=https://data.example.org/surf/day",
                "--set=contact.phone=13812340000",
                "--derived-from",
                &hourly,
            ],
        );
        node.admin(&["update", &daily, "--title", "中国地面气温日值"]);
        let forecast = node.register(
            "FCST.AIRPORT",
            &["--title=机场预报", "--level=internal", "--url=https://data.example.org/fcst", "--derived-from", &daily],
        );
        let withdrawn = node.register("OLD", &["--title", "旧版日值"]);
        node.admin(&["withdraw", &withdrawn, "--reason", "台站资料已订正", "--successor", &daily]);
        let airport = node.member("AIRPORT");
        let service = serve(node, &forecast, &["--purpose=航班运行保障", "--rights=不得转让"], "forecast.csv");
        Self { hourly, daily, forecast, withdrawn, service, airport }
    }
}

/// Makes a service of `product` for `AIRPORT` that is in force, with one delivered file, and gives its MOID.
fn serve(node: &Node, product: &str, terms: &[&str], file: &str) -> String {
    let apply = ["service", "apply", "--product", product, "--user=AIRPORT", "--from=2020-01-01", "--until=2999-12-31"];
    let application = node.admin(&[&apply, terms].concat());
    node.admin(&["service", "approve", &application, "--file", &node.file(file, "58321,3.2")])
}

/// Asks as a browser does, in English, signed in with `token` unless that is empty.
fn visit(node: &Node, token: &str, path: &str) -> Answer {
    visit_with(node, &crate::console::session_of(node, token), path)
}

fn visit_with(node: &Node, cookie: &str, path: &str) -> Answer {
    node.request("", "GET", path, &["Accept: text/html,*/*;q=0.8", "Accept-Language: en", cookie], "")
}

/// What stands between each `before` and the next `after`, with `&` unescaped.
fn between(text: &str, before: &str, after: &str) -> Vec<String> {
    let found = text.split(before).skip(1).filter_map(|rest| rest.split(after).next());
    found.map(|found| found.replace("&#38;", "&").replace("&amp;", "&")).collect()
}

fn under_d3(own: &str) -> String {
    format!("{D3}.{own}")
}

#[track_caller]
fn shows(answer: &Answer, status: u16, in_order: &[&str]) {
    assert_eq!(answer.status, status, "{answer:?}");
    let mut rest = answer.body.split_once("<main").map_or("", |(_, main)| main);
    for words in in_order {
        rest = rest.split_once(words).unwrap_or_else(|| panic!("{words:?} is missing or early in {}", answer.body)).1;
    }
}
