//! A record while a reader is putting it together.

use std::collections::HashMap;

use moid_proto::v1::{Description, Level, Source, Value};

use super::places::{Places, values_among_few};
use crate::json::Submission;

#[derive(Debug, Default)]
pub(super) struct Draft {
    pub(super) moid: Option<String>,
    /// The source's own identifier for the record.
    pub(super) id: Option<String>,
    pub(super) reserve: bool,
    /// The source lists the record only to say that it is gone.
    pub(super) deleted: bool,
    pub(super) description: Description,
    /// Cells that cannot be trusted. The rest of the record is still read, so that its faults are told too.
    pub(super) faults: Vec<String>,
    /// For the metadata, and for each long list under it by the steps to it. Whoever removes an element resets them.
    pub(super) places: Places,
    pub(super) places_below: HashMap<Vec<(String, usize)>, Places>,
}

pub(super) const REDACTED: &str =
    "this is a redacted copy, and importing it would lose what was withheld; export it again as its owner";

impl Draft {
    pub(super) fn deleted() -> Self {
        Self { deleted: true, ..Self::default() }
    }

    pub(super) fn submitted(submission: Submission) -> Result<Self, String> {
        let Submission { moid, under, reserve, withdrawn, description, redacted, .. } = submission;
        if withdrawn {
            Ok(Self::deleted())
        } else if redacted {
            Err(REDACTED.to_owned())
        } else if under.is_some() {
            Err("a record in a file cannot have \"under\"; give the prefix with --under".to_owned())
        } else {
            Ok(Self { moid, reserve, description, ..Self::default() })
        }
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
        let values = self.places.values_of(&mut self.description.metadata, name);
        // The bound keeps a huge list from taking quadratic time.
        if !values.iter().take(1000).any(|present| *present == value) {
            values.push(value);
        }
    }

    pub(super) fn reset_places(&mut self) {
        (self.places, self.places_below) = Default::default();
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
}
