//! One trust anchor for the whole tree: Knot signs the root's zones and a province's, and Unbound validates.
//! Referrals lead to port 53, so this needs the right to bind it.

use std::fs;
use std::process::Command;
use std::sync::Arc;

use crate::dns::secondary::ROOT;
use crate::federation::lasting_port;
use crate::harness::{NOBODY, Node, Process, Ran, eventually, moid, run, scratch};

const CONFIGURATION: &str = include_str!("../../../deploy/knot.conf");
const AT_ROOT: &str = "127.0.62.1";
const AT_PROVINCE: &str = "127.0.62.2";

/// A node, and Knot on port 53 of `address` as the secondary that signs its zones.
struct Signed {
    node: Node,
    arguments: Vec<String>,
    _knot: Process,
}

impl Signed {
    fn start(address: &str, zones: &[String], more: &str) -> Self {
        let (folder, port, peer) = (scratch(), lasting_port(), lasting_port());
        let path = folder.path().display().to_string();
        let key = run(Command::new("/usr/sbin/keymgr").args(["-t", "moid-transfer", "hmac-sha256"]), "").ok();
        fs::write(format!("{path}/moid-transfer.key"), key + "\n").unwrap();
        let arguments = format!(
            "--dns 127.0.0.1:{port} --peer 127.0.0.1:{peer} --notify {address}:53 --transfer-key {path}/moid-transfer.key {more}"
        );
        let node = Node::launch(moid(), folder, &arguments.split(' ').collect::<Vec<_>>()).unwrap();

        let shipped = CONFIGURATION.split("  - domain:").next().unwrap().replace("    user: knot:knot\n", "");
        let shipped = shipped.replace("0.0.0.0@53", &format!("{address}@53")).replace("@4153", &format!("@{port}"));
        let mut configuration = ["/run/knot", "/var/lib/knot", "/etc/knot"]
            .iter()
            .fold(shipped, |text, folder| text.replace(folder, &path));
        configuration.extend(zones.iter().map(|zone| format!("  - domain: {zone}\n")));
        let mut knot = Command::new("/usr/sbin/knotd");
        knot.args(["-c", &node.file("knot.conf", configuration)])
            .stderr(fs::File::create(node.path("knot.log")).unwrap());
        Self { _knot: Process(knot.spawn().unwrap()), arguments: arguments.split(' ').map(Into::into).collect(), node }
    }

    /// The DS records of a zone, once Knot has made its key.
    fn ds(&self, zone: &str) -> String {
        let print = || {
            run(Command::new("/usr/sbin/keymgr").arg("-c").arg(self.node.path("knot.conf")).args([zone, "ds"]), "").out
        };
        eventually("Knot has a key", || print().contains(" DS "));
        print()
    }

    fn restart_with(&mut self, ds_records: &str) {
        self.node.stop();
        let file = self.node.file("moid.ds", ds_records);
        let arguments: Vec<&str> = self.arguments.iter().map(String::as_str).chain(["--ds-records", &file]).collect();
        self.node = Node::launch(moid(), Arc::clone(&self.node.folder), &arguments).unwrap();
    }
}

/// Unbound with one anchor, which asks nothing but loopback. It has the zone of the province's name server in a file.
fn unbound(node: &Node, anchor: &str) -> (Process, u16) {
    let (port, anchor) = (lasting_port(), node.file("anchor", anchor));
    let hosts =
        format!("$ORIGIN hosts.example.\n@ 60 SOA ns1 admin 1 60 60 60 60\n@ 60 NS ns1\nns1 60 A {AT_PROVINCE}\n");
    let hosts = node.file("hosts.zone", hosts);
    let configuration = format!(
        "server:\n interface: 127.0.0.1@{port}\n outgoing-interface: 127.0.0.1\n do-ip6: no\n username: \"\"\n chroot: \"\"\n \
         pidfile: \"\"\n use-syslog: no\n verbosity: 0\n do-not-query-localhost: no\n trust-anchor-file: {anchor}\n \
         trust-anchor-signaling: no\n local-zone: . refuse\n local-zone: {ROOT} transparent\n\
         stub-zone:\n name: .\n stub-addr: {AT_ROOT}\n\
         stub-zone:\n name: {ROOT}\n stub-addr: {AT_ROOT}\n\
         auth-zone:\n name: hosts.example\n zonefile: {hosts}\n for-downstream: no\n"
    );
    let file = node.file("unbound.conf", configuration);
    (Process(Command::new("/usr/sbin/unbound").args(["-d", "-c", &file]).spawn().unwrap()), port)
}

/// Waits until a resolver with an empty cache gives an answer that is `wanted`.
#[track_caller]
fn await_look_up(node: &Node, anchor: &str, name: &str, wanted: impl Fn(&Ran) -> bool) {
    eventually("Unbound gives the answer", || {
        let (_unbound, port) = unbound(node, anchor);
        let server = format!("--dns=127.0.0.1:{port}");
        eventually("Unbound listens", || std::net::TcpStream::connect(("127.0.0.1", port)).is_ok());
        let ran = node.run(NOBODY, &["resolve", name, "--via=dns", &server, "--secure", "--json"]);
        eprintln!("{ran:?}");
        wanted(&ran)
    });
}

#[test]
#[ignore = "needs knot, unbound, and port 53 on loopback"]
fn unbound_validates_a_provincial_moid_from_the_root_s_anchor_alone() {
    let [national, provincial] = [["cma", "1"], ["cma-ah", "13"]].map(|labels| labels.map(|it| format!("{it}.{ROOT}")));
    let zones = [&national[..], &[ROOT.to_owned()]].concat();
    let mut root = Signed::start(AT_ROOT, &zones, &format!("--root --dns-address {AT_ROOT}"));
    // Only its name server leads to the signed zones: its own address is that of the node, which does not sign.
    let mut anhui = Signed::start(AT_PROVINCE, &provincial, "--node CMA-AH --name-server ns1.hosts.example");
    root.restart_with(&national.map(|zone| root.ds(&zone)).concat());
    root.node.admit(&anhui.node);
    let own = root.node.register("SURF.DAY", &["--url=https://example.org/a"]);
    let day = anhui.node.register_own("SURF.DAY", &["--url=https://example.org/a"]);
    let oid = anhui.node.resolve(NOBODY, &day)["oid"].as_str().unwrap().to_owned();
    let (anchor, none) = (root.ds(ROOT), format!("{day}.NONE"));
    let look_up = |name: &str, wanted: &dyn Fn(&Ran) -> bool| await_look_up(&root.node, &anchor, name, wanted);
    let is_valid = |ran: &Ran| ran.status == 0 && ran.lines()[0]["ors"]["uinf"] == "https://example.org/a";
    let says =
        |words: &'static str| move |ran: &Ran| ran.status == 1 && format!("{}{}", ran.out, ran.err).contains(words);

    look_up(&own, &is_valid);
    look_up(&day, &says("is not validated"));
    let [named, numeric] = [0, 1].map(|zone| anhui.ds(&provincial[zone]));
    anhui.restart_with(&numeric.replace("13.416", "cma-ah.416"));
    look_up(&day, &says("is bogus"));
    anhui.restart_with(&(named + &numeric));
    look_up(&day, &is_valid);
    look_up(&oid, &is_valid);
    look_up(&none, &says("not found in DNS"));

    // Once it has closed, its records are in the root's own zone.
    root.node.close(&mut anhui.node);
    drop(anhui);
    look_up(&day, &is_valid);
    look_up(&oid, &is_valid);
    look_up(&none, &says("not found in DNS"));
}
