//! The RFID tags of archives (QX/T 656): their bytes, what those mean, and which tag a record has.

mod codec;
mod explain;
mod grammar;
mod holding;
mod tables;
#[cfg(test)]
mod tests;

pub use codec::{decode, encode, may_be_cut_short};
pub use explain::{Meaning, explain};
pub use holding::{FACTORY_ID, Holding, Sources, TAG_ELEMENTS, fields_of, is_archive_profile, place};
use moid_proto::notice::{Argument, ToArgument, words};
use moid_proto::v1::Tag;
use moid_proto::{Notice, notice};

use crate::phrase::clause;
use crate::spelling::{is_invisible, narrow};

/// Twice the largest version, since a chip may be read to its end.
const MOST_BYTES: usize = 1_024;

/// The elements of table 2, but for the reserved space, which has no grammar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Field {
    Version,
    Storeroom,
    Carrier,
    Location,
    Code,
    Level,
    Retention,
}

/// Reads a tag from hex, as readers print it: in either case, and perhaps with `0x`, spaces, colons or hyphens.
pub fn decode_hex(text: &str) -> Result<Tag, Notice> {
    decode(&unhex(text)?)
}

/// A tag's factory identifier (table 1) as it is stored and compared: in capital hex, with nothing between bytes.
pub fn factory_id(text: &str) -> Result<String, Notice> {
    match unhex(text)? {
        bytes if (4..=32).contains(&bytes.len()) => Ok(moid_proto::signing::hex(&bytes).to_ascii_uppercase()),
        bytes => Err(notice!(TAG_ID_WRONG_LENGTH, size = bytes.len())),
    }
}

pub(crate) fn unhex(text: &str) -> Result<Vec<u8>, Notice> {
    let (mut bytes, mut high) = (Vec::with_capacity(MOST_BYTES.min(text.len() / 2)), None);
    for character in text.chars() {
        let character = if character.is_ascii() { character } else { narrow(character) };
        match (character.to_digit(16), high.take()) {
            (Some(digit), None) => high = Some(digit),
            (Some(_), Some(_)) if bytes.len() == MOST_BYTES => {
                return Err(notice!(TAG_READ_TOO_LONG, limit = MOST_BYTES));
            }
            (Some(low), Some(high)) => bytes.push((high << 4 | low) as u8),
            (None, Some(0)) if matches!(character, 'x' | 'X') => {}
            (None, None) if character.is_whitespace() || matches!(character, ':' | '-') || is_invisible(character) => {}
            _ => {
                return Err(notice!(TAG_NOT_HEX, byte = bytes.len() + 1, character));
            }
        }
    }
    match high {
        None => Ok(bytes),
        Some(_) => Err(notice!(TAG_HALF_BYTE, byte = bytes.len() + 1)),
    }
}

impl Field {
    /// Why the field is wrong at a byte, counted from 0.
    fn fault_at(self, offset: usize, message: Notice) -> Notice {
        self.citing(notice!(AT_TAG_BYTE, field = self, byte = offset + 1, message))
    }

    fn fault(self, message: Notice) -> Notice {
        self.citing(notice!(AT_TAG_FIELD, field = self, message))
    }

    fn citing(self, message: Notice) -> Notice {
        notice!(BY_CLAUSE, clause = clause(&format!("QX/T 656, annex {}", self.names().2)), message)
    }

    /// The field's name in English and Chinese, and its annex.
    fn names(self) -> (&'static str, &'static str, char) {
        match self {
            Self::Version => ("version", "版本号", 'B'),
            Self::Storeroom => ("storeroom", "库房编码", 'C'),
            Self::Carrier => ("carrier", "载体编码", 'D'),
            Self::Location => ("location", "位置编码", 'E'),
            Self::Code => ("code", "档号", 'F'),
            Self::Level => ("level", "密级", 'G'),
            Self::Retention => ("retention", "保管期限", 'H'),
        }
    }
}

impl ToArgument for Field {
    fn to_argument(&self) -> Argument {
        let (en, zh, _) = self.names();
        words(en, zh, "")
    }
}
