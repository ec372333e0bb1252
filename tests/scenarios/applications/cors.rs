//! What a node tells a browser about pages of other origins. `outside` has the same in Chromium.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Arc;

use serde_json::json;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned, crypto};

use crate::console::session_of;
use crate::harness::{Answer, D3, NOBODY, Node, moid, path_of, run, scratch};
use crate::serving::self_signed;

const NAMED: &str = "https://app.example.org";
const OTHER: &str = "https://other.example.org";
const ALLOW: &str = "access-control-allow-origin";

fn from(node: &Node, origin: &str, token: &str, method: &str, path: &str, headers: &[&str]) -> Answer {
    node.request(token, method, path, &[&[&*format!("Origin: {origin}")], headers].concat(), "")
}

fn preflight(node: &Node, origin: &str, method: &str, path: &str, headers: &str) -> Answer {
    let asked =
        [format!("Access-Control-Request-Method: {method}"), format!("Access-Control-Request-Headers: {headers}")];
    from(node, origin, NOBODY, "OPTIONS", path, &[&asked[0], &asked[1]])
}

#[test]
fn any_origin_reads_what_is_public_and_no_more() {
    let node = Node::with(&["--public-url=http://example.org/id"]);
    let moid = node.register("A", &["--url=https://example.org/a"]);
    let records = ["", "?info", "?rinf", "?format=csv", ".X"].map(|rest| format!("/{moid}{rest}"));
    let others = [
        "/",
        "/id/search",
        "/openapi.json",
        "/checkpoint",
        "/oai?verb=Identify",
        "/api/v1/counts",
        "/sitemap.xml",
        "/none",
    ];
    for path in records.iter().map(String::as_str).chain(others) {
        for accept in ["Accept: */*", "Accept: application/json", "Accept: application/ld+json"] {
            let answer = from(&node, OTHER, NOBODY, "GET", path, &[accept]);
            assert_eq!([answer.header(ALLOW), answer.header("access-control-allow-credentials")], ["*", ""], "{path}");
            assert!(answer.header("access-control-expose-headers").contains("ETag, Link, Location"), "{path}");
            let plain = node.request(NOBODY, "GET", path, &[accept], "");
            assert!(plain.header("vary").ends_with("Origin") && plain.header(ALLOW).is_empty(), "{plain:?}");
        }
    }
    let record = path_of(&moid);
    for (method, path, headers) in [("GET", &*record, "if-none-match"), ("POST", "/api/v1/resolve", "content-type")] {
        let answer = preflight(&node, "null", method, path, headers);
        let granted = ["origin", "methods", "headers"].map(|it| answer.header(&format!("access-control-allow-{it}")));
        assert_eq!((answer.status, granted), (204, ["*", method, headers]));
    }
    for (method, headers) in [("GET", "accept, Authorization"), ("PATCH", "content-type")] {
        let answer = preflight(&node, OTHER, method, &record, headers);
        assert_eq!((answer.status, answer.header(ALLOW)), (403, ""));
        assert_eq!(answer.json()["code"], "ORIGIN_NOT_ALLOWED");
    }
    assert_eq!(from(&node, OTHER, &node.admin, "GET", &record, &[]).header(ALLOW), "");
}

#[test]
fn a_named_origin_sends_tokens_but_has_no_cookie_console_or_metrics() {
    let node = Node::with(&["--cors-origin=HTTPS://App.example.org:443/", "--public-url=http://example.org/id"]);
    let moid = node.register("A", &["--set=contact.phone=13800001234"]);
    let asked = preflight(&node, NAMED, "PATCH", &path_of(&moid), "authorization,if-match");
    let read = from(&node, NAMED, &node.admin, "GET", &path_of(&moid), &[]);
    for answer in [&asked, &read, &from(&node, NAMED, "wrong", "GET", &path_of(&moid), &[])] {
        assert_eq!([answer.header(ALLOW), answer.header("access-control-allow-credentials")], [NAMED, "true"]);
    }
    assert!(asked.status == 204 && read.body.contains("13800001234"));
    for near in ["http://app.example.org", "https://app.example.org:8443", "https://app.example.org.example.com"] {
        assert_eq!(preflight(&node, near, "GET", &path_of(&moid), "authorization").status, 403);
    }

    let cookie = session_of(&node, &node.admin);
    for path in [format!("/{moid}?info"), format!("/{moid}?format=json")] {
        let shows = |origin| from(&node, origin, NOBODY, "GET", &path, &[&cookie]).body.contains("13800001234");
        assert_eq!(["http://example.org", NAMED, OTHER].map(shows), [true, false, false], "{path}");
    }
    for path in ["/console", "/console/tokens", "/id/console/records", "/metrics", "/id/metrics"] {
        for origin in [NAMED, OTHER] {
            assert_eq!(from(&node, origin, NOBODY, "GET", path, &[&cookie]).header(ALLOW), "", "{path}");
            assert_eq!(preflight(&node, origin, "GET", path, "accept").header(ALLOW), "", "{path}");
        }
    }
}

#[test]
fn a_page_can_read_that_it_was_turned_away() {
    let node = Node::with(&["--rate=1", "--limit-loopback"]);
    let ask = || from(&node, OTHER, NOBODY, "GET", "/api/v1/counts", &[]);
    let refused = std::iter::repeat_with(ask).take(1_000).find(|answer| answer.status == 429).unwrap();
    assert_eq!(refused.header(ALLOW), "*");
}

#[test]
fn origins_come_from_a_file_or_the_environment_and_are_checked() {
    let folder = scratch();
    let file = folder.path().join("moid.toml");
    let check = |setting: &str| {
        std::fs::write(&file, format!("cors-origin = {setting}")).unwrap();
        run(moid().args(["config", "check"]).arg(&file), "")
    };
    for wrong in [
        "*",
        "null",
        "app.example.org",
        "https://*.example.org",
        "https://a.example.org/app",
        "https://u@a.example.org",
    ] {
        check(&format!("[{wrong:?}]")).refused("is not an origin");
    }
    check(&format!("{NAMED:?}")).refused("give a list of origins");
    check(&format!("[{NAMED:?}]")).ok();
    let mut program = moid();
    program.env("MOID_CORS_ORIGIN", format!("{OTHER},{NAMED}"));
    for node in [Node::with(&["--config", file.to_str().unwrap()]), Node::launch(program, scratch(), &[]).unwrap()] {
        assert_eq!(preflight(&node, NAMED, "POST", "/api/v1/records", "authorization").status, 204);
    }
}

/// A browser shows its client certificate whichever page makes the request.
#[test]
fn a_client_certificate_counts_only_for_a_named_origin() {
    let folder = scratch();
    let [(chain, key), (own, own_key)] = ["node", "caller"].map(|name| self_signed(&folder, name));
    let flags = ["--tls-cert", &chain, "--tls-key", &key, "--http-client-certs", "--cors-origin", NAMED];
    let node = Node::launch(moid(), folder, &flags).unwrap();
    let server = format!("https://{}", node.grpc);
    node.admin(&[
        "token",
        "create",
        "--org=CMA",
        "--write",
        D3,
        "--certificate",
        &own,
        "--server",
        &server,
        "--ca",
        &chain,
    ]);
    let mut roots = RootCertStore::empty();
    roots.add(CertificateDer::from_pem_file(&chain).unwrap()).unwrap();
    let config = ClientConfig::builder_with_provider(Arc::new(crypto::aws_lc_rs::default_provider()));
    let config = config.with_safe_default_protocol_versions().unwrap().with_root_certificates(roots);
    let (own, own_key) = (CertificateDer::from_pem_file(own).unwrap(), PrivateKeyDer::from_pem_file(own_key).unwrap());
    let config = Arc::new(config.with_client_auth_cert(vec![own], own_key).unwrap());
    let register = |origin: &str| {
        let connection = ClientConnection::new(Arc::clone(&config), node.http.ip().into()).unwrap();
        let mut stream = StreamOwned::new(connection, TcpStream::connect(node.http).unwrap());
        let body = json!({"under": D3}).to_string();
        let head = format!("Host: {}\r\nOrigin: {origin}\r\nContent-Length: {}", node.http, body.len());
        write!(stream, "POST /api/v1/records HTTP/1.0\r\n{head}\r\n\r\n{body}").unwrap();
        let mut start = [0; 12];
        stream.read_exact(&mut start).unwrap();
        String::from_utf8_lossy(&start[9..]).into_owned()
    };
    assert_eq!([&format!("https://{}", node.http), NAMED, OTHER].map(register), ["201", "201", "401"]);
}
