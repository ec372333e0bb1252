//! What becomes of a link, and how it is mended.

use std::collections::BTreeSet;
use std::fs;
use std::net::SocketAddr;
use std::process::Command;

use nix::sys::signal::Signal;
use socket2::{Domain, Socket, Type};
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::aws_lc_rs;
use tokio_rustls::rustls::pki_types::PrivateKeyDer;

use super::site::{Site, by_path};
use super::{CHECKING, checking};
use crate::harness::{D3, Node, eventually, moid, run, scratch};

#[test]
fn each_kind_of_answer_has_its_status_and_its_reason() {
    let site = Site::answering(1, |method, path| match (method, path) {
        ("HEAD", "/200/no-head") => "405 No".into(),
        ("HEAD", "/200/garbled-head") => "?".into(),
        (_, "/loop") => "302 Found\r\nLocation: /loop".into(),
        _ => by_path(path),
    });
    // Its port is taken, but it does not listen.
    let closed = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    closed.bind(&SocketAddr::from(([127, 0, 0, 2], 0)).into()).unwrap();
    let closed_url = format!("http://{}/", closed.local_addr().unwrap().as_socket().unwrap());
    let cases = [
        (site.url("/200"), "alive LINK_WORKS"),
        (site.url("/200/no-head"), "alive LINK_WORKS"),
        (site.url("/200/garbled-head"), "alive LINK_WORKS"),
        (site.url("/302/301/200"), "alive LINK_WORKS"),
        (site.url("/301/308/302/200#part"), "moved LINK_MOVED"),
        (site.url("/301/410"), "failing LINK_NOT_FOUND"),
        (site.url("/500"), "failing LINK_SERVER_ERROR"),
        (closed_url, "failing LINK_CONNECTION_REFUSED"),
        (site.url("/401"), "unknown LINK_RESTRICTED"),
        (site.url("/403"), "unknown LINK_RESTRICTED"),
        (site.url("/412"), "unknown LINK_ANSWER_UNCLEAR"),
        (site.url("/429"), "unknown LINK_HOST_BUSY"),
        (site.url("/loop"), "unknown LINK_REDIRECTS_TOO_OFTEN"),
        (site.url(&format!("/302?ftp://{}/", site.address)), "unknown LINK_REDIRECT_NOT_FOLLOWED"),
        (format!("ftp://{}/", site.address), "skipped LINK_SCHEME_NOT_CHECKED"),
        (format!("s3://{}/", site.address), "skipped LINK_SCHEME_NOT_CHECKED"),
    ];
    let node = checking(&["--contact-email=duty@example.org"]);
    node.link(&node.admin, cases.iter().zip(0..).map(|((url, _), place)| (format!("L{place}"), url.clone())));
    let expected: Vec<_> = cases.iter().zip(0..).map(|((_, found), place)| format!("L{place} {found}")).collect();
    for _ in 0..3 {
        assert_eq!(node.check_links(&node.admin), expected);
    }
    assert_eq!(node.link_of("L4")["moved_to"], site.url("/302/200#part"));
    assert_eq!(node.link_of("L5")["failures"], 1, "checks in quick succession are one occasion");
    assert!(!site.requests().contains(&"GET /200".to_owned()));
    let agent = format!("User-Agent: moid-link-checker/0.1.0 (+http://{}; duty@example.org)", node.http);
    assert!(site.heads().iter().all(|head| head.contains(&agent)), "{:?}", site.heads());

    let listed = node.run(&node.admin, &["links", "list", D3]);
    assert_eq!(listed.out.lines().count(), 1 + 12, "{listed:?}");
    assert!(listed.err.contains("0 dead, 3 failing, 1 moved, 6 unknown, 2 skipped, 4 alive"), "{listed:?}");
    let chinese = node.run(&node.admin, &["links", "list", D3, "--status=unknown", "--lang=zh"]).ok();
    assert!(chinese.starts_with("标识符") && chinese.contains("无法判断") && chinese.contains("不算失效"), "{chinese}");
}

#[test]
fn https_is_verified_and_a_doubtful_certificate_is_not_death() {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
    let [right, wrong] = [1, 2].map(|host| {
        let key = PrivateKeyDer::Pkcs8(made.signing_key.serialize_der().into());
        let builder = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into());
        let builder = builder.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        Site::secure(host, builder.with_single_cert(vec![made.cert.der().clone()], key).unwrap())
    });
    let (folder, mut program) = (scratch(), moid());
    fs::write(folder.path().join("roots.pem"), made.cert.pem()).unwrap();
    program.env("SSL_CERT_FILE", folder.path().join("roots.pem"));
    let node = Node::launch(program, folder, &CHECKING).unwrap();
    node.link(
        &node.admin,
        [("A", &right), ("B", &wrong)].map(|(own, it)| (own, format!("https://{}/200", it.address))),
    );
    assert_eq!(node.check_links(&node.admin), ["A alive LINK_WORKS", "B unknown LINK_TLS_FAILED"]);
}

#[test]
fn the_schedule_finds_a_dead_host_and_the_suggested_command_mends_it() {
    let ([old, new], node) = ([1, 2].map(Site::at), checking(&["--check-links-retry=1"]));
    old.set_down(true);
    node.link(&node.admin, [("OLD.A", old.url("/200/a")), ("OLD.B", old.url("/200/b")), ("C", new.url("/200/c"))]);
    let [dead, _] = ["OLD.A", "OLD.B"].map(|own| node.await_link(own, "dead"));
    assert!(dead["failures"] == 3 && dead["failing_since"].as_str() < dead["checked"].as_str(), "{dead}");
    eventually("the metric has them", || node.metric("moid_links{status=\"dead\"}") == 2.0);
    let told = node.get(&node.admin, "/metrics").body + &node.log();
    assert!(!told.contains("OLD") && !told.contains(&old.address.to_string()), "{told}");

    let command = format!("moid bulk {D3}.OLD --url-from {} --url-to NEW --dry-run", old.url("/"));
    assert!(node.run(&node.admin, &["links", "list", D3]).err.contains(&command));
    follow(&node, &command.replace("NEW", &new.url("/")));
    assert!(node.check_links(&node.admin).iter().all(|link| link.ends_with("alive LINK_WORKS")));
    eventually("the metric has none", || node.metric("moid_links{status=\"dead\"}") == 0.0);
}

#[test]
fn a_moved_folder_is_one_command_unless_that_would_break_a_living_link() {
    let site = Site::answering(1, |_, path| match path.strip_prefix("/old/") {
        Some("stays") | None => "200 OK".into(),
        Some(rest) => format!("301 Moved\r\nLocation: /it's$HOME&new/{rest}"),
    });
    let node = checking(&[]);
    node.link(&node.admin, ["a", "b", "stays"].map(|name| (format!("SET.{name}"), site.url(&format!("/old/{name}")))));
    let command = || node.run(&node.admin, &["links", "check", D3, "--json"]).json()[0]["command"].clone();
    assert!(command().is_null());
    node.admin(&["withdraw", &format!("{D3}.SET.STAYS"), "--reason=ended"]);
    follow(&node, command().as_str().unwrap());
    assert_eq!(node.check_links(&node.admin), ["SET.A alive LINK_WORKS", "SET.B alive LINK_WORKS"]);
    assert_eq!(node.link_of("SET.B")["url"], site.url("/it's$HOME&new/b"));
}

#[test]
fn an_outage_of_the_nodes_network_kills_no_link() {
    let (sites, mut node) = ([1, 2].map(Site::at), checking(&["--check-links-every=1", "--check-links-retry=1"]));
    node.link(&node.admin, [("A", sites[0].url("/200")), ("B", sites[1].url("/200"))]);
    node.check_links(&node.admin);
    node.stop();
    sites.iter().for_each(|site| site.set_down(true));
    node.start_again();
    let mut occasions = BTreeSet::new();
    eventually("four occasions have passed", || {
        let link = node.link_of("A");
        assert_eq!(link["failures"], 0);
        occasions.extend((link["code"] == "LINK_FAILURE_UNCONFIRMED").then(|| link["checked"].to_string()));
        occasions.len() == 4
    });
    eventually("the metric tells of it", || node.metric("moid_links_unconfirmed") == 2.0);

    sites[1].set_down(false);
    assert_eq!(node.await_link("A", "dead")["code"], "LINK_NO_ANSWER");
    sites[0].set_down(false);
    assert_eq!(node.await_link("A", "alive")["failures"], 0);
}

#[test]
fn results_outlast_a_crash_and_go_with_their_urls() {
    let (site, mut node) = (Site::at(1), checking(&[]));
    node.link(&node.admin, ["KEPT", "EDITED", "GONE", "RAISED"].map(|own| (own, site.url("/301/200/markzz"))));
    ["KEPT", "EDITED", "GONE", "RAISED"].iter().for_each(|own| drop(node.await_link(own, "moved")));
    let (kept, requests) = (node.link_of("KEPT"), site.requests().len());
    node.signal(Signal::SIGKILL);
    node.start_again();
    node.admin(&["update", &format!("{D3}.KEPT"), "--title=Another"]);
    assert_eq!(node.link_of("KEPT"), kept);

    node.admin(&["update", &format!("{D3}.EDITED"), "--url", &site.url("/200/edited")]);
    assert_ne!(node.link_of("EDITED")["status"], "moved");
    node.await_link("EDITED", "alive");
    assert_eq!(site.requests()[requests..], ["HEAD /200/edited"]);
    node.admin(&["withdraw", &format!("{D3}.GONE"), "--reason=ended"]);
    node.admin(&["update", &format!("{D3}.RAISED"), "--level=secret"]);
    assert_eq!(node.admin(&["links", "list", &format!("{D3}.GONE"), "--all"]), "");
    assert!(node.link_of("RAISED")["checked"].is_null());
    let moves = || String::from_utf8_lossy(&fs::read(node.path("data/links/moves")).unwrap()).matches("http").count();
    eventually("only one move is left in the file", || moves() == 1);

    node.stop();
    fs::write(node.path("data/links/outcomes"), [0xA5; 77]).unwrap();
    node.start_again();
    assert_eq!(node.await_link("KEPT", "moved")["moved_to"], kept["moved_to"]);
}

/// Runs a suggested command in a shell, as it is and then for real.
fn follow(node: &Node, command: &str) {
    let command = command.replacen("moid", env!("CARGO_BIN_EXE_moid"), 1);
    for command in [command.as_str(), command.strip_suffix(" --dry-run").unwrap()] {
        let mut shell = Command::new("sh");
        shell.env("MOID_SERVER", node.grpc.to_string()).env("MOID_TOKEN", &node.admin).args(["-c", command]);
        run(&mut shell, "").ok();
    }
}

#[test]
fn a_link_that_works_for_its_users_is_not_failing_and_no_fix_sends_one_astray() {
    let chinese = format!("/200/{}", "%E6%B0%94".repeat(40));
    let moved = format!("301 Moved\r\nLocation: {chinese}");
    let site = Site::answering(1, move |method, path| match (method, path) {
        ("HEAD", "/200/shy") => "302 Found\r\nLocation: /404".into(),
        (_, "/200/talkative") => format!("200 OK{}", "\r\nX-Note: a".repeat(200)),
        (_, "/chinese") => moved.clone(),
        (_, "/split/3") => "301 Moved\r\nLocation: /200/y/3".into(),
        (_, "/split/1" | "/split/2") => format!("301 Moved\r\nLocation: /200/x/{}", &path[7..]),
        _ => by_path(path),
    });
    let node = checking(&[]);
    node.register("FOLDER", &["--passthrough", "--url", &site.url("/404/")]);
    let paths = ["/200/shy", "/200/talkative", "/chinese", "/split/1", "/split/2", "/split/3"];
    node.link(&node.admin, paths.iter().zip(0..).map(|(path, place)| (format!("L{place}"), site.url(path))));
    let found = ["FOLDER unknown LINK_FOLDER_NOT_SHOWN", "L0 alive LINK_WORKS", "L1 alive LINK_WORKS"];
    assert_eq!(node.check_links(&node.admin)[..3], found);
    assert_eq!(node.link_of("L2")["moved_to"], site.url(&chinese));
    let advice = node.run(&node.admin, &["links", "list", D3]).err;
    assert!(advice.contains("/200/y/") && !advice.contains("/200/x/"), "{advice}");
}
