//! Asks for a NAPTR set: by UDP, and by TCP if that is cut short.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use hickory_proto::op::{Edns, Message, MessageType, OpCode, Query, ResponseCode};
use hickory_proto::rr::{Name, RData, RecordType};
use moid_proto::{notice, ors};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpStream, UdpSocket};
use tokio::time::timeout;

use crate::{Error, ErrorKind, transport};

const TRIES: usize = 3;
const REFERRALS: usize = 8;
const PATIENCE: Duration = Duration::from_secs(2);
const UDP_BYTES: u16 = 1_232;

/// Each record's service and payload. A name that does not exist has none.
pub(super) async fn naptr(server: SocketAddr, labels: &[String], secure: bool) -> Result<Vec<(String, String)>, Error> {
    // Labels may hold any octet, so they go in as bytes and no IDNA runs over them.
    let name = Name::from_labels(labels.iter().map(String::as_bytes))
        .map_err(|_| ErrorKind::Invalid.because(notice!(LOOKUP_NO_DNS_NAME)))?;
    let mut query = Message::new(rand::random(), MessageType::Query, OpCode::Query);
    query.metadata.recursion_desired = true;
    query.metadata.authentic_data = secure;
    let mut edns = Edns::new();
    edns.set_max_payload(UDP_BYTES);
    query.add_query(Query::query(name.clone(), RecordType::NAPTR)).set_edns(edns);

    let (server, response) =
        if secure { (server, validated(server, query, &name).await?) } else { descend(server, &query).await? };
    match response.metadata.response_code {
        ResponseCode::NoError | ResponseCode::NXDomain => {}
        ResponseCode::Refused => {
            return Err(ErrorKind::NotFound.because(notice!(LOOKUP_NO_ZONE, server, name = name.to_string())));
        }
        code => return Err(ErrorKind::Unavailable.because(notice!(LOOKUP_FAILED, server, rcode = u16::from(code)))),
    }
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let services = response.answers.iter().filter_map(|record| match &record.data {
        RData::NAPTR(naptr) => Some((text(&naptr.services), ors::payload(&text(&naptr.regexp))?.to_owned())),
        _ => None,
    });
    Ok(services.collect())
}

/// The word of the one server that is trusted, so no referral is followed.
async fn validated(server: SocketAddr, mut query: Message, name: &Name) -> Result<Message, Error> {
    let is_answer = |it: &Message| matches!(it.metadata.response_code, ResponseCode::NoError | ResponseCode::NXDomain);
    let response = ask(server, &query).await?;
    if is_answer(&response) && !response.metadata.authentic_data {
        return Err(ErrorKind::Insecure.because(notice!(LOOKUP_NOT_VALIDATED, name = name.to_string(), server)));
    }
    // A resolver reports bad signatures as it does any failure. If it can answer without checking, they were the cause.
    query.metadata.checking_disabled = true;
    if response.metadata.response_code == ResponseCode::ServFail && is_answer(&ask(server, &query).await?) {
        return Err(ErrorKind::Insecure.because(notice!(LOOKUP_BOGUS, name = name.to_string(), server)));
    }
    Ok(response)
}

async fn ask(server: SocketAddr, query: &Message) -> Result<Message, Error> {
    let silent = |error| notice!(LOOKUP_NO_ANSWER, server, cause = transport::cause(&error));
    exchange(server, query).await.map_err(|error| ErrorKind::Unavailable.because(silent(error)))
}

/// Follows referrals by their glue. DNS cannot name a port, so every server is asked on the port of the first.
async fn descend(mut server: SocketAddr, query: &Message) -> Result<(SocketAddr, Message), Error> {
    for _ in 0..REFERRALS {
        let response = ask(server, query).await?;
        let delegated =
            |name: &Name| response.authorities.iter().any(|it| matches!(&it.data, RData::NS(ns) if ns.0 == *name));
        let names_a_server = response.authorities.iter().any(|record| record.record_type() == RecordType::NS);
        if response.metadata.authoritative || response.metadata.recursion_available || !names_a_server {
            return Ok((server, response));
        }
        let glue =
            response.additionals.iter().filter(|record| delegated(&record.name)).find_map(|it| it.data.ip_addr());
        let Some(address) = glue else {
            return Err(ErrorKind::Unavailable.because(notice!(LOOKUP_REFERRAL_WITHOUT_ADDRESS, server)));
        };
        server.set_ip(address);
    }
    Err(ErrorKind::Unavailable.because(notice!(LOOKUP_TOO_MANY_REFERRALS, server)))
}

async fn exchange(server: SocketAddr, query: &Message) -> io::Result<Message> {
    let packet = query.to_vec().map_err(io::Error::other)?;
    let own: SocketAddr =
        if server.is_ipv4() { (Ipv4Addr::UNSPECIFIED, 0).into() } else { (Ipv6Addr::UNSPECIFIED, 0).into() };
    let socket = UdpSocket::bind(own).await?;
    socket.connect(server).await?;
    for _ in 0..TRIES {
        socket.send(&packet).await?;
        let Ok(response) = timeout(PATIENCE, receive(&socket, query)).await else { continue };
        return match response? {
            cut if cut.metadata.truncation => timeout(2 * PATIENCE, by_tcp(server, &packet, query)).await?,
            whole => Ok(whole),
        };
    }
    Err(io::ErrorKind::TimedOut.into())
}

async fn receive(socket: &UdpSocket, query: &Message) -> io::Result<Message> {
    let mut packet = vec![0; UDP_BYTES.into()];
    loop {
        let length = socket.recv(&mut packet).await?;
        if let Some(response) = response_to(query, &packet[..length]) {
            return Ok(response);
        }
    }
}

async fn by_tcp(server: SocketAddr, packet: &[u8], query: &Message) -> io::Result<Message> {
    let mut stream = TcpStream::connect(server).await?;
    stream.write_all(&[&(packet.len() as u16).to_be_bytes(), packet].concat()).await?;
    let mut packet = vec![0; stream.read_u16().await?.into()];
    stream.read_exact(&mut packet).await?;
    response_to(query, &packet).ok_or_else(|| io::Error::other(notice!(LOOKUP_OTHER_QUESTION)))
}

fn response_to(query: &Message, packet: &[u8]) -> Option<Message> {
    Message::from_vec(packet).ok().filter(|it| it.metadata.id == query.metadata.id && it.queries == query.queries)
}
