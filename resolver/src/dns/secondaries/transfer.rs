//! AXFR (RFC 5936) and IXFR (RFC 1995). A transfer shows the zone exactly as it stood at its serial, and is written
//! a message at a time, no faster than the secondary reads.

use std::thread;
use std::time::{Duration, Instant};

use metrics::counter;
use moid_proto::Refusal;
use moid_proto::ors::DUMMY_LABEL;

use super::serial::{SecondaryState, Serial};
use super::tsig::Tsig;
use crate::disclosure::past::{PastRecord, PastTree};
use crate::disclosure::public::{Presence, PublicRecord, PublicTree};
use crate::dns::delegation::{Child, Cut};
use crate::dns::naptr::{self, NAPTR};
use crate::dns::query::{self, HEADER_BYTES, Header, NAME_BYTES, Packet, Question};
use crate::dns::records::{ANY, AXFR, CLASS_IN, IXFR, SERVER, address_record, server_name, soa_record};
use crate::dns::reply::{Code, Reply, Room, Section};
use crate::dns::zone::{Apex, Zone};

/// A message is sent once it is this long.
const MESSAGE_BYTES: usize = 16_000;
const TIMEOUT: Duration = Duration::from_secs(20);
/// Points to the zone's name, in the question that every message repeats.
const ZONE: [u8; 2] = [0xC0, HEADER_BYTES as u8];

/// A request for one of our zones, from a holder of the key.
pub(in crate::dns) struct Transfer {
    header: Header,
    question: Vec<u8>,
    apex: Apex,
    /// The serial that an IXFR starts from.
    held: Option<u32>,
    tsig: Tsig,
}

#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error("the secondary stopped reading")]
    Gone,
    #[error("the zone changed as a whole meanwhile")]
    Outdated,
    #[error("items that were closed are still waiting for their versions")]
    VersionsPending,
    #[error("the mirror of {0}, which has closed, is not open")]
    MirrorNotOpen(String),
    #[error(transparent)]
    Store(#[from] Refusal),
}

/// A record's names in one zone, and the data of the NAPTR records at each.
#[derive(Default)]
struct Records {
    /// The labels before the zone's name.
    owner: Vec<u8>,
    data: Vec<Vec<u8>>,
}

struct Writer<'a> {
    zone: &'a Zone,
    apex: Apex,
    node: &'a str,
    /// Points to the name above all nodes.
    top: [u8; 2],
    zone_bytes: usize,
    reply: Reply<'a>,
    tsig: &'a mut Tsig,
    send: &'a dyn Fn(Vec<u8>) -> bool,
}

impl Transfer {
    /// Anything but a rightful request is left to [`Zone::answer`], which refuses it.
    pub(in crate::dns) fn asked(zone: &Zone, packet: &[u8]) -> Option<Self> {
        let Packet::Query(header, question) = query::parse(packet) else { return None };
        let is_transfer = matches!(question.kind, AXFR | IXFR) && question.class == CLASS_IN;
        if !is_transfer || header.signature_bytes == 0 || header.edns.is_some_and(|edns| edns.version > 0) {
            return None;
        }
        let tsig = Tsig::answering(zone.key.as_ref(), packet, header.signature_bytes.into()).filter(Tsig::is_valid)?;
        let (apex, _) = zone.apexes().into_iter().find(|(_, name)| question.is_about(name))?;
        let held = query::serial_held(packet).filter(|_| question.kind == IXFR);
        Some(Self { header, question: question.bytes.to_vec(), apex, held, tsig })
    }

    /// The one message that tells the secondary to try again later.
    pub(in crate::dns) fn refuse(mut self) -> Vec<u8> {
        counter!("moid_zone_transfers_total", "outcome" => "busy").increment(1);
        let mut message = Vec::new();
        Reply::start(&mut message, self.header, Some(Question::of(&self.question))).finish(
            Code::ServerFailure,
            false,
            Room::Stream,
        );
        self.tsig.sign(&mut message);
        message
    }

    /// Gives each message to `send` for as long as that takes them, and says whether they were all. It blocks.
    pub(in crate::dns) fn run(mut self, zone: &Zone, send: &dyn Fn(Vec<u8>) -> bool) -> bool {
        let (question, mut buffer) = (Question::of(&self.question), Vec::new());
        let mut writer = Writer {
            zone,
            apex: self.apex,
            node: zone.resolver.node(),
            top: question.name().pointer(usize::from(self.apex != Apex::Root)),
            zone_bytes: self.question.len() - 4,
            reply: Reply::start(&mut buffer, self.header, Some(question)),
            tsig: &mut self.tsig,
            send,
        };
        let outcome = writer.write(self.held);
        if let Err(error) = &outcome {
            tracing::warn!(%error, "a zone transfer was broken off");
        }
        counter!("moid_zone_transfers_total", "outcome" => *outcome.as_ref().unwrap_or(&"failed")).increment(1);
        outcome.is_ok()
    }
}

/// A transfer goes by the log, so it would give out the items of an archive that has just been closed.
fn logged_tree(zone: &Zone) -> Result<PublicTree<'_>, Fault> {
    let began = Instant::now();
    while began.elapsed() < TIMEOUT {
        let tree = zone.resolver.public_tree();
        if !tree.is_ahead_of_log() {
            return Ok(tree);
        }
        drop(tree);
        thread::sleep(Duration::from_millis(50));
    }
    Err(Fault::VersionsPending)
}

impl Writer<'_> {
    /// Gives the kind of transfer that it came to.
    fn write(&mut self, held: Option<u32>) -> Result<&'static str, Fault> {
        let (zone, tree) = (self.zone, logged_tree(self.zone)?);
        let serial = zone.serial(&tree, self.apex);
        let children: Vec<_> = tree.delegations().filter_map(|it| Child::of(it, &tree, zone)).collect();
        drop(tree);

        self.soa(serial);
        let kind = match held.map_or(SecondaryState::Unrelated, |held| serial.secondary_state(held)) {
            SecondaryState::Current => return self.flush().map(|()| "current"),
            SecondaryState::Behind(changes) if self.apex != Apex::Root => {
                self.difference(Serial { changes, ..serial }, serial)?;
                "ixfr"
            }
            _ if self.apex == Apex::Root => {
                self.name_servers();
                children.iter().try_for_each(|child| match child {
                    Child::Delegated(cut) => self.cut(cut),
                    Child::Closed(node) => self.closed_node(node),
                })?;
                "axfr"
            }
            _ => {
                self.name_servers();
                if let Some(address) = zone.address.filter(|_| self.apex == Apex::Named) {
                    address_record(&mut self.reply, Section::Answer, &[SERVER, &ZONE], address, ANY);
                }
                PastTree::new(zone.resolver.discloser())
                    .for_each(serial.changes, |past| self.put(&self.records(past)))?;
                "axfr"
            }
        };
        // Records are written with the node's number of today. Without the last SOA, the secondary keeps none of them.
        if zone.serial(&zone.resolver.public_tree(), self.apex).leaps != serial.leaps {
            return Err(Fault::Outdated);
        }
        self.soa(serial);
        self.flush().map(|()| kind)
    }

    /// What went, and then what came, in one step: what was public only in between is never sent.
    fn difference(&mut self, old: Serial, new: Serial) -> Result<(), Fault> {
        let tree = PastTree::new(self.zone.resolver.discloser());
        let arcs = tree.touched(old.changes, new.changes)?;
        for (this, other) in [(old, new), (new, old)] {
            self.soa(this);
            for arc in &arcs {
                let Some(past) = tree.record_at(*arc, this.changes)? else { continue };
                let mut records = self.records(&past);
                if let Some(past) = tree.record_at(*arc, other.changes)? {
                    let kept = self.records(&past).data;
                    records.data.retain(|data| !kept.contains(data));
                }
                self.put(&records)?;
            }
        }
        Ok(())
    }

    fn records(&self, past: &PastRecord) -> Records {
        let tree = self.zone.resolver.public_tree();
        self.records_in(self.apex, &tree.as_it_was(past))
    }

    /// `form` says whether by name or by numbers.
    fn records_in(&self, form: Apex, record: &PublicRecord<'_>) -> Records {
        let mut records = Records::default();
        let labels: Vec<String> = match (form, record.numbers()) {
            (Apex::Named, _) => record.segments().map(str::to_ascii_lowercase).collect(),
            (_, Some(numbers)) => numbers.map(|number| number.to_string()).collect(),
            (_, None) => return records,
        };
        // The node's label is a part of the zone's name, except in the root's zone.
        let below_zone = &labels[usize::from(self.apex != Apex::Root)..];
        records.owner = below_zone.iter().rev().flat_map(|text| label(text)).collect();
        naptr::write(&mut records.data, record, &self.zone.public_url);
        records
    }

    fn put(&mut self, Records { owner, data }: &Records) -> Result<(), Fault> {
        for first in [Vec::new(), label(DUMMY_LABEL).collect()] {
            // Nobody can ask for a longer name, either.
            if first.len() + owner.len() + self.zone_bytes <= NAME_BYTES {
                data.iter().for_each(|data| self.reply.answer(&[&first, owner, &ZONE], NAPTR, data));
            }
        }
        self.flush_if_full()
    }

    /// The delegations of a node's code and number, and their glue.
    fn cut(&mut self, cut: &Cut) -> Result<(), Fault> {
        for text in [cut.node.to_ascii_lowercase()].into_iter().chain(cut.number.map(|number| number.to_string())) {
            let owner: Vec<u8> = label(&text).collect();
            cut.write_name_servers(&mut self.reply, Section::Answer, &[&owner, &ZONE], self.top);
            cut.write_ds(&mut self.reply, &[&owner, &ZONE], text.as_bytes());
        }
        if let Some(address) = cut.address {
            let mut server = Vec::new();
            server_name(&mut server, SERVER, &cut.node, self.top);
            address_record(&mut self.reply, Section::Answer, &[&server], address, ANY);
        }
        self.flush_if_full()
    }

    /// The records in the mirror of a node that has closed. Nothing feeds that mirror, so it stands still meanwhile.
    fn closed_node(&mut self, node: &str) -> Result<(), Fault> {
        let mirror = self.zone.resolver.mirror_of(node).ok_or_else(|| Fault::MirrorNotOpen(node.to_owned()))?;
        let arcs = PublicTree::new(&mirror).arcs();
        for arc in arcs {
            let tree = PublicTree::new(&mirror);
            let Presence::Record(record) = tree.at(arc) else { continue };
            let forms = [Apex::Named, Apex::Numeric].map(|form| self.records_in(form, &record));
            drop(tree);
            forms.iter().try_for_each(|records| self.put(records))?;
        }
        Ok(())
    }

    fn name_servers(&mut self) {
        self.zone.name_servers(&mut self.reply, &[&ZONE], self.top);
    }

    fn soa(&mut self, serial: Serial) {
        soa_record(&mut self.reply, Section::Answer, ZONE, self.node, self.top, serial);
    }

    fn flush_if_full(&mut self) -> Result<(), Fault> {
        if self.reply.bytes() < MESSAGE_BYTES { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<(), Fault> {
        let mut message = self.reply.take_message();
        self.tsig.sign(&mut message);
        if (self.send)(message) { Ok(()) } else { Err(Fault::Gone) }
    }
}

fn label(text: &str) -> impl Iterator<Item = u8> {
    [text.len() as u8].into_iter().chain(text.bytes())
}
