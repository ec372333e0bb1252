//! The children of an arc: their order, their pages, and the jump to a name.

use super::{between, shows, under_d3, visit};
use crate::harness::{D3, NOBODY, Node};

impl Node {
    /// Registers these children of `D3.N` at one level, in the order given.
    pub(crate) fn add_children(&self, segments: impl Iterator<Item = impl std::fmt::Display>, level: &str) {
        let rows: String = segments.map(|it| format!("{D3}.N.{it},站 {it},{level}\n")).collect();
        let file = self.file(&format!("{}.csv", rows.len()), format!("moid,title,level\n{rows}"));
        self.admin(&["import", &file, "--under", D3]);
    }
}

fn segments(node: &Node, token: &str, query: &str) -> Vec<String> {
    between(&visit(node, token, &format!("/browse/{D3}.N?{query}")).body, "class=\"segment\">", "<")
}

#[test]
fn a_large_arc_stays_sorted_as_it_grows_and_counts_only_what_the_visitor_may_list() {
    let mut node = Node::start();
    node.add_children((0..1_100).map(|it| it * 7 % 1_100 * 2), "public");
    let page = |node: &Node, token: &str, query: &str| visit(node, token, &format!("/browse/{D3}.N?{query}"));
    assert_eq!(segments(&node, NOBODY, "page=2"), Vec::from_iter((50..100).map(|it| (2 * it).to_string())));
    let before = ["", "name=3", "name=H", "page=22"].map(|query| page(&node, NOBODY, query).body);

    node.add_children(["3", "H.DEEP", "1"].into_iter(), "secret");
    assert_eq!(["", "name=3", "name=H", "page=22"].map(|query| page(&node, NOBODY, query).body), before);
    assert_eq!(segments(&node, &node.admin, "")[..5], ["0", "1", "2", "3", "4"]);
    shows(&page(&node, &node.admin, "page=999"), 200, &["1,101–1,103 of 1,103", ">2196<", ">2198<", ">H<"]);
    let member = node.member("NCC");
    shows(&page(&node, &member, ""), 200, &["1–50 of 1,100"]);
    node.admin(&["grant", &under_d3("N.H.DEEP"), "--org", "NCC"]);
    shows(&page(&node, &member, "name=h"), 200, &["1,101–1,101 of 1,101", "id=\"sought\">", ">H<"]);

    node.admin(&["update", &under_d3("N.2"), "--level=secret"]);
    node.register("N.5", &[]);
    for _ in 0..2 {
        assert_eq!(segments(&node, NOBODY, "")[..4], ["0", "4", "5", "6"]);
        node.restart();
    }
    assert_eq!(page(&node, NOBODY, "page=last").status, 400);
}

#[test]
fn a_jump_takes_a_segment_its_start_or_a_whole_identifier() {
    let node = Node::start();
    node.add_children((2_025..2_125).chain([20_240_101]), "public");
    let sought = |query: &str| {
        let page = visit(&node, NOBODY, &format!("/browse/{D3}.N?{query}")).body;
        between(page.split_once("id=\"sought\"").unwrap().1, "class=\"segment\">", "<").remove(0)
    };
    assert_eq!(sought("name=2100"), "2100");
    assert_eq!(sought("name=2024"), "20240101");
    assert_eq!(sought(&format!("name={D3}.N.2080.PART")), "2080");
    assert_eq!(sought("after=2074"), "2074");
    shows(&visit(&node, NOBODY, &format!("/browse/{D3}.N?name=%3Cz")), 200, &["No segment starts so", "&#60;Z"]);
}
