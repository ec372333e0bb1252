//! Short ways to make and read metadata.

use crate::v1::{Element, Link, Record, Relation, RelationKind, Value};

impl Element {
    /// An element with the given values.
    pub fn new(name: impl Into<String>, values: Vec<Value>) -> Self {
        Self { name: name.into(), values }
    }

    /// An element with one text value.
    pub fn text(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self::new(name, vec![Value::text(text)])
    }

    /// The text of the first value of the element with this name.
    pub fn first_text<'a>(among: &'a [Self], name: &str) -> Option<&'a str> {
        Some(&among.iter().find(|element| element.name == name)?.values.first()?.text)
    }
}

impl Value {
    /// Text with no language.
    pub fn text(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    /// A value made of further elements.
    pub fn nested(elements: Vec<Element>) -> Self {
        Self { elements, ..Self::default() }
    }
}

impl Relation {
    pub fn new(kind: RelationKind, target: impl Into<String>) -> Self {
        Self { kind: kind.into(), target: target.into() }
    }

    /// This relation as a link of a trace, given the record that has it.
    pub fn link_from(&self, source: &str) -> Link {
        Link { source: source.to_owned(), kind: self.kind, target: self.target.clone(), user: String::new() }
    }
}

impl RelationKind {
    /// The kinds that a registrant can give.
    pub const OF_RECORDS: [Self; 4] = [Self::DerivedFrom, Self::PartOf, Self::VersionOf, Self::Replaces];
}

impl Record {
    /// The record's Dublin Core elements: its crosswalk, or its metadata if that is its profile.
    pub fn dublin_core(&self) -> &[Element] {
        if self.profile == "dc" || self.dc.is_empty() { &self.metadata } else { &self.dc }
    }

    /// The first title that the caller may see.
    pub fn title(&self) -> Option<&str> {
        Element::first_text(self.dublin_core(), "title")
    }
}
