//! Profiles: which elements a record has, what they may hold and who may read them (QX/T 617, 8 c and d).
//! A `Profile` is consistent once parsed, and never changes.

mod built_in;
mod codes;
mod crosswalk;
mod definition;
#[cfg(test)]
mod example;
mod extend;
pub(crate) mod file;
mod inherit;
#[cfg(test)]
mod tests;
mod tree;
mod wording;
mod xml;

use std::collections::HashMap;
use std::sync::Arc;

pub use codes::{Code, CodeList};
pub(crate) use definition::Siblings;
pub use definition::{Definition, Kind, Obligation};
pub use xml::Xml;

use moid_proto::notice::{Argument, ToArgument, words};
use moid_proto::{Notice, notice};

use crate::Fault;
use crate::path::Place;
use crate::spelling::key;
use file::File;

/// A set of elements and their rules, read from TOML.
#[derive(Debug)]
pub struct Profile {
    text: String,
    name: String,
    zh: String,
    en: String,
    pub(crate) top: Siblings,
    parent: Option<file::Parent>,
    references: Vec<String>,
    crosswalk: Vec<crosswalk::Source>,
    /// The paths of the elements that identify the object, open or closed.
    identifiers: Vec<String>,
    xml: Option<Xml>,
    /// The path that each name's key stands for anywhere in the tree; `None` where several elements share it.
    headings: HashMap<String, Option<String>>,
    /// The keys of the names of security classes, and a path where each belongs.
    pub(crate) classes: HashMap<String, String>,
}

impl Profile {
    /// Reads a profile that stands alone.
    pub fn parse(text: &str) -> Result<Self, Notice> {
        let file: File = file::read(text)?;
        let is_name = file.name.starts_with(|first: char| first.is_ascii_lowercase())
            && file.name.len() <= 64
            && file.name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'));
        if file.extends.is_some() {
            return Err(notice!(AT_KEY, key = "extends", message = notice!(PROFILE_MUST_STAND_ALONE)));
        } else if !is_name {
            return Err(notice!(AT_KEY, key = "name", message = notice!(PROFILE_WRONG_NAME)));
        } else if file.elements.is_empty() {
            return Err(notice!(AT_KEY, key = "elements", message = notice!(PROFILE_WITHOUT_ELEMENTS)));
        }
        let mut top = tree::build(&file)?;
        let crosswalk = crosswalk::link(&file.dublin_core, &mut top)?;
        let identifiers = crosswalk::identifiers(&file.dublin_core);
        inherit::check_parent(file.parent.as_ref(), &top)?;
        if let Some(xml) = &file.xml {
            xml.check(&top)?;
        }

        let (mut headings, mut classes) = (HashMap::new(), HashMap::new());
        for definition in top.descendants() {
            for name in definition.names().map(|name| key(name)) {
                if definition.codes().is_some_and(CodeList::sets_level) {
                    classes.entry(name.clone()).or_insert_with(|| definition.path.clone());
                }
                let path = headings.entry(name).or_insert_with(|| Some(definition.path.clone()));
                if path.as_ref() != Some(&definition.path) {
                    *path = None;
                }
            }
        }
        let references = top.all.iter().filter(|element| element.kind == Kind::Moid);
        let references = references.map(|element| element.path.clone()).collect();
        let File { name, zh, en, parent, xml, .. } = file;
        Ok(Self {
            text: text.to_owned(),
            name,
            zh,
            en,
            top,
            parent,
            references,
            crosswalk,
            identifiers,
            xml,
            headings,
            classes,
        })
    }

    /// Reads a node's file, which may extend a profile that `lookup` finds. The result's text stands alone.
    pub fn parse_extending(text: &str, lookup: impl Fn(&str) -> Option<Arc<Self>>) -> Result<Self, Notice> {
        let Some(name) = file::read::<File>(text)?.extends else { return Self::parse(text) };
        let base = lookup(&name)
            .ok_or_else(|| notice!(AT_KEY, key = "extends", message = notice!(PROFILE_UNKNOWN_BASE, name)))?;
        Self::parse(&extend::merged(&base.text, text)?)
    }

    /// The name that records cite.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The TOML that [`Self::parse`] makes this profile from.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The profile's title in Chinese.
    pub fn zh(&self) -> &str {
        if self.zh.is_empty() { &self.name } else { &self.zh }
    }

    /// The profile's title in English.
    pub fn en(&self) -> &str {
        if self.en.is_empty() { &self.name } else { &self.en }
    }

    /// The elements at the top, in order.
    pub fn elements(&self) -> &[Definition] {
        &self.top.all
    }

    /// Every element, each before its children.
    pub fn all_elements(&self) -> impl Iterator<Item = &Definition> {
        self.top.descendants()
    }

    /// The element at a dotted path. Each step is an identifier, Chinese or English name or alias, in any case.
    pub fn element(&self, path: &str) -> Option<&Definition> {
        self.top.at(path)
    }

    /// The element that a column's heading means: a path as for [`Self::element`],
    /// or the name of a nested element that no other element shares.
    pub fn heading(&self, heading: &str) -> Option<&Definition> {
        self.element(heading).or_else(|| self.element(self.headings.get(&key(heading))?.as_ref()?))
    }

    /// The path of the element that names the object.
    pub fn title_element(&self) -> &str {
        self.all_elements().find(|element| element.dublin_core() == Some("title")).map_or("title", Definition::path)
    }

    /// The elements, all at the top, that hold MOIDs of other records.
    pub fn references(&self) -> &[String] {
        &self.references
    }

    /// The profile's own XML form, if it has one.
    pub fn xml(&self) -> Option<&Xml> {
        self.xml.as_ref()
    }

    /// The element at a dotted path, as the argument of a notice: in Chinese, it has the names of the console's form.
    pub fn label(&self, path: &str) -> Argument {
        words(path, self.zh_label(path.split('.').map(|name| (name, None))), "")
    }

    /// A fault in the element at a dotted path.
    pub fn fault(&self, path: &str, message: Notice) -> Fault {
        Fault::in_element(self.label(path), message)
    }

    /// A fault at a place. With a definition, it is a breach of the profile and cites its clause.
    pub(crate) fn fault_at(&self, place: &Place<'_>, definition: Option<&Definition>, message: Notice) -> Fault {
        let mut en = place.spell(&|step, path| {
            path.push_str(step.name);
            path.extend(step.position.map(|position| format!("[{position}]")));
        });
        en.extend(definition.map(|definition| format!(" ({})", definition.zh())));
        let steps: Vec<_> = std::iter::successors(Some(place), |step| step.above).collect();
        let zh = self.zh_label(steps.iter().rev().map(|step| (step.name, step.position)));
        Fault::in_element(words(place.path(), zh, en), message).citing(definition.and_then(Definition::clause))
    }

    /// Such as `联系方式 2 / 电话`, from each step's name and the position of its value.
    fn zh_label<'a>(&self, steps: impl Iterator<Item = (&'a str, Option<usize>)>) -> String {
        let mut siblings = Some(&self.top);
        let labels = steps.map(|(name, position)| {
            let definition = siblings.and_then(|siblings| siblings.by_id(name));
            siblings = definition.map(|definition| &definition.children);
            let mut label = definition.map_or_else(|| name.to_owned(), Definition::zh_label);
            label.extend(position.map(|position| format!(" {position}")));
            label
        });
        labels.collect::<Vec<_>>().join(" / ")
    }

    /// A dotted path with the names that the profile knows turned into identifiers, and the rest only trimmed.
    pub(crate) fn canonical_path(&self, path: &str) -> String {
        let mut siblings = Some(&self.top);
        let steps = path.split('.').map(|name| {
            let definition = siblings.and_then(|siblings| siblings.named(name));
            siblings = definition.map(|definition| &definition.children);
            definition.map_or(crate::spelling::trimmed(name), Definition::id)
        });
        steps.collect::<Vec<_>>().join(".")
    }
}

impl ToArgument for Profile {
    fn to_argument(&self) -> Argument {
        words(&self.name, format!("“{}”", self.zh()), "")
    }
}
