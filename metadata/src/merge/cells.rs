//! A description as the cells that a sheet would have for it. A cell is the unit that a merge compares.

use std::collections::BTreeMap;

use moid_proto::signing::hash;
use moid_proto::v1::{Columns, Description, Element, Level, Override, Relation, RelationKind, Source, Value};

use crate::digests;

/// The keys of the parts that are not metadata. No element's name holds a dot.
pub(crate) const URLS: &str = ".urls";
pub(crate) const PASSTHROUGH: &str = ".passthrough";
pub(crate) const FILES: &str = ".files";
pub(crate) const LEVEL: &str = ".level";
pub(crate) const SOURCE: &str = ".source";
pub(crate) const RELATIONS: &str = ".relations";
pub(crate) const DISCLOSURE: &str = ".disclosure";

/// By keys such as `title`, `title@en` or `contact[2].phone`. No cell is empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cells(pub(super) BTreeMap<String, Cell>);

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Cell {
    pub(super) part: Part,
    pub(super) texts: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Part {
    Urls,
    Passthrough,
    Files,
    Level,
    Source,
    Relations(RelationKind),
    Disclosure(String),
    /// All the texts of one element in one language, under one value of each group above it.
    Element {
        groups: Vec<(String, usize)>,
        name: String,
        language: String,
    },
}

/// The key of an element's cell.
pub(crate) fn key_of(groups: &[(String, usize)], name: &str, language: &str) -> String {
    let mut key: String = groups.iter().map(|(group, position)| group_key(group, *position) + ".").collect();
    key += name;
    if !language.is_empty() {
        key.extend(["@", language]);
    }
    key
}

pub(crate) fn group_key(name: &str, position: usize) -> String {
    if position == 0 { name.to_owned() } else { format!("{name}[{}]", position + 1) }
}

/// Whether a source has a place for this cell.
pub(super) fn covers(columns: &Columns, key: &str) -> bool {
    let is_under = |top| match key.strip_prefix(top) {
        Some(rest) => rest.is_empty() || rest.starts_with(['.', '[', '@']),
        None => top == "*" && !key.starts_with('.'),
    };
    // Not every document is kept as a source, and few have a place for relations or for disclosure.
    columns.whole && (!key.starts_with('.') || key == URLS)
        || columns.cells.iter().any(|column| column == key || column.strip_suffix(".*").is_some_and(is_under))
}

/// Logs store these hashes, so their recipe is permanent.
pub fn short_hash<'a>(texts: impl IntoIterator<Item = &'a str>) -> u32 {
    let bytes: Vec<u8> = texts.into_iter().flat_map(|text| text.bytes().chain([0])).collect();
    let hash = hash(&bytes);
    u32::from_be_bytes(std::array::from_fn(|place| hash[place])).max(1)
}

impl Cells {
    /// The description must have been checked.
    pub fn of(description: &Description) -> Self {
        Self::with_gaps(description, &[])
    }

    /// `gaps` are values of top-level groups that the description's own values stand around.
    pub(super) fn with_gaps(description: &Description, gaps: &[String]) -> Self {
        let mut cells = Self::default();
        cells.add_elements(&description.metadata, &mut Vec::new(), gaps);
        for url in &description.urls {
            cells.add(URLS.to_owned(), || Part::Urls, url);
        }
        if let Some(passthrough) = description.passthrough {
            cells.add(PASSTHROUGH.to_owned(), || Part::Passthrough, &passthrough.to_string());
        }
        for file in &description.files {
            cells.add(FILES.to_owned(), || Part::Files, &digests::line(file));
        }
        if description.level() != Level::Unspecified {
            cells.add(LEVEL.to_owned(), || Part::Level, description.level().word());
        }
        if let Some(source) = &description.source {
            for text in [&source.media_type, source.level().word(), &source.content] {
                cells.add(SOURCE.to_owned(), || Part::Source, text);
            }
        }
        let mut relations: Vec<_> = description.relations.iter().filter(|it| !it.target.is_empty()).collect();
        relations.sort_by_key(|relation| &relation.target);
        relations.dedup();
        for relation in relations {
            let kind = relation.kind();
            cells.add(format!("{RELATIONS}.{kind}"), || Part::Relations(kind), &relation.target);
        }
        for exception in &description.overrides {
            let path = &exception.element;
            cells.add(format!("{DISCLOSURE}.{path}"), || Part::Disclosure(path.clone()), exception.disclosure().word());
        }
        cells
    }

    /// For each cell, the hash of its key and then that of its texts, in order.
    pub fn prints(&self) -> Vec<u64> {
        let print = |(key, cell): (&String, &Cell)| {
            u64::from(short_hash([key.as_str()])) << 32 | u64::from(short_hash(cell.texts.iter().map(String::as_str)))
        };
        let mut prints: Vec<u64> = self.0.iter().map(print).collect();
        prints.sort_unstable();
        prints
    }

    pub fn all_texts(&self) -> impl Iterator<Item = &str> {
        self.0.values().flat_map(|cell| &cell.texts).map(String::as_str)
    }

    pub(super) fn texts(&self, key: &str) -> &[String] {
        self.0.get(key).map_or(&[], |cell| &cell.texts)
    }

    fn add(&mut self, key: String, part: impl FnOnce() -> Part, text: &str) {
        self.0.entry(key).or_insert_with(|| Cell { part: part(), texts: Vec::new() }).texts.push(text.to_owned());
    }

    fn add_elements(&mut self, elements: &[Element], groups: &mut Vec<(String, usize)>, gaps: &[String]) {
        for Element { name, values } in elements {
            let positions = (0..).filter(|position| gaps.is_empty() || !gaps.contains(&group_key(name, *position)));
            for (Value { text, language, elements }, position) in values.iter().zip(positions) {
                if !text.is_empty() {
                    let part =
                        || Part::Element { groups: groups.clone(), name: name.clone(), language: language.clone() };
                    self.add(key_of(groups, name, language), part, text);
                }
                if !elements.is_empty() {
                    groups.push((name.clone(), position));
                    self.add_elements(elements, groups, &[]);
                    groups.pop();
                }
            }
        }
    }
}

impl Part {
    /// Setting a cell may move the values of its element, so deeper cells are set first.
    pub(super) fn depth(&self) -> usize {
        if let Self::Element { groups, .. } = self { groups.len() } else { 0 }
    }

    /// Puts texts in this place. It may leave empty values, which a check removes.
    pub(super) fn set(&self, description: &mut Description, texts: &[String]) {
        let word = |place: usize| texts.get(place).map_or("", String::as_str);
        match self {
            Self::Urls => description.urls = texts.to_vec(),
            Self::Passthrough => description.passthrough = word(0).parse().ok(),
            Self::Files => description.files = texts.iter().filter_map(|line| digests::from_line(line).ok()).collect(),
            Self::Level => description.set_level(word(0).parse().unwrap_or_default()),
            Self::Source => {
                let level = word(1).parse::<Level>().unwrap_or_default().into();
                let source = Source { media_type: word(0).to_owned(), level, content: word(2).to_owned() };
                description.source = (!texts.is_empty()).then_some(source);
            }
            Self::Relations(kind) => {
                description.relations.retain(|relation| relation.kind() != *kind);
                description.relations.extend(texts.iter().map(|target| Relation::new(*kind, target)));
            }
            Self::Disclosure(path) => {
                description.overrides.retain(|exception| exception.element != *path);
                if let Ok(disclosure) = word(0).parse::<moid_proto::v1::Disclosure>() {
                    description.overrides.push(Override { element: path.clone(), disclosure: disclosure.into() });
                }
            }
            Self::Element { groups, name, language } => {
                let mut elements = &mut description.metadata;
                for (group, position) in groups {
                    let values = values_of(elements, group);
                    values.resize_with(values.len().max(position + 1), Value::default);
                    elements = &mut values[*position].elements;
                }
                let values = values_of(elements, name);
                let is_old = |value: &Value| !value.text.is_empty() && value.language == *language;
                let place = values.iter().position(is_old).unwrap_or(values.len());
                values.iter_mut().filter(|value| is_old(value)).for_each(|value| value.text.clear());
                let new = texts.iter().map(|text| Value { language: language.clone(), ..Value::text(text) });
                values.splice(place..place, new);
            }
        }
    }
}

fn values_of<'a>(elements: &'a mut Vec<Element>, name: &str) -> &'a mut Vec<Value> {
    let place = elements.iter().position(|element| element.name == name).unwrap_or_else(|| {
        elements.push(Element::new(name, Vec::new()));
        elements.len() - 1
    });
    &mut elements[place].values
}
