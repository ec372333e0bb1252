//! The hand-written wire code, with hickory-proto as the referee.

use std::net::UdpSocket;
use std::sync::LazyLock;

use hickory_proto::op::{Edns, Message, MessageType, OpCode, Query, ResponseCode};
use hickory_proto::rr::{Name, RData, RecordType};
use moid_ledger::{Credential, Options};
use moid_proto::v1::register_request::Name::Moid;
use moid_proto::v1::{Description, RegisterRequest};
use moid_registrar::Registrar;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::reply::Room;
use super::*;

const APEX: [&str; 7] = ["cma", "416", "156", "2", "1", "oid-res", "org"];

/// A zone with the one record `D3.SURF.DAY`. It needs only the index, so its folder can go.
static ZONE: LazyLock<Zone> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let (registrar, ledger) = Registrar::open(&Options { data: folder.path().into(), ..Options::default() }).unwrap();
    let token = std::fs::read_to_string(folder.path().join("admin.token")).unwrap();
    let caller = registrar.authenticate(&Credential::of_token(&token)).unwrap();
    let description =
        Some(Description { urls: vec![format!("https://example.org/{}", "x".repeat(220))], ..Default::default() });
    let request =
        RegisterRequest { name: Some(Moid("1.2.156.416.CMA.D3.SURF.DAY".into())), description, ..Default::default() };
    tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap()
        .block_on(registrar.records.register(caller, request))
        .unwrap();
    let public_url = format!("http://moid.example.org/{}", "y".repeat(100));
    let settings = Settings { root: "oid-res.org".into(), public_url, address: None, rate: 0, limit_loopback: false };
    Zone::new(Resolver::new(ledger, 0), &settings).unwrap()
});

fn answer(packet: &[u8], room: Room) -> Vec<u8> {
    let mut out = vec![0xAA; 3];
    ZONE.answer(packet, room, &mut out);
    out
}

prop_compose! {
    fn queries()(
        own in prop_oneof![
            prop::sample::select(vec!["", "d3", "surf.d3", "day.surf.d3", "ors-dummy.day.surf.d3", "ors-dummy.surf.d3"])
                .prop_map(|name| name.split_terminator('.').map(|label| label.as_bytes().to_vec()).collect()),
            prop::collection::vec(prop::collection::vec(any::<u8>(), 3..40), 1..5),
        ],
        case in any::<u64>(),
        kind in prop_oneof![Just(35_u16), Just(6), Just(255), 1_u16..250],
        id in any::<u16>(),
        size in prop::option::of(512_u16..5000),
    ) -> (Vec<Vec<u8>>, Message) {
        let labels = own.iter().cloned().chain(APEX.map(|label| label.as_bytes().to_vec()));
        let mixed = labels.enumerate().map(|(place, label)| if case >> place & 1 == 1 { label.to_ascii_uppercase() } else { label });
        let mut query = Message::new(id, MessageType::Query, OpCode::Query);
        query.add_query(Query::query(Name::from_labels(mixed).unwrap(), RecordType::from(kind)));
        if let Some(size) = size {
            let mut edns = Edns::new();
            edns.set_max_payload(size);
            query.set_edns(edns);
        }
        (own, query)
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2_000, rng_seed: RngSeed::Fixed(35299), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_valid_query_gets_the_right_answer((own, query) in queries()) {
        let packet = query.to_vec().unwrap();
        let whole = Message::from_vec(&answer(&packet, Room::Stream)).unwrap();
        let (asked, echoed) = (&query.queries[0], &whole.queries[0]);
        prop_assert!(asked == echoed && asked.name().eq_case(echoed.name()));
        prop_assert!(whole.metadata.id == query.metadata.id && whole.metadata.authoritative && !whole.metadata.truncation);
        prop_assert_eq!(whole.edns.is_some(), query.edns.is_some());

        let own = own.join(&b'.');
        let kind = u16::from(asked.query_type());
        let (exists, answers) = match &own[..] {
            b"" => (true, usize::from(matches!(kind, 2 | 6 | 255))),
            b"d3" | b"surf.d3" => (true, 0),
            b"day.surf.d3" | b"ors-dummy.day.surf.d3" => (true, if matches!(kind, 35 | 255) { 3 } else { 0 }),
            _ => (false, 0),
        };
        prop_assert_eq!(whole.metadata.response_code, if exists { ResponseCode::NoError } else { ResponseCode::NXDomain });
        prop_assert_eq!(whole.answers.len(), answers);
        prop_assert_eq!(whole.authorities.iter().filter(|it| matches!(it.data, RData::SOA(_))).count(), usize::from(answers == 0));

        let datagram = answer(&packet, Room::Datagram);
        let room = usize::from(query.max_payload().min(1232));
        let cut = Message::from_vec(&datagram).unwrap();
        prop_assert!(datagram.len() <= room);
        prop_assert_eq!(cut.metadata.truncation, answer(&packet, Room::Stream).len() > room);
        prop_assert_eq!(cut.answers.len(), if cut.metadata.truncation { 0 } else { answers });
        prop_assert!(answer(&packet, Room::None).len() <= packet.len());
    }

    #[test]
    fn a_damaged_query_gets_a_valid_answer_or_none(
        (_, query) in queries(),
        damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 0..4),
        keep in prop::option::weighted(0.3, any::<prop::sample::Index>()),
    ) {
        let mut packet = query.to_vec().unwrap();
        for (place, byte) in damage {
            *place.get_mut(&mut packet) = byte;
        }
        packet.truncate(keep.map_or(usize::MAX, |keep| keep.index(packet.len())));
        let answered = answer(&packet, Room::Datagram);
        prop_assert_eq!(answered.is_empty(), packet.len() < 12 || packet[2] & 0x80 != 0);
        if !answered.is_empty() {
            let reply = Message::from_vec(&answered).unwrap();
            prop_assert_eq!(&answered[..2], &packet[..2]);
            // We read neither options nor other records, so the referee is asked about the question alone.
            if let Some(echoed) = reply.queries.first() {
                let question = [&packet[..6], &[0; 6], &packet[12..]].concat();
                prop_assert_eq!(&Message::from_vec(&question).unwrap().queries[0], echoed);
            } else {
                prop_assert!(matches!(reply.metadata.response_code, ResponseCode::FormErr | ResponseCode::NotImp));
            }
        }
    }
}

fn reverse(_: IpAddr, query: &[u8], answer: &mut Vec<u8>) {
    *answer = query.iter().rev().copied().filter(|_| query != b"silence").collect();
}

/// Sends three datagrams to `server`, lets `run` serve them, and expects the answers from that very address.
fn converse(server: SocketAddr, mut run: impl FnMut() -> io::Result<()>) {
    let client = UdpSocket::bind("127.0.0.1:0").unwrap();
    client.connect(server).unwrap();
    client.set_read_timeout(Some(std::time::Duration::from_secs(10))).unwrap();
    for query in ["one", "silence", "three"] {
        client.send(query.as_bytes()).unwrap();
    }
    while run().is_ok() {}
    for expected in ["eno", "eerht"] {
        let mut answer = [0; 16];
        let length = client.recv(&mut answer).unwrap();
        assert_eq!(&answer[..length], expected.as_bytes());
    }
}

fn impatient(address: &str) -> (UdpSocket, u16) {
    let socket = UdpSocket::bind(address).unwrap();
    socket.set_read_timeout(Some(std::time::Duration::from_millis(100))).unwrap();
    let port = socket.local_addr().unwrap().port();
    (socket, port)
}

#[cfg(target_os = "linux")]
#[test]
fn a_wildcard_socket_answers_from_the_address_that_was_asked() {
    let (socket, port) = impatient("0.0.0.0:0");
    let mut exchange = batch::Exchange::new(socket).unwrap();
    converse(([127, 0, 0, 9], port).into(), || {
        exchange.run(|sender, query, answer| {
            assert_eq!(sender, IpAddr::from([127, 0, 0, 1]));
            reverse(sender, query, answer);
        })
    });
}

#[test]
fn the_portable_exchange_answers_too() {
    let (socket, port) = impatient("127.0.0.1:0");
    let mut exchange = single::Exchange::new(socket).unwrap();
    converse(([127, 0, 0, 1], port).into(), || exchange.run(reverse));
}
