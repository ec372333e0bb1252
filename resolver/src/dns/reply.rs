//! Writes a response into a buffer that is used again and again.

use moid_ledger::ArcId;

use super::query::{HEADER_BYTES, Header, Question};

/// Seconds for which resolvers may keep an answer or a denial, and so the longest that they can be stale.
pub(super) const TTL: u32 = 60;
/// The UDP size that we offer and never exceed, which no usual path fragments.
const EDNS_BYTES: u16 = 1_232;
const CLASSIC_BYTES: u16 = 512;
const OPT_BYTES: usize = 11;

/// The opcode, RD and CD. Every other flag of a query is ignored (RFC 8906).
const ECHOED_FLAGS: u16 = 0x7910;
const RESPONSE: u16 = 0x8000;
const AUTHORITATIVE: u16 = 0x0400;
const TRUNCATED: u16 = 0x0200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Code {
    NoError = 0,
    FormatError = 1,
    ServerFailure = 2,
    NoSuchName = 3,
    NotImplemented = 4,
    Refused = 5,
    NotAuthorised = 9,
    BadVersion = 16,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Section {
    Answer,
    Authority,
    Additional,
}

/// How much of an answer may go back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Room {
    Stream,
    Datagram,
    /// No records: the sender is over its rate, and has to come back by TCP.
    None,
}

pub(super) struct Reply<'a> {
    out: &'a mut Vec<u8>,
    header: Header,
    question_end: usize,
    counts: [u16; 3],
    /// Room to leave for a signature.
    pub(super) reserved: usize,
    /// The record whose NAPTR set this is, unless the set has been dropped.
    pub(super) resolved: Option<ArcId>,
}

impl Room {
    pub(super) fn bytes(self, header: Header) -> usize {
        usize::from(match (self, header.edns) {
            (Self::Stream, _) => u16::MAX,
            (Self::Datagram, Some(edns)) => edns.size.clamp(CLASSIC_BYTES, EDNS_BYTES),
            (Self::Datagram, None) => CLASSIC_BYTES,
            (Self::None, _) => 0,
        })
    }
}

impl<'a> Reply<'a> {
    pub(super) fn start(out: &'a mut Vec<u8>, header: Header, question: Option<Question<'_>>) -> Self {
        out.clear();
        out.extend([0; HEADER_BYTES]);
        out.extend(question.map_or(&[][..], |question| question.bytes));
        Self { question_end: out.len(), out, header, counts: [0; 3], reserved: 0, resolved: None }
    }

    /// Adds a record of class IN. Sections must be filled in order. If `data` gives `None`, nothing is added.
    pub(super) fn record(
        &mut self,
        section: Section,
        owner: &[&[u8]],
        kind: u16,
        data: impl FnOnce(&mut Vec<u8>) -> Option<()>,
    ) -> Option<()> {
        let start = self.out.len();
        owner.iter().for_each(|part| self.out.extend(*part));
        self.out.extend(kind.to_be_bytes());
        self.out.extend([0, 1]);
        self.out.extend(TTL.to_be_bytes());
        self.out.extend([0, 0]);
        let data_start = self.out.len();
        if data(self.out).is_none() {
            self.out.truncate(start);
            return None;
        }
        let length = (self.out.len() - data_start) as u16;
        self.out[data_start - 2..data_start].copy_from_slice(&length.to_be_bytes());
        self.counts[section as usize] += 1;
        Some(())
    }

    /// Adds a record whose data is at hand to the answer section.
    pub(super) fn answer(&mut self, owner: &[&[u8]], kind: u16, data: &[u8]) {
        self.record(Section::Answer, owner, kind, |out| {
            out.extend(data);
            Some(())
        });
    }

    pub(super) fn bytes(&self) -> usize {
        self.out.len()
    }

    /// Finishes one message of a transfer, and starts the next.
    pub(super) fn take_message(&mut self) -> Vec<u8> {
        self.finish(Code::NoError, true, Room::Stream);
        let message = self.out.clone();
        self.drop_records();
        message
    }

    fn drop_records(&mut self) {
        self.out.truncate(self.question_end);
        (self.counts, self.resolved) = ([0; 3], None);
    }

    pub(super) fn finish(&mut self, code: Code, authoritative: bool, room: Room) {
        let Header { id, flags, edns, .. } = self.header;
        let mut flags =
            RESPONSE | (flags & ECHOED_FLAGS) | (code as u16 & 15) | if authoritative { AUTHORITATIVE } else { 0 };
        if self.out.len() + edns.map_or(0, |_| OPT_BYTES) + self.reserved > room.bytes(self.header) {
            self.drop_records();
            flags |= TRUNCATED;
        }
        if let Some(edns) = edns {
            let [size_high, size_low] = EDNS_BYTES.to_be_bytes();
            self.out.extend([
                0,
                0,
                41,
                size_high,
                size_low,
                code as u8 >> 4,
                0,
                u8::from(edns.dnssec_ok) << 7,
                0,
                0,
                0,
            ]);
            self.counts[Section::Additional as usize] += 1;
        }
        let [answers, authorities, additionals] = self.counts;
        let words = [id, flags, u16::from(self.question_end > HEADER_BYTES), answers, authorities, additionals];
        for (place, word) in self.out.chunks_exact_mut(2).zip(words) {
            place.copy_from_slice(&word.to_be_bytes());
        }
    }
}
