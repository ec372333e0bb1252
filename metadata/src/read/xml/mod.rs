//! XML: finds the records in a document, alone or inside an envelope such as OAI-PMH or CSW, and passes each to
//! the reader of its format. An envelope of any size is read a record at a time.

mod node;
mod parser;
mod profiles;

use std::sync::Arc;

pub(super) use node::Node;
use parser::{Frame, Parser};

use moid_proto::{Notice, notice};

use super::draft::Draft;
use super::standards::{datacite, dcat, dublin_core, iso19139, unread};
use super::text::Text;

use super::{Entry, Place, Setting, Source};
use crate::Profile;

/// Elements in which every child should be a record, and the envelope that each belongs to.
const LISTS: [(&str, &str); 3] = [("SearchResults", "CSW"), ("GetRecordByIdResponse", "CSW"), ("records", "")];
/// What envelopes say about themselves.
const ENVELOPE_DETAILS: &str = "responseDate request header about resumptionToken RequestId SearchStatus \
                    schemaVersion datacentreSymbol isReferenceQuality";

enum Form {
    DublinCore,
    Iso19139,
    DataCite,
    Dcat,
    /// A profile's own form, with its elements as tags or as attributes.
    Tags(Arc<Profile>),
    Attributes(Result<Arc<Profile>, Notice>),
}

struct Records {
    parser: Parser,
    last_place: Place,
    setting: Setting,
    /// The first record's format and envelope.
    format: Option<(String, Option<&'static str>)>,
    /// Why the document is refused, if its root proved to be neither a record nor an envelope.
    unknown_root: Option<Notice>,
    ended: bool,
}

pub(super) fn open(text: Text, setting: &Setting) -> Result<Source, Notice> {
    let (parser, last_place, setting) = (Parser::new(text), Place::default(), setting.clone());
    let mut records = Records { parser, last_place, setting, format: None, unknown_root: None, ended: false };
    let first = records.read().map_err(|fault| {
        // A large document of another format is too large for a record before its root ends.
        let foreign = records.parser.open.first().and_then(|root| unread::of_xml(&root.node));
        foreign.map_or_else(|| Place::line(records.parser.line).frame(fault), unread::refusal)
    })?;
    if let (None, Some(refusal)) = (&first, records.unknown_root.take()) {
        return Err(refusal);
    }
    let (format, envelope) = records.format.clone().unwrap_or_else(|| ("XML".to_owned(), None));
    Ok(Source {
        format,
        envelope,
        columns: Vec::new(),
        header_row: None,
        entries: Box::new(first.into_iter().chain(records)),
    })
}

impl Records {
    fn read(&mut self) -> Result<Option<Entry>, Notice> {
        while let Some(frame) = self.parser.next()? {
            self.note_more(&frame.node);
            let is_part = frame.envelope || self.is_inside_record(&frame.node);
            let found = match if is_part { None } else { self.form(&frame.node) } {
                Some(form) => Some(self.record(&frame, form)),
                None if is_part => None,
                None => self.unreadable(&frame.node)?,
            };
            if let Some(draft) = found {
                let wrapper = self.parser.open.iter().rfind(|open| header(&open.node).is_some());
                let place = self.last_place.advance(wrapper.unwrap_or(&frame).line);
                self.release();
                return Ok(Some((place, draft)));
            }
            match self.parser.open.last() {
                _ if frame.envelope => self.release(),
                Some(parent) if parent.envelope => self.note_skipped(&frame.node),
                Some(_) => self.parser.attach(frame),
                None if self.is_empty_envelope(&frame.node) => {}
                None if self.format.is_some() => self.note_skipped(&frame.node),
                None => {
                    let unknown = || notice!(XML_WITHOUT_RECORDS, root = frame.node.name);
                    self.unknown_root = Some(unread::of_xml(&frame.node).map_or_else(unknown, unread::refusal));
                }
            }
        }
        Ok(None)
    }

    /// Records can hold what looks like another record. OAI-PMH's `about` holds metadata about the metadata.
    fn is_inside_record(&self, inner: &Node) -> bool {
        // A catalogue has Dublin Core of its own, and its datasets among that.
        let is_dataset = dcat::recognises(inner);
        self.parser.open.iter().any(|Frame { node, envelope, .. }| {
            let has_dublin_core = node.is_dublin_core() || node.children.last().is_some_and(Node::is_dublin_core);
            let is_record = has_dublin_core && !is_dataset
                || dcat::recognises(node)
                || node.instruction.is_some()
                || iso19139::recognises(node)
                || node.is("resource") && node.namespace.contains("datacite")
                || node.is("about");
            is_record && !envelope
        })
    }

    fn form(&self, node: &Node) -> Option<Form> {
        let parent = self.parser.open.last().map(|parent| &parent.node);
        if iso19139::recognises(node) {
            Some(Form::Iso19139)
        } else if datacite::recognises_xml(node) {
            Some(Form::DataCite)
        } else if dcat::recognises(node) {
            Some(Form::Dcat)
        } else if dcat::is_accessory(node) {
            None
        } else if let Some(profile) = parent.and_then(|parent| profiles::of_row(node, parent, &self.setting)) {
            Some(Form::Attributes(profile))
        } else if dublin_core::recognises(node) && !node.is_dublin_core() || node.is("dc") {
            Some(Form::DublinCore)
        } else {
            let mut around = self.parser.open.iter().map(|open| &open.node).chain([node]);
            let profile = profiles::of_tags(node, parent, &self.setting)?;
            around.all(|node| unread::of_xml(node).is_none()).then_some(Form::Tags(profile))
        }
    }

    fn record(&mut self, frame: &Frame, form: Form) -> Result<Draft, Notice> {
        let Frame { node, fault, .. } = frame;
        let crosswalked = |mut draft: Draft| {
            profiles::apply_instruction(&mut draft, node)?;
            self.setting.crosswalked(&mut draft);
            Ok(draft)
        };
        // One of our own exports holds nothing that its record does not, and must not replace the true source.
        let is_export = node.instruction.is_some() && matches!(form, Form::Tags(_) | Form::Attributes(_));
        let (name, draft) = match form {
            Form::DublinCore => ("Dublin Core XML".to_owned(), crosswalked(dublin_core::read(node))),
            Form::Iso19139 => ("ISO 19139".to_owned(), iso19139::read(node).and_then(crosswalked)),
            Form::DataCite => ("DataCite XML".to_owned(), crosswalked(datacite::read_xml(node))),
            Form::Dcat => ("DCAT".to_owned(), crosswalked(dcat::read(node))),
            Form::Tags(profile) => {
                (format!("{} XML", profile.name()), profiles::read_as_chosen(node, &profile, &self.setting))
            }
            Form::Attributes(Ok(profile)) => (format!("{} XML", profile.name()), profiles::read_row(node, &profile)),
            Form::Attributes(Err(fault)) => ("XML".to_owned(), Err(fault)),
        };
        self.setting.note_no_columns();
        let open = || self.parser.open.iter().map(|open| &open.node);
        let header = open().rev().find_map(header);
        let list = open().find_map(|node| LISTS.iter().find(|(list, envelope)| node.is(list) && !envelope.is_empty()));
        let envelope = header.map(|_| "OAI-PMH").or(list.map(|(_, envelope)| *envelope));
        self.format.get_or_insert((name, envelope));
        if header.is_some_and(is_deleted) {
            return Ok(Draft::deleted());
        }
        // A fault in the header may have spoilt the identifier.
        let wrapper = self.parser.open.iter().rfind(|open| self::header(&open.node).is_some());
        if let Some(fault) = fault.as_ref().or(wrapper.and_then(|wrapper| wrapper.fault.as_ref())) {
            return Err(fault.clone());
        }
        let mut draft = draft?;
        draft.identify(header.map_or("", |header| header.text_of("identifier")));
        if !is_export {
            draft.keep_source("application/xml", self.parser.source(frame));
        }
        Ok(draft)
    }

    /// What stands where a record should, and is none that can be read.
    fn unreadable(&self, node: &Node) -> Result<Option<Result<Draft, Notice>>, Notice> {
        let parent = self.parser.open.last().map(|parent| &parent.node);
        let unknown = |node: &Node| {
            Err(unread::of_xml(node).map_or_else(|| notice!(XML_UNKNOWN_RECORD, tag = node.name), unread::refusal))
        };
        if node.is("ExceptionReport") || node.is("error") && parent.is_some_and(|parent| parent.is("OAI-PMH")) {
            let texts = node.find("ExceptionText").into_iter().chain([node]).map(Node::text).collect::<Vec<_>>();
            let answer = format!("{} {}", node.attribute("code"), texts.join(" "));
            return if node.attribute("code") == "noRecordsMatch" {
                Ok(None)
            } else {
                Err(notice!(XML_IS_SERVER_ERROR, answer = answer.trim()))
            };
        }
        Ok(match header(node) {
            Some(header) if is_deleted(header) => Some(Ok(Draft::deleted())),
            Some(_) => Some(unknown(node.select("metadata/*").first().unwrap_or(&node))),
            None => parent.filter(|parent| LISTS.iter().any(|(list, _)| parent.is(list))).map(|_| unknown(node)),
        })
    }

    fn is_empty_envelope(&self, root: &Node) -> bool {
        let holds_rows =
            |profile: &Arc<Profile>| profile.xml().is_some_and(|xml| xml.row().is_some() && root.is(xml.root()));
        root.is("OAI-PMH") && root.child("ListIdentifiers").is_none()
            || root.is("GetRecordsResponse")
            || root.children.is_empty()
                && (LISTS.iter().any(|(list, _)| root.is(list)) || self.setting.profiles.iter().any(holds_rows))
    }

    /// Drops all that was gathered around a record, except an OAI-PMH header.
    fn release(&mut self) {
        for index in 0..self.parser.open.len() {
            let children = &mut self.parser.open[index].node.children;
            let dropped: Vec<_> = children.extract_if(.., |child| !child.is("header")).collect();
            dropped.iter().for_each(|child| self.note_skipped(child));
        }
        self.parser.release();
    }

    fn note_skipped(&self, node: &Node) {
        if !ENVELOPE_DETAILS.split(' ').any(|name| node.is(name)) {
            self.setting.notes.once(&node.name, || notice!(XML_TAG_SKIPPED, tag = node.name));
        }
    }

    fn note_more(&self, node: &Node) {
        let next = node.attribute("nextRecord").parse::<u64>().unwrap_or(0);
        let in_csw = node.is("SearchResults")
            && (1..=node.attribute("numberOfRecordsMatched").parse().unwrap_or(0)).contains(&next);
        if in_csw || node.is("resumptionToken") && !node.text().is_empty() {
            self.setting.notes.once("more", || notice!(FILE_IS_ONE_PAGE));
        }
    }
}

/// The header of an OAI-PMH record.
fn header(node: &Node) -> Option<&Node> {
    node.is("record").then(|| node.child("header")).flatten()
}

fn is_deleted(header: &Node) -> bool {
    header.attribute("status").eq_ignore_ascii_case("deleted")
}

impl Iterator for Records {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        if self.ended {
            return None;
        }
        self.read().unwrap_or_else(|fault| {
            self.ended = true;
            Some((Place::line(self.parser.line), Err(notice!(NOTHING_MORE_READ, message = fault))))
        })
    }
}
