//! The files of `deploy/`, held against the program and against the checkers of the systems that they are for.

#[allow(dead_code, clippy::duplicate_mod)]
#[path = "postgres/cluster.rs"]
mod cluster;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::net::UdpSocket;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use self::cluster::{Cluster, PASSWORD};
use crate::dns::secondary::ROOT;
use crate::federation::lasting_port;
use crate::harness::{NOBODY, Node, Ran, copy_folder, eventually, moid, run, scratch};

const DEPLOY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/deploy");

fn shipped(name: &str) -> String {
    fs::read_to_string(Path::new(DEPLOY).join(name)).unwrap()
}

fn tool(program: &str, arguments: &[&str]) -> Ran {
    run(Command::new(program).current_dir(DEPLOY).args(arguments), "")
}

/// A text with the paths of an installed node moved into `folder`, which gets a certificate and the keys.
fn installed(text: &str, folder: &Path) -> String {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
    fs::write(folder.join("chain.pem"), made.cert.pem()).unwrap();
    fs::write(folder.join("key.pem"), made.signing_key.serialize_pem()).unwrap();
    fs::write(folder.join("moid-transfer.key"), format!("hmac-sha256:moid-transfer:{}", "A".repeat(32))).unwrap();
    fs::write(folder.join("moid.ds"), format!("cma.{ROOT}. DS 1 13 2 {}", "0".repeat(64))).unwrap();
    let (text, folder) = (text.replace("/usr/local/bin/moid", env!("CARGO_BIN_EXE_moid")), folder.display());
    let text = text.replace("/var/lib/moid", &format!("{folder}/data"));
    ["/etc/moid", "/keys", "/var/backups/moid"].iter().fold(text, |text, path| text.replace(path, &folder.to_string()))
}

fn values<'a>(unit: &'a str, key: &'a str) -> impl Iterator<Item = &'a str> {
    unit.lines().filter_map(move |line| line.strip_prefix(key)?.strip_prefix('='))
}

#[test]
fn no_unit_has_systemd_243_restart_a_oneshot_service() {
    for unit in ["moid.service", "moid-backup.service"].map(shipped) {
        assert!(values(&unit, "Type").all(|it| it != "oneshot") || values(&unit, "Restart").count() == 0, "{unit}");
    }
}

#[test]
fn the_sample_configuration_has_every_setting_with_its_default_and_loads() {
    let folder = scratch();
    let check = |text: &str| {
        let file = folder.path().join("moid.toml");
        fs::write(&file, installed(text, folder.path())).unwrap();
        run(moid().args(["config", "check"]).arg(file), "")
    };
    let (sample, help) = (shipped("moid.toml"), run(moid().args(["serve", "--help"]), "").ok());
    let mut settings = BTreeMap::new();
    for paragraph in sample.split("\n\n") {
        let lines = paragraph.lines().filter_map(|line| line.strip_prefix('#')?.split_once(" = "));
        for (key, value) in lines {
            let described = help.split(&format!("      --{key} ")).nth(1).unwrap().split("\n      --").next().unwrap();
            let is_default = value == "false" || described.contains(&format!("{}]", value.trim_matches('"')));
            assert!(is_default || paragraph.contains("for example"), "{key} = {value}: {described}");
            settings.insert(key, format!("{key} = {value}\n"));
        }
    }
    let refusal = check("unknown = 1").err;
    let known: BTreeSet<&str> =
        refusal.split_once("expected one of").unwrap().1.split('`').skip(1).step_by(2).collect();
    assert_eq!(settings.keys().copied().collect::<BTreeSet<_>>(), known);
    check(&sample).ok();
    check(&settings.into_values().collect::<String>()).ok();
}

#[test]
#[ignore = "needs systemd-analyze"]
fn systemd_takes_the_units_and_finds_the_node_confined() {
    let folder = scratch();
    let units = ["moid.service", "moid-backup.service", "moid-backup.timer"].map(|name| {
        fs::write(folder.path().join(name), installed(&shipped(name), folder.path())).unwrap();
        folder.path().join(name).display().to_string()
    });
    // An unknown key is only a warning.
    let verified = tool("systemd-analyze", &["verify", &units[0], &units[1], &units[2]]);
    assert!(verified.status == 0 && !verified.err.contains("moid"), "{verified:?}");
    tool("systemd-analyze", &["security", "--offline=true", "--threshold=20", &units[0]]).ok();
}

/// The system calls of a set of systemd's, such as `@privileged`.
fn system_calls(set: &str) -> BTreeSet<String> {
    let listed = tool("systemd-analyze", &["syscall-filter", set]).ok();
    let names = listed.lines().skip(1).map(str::trim).filter(|line| !line.starts_with('#'));
    names.flat_map(|name| if name.starts_with('@') { system_calls(name) } else { [name.to_owned()].into() }).collect()
}

#[test]
#[ignore = "needs systemd-analyze and strace"]
fn the_commands_of_the_units_run_and_the_node_makes_no_call_that_its_unit_forbids() {
    let folder = scratch();
    let [unit, backup] = ["moid.service", "moid-backup.service"].map(|name| installed(&shipped(name), folder.path()));
    let (trace, data) = (folder.path().join("trace"), format!(" --data {}/data", folder.path().display()));
    fs::write(folder.path().join("moid.toml"), shipped("moid.toml")).unwrap();
    let start: Vec<_> = values(&unit, "ExecStart").next().unwrap().strip_suffix(&data).unwrap().split(' ').collect();
    assert_eq!(start[1], "serve");
    let mut strace = Command::new("strace");
    strace.args(["-D", "-f", "-o"]).arg(&trace).arg(start[0]);
    let mut node = Node::launch(strace, folder, &start[2..]).unwrap();

    assert_eq!(values(&unit, "ExecReload").collect::<Vec<_>>(), ["/bin/kill -HUP $MAINPID"]);
    node.send(Signal::SIGHUP);
    let day = node.register("DAY", &["--title", "temperature"]);
    eventually("the record is found", || node.run(NOBODY, &["search", "temperature"]).out.contains(&day));
    assert!(!node.naptr(&day).is_empty() && node.get(NOBODY, &format!("/{day}?info")).status == 200);
    node.file("backup.token", &node.admin);
    let script = values(&backup, "ExecStart").next().unwrap().replace("$$", "$").replace("%%", "%");
    run(Command::new("sh").args(["-c", &script]).env("MOID_SERVER", node.grpc.to_string()), "").ok();
    assert!((1..=7).any(|day| node.path(&format!("{day}.backup")).exists()));
    node.stop();

    let mut allowed = BTreeSet::new();
    for filter in values(&unit, "SystemCallFilter") {
        allowed = match filter.strip_prefix('~') {
            Some(set) => &allowed - &system_calls(set),
            None => &allowed | &system_calls(filter),
        };
    }
    let (trace, families) =
        (fs::read_to_string(trace).unwrap(), values(&unit, "RestrictAddressFamilies").next().unwrap());
    let calls = trace.lines().filter_map(|line| line.split_once(' ')?.1.trim_start().split_once('('));
    let calls: Vec<_> = calls.filter(|(name, _)| !name.contains(' ')).collect();
    assert!(calls.iter().any(|(name, _)| *name == "fdatasync"));
    for (name, arguments) in calls {
        let is_allowed = match name {
            "socket" => families.split(' ').any(|family| arguments.starts_with(&format!("{family},"))),
            "mmap" => !arguments.contains("PROT_WRITE|PROT_EXEC"),
            "mprotect" => !arguments.contains("PROT_EXEC"),
            _ => allowed.contains(name),
        };
        assert!(is_allowed, "{name}({arguments}");
    }
}

fn dashboard_queries() -> Vec<String> {
    let dashboard: Value = serde_json::from_str(&shipped("dashboard.json")).unwrap();
    let targets = dashboard["panels"].as_array().unwrap().iter().flat_map(|panel| panel["targets"].as_array().unwrap());
    targets.map(|target| target["expr"].as_str().unwrap().replace("$__rate_interval", "1m")).collect()
}

#[test]
#[ignore = "needs promtool"]
fn prometheus_takes_the_rules_and_the_queries_and_every_alert_fires_when_it_should() {
    tool("promtool", &["check", "config", "--lint-fatal", "prometheus.yml"]).ok();
    tool("promtool", &["test", "rules", "alerts.test.yml"]).ok();
    let cases = shipped("alerts.test.yml");
    for alert in shipped("alerts.yml").lines().filter_map(|line| line.split_once("- alert: ")) {
        assert!(cases.contains(&format!("- alertname: {}\n", alert.1)), "{} has no test", alert.1);
    }

    let (folder, queries) = (scratch(), dashboard_queries());
    let rules: Vec<_> =
        (0..).zip(&queries).map(|(n, query)| json!({"record": format!("q{n}"), "expr": query})).collect();
    let file = folder.path().join("queries.yml").display().to_string();
    fs::write(&file, json!({"groups": [{"name": "dashboard", "rules": rules}]}).to_string()).unwrap();
    assert!(tool("promtool", &["check", "rules", &file]).ok().contains(&format!(" {} rules found", queries.len())));
}

/// The services of the Compose file, as Compose reads them.
fn services() -> Value {
    let mut compose = Command::new("docker-compose");
    let whole = run(compose.current_dir(DEPLOY).arg("config").env("POSTGRES_PASSWORD", PASSWORD), "").ok();
    let convert = "import json, sys, yaml; print(json.dumps(yaml.safe_load(sys.stdin)['services']))";
    run(Command::new("/usr/bin/python3").args(["-c", convert]), &whole).json().remove(0)
}

/// Runs a service's command outside its container: on loopback, with `places` in place of the other containers.
fn start(service: &Value, places: &[(&str, &str)]) -> Node {
    let (folder, peer) = (scratch(), format!("127.0.0.1:{}", lasting_port()));
    let mut command =
        service["command"].as_str().unwrap().strip_prefix("serve --data /var/lib/moid ").unwrap().to_owned();
    let own =
        [("0.0.0.0:4162", &*peer), ("root:4162", &peer), ("province:4162", &peer), ("0.0.0.0:4161", "127.0.0.1:0")];
    for (shipped, ours) in own.iter().chain(places) {
        command = command.replace(shipped, ours);
    }
    let (command, mut program) = (installed(&command, folder.path()), moid());
    program.envs(service["environment"].as_object().into_iter().flatten().map(|(key, it)| (key, it.as_str().unwrap())));
    let node = Node::launch(program, folder, &command.split_whitespace().collect::<Vec<_>>()).unwrap();
    let check = service["healthcheck"]["test"].as_array().unwrap();
    node.run(NOBODY, &check[2..].iter().map(|word| word.as_str().unwrap()).collect::<Vec<_>>()).ok();
    node
}

#[test]
#[ignore = "needs docker-compose and PostgreSQL"]
fn the_nodes_of_the_compose_file_join_and_have_every_metric_that_is_watched() {
    let (services, database, secondary) = (services(), Cluster::start(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let root = start(&services["root"], &[("127.0.0.1:53", &secondary.local_addr().unwrap().to_string())]);
    let province = start(&services["province"], &[("@postgres/", &format!("@127.0.0.1:{}/", database.port))]);
    root.admit(&province);
    let day = province.register_own("DAY", &["--title", "temperature"]);
    eventually("the root finds the record", || root.run(NOBODY, &["search", "temperature"]).out.contains(&day));

    // Some metrics appear only with trouble: a node that is down, and one that was rolled back.
    let mut beijing = root.province("CMA-BJ");
    let unreachable = beijing.register_own("A", &[]);
    beijing.stop();
    assert_eq!(root.run(NOBODY, &["history", &unreachable]).status, 3);

    let mut other_root = crate::federation::root();
    let mut hebei = Node::with(&["--node", "CMA-HE", "--peer", &format!("127.0.0.1:{}", lasting_port())]);
    other_root.admit(&hebei);
    hebei.stop();
    copy_folder(&hebei.path("data"), &hebei.path("copy"));
    hebei.start_again();
    hebei.register_own("LOST", &[]);
    other_root.await_mirror_of(&hebei);
    hebei.stop();
    // Its root moves, as a node that can reach it learns that its log is old, and feeds nobody.
    other_root.stop();
    let other_root = Node::launch(moid(), Arc::clone(&other_root.folder), &["--root"]).unwrap();
    fs::remove_dir_all(hebei.path("data")).unwrap();
    fs::rename(hebei.path("copy"), hebei.path("data")).unwrap();
    hebei.start_again();

    // This one holds no record, so its link checker visits nothing.
    let (folder, port) = (scratch(), lasting_port());
    let flags = format!("--tls-cert /keys/chain.pem --tls-key /keys/key.pem --metrics 127.0.0.1:{port} --check-links");
    let flags = installed(&flags, folder.path());
    let mut secured = Node::launch(moid(), folder, &flags.split(' ').collect::<Vec<_>>()).unwrap();
    secured.http.set_port(port);

    let watched = shipped("alerts.yml") + &dashboard_queries().join("\n");
    let mut missing: BTreeSet<_> = watched.match_indices("moid_").map(|(at, _)| series(&watched[at..])).collect();
    assert!(missing.len() > 20, "{missing:?}");
    eventually("every metric has appeared", || {
        let (scraped, before) =
            ([&root, &other_root, &province, &secured].map(|it| it.get(NOBODY, "/metrics").body), missing.len());
        for line in scraped.iter().flat_map(|body| body.lines()) {
            missing.retain(|(name, label)| line.split(['{', ' ']).next() != Some(name) || !line.contains(label));
        }
        if missing.len() < before {
            eprintln!("still missing: {missing:?}");
        }
        missing.is_empty()
    });
}

/// The name at the start of a query, and the label that it is chosen by, unless Prometheus adds that.
fn series(query: &str) -> (&str, &str) {
    let (name, rest) = query.split_at(query.find(|it: char| !it.is_ascii_lowercase() && it != '_').unwrap());
    let label = rest.strip_prefix('{').and_then(|labels| labels.split('}').next());
    (name, label.filter(|label| !label.starts_with("instance")).unwrap_or_default())
}

#[test]
fn the_command_of_the_image_has_settings_that_a_node_accepts() {
    let dockerfile = shipped("Dockerfile");
    let command = dockerfile.lines().rev().find_map(|line| line.strip_prefix("CMD ")).unwrap();
    let command: Vec<String> = serde_json::from_str(command).unwrap();
    let ran = run(moid().args(&command).args(["--config", "absent.toml"]), "");
    assert!(ran.status == 1 && ran.err.contains("absent.toml"), "{ran:?}");
    let settings: String = command[1..].chunks(2).map(|flag| format!("{} = {:?}\n", &flag[0][2..], flag[1])).collect();
    let folder = scratch();
    fs::write(folder.path().join("moid.toml"), installed(&settings, folder.path())).unwrap();
    run(moid().args(["config", "check"]).arg(folder.path().join("moid.toml")), "").ok();
    assert!(dockerfile.contains(concat!("FROM rust:", env!("CARGO_PKG_RUST_VERSION"), "-")));
}
