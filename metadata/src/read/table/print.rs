//! The text that a workbook prints around its cells: page headers and footers, text boxes, comments and properties.
//! calamine reads none of it, and offices put security marks there.

use std::collections::{BTreeSet, HashMap};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use zip::ZipArchive;

use super::biff;
use crate::check::marks;

type Archive<'a> = ZipArchive<BufReader<&'a File>>;

const TEXT_OBJECT: u16 = 0x1b6;
const CONTINUE: u16 = 0x3c;
const XLSX_TAGS: [&str; 6] = ["oddHeader", "oddFooter", "evenHeader", "evenFooter", "firstHeader", "firstFooter"];
const PROPERTY_TAGS: [&str; 7] =
    ["title", "subject", "keywords", "description", "category", "contentStatus", "property"];

/// A text, and the name of its sheet if it is known.
pub(super) type Printed = (Option<String>, String);

/// Call it only for a workbook that has opened, and so is within the limits of size.
pub(super) fn texts(mut file: &File) -> io::Result<Vec<Printed>> {
    let mut magic = [0; 2];
    // The workbook reads from the same open file.
    let position = file.stream_position()?;
    file.rewind()?;
    file.read_exact(&mut magic)?;
    let printed = match &magic {
        b"PK" => zipped(&mut ZipArchive::new(BufReader::new(file))?),
        b"\xd0\xcf" => binary(file),
        _ => Ok(Vec::new()),
    };
    file.seek(SeekFrom::Start(position))?;
    printed
}

fn zipped(archive: &mut Archive) -> io::Result<Vec<Printed>> {
    let mut printed = Vec::new();
    let book = related(archive, "")?.into_values().find(|part| part.ends_with("workbook.xml"));
    let book = book.unwrap_or_else(|| "xl/workbook.xml".to_owned());
    let parts = related(archive, &book)?;
    for (name, id) in attributes(archive, &book, "sheet", ["name", "id"])? {
        let Some(part) = parts.get(&id) else { continue };
        let mut texts: Vec<_> = inside(archive, part, &XLSX_TAGS)?.iter().map(|text| without_codes(text)).collect();
        for attached in xml_parts(archive, part)? {
            if attached.contains("drawings/") {
                texts.extend(inside(archive, &attached, &["txBody"])?);
            } else if attached.to_ascii_lowercase().contains("comment") {
                texts.extend(inside(archive, &attached, &["text"])?.into_iter().filter(|text| gives_mark(text)));
            }
        }
        printed.extend(texts.into_iter().map(|text| (Some(name.clone()), text)));
    }
    for part in ["docProps/core.xml", "docProps/custom.xml"] {
        let properties = inside(archive, part, &PROPERTY_TAGS)?;
        printed.extend(properties.into_iter().filter(|text| gives_mark(text)).map(|text| (None, text)));
    }
    Ok(printed)
}

/// Comments and properties are prose, which may only mention a level.
pub(super) fn gives_mark(text: &str) -> bool {
    text.contains('★')
        || marks::has_plain_mark(text)
        || marks::has_formal_mark(text)
        || !marks::in_prose(text).is_empty()
}

fn xml_parts(archive: &mut Archive, part: &str) -> io::Result<BTreeSet<String>> {
    Ok(related(archive, part)?.into_values().filter(|part| part.ends_with(".xml")).collect())
}

/// The parts that a part refers to, by their ids (ECMA-376, part 2).
fn related(archive: &mut Archive, part: &str) -> io::Result<HashMap<String, String>> {
    let (folder, name) = part.split_at(part.rfind('/').map_or(0, |slash| slash + 1));
    let resolved = |target: String| {
        let path = if target.starts_with('/') { target } else { format!("{folder}{target}") };
        let mut steps = Vec::new();
        for step in path.split('/') {
            match step {
                "" | "." => {}
                ".." => drop(steps.pop()),
                _ => steps.push(step),
            }
        }
        steps.join("/")
    };
    let targets = attributes(archive, &format!("{folder}_rels/{name}.rels"), "Relationship", ["Id", "Target"])?;
    Ok(targets.into_iter().map(|(id, target)| (id, resolved(target))).collect())
}

/// Two attributes of each element with this tag.
fn attributes(archive: &mut Archive, part: &str, tag: &str, names: [&str; 2]) -> io::Result<Vec<(String, String)>> {
    let value = |start: &BytesStart, name: &str| {
        let found = start.attributes().flatten().find(|attribute| attribute.key.local_name().as_ref() == name)?;
        Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
    };
    let mut pairs = Vec::new();
    events(archive, part, |event| match event {
        Event::Start(start) | Event::Empty(start) if start.local_name().as_ref() == tag => {
            pairs.extend(value(&start, names[0]).zip(value(&start, names[1])));
        }
        _ => {}
    })?;
    Ok(pairs)
}

/// The text inside each element with one of these tags.
fn inside(archive: &mut Archive, part: &str, tags: &[&str]) -> io::Result<Vec<String>> {
    let (mut texts, mut open) = (Vec::new(), None::<String>);
    events(archive, part, |event| match (event, &mut open) {
        (Event::Start(start), None) if tags.contains(&start.local_name().as_ref()) => open = Some(String::new()),
        (Event::End(end), Some(_)) if tags.contains(&end.local_name().as_ref()) => texts.extend(open.take()),
        (Event::End(end), Some(text)) if end.local_name().as_ref() == "p" => text.push('\t'),
        (Event::Text(piece), Some(text)) => text.push_str(&piece),
        (Event::CData(piece), Some(text)) => text.push_str(&piece),
        (Event::GeneralRef(reference), Some(text)) => match reference.resolve_char_ref() {
            Ok(Some(character)) => text.push(character),
            _ => text.push_str(resolve_predefined_entity(&reference).unwrap_or(" ")),
        },
        _ => {}
    })?;
    Ok(texts)
}

/// A part that is not there has no events.
fn events(archive: &mut Archive, part: &str, mut take: impl FnMut(Event)) -> io::Result<()> {
    let Ok(part) = archive.by_name(part) else { return Ok(()) };
    let (mut reader, mut buffer) = (Reader::from_reader(BufReader::new(part)), Vec::new());
    loop {
        match reader.read_event_into(&mut buffer).map_err(io::Error::other)? {
            Event::Eof => return Ok(()),
            event => take(event),
        }
        buffer.clear();
    }
}

/// The records `Header` and `Footer` of an xls file, and `HeaderFooter`, which has those of first and even pages.
/// The text of a comment or a text box is in the `Continue` record after its `TxO`.
fn binary(file: &File) -> io::Result<Vec<Printed>> {
    let mut printed = Vec::new();
    let mut awaited = 0;
    biff::records(file, &[0x14, 0x15, 0x89c, TEXT_OBJECT, CONTINUE], |sheet, kind, data| {
        if kind == TEXT_OBJECT {
            awaited = data.get(10..12).map_or(0, |count| u16::from_le_bytes([count[0], count[1]]));
            return;
        } else if kind == CONTINUE {
            let (text, _) = biff::unicode(data, std::mem::take(&mut awaited).into());
            printed.extend(gives_mark(&text).then(|| (sheet.map(str::to_owned), text)));
            return;
        }
        let mut strings = if kind == 0x89c { data.get(38..).unwrap_or_default() } else { data };
        while let [low, high, text @ ..] = strings {
            let (text, rest) = biff::unicode(text, u16::from_le_bytes([*low, *high]).into());
            printed.push((sheet.map(str::to_owned), without_codes(&text)));
            strings = rest;
        }
    })?;
    Ok(printed)
}

/// Takes out the codes for position, font, size, colour and fields, as in `&L&"黑体,常规"&16&KFF0000秘密`.
pub(super) fn without_codes(header: &str) -> String {
    let (mut text, mut characters) = (String::new(), header.chars().peekable());
    while let Some(character) = characters.next() {
        if character != '&' {
            text.push(character);
            continue;
        }
        match characters.next() {
            Some('"') => drop(characters.find(|c| *c == '"')),
            Some('K') => drop(characters.nth(5)),
            Some('0'..='9') => while characters.next_if(char::is_ascii_digit).is_some() {},
            Some('B' | 'I' | 'U' | 'E' | 'S' | 'X' | 'Y') => {}
            _ => text.push('\t'),
        }
    }
    text
}
