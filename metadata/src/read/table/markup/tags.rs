//! A workbook's XML as a stream of tags and text, by local names. Entities are never expanded or fetched.

use std::io::BufRead;

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use moid_proto::{Notice, notice};

use crate::read::table::workbook::damaged;

pub(super) enum Piece<'a> {
    Open(&'a str, Attributes<'a>),
    Close(&'a str),
    Text(&'a str),
}

pub(super) struct Attributes<'a>(&'a BytesStart<'a>);

impl Attributes<'_> {
    /// The last attribute with this local name, or empty.
    pub(super) fn get(&self, name: &str) -> String {
        let found = self.0.attributes().with_checks(false).flatten().filter(|it| local(it.key.0) == name).last();
        // Programs that write XML by hand leave the `&` of a URL as it is.
        found.map_or_else(String::new, |it| {
            it.normalized_value(XmlVersion::Implicit1_0).unwrap_or_else(|_| it.value.clone()).into_owned()
        })
    }

    pub(super) fn number(&self, name: &str) -> Option<u32> {
        self.get(name).trim().parse().ok()
    }
}

fn local(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

/// Fails if the document is cut off, so that a part of a table never passes for the whole.
pub(super) fn walk(input: impl BufRead, mut take: impl FnMut(Piece) -> Result<(), Notice>) -> Result<(), Notice> {
    let mut reader = Reader::from_reader(input);
    let config = reader.config_mut();
    (config.expand_empty_elements, config.allow_dangling_amp) = (true, true);
    let (mut buffer, mut depth) = (Vec::new(), 0_usize);
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) => {
                depth += 1;
                take(Piece::Open(local(tag.name().0), Attributes(&tag)))?;
            }
            Event::End(tag) => {
                depth = depth.saturating_sub(1);
                take(Piece::Close(local(tag.name().0)))?;
            }
            Event::Text(text) => take(Piece::Text(&text))?,
            Event::CData(text) => take(Piece::Text(&text))?,
            Event::GeneralRef(name) => match (name.resolve_char_ref(), resolve_predefined_entity(&name)) {
                (Ok(Some(character)), _) => take(Piece::Text(character.encode_utf8(&mut [0; 4])))?,
                (_, Some(text)) => take(Piece::Text(text))?,
                _ if &*name == "nbsp" => take(Piece::Text(" "))?,
                _ => take(Piece::Text(&format!("&{};", &*name)))?,
            },
            Event::DocType(text) if text.contains("<!ENTITY") => return Err(notice!(XML_DECLARES_ENTITIES)),
            Event::Eof if depth > 0 => return Err(notice!(WORKBOOK_CUT_OFF)),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}
