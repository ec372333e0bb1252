//! A secondary's side of the wire, with hickory-proto as the referee of signatures.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use hickory_proto::op::{Message, Query};
use hickory_proto::rr::rdata::SOA;
use hickory_proto::rr::rdata::tsig::TsigAlgorithm;
use hickory_proto::rr::{Name, RData, Record, RecordType, TSigner};

use crate::harness::{Node, moid, scratch};

pub(crate) const NAMED: &str = "cma.416.156.2.1.oid-res.org";
pub(crate) const NUMERIC: &str = "1.416.156.2.1.oid-res.org";
pub(crate) const ROOT: &str = "416.156.2.1.oid-res.org";
/// Its end is that of the zones, so it is sent compressed.
pub(super) const KEY_NAME: &str = "transfer.oid-res.org";
pub(super) const SECRET: [u8; 24] = [0; 24];

/// A node that transfers its zones to holders of [`SECRET`].
pub(crate) fn primary(arguments: &[&str]) -> Node {
    launch(scratch(), arguments)
}

/// Its public URL is the same at every start.
pub(super) fn launch(folder: Arc<tempfile::TempDir>, arguments: &[&str]) -> Node {
    let file = folder.path().join("transfer.key");
    std::fs::write(&file, format!("hmac-sha256:{KEY_NAME}:{}\n", "A".repeat(32))).unwrap();
    let mut arguments = [&["--transfer-key", file.to_str().unwrap()], arguments].concat();
    if !arguments.contains(&"--public-url") {
        arguments.extend(["--public-url", "http://moid.example.org"]);
    }
    Node::launch(moid(), folder, &arguments).unwrap()
}

pub(super) fn signer(name: &str, secret: &[u8]) -> TSigner {
    TSigner::new(secret.to_vec(), TsigAlgorithm::HmacSha256, name.parse().unwrap(), 300).unwrap()
}

pub(super) fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs()
}

/// An AXFR, or an IXFR from the serial `held`.
pub(super) fn request(zone: &str, held: Option<u32>) -> Message {
    let (zone, mut query) = (Name::from_ascii(format!("{zone}.")).unwrap(), Message::query());
    query.add_query(Query::query(zone.clone(), if held.is_some() { RecordType::IXFR } else { RecordType::AXFR }));
    if let Some(held) = held {
        query.add_authority(Record::from_rdata(
            zone,
            0,
            RData::SOA(SOA::new(Name::root(), Name::root(), held, 0, 0, 0, 0)),
        ));
    }
    query
}

/// Sends a query, and gives the first message of its answer.
pub(super) fn exchange(stream: &mut TcpStream, query: &Message) -> io::Result<Vec<u8>> {
    let packet = query.to_vec().unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(60)))?;
    stream.write_all(&[&(packet.len() as u16).to_be_bytes()[..], &packet].concat())?;
    receive(stream)
}

fn receive(stream: &mut TcpStream) -> io::Result<Vec<u8>> {
    let mut length = [0; 2];
    stream.read_exact(&mut length)?;
    let mut message = vec![0; u16::from_be_bytes(length).into()];
    stream.read_exact(&mut message).map(|()| message)
}

/// The records of a transfer in lower case, cut at each SOA: one part for an AXFR, and three for an IXFR, of which the
/// second is what went and the third what came.
#[track_caller]
pub(crate) fn transfer(node: &Node, zone: &str, held: Option<u32>) -> Vec<String> {
    let (mut query, mut stream) = (request(zone, held), TcpStream::connect(node.dns).unwrap());
    let mut verifier = query.finalize(&signer(KEY_NAME, &SECRET), now()).unwrap().unwrap();
    let (mut message, mut parts) = (exchange(&mut stream, &query).unwrap(), Vec::<String>::new());
    loop {
        let answers = verifier.verify(&message).unwrap().answers.clone();
        assert!(!answers.is_empty(), "{:?}", Message::from_vec(&message));
        for record in &answers {
            match record.data {
                RData::SOA(_) => parts.push(String::new()),
                _ => *parts.last_mut().unwrap() += &format!("{record}\n").to_lowercase(),
            }
        }
        if answers.last().unwrap().record_type() == RecordType::SOA {
            parts.pop();
            return parts;
        }
        message = receive(&mut stream).unwrap();
    }
}

pub(crate) fn serial(node: &Node, zone: &str) -> u32 {
    let RData::SOA(soa) = &node.ask(zone, RecordType::SOA).answers[0].data else { panic!("{zone} has no SOA") };
    soa.serial
}
