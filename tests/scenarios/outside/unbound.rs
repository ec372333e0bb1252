//! A recursive resolver follows the root's delegation. Referrals lead to port 53, so this needs the right to bind it.

use std::process::Command;

use crate::federation::{lasting_port, root_with};
use crate::harness::{NOBODY, Node, Process, eventually};

#[test]
#[ignore = "needs unbound, and port 53 on loopback"]
fn unbound_resolves_a_provincial_moid_through_the_root() {
    let root = root_with(&["--dns", "127.0.61.1:53"]);
    let anhui = Node::with(&["--node", "CMA-AH", "--dns", "127.0.61.2:53"]);
    root.admit(&anhui);
    let day = anhui.register_own("SURF.DAY", &["--url", "https://example.org/a"]);

    let port = lasting_port();
    let configuration = format!(
        "server:\n interface: 127.0.0.1@{port}\n outgoing-interface: 127.0.0.1\n do-ip6: no\n username: \"\"\n chroot: \"\"\n \
         pidfile: \"\"\n use-syslog: no\n do-not-query-localhost: no\n module-config: iterator\n \
         local-zone: . refuse\n local-zone: 416.156.2.1.oid-res.org transparent\n\
         stub-zone:\n name: 416.156.2.1.oid-res.org\n stub-addr: 127.0.61.1\n"
    );
    let mut unbound = Command::new("/usr/sbin/unbound");
    let _unbound = Process(unbound.args(["-d", "-c", &root.file("unbound.conf", configuration)]).spawn().unwrap());
    let resolve =
        |name: &str| root.run(NOBODY, &["resolve", name, "--via=dns", "--dns", &format!("127.0.0.1:{port}"), "--json"]);
    eventually("unbound answers", || resolve(&day).status != 3);

    for name in [&day, anhui.resolve(NOBODY, &day)["oid"].as_str().unwrap()] {
        let record = resolve(name).json().remove(0);
        assert!(record["moid"] == day && record["ors"]["uinf"] == "https://example.org/a", "{record}");
    }
    resolve(&format!("{day}.NONE")).refused("not found in DNS");
}
