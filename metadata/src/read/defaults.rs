//! What stands in for the options that the user did not give: those of earlier imports, and a template's own.

use std::collections::HashSet;
use std::sync::Arc;

use moid_proto::notice::words;
use moid_proto::{Notice, notice};

use super::setting::{Setting, listed, position};
use super::{CLOSED, Options, Remembered};
use crate::heading::{Field, Target, bare};
use crate::merge::is_serial;
use crate::phrase::first_of;
use crate::spelling::key;
use crate::{Profile, template};

/// What a file was really read with.
#[derive(Debug, Default)]
pub(super) struct Used {
    pub(super) options: Remembered,
    pub(super) closed: Vec<String>,
}

impl Setting {
    /// The profile that holds without a contest of headings, if one does.
    pub(super) fn given_profile(&self, headings: &[&str]) -> Option<Arc<Profile>> {
        self.chosen.clone().or_else(|| self.remembered_profile(headings)).or_else(|| self.template(headings))
    }

    /// It yields to another profile's template, unless it was chosen for just these headings.
    fn remembered_profile(&self, headings: &[&str]) -> Option<Arc<Profile>> {
        let name = self.options.remembered.profile.as_ref().filter(|_| self.has_remembered_headings(headings))?;
        let profile = self.profiles.iter().find(|profile| profile.name() == name)?;
        let is_same = self.options.remembered.headings.iter().eq(headings.iter().filter(|it| !it.is_empty()));
        (is_same || self.template(headings).is_none_or(|other| other.name() == name)).then(|| profile.clone())
    }

    /// Whether three in four headings are shared. A MOID column does not count, as a result sheet gains one.
    fn has_remembered_headings(&self, headings: &[&str]) -> bool {
        let counts = |key: &String| !key.is_empty() && !key.starts_with("moid");
        let earlier: HashSet<_> = self.options.remembered.headings.iter().map(|it| key(it)).filter(counts).collect();
        let present: HashSet<_> = headings.iter().map(|it| key(it)).filter(counts).collect();
        !earlier.is_empty() && earlier.intersection(&present).count() * 4 >= earlier.len().max(present.len()) * 3
    }

    /// The profile whose template this is: the one that the workbook names, unless another table was pasted into
    /// it; or else one of whose headings four in five are there, as in a template that was saved as CSV.
    fn template(&self, headings: &[&str]) -> Option<Arc<Profile>> {
        // Only templates and exports have a mark for a required column, or a path.
        let is_marked = headings.iter().any(|heading| !heading.is_ascii() && heading.contains(['*', '.']));
        if !is_marked && self.stated.is_none() || headings.contains(&Field::Profile.heading()) {
            return None;
        }
        let present: HashSet<_> = headings.iter().copied().filter(|heading| !heading.is_empty()).collect();
        let all = self.templates.get_or_init(|| {
            let headings = |profile| template::columns(profile).into_iter().map(|(heading, _)| heading).collect();
            self.profiles.iter().map(|profile| headings(profile)).collect()
        });
        let fitting = self.profiles.iter().zip(all).filter_map(|(profile, own)| {
            let shared = own.iter().filter(|heading| present.contains(heading.as_str())).count();
            let is_stated = self.stated.as_deref() == Some(profile.name()) && shared * 2 > present.len();
            let rank = (is_stated, shared, std::cmp::Reverse(own.len()), profile.name() == "dc");
            (is_stated || shared * 5 >= own.len() * 4).then_some((rank, profile))
        });
        fitting.max_by_key(|(rank, _)| *rank).map(|(_, profile)| profile.clone())
    }

    /// What an earlier import mapped a heading to, if this profile knows that.
    pub(super) fn remembered_target(&self, heading: &str, profile: &Profile) -> Option<Target> {
        let target = self.remembered_mapping(heading).filter(|target| *target != CLOSED)?;
        Some(Target::of(target, profile)).filter(Target::is_known)
    }

    fn remembered_mapping(&self, heading: &str) -> Option<&str> {
        let Options { map, remembered, .. } = &*self.options;
        let find = |map: &[(String, String)]| position(map.iter().map(|(column, _)| column.as_str()), heading);
        let index = find(&remembered.map).filter(|_| !heading.is_empty() && find(map).is_none())?;
        Some(&remembered.map[index].1)
    }

    /// The setting for the rows under these headings, with the defaults that apply as its options. Each is told of.
    pub(super) fn settled(&self, headings: &[&str], profile: &Arc<Profile>) -> Result<Self, Notice> {
        let mut settled = self.without_memory();
        Arc::make_mut(&mut settled.options).map.extend(self.inherited_map(headings, profile));

        let is_remembered = self.chosen.is_none() && self.remembered_profile(headings).is_some();
        if is_remembered {
            self.notes.once("recognised", || notice!(PROFILE_REMEMBERED, profile = **profile));
        }
        if self.options.id_column.is_none() && !self.wants_no_id {
            let own = self.template(headings).and(template::identifier(profile));
            let own = own.and_then(|path| headings.iter().find(|it| settled.target(it, profile).path() == path));
            let earlier = self.options.remembered.id_column.as_ref().filter(|column| !column.is_empty());
            let earlier = earlier.and_then(|column| Some(&headings[position(headings.iter().copied(), column)?]));
            if let Some(column) = earlier.or(own) {
                settled.id_may_be_empty = Some(column) == own;
                Arc::make_mut(&mut settled.options).id_column = Some((*column).to_owned());
                self.notes.once("id column", || match settled.id_may_be_empty {
                    true => notice!(ID_COLUMN_OF_TEMPLATE, profile = **profile, column = bare(column)),
                    false => notice!(ID_COLUMN_REMEMBERED, column = bare(column)),
                });
            }
        }
        if let Some(column) = settled.options.id_column.as_deref().filter(|column| is_serial(column)) {
            self.notes.once("serial id", || notice!(ID_COLUMN_IS_SERIAL, column = bare(column)));
        }
        let options = Remembered {
            map: settled.options.map.clone(),
            id_column: settled.options.id_column.clone().or_else(|| self.wants_no_id.then(String::new)),
            profile: (is_remembered || self.chosen.is_some()).then(|| profile.name().to_owned()),
            headings: headings.iter().filter(|it| !it.is_empty()).map(|it| (*it).to_owned()).collect(),
        };
        let closed = settled.closed(headings, profile)?;
        // The sheets that are read together have the same headings.
        self.used.get_or_init(|| Used { options, closed });
        Ok(settled)
    }

    /// For records that name their own elements and profile.
    pub(super) fn without_memory(&self) -> Self {
        let options = Options { remembered: Remembered::default(), ..Options::clone(&self.options) };
        Self { options: Arc::new(options), ..self.clone() }
    }

    /// The remembered mappings that apply.
    fn inherited_map(&self, headings: &[&str], profile: &Profile) -> Vec<(String, String)> {
        let (mut map, mut met) = (Vec::new(), HashSet::new());
        for heading in headings.iter().filter(|heading| met.insert(**heading)) {
            let Some(target) = self.remembered_mapping(heading) else { continue };
            // A column that was mapped to no profile's element was thereby closed, and must not open by itself.
            let was_set_aside = || {
                self.has_remembered_headings(headings)
                    && self.profiles.iter().all(|profile| !Target::of(target, profile).is_known())
            };
            let applies = match target {
                CLOSED => matches!(Target::of(heading, profile), Target::Element(_)),
                _ => Target::of(target, profile).is_known() || was_set_aside(),
            };
            map.extend(applies.then(|| ((*heading).to_owned(), target.to_owned())));
        }
        let (closed, mapped): (Vec<_>, Vec<_>) = map.iter().partition(|(_, target)| target == CLOSED);
        if !mapped.is_empty() {
            let pair = |(column, target): &&(String, String)| {
                let zh = match target.as_str() {
                    "url" => "访问地址",
                    "level" => "级别",
                    path => profile.element(path).map_or(path, |element| element.zh()),
                };
                words(format!("{column}={target}"), format!("“{column}”读作“{zh}”"), format!("\"{column}={target}\""))
            };
            self.notes.once("remembered map", || {
                notice!(MAPPING_REMEMBERED, columns = first_of(60, mapped.iter().map(pair)))
            });
        }
        if !closed.is_empty() {
            let columns: Vec<_> = closed.iter().map(|(column, _)| column).collect();
            self.notes.once("remembered closing", || notice!(CLOSING_REMEMBERED, columns = listed(&columns)));
        }
        map
    }

    /// The paths of the elements whose columns are mapped to [`CLOSED`]. Unknown ones are closed anyway.
    fn closed(&self, headings: &[&str], profile: &Profile) -> Result<Vec<String>, Notice> {
        let mut paths = Vec::new();
        for heading in headings.iter().filter(|heading| self.mapping(heading) == Some(CLOSED)) {
            match self.target(heading, profile) {
                Target::Field(..) => return Err(notice!(UPLOAD_COLUMN_NOT_CLOSABLE, heading)),
                target if target.is_known() && !paths.contains(&target.path()) => paths.push(target.path()),
                Target::Element(_) => {}
            }
        }
        Ok(paths)
    }
}
