//! Builds nodes from a stream of XML, and hands each over as it closes.
//!
//! The caller either attaches a node to its parent or takes it as a record. Only what is attached stays in memory,
//! with its source text. Entities are never expanded or fetched: a document that declares one is refused.

use std::io::{Read, Take};

use quick_xml::escape::{escape, resolve_predefined_entity};
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use moid_proto::{Notice, notice};

use super::Node;
use crate::read::ENTRY_BYTES;
use crate::read::text::{self, Text};

const DEPTH: usize = 128;

/// A node with what the parser knows about it.
#[derive(Default)]
pub(super) struct Frame {
    pub(super) node: Node,
    pub(super) line: u64,
    /// The first thing wrong inside it that still let parsing go on.
    pub(super) fault: Option<Notice>,
    /// Records were taken from inside it, so it is none itself.
    pub(super) envelope: bool,
    tag: String,
    /// Its namespace declarations, as attributes.
    declared: Vec<(String, String)>,
    /// Where its text starts in the parser's copy.
    start: usize,
}

pub(super) struct Parser {
    reader: Reader<Take<Text>>,
    pub(super) open: Vec<Frame>,
    pub(super) line: u64,
    /// The text read since the last record.
    copy: String,
}

impl Parser {
    pub(super) fn new(text: Text) -> Self {
        let mut reader = Reader::from_reader(text.take(0));
        let config = reader.config_mut();
        // End tags are matched here, so that their text can be kept as it is.
        (config.check_end_names, config.trim_markup_names_in_closing_tags) = (false, false);
        config.allow_dangling_amp = true;
        Self { reader, open: Vec::new(), line: 1, copy: String::new() }
    }

    /// The next node to close. After an error nothing more can be read.
    pub(super) fn next(&mut self) -> Result<Option<Frame>, Notice> {
        let mut buffer = Vec::new();
        loop {
            buffer.clear();
            self.reader.get_mut().set_limit(ENTRY_BYTES as u64);
            let event = self.reader.read_event_into(&mut buffer);
            if self.reader.get_mut().limit() == 0 || self.copy.len() > ENTRY_BYTES {
                return Err(notice!(XML_RECORD_TOO_LARGE, limit = ENTRY_BYTES >> 20));
            }
            let event = event.map_err(|error| notice!(XML_SYNTAX, detail = error.to_string()))?;
            let (before, after) = match &event {
                Event::Start(_) => ("<", ">"),
                Event::Empty(_) => ("<", "/>"),
                Event::End(_) => ("</", ">"),
                Event::CData(_) => ("<![CDATA[", "]]>"),
                Event::Comment(_) => ("<!--", "-->"),
                Event::PI(_) | Event::Decl(_) => ("<?", "?>"),
                Event::GeneralRef(_) => ("&", ";"),
                Event::Text(_) | Event::DocType(_) | Event::Eof => ("", ""),
            };
            let start = self.copy.len();
            self.copy.extend([before, &*event, after]);
            let handled = self.handle(&event, start)?;
            if let (Err(fault), Some(frame)) = (text::decoded(&event).and(handled), self.open.last_mut()) {
                let (tag, line) = (&frame.tag, self.line);
                frame.fault.get_or_insert_with(|| {
                    if line == frame.line {
                        notice!(IN_XML_TAG, tag, message = fault)
                    } else {
                        notice!(IN_XML_TAG_ON_LINE, tag, line, message = fault)
                    }
                });
            }
            self.line += event.matches('\n').count() as u64;
            match (event, self.open.last()) {
                (Event::End(_) | Event::Empty(_), _) => return Ok(self.open.pop()),
                (Event::Eof, None) => return Ok(None),
                (Event::Eof, Some(frame)) => {
                    return Err(notice!(XML_TAG_NOT_CLOSED, tag = frame.tag, line = frame.line));
                }
                _ => {}
            }
        }
    }

    /// The outer error ends the file; the inner one spoils only the current record.
    fn handle(&mut self, event: &Event, start: usize) -> Result<Result<(), Notice>, Notice> {
        let depth = self.open.len();
        match (event, self.open.last_mut()) {
            (Event::Start(_) | Event::Empty(_), _) if depth == DEPTH => {
                return Err(notice!(XML_TOO_DEEP, limit = DEPTH));
            }
            (Event::Start(tag) | Event::Empty(tag), _) => return Ok(self.start(tag, start)),
            (Event::End(tag), Some(frame)) if tag.trim_end() != frame.tag => {
                return Err(notice!(XML_WRONG_END_TAG, tag = frame.tag, line = frame.line, end = tag.trim_end()));
            }
            (Event::End(tag), None) => return Err(notice!(XML_STRAY_END_TAG, tag = tag.trim_end())),
            (Event::DocType(declaration), _) if declaration.contains("<!ENTITY") => {
                return Err(notice!(XML_DECLARES_ENTITIES));
            }
            (Event::Text(_) | Event::CData(_), Some(frame)) if !frame.envelope => frame.node.text.push_str(event),
            (Event::GeneralRef(reference), Some(frame)) => return Ok(resolve(reference, &mut frame.node.text)),
            (Event::PI(instruction), Some(frame)) if instruction.target() == "moid" => {
                frame.node.instruction = Some(instruction.content().to_owned());
            }
            _ => {}
        }
        Ok(Ok(()))
    }

    fn start(&mut self, tag: &BytesStart, start: usize) -> Result<(), Notice> {
        let mut frame = Frame { line: self.line, tag: tag.name().0.to_owned(), start, ..Frame::default() };
        let mut outcome = Ok(());
        frame.node.language = self.open.last().map(|parent| parent.node.language.clone()).unwrap_or_default();
        for attribute in tag.attributes() {
            let read = attribute.map_err(|error| attribute_fault(tag, &error)).and_then(|attribute| {
                let key = attribute.key.0;
                let value = attribute.normalized_value(XmlVersion::Implicit1_0);
                Ok((key.to_owned(), value.map_err(|_| notice!(XML_WRONG_ATTRIBUTE_VALUE, name = key))?.into_owned()))
            });
            match read {
                Ok((key, value)) if key == "xml:lang" => frame.node.language = value.trim().to_owned(),
                Ok((key, value)) if key == "xmlns" || key.starts_with("xmlns:") => frame.declared.push((key, value)),
                Ok(pair) => frame.node.attributes.push(pair),
                Err(fault) => outcome = outcome.and(Err(fault)),
            }
        }
        let (prefix, name) = frame.tag.split_once(':').unwrap_or(("", &frame.tag));
        let mut scope = std::iter::once(&frame).chain(self.open.iter().rev()).flat_map(|frame| &frame.declared);
        let bound = scope.find(|(key, _)| key.get(6..).unwrap_or_default() == prefix);
        let namespace = bound.map_or(prefix, |(_, uri)| uri).to_owned();
        (frame.node.name, frame.node.namespace) = (name.to_owned(), namespace);
        self.open.push(frame);
        outcome
    }

    /// Makes a closed node part of its parent.
    pub(super) fn attach(&mut self, frame: Frame) {
        let Some(parent) = self.open.last_mut() else { return self.copy.clear() };
        parent.fault = parent.fault.take().or(frame.fault);
        // Text keeps the words of inline markup, as in `CO<sub>2</sub>`.
        if !parent.node.text().is_empty() {
            parent.node.text.push_str(if frame.node.is("br") { "\n" } else { &frame.node.text });
        }
        parent.node.children.push(frame.node);
    }

    /// The text of the node that just closed, with the namespaces that it inherits, so that it stands alone.
    pub(super) fn source(&self, frame: &Frame) -> String {
        let (tag, rest) = self.copy[frame.start..].split_at(1 + frame.tag.len());
        let mut source = tag.to_owned();
        let mut keys: Vec<_> = frame.declared.iter().map(|(key, _)| key).collect();
        for (key, uri) in self.open.iter().rev().flat_map(|frame| &frame.declared) {
            let prefix = key.strip_prefix("xmlns:").map(|prefix| format!("{prefix}:"));
            let used = prefix.map_or(!frame.tag.contains(':'), |prefix| self.copy[frame.start..].contains(&prefix));
            if used && !keys.contains(&key) {
                keys.push(key);
                source.extend([" ", key, "=\"", &escape(uri), "\""]);
            }
        }
        source + rest
    }

    /// Forgets the text so far, as a record has been taken from it.
    pub(super) fn release(&mut self) {
        self.copy.clear();
        for frame in &mut self.open {
            frame.envelope = true;
        }
    }
}

fn resolve(reference: &BytesRef, text: &mut String) -> Result<(), Notice> {
    match (reference.resolve_char_ref(), resolve_predefined_entity(reference)) {
        (Ok(Some(character)), _) => text.push(character),
        (Ok(None), Some(entity)) => text.push_str(entity),
        _ => return Err(notice!(XML_UNKNOWN_ENTITY, name = &**reference)),
    }
    Ok(())
}

fn attribute_fault(tag: &str, error: &quick_xml::events::attributes::AttrError) -> Notice {
    match error {
        quick_xml::events::attributes::AttrError::Duplicated(at, _) => {
            let name = tag.get(*at..).and_then(|rest| rest.split('=').next()).unwrap_or_default();
            notice!(XML_ATTRIBUTE_REPEATED, name = name.trim())
        }
        _ => notice!(XML_ATTRIBUTE_MALFORMED),
    }
}
