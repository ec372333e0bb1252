//! HTTP and DNS as they are on the wire, with nothing followed or decoded on the way.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};

use hickory_proto::op::{Edns, Message, Query};
use hickory_proto::rr::{Name, RData, RecordType};
use serde_json::Value;

use super::{Node, PATIENCE};

#[derive(Debug)]
pub(crate) struct Answer {
    pub(crate) status: u16,
    pub(crate) head: String,
    pub(crate) body: String,
}

impl Node {
    pub(crate) fn get(&self, token: &str, path: &str) -> Answer {
        self.request(token, "GET", path, &[], "")
    }

    pub(crate) fn get_as(&self, token: &str, path: &str, accept: &str) -> Answer {
        self.request(token, "GET", path, &[&format!("Accept: {accept}")], "")
    }

    /// `path` may be a whole URL of this node.
    pub(crate) fn request(&self, token: &str, method: &str, path: &str, headers: &[&str], body: &str) -> Answer {
        self.request_on(TcpStream::connect(self.http).unwrap(), token, method, path, headers, body)
    }

    pub(crate) fn request_on(
        &self,
        stream: TcpStream,
        token: &str,
        method: &str,
        path: &str,
        headers: &[&str],
        body: &str,
    ) -> Answer {
        Answer::read(self.send_on(stream, token, method, path, headers, body.as_bytes()))
    }

    pub(crate) fn post_bytes(&self, token: &str, path: &str, headers: &[&str], body: &[u8]) -> Answer {
        Answer::read(self.send_on(TcpStream::connect(self.http).unwrap(), token, "POST", path, headers, body))
    }

    /// The body of an answer that need not be text.
    #[track_caller]
    pub(crate) fn download(&self, token: &str, path: &str, headers: &[&str]) -> Vec<u8> {
        let mut stream = self.send_on(TcpStream::connect(self.http).unwrap(), token, "GET", path, headers, b"");
        let mut response = Vec::new();
        stream.set_read_timeout(Some(PATIENCE)).and_then(|()| stream.read_to_end(&mut response)).unwrap();
        assert_eq!(&response[9..12], b"200", "{}", String::from_utf8_lossy(&response));
        response.split_off(response.windows(4).position(|bytes| bytes == b"\r\n\r\n").unwrap() + 4)
    }

    fn send_on(
        &self,
        mut stream: TcpStream,
        token: &str,
        method: &str,
        path: &str,
        headers: &[&str],
        body: &[u8],
    ) -> TcpStream {
        let path = path.strip_prefix(&format!("http://{}", self.http)).unwrap_or(path);
        let mut head = format!("{method} {path} HTTP/1.0\r\nHost: {}\r\nContent-Length: {}\r\n", self.http, body.len());
        let authorization = (!token.is_empty()).then(|| format!("Authorization: Bearer {token}"));
        headers.iter().copied().chain(authorization.as_deref()).for_each(|header| head += &format!("{header}\r\n"));
        // The node may answer, and close, before it has read a body that it refuses.
        stream.write_all(&[head.as_bytes(), b"\r\n", body].concat()).ok();
        stream
    }

    /// The value of a metric, named with its labels.
    #[track_caller]
    pub(crate) fn metric(&self, name: &str) -> f64 {
        self.get(&self.admin, "/metrics").metric(name)
    }

    /// The memory that the process holds, as Linux counts it.
    pub(crate) fn resident_mib(&self) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.process.0.id())).unwrap();
        let kib = status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.strip_suffix("kB"));
        kib.unwrap().trim().parse::<u64>().unwrap() >> 10
    }

    pub(crate) fn ask(&self, name: &str, kind: RecordType) -> Message {
        let mut query = Message::query();
        query.add_query(Query::query(Name::from_labels(name.split('.').map(str::as_bytes)).unwrap(), kind));
        let mut edns = Edns::new();
        edns.set_max_payload(1232);
        query.set_edns(edns);
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        socket.send_to(&query.to_vec().unwrap(), self.dns).unwrap();
        let mut packet = [0; 1232];
        let length = socket.recv(&mut packet).unwrap();
        Message::from_vec(&packet[..length]).unwrap()
    }

    /// The payloads of a MOID's NAPTR set, by service without `ORS+`.
    pub(crate) fn naptr(&self, moid: &str) -> BTreeMap<String, String> {
        let text = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).unwrap();
        let service = |data: RData| {
            let RData::NAPTR(naptr) = data else { panic!("{data} is no NAPTR record") };
            let payload = text(&naptr.regexp).strip_prefix("!^.*$!").unwrap().strip_suffix('!').unwrap().to_owned();
            (text(&naptr.services[4..]), payload)
        };
        self.ask(&dns_name(moid), RecordType::NAPTR).answers.into_iter().map(|record| service(record.data)).collect()
    }
}

impl Answer {
    /// Reads until the node closes the connection.
    pub(crate) fn read(mut stream: TcpStream) -> Self {
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let mut response = Vec::new();
        stream.read_to_end(&mut response).ok();
        let response = String::from_utf8_lossy(&response);
        let (head, body) = response.split_once("\r\n\r\n").unwrap();
        Self { status: head[9..12].parse().unwrap(), head: head.to_owned(), body: body.to_owned() }
    }

    #[track_caller]
    pub(crate) fn metric(&self, name: &str) -> f64 {
        let value = self.body.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok());
        value.unwrap_or_else(|| panic!("no {name}: {self:?}"))
    }

    pub(crate) fn header(&self, name: &str) -> &str {
        self.head.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": ")).unwrap_or_default()
    }

    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("no JSON: {self:?}"))
    }
}

pub(crate) fn dns_name(moid: &str) -> String {
    moid.rsplit('.').chain(["oid-res.org"]).collect::<Vec<_>>().join(".")
}

/// A record's route in the JSON API.
pub(crate) fn path_of(moid: &str) -> String {
    format!("/api/v1/records/{}", moid.parse::<moid_client::Moid>().unwrap().to_path())
}
