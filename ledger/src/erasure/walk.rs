//! Goes through the encoded fields of a part, and turns edits of some of them into splices of the whole.

use std::ops::Range;

use bytes::Bytes;
use moid_proto::log::Splice;
use prost::encoding::{decode_varint, encode_varint};

use super::layout::{Field, Kind, LAYOUT};
use crate::log::Part;

/// What becomes of a field that is no message.
pub(super) enum Edit {
    /// These bytes of it, in order, give way to those. With none it stays.
    Replace(Vec<(Range<usize>, &'static [u8])>),
    Remove,
}

struct Walk<'a, V> {
    part: &'a [u8],
    /// The names of the elements that the walk is in.
    path: Vec<&'a str>,
    splices: Vec<Splice>,
    visit: V,
}

/// `visit` gets each field with the path of its element. Gives `None` if the bytes are no such part.
pub(super) fn splices(
    part: Part,
    bytes: &[u8],
    visit: impl FnMut(&Field, &[&str], &[u8]) -> Edit,
) -> Option<Vec<Splice>> {
    let mut walk = Walk { part: bytes, path: Vec::new(), splices: Vec::new(), visit };
    walk.message(LAYOUT.of(part), 0..bytes.len())?;
    Some(walk.splices)
}

impl<V: FnMut(&Field, &[&str], &[u8]) -> Edit> Walk<'_, V> {
    /// Gives by how many bytes the message grows.
    fn message(&mut self, message: usize, Range { start: mut at, end }: Range<usize>) -> Option<isize> {
        let (depth, mut growth) = (self.path.len(), 0);
        while at < end {
            let start = at;
            let key = self.varint(&mut at)?;
            match key & 7 {
                0 => drop(self.varint(&mut at)?),
                1 => at += 8,
                5 => at += 4,
                2 => {
                    let (length_at, length) = (at, self.varint(&mut at)?);
                    let body = at..at.checked_add(length.try_into().ok()?).filter(|it| *it <= end)?;
                    at = body.end;
                    if let Some(field) = LAYOUT.field(message, key >> 3) {
                        growth += self.field(field, start, length_at, body)?;
                    }
                }
                _ => return None,
            }
        }
        self.path.truncate(depth);
        (at == end).then_some(growth)
    }

    /// The field's key is at `start`, and its length at `length_at`. Gives by how many bytes all of it grows.
    fn field(&mut self, field: &Field, start: usize, length_at: usize, body: Range<usize>) -> Option<isize> {
        let (first, part) = (self.splices.len(), self.part);
        let growth = match field.kind {
            Kind::Message(nested) => self.message(nested, body.clone())?,
            _ => match (self.visit)(field, &self.path, &part[body.clone()]) {
                Edit::Remove => return Some(self.splice(first, start..body.end, Bytes::new())),
                Edit::Replace(edits) => {
                    let mut growth = 0;
                    for (Range { start, end }, with) in edits {
                        growth += self.splice(self.splices.len(), body.start + start..body.start + end, with.into());
                    }
                    growth
                }
            },
        };
        if field.kind == Kind::ElementName {
            self.path.push(str::from_utf8(&part[body.clone()]).ok()?);
        }
        if growth == 0 {
            return Some(0);
        }
        let mut length = Vec::new();
        encode_varint(body.len().checked_add_signed(growth)? as u64, &mut length);
        Some(growth + self.splice(first, length_at..body.start, length.into()))
    }

    fn splice(&mut self, place: usize, removed: Range<usize>, inserted: Bytes) -> isize {
        let growth = inserted.len() as isize - removed.len() as isize;
        self.splices.insert(place, Splice { offset: removed.start as u32, removed: removed.len() as u32, inserted });
        growth
    }

    fn varint(&self, at: &mut usize) -> Option<u64> {
        let mut rest = self.part.get(*at..)?;
        let value = decode_varint(&mut rest).ok()?;
        *at = self.part.len() - rest.len();
        Some(value)
    }
}
