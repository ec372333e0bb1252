//! For tests: short ways to make a profile, and to try metadata written as JSON against it.

use std::sync::Arc;

use moid_proto::Notice;
use moid_proto::v1::{Description, Disclosure, Element};
use serde_json::{Value as Json, json};

use crate::{Fault, Findings, Profile};

pub(crate) fn built_in(name: &str) -> Arc<Profile> {
    Profile::built_in(name).unwrap()
}

/// A profile of elements written as `id: keys`, whose names and definitions are made up. `rest` is further TOML.
pub(crate) fn toy(rows: &[&str], rest: &str) -> Result<Profile, Notice> {
    let row = |row: &&str| {
        let (id, keys) = row.split_once(':').unwrap_or((row, ""));
        let name = id.rsplit('.').next().unwrap();
        format!("{{ id = '{id}', zh = '{name}名', en = '{name} name', definition = 'A toy', {keys} }},\n")
    };
    Profile::parse(&format!(
        "format = 1\nname = 'toy'\nelements = [{}]\n{rest}",
        rows.iter().map(row).collect::<String>()
    ))
}

/// A record in JSON, not checked.
pub(crate) fn described(record: Json) -> Description {
    crate::json::submission(record.to_string().as_bytes()).unwrap().description
}

pub(crate) fn elements(metadata: Json) -> Vec<Element> {
    described(json!({"metadata": metadata})).metadata
}

/// A description after its check, and what the check found.
pub(crate) struct Trial {
    pub(crate) description: Description,
    pub(crate) findings: Findings,
}

impl Trial {
    pub(crate) fn of(profile: &Profile, metadata: Json) -> Self {
        Self::whole(profile, described(json!({"metadata": metadata})))
    }

    /// Also asserts that a second check changes nothing.
    pub(crate) fn whole(profile: &Profile, mut description: Description) -> Self {
        let findings = profile.check(&mut description);
        if findings.errors.is_empty() {
            let mut again = description.clone();
            assert_eq!((profile.check(&mut again).errors, &again), (Vec::new(), &description));
        }
        Self { description, findings }
    }

    /// The metadata, which must be valid.
    #[track_caller]
    pub(crate) fn json(&self) -> Json {
        assert_eq!(self.findings.errors, []);
        crate::json::elements(&self.description.metadata)
    }

    /// The elements with errors.
    pub(crate) fn faulty(&self) -> Vec<&str> {
        self.findings.errors.iter().map(Fault::element).collect()
    }

    /// The only error, as people read it.
    #[track_caller]
    pub(crate) fn error(&self) -> String {
        let [only] = &self.findings.errors[..] else { panic!("{:#?}", self.findings) };
        only.to_string()
    }

    pub(crate) fn seen_by(&self, profile: &Profile, clearance: Disclosure) -> Json {
        let Description { metadata, overrides, .. } = &self.description;
        crate::json::elements(&crate::redact(metadata, &[(profile, overrides)], clearance).elements)
    }
}

/// An object with some members replaced. A null clears an element.
pub(crate) fn with(mut base: Json, changes: Json) -> Json {
    let Json::Object(changes) = changes else { panic!("{changes}") };
    base.as_object_mut().unwrap().extend(changes);
    base
}
