//! The RFID tags of archives (QX/T 656): their bytes, what those mean, and which tag a record has.

mod codec;
mod explain;
mod grammar;
mod holding;
mod tables;
#[cfg(test)]
mod tests;

use std::fmt;

pub use codec::{decode, encode, may_be_cut_short};
pub use explain::{Meaning, explain};
pub use holding::{FACTORY_ID, Holding, Sources, TAG_ELEMENTS, fields_of, is_archive_profile, place};
use moid_proto::Notice;
use moid_proto::v1::Tag;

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
        bytes => Err(Notice::from(format!("a factory identifier has 4 to 32 bytes, and this has {}", bytes.len()))),
    }
}

pub(crate) fn unhex(text: &str) -> Result<Vec<u8>, Notice> {
    let (mut bytes, mut high) = (Vec::with_capacity(MOST_BYTES.min(text.len() / 2)), None);
    for character in text.chars() {
        let character = if character.is_ascii() { character } else { narrow(character) };
        match (character.to_digit(16), high.take()) {
            (Some(digit), None) => high = Some(digit),
            (Some(_), Some(_)) if bytes.len() == MOST_BYTES => {
                return Err(Notice::from(format!("the read is longer than {MOST_BYTES} bytes, which no tag is")));
            }
            (Some(low), Some(high)) => bytes.push((high << 4 | low) as u8),
            (None, Some(0)) if matches!(character, 'x' | 'X') => {}
            (None, None) if character.is_whitespace() || matches!(character, ':' | '-') || is_invisible(character) => {}
            _ => {
                return Err(Notice::from(format!(
                    "byte {}: expected a hex digit, but found {character:?}",
                    bytes.len() + 1
                )));
            }
        }
    }
    match high {
        None => Ok(bytes),
        Some(_) => Err(Notice::from(format!("byte {}: it has only one hex digit", bytes.len() + 1))),
    }
}

impl Field {
    fn fault_at(self, offset: usize, cause: impl Into<String>) -> Notice {
        format!("{self}, byte {}: {} (QX/T 656, annex {})", offset + 1, cause.into(), self.names().1).into()
    }

    fn fault(self, cause: impl Into<String>) -> Notice {
        format!("{self}: {} (QX/T 656, annex {})", cause.into(), self.names().1).into()
    }

    /// The field's name, and its annex.
    fn names(self) -> (&'static str, char) {
        match self {
            Self::Version => ("version", 'B'),
            Self::Storeroom => ("storeroom", 'C'),
            Self::Carrier => ("carrier", 'D'),
            Self::Location => ("location", 'E'),
            Self::Code => ("code", 'F'),
            Self::Level => ("level", 'G'),
            Self::Retention => ("retention", 'H'),
        }
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.names().0)
    }
}
