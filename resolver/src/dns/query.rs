//! Reads a query (RFC 1035 and 6891), without trusting a byte of it. An unsigned one is read without allocating.

use super::records::SOA;

pub(super) const HEADER_BYTES: usize = 12;
pub(super) const NAME_BYTES: usize = 255;
const MOST_LABELS: usize = 127;
const OPT: u16 = 41;
pub(super) const TSIG: u16 = 250;

/// What a packet turned out to be.
pub(super) enum Packet<'a> {
    /// A response, or too short to be anything. It gets no answer, so that two servers can never loop.
    Noise,
    Malformed(Header),
    /// Any operation but a plain query.
    OtherOperation(Header),
    Query(Header, Question<'a>),
}

#[derive(Clone, Copy)]
pub(super) struct Header {
    pub(super) id: u16,
    pub(super) flags: u16,
    pub(super) edns: Option<Edns>,
    /// The length of the TSIG record that ends the packet, or zero.
    pub(super) signature_bytes: u16,
}

#[derive(Clone, Copy)]
pub(super) struct Edns {
    pub(super) size: u16,
    pub(super) version: u8,
    pub(super) dnssec_ok: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Question<'a> {
    /// The whole section as it came, to be echoed.
    pub(super) bytes: &'a [u8],
    pub(super) kind: u16,
    pub(super) class: u16,
}

/// A question's name in upper case.
pub(super) struct Name {
    bytes: [u8; NAME_BYTES],
    length: usize,
    starts: [u8; MOST_LABELS],
    labels: usize,
}

pub(super) struct Cursor<'a>(pub(super) &'a [u8]);

pub(super) fn parse(packet: &[u8]) -> Packet<'_> {
    let mut cursor = Cursor(packet);
    let mut words = [0; 6];
    for word in &mut words {
        let Some(read) = cursor.word() else { return Packet::Noise };
        *word = read;
    }
    let [id, flags, questions, answers, authorities, additionals] = words;
    if flags & 0x8000 != 0 {
        return Packet::Noise;
    }
    let mut header = Header { id, flags, edns: None, signature_bytes: 0 };
    let question = (questions == 1).then(|| cursor.question()).flatten();
    let others = u32::from(answers) + u32::from(authorities);
    let is_whole = (questions == 0 || question.is_some())
        && cursor.records(others, additionals.into(), &mut header).is_some()
        && cursor.0.is_empty();
    match question {
        _ if flags & 0x7800 != 0 => Packet::OtherOperation(header),
        Some(question) if is_whole => Packet::Query(header, question),
        _ => Packet::Malformed(header),
    }
}

/// The serial in the SOA record that follows the question of an IXFR.
pub(super) fn serial_held(packet: &[u8]) -> Option<u32> {
    let mut cursor = Cursor(packet.get(HEADER_BYTES..)?);
    cursor.question().and_then(|_| cursor.name(true))?;
    cursor.take(10).filter(|fixed| fixed[..2] == SOA.to_be_bytes())?;
    cursor.name(true).and_then(|_| cursor.name(true))?;
    Some(u32::from_be_bytes(cursor.take(4)?.try_into().ok()?))
}

/// A name from the settings, in wire form and lower case, if it is spelled like a host's.
pub(super) fn wire_name(text: &str) -> Option<Vec<u8>> {
    let mut name = Vec::new();
    for label in text.strip_suffix('.').unwrap_or(text).split('.') {
        let is_host_like = label.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_'));
        name.push(u8::try_from(label.len()).ok().filter(|length| is_host_like && (1..=63).contains(length))?);
        name.extend(label.to_ascii_lowercase().bytes());
    }
    name.push(0);
    (name.len() <= NAME_BYTES).then_some(name)
}

impl<'a> Cursor<'a> {
    pub(super) fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        self.0.split_off(..length)
    }

    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    pub(super) fn word(&mut self) -> Option<u16> {
        Some(u16::from_be_bytes([self.byte()?, self.byte()?]))
    }

    /// The bytes that follow their length.
    pub(super) fn counted(&mut self) -> Option<&'a [u8]> {
        self.word().and_then(|length| self.take(length.into()))
    }

    /// Reads a name in lower case, following its pointers into `packet`.
    pub(super) fn whole_name(&mut self, packet: &[u8]) -> Option<Vec<u8>> {
        let (mut rest, mut name) = (Cursor(self.0), Vec::new());
        self.name(true)?;
        // The count of steps ends a loop of pointers.
        for _ in 0..NAME_BYTES {
            match rest.byte()? {
                high @ 0xC0.. => rest.0 = packet.get(u16::from_be_bytes([high & 0x3F, rest.byte()?]).into()..)?,
                64.. => return None,
                length => {
                    name.push(length);
                    name.extend(rest.take(length.into())?.to_ascii_lowercase());
                    if length == 0 {
                        return (name.len() <= NAME_BYTES).then_some(name);
                    }
                }
            }
        }
        None
    }

    /// Passes over a name, and gives its length. The first name of a packet has nothing to point back to.
    fn name(&mut self, may_point: bool) -> Option<usize> {
        let before = self.0.len();
        loop {
            match self.byte()? {
                0 => break,
                length @ 1..=63 => self.take(length.into())?,
                0xC0.. if may_point => return self.byte().map(|_| before - self.0.len()),
                _ => return None,
            };
        }
        Some(before - self.0.len()).filter(|length| *length <= NAME_BYTES)
    }

    fn question(&mut self) -> Option<Question<'a>> {
        let start = self.0;
        let length = self.name(false)?;
        Some(Question { kind: self.word()?, class: self.word()?, bytes: &start[..length + 4] })
    }

    /// Passes over the records, noting the one OPT record that the additional section may have, and a TSIG at its end.
    fn records(&mut self, others: u32, additionals: u32, header: &mut Header) -> Option<()> {
        for place in 0..others + additionals {
            let left = self.0.len();
            let (name, kind, class) = (self.name(true)?, self.word()?, self.word()?);
            let (version, flags) = (self.word()? as u8, self.word()?);
            let mut data = Cursor(self.counted()?);
            if kind == TSIG {
                header.signature_bytes = u16::try_from(left).ok().filter(|_| self.0.is_empty() && place >= others)?;
            } else if kind == OPT {
                let found = Edns { size: class, version, dnssec_ok: flags & 0x8000 != 0 };
                if header.edns.replace(found).is_some() || name != 1 || place < others {
                    return None;
                }
                while version == 0 && !data.0.is_empty() {
                    let (_code, _value) = (data.word()?, data.counted()?);
                }
            }
        }
        Some(())
    }
}

impl<'a> Question<'a> {
    /// A question again from its `bytes`.
    pub(super) fn of(bytes: &'a [u8]) -> Self {
        Cursor(bytes).question().expect("it was read before")
    }

    pub(super) fn is_about(&self, name: &[u8]) -> bool {
        self.bytes[..self.bytes.len() - 4].eq_ignore_ascii_case(name)
    }

    pub(super) fn name(&self) -> Name {
        let length = self.bytes.len() - 4;
        let mut name = Name { bytes: [0; NAME_BYTES], length, starts: [0; MOST_LABELS], labels: 0 };
        name.bytes[..length].copy_from_slice(&self.bytes[..length]);
        // A label's length is below 64, so it is never taken for a letter.
        name.bytes[..length].make_ascii_uppercase();
        let mut start = 0;
        while name.bytes[start] != 0 {
            name.starts[name.labels] = start as u8;
            name.labels += 1;
            start += 1 + usize::from(name.bytes[start]);
        }
        name
    }
}

impl Name {
    /// How many labels stand before `suffix`, which is in wire form and upper case, if the name ends in it.
    pub(super) fn labels_before(&self, suffix: &[u8]) -> Option<usize> {
        let start = self.bytes[..self.length].strip_suffix(suffix)?.len();
        self.starts[..self.labels].iter().position(|label| usize::from(*label) == start)
    }

    /// The label at `place`, counted from the left.
    pub(super) fn label(&self, place: usize) -> &[u8] {
        let start = usize::from(self.starts[place]);
        &self.bytes[start + 1..][..usize::from(self.bytes[start])]
    }

    /// A compression pointer to the name from the label at `place` on, as the echoed question has it.
    pub(super) fn pointer(&self, place: usize) -> [u8; 2] {
        (0xC000 + HEADER_BYTES as u16 + u16::from(self.starts[place])).to_be_bytes()
    }
}
