//! Splits CSV and TSV into rows of cells (RFC 4180).
//!
//! Usual parsers let an unclosed quote swallow the rest of the file. This one looks ahead, and when the quote
//! does not close properly it gives up on that line alone and goes on with the next.

use std::collections::VecDeque;
use std::io::{BufRead, Read};

use moid_proto::{Notice, notice};

use super::{Cell, Cells};
use crate::read::{ENTRY_BYTES, Notes, text};

pub(super) struct Delimited<R> {
    input: R,
    delimiter: char,
    /// Lines that were read while looking for a closing quote.
    ahead: VecDeque<Result<String, Notice>>,
    number: u64,
    failed: bool,
    refused: String,
    notes: Notes,
}

/// How a quoted cell turned out.
enum Quoted {
    /// Its text, and the line and offset just past it.
    Closed(String, usize, usize),
    /// Text follows the second quote on the same line, so the quotes are part of the value.
    Literal,
    Unclosed,
}

impl<R: BufRead> Delimited<R> {
    pub(super) fn new(input: R, delimiter: char, notes: Notes) -> Self {
        Self { input, delimiter, ahead: VecDeque::new(), number: 0, failed: false, refused: String::new(), notes }
    }

    /// The text of the last row that could not be read.
    pub(super) fn refused(&self) -> &str {
        &self.refused
    }

    /// The line so many after the current one.
    fn line(&mut self, index: usize) -> Option<&Result<String, Notice>> {
        if index == self.ahead.len() && !self.failed {
            let mut bytes = Vec::new();
            let line = match self.input.by_ref().take(ENTRY_BYTES as u64).read_until(b'\n', &mut bytes) {
                Ok(0) => return None,
                Ok(ENTRY_BYTES) if !bytes.ends_with(b"\n") => {
                    self.input.skip_until(b'\n').map(|_| Err(notice!(LINE_TOO_LONG, limit = ENTRY_BYTES >> 20)))
                }
                Ok(_) => {
                    bytes.pop_if(|byte| *byte == b'\n');
                    Ok(Ok(text::into_string(bytes)))
                }
                Err(error) => Err(error),
            };
            self.failed = line.is_err();
            self.ahead.push_back(line.unwrap_or_else(|error| Err(notice!(REST_UNREADABLE, cause = error))));
        }
        self.ahead.get(index)
    }

    /// The cells of the row that starts on the current line, and how many lines it takes.
    fn split(&mut self) -> Result<(Vec<Cell>, usize), Notice> {
        let delimiter = self.delimiter;
        let (mut cells, mut index, mut offset) = (Vec::with_capacity(16), 0, 0);
        loop {
            let rest = &self.ahead[index].as_ref().map_err(Notice::clone)?[offset..];
            let plain = rest.split(delimiter).next().unwrap_or_default();
            let mut end = offset + plain.len();
            let mut cell = cell(plain);
            if let Some(inside) = plain.trim_start_matches(' ').strip_prefix('"') {
                match self.quoted(index, end - inside.len()) {
                    Quoted::Closed(text, line, after) => (cell, index, end) = (self::cell(&text), line, after),
                    Quoted::Literal => {}
                    Quoted::Unclosed => {
                        return Err(notice!(QUOTE_NOT_CLOSED, column = cells.len() + 1));
                    }
                }
            }
            cells.push(cell);
            if end == self.ahead[index].as_ref().map_err(Notice::clone)?.len() {
                return Ok((cells, index + 1));
            }
            offset = end + delimiter.len_utf8();
        }
    }

    fn quoted(&mut self, first: usize, mut offset: usize) -> Quoted {
        let delimiter = self.delimiter;
        let (mut text, mut index) = (String::new(), first);
        while text.len() <= ENTRY_BYTES
            && let Some(Ok(line)) = self.line(index)
        {
            let Some((before, after)) = line[offset..].split_once('"') else {
                text.extend([&line[offset..], "\n"]);
                (index, offset) = (index + 1, 0);
                continue;
            };
            text.push_str(before);
            let next = after.trim_start_matches(' ');
            if after.starts_with('"') {
                text.push('"');
                offset += before.len() + 2;
            } else if next.is_empty() || next.starts_with(delimiter) {
                return Quoted::Closed(text, index, line.len() - next.len());
            } else if index == first {
                return Quoted::Literal;
            } else {
                break;
            }
        }
        Quoted::Unclosed
    }

    /// Whether each of these lines would be a whole row by itself, as happens between two stray quotes.
    fn look_like_rows(&self, lines: usize, width: usize) -> bool {
        let whole = |line: &String| line.split(self.delimiter).count() == width;
        lines > 1 && width > 1 && self.ahead.iter().take(lines).flatten().all(whole)
    }
}

/// Puts a `'` before what a spreadsheet would take for a formula.
pub(crate) fn guarded(text: String) -> String {
    let is_negative = text.strip_prefix('-').is_some_and(|rest| rest.bytes().all(|b| b.is_ascii_digit() || b == b'.'));
    let is_formula = text.trim_start_matches('\'').starts_with(['=', '+', '-', '@']) && !is_negative;
    if is_formula { format!("'{text}") } else { text }
}

/// Undoes the two ways of keeping a spreadsheet from evaluating a cell: `'=1+1` and `="007"`.
fn cell(text: &str) -> Cell {
    let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}' || c == '\u{1a}');
    let guarded =
        text.strip_prefix('\'').filter(|rest| rest.trim_start_matches('\'').starts_with(['=', '+', '-', '@']));
    let literal = || text.strip_prefix("=\"")?.strip_suffix('"').filter(|inside| !inside.contains('"'));
    Cell::text(guarded.or_else(literal).unwrap_or(text))
}

impl<R: BufRead> Iterator for Delimited<R> {
    type Item = Cells;

    fn next(&mut self) -> Option<Cells> {
        self.line(0)?;
        let number = self.number + 1;
        let (cells, lines) = match self.split() {
            Ok((cells, lines)) => {
                if self.look_like_rows(lines, cells.len()) {
                    self.notes.once("stray quotes", || {
                        let last = self.number + lines as u64;
                        notice!(ROW_SPANS_LINES, first = number, last)
                    });
                }
                let decoded = self.ahead.iter().take(lines).flatten().try_for_each(|line| text::decoded(line));
                (decoded.map(|()| cells), lines)
            }
            Err(fault) => (Err(fault), 1),
        };
        if cells.is_err() {
            self.refused = self.ahead.iter().take(lines).flatten().map(String::as_str).collect::<Vec<_>>().join("\n");
        }
        self.ahead.drain(..lines);
        self.number += lines as u64;
        Some(Cells { number, cells })
    }
}
