//! Starting, configuring, securing and stopping a node.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::sync::Arc;

use crate::harness::{D3, NOBODY, Node, eventually, moid, path_of, run, scratch};

#[test]
fn a_node_reports_on_itself_and_stops_cleanly() {
    let mut node = Node::start();
    for secret in ["data/admin.token", "data/node.key"] {
        assert_eq!(fs::metadata(node.path(secret)).unwrap().permissions().mode() & 0o777, 0o600);
    }
    node.resolve(NOBODY, &node.register("A", &[]));
    assert_eq!((node.get(NOBODY, "/healthz").status, node.get(NOBODY, "/readyz").status), (200, 200));
    let metrics = node.get(NOBODY, "/metrics").body;
    for line in
        ["moid_records 1\n", r#"moid_resolutions_total{face="grpc",outcome="found"} 1"#, "moid_commit_seconds_bucket"]
    {
        assert!(metrics.contains(line), "{line}: {metrics}");
    }
    let timed = |part: &str| node.metric(&format!("moid_request_seconds_{part}"));
    assert_eq!(timed(r#"bucket{face="grpc",le="+Inf"}"#), timed(r#"count{face="grpc"}"#));
    assert!(timed(r#"count{face="grpc"}"#) >= 2.0 && timed(r#"sum{face="grpc"}"#) > 0.0);
    node.send(nix::sys::signal::Signal::SIGHUP);
    node.stop();
    eventually("the last line is logged", || node.log().contains("stopped"));
    assert!(node.log().lines().all(|line| serde_json::from_str::<serde_json::Value>(line).is_ok()));
}

#[test]
fn flags_win_over_the_file_and_an_unknown_key_is_an_error() {
    let folder = scratch();
    let file = folder.path().join("moid.toml");
    let launch = |settings: &str| {
        fs::write(&file, settings).unwrap();
        Node::launch(moid(), Arc::clone(&folder), &["--config", file.to_str().unwrap(), "--dns-root", "flag.example"])
    };
    assert!(launch("dns-rot = 'x'").err().unwrap().contains("unknown field `dns-rot`"));
    let shown =
        launch("node = 'CMA-GD'\ndns-root = 'file.example'").unwrap().run(NOBODY, &["node", "show", "--json"]).json();
    assert!(shown[0]["code"] == "CMA-GD" && shown[0]["number"] == 20 && shown[0]["dns_root"] == "flag.example");
}

#[test]
fn a_token_is_not_taken_in_clear_text_beyond_loopback() {
    let open = ["--grpc", "0.0.0.0:0", "--http", "0.0.0.0:0"];
    let node = Node::with(&open);
    node.run(&node.admin, &["register", "--under", D3]).refused("clear text");
    let missing = path_of(&format!("{D3}.A"));
    assert_eq!((node.get(&node.admin, &missing).status, node.get(NOBODY, &missing).status), (403, 404));
    Node::with(&[&open[..], &["--behind-tls-proxy"]].concat()).register("A", &[]);
}

#[test]
fn grpc_and_http_speak_tls() {
    let folder = scratch();
    let (certificate, key) = self_signed(&folder, "node");
    let node =
        Node::launch(moid(), folder, &["--tls-cert", &certificate, "--tls-key", &key, "--grpc", "0.0.0.0:0"]).unwrap();

    let server = format!("https://{}", node.grpc);
    let secure =
        |arguments: &[&str]| node.run(&node.admin, &[arguments, &["--server", &server, "--ca", &certificate]].concat());
    let moid = secure(&["register", "--under", D3]).ok();
    let record = secure(&["resolve", &moid, "--via=dns", "--dns", &node.dns.to_string(), "--json"]).json().remove(0);
    assert!(record["relationship"] == "owner" && record["ors"]["rinf"].as_str().unwrap().starts_with("https://"));
    assert_ne!(
        node.run(NOBODY, &["resolve", &moid, "--server", &server]).status,
        0,
        "nobody vouches for the certificate"
    );
    assert_eq!(node.run(NOBODY, &["resolve", &moid]).status, 3, "there is no clear text beside TLS");
}

/// The commands that the demo prints.
pub(crate) fn tour(node: &Node) -> String {
    let printed = || fs::read_to_string(node.path("stdout")).unwrap();
    eventually("the tour is printed", || printed().contains("In a browser"));
    printed()
}

#[test]
fn the_demo_prints_commands_that_work_and_keeps_out_of_real_folders() {
    let mut node = Node::with(&["--demo"]);
    node.restart();
    let own: String = tour(&node)
        .lines()
        .filter(|line| !line.starts_with("curl") && !line.starts_with("dig"))
        .flat_map(|line| [line, "\n"])
        .collect();
    let shown = run(std::process::Command::new("sh").args(["-e", "-c", &own]).env_remove("MOID_TOKEN"), "").ok();
    assert_eq!((shown.matches("138****0000").count(), shown.matches("13800000000").count()), (2, 2), "{shown}");
    for words in ["\npass ", "\nALARM ", "1 found, 1 on-loan, 0 unreadable, 0 unknown, 0 misplaced, 1 missing"] {
        assert!(shown.contains(words), "{words}: {shown}");
    }
    assert!(shown.contains("   └─ delivered by 1.2.156.416.CMA.D3-S."), "{shown}");

    let mut real = Node::start();
    real.stop();
    assert!(Node::launch(moid(), Arc::clone(&real.folder), &["--demo"]).err().unwrap().contains("holds a real node"));
}

#[test]
fn a_client_certificate_stands_for_a_token_until_it_is_revoked() {
    let folder = scratch();
    let [(chain, key), (known, known_key), (unknown, unknown_key)] =
        ["node", "known", "unknown"].map(|name| self_signed(&folder, name));
    let node = Node::launch(moid(), folder, &["--tls-cert", &chain, "--tls-key", &key]).unwrap();
    let server = format!("https://{}", node.grpc);
    let secure = |token: &str, arguments: &[&str]| {
        node.run(token, &[arguments, &["--server", &server, "--ca", &chain]].concat())
    };
    secure(&node.admin, &["org", "add", "NMIC", "--name", "Test unit"]).ok();
    let id = secure(&node.admin, &["token", "create", "--org", "NMIC", "--write", D3, "--certificate", &known]).ok();

    let register = |certificate: &str, key: &str| {
        secure(NOBODY, &["register", "--under", D3, "--cert", certificate, "--key", key])
    };
    let moid = register(&known, &known_key).ok();
    assert_eq!(secure(NOBODY, &["resolve", &moid, "--json"]).json()[0]["owner"], "NMIC");
    register(&unknown, &unknown_key).refused("certificate is not known");
    assert_ne!(register(&known, &unknown_key).status, 0);
    secure(&node.admin, &["token", "revoke", &id]).ok();
    register(&known, &known_key).refused("certificate has been revoked");
}

/// The files of a new certificate for 127.0.0.1, and of its key.
pub(crate) fn self_signed(folder: &tempfile::TempDir, name: &str) -> (String, String) {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let [certificate, key] =
        ["crt", "key"].map(|end| folder.path().join(format!("{name}.{end}")).display().to_string());
    fs::write(&certificate, made.cert.pem()).unwrap();
    fs::write(&key, made.signing_key.serialize_pem()).unwrap();
    (certificate, key)
}
