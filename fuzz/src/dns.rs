//! The DNS fast path, with hickory-proto as the referee: it can read every answer, both read a question alike, and a
//! query that it takes for sound is not called malformed. A forged signature gets nothing, and closed records never show.

use std::sync::LazyLock;

use hickory_proto::op::{Edns, Message, MessageType, OpCode, Query, ResponseCode};
use hickory_proto::rr::{Name, RecordType};
use moid_resolver::Resolver;
use moid_resolver::dns::{Settings, fuzzing};

const TOP: &str = "416.156.2.1.oid-res.org.";
/// With the name and the algorithm of the zone's key, and a wrong MAC.
const FORGED_TSIG: &[u8] = b"\x01k\0\0\xfa\0\xff\0\0\0\0\0\x20\x0bhmac-sha256\0time..\x01\x2c\0\x03macid\0\0\0\0";

type Answerer = Box<dyn Fn(&[u8]) -> [Vec<u8>; 3] + Send + Sync>;

static ANSWER: LazyLock<Answerer> = LazyLock::new(|| {
    let settings = Settings {
        root: "oid-res.org".into(),
        public_url: format!("https://moid.example.org/{}", "y".repeat(100)),
        address: Some([192, 0, 2, 1].into()),
        rate: 0,
        limit_loopback: false,
    };
    let key = format!("hmac-sha256:k:{}", "A".repeat(32)).parse().unwrap();
    Box::new(fuzzing::answerer(Resolver::new(crate::node::demo(), 0), &settings, key))
});

pub fn seeds() -> Vec<Vec<u8>> {
    let names = ["", "cma.", "ns.cma.", "cma-ah.", "ors-dummy.day.surf.d3.cma.", "7.3.1.", "2025.trial.d5.cma."];
    let kinds = [RecordType::NAPTR, RecordType::SOA, RecordType::NS, RecordType::ANY, RecordType::IXFR];
    let query = |name: &str, kind| {
        let mut query = Message::new(617, MessageType::Query, OpCode::Query);
        query.add_query(Query::query(Name::from_ascii(format!("{name}{TOP}")).unwrap(), kind));
        if kind != RecordType::ANY {
            query.set_edns(Edns::new());
        }
        query.to_vec().unwrap()
    };
    let mut signed = [&query("cma.", RecordType::ANY), FORGED_TSIG].concat();
    signed[11] = 1;
    names.iter().flat_map(|name| kinds.map(|kind| query(name, kind))).chain([signed]).collect()
}

pub fn check(packet: &[u8]) {
    let [stream, datagram, limited] = ANSWER(packet);
    if packet.len() < 12 || packet[2] & 0x80 != 0 {
        return assert!(stream.is_empty() && datagram.is_empty() && limited.is_empty(), "noise is answered");
    }
    let [whole, cut, _] = [&stream, &datagram, &limited].map(|answer| {
        assert_eq!((&answer[..2], answer[2] & 0xF8), (&packet[..2], packet[2] & 0x78 | 0x80));
        Message::from_vec(answer).unwrap()
    });
    assert!(limited.len() <= packet.len(), "a limited answer amplifies");
    assert!(!whole.metadata.truncation && datagram.len() <= 1232);
    if is_signed(&whole) {
        return assert!(whole.metadata.response_code == ResponseCode::NotAuth && whole.answers.is_empty(), "{whole}");
    }
    assert!(if cut.metadata.truncation { cut.answers.is_empty() && stream.len() > 512 } else { datagram == stream });

    if let Ok(query) = Message::from_vec(packet) {
        // It passes over bytes after the last record, and follows a pointer into the header.
        let is_canonical = query.to_vec().is_ok_and(|again| again == packet);
        if is_canonical && !is_signed(&query) && query.queries.len() == 1 && query.metadata.op_code == OpCode::Query {
            assert_eq!(whole.queries, query.queries, "{}", whole.metadata.response_code);
            assert_eq!(whole.edns.is_some(), query.edns.is_some());
            assert!(datagram.len() <= query.max_payload().into());
        }
    }
    let Some(echoed) = whole.queries.first() else {
        return assert!(matches!(whole.metadata.response_code, ResponseCode::FormErr | ResponseCode::NotImp));
    };
    // We read neither options nor other records, so the referee is asked about the question alone.
    let asked = Message::from_vec(&[&packet[..6], &[0; 6], &packet[12..]].concat()).unwrap().queries.remove(0);
    assert!(asked == *echoed && asked.name().eq_case(echoed.name()));
    check_records(&whole, &asked);
}

fn is_signed(message: &Message) -> bool {
    message.signature.is_some() || message.all_sections().any(|record| record.record_type() == RecordType::TSIG)
}

fn check_records(answer: &Message, asked: &Query) {
    let top = Name::from_ascii(TOP).unwrap();
    assert!(answer.all_sections().all(|record| top.zone_of(&record.name)), "{answer}");
    assert!(!answer.metadata.authoritative || top.zone_of(asked.name()), "{answer}");
    for record in &answer.answers {
        assert!(record.name == *asked.name(), "{answer}");
        assert!([record.record_type(), RecordType::ANY].contains(&asked.query_type()), "{answer}");
        assert!(!record.to_string().contains("example.org/radar"), "the URL of a domestic record is given: {answer}");
    }
    if Name::from_ascii(format!("d5.cma.{TOP}")).unwrap().zone_of(asked.name()) {
        let is_denied = answer.metadata.response_code != ResponseCode::NoError && answer.answers.is_empty();
        assert!(is_denied, "a secret record shows: {answer}");
    }
}
