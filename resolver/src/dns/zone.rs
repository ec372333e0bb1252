//! Decides the answer to a query. The node has two zones with the same records: one under its code, and one under
//! its number. Every record stands both at its name and under the label `ors-dummy`.

use std::net::IpAddr;

use moid_proto::ors::DUMMY_LABEL;

use super::Settings;
use super::delegation;
use super::naptr::{self, NAPTR};
use super::query::{self, Name, Packet, Question};
use super::reply::{Code, Reply, Room, Section, TTL};
use crate::disclosure::{Presence, PublicTree};
use crate::{Outcomes, Resolver};

const A: u16 = 1;
pub(super) const NS: u16 = 2;
pub(super) const SOA: u16 = 6;
const AAAA: u16 = 28;
const IXFR: u16 = 251;
const AXFR: u16 = 252;
pub(super) const ANY: u16 = 255;
const CLASS_IN: u16 = 1;

/// The name server's label in the zone. No class is spelled so.
pub(super) const SERVER: &[u8] = b"\x02ns";
/// Refresh, retry, expiry and the TTL of a denial, in seconds.
const SOA_TIMES: [u32; 4] = [300, 60, 1_209_600, TTL];

pub(super) struct Zone {
    resolver: Resolver,
    /// `416.156.2.1` and the root, in wire form and upper case.
    suffix: Vec<u8>,
    public_url: String,
    address: Option<IpAddr>,
    outcomes: Outcomes,
}

/// A question about a name in one of our zones.
struct Asked<'a> {
    name: &'a Name,
    kind: u16,
    /// The place of the node's label in the name.
    apex: usize,
    numeric: bool,
}

impl Zone {
    pub(super) fn new(resolver: Resolver, settings: &Settings) -> Result<Self, String> {
        let mut suffix = Vec::new();
        for label in format!("416.156.2.1.{}", settings.root).trim_end_matches('.').split('.') {
            let is_host_like = label.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_'));
            if !(1..=63).contains(&label.len()) || !is_host_like || settings.root.len() > 200 {
                return Err(format!("the DNS root {:?} is not a domain name", settings.root));
            }
            suffix.push(label.len() as u8);
            suffix.extend(label.to_ascii_uppercase().bytes());
        }
        suffix.push(0);
        let (public_url, address) = (settings.public_url.clone(), settings.address);
        Ok(Self { resolver, suffix, public_url, address, outcomes: Outcomes::of("dns") })
    }

    /// Writes the response to `packet` into `out`, or leaves that empty where there must be none.
    pub(super) fn answer(&self, packet: &[u8], room: Room, out: &mut Vec<u8>) {
        let (header, question, code) = match query::parse(packet) {
            Packet::Noise => return out.clear(),
            Packet::Malformed(header) => (header, None, Code::FormatError),
            Packet::OtherOperation(header) => (header, None, Code::NotImplemented),
            Packet::Query(header, question) if header.edns.is_some_and(|edns| edns.version > 0) => {
                (header, Some(question), Code::BadVersion)
            }
            Packet::Query(header, question) => (header, Some(question), Code::NoError),
        };
        let mut reply = Reply::start(out, header, question);
        let question = question.filter(|_| code == Code::NoError);
        let (code, authoritative) = question.map_or((code, false), |question| self.fill(&mut reply, question));
        match code {
            Code::NoError => self.outcomes.found.increment(1),
            Code::NoSuchName => self.outcomes.not_found.increment(1),
            _ => self.outcomes.refused.increment(1),
        }
        reply.finish(code, authoritative, room);
    }

    /// Gives the code, and whether the answer is authoritative.
    fn fill(&self, reply: &mut Reply<'_>, question: Question<'_>) -> (Code, bool) {
        let (name, kind) = (question.name(), question.kind);
        let labels = name.labels_before(&self.suffix);
        let Some(labels) = labels.filter(|_| question.class == CLASS_IN && !matches!(kind, AXFR | IXFR)) else {
            return (Code::Refused, false);
        };
        let tree = self.resolver.public_tree();
        let is_number = |label: &[u8]| tree.node_number().is_some_and(|number| label == number.to_string().as_bytes());
        let is_own = |apex: &usize| name.label(*apex) == tree.node().as_bytes() || is_number(name.label(*apex));
        let Some(apex) = labels.checked_sub(1).filter(is_own) else {
            let at_root = tree.is_root().then(|| delegation::fill(reply, &tree, (&name, kind, labels), self.address));
            return at_root.unwrap_or((Code::Refused, false));
        };
        let asked = Asked { name: &name, kind, apex, numeric: name.label(apex) != tree.node().as_bytes() };
        match self.write_answers(reply, &tree, &asked) {
            Some(true) => (Code::NoError, true),
            denied => {
                soa(reply, Section::Authority, &tree, &asked);
                (if denied.is_some() { Code::NoError } else { Code::NoSuchName }, true)
            }
        }
    }

    /// Whether the name has records of the kind asked for; `None` if there is no such name. ANY gets one set (RFC 8482).
    fn write_answers(&self, reply: &mut Reply<'_>, tree: &PublicTree<'_>, asked: &Asked<'_>) -> Option<bool> {
        let Asked { name, kind, apex, numeric } = *asked;
        let owner = name.pointer(0);
        if apex == 0 {
            match kind {
                SOA | ANY => soa(reply, Section::Answer, tree, asked),
                NS => {
                    reply.record(Section::Answer, &[&owner], NS, |out| {
                        server_name(out, SERVER, tree.node(), name.pointer(apex + 1))
                    });
                    if let Some(address) = self.address.filter(|_| !numeric) {
                        address_record(reply, Section::Additional, &[SERVER, &owner], address, ANY);
                    }
                }
                _ => return Some(false),
            }
            return Some(true);
        } else if apex == 1 && !numeric && name.label(0).eq_ignore_ascii_case(&SERVER[1..]) {
            return self
                .address
                .map(|address| address_record(reply, Section::Answer, &[&owner], address, kind).is_some());
        }
        let first = usize::from(name.label(0).eq_ignore_ascii_case(DUMMY_LABEL.as_bytes()));
        match tree.find(numeric, (first..apex).rev().map(|place| name.label(place))) {
            Presence::Record(record) if matches!(kind, NAPTR | ANY) => {
                naptr::write(reply, &owner, &record, &self.public_url);
                Some(true)
            }
            Presence::Record(_) => Some(false),
            // NXDOMAIN would deny the whole subtree (RFC 8020).
            Presence::Branch if first == 0 => Some(false),
            Presence::Branch | Presence::Absent => None,
        }
    }
}

/// Adds an address, if it is of the kind asked for.
pub(super) fn address_record(
    reply: &mut Reply<'_>,
    section: Section,
    owner: &[&[u8]],
    address: IpAddr,
    kind: u16,
) -> Option<()> {
    let mut put = |kind: u16, octets: &[u8]| {
        reply.record(section, owner, kind, |out| {
            out.extend(octets);
            Some(())
        })
    };
    match (address, kind) {
        (IpAddr::V4(address), A | ANY) => put(A, &address.octets()),
        (IpAddr::V6(address), AAAA | ANY) => put(AAAA, &address.octets()),
        _ => None,
    }
}

fn soa(reply: &mut Reply<'_>, section: Section, tree: &PublicTree<'_>, Asked { name, apex, .. }: &Asked<'_>) {
    soa_record(reply, section, name.pointer(*apex), tree.node(), name.pointer(apex + 1), tree.serial());
}

/// `top` points to the name above all nodes.
pub(super) fn soa_record(
    reply: &mut Reply<'_>,
    section: Section,
    owner: [u8; 2],
    node: &str,
    top: [u8; 2],
    serial: u32,
) {
    reply.record(section, &[&owner], SOA, |out| {
        server_name(out, SERVER, node, top);
        server_name(out, b"\x0ahostmaster", node, top);
        out.extend([serial].into_iter().chain(SOA_TIMES).flat_map(u32::to_be_bytes));
        Some(())
    });
}

/// Writes the name of `label` in the zone of a node's code.
pub(super) fn server_name(out: &mut Vec<u8>, label: &[u8], node: &str, top: [u8; 2]) -> Option<()> {
    out.extend(label);
    out.push(node.len() as u8);
    out.extend(node.bytes().map(|byte| byte.to_ascii_lowercase()));
    out.extend(top);
    Some(())
}
