//! Import keys, by which a second import finds the records of the first.
//!
//! Nodes store these keys, so the hash of a given content must never change.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use moid_proto::signing::hash;
use moid_proto::v1::{Description, Element, Value};

use super::Place;
use crate::{Profile, digests};

/// A key from what a record says once it is normalised, whatever the order of its columns. The level, security
/// classes and overrides are left out, so that tightening them updates the record and leaves no public twin behind.
pub fn of_content(description: &Description, profile: &Profile) -> String {
    let (urls, metadata) = (description.urls.clone(), description.metadata.clone());
    let mut content = Description { urls, metadata, ..Description::default() };
    // Faults are for the caller to report, when it checks the record itself.
    let _ = profile.check(&mut content);
    profile.drop_classes(&mut content.metadata);
    content.urls.sort_unstable();
    let mut bytes = Vec::with_capacity(1024);
    put_text(&mut bytes, profile.name());
    put_count(&mut bytes, content.urls.len());
    content.urls.iter().for_each(|url| put_text(&mut bytes, url));
    put_elements(&mut bytes, &mut content.metadata);
    let digits = hash(&bytes)[..16].iter().fold(0, |number, byte| number << 8 | u128::from(*byte));
    format!("content:{digits:032x}")
}

fn put_elements(bytes: &mut Vec<u8>, elements: &mut [Element]) {
    elements.sort_unstable_by(|one, other| one.name.cmp(&other.name));
    put_count(bytes, elements.len());
    for Element { name, values } in elements {
        put_text(bytes, name);
        put_count(bytes, values.len());
        if let [value] = &mut values[..] {
            put_value(bytes, value);
        } else {
            let mut encoded = vec![Vec::new(); values.len()];
            encoded.iter_mut().zip(values).for_each(|(bytes, value)| put_value(bytes, value));
            encoded.sort_unstable();
            bytes.extend(encoded.concat());
        }
    }
}

fn put_value(bytes: &mut Vec<u8>, value: &mut Value) {
    put_text(bytes, &value.text);
    put_text(bytes, &value.language);
    put_elements(bytes, &mut value.elements);
}

fn put_text(bytes: &mut Vec<u8>, text: &str) {
    put_count(bytes, text.len());
    bytes.extend_from_slice(text.as_bytes());
}

fn put_count(bytes: &mut Vec<u8>, count: usize) {
    bytes.extend_from_slice(&(count as u32).to_be_bytes());
}

/// The identifiers met so far, and where, in twenty bytes each.
#[derive(Default)]
pub struct Seen {
    places: HashMap<[u8; 12], (u32, u32)>,
    /// A place is one of these and a number: that of its line, or of the record where the line is given.
    labels: Vec<Place>,
    /// The name of the file that is being read.
    file: Option<Arc<str>>,
    /// The first label of that file.
    first_label: usize,
}

/// Where an identifier first stood.
pub(super) struct First {
    pub(super) place: Place,
    pub(super) is_in_this_file: bool,
}

impl Seen {
    pub(super) fn start_file(&mut self, name: &str) {
        (self.file, self.first_label) = (Some(name.into()), self.labels.len());
    }

    /// A content key leaves out files and passthrough. Gives the earlier row that has this one's key, and others of those.
    pub(super) fn overwritten_by(&mut self, key: &str, description: &Description, place: &Place) -> Option<Place> {
        let Description { files, passthrough, .. } = description;
        if files.is_empty() && passthrough.is_none() {
            return None;
        }
        let mut lines: Vec<String> = files.iter().map(digests::line).collect();
        lines.sort_unstable();
        let whole = format!("{key} {passthrough:?} {}", lines.join("\n"));
        match self.insert(key, place) {
            Ok(()) => self.insert(&whole, place).err().map(|first| first.place),
            Err(first) => (!self.places.contains_key(&slot(&whole))).then_some(first.place),
        }
    }

    /// Remembers an identifier, unless it is known.
    pub(super) fn insert(&mut self, id: &str, place: &Place) -> Result<(), First> {
        match self.places.entry(slot(id)) {
            Entry::Occupied(first) => {
                let (label, number) = (first.get().0 as usize, first.get().1);
                let (is_in_this_file, mut place) = (label >= self.first_label, self.labels[label].clone());
                if place.number == 0 {
                    place.number = number.into();
                } else {
                    place.earlier = number.into();
                }
                if is_in_this_file {
                    place.file = None;
                }
                Err(First { place, is_in_this_file })
            }
            Entry::Vacant(vacant) => {
                let (line, number) = if place.earlier == 0 { (0, place.number) } else { (place.number, place.earlier) };
                if self.labels[self.first_label..]
                    .last()
                    .is_none_or(|last| last.number != line || last.sheet != place.sheet)
                {
                    self.labels.push(Place {
                        file: self.file.clone(),
                        sheet: place.sheet.clone(),
                        number: line,
                        earlier: 0,
                    });
                }
                vacant.insert((self.labels.len() as u32 - 1, number.try_into().unwrap_or(u32::MAX)));
                Ok(())
            }
        }
    }
}

fn slot(id: &str) -> [u8; 12] {
    let hash = hash(id.as_bytes());
    std::array::from_fn(|index| hash[index])
}
