//! Who may read the metrics, and what they say of themselves.

use std::collections::BTreeSet;
use std::fs;
use std::net::TcpStream;
use std::path::Path;

use crate::harness::{Answer, NOBODY, Node, files_under};

impl Node {
    /// A request to the listener of `--metrics`.
    pub(super) fn scrape(&self, path: &str) -> Answer {
        let log = self.log();
        let event = log.lines().find(|line| line.contains("serving metrics")).unwrap();
        let address = serde_json::from_str::<serde_json::Value>(event).unwrap()["address"].as_str().unwrap().to_owned();
        self.request_on(TcpStream::connect(address).unwrap(), NOBODY, "GET", path, &[], "")
    }
}

#[test]
fn beyond_loopback_or_through_a_proxy_metrics_need_an_administrator() {
    let node = Node::with(&["--behind-tls-proxy"]);
    let member = node.member("NMIC");
    assert_eq!([NOBODY, &member, &node.admin].map(|token| node.get(token, "/metrics").status), [401, 403, 200]);

    let local = Node::start();
    let relayed = |token: &str| local.request(token, "GET", "/metrics", &["X-Forwarded-For: 192.0.2.1"], "").status;
    assert_eq!([local.get(NOBODY, "/metrics").status, relayed(NOBODY), relayed(&local.admin)], [200, 401, 200]);
}

#[test]
fn a_node_that_takes_no_tokens_is_scraped_at_an_address_of_its_own() {
    let node = Node::with(&["--http", "0.0.0.0:0", "--metrics", "127.0.0.1:0", "--public-url=http://example.org/id"]);
    for path in ["/metrics", "/id/metrics"] {
        let refused = node.get(NOBODY, path);
        assert!(refused.status == 401 && refused.body.contains("--metrics"), "{refused:?}");
    }
    assert_eq!(node.get(NOBODY, "/readyz").status, 200);
    node.register("A", &[]);
    assert_eq!((node.scrape("/metrics").metric("moid_records"), node.scrape("/api/v1/counts").status), (1.0, 404));
}

#[test]
fn every_metric_has_a_line_of_help() {
    let node = Node::start();
    node.register("A", &[]);
    let text = node.get(NOBODY, "/metrics").body;
    let named =
        |kind| Vec::from_iter(text.lines().filter_map(|line: &str| Some(line.strip_prefix(kind)?.split_once(' ')?.0)));
    assert_eq!(named("# HELP "), named("# TYPE "));
    assert!(named("# HELP ").contains(&"moid_request_seconds") && named("# HELP ").contains(&"moid_commit_seconds"));

    // Many appear only once something has gone wrong, so the source is read for them.
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let files = ["ledger", "registrar", "resolver", "web", "server"].map(|it| files_under(&root.join(it).join("src")));
    let source: String = files.iter().flatten().map(|file| fs::read_to_string(file).unwrap()).collect();
    let source: String = source.split_whitespace().collect();
    let uses = ["counter!(\"", "gauge!(\"", "histogram!(\""].into_iter().flat_map(|start| source.split(start).skip(1));
    let made = uses.filter_map(|rest| rest.split('"').next()).chain(["moid_request_seconds"]);
    let table = fs::read_to_string(root.join("server/src/metrics.tsv")).unwrap();
    assert_eq!(BTreeSet::from_iter(made), table.lines().map(|line| line.split_once('\t').unwrap().0).collect());
}
