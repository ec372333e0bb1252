//! A record over HTTP in each format.

use moid_metadata::write::Format;

use crate::harness::{D3, NOBODY, Node};

const BROWSER: &str = "text/html,application/xhtml+xml,application/xml;q=0.9,image/webp,*/*;q=0.8";

#[test]
fn accept_chooses_a_format_of_the_callers_view_and_a_browser_is_redirected() {
    let node = Node::start();
    let fields = ["--title", "气温", "--url", "https://example.org/a", "--set", "contact.phone=13812345678"];
    let path = format!("/{}", node.register("A", &fields));
    let internal = format!("/{}", node.register("B", &[&fields[..], &["--level", "internal"]].concat()));
    let secret = format!("/{}", node.register("C", &[&fields[..], &["--level", "secret"]].concat()));
    for format in Format::ALL {
        let answer = node.get_as(NOBODY, &path, format.media_type());
        assert!(answer.status == 200 && answer.header("content-type").starts_with(format.media_type()), "{answer:?}");
        assert!(answer.header("vary").contains("Accept") && !answer.body.contains("12345678"), "{answer:?}");
        assert!(answer.body.contains(if format == Format::Xlsx { "xl/workbook.xml" } else { "气温" }), "{answer:?}");
        let stub = node.get(NOBODY, &format!("{internal}?format={format}"));
        assert!(stub.status == 200 && !stub.body.contains("气温") && !stub.body.contains("example.org"), "{stub:?}");
        assert_eq!(node.get(NOBODY, &format!("{secret}?format={format}")).status, 404);
    }
    assert!(node.get_as(&node.admin, &path, "application/json;q=0.5, text/csv").body.contains(",13812345678,"));
    for accept in [BROWSER, "*/*", "application/xhtml+xml,application/xml;q=0.9", "image/png"] {
        assert_eq!(node.get_as(NOBODY, &path, accept).status, 302, "{accept}");
    }
}

#[test]
fn a_download_has_a_safe_name() {
    let node = Node::start();
    let moid = node.register("A/B\\C", &["--title", "气温", "--url", "https://example.org/a"]);
    let path = format!("/{D3}.A%2FB%5CC?format=");
    let answer = node.get_as(NOBODY, &format!("{path}citation"), BROWSER);
    assert!(answer.body.starts_with("气温[DS/OL]"), "{answer:?}");
    assert_eq!(
        answer.header("content-disposition"),
        format!("attachment; filename=\"{D3}.A_2FB_5CC.txt\"; filename*=UTF-8''{D3}.A%252FB%255CC.txt")
    );
    let unknown = node.get(NOBODY, &format!("{path}pdf"));
    assert!(unknown.status == 400 && unknown.body.contains("oai_dc"), "{unknown:?}");
    node.admin(&["withdraw", &moid, "--reason", "ended"]);
    let gone = node.get(NOBODY, &format!("{path}csv"));
    assert_eq!((gone.status, gone.header("content-disposition")), (410, ""));
}
