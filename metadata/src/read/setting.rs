//! The user's options, and the profiles that a file's records can have.

use std::sync::Arc;

use moid_proto::Notice;

use super::draft::Draft;
use super::{Notes, Options};
use crate::Profile;

/// What the reader of every format needs.
#[derive(Clone)]
pub(super) struct Setting {
    pub(super) options: Arc<Options>,
    /// Every profile, the node's own first.
    pub(super) profiles: Arc<[Arc<Profile>]>,
    /// The one that the user named.
    pub(super) chosen: Option<Arc<Profile>>,
    pub(super) notes: Notes,
    /// A table is opened even if none of its headings is known.
    pub(super) takes_any_headings: bool,
}

impl Setting {
    pub(super) fn new(options: &Options) -> Result<Self, Notice> {
        let names = Profile::built_in_texts().iter().map(|(name, _)| *name);
        let built_in = names.filter(|name| options.profiles.iter().all(|own| own.name() != *name));
        let profiles = options.profiles.iter().cloned().chain(built_in.filter_map(Profile::built_in)).collect();
        let mut setting = Self {
            options: Arc::new(options.clone()),
            profiles,
            chosen: None,
            notes: Notes::default(),
            takes_any_headings: false,
        };
        setting.chosen =
            options.profile.as_ref().map(|name| setting.profile(name)).transpose().map_err(Notice::from)?;
        Ok(setting)
    }

    /// The profile that a record names; for no name, the user's choice or else `dc`.
    pub(super) fn profile(&self, name: &str) -> Result<Arc<Profile>, String> {
        let name = match &self.chosen {
            Some(chosen) if name.is_empty() => chosen.name(),
            None if name.is_empty() => "dc",
            Some(chosen) if chosen.name() != name => {
                self.notes
                    .once("profile", || format!("the file holds {name} records, which --profile does not change"));
                name
            }
            _ => name,
        };
        self.profiles.iter().find(|profile| profile.name().eq_ignore_ascii_case(name)).cloned().ok_or_else(|| {
            let names: Vec<_> = self.profiles.iter().map(|profile| profile.name()).collect();
            format!("there is no profile {name:?}; there are {}", names.join(", "))
        })
    }

    /// Marks a record as coming from a crosswalk to Dublin Core, which an extension of `dc` can hold too.
    pub(super) fn crosswalked(&self, draft: &mut Draft) {
        let extends_dc = |profile: &&Arc<Profile>| {
            let own = |name| profile.element(name).is_some_and(|element| element.id() == name);
            ["title", "creator", "coverage", "contact"].into_iter().all(own)
        };
        draft.description.profile = self.chosen.as_ref().filter(extends_dc).map_or("dc", |dc| dc.name()).to_owned();
        self.note_no_columns();
    }

    pub(super) fn note_no_columns(&self) {
        if !self.options.map.is_empty() || self.options.id_column.is_some() {
            self.notes
                .once("no columns", || "--map and --id-column were not used, as this format has no columns".into());
        }
    }
}
