//! BIND's `dig` as the referee of the DNS face.

use std::process::Command;

use crate::dns::secondary::NAMED as ZONE;
use crate::harness::{Node, dns_name, run};

fn dig(node: &Node, options: &str) -> String {
    let port = node.dns.port().to_string();
    run(
        Command::new("dig").args(["@127.0.0.1", "-p", &port, "+nocookie", "+noad", "+norec"]).args(options.split(' ')),
        "",
    )
    .ok()
}

#[test]
#[ignore = "needs dig"]
fn the_checks_of_rfc_8906_section_8_pass() {
    let node = Node::start();
    // The section, the options, and the status, flags, number of answers and EDNS flags to expect.
    for (section, options, status, flags, answers, edns) in [
        ("8.1.1", "+noedns soa", "NOERROR", "qr aa", 1, None),
        ("8.1.2", "+noedns type1000", "NOERROR", "qr aa", 0, None),
        ("8.1.3.1", "+noedns +cd soa", "NOERROR", "qr aa cd", 1, None),
        ("8.1.3.2", "+noedns +ad soa", "NOERROR", "qr aa", 1, None),
        ("8.1.3.3", "+noedns +zflag soa", "NOERROR", "qr aa", 1, None),
        ("8.1.3.4", "+noedns +rec soa", "NOERROR", "qr aa rd", 1, None),
        ("8.1.4", "+noedns +opcode=15 +header-only", "NOTIMP", "qr", 0, None),
        ("8.1.5", "+noedns +tcp soa", "NOERROR", "qr aa", 1, None),
        ("8.2.1", "+edns=0 soa", "NOERROR", "qr aa", 1, Some("")),
        ("8.2.2", "+edns=1 +noednsneg soa", "BADVERS", "qr", 0, Some("")),
        ("8.2.3", "+edns=0 +ednsopt=100 soa", "NOERROR", "qr aa", 1, Some("")),
        ("8.2.4", "+edns=0 +ednsflags=0x40 soa", "NOERROR", "qr aa", 1, Some("")),
        ("8.2.5", "+edns=1 +noednsneg +ednsflags=0x40 soa", "BADVERS", "qr", 0, Some("")),
        ("8.2.6", "+edns=1 +noednsneg +ednsopt=100 soa", "BADVERS", "qr", 0, Some("")),
        ("8.2.7", "+dnssec +bufsize=512 +ignore dnskey", "NOERROR", "qr aa", 0, Some(" do")),
        ("8.2.8", "+edns=0 +dnssec soa", "NOERROR", "qr aa", 1, Some(" do")),
        ("8.2.9", "+edns=1 +noednsneg +dnssec soa", "BADVERS", "qr", 0, Some(" do")),
        ("8.2.10", "+edns=0 +cookie +nsid +expire +subnet=0.0.0.0/0 soa", "NOERROR", "qr aa", 1, Some("")),
    ] {
        let shown = dig(&node, &format!("{options} {ZONE}"));
        let case = format!("{section}: {shown}");
        for expected in [format!("status: {status},"), format!(";; flags: {flags};"), format!("ANSWER: {answers},")] {
            assert!(shown.contains(&expected), "{expected} in {case}");
        }
        match edns {
            Some(flags) => assert!(shown.contains(&format!("EDNS: version: 0, flags:{flags}; udp: 1232")), "{case}"),
            None => assert!(!shown.contains("OPT PSEUDOSECTION"), "{case}"),
        }
        assert!(!shown.contains("MBZ") && !shown.contains("OPT=100") && !shown.contains("malformed"), "{case}");
        assert!(section != "8.1.4" || shown.contains("opcode: RESERVED15"), "{case}");
    }
}

#[test]
#[ignore = "needs dig"]
fn dig_accepts_awkward_and_truncated_answers() {
    let node = Node::start();
    let url = format!(r#"https://example.org/!\1"{}"#, "x".repeat(200));
    let name = dns_name(&node.register(&"LONG".repeat(15), &["--url", &url]));
    let cut = dig(&node, &format!("+bufsize=512 +ignore naptr {name}"));
    assert!(cut.contains("flags: qr aa tc;") && cut.contains("OPT PSEUDOSECTION"), "{cut}");
    let whole = dig(&node, &format!("+noedns naptr {name}"));
    assert!(whole.contains("(TCP)") && whole.contains("ANSWER: 3,") && whole.contains("/%21%5C1%22xxx"), "{whole}");
    assert!(dig(&node, &format!("ns {ZONE}")).contains("A\t127.0.0.1"));
}
