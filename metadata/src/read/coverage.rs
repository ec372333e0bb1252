//! Which cells of a record a source has a place for. An import changes no others.

use std::sync::Arc;

use moid_proto::v1::Columns;

use super::Setting;
use crate::Profile;
use crate::heading::{Field, Target};
use crate::json::Submission;
use crate::merge::cells::{DISCLOSURE, FILES, LEVEL, PASSTHROUGH, RELATIONS, URLS, key_of};

impl Setting {
    /// For a table. In flat JSON a key may hold nested values, so there a target stands for all under it.
    pub(super) fn coverage<'a>(&self, targets: impl Iterator<Item = &'a Target>, nests: bool) -> Arc<Columns> {
        let mut states_profile =
            self.chosen.is_some() || self.used.get().is_some_and(|it| it.options.profile.is_some());
        let key = |target: &Target| match target {
            Target::Element(slot) => {
                let ((name, _), groups) = slot.steps.split_last()?;
                let is_open_ended = nests && slot.language.is_empty();
                Some(key_of(groups, name, &slot.language) + if is_open_ended { ".*" } else { "" })
            }
            Target::Field(Field::Url, _) => Some(URLS.to_owned()),
            Target::Field(Field::Passthrough, _) => Some(PASSTHROUGH.to_owned()),
            Target::Field(Field::Files, _) => Some(FILES.to_owned()),
            Target::Field(Field::Level, _) => Some(LEVEL.to_owned()),
            Target::Field(Field::Relations, _) => Some(format!("{RELATIONS}.*")),
            Target::Field(Field::Disclosure, _) => Some(format!("{DISCLOSURE}.*")),
            Target::Field(field, _) => {
                states_profile |= *field == Field::Profile;
                None
            }
        };
        let cells = targets.filter_map(key).collect();
        Arc::new(Columns { is_table: true, ..self.covering(cells, false, states_profile) })
    }

    /// For a record in our own JSON. A key that is absent changes nothing, unless the record is an export.
    pub(super) fn coverage_of(&self, submission: &Submission, profile: &Profile) -> Arc<Columns> {
        let description = &submission.description;
        let states_profile = self.chosen.is_some() || !description.profile.is_empty();
        // An earlier release's export lacks the files of its records, so only their own key speaks for them.
        let files = submission.has_files.then(|| FILES.to_owned());
        if submission.standing.iter().any(|(key, _)| key == "version") {
            // An export has the source document only when that was asked for.
            let mut cells = ["*.*", URLS, LEVEL].map(str::to_owned).to_vec();
            cells.extend([RELATIONS, DISCLOSURE].map(|part| format!("{part}.*")));
            cells.extend(files);
            return self.covering(cells, false, states_profile).into();
        }
        let elements =
            description.metadata.iter().map(|element| format!("{}.*", self.target(&element.name, profile).path()));
        let relations = description.relations.iter().map(|relation| format!("{RELATIONS}.{}", relation.kind()));
        let overrides = description.overrides.iter().map(|exception| format!("{DISCLOSURE}.{}", exception.element));
        let cells = elements.chain(relations).chain(overrides).chain(submission.has_urls.then(|| URLS.to_owned()));
        self.covering(cells.chain(files).collect(), false, states_profile).into()
    }

    /// For a document, which describes its object whole.
    pub(super) fn whole_coverage(&self) -> Arc<Columns> {
        self.covering(Vec::new(), true, self.chosen.is_some()).into()
    }

    fn covering(&self, mut cells: Vec<String>, whole: bool, states_profile: bool) -> Columns {
        cells.sort_unstable();
        cells.dedup();
        let id_column = self.options.id_column.clone().filter(|_| !whole).unwrap_or_default();
        Columns { cells, whole, id_column, states_profile, is_table: false }
    }
}
