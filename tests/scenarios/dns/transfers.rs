//! Zone transfers and NOTIFY, with no other program. `outside/knot.rs` has a real secondary.

use std::net::{TcpStream, UdpSocket};
use std::sync::Arc;
use std::time::Duration;

use hickory_proto::op::ResponseCode::{NotAuth, Refused};
use hickory_proto::op::{Message, OpCode, Query};
use hickory_proto::rr::RecordType;
use hickory_proto::rr::rdata::tsig::TsigError;

use super::secondary::*;
use crate::harness::{Node, dns_name, moid, run};

#[track_caller]
fn assert_later(new: u32, old: u32) {
    assert!(new.wrapping_sub(old).cast_signed() > 0, "{new} does not follow {old}");
}

#[test]
fn only_a_fresh_signature_with_the_key_opens_a_zone() {
    let (closed, open) = (Node::start(), primary(&[]));
    let (ours, other_name, other_secret) =
        (signer(KEY_NAME, &SECRET), signer("other", &SECRET), signer(KEY_NAME, &[1; 24]));
    for (node, zone, signature, code, error) in [
        (&closed, NAMED, None, Refused, None),
        (&closed, NAMED, Some((&ours, now())), NotAuth, Some(TsigError::BadKey)),
        (&open, NAMED, None, Refused, None),
        (&open, NAMED, Some((&other_name, now())), NotAuth, Some(TsigError::BadKey)),
        (&open, NAMED, Some((&other_secret, now())), NotAuth, Some(TsigError::BadSig)),
        (&open, NAMED, Some((&ours, now() - 900)), NotAuth, Some(TsigError::BadTime)),
        (&open, NAMED, Some((&ours, now() + 900)), NotAuth, Some(TsigError::BadTime)),
        (&open, ROOT, Some((&ours, now())), Refused, None),
        (&open, &format!("d3.{NAMED}"), Some((&ours, now())), Refused, None),
    ] {
        for held in [None, Some(1)] {
            let mut query = request(zone, held);
            let verifier = signature.and_then(|(signer, time)| query.finalize(signer, time).unwrap());
            let packet = exchange(&mut TcpStream::connect(node.dns).unwrap(), &query).unwrap();
            let answer = Message::from_vec(&packet).unwrap();
            let found = (
                answer.metadata.response_code,
                answer.signature().and_then(|it| it.data.error),
                answer.all_sections().count(),
            );
            assert_eq!(found, (code, error, 0), "{query}");
            // Whoever has not shown the key gets nothing signed with it.
            let is_signed = signature.is_some() && matches!(error, None | Some(TsigError::BadTime));
            assert_eq!(verifier.is_some_and(|mut it| it.verify(&packet).is_ok()), is_signed, "{query}");
        }
    }
    assert_eq!(transfer(&open, NAMED, None).len(), 1);
}

#[test]
fn a_signed_query_by_udp_gets_a_signed_answer_and_never_a_zone() {
    let (node, socket) = (primary(&[]), UdpSocket::bind("127.0.0.1:0").unwrap());
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let long =
        dns_name(&node.register(&"LONG".repeat(15), &["--url", &format!("https://example.org/{}", "x".repeat(60))]));
    for (name, kind, answers, truncated) in [
        (NAMED, RecordType::SOA, 1, false),
        (NAMED, RecordType::IXFR, 1, false),
        (NAMED, RecordType::AXFR, 0, false),
        (&long, RecordType::NAPTR, 0, true),
    ] {
        let (mut query, mut packet) = (Message::query(), [0; 512]);
        query.add_query(Query::query(name.parse().unwrap(), kind));
        let mut verifier = query.finalize(&signer(KEY_NAME, &SECRET), now()).unwrap().unwrap();
        socket.send_to(&query.to_vec().unwrap(), node.dns).unwrap();
        let length = socket.recv(&mut packet).unwrap();
        let answer = verifier.verify(&packet[..length]).unwrap();
        assert_eq!((answer.answers.len(), answer.metadata.truncation), (answers, truncated), "{kind}");
    }
}

#[test]
fn a_transfer_holds_no_trace_of_what_is_closed() {
    let node = primary(&[]);
    let open = node.register("OPEN", &["--url=https://example.org/open", "--set=contact.phone=13812340000"]);
    let start = serial(&node, NAMED);
    let service = node.admin(&["register", "--moid=1.2.156.416.CMA.D3-S.UNLISTED"]);
    node.register("STUB", &["--level=internal", "--url=https://closed.example.org/", "--title=closed"]);
    node.register("OPEN.CLOSED", &["--level=secret", "--url=https://closed.example.org/"]);
    node.register("CLOSED-DRAFT", &["--reserve"]);
    let brief = node.register("CLOSED-SOON.A", &["--url=https://closed.example.org/"]);
    node.admin(&["update", &brief, "--level=secret"]);
    let gone = node.register("GONE", &["--url=https://closed.example.org/"]);
    node.admin(&["withdraw", &gone, "--reason=closed"]);
    // Enough for several messages, each of which is signed.
    let rows: String = (0..40).map(|row| format!("1.2.156.416.CMA.D3.MANY.{row},Row {row}\n")).collect();
    node.admin(&["import", &node.file("many.csv", format!("moid,title\n{rows}")), "--under=1.2.156.416.CMA.D3.MANY"]);

    for held in [None, Some(start)] {
        let (named, numeric) = (transfer(&node, NAMED, held).concat(), transfer(&node, NUMERIC, held).concat());
        for closed in ["closed", "1381234", "ors+cinf"] {
            assert!(!named.contains(closed) && !numeric.contains(closed), "{closed} in {named}{numeric}");
        }
        assert!(named.contains(&dns_name(&service).to_lowercase()) && !numeric.contains("unlisted"));
        assert!(numeric.contains("d3.stub?info") && numeric.contains("d3.gone?info"));
        assert_eq!(numeric.matches("ors+uinf").count(), 2 * (42 + usize::from(held.is_none())));
    }

    let before = serial(&node, NAMED);
    assert_eq!(transfer(&node, NAMED, Some(before)), [""; 0]);
    node.admin(&["update", &open, "--level=secret"]);
    let [_, went, came] = &transfer(&node, NAMED, Some(before))[..] else { panic!("it is no IXFR") };
    assert!(
        went.lines().count() == 6 && went.lines().all(|line| line.contains("open.d3.")) && came.is_empty(),
        "{went}"
    );
    assert!(!transfer(&node, NAMED, None)[0].contains("open"));
}

#[test]
fn other_settings_move_the_serial_on_and_call_for_the_whole_zone() {
    let mut node = primary(&[]);
    let first = serial(&node, NAMED);
    node.register("A", &[]);
    let mut held = serial(&node, NAMED);
    node.restart();
    assert_eq!((serial(&node, NAMED), transfer(&node, NAMED, Some(first)).len()), (held, 3));

    for (settings, expected) in [
        (&["--public-url", "https://new.example.org"][..], "!https://new.example.org/"),
        (&[], "!http://moid.example.org/"),
        (&["--dns-address=192.0.2.1"], " a 192.0.2.1"),
        (&["--dns-address=192.0.2.1", "--name-server=ns1.example.org"], " ns ns1.example.org."),
    ] {
        node.stop();
        node = launch(Arc::clone(&node.folder), settings);
        assert_later(serial(&node, NAMED), held);
        let [whole] = &transfer(&node, NAMED, Some(held))[..] else { panic!("it is no AXFR") };
        assert!(whole.contains(expected), "{whole}");
        held = serial(&node, NAMED);
    }
    let servers = node.ask(NUMERIC, RecordType::NS).answers;
    assert_eq!(servers.iter().map(|it| it.data.to_string()).collect::<Vec<_>>(), ["ns1.example.org."]);
}

#[test]
fn joining_changes_the_root_s_zone_and_every_record_of_the_node() {
    const ZONE: &str = "univ.416.156.2.1.oid-res.org";
    let (root, node) = (primary(&["--root"]), primary(&["--node=UNIV", "--dns-address=192.0.2.7"]));
    node.register_own("A", &[]);
    assert!(!transfer(&node, ZONE, None)[0].contains("ors+coid"));
    let (held_of_root, held) = (serial(&root, ROOT), serial(&node, ZONE));
    root.admit(&node);

    assert_later(serial(&node, ZONE), held);
    let [whole] = &transfer(&node, ZONE, Some(held))[..] else { panic!("it is no AXFR") };
    assert!(
        whole.contains("!/1/2/156/416/100/3/") && transfer(&node, &format!("100.{ROOT}"), None)[0].contains("ors+coid")
    );

    assert_later(serial(&root, ROOT), held_of_root);
    let delegations =
        transfer(&root, ROOT, Some(held_of_root)).concat().replace(&format!("{ROOT}."), "@").replace(" 60 in", "");
    let own = "@ ns ns.cma.@\ncma.@ ns ns.cma.@\n1.@ ns ns.cma.@\nns.cma.@ a 127.0.0.1\n";
    assert_eq!(delegations, format!("{own}univ.@ ns ns.univ.@\n100.@ ns ns.univ.@\nns.univ.@ a 192.0.2.7\n"));

    let held_of_root = serial(&root, ROOT);
    root.admin(&["node", "revoke", "UNIV"]);
    assert_later(serial(&root, ROOT), held_of_root);
    // Its records are now the root's own.
    let zone = transfer(&root, ROOT, Some(held_of_root)).remove(0);
    assert!(!zone.contains("ns.univ") && zone.contains(&format!(".univ.{ROOT}. 60 in naptr")), "{zone}");
}

#[test]
fn a_secondary_is_told_of_a_change_until_it_answers() {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let node = primary(&["--node=UNIV", "--notify", &socket.local_addr().unwrap().to_string()]);
    let hear = |answers: bool| {
        let mut packet = [0; 512];
        let (length, sender) = socket.recv_from(&mut packet).unwrap();
        signer(KEY_NAME, &SECRET).verify_message_byte(&packet[..length], None, true).unwrap();
        let notice = Message::from_vec(&packet[..length]).unwrap();
        assert_eq!(
            (notice.metadata.op_code, notice.queries[0].name().to_string()),
            (OpCode::Notify, format!("univ.{ROOT}."))
        );
        if answers {
            socket.send_to(&Message::response(notice.metadata.id, OpCode::Notify).to_vec().unwrap(), sender).unwrap();
        }
    };
    hear(true);
    node.register_own("A", &[]);
    hear(false);
    hear(true);
}

#[test]
fn bad_settings_for_secondaries_are_named() {
    let node = Node::start();
    let key = node.file("weak.key", "hmac-md5:transfer:c2VjcmV0IHNlY3JldCBzZWNyZXQ=");
    for (setting, cause) in [
        ("notify = ['127.0.0.1:53']".to_owned(), "notify needs a transfer-key"),
        ("name-server = ['192.0.2.1']".to_owned(), "name-server: \"192.0.2.1\" is not a host's name"),
        (format!("transfer-key = '{key}'"), "weak.key: the algorithm must be"),
        (format!("transfer-key = '{key}.missing'"), "weak.key.missing"),
    ] {
        run(moid().args(["config", "check", &node.file("moid.toml", setting)]), "").refused(cause);
    }
}
