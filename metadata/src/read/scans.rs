//! Reads what RFID readers export: hex, one tag a line, or CSV with or without headings.
//!
//! A tag's data is known by how it starts, in whichever column it stands. Any other line but a heading, a title or a
//! comment also gives a read, to be found unreadable, so that a damaged one never passes unseen.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::GB18030;
use moid_proto::v1::TagRead;
use moid_proto::{Notice, notice};

use super::text::Text;
use super::{Notes, Place};
use crate::spelling::{key, narrowed, trimmed};
use crate::tag::{factory_id, unhex};

/// Room for the longest tag with a space after each byte, and for many other columns.
const LINE_BYTES: usize = 16 << 10;
/// More than the longest tag takes, however it is written.
const CELL_BYTES: usize = 6 << 10;
/// How many lines of a file may stand above its headings.
const TITLE_LINES: usize = 10;
/// So many hex digits in a row are a read, and no title or time.
const LONG_HEX: usize = 16;
/// Hex digits in a tag with no more than it needs.
const SHORTEST_TAG: usize = 48;
/// How many lines a quoted cell of a file may run on for.
const CELL_LINES: usize = 20;
/// How comments and totals start.
const COMMENT_STARTS: [&str; 5] = ["#", "sep=", "total", "合计", "总计"];
const DELIMITERS: [char; 4] = [',', '\t', ';', '|'];

/// Headings, the most telling first.
const DATA: [&str; 10] =
    ["user", "userdata", "usermemory", "data", "hex", "用户区", "用户数据", "标签数据", "数据", "tag"];
const FACTORY_ID: [&str; 4] = ["tid", "uid", "factoryid", "标签识别号码"];
const SHELF: [&str; 6] = ["shelf", "location", "position", "架位", "位置", "存放位置"];

/// The reads of one export. The source of each is its line.
pub struct Scans {
    input: Box<dyn BufRead + Send>,
    ahead: VecDeque<String>,
    /// A line's further tags.
    pending: Vec<TagRead>,
    is_live: bool,
    after_return: bool,
    number: usize,
    /// The line on which the last read starts.
    start: usize,
    title_lines: usize,
    columns: Option<Columns>,
}

#[derive(Clone, Copy)]
struct Columns {
    delimiter: char,
    data: Option<usize>,
    factory_id: Option<usize>,
    epc: Option<usize>,
    shelf: Option<usize>,
}

impl Scans {
    /// Reads a finished export, in whichever encoding it was saved.
    pub fn of_file(mut input: impl Read + Send + 'static) -> Result<Self, Notice> {
        let mut magic = Vec::new();
        input.by_ref().take(4).read_to_end(&mut magic)?;
        if magic == b"PK\x03\x04" || magic == b"\xd0\xcf\x11\xe0" || magic.starts_with(b"\x1f\x8b") {
            return Err(notice!(SCANS_NOT_TEXT));
        }
        let mut scans =
            Self::of(Box::new(Text::new(Box::new(Cursor::new(magic).chain(input)), None, Notes::default())?));
        scans.is_live = false;
        scans.look_ahead(TITLE_LINES + 1)?;
        let mut above = scans.ahead.iter().take_while(|line| !has_long_hex(line));
        scans.title_lines = above.position(|line| Columns::of(line).is_some()).unwrap_or(0);
        Ok(scans)
    }

    /// Reads a reader's output as it comes: each read is given as soon as its line ends.
    pub fn live(input: impl Read + Send + 'static) -> Self {
        Self::of(Box::new(BufReader::new(input)))
    }

    /// One read as a person pastes it: a tag's data, a factory identifier, or both.
    pub fn one(text: &str) -> TagRead {
        reads(text, None).swap_remove(0)
    }

    /// Where the last read stands. Its `source` says the same in English.
    pub fn place(&self) -> Place {
        Place::line(self.start as u64)
    }

    fn of(input: Box<dyn BufRead + Send>) -> Self {
        let (ahead, pending) = Default::default();
        Self {
            input,
            ahead,
            pending,
            is_live: true,
            after_return: false,
            number: 0,
            start: 0,
            title_lines: 0,
            columns: None,
        }
    }

    fn look_ahead(&mut self, lines: usize) -> io::Result<()> {
        while self.ahead.len() < lines
            && let Some(line) = self.line()?
        {
            self.ahead.push_back(line);
        }
        Ok(())
    }

    /// A line, and in a file those that a quoted cell runs on into, unless that would make one row of two reads.
    fn row(&mut self) -> io::Result<Option<String>> {
        let leaves_quote = |line: &String| line.matches('"').count() % 2 == 1;
        self.look_ahead(1)?;
        let Some(mut row) = self.ahead.pop_front() else { return Ok(None) };
        self.number += 1;
        if !self.is_live && leaves_quote(&row) {
            self.look_ahead(CELL_LINES)?;
            let lines = self.ahead.iter().position(leaves_quote).map_or(0, |last| last + 1);
            if self.ahead.iter().take(lines).chain([&row]).filter(|line| has_long_hex(line)).count() <= 1 {
                row = self.ahead.drain(..lines).fold(row, |row, line| row + " " + &line);
                self.number += lines;
            }
        }
        Ok(Some(row))
    }

    /// A line ends in CR, LF or both, as serial readers differ. One that is too long is given in pieces.
    fn line(&mut self) -> io::Result<Option<String>> {
        let mut line = Vec::new();
        while line.len() < LINE_BYTES {
            let buffer = self.input.fill_buf()?;
            let Some(first) = buffer.first().copied() else { break };
            // UTF-16 has a zero byte beside each character of ASCII.
            if first == 0 || std::mem::take(&mut self.after_return) && first == b'\n' {
                self.input.consume(1);
                continue;
            }
            let length = buffer.iter().position(|byte| matches!(byte, b'\r' | b'\n')).unwrap_or(buffer.len());
            let end = buffer.get(length).copied();
            line.extend_from_slice(&buffer[..length]);
            self.input.consume(length + usize::from(end.is_some()));
            if end.is_some() {
                self.after_return = end == Some(b'\r');
                return Ok(Some(decoded(line)));
            }
        }
        Ok((!line.is_empty()).then(|| decoded(line)))
    }
}

impl Iterator for Scans {
    type Item = Result<TagRead, Notice>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.pending.is_empty() {
            self.start = self.number + 1;
            let source = format!("line {}", self.start);
            let row = match self.row() {
                Ok(row) => row?,
                Err(error) => return Some(Err(error.into())),
            };
            if !has_long_hex(&row) {
                let (columns, cells) = (Columns::of(&row), cells(&row, None));
                self.columns = columns.or(self.columns);
                let is_comment = cells
                    .iter()
                    .find(|cell| !cell.is_empty())
                    .is_none_or(|first| COMMENT_STARTS.iter().any(|start| first.to_lowercase().starts_with(start)));
                if columns.is_some() || is_comment || self.number <= self.title_lines {
                    continue;
                }
            }
            self.pending = reads(&row, self.columns);
            self.pending.iter_mut().for_each(|read| read.source.clone_from(&source));
        }
        Some(Ok(self.pending.remove(0)))
    }
}

impl Columns {
    fn of(line: &str) -> Option<Self> {
        let line = narrowed(line);
        let delimiter = DELIMITERS.into_iter().rev().max_by_key(|mark| cells(&line, Some(*mark)).len())?;
        let name = |cell: &&str| key(cell.trim_start_matches('#').split('(').next().unwrap_or_default());
        let headings: Vec<String> = cells(&line, Some(delimiter)).iter().map(name).collect();
        let find = |names: &[&str]| names.iter().find_map(|name| headings.iter().position(|it| it == name));
        let (data, factory_id) = (find(&DATA), find(&FACTORY_ID));
        let epc = headings.iter().position(|heading| heading.starts_with("epc"));
        data.or(factory_id).or(epc).map(|_| Self { delimiter, data, factory_id, epc, shelf: find(&SHELF) })
    }
}

/// At least one read, and one for each different tag on the line.
fn reads(line: &str, columns: Option<Columns>) -> Vec<TagRead> {
    let line = narrowed(line);
    let cells = cells(&line, columns.map(|it| it.delimiter));
    let cell = |column: Option<usize>| cells.get(column?).copied().filter(|cell| !cell.is_empty());
    // Spaces may stand between columns, or between bytes.
    let mut words = Vec::with_capacity(cells.len());
    for cell in &cells {
        if cell.contains(' ') && cell.split(' ').any(|word| word.len() >= LONG_HEX && starts_read(word)) {
            words.extend(cell.split(' ').filter(|word| !word.is_empty()));
        } else {
            words.push(*cell);
        }
    }
    // An EPC can look like a factory identifier, and be short where a tag's data is not.
    let epc = cell(columns.and_then(|it| it.epc));
    let chip = match columns.and_then(|it| it.factory_id) {
        Some(column) if cells.len() > 1 => cell(Some(column)),
        _ => words.iter().copied().find(|word| !epc.is_some_and(|epc| std::ptr::eq(epc, *word)) && is_chip(word)),
    };
    let mut tags: Vec<&str> = words.iter().copied().filter(|word| is_tag(word)).collect();
    tags.dedup();
    if tags.is_empty() {
        let others = words.iter().copied().filter(|word| Some(*word) != chip && has_long_hex(word));
        let longest = others.max_by_key(|word| word.len()).filter(|word| chip.is_none() || word.len() >= SHORTEST_TAG);
        let damaged = cell(columns.and_then(|it| it.data)).filter(|data| Some(*data) != chip).or(longest);
        tags.push(damaged.unwrap_or(if chip.is_some() { "" } else { trimmed(&line) }));
    }
    let text =
        |cell: Option<&str>| cell.map(|it| it[..it.floor_char_boundary(CELL_BYTES)].to_owned()).unwrap_or_default();
    let read = |data| TagRead {
        data: text(Some(data)),
        factory_id: text(chip),
        shelf: text(cell(columns.and_then(|it| it.shelf))),
        source: String::new(),
    };
    tags.into_iter().map(read).collect()
}

/// Splits at one delimiter, or at any.
fn cells(line: &str, delimiter: Option<char>) -> Vec<&str> {
    let (mut cells, mut start, mut is_quoted) = (Vec::new(), 0, false);
    for (at, byte) in line.bytes().enumerate() {
        let character = char::from(byte);
        is_quoted ^= byte == b'"';
        if !is_quoted
            && !byte.is_ascii_alphanumeric()
            && delimiter.map_or(DELIMITERS.contains(&character), |it| it == character)
        {
            cells.push(&line[start..at]);
            start = at + 1;
        }
    }
    cells.push(&line[start..]);
    // A spreadsheet keeps digits as text by `'123` or `="123"`, and serial readers frame a read in control codes.
    let is_wrapping = |it: char| matches!(it, '"' | '\'' | '=' | ' ') || it.is_control();
    cells.into_iter().map(|cell| trimmed(trimmed(cell).trim_matches(is_wrapping))).collect()
}

fn starts_read(word: &str) -> bool {
    is_tag(word) || is_chip(word)
}

/// A tag starts with its version and its archive's code: three or four digits, and `_`.
fn is_tag(word: &str) -> bool {
    let digits = word.split("0x").flat_map(str::chars).filter(|it| !matches!(it, ' ' | ':' | '-'));
    let start = unhex(&digits.take(10).collect::<String>()).unwrap_or_default();
    matches!(start[..], [b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', b'_', _] | [b'1', b'0', b'0'..=b'9', b'0'..=b'9', b'_'])
}

/// Factory identifiers start with their class of ISO/IEC 15963.
fn is_chip(word: &str) -> bool {
    word.len() <= 200 && factory_id(word).is_ok_and(|id| id.starts_with("E0") || id.starts_with("E2"))
}

fn has_long_hex(text: &str) -> bool {
    let mut run = 0;
    text.bytes().filter(|byte| !matches!(byte, b' ' | b'x')).any(|byte| {
        run = if byte.is_ascii_hexdigit() { run + 1 } else { 0 };
        run == LONG_HEX
    })
}

/// Only a line of live output can be other than UTF-8.
fn decoded(mut line: Vec<u8>) -> String {
    if line.contains(&0) {
        line.retain(|byte| !matches!(byte, 0 | 0xFE | 0xFF));
    }
    String::from_utf8(line).unwrap_or_else(|error| GB18030.decode_without_bom_handling(error.as_bytes()).0.into_owned())
}
