//! A record's NAPTR set. A payload has 248 bytes; where a URL does not fit, a shorter one stands in. None is ever cut.

use moid_proto::{ROOT, ors};

use super::reply::{Reply, Section};
use crate::disclosure::public::PublicRecord;
use crate::urls::{Representation, short_path};

pub(super) const NAPTR: u16 = 35;
/// Order 0, preference 100, and the flag "u".
const START: [u8; 6] = [0, 0, 0, 100, 1, b'u'];

/// What takes the records of a set.
pub(super) trait Set {
    /// If `data` gives `None`, nothing is added.
    fn add(&mut self, data: impl FnOnce(&mut Vec<u8>) -> Option<()>) -> Option<()>;
}

/// The answer section, for this owner.
impl Set for (&mut Reply<'_>, [u8; 2]) {
    fn add(&mut self, data: impl FnOnce(&mut Vec<u8>) -> Option<()>) -> Option<()> {
        self.0.record(Section::Answer, &[&self.1], NAPTR, data)
    }
}

/// The data of each record.
impl Set for Vec<Vec<u8>> {
    fn add(&mut self, data: impl FnOnce(&mut Vec<u8>) -> Option<()>) -> Option<()> {
        let mut out = Vec::with_capacity(128);
        data(&mut out).map(|()| self.push(out))
    }
}

pub(super) fn write<S: Set>(set: &mut S, record: &PublicRecord<'_>, public_url: &str) {
    if let Some(numbers) = record.numbers() {
        // The longest all-integer forms pass 248 bytes. They have no stand-in, and are in the RINF file.
        naptr(set, ors::COID, |out| {
            out.extend(b"/1/2/156/416");
            numbers.for_each(|number| push_number(out, number));
        });
    }
    let link = |set: &mut S, service: &str, link: Representation| {
        let at = |set: &mut S, path: &dyn Fn(&mut Vec<u8>)| {
            naptr(set, service, |out| {
                out.extend(public_url.as_bytes());
                out.push(b'/');
                path(out);
                out.push(b'?');
                out.extend(link.query().as_bytes());
            })
        };
        at(set, &|out| push_moid(out, record, is_plain_in_path)).or_else(|| {
            let mut moid = Vec::new();
            push_moid(&mut moid, record, |_| true);
            at(set, &|out| out.extend(short_path(record.entry, &String::from_utf8_lossy(&moid)).as_bytes()))
        })
    };
    let target = record.url.and_then(|url| {
        naptr(set, ors::UINF, |out| {
            for part in url.0 {
                push_escaped(out, part, is_plain_in_payload);
            }
        })
    });
    target.or_else(|| link(set, ors::UINF, Representation::Page));
    link(set, ors::RINF, Representation::Registration);
    if record.has_children {
        link(set, ors::CINF, Representation::Children);
    }
}

/// Adds one record, unless its payload is too long.
fn naptr(set: &mut impl Set, service: &str, payload: impl FnOnce(&mut Vec<u8>)) -> Option<()> {
    set.add(|out| {
        out.extend(START);
        out.push(service.len() as u8);
        out.extend(service.as_bytes());
        out.push(0);
        let start = out.len();
        out.extend(ors::PAYLOAD_START.as_bytes());
        payload(out);
        out.extend(ors::PAYLOAD_END.as_bytes());
        out[start - 1] = u8::try_from(out.len() - start).ok()?;
        out.push(0);
        Some(())
    })
}

fn push_moid(out: &mut Vec<u8>, record: &PublicRecord<'_>, is_plain: impl Fn(u8) -> bool + Copy) {
    out.extend(ROOT.as_bytes());
    for segment in record.segments() {
        out.push(b'.');
        push_escaped(out, segment, is_plain);
    }
}

fn push_number(out: &mut Vec<u8>, mut number: u32) {
    let (mut digits, mut start) = ([b'/'; 11], 10);
    loop {
        digits[start] = b'0' + (number % 10) as u8;
        (number, start) = (number / 10, start - 1);
        if number == 0 {
            return out.extend(&digits[start..]);
        }
    }
}

fn push_escaped(out: &mut Vec<u8>, text: &str, is_plain: impl Fn(u8) -> bool) {
    const HEX: &[u8; 16] = b"0123456789ABCDEF";
    if text.bytes().fold(true, |all, byte| all & is_plain(byte)) {
        return out.extend(text.as_bytes());
    }
    for byte in text.bytes() {
        if is_plain(byte) {
            out.push(byte);
        } else {
            out.extend([b'%', HEX[usize::from(byte >> 4)], HEX[usize::from(byte & 15)]]);
        }
    }
}

/// BIND rejects a whole answer over a stray delimiter or back-reference.
fn is_plain_in_payload(byte: u8) -> bool {
    !matches!(byte, b'!' | b'\\' | b'"')
}

fn is_plain_in_path(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_' | b'~')
}
