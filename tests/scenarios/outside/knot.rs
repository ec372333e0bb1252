//! Knot as a signing secondary, from `deploy/knot.conf`, and Unbound as the validating resolver in front of it.

use std::fs;
use std::process::Command;
use std::sync::Arc;

use crate::dns::secondary::{NAMED, NUMERIC, ROOT};
use crate::federation::lasting_port;
use crate::harness::{D3, NOBODY, Node, Process, Ran, dns_name, eventually, moid, run, scratch};

const CONFIGURATION: &str = include_str!("../../../deploy/knot.conf");

/// A node and its secondary.
struct Pair {
    _knot: Process,
    node: Node,
    arguments: Vec<String>,
    port: u16,
}

impl Pair {
    fn start(is_root: bool) -> Self {
        let (folder, port, own_port) = (scratch(), lasting_port(), lasting_port());
        let path = folder.path().display().to_string();
        let key = run(Command::new("/usr/sbin/keymgr").args(["-t", "moid-transfer", "hmac-sha256"]), "").ok();
        fs::write(format!("{path}/moid-transfer.key"), key + "\n").unwrap();
        let arguments = format!(
            "--dns 127.0.0.1:{own_port} --notify 127.0.0.1:{port} --transfer-key {path}/moid-transfer.key{}",
            if is_root { " --root" } else { "" }
        );
        let node = Node::launch(moid(), folder, &arguments.split(' ').collect::<Vec<_>>()).unwrap();

        let mut configuration = CONFIGURATION.to_owned();
        for (shipped, ours) in [
            ("    user: knot:knot\n", ""),
            ("0.0.0.0@53", &format!("127.0.0.1@{port}")),
            ("@4153", &format!("@{own_port}")),
            ("/run/knot", &path),
            ("/var/lib/knot", &path),
            ("/etc/knot", &path),
        ] {
            assert!(configuration.contains(shipped), "{shipped}");
            configuration = configuration.replace(shipped, ours);
        }
        configuration.extend(is_root.then(|| format!("  - domain: {ROOT}\n")));
        let mut knot = Command::new("/usr/sbin/knotd");
        knot.args(["-c", &node.file("knot.conf", configuration)])
            .stderr(fs::File::create(node.path("knot.log")).unwrap());
        let arguments = arguments.split(' ').map(str::to_owned).collect();
        Self { _knot: Process(knot.spawn().unwrap()), node, arguments, port }
    }

    fn log(&self) -> String {
        fs::read_to_string(self.node.path("knot.log")).unwrap()
    }

    /// Waits until both servers say the same of each name.
    fn agree(&self, names: &[String]) {
        let kinds = ["NAPTR", "A", "NS", "SOA", "TXT"];
        let questions: String = names.iter().flat_map(|name| kinds.map(|kind| format!("{name} {kind}\n"))).collect();
        let questions =
            self.node.file("questions", questions.replace('\\', r"\092").replace('#', r"\035").to_lowercase());
        let ours = said(self.node.dns.port(), &questions);
        assert_eq!(ours.len(), kinds.len() * names.len());
        let mut last = Vec::new();
        eventually("Knot answers as the node does", || {
            let theirs = said(self.port, &questions);
            if theirs != last {
                eprintln!("first difference: {:#?}", ours.iter().zip(&theirs).find(|(ours, theirs)| ours != theirs));
            }
            last = theirs;
            last == ours
        });
    }

    /// Unbound with the key of the zone of names, which asks nothing but the server on `port`.
    fn unbound(&self, port: u16) -> (Process, u16) {
        let keys = dig(self.port, &["+noall", "+answer", NAMED, "DNSKEY"]).ok();
        let anchor =
            self.node.file("anchor", format!("{}\n", keys.lines().find(|key| key.contains("257 3 13")).unwrap()));
        let own_port = lasting_port();
        let configuration = format!(
            "server:\n interface: 127.0.0.1@{own_port}\n outgoing-interface: 127.0.0.1\n do-ip6: no\n do-not-query-localhost: no\n \
             username: \"\"\n chroot: \"\"\n pidfile: \"\"\n use-syslog: no\n verbosity: 0\n trust-anchor-file: {anchor}\n \
             forward-zone:\n name: .\n forward-addr: 127.0.0.1@{port}\n"
        );
        let file = self.node.file(&format!("unbound-{port}.conf"), configuration);
        (Process(Command::new("/usr/sbin/unbound").args(["-d", "-c", &file]).spawn().unwrap()), own_port)
    }
}

fn dig(port: u16, arguments: &[&str]) -> Ran {
    run(Command::new("dig").args(["@127.0.0.1", "-p", &port.to_string(), "+norec", "+nocookie"]).args(arguments), "")
}

/// For each question in a file: the status, the flags and the sorted records. A signer keeps its own serial, and may add
/// an address to its NS records, so those are left out.
fn said(port: u16, questions: &str) -> Vec<Vec<String>> {
    let shown = dig(port, &["+noall", "+comments", "+answer", "+authority", "+additional", "-f", questions]).out;
    let answer = |text: &str| {
        let is_referral = !text.contains("flags: qr aa");
        let text = if is_referral { text } else { text.split(";; ADDITIONAL SECTION").next().unwrap() };
        let line = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
            [_, "opcode:", _, "status:", status, ..] => Some(status.to_owned()),
            [";;", "flags:", ..] => line.split(';').nth(2).map(str::to_owned),
            [owner, ttl, "IN", "SOA", server, mailbox, _, ref times @ ..] => {
                Some(format!("{owner} {ttl} {server} {mailbox} {times:?}"))
            }
            ref record @ [_, _, "IN", ..] => Some(record.join(" ")),
            _ => None,
        };
        let mut lines: Vec<String> = text.lines().filter_map(line).collect();
        lines.sort();
        lines
    };
    shown.split(";; ->>HEADER").skip(1).map(answer).collect()
}

/// Every name on the way to a record, in both forms, with and without `ors-dummy`, and one that is missing under each.
fn names_around(node: &Node, moids: &[String]) -> Vec<String> {
    let forms = moids
        .iter()
        .flat_map(|moid| [moid.clone(), node.resolve(&node.admin, moid)["oid"].as_str().unwrap().to_owned()]);
    let arcs = forms.flat_map(|form| {
        (5..=form.split('.').count()).map(move |depth| form.split('.').take(depth).collect::<Vec<_>>().join("."))
    });
    let names = arcs.flat_map(|arc| ["", "ors-dummy.", "ns."].map(|first| format!("{first}{}", dns_name(&arc))));
    names.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}

#[test]
#[ignore = "needs knot and dig"]
fn knot_answers_as_we_do_and_keeps_up_by_ixfr() {
    let mut pair = Pair::start(false);
    let node = &pair.node;
    let mut moids = vec![
        node.register("SURF", &[]),
        node.register("SURF.DAY.2024", &["--url", r#"https://example.org/a!b\1"#]),
        node.register("RADAR", &["--url", &format!("https://example.org/{}", "x".repeat(240))]),
        node.register("STUB", &["--level=internal", "--url=https://example.org/stub"]),
        node.register("TRIAL.A", &["--level=secret"]),
        node.register("DRAFT", &["--reserve"]),
        node.register(&["#".repeat(60), "%/\\~@&_".repeat(5)].join("."), &[]),
        node.admin(&["register", "--moid=1.2.156.416.CMA.D3-S.202504.GT30I"]),
    ];
    pair.agree(&names_around(node, &moids));

    let seen = pair.log().len();
    node.admin(&["update", &moids[1], "--level=secret"]);
    node.admin(&["withdraw", &moids[2], "--reason=replaced"]);
    node.admin(&["update", &moids[3], "--level=public"]);
    node.admin(&["publish", &moids[5]]);
    moids.push(node.register("STUB.NEW", &["--url=https://example.org/new"]));
    let names = names_around(node, &moids);
    // The zone's own refresh is five minutes away, so it is NOTIFY that brings this about.
    pair.agree(&names);
    let log = pair.log().split_off(seen);
    for (zone, event) in
        [NAMED, NUMERIC].into_iter().flat_map(|zone| [(zone, "notify, incoming"), (zone, "IXFR, incoming")])
    {
        assert!(log.contains(&format!("[{zone}.] {event}")) && !log.contains("AXFR"), "{log}");
    }
    assert!(dig(pair.port, &["AXFR", NAMED]).out.contains("Transfer failed"));

    pair.node.stop();
    let more =
        ["--public-url=https://new.example.org", "--name-server=ns1.example.org", "--name-server=ns2.example.org"];
    let arguments: Vec<&str> = pair.arguments.iter().map(String::as_str).chain(more).collect();
    pair.node = Node::launch(moid(), Arc::clone(&pair.node.folder), &arguments).unwrap();
    pair.agree(&names);
}

#[test]
#[ignore = "needs knot and dig"]
fn knot_follows_a_root_s_delegations() {
    let pair = Pair::start(true);
    let names = ["", "cma.", "1.", "ns.cma.", "cma-ah.", "13.", "a.d3.cma-ah.", "ns.cma-ah.", "cma-bj."]
        .map(|first| format!("{first}{ROOT}"));
    pair.agree(&names);
    let anhui = pair.node.province("CMA-AH");
    assert_eq!(pair.node.ask(&names[4], hickory_proto::rr::RecordType::NS).additionals.len(), 1, "{}", anhui.log());
    pair.agree(&names);
    pair.node.admin(&["node", "revoke", "CMA-AH"]);
    pair.agree(&names);
}

#[test]
#[ignore = "needs knot, unbound and dig"]
fn a_secure_look_up_takes_only_what_unbound_has_validated() {
    let pair = Pair::start(false);
    let day = pair.node.register("SURF.DAY", &["--url=https://example.org/a"]);
    let oid = pair.node.resolve(NOBODY, &day)["oid"].as_str().unwrap().to_owned();
    pair.agree(&[dns_name(&day), dns_name(&oid)]);
    let denial = dig(pair.port, &["+dnssec", &format!("none.{NAMED}")]).ok();
    assert!(denial.contains("NSEC3 1 0 0 -") && !denial.contains("surf"), "{denial}");

    // The second gets its answers from the node itself, without the signatures that its anchor calls for.
    let ((_first, validating), (_second, deceived)) = (pair.unbound(pair.port), pair.unbound(pair.node.dns.port()));
    let resolve = |port: u16, name: &str, more: &[&str]| {
        pair.node.run(
            NOBODY,
            &[&["resolve", name, "--via=dns", "--json", &format!("--dns=127.0.0.1:{port}")], more].concat(),
        )
    };
    let secure = |port, name: &str| resolve(port, name, &["--secure"]);
    eventually("both answer", || [validating, deceived].iter().all(|port| secure(*port, &day).status != 3));

    assert_eq!(secure(validating, &day).json()[0]["ors"]["uinf"], "https://example.org/a");
    secure(validating, &format!("{D3}.NONE")).refused("not found in DNS");
    secure(deceived, &day).refused("is bogus");
    // Unbound has no anchor for the zone of numbers, and Knot signs but does not validate.
    for (port, name) in [(validating, &oid), (pair.port, &day)] {
        secure(port, name).refused("is not validated");
        assert_eq!(resolve(port, name, &[]).json()[0]["moid"], day);
    }
}
