//! The user's options, and what follows from them for tables and flat JSON alike: which profile a file's
//! headings belong to, and what each means.

use std::collections::HashSet;
use std::sync::mpsc::Sender;
use std::sync::{Arc, OnceLock};

use moid_proto::notice::{Argument, list};
use moid_proto::{Notice, notice};

use super::defaults::Used;
use super::draft::Draft;
use super::guesses::Guesses;
use super::table::annotate::Original;
use super::{CLOSED, Column, Notes, Options, Remembered, services};
use crate::heading::{Field, Target, bare};
use crate::phrase::{first_of, quoted};
use crate::spelling::{key, trimmed};
use crate::{Obligation, Profile};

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
    pub(super) first_rows: Arc<OnceLock<Vec<ShownRow>>>,
    /// A table is handed over here for its result sheet, in place of being read.
    pub(super) wants_original: Option<Sender<Original>>,
    /// The user asked for no ID column.
    pub(super) wants_no_id: bool,
    /// The ID column is a template's, so a row without an ID is matched by its content.
    pub(super) id_may_be_empty: bool,
    /// The profile that a workbook says it is the template of.
    pub(super) stated: Option<String>,
    /// The headings of each profile's template.
    pub(super) templates: Arc<OnceLock<Vec<Vec<String>>>>,
    pub(super) used: Arc<OnceLock<Used>>,
    /// What the headings of one table mean, where the profile does not say or is wrong about it.
    pub(super) guessed: Arc<Guesses>,
}

/// How well some headings fit a profile.
struct Fit {
    /// Greater is better.
    rank: (bool, usize, bool),
    /// How many different fields and elements they name.
    count: usize,
    /// They give it a title, and enough else.
    is_sure: bool,
}

/// A row's number and its cells.
type ShownRow = (u64, Vec<String>);

impl Setting {
    pub(super) fn new(options: &Options) -> Result<Self, Notice> {
        let of_services = options.services.then(|| {
            let columns = services::service_columns();
            let (profile, remembered) = (Some(columns.name().to_owned()), Remembered::default());
            Options { profile, profiles: vec![columns], remembered, id_column: None, ..options.clone() }
        });
        let options = of_services.as_ref().unwrap_or(options);
        let names = Profile::built_in_texts().iter().map(|(name, _)| *name);
        let built_in = names.filter(|name| options.profiles.iter().all(|own| own.name() != *name));
        let profiles = options.profiles.iter().cloned().chain(built_in.filter_map(Profile::built_in)).collect();
        let id_column = options.id_column.clone().filter(|column| !column.is_empty());
        let mut setting = Self {
            options: Arc::new(Options { id_column, ..options.clone() }),
            profiles,
            chosen: None,
            notes: Notes::default(),
            takes_any_headings: false,
            first_rows: Arc::default(),
            wants_original: None,
            wants_no_id: options.id_column.as_deref() == Some(""),
            id_may_be_empty: false,
            stated: None,
            templates: Arc::default(),
            used: Arc::default(),
            guessed: Arc::default(),
        };
        setting.chosen = options.profile.as_ref().map(|name| setting.profile(name)).transpose()?;
        Ok(setting)
    }

    /// The profile that a record names; for no name, the user's choice or else `dc`.
    pub(super) fn profile(&self, name: &str) -> Result<Arc<Profile>, Notice> {
        let name = match &self.chosen {
            Some(chosen) if name.is_empty() => chosen.name(),
            None if name.is_empty() => "dc",
            Some(chosen) if chosen.name() != name => {
                self.notes.once("profile", || notice!(PROFILE_STATED_IN_FILE, profile = name));
                name
            }
            _ => name,
        };
        self.profiles.iter().find(|profile| profile.name().eq_ignore_ascii_case(name)).cloned().ok_or_else(|| {
            notice!(
                NO_SUCH_PROFILE,
                profile = name,
                profiles = list(self.profiles.iter().map(|profile| profile.name()))
            )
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
            self.notes.once("no columns", || notice!(FORMAT_HAS_NO_COLUMNS));
        }
    }

    pub(super) fn has_id_column(&self) -> bool {
        self.options.id_column.is_some()
            || self.used.get().is_some_and(|used| used.options.id_column.as_ref().is_some_and(|it| !it.is_empty()))
    }

    /// What the user mapped a heading to, unless it is to be read as it stands.
    pub(super) fn mapped(&self, heading: &str) -> Option<&str> {
        self.mapping(heading).filter(|target| *target != CLOSED)
    }

    pub(super) fn mapping(&self, heading: &str) -> Option<&str> {
        let map = &self.options.map;
        position(map.iter().map(|(column, _)| column.as_str()), heading).map(|index| map[index].1.as_str())
    }

    pub(super) fn target(&self, heading: &str, profile: &Profile) -> Target {
        let known = self.remembered_target(heading, profile).or_else(|| self.guessed.get(heading).cloned());
        let target = known.unwrap_or_else(|| Target::of(self.mapped(heading).unwrap_or(heading), profile));
        if self.options.services { services::target(target, self.mapping(heading)) } else { target }
    }

    /// Whether a text means something as a heading, in any profile that could be chosen.
    pub(super) fn knows(&self, heading: &str) -> bool {
        let profiles = self.chosen.as_ref().map_or(&self.profiles[..], std::slice::from_ref);
        let knows = |profile: &Arc<Profile>| {
            self.target(heading, profile).is_known() || !self.guesses(&[heading], profile).is_empty()
        };
        (1..300).contains(&heading.len()) && profiles.iter().any(knows)
    }

    /// The profile that these headings fit best, and how many things they then name.
    ///
    /// Common words such as "title" belong to several profiles, so they count half for a profile that lacks over a
    /// third of its mandatory elements, and `dc` wins a tie. Where `dc` finds a title, one more heading is not
    /// enough to beat it: a stray "code" or "version" must not change the profile, and with it what is closed.
    pub(super) fn fit(&self, headings: &[&str]) -> (Arc<Profile>, usize) {
        let given = self.given_profile(headings);
        let candidates = given.as_ref().map_or(&self.profiles[..], std::slice::from_ref);
        let best = |guess: bool| {
            let fits = candidates.iter().rev().map(|profile| (self.fit_of(headings, profile, guess), profile));
            fits.max_by_key(|(fit, _)| fit.rank).expect("dc is always there")
        };
        // Guesses never take a table from a profile that it fits without them.
        let (fit, profile) = match best(false) {
            (fit, profile) if fit.is_sure => (self.fit_of(headings, profile, true), profile),
            _ => best(true),
        };
        (profile.clone(), fit.count)
    }

    fn fit_of(&self, headings: &[&str], profile: &Profile, guess: bool) -> Fit {
        let guesses = if guess { self.guesses(headings, profile) } else { Guesses::new() };
        let short = headings.iter().filter(|heading| !heading.is_empty() && heading.len() < 300).take(2000);
        let targets = short.map(|it| guesses.get(*it).cloned().unwrap_or_else(|| self.target(it, profile)));
        let paths: HashSet<_> = targets.filter(Target::is_known).map(|target| target.path()).collect();
        let tops: HashSet<_> = paths.iter().filter_map(|path| path.split('.').next()).collect();
        let mandatory = || profile.elements().iter().filter(|e| e.obligation() == Obligation::Mandatory);
        let found = mandatory().filter(|element| tops.contains(element.id())).count();
        let is_dc = profile.name() == "dc";
        let is_complete = is_dc || found * 3 >= mandatory().count() * 2;
        let has_title = paths.contains(profile.title_element());
        // One heading is chance, unless it is all that the profile asks for.
        let elements = paths.iter().filter(|path| profile.element(path).is_some()).count();
        let is_candidate = is_dc || elements > 1 || is_complete && (has_title || found > 0);
        let points = (paths.len() + usize::from(is_dc && has_title)) * if is_complete { 2 } else { 1 };
        Fit {
            rank: (is_candidate, points, is_dc),
            count: paths.len(),
            is_sure: has_title && (is_complete || paths.contains(Field::Moid.heading())),
        }
    }

    /// Refuses a mapping or an ID column that names none of these headings.
    pub(super) fn check_named(&self, headings: &[&str]) -> Result<(), Notice> {
        let Self { options, .. } = self;
        for (index, (column, target)) in options.map.iter().enumerate() {
            if trimmed(target).is_empty() || options.map[..index].iter().any(|(earlier, _)| earlier == column) {
                return Err(notice!(MAPPING_NOT_ONE_ELEMENT, column));
            }
        }
        let is_missing = |column: &&String| position(headings.iter().copied(), column).is_none();
        if let Some(column) = options.map.iter().map(|(column, _)| column).find(is_missing) {
            return Err(notice!(MAPPED_COLUMN_MISSING, column, columns = listed(headings)));
        }
        if let Some(column) = options.id_column.as_ref().filter(is_missing) {
            return Err(notice!(ID_COLUMN_MISSING, column, columns = listed(headings)));
        }
        Ok(())
    }

    pub(super) fn columns(&self, headings: &[&str], profile: &Profile) -> Vec<Column> {
        let column = |heading: &&str| {
            let target = self.target(heading, profile);
            Column {
                heading: (*heading).to_owned(),
                target: target.path(),
                known: target.is_known(),
                samples: Vec::new(),
            }
        };
        headings.iter().filter(|heading| !heading.is_empty()).map(column).collect()
    }

    /// Tells of a profile that was recognised, and of the columns that it does not know.
    pub(super) fn note_columns(&self, columns: &[Column], profile: &Profile) {
        if self.options.services {
            return services::note_columns(columns, &self.notes);
        } else if self.chosen.is_none() && profile.name() != "dc" {
            let note = || notice!(PROFILE_RECOGNISED, profile);
            self.notes.once("recognised", note);
        }
        let unknown = columns.iter().filter(|column| !column.known).map(|column| match self.mapped(&column.heading) {
            Some(target) => format!("{}={target}", column.heading),
            None => column.heading.clone(),
        });
        let unknown = listed(&unknown.collect::<Vec<_>>());
        if !unknown.value.is_empty() {
            self.notes.once(&unknown.value, || notice!(COLUMNS_KEPT_CLOSED, profile, columns = unknown));
        }
    }
}

/// Where a name stands among others: as written if it does, or else in any case and spacing, and with or without the
/// mark of a required column.
pub(super) fn position<'a>(mut names: impl Iterator<Item = &'a str> + Clone, name: &str) -> Option<usize> {
    let exact = names.clone().position(|other| other == name);
    let loose = exact.or_else(|| names.clone().position(|other| key(other) == key(name)));
    loose.or_else(|| names.position(|other| bare(&key(other)) == bare(&key(name))))
}

pub(super) fn listed(names: &[impl AsRef<str>]) -> Argument {
    const SHOWN: usize = 60;
    first_of(SHOWN, names.iter().map(AsRef::as_ref).filter(|name| !name.is_empty()).map(quoted))
}
