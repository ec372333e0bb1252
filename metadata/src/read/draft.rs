//! A record while a reader is putting it together.

use std::collections::HashMap;
use std::sync::Arc;

use moid_proto::v1::{Columns, Description, Element, Level, Source, Standing, State, Value};
use moid_proto::{Day, Notice, notice};

use super::marking::Marking;
use super::name_index::{NameIndex, SEARCHED, values_among_few};
use crate::check::marks::class_named;
use crate::heading::{Field, Slot};
use crate::json::{self, Submission, Tree};
use crate::merge::cells::group_key;
use crate::spelling::key;

#[derive(Debug, Default)]
pub(super) struct Draft {
    pub(super) moid: Option<String>,
    /// The source's own identifier for the record.
    pub(super) id: Option<String>,
    pub(super) reserve: bool,
    /// The source lists the record only to say that it is gone.
    pub(super) deleted: bool,
    pub(super) description: Description,
    /// The security marks of its table and its cells.
    pub(super) marking: Marking,
    /// It is a row of a result sheet, and had no MOID when it was first imported.
    pub(super) gained_moid: bool,
    /// None for a document.
    pub(super) columns: Option<Arc<Columns>>,
    /// See [`super::Item::gaps`].
    pub(super) gaps: Vec<String>,
    pub(super) standing: Standing,
    /// Cells that cannot be trusted. The rest of the record is still read, so that its faults are told too.
    pub(super) faults: Vec<Notice>,
    /// For the metadata, and for each long list under it by the steps to it. Whoever removes an element resets them.
    pub(super) index: NameIndex,
    pub(super) indexes_below: HashMap<Vec<(String, usize)>, NameIndex>,
}

impl Draft {
    pub(super) fn deleted() -> Self {
        Self { deleted: true, ..Self::default() }
    }

    pub(super) fn submitted(submission: Submission) -> Result<Self, Notice> {
        let Submission { moid, under, reserve, withdrawn, description, redacted, standing, .. } = submission;
        if withdrawn && (redacted || moid.is_none()) {
            return Ok(Self::deleted());
        } else if redacted {
            return Err(notice!(REDACTED_COPY));
        } else if under.is_some() {
            return Err(notice!(UNDER_IN_FILE));
        }
        let mut draft = Self { moid, reserve, deleted: withdrawn, description, ..Self::default() };
        for (key, text) in &standing {
            let set = Field::of_key(key).map_or(Ok(()), |field| draft.set(field, text));
            set.map_err(|message| notice!(AT_KEY, key, message))?;
        }
        Ok(draft)
    }

    pub(super) fn identify(&mut self, id: &str) {
        if !id.trim().is_empty() {
            self.id = Some(id.trim().to_owned());
        }
    }

    /// Adds text to an element, unless it is empty or there already.
    pub(super) fn add(&mut self, name: &str, text: &str) {
        self.add_in(name, text, "");
    }

    pub(super) fn add_in(&mut self, name: &str, text: &str, language: &str) {
        if !text.trim().is_empty() {
            self.add_value(name, Value { language: language.to_owned(), ..Value::text(text.trim()) });
        }
    }

    pub(super) fn add_value(&mut self, name: &str, value: Value) {
        let values = self.index.values_of(&mut self.description.metadata, name);
        // The bound keeps a huge list from taking quadratic time.
        if !values.iter().take(1000).any(|present| *present == value) {
            values.push(value);
        }
    }

    pub(super) fn reset_indexes(&mut self) {
        (self.index, self.indexes_below) = Default::default();
    }

    /// Adds a party to `contact`, where all but its organisation is closed.
    pub(super) fn add_contact<'a>(&mut self, parts: impl IntoIterator<Item = (&'a str, &'a str)>) {
        let mut elements = Vec::new();
        for (name, text) in parts.into_iter().filter(|(_, text)| !text.trim().is_empty()) {
            values_among_few(&mut elements, name).push(Value::text(text.trim()));
        }
        if !elements.is_empty() {
            self.add_value("contact", Value::nested(elements));
        }
    }

    /// Adds a link as a target if it can be one, and says whether it can.
    pub(super) fn add_url(&mut self, link: &str) -> bool {
        let link = link.trim();
        let usable = link.split_once("://").is_some_and(|(scheme, rest)| {
            ["http", "https", "ftp", "s3"].iter().any(|known| scheme.eq_ignore_ascii_case(known))
                && rest.starts_with(|c: char| c.is_alphanumeric() || c == '[')
                && !rest.contains(char::is_whitespace)
        });
        if usable && !self.description.urls.iter().take(1000).any(|url| url == link) {
            self.description.urls.push(link.to_owned());
        }
        usable
    }

    /// Where a source gives several security classes, the highest wins.
    pub(super) fn raise(&mut self, level: Level) {
        self.description.set_level(self.description.level().max(level));
    }

    /// Call it last, as the level so far is taken for the one that the document states.
    pub(super) fn keep_source(&mut self, media_type: &str, content: String) {
        let level = self.description.level;
        self.description.source = Some(Source { media_type: media_type.to_owned(), content, level });
    }

    /// Puts a value in its slot, or after the others if that is taken. Call [`Self::close_gaps`] at the end.
    pub(super) fn place(&mut self, slot: &Slot, mut value: Value) {
        if value.language.is_empty() {
            value.language.clone_from(&slot.language);
        }
        let mut elements = &mut self.description.metadata;
        for (depth, (name, position)) in (1..).zip(&slot.steps) {
            let values = if elements.len() <= SEARCHED {
                values_among_few(elements, name)
            } else if depth == 1 {
                self.index.values_of(elements, name)
            } else {
                self.indexes_below.entry(slot.steps[..depth - 1].to_vec()).or_default().values_of(elements, name)
            };
            let last = depth == slot.steps.len();
            let taken = |present: &Value| !present.text.is_empty() || last && !present.elements.is_empty();
            let position = if values.get(*position).is_some_and(taken) { values.len() } else { *position };
            if values.len() <= position {
                values.reserve_exact(usize::from(values.is_empty()));
                values.resize_with(position + 1, Value::default);
            }
            if last {
                return values[position] = value;
            }
            elements = &mut values[position].elements;
        }
    }

    pub(super) fn close_gaps(&mut self) {
        fn close(elements: &mut Vec<Element>) {
            elements.retain_mut(|element| {
                element.values.retain_mut(|value| {
                    close(&mut value.elements);
                    !value.text.is_empty() || !value.elements.is_empty()
                });
                !element.values.is_empty()
            });
        }
        for Element { name, values } in &self.description.metadata {
            let last = values.iter().rposition(|value| !value.elements.is_empty()).unwrap_or(0);
            let empty = (0..last).filter(|position| values[*position] == Value::default());
            self.gaps.extend(empty.map(|position| group_key(name, position)));
        }
        close(&mut self.description.metadata);
        self.reset_indexes();
    }

    /// Like [`Self::set`], for a column. A security class is a mark, which holds for later edits too. The `level` of
    /// an export only says how the record stood.
    pub(super) fn set_column(&mut self, field: Field, heading: &str, text: &str) -> Result<(), Notice> {
        self.set(field, text)?;
        if field == Field::Level
            && !["level", "moid:level", crate::heading::LEVEL_IN_CHINESE].contains(&key(heading).as_str())
        {
            self.marking.raise(class_named(text)?);
        }
        Ok(())
    }

    pub(super) fn set(&mut self, field: Field, text: &str) -> Result<(), Notice> {
        let from_json = |key: &str| {
            let tree = Tree::parse(text)?;
            json::from_tree(Tree::Object(vec![(key.to_owned(), tree)])).map(|submission| submission.description)
        };
        match field {
            Field::Moid if self.moid.as_ref().is_some_and(|moid| moid != text) => {
                return Err(notice!(TWO_MOIDS));
            }
            Field::Moid => self.moid = Some(text.to_owned()),
            Field::Url => self.description.urls.push(text.to_owned()),
            Field::Level => self.raise(class_named(text).map_err(|message| notice!(OR_MAP_COLUMN, message))?),
            Field::Profile => self.description.profile = text.to_ascii_lowercase(),
            Field::State => {
                let state = text.parse::<State>()?;
                (self.reserve, self.deleted) = (state == State::Reserved, state == State::Withdrawn);
            }
            // What is left of such a tombstone must not be stored as if it were whole.
            Field::Redacted if self.deleted => self.moid = None,
            Field::Redacted => return Err(notice!(REDACTED_COPY)),
            Field::Disclosure => self.description.overrides.extend(from_json("disclosure")?.overrides),
            Field::Passthrough => self.description.passthrough = Some(json::yes_or_no(text)?),
            Field::Files => self.description.files.extend(from_json("files")?.files),
            Field::Relations => self.description.relations.extend(from_json("relations")?.relations),
            Field::Metadata => self.description.metadata.extend(from_json("metadata")?.metadata),
            // These two only help to find the version that was exported, and a row is merged safely without them.
            Field::Version => self.standing.version = text.parse().unwrap_or(0),
            Field::Updated => self.standing.updated_ms = moment(text).unwrap_or(0),
            Field::Created => self.standing.created_ms = moment(text)?,
            Field::Owner => text.clone_into(&mut self.standing.owner),
            Field::Reason => text.clone_into(&mut self.standing.reason),
            Field::Unpublished => self.standing.unpublished = !text.eq_ignore_ascii_case("false"),
            Field::Successor => text.clone_into(&mut self.standing.successor),
            Field::Service => {}
        }
        Ok(())
    }
}

/// A time as exports write it, or one in Beijing time. A day stands for its start.
fn moment(text: &str) -> Result<i64, Notice> {
    let spellings = [text.to_owned(), format!("{text}+08:00")].into_iter();
    let day = text.parse::<Day>().ok().map(|day| format!("{day}T00:00:00+08:00"));
    let moment = spellings.chain(day).find_map(|spelling| spelling.parse::<jiff::Timestamp>().ok());
    moment.map(jiff::Timestamp::as_millisecond).ok_or_else(|| notice!(NOT_A_DAY, text))
}
