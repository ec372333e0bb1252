//! Decides the answer to a query. The node has two zones with the same records: one under its code, and one under
//! its number. Every record stands both at its name and under the label `ors-dummy`.

use std::net::IpAddr;

use moid_ledger::{Caller, ReadFace};
use moid_proto::ors::DUMMY_LABEL;
use moid_proto::v1::DsRecord;
use moid_proto::{Notice, notice};

use super::delegation;
use super::naptr::{self, NAPTR};
use super::query::{self, Header, Name, Packet, Question, wire_name};
use super::records::{ANY, AXFR, CLASS_IN, DS, IXFR, NS, SERVER, SOA, address_record, glue, server_name, soa_record};
use super::reply::{Code, Reply, Room, Section};
use super::secondaries::serial::{self, Serial};
use super::secondaries::tsig::Tsig;
use super::{Key, NameServer, Settings, Transfers};
use crate::disclosure::public::{Presence, PublicTree};
use crate::outcomes::Outcomes;
use crate::resolver::Resolver;

pub(super) struct Zone {
    pub(super) resolver: Resolver,
    /// `416.156.2.1` and the root, in wire form and upper case.
    pub(super) suffix: Vec<u8>,
    pub(super) public_url: String,
    pub(super) address: Option<IpAddr>,
    pub(super) name_servers: Vec<NameServer>,
    /// Of the node's own zones. Only a root publishes its own.
    pub(super) ds_records: Vec<DsRecord>,
    pub(super) key: Option<Key>,
    edition: u32,
    outcomes: Outcomes,
}

/// One of the zones that a node serves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Apex {
    Named,
    Numeric,
    /// The delegations, which only a root has.
    Root,
}

/// A question about a name in one of our zones.
pub(super) struct Asked<'a> {
    pub(super) name: &'a Name,
    pub(super) kind: u16,
    /// The place of the node's label in the name.
    pub(super) apex: usize,
    pub(super) numeric: bool,
}

impl Zone {
    pub(super) fn new(resolver: Resolver, settings: &Settings) -> Result<Self, Notice> {
        let suffix = wire_name(&format!("416.156.2.1.{}", settings.root)).filter(|_| settings.root.len() <= 200);
        let suffix = suffix.ok_or_else(|| notice!(DNS_ROOT_INVALID, root = settings.root))?;
        Ok(Self {
            resolver,
            suffix: suffix.to_ascii_uppercase(),
            public_url: settings.public_url.clone(),
            address: settings.address,
            name_servers: Vec::new(),
            ds_records: Vec::new(),
            key: None,
            edition: 0,
            outcomes: Outcomes::of("dns"),
        })
    }

    pub(super) fn with_name_servers(self, mut name_servers: Vec<NameServer>) -> Self {
        name_servers.sort();
        name_servers.dedup();
        Self { name_servers, ..self }
    }

    pub(super) fn with_ds_records(self, ds_records: Vec<DsRecord>) -> Self {
        Self { ds_records, ..self }
    }

    /// Whether a host's name can have an address. In the tree of MOIDs, only `ns.` under a node's code does.
    pub(super) fn may_have_address(&self, host: &[u8]) -> bool {
        let host = host.to_ascii_uppercase();
        host.strip_suffix(&self.suffix[..]).is_none_or(
            |labels| matches!(labels, [2, b'N', b'S', length, node @ ..] if usize::from(*length) == node.len()),
        )
    }

    /// This notes the settings, so it comes last.
    pub(super) fn with_transfers(self, Transfers { key, edition_file, .. }: Transfers) -> Result<Self, Notice> {
        let address = self.address.map(|address| address.to_string()).unwrap_or_default();
        let mut settings = format!("{} {address} ", self.public_url).into_bytes();
        settings.extend(self.name_servers.iter().flat_map(|name| &name.0));
        settings.extend(self.ds_records.iter().flat_map(|it| [it.zone.as_bytes(), &it.data()].concat()));
        let edition = serial::edition(&edition_file, &settings)?;
        Ok(Self { key: Some(key), edition, ..self })
    }

    /// The zones that the node has now, with their names.
    pub(super) fn apexes(&self) -> Vec<(Apex, Vec<u8>)> {
        let tree = self.resolver.public_tree();
        let under = |label: &str| [&[label.len() as u8], label.as_bytes(), &self.suffix].concat().to_ascii_lowercase();
        let numeric = tree.node_number().map(|number| (Apex::Numeric, under(&number.to_string())));
        let root = tree.is_root().then(|| (Apex::Root, self.suffix.to_ascii_lowercase()));
        [(Apex::Named, under(tree.node()))].into_iter().chain(numeric).chain(root).collect()
    }

    pub(super) fn serial(&self, tree: &PublicTree<'_>, apex: Apex) -> Serial {
        let changes = if apex == Apex::Root { tree.node_changes() } else { tree.last_change() };
        Serial::new(changes, tree.epoch(), self.edition, tree.node_number().is_some())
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
            Packet::Query(header, question) if header.signature_bytes > 0 && room != Room::None => {
                return self.answer_signed(packet, header, question, room, out);
            }
            Packet::Query(header, question) => (header, Some(question), Code::NoError),
        };
        self.complete(Reply::start(out, header, question), question, code, room);
    }

    /// A secondary signs its queries for the SOA, and takes only a signed answer.
    #[cold]
    fn answer_signed(&self, packet: &[u8], header: Header, mut question: Question<'_>, room: Room, out: &mut Vec<u8>) {
        let Some(mut tsig) = Tsig::answering(self.key.as_ref(), packet, header.signature_bytes.into()) else {
            return self.complete(Reply::start(out, header, Some(question)), None, Code::FormatError, room);
        };
        // By UDP, an IXFR gets the SOA alone, which sends a secondary that is behind to TCP.
        if question.kind == IXFR && room == Room::Datagram {
            question.kind = SOA;
        }
        let mut reply = Reply::start(out, header, Some(question));
        reply.reserved = tsig.bytes();
        self.complete(reply, Some(question), if tsig.is_valid() { Code::NoError } else { Code::NotAuthorised }, room);
        if out.len() + tsig.bytes() <= room.bytes(header) {
            tsig.sign(out);
        }
    }

    /// Answers the question, unless `code` already says what is wrong.
    #[inline]
    fn complete(&self, mut reply: Reply<'_>, question: Option<Question<'_>>, code: Code, room: Room) {
        let question = question.filter(|_| code == Code::NoError);
        let (code, authoritative) = question.map_or((code, false), |question| self.fill(&mut reply, question));
        match code {
            Code::NoError => self.outcomes.found.increment(1),
            Code::NoSuchName => self.outcomes.not_found.increment(1),
            _ => self.outcomes.refused.increment(1),
        }
        reply.finish(code, authoritative, room);
        if let Some(arc) = reply.resolved
            && let Some(mut tally) = self.resolver.tally(ReadFace::Dns, &Caller::ANONYMOUS)
        {
            tally.add(arc);
        }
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
        let is_for_parent = |apex: usize| apex == 0 && kind == DS && tree.is_root();
        let Some(apex) = labels.checked_sub(1).filter(|apex| is_own(apex) && !is_for_parent(*apex)) else {
            let at_root = tree.is_root().then(|| delegation::fill(reply, tree, (&name, kind, labels), self));
            return at_root.unwrap_or((Code::Refused, false));
        };
        let asked = Asked { name: &name, kind, apex, numeric: name.label(apex) != tree.node().as_bytes() };
        match self.write_answers(reply, &tree, &asked) {
            Some(true) => (Code::NoError, true),
            denied => {
                self.soa(reply, Section::Authority, &tree, &asked);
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
                SOA | ANY => self.soa(reply, Section::Answer, tree, asked),
                NS => {
                    self.name_servers(reply, &[&owner], name.pointer(1));
                    if !numeric {
                        self.glue(reply, name.pointer(1));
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
        self.write_record(reply, tree, asked)
    }

    /// The same where only a record can stand.
    #[inline]
    pub(super) fn write_record(&self, reply: &mut Reply<'_>, tree: &PublicTree<'_>, asked: &Asked<'_>) -> Option<bool> {
        let Asked { name, kind, apex, numeric } = *asked;
        let owner = name.pointer(0);
        let first = usize::from(name.label(0).eq_ignore_ascii_case(DUMMY_LABEL.as_bytes()));
        match tree.find(numeric, (first..apex).rev().map(|place| name.label(place))) {
            Presence::Record(record) if matches!(kind, NAPTR | ANY) => {
                reply.resolved = record.arc();
                naptr::write(&mut (reply, owner), &record, &self.public_url);
                Some(true)
            }
            Presence::Record(_) => Some(false),
            // NXDOMAIN would deny the whole subtree (RFC 8020).
            Presence::Branch if first == 0 => Some(false),
            Presence::Branch | Presence::Absent => None,
        }
    }

    fn soa(
        &self,
        reply: &mut Reply<'_>,
        section: Section,
        tree: &PublicTree<'_>,
        Asked { name, apex, .. }: &Asked<'_>,
    ) {
        let serial = self.serial(tree, Apex::Named);
        soa_record(reply, section, name.pointer(*apex), tree.node(), name.pointer(apex + 1), serial);
    }

    /// Adds the NS records of our zones to the answer section.
    pub(super) fn name_servers(&self, reply: &mut Reply<'_>, owner: &[&[u8]], top: [u8; 2]) {
        self.name_servers.iter().for_each(|name| reply.answer(owner, NS, &name.0));
        if self.name_servers.is_empty() {
            reply.record(Section::Answer, owner, NS, |out| server_name(out, SERVER, self.resolver.node(), top));
        }
    }

    /// Adds this server's address, if it is the one that those records name.
    pub(super) fn glue(&self, reply: &mut Reply<'_>, top: [u8; 2]) {
        glue(reply, self.resolver.node(), top, self.address.filter(|_| self.name_servers.is_empty()));
    }
}
