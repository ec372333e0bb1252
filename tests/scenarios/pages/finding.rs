//! The front page, search and the tree.

use super::{Catalogue, between, shows, under_d3, visit};
use crate::harness::{D3, NOBODY, Node};

#[test]
fn the_front_page_resolves_searches_and_counts() {
    let node = Node::start();
    shows(&visit(&node, NOBODY, "/"), 200, &["data-total=\"0\""]);
    let Catalogue { daily, .. } = Catalogue::on(&node);
    for (pasted, leads_to) in [
        (format!("+moid:{}", daily.to_lowercase()), format!("/{daily}?info")),
        (format!("https://moid.example.org/{daily}"), format!("/{daily}?info")),
        (D3.to_owned(), format!("/browse/{D3}")),
        ("GRAPES+D3".to_owned(), "/search?q=GRAPES+D3".to_owned()),
        ("CMA+D3".to_owned(), "/search?q=CMA+D3".to_owned()),
        ("rain+%26+snow".to_owned(), "/search?q=rain+%26+snow".to_owned()),
    ] {
        assert_eq!(visit(&node, NOBODY, &format!("/?q={pasted}")).header("location"), leads_to);
    }
    let slip = daily.replace("156", "165");
    shows(&visit(&node, NOBODY, &format!("/search?q={slip}")), 200, &[&format!("id=\"mistyped\" href=\"/?q={slip}\"")]);
    shows(&visit(&node, NOBODY, "/?q=1.2.156.416.CMA.D3..A"), 400, &["a segment is empty"]);
    for token in [NOBODY, &node.admin] {
        shows(&visit(&node, token, "/"), 200, &["Meteorological data</span> <strong>2<", "data-total=\"2\"", "<svg"]);
    }
}

/// A node with 70 records, `N.0` to `N.69`.
fn crowded() -> Node {
    let node = Node::start();
    let rows: String = (0..70).map(|row| format!("{},rain {row}\n", under_d3(&format!("N.{row}")))).collect();
    node.admin(&["import", &node.file("rain.csv", format!("moid,title\n{rows}")), "--under", D3]);
    node
}

/// The titles that start with "rain", on the page at `path` and on those that follow it.
fn rains(node: &Node, path: &str) -> Vec<u32> {
    let page = visit(node, NOBODY, path).body.replace("</mark>", "");
    let mut found: Vec<u32> = between(&page, ">rain ", "<").iter().filter_map(|row| row.parse().ok()).collect();
    found.extend(between(&page, "rel=\"next\" href=\"", "\"").iter().take(1).flat_map(|next| rains(node, next)));
    found.sort();
    found
}

#[test]
fn search_pages_keep_their_filters_and_give_each_hit_once() {
    let node = crowded();
    node.admin(&["register", "--moid", "1.2.156.416.CMA.D4.A", "--title", "rain 99"]);
    let all = visit(&node, NOBODY, "/search?q=rain");
    shows(&all, 200, &["71 records", "1 / 4", "href=\"/search?q=rain&#38;class=D3\""]);
    assert_eq!(rains(&node, "/search?q=rain&class=D3"), (0..70).collect::<Vec<_>>());
    shows(&visit(&node, NOBODY, "/search?q=rain&until=2001-01-01"), 200, &["until 2001-01-01", "Nothing was found"]);
    shows(&visit(&node, NOBODY, "/search?q=rain&from=soon"), 400, &["value=\"rain\"", "wrong with the search"]);
}

#[test]
fn the_tree_is_paged_and_shows_strangers_no_hidden_arc() {
    let node = crowded();
    let service = node.admin(&["register", "--under", "1.2.156.416.CMA.D3-S"]);
    let hidden = node.register("N.HIDDEN.A", &["--level", "secret"]);
    assert_eq!(rains(&node, &format!("/browse/{}", under_d3("N"))), (0..70).collect::<Vec<_>>());
    shows(&visit(&node, NOBODY, "/browse"), 200, &["This node", "70 records"]);
    let classes = |token| visit(&node, token, "/browse/1.2.156.416.CMA");
    assert!(!classes(NOBODY).body.contains("D3-S"));
    shows(&classes(&node.admin), 200, &["70 records", ">D3<", "70 records", ">D3-S<"]);
    shows(&visit(&node, &node.admin, "/browse/1.2.156.416.CMA.D3-S"), 200, &[&service]);
    shows(&visit(&node, &node.admin, &format!("/browse/{}", under_d3("N.HIDDEN"))), 200, &[&hidden]);

    for (rest, status) in [(".HIDDEN", 404), ("?name=HIDDEN", 200), ("?after=HIDDEN", 200)] {
        let path = format!("/browse/{}{rest}", under_d3("N"));
        let [closed, absent] = ["HIDDEN", "ABSENT"].map(|name| visit(&node, NOBODY, &path.replace("HIDDEN", name)));
        assert_eq!(closed.status, status, "{closed:?}");
        assert_eq!((closed.status, closed.body.replace("HIDDEN", "ABSENT")), (absent.status, absent.body));
    }
}
