//! Cuts a JSON file into its top-level values without parsing them: the lines of JSON Lines, the items of an
//! array, or documents one after another. A value that is malformed then spoils no other.

use std::io::BufRead;

use moid_proto::{Notice, notice};

use crate::read::ENTRY_BYTES;
use crate::read::text::{self, Text};

/// How a collection that we wrote starts. It may be of any size, so its features are read as the items of an array.
pub(crate) const FEATURE_COLLECTION: &str = r#"{"type":"FeatureCollection","generator":"moid","features":"#;

pub(super) struct Values {
    input: Text,
    /// Each line is a value, so a line end closes whatever is open.
    pub(super) lines: bool,
    line: u64,
    in_array: bool,
    /// In a [`FEATURE_COLLECTION`], how many bytes of its start are still to come.
    collection: Option<usize>,
    ended: bool,
}

/// Where the scan of one value stands.
#[derive(Default)]
struct Scan {
    bytes: Vec<u8>,
    length: usize,
    line: u64,
    depth: usize,
    quoted: bool,
    escaped: bool,
}

impl Values {
    pub(super) fn new(input: Text) -> Self {
        let whole = |line: &str| line.starts_with('{') && serde_json::from_str::<serde::de::IgnoredAny>(line).is_ok();
        let head = input.head().trim_start();
        // In a document spread over lines, some line starts with a key or a closing bracket.
        let first = || head.lines().take(20);
        let is_spread = first().any(|line| line.trim_start().starts_with(['"', ']', '}']))
            || first().take(1).any(|line| line.trim_end().ends_with('['));
        // Inside a document, a comma would stand between two objects.
        let has_no_comma = first().zip(first().skip(1)).any(|(line, next)| next.starts_with('{') && whole(line));
        let lines =
            head.starts_with('{') && (first().take(1).any(whole) || has_no_comma || !is_spread && first().any(whole));
        let collection = input.head().starts_with(FEATURE_COLLECTION).then_some(FEATURE_COLLECTION.len());
        Self { input, lines: lines && collection.is_none(), line: 1, in_array: false, collection, ended: false }
    }

    fn scan(&mut self, scan: &mut Scan) -> std::io::Result<bool> {
        loop {
            let buffer = self.input.fill_buf()?;
            if buffer.is_empty() {
                return Ok(false);
            }
            let (mut used, mut done) = (0, false);
            for &byte in buffer {
                used += 1;
                self.line += u64::from(byte == b'\n');
                if let Some(left @ 1..) = &mut self.collection {
                    *left -= 1;
                    continue;
                } else if scan.length == 0 {
                    if byte == b'}' && !self.in_array && self.collection.take().is_some() {
                        continue;
                    }
                    let bracket = !self.lines && byte == if self.in_array { b']' } else { b'[' };
                    self.in_array ^= bracket;
                    if bracket || byte.is_ascii_whitespace() || matches!(byte, b',' | 0x1a | 0x1e) {
                        continue;
                    }
                    scan.line = self.line;
                }
                done = if self.lines { byte == b'\n' } else { scan.ends_before(byte, self.in_array) };
                if done {
                    self.in_array &= byte != b']';
                    break;
                }
                scan.length += 1;
                if scan.length <= ENTRY_BYTES {
                    scan.bytes.push(byte);
                }
                done = !self.lines && scan.ends_with(byte);
                if done {
                    break;
                }
            }
            self.input.consume(used);
            if done {
                return Ok(true);
            }
        }
    }
}

impl Scan {
    fn ends_before(&self, byte: u8, in_array: bool) -> bool {
        self.depth == 0 && (byte == b'\n' || in_array && !self.quoted && matches!(byte, b',' | b']'))
    }

    fn ends_with(&mut self, byte: u8) -> bool {
        let escaped = std::mem::take(&mut self.escaped);
        match byte {
            // A string cannot span lines, so a missing quote does not turn the rest of the file inside out.
            b'\n' => self.quoted = false,
            b'\\' => self.escaped = !escaped,
            b'"' => self.quoted ^= !escaped,
            b'{' | b'[' if !self.quoted => self.depth += 1,
            b'}' | b']' if !self.quoted => {
                self.depth = self.depth.saturating_sub(1);
                return self.depth == 0;
            }
            _ => {}
        }
        false
    }
}

impl Iterator for Values {
    /// The line on which a value starts, and its text.
    type Item = (u64, Result<String, Notice>);

    fn next(&mut self) -> Option<Self::Item> {
        if self.ended {
            return None;
        }
        let mut scan = Scan::default();
        let more = self.scan(&mut scan);
        self.ended = !matches!(more, Ok(true));
        let text = match more {
            Err(error) => return Some((self.line, Err(notice!(REST_UNREADABLE, cause = error)))),
            Ok(_) if scan.length == 0 => {
                return self.in_array.then(|| (self.line, Err(notice!(JSON_ARRAY_NOT_CLOSED))));
            }
            Ok(false) if scan.depth > 0 => Err(notice!(JSON_VALUE_NOT_CLOSED, line = self.line)),
            Ok(_) if scan.length > ENTRY_BYTES => Err(notice!(JSON_VALUE_TOO_LARGE, limit = ENTRY_BYTES >> 20)),
            Ok(_) => Ok(text::into_string(scan.bytes)),
        };
        Some((scan.line, text.and_then(|text| text::decoded(&text).map(|()| text))))
    }
}
