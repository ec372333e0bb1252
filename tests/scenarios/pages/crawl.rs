//! Visits every GET route. The API's routes are read from its description and the others from the source, so a new
//! one cannot be forgotten; the pages' own links add the queries and parameters that only they know.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use moid_client::Moid;

use super::between;
use crate::harness::{Answer, D3, NOBODY, Node, files_under};

const FORMATS: [&str; 9] = ["json", "csv", "xlsx", "oai_dc", "datacite", "jsonld", "wcmp2", "xml", "citation"];

pub(super) struct Crawl {
    /// By path and query.
    pub(super) answers: BTreeMap<String, Answer>,
    /// What the pages led to.
    pub(super) links: BTreeSet<String>,
}

/// Each route with each of these records in it, and each of these texts as a query.
pub(super) fn routes(node: &Node, moids: &[&str], texts: &[&str]) -> Vec<String> {
    let files = files_under(&Path::new(env!("CARGO_MANIFEST_DIR")).join("web/src"));
    let source: String = files.iter().map(|file| fs::read_to_string(file).unwrap()).collect();
    let source: String = source.split_whitespace().collect();
    let mut patterns = between(&source, ".route(\"", "\"");
    patterns.extend(node.get(NOBODY, "/openapi.json").json()["paths"].as_object().unwrap().keys().cloned());
    assert!(["/search", "/api/v1/search"].iter().all(|it| patterns.contains(&it.to_string())), "{patterns:?}");

    let moids: Vec<String> = moids.iter().map(|moid| moid.parse::<Moid>().unwrap().to_path()).collect();
    let arguments: Vec<&str> = moids.iter().map(String::as_str).chain([D3]).chain(texts.iter().copied()).collect();
    let mut paths = Vec::new();
    for route in patterns {
        let parts: Vec<&str> = route.split(['{', '}']).step_by(2).collect();
        paths.push(parts.join("1"));
        paths.extend(arguments.iter().map(|&it| match parts.len() {
            1 => format!("{route}?q={it}&prefix={it}&moid={it}&product={it}&owner="),
            _ => parts.join(it),
        }));
    }
    for moid in &moids {
        paths.extend(["", "?info", "?info&version=1", "?rinf", "?cinf"].map(|query| format!("/{moid}{query}")));
        paths.extend(FORMATS.map(|format| format!("/{moid}?format={format}")));
    }
    paths.push("/sitemap.xml?page=1".to_owned());
    paths.extend(["Identify", "ListSets", "ListMetadataFormats"].map(|verb| format!("/oai?verb={verb}")));
    for format in ["oai_dc", "datacite"] {
        let records = moids.iter().map(|moid| format!("GetRecord&identifier=moid:{moid}"));
        let verbs = records.chain(["ListRecords", "ListIdentifiers"].map(String::from));
        paths.extend(verbs.map(|verb| format!("/oai?verb={verb}&metadataPrefix={format}")));
    }
    paths
}

/// Gets `paths` and all that they link to, as the holder of `token`.
pub(super) fn crawl(node: &Node, token: &str, mut paths: Vec<String>) -> Crawl {
    let (mut answers, mut links) = (BTreeMap::new(), BTreeSet::new());
    let cookie = crate::console::session_of(node, token);
    while let Some(path) = paths.pop() {
        if answers.contains_key(&path) {
            continue;
        }
        let bearer = if path.starts_with("/api/") || path.starts_with("/oai") { token } else { NOBODY };
        let answer = node.request(bearer, "GET", &path, &["Accept: text/html,*/*;q=0.8", &cookie], "");
        let found = [" href=\"", " src=\""].into_iter().flat_map(|start| between(&answer.body, start, "\""));
        let found = found.chain([answer.header("location").to_owned()]).filter(|link| link.starts_with('/'));
        // The switch and signing in double every page, filters combine without end, and the codes' pages are all alike.
        for link in found.filter(|link| {
            !link.contains("back=")
                && !link.contains("/language/")
                && !path.ends_with("/errors")
                && link.matches('&').count() < 2
        }) {
            let link = link.split('#').next().unwrap().to_owned();
            paths.extend(links.insert(link.clone()).then_some(link));
        }
        answers.insert(path, answer);
    }
    Crawl { answers, links }
}
