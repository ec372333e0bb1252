//! The security marks that hold for a record: those of its file, its table and its own cells. The strictest wins.
//!
//! The level is also kept as a closed element, which is the least level of every later edit.

use moid_proto::notice;
use moid_proto::notice::{Argument, ToArgument, words};
use moid_proto::v1::{Description, Element, Level, Value};

use super::draft::Draft;
use super::{Notes, Place};
use crate::check::levels::{CLASS_NAMES, LEVELS, is_class_name};
use crate::check::marks::{self, Mark, Topic};
use crate::spelling::key;
use crate::{Definition, Profile};

/// More marks without a level than anyone would mend at once.
const UNCLEAR: usize = 8;

#[derive(Debug, Clone, Default)]
pub(super) struct Marking {
    level: Level,
    /// Marks that name no level, and what holds each.
    unclear: Vec<(Mark, Argument)>,
}

impl Marking {
    pub(super) fn of_file_name(name: Option<&str>, notes: &Notes) -> Self {
        let name = name.unwrap_or_default().rsplit(['/', '\\']).next().unwrap_or_default();
        let mut marking = Self::default();
        marking.read(name, words("the file's name", "文件名", ""), notes);
        marking
    }

    /// Takes in text that stands outside the cells.
    pub(super) fn read(&mut self, text: &str, holder: Argument, notes: &Notes) {
        if let Some(level) = self.add(marks::in_line(text), &holder) {
            notes.add(notice!(MARK_SETS_LEVEL, holder, level));
        }
    }

    /// Takes in a row that is no record.
    pub(super) fn read_row(&mut self, line: &str, place: &Place, notes: &Notes) {
        let marks = marks::in_line(line);
        if !marks.is_empty()
            && let Some(level) = self.add(marks, &place.to_argument())
        {
            notes.add(notice!(LEVEL_ABOVE_HEADINGS, place, level));
        }
    }

    /// The new level, if it has risen above public.
    fn add(&mut self, marks: Vec<Mark>, holder: &Argument) -> Option<Level> {
        let before = self.level;
        for mark in marks {
            match mark {
                Mark::Level(level) => self.raise(level),
                unclear => self.doubt(unclear, holder),
            }
        }
        (self.level > before).then_some(self.level)
    }

    fn doubt(&mut self, mark: Mark, holder: &Argument) {
        // What is left out must be settled whenever the marks that are kept are.
        let settling = |mark: &Mark| match mark {
            Mark::Unclear { settled_by, .. } => *settled_by,
            Mark::Level(level) => Some(*level),
        };
        let mut alike = self.unclear.iter().filter(|(other, _)| settling(other) == settling(&mark));
        if alike.clone().count() < UNCLEAR && alike.all(|(other, _)| *other != mark) {
            self.unclear.push((mark, holder.clone()));
        }
    }

    pub(super) fn raise(&mut self, level: Level) {
        if level > Level::Public {
            self.level = self.level.max(level);
        }
    }

    pub(super) fn join(&mut self, other: &Self) {
        self.raise(other.level);
        other.unclear.iter().for_each(|(mark, holder)| self.doubt(mark.clone(), holder));
    }

    /// A line that gives the same marks when it is read. Empty if there are none.
    pub(super) fn line(&self) -> String {
        let unclear = self.unclear.iter().filter_map(|(mark, _)| match mark {
            Mark::Unclear { text, .. } => Some(text.as_str()),
            Mark::Level(_) => None,
        });
        let marks: Vec<_> =
            name_of(self.level).into_iter().chain(unclear).map(|text| format!("密级：{text}")).collect();
        marks.join("；")
    }
}

fn name_of(level: Level) -> Option<&'static str> {
    LEVELS.iter().find(|(named, _)| *named == level).map(|(_, [_, name])| *name)
}

/// Gives a record the level of its marks, or a fault for each that names none. Its import key stays as it is: a
/// column about secrecy remains among the closed elements, and the key takes in no security class.
pub(super) fn settle(draft: &mut Draft, of_file: &Marking, profile: &Profile, notes: &Notes) {
    let mut marking = std::mem::take(&mut draft.marking);
    marking.join(of_file);
    let Draft { description, faults, standing, .. } = draft;
    if !profile.classes.is_empty() {
        spell_classes(&mut description.metadata, &|name| profile.element(name));
    }
    for Element { name, values } in &description.metadata {
        let topic = Topic::of_heading(name);
        let is_remark = name.contains(['注', '註']);
        let texts = values.iter().map(|value| &value.text);
        let texts = texts.filter(|text| topic != Topic::Remark || text.contains('密') || is_remark);
        let found: Vec<_> = texts.flat_map(|text| marks::in_value(topic, text)).collect();
        // The profile's check reads its own elements, and those named as a security class.
        if !found.is_empty() && profile.element(name).is_none() && !is_class_name(name) {
            notes.once(&format!("{name} marks"), || notice!(COLUMN_SETS_LEVEL, column = name));
            marking.add(found, &words(format!("column {name:?}"), format!("“{name}”列"), ""));
        }
    }
    // An export has the level that its record was given.
    if standing.version == 0 {
        read_own_text(&description.metadata, &|name| profile.element(name), &mut marking, notes);
    }
    if marking.level == Level::Unspecified && marking.unclear.is_empty() {
        return;
    }
    let mut classes = Description { metadata: description.metadata.clone(), ..Description::default() };
    // Only the level is wanted here. Faults are for the caller to report.
    let _ = profile.check(&mut classes);
    let level = marking.level.max(classes.level()).max(description.level());
    let fault =
        |(mark, place): &(Mark, Argument)| Some(notice!(IN_SECURITY_MARKING, place, message = mark.fault(level)?));
    faults.extend(marking.unclear.iter().filter_map(fault));
    description.set_level(level);
    if let Some(name) = name_of(marking.level).filter(|_| marking.level > classes.level()) {
        keep(&mut description.metadata, name, profile);
    }
}

/// Takes in the marks in the profile's elements of free text, such as the title `甲（机密）`.
fn read_own_text<'a>(
    elements: &[Element],
    known: &dyn Fn(&str) -> Option<&'a Definition>,
    marking: &mut Marking,
    notes: &Notes,
) {
    for Element { name, values } in elements {
        let Some(definition) = known(name).filter(|it| it.codes().is_none() && !is_class_name(it.zh())) else {
            continue;
        };
        let is_rights = definition.id() == "rights" || definition.dublin_core() == Some("rights");
        for Value { text, elements, .. } in values {
            read_own_text(elements, &|name| definition.child(name), marking, notes);
            let mut found = marks::in_prose(text);
            // The English names of levels differ between standards, whose readers set the level themselves.
            if is_rights && !text.is_ascii() && marks::may_hold_mark(text) && marks::is_only_marks(text) {
                found.extend(marks::in_line(text).into_iter().filter(|mark| matches!(mark, Mark::Level(_))));
            }
            if !found.is_empty() {
                let column = definition.zh();
                notes.once(&format!("{name} marks"), || notice!(COLUMN_SETS_LEVEL, column));
                marking.add(found, &words(format!("column {column:?}"), format!("“{column}”列"), ""));
            }
        }
    }
}

/// Keeps a mark as `密级`. Where that is the profile's own element, with its own rules, another name stands in.
fn keep(metadata: &mut Vec<Element>, level: &str, profile: &Profile) {
    let is_free = |name: &&str| profile.element(name).is_none() && !profile.classes.contains_key(&key(name));
    let Some(name) = ["密级", "文件密级"].into_iter().chain(CLASS_NAMES.split(' ')).find(is_free) else { return };
    match metadata.iter_mut().find(|element| element.name == name) {
        Some(element) => element.values.push(Value::text(level)),
        None => metadata.push(Element::new(name, vec![Value::text(level)])),
    }
}

/// Writes `秘密★10年` or `非密` in a profile's own security class as the code of that level.
fn spell_classes<'a>(elements: &mut [Element], known: &dyn Fn(&str) -> Option<&'a Definition>) {
    for element in elements {
        let Some(definition) = known(&element.name) else { continue };
        for value in &mut element.values {
            spell_classes(&mut value.elements, &|name| definition.child(name));
            if let Some(list) = definition.codes().filter(|list| list.sets_level() && list.find(&value.text).is_none())
                && let Ok(level) = marks::class_named(&value.text)
                && let Some(code) = list.codes().iter().find(|code| code.level() == Some(level))
            {
                code.code().clone_into(&mut value.text);
            }
        }
    }
}
