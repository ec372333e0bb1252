//! Signposting, the sitemap and `robots.txt`.

use serde_json::json;

use crate::harness::{D3, NOBODY, Node};

const SITE: &str = "https://example.org/id";

fn locations(node: &Node, token: &str, path: &str) -> Vec<String> {
    let body = node.get(token, path).body;
    let found = body.split("<loc>").skip(1).map(|rest| rest.split_once("</loc>").unwrap().0);
    found.map(|url| url.strip_prefix(SITE).unwrap().to_owned()).collect()
}

#[test]
fn the_sitemap_has_each_active_public_record_once_and_no_trace_of_another() {
    let node = Node::with(&["--public-url", SITE]);
    let robots = node.get(NOBODY, "/robots.txt").body;
    assert!(robots.contains("Disallow: /id/console\n") && robots.ends_with(&format!("Sitemap: {SITE}/sitemap.xml\n")));
    assert_eq!(locations(&node, NOBODY, "/sitemap.xml?page=1"), [""; 0]);

    for level in ["domestic", "internal", "secret"] {
        node.register(level, &["--level", level]);
    }
    node.register("DRAFT", &["--reserve"]);
    node.admin(&["register", "--moid", "1.2.156.416.CMA.D3-S.X"]);
    node.import_numbered(5_001, &json!({"title": "T"}));
    node.admin(&["withdraw", &format!("{D3}.N.0"), "--reason=replaced"]);
    assert_eq!(locations(&node, &node.admin, "/sitemap.xml"), ["/sitemap.xml?page=1"]);

    node.register("A/B#C&D", &["--url=https://example.org/a"]);
    let pages = locations(&node, NOBODY, "/sitemap.xml");
    let listed: Vec<String> = pages.iter().flat_map(|page| locations(&node, &node.admin, page)).collect();
    let names = (1..=5_000).map(|number| format!("N.{number}")).chain(["A%2FB%23C%26D".to_owned()]);
    assert_eq!((pages.len(), &listed), (2, &Vec::from_iter(names.map(|name| format!("/{D3}.{name}?info")))));
    assert_eq!(node.get(NOBODY, &listed[5_000]).status, 200);
    for (page, code) in [("3", "SITEMAP_NO_SUCH_PAGE"), ("0", "SITEMAP_NO_SUCH_PAGE"), ("x", "PARAMETER_NOT_A_NUMBER")]
    {
        assert_eq!(node.get(NOBODY, &format!("/sitemap.xml?page={page}")).json()["code"], code);
    }
}

#[test]
fn a_page_has_signposts_that_fit_a_proxy_and_a_linkset_has_them_all() {
    let node = Node::with(&["--public-url", SITE]);
    let urls = (0..100).map(|number| format!("--url=https://example.org/{number}/\">;.nc")).collect::<Vec<_>>();
    let fields = urls.iter().map(String::as_str).chain(["--title=气温", "--set=rights=https://example.org/许可"]);
    let record = node.register("A", &Vec::from_iter(fields));
    let links = node.request(NOBODY, "HEAD", &format!("/{record}?info"), &[], "").header("link").to_owned();
    for link in [
        format!("<{SITE}/{record}>; rel=\"cite-as\""),
        format!("<{SITE}/linkset/{record}>; rel=\"linkset\"; type=\"application/linkset+json\""),
        format!("<{SITE}/{record}?format=jsonld>; rel=\"describedby\"; type=\"application/ld+json\""),
        "<https://schema.org/Dataset>; rel=\"type\"".to_owned(),
        "<https://example.org/%E8%AE%B8%E5%8F%AF>; rel=\"license\"".to_owned(),
        "<https://example.org/0/%22%3E;.nc>; rel=\"item\"; type=\"application/x-netcdf\"".to_owned(),
    ] {
        assert!(links.contains(&link) && links.len() <= 2_500, "{link} is not in {links}");
    }
    let (path, page) = (format!("/linkset/{record}"), format!("{SITE}/{record}?info"));
    let set = node.get(NOBODY, &path).json()["linkset"][0].clone();
    assert!(set["anchor"] == page && set["item"].as_array().unwrap().len() == 100, "{set}");
    let text = node.get_as(NOBODY, &path, "application/linkset");
    assert_eq!((text.header("content-type"), text.body.matches("rel=\"item\"").count()), ("application/linkset", 100));
    assert!(node.get(NOBODY, &format!("/{record}?format=datacite")).header("link").starts_with(&format!("<{page}>")));

    node.admin(&["update", &record, "--level=internal"]);
    assert!(!node.get(NOBODY, &format!("/{record}?info")).header("link").contains("item"));
    let stub = json!({"linkset": [{"anchor": page, "cite-as": [{"href": format!("{SITE}/{record}")}]}]});
    assert_eq!(node.get(NOBODY, &path).json(), stub);
    node.admin(&["update", &record, "--level=secret"]);
    assert_eq!(node.get(NOBODY, &path).status, 404);
}
