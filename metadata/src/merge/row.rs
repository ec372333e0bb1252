//! Fitting a row to the record that it will be merged into, so that their cells can be compared.

use moid_proto::v1::{Columns, Description, Element};
use moid_proto::{Moid, Refusal};

use super::cells::{self, Cells, DISCLOSURE};
use super::lowering::rule;
use crate::{Profile, path, set_elements};

/// What one row of a file says, in its record's profile and normal form.
pub struct Row {
    pub description: Description,
    pub(super) columns: Columns,
    pub(super) cells: Cells,
}

impl Row {
    /// `profile` is the record's. A row in another must be Dublin Core. `gaps` count only where the row may have been
    /// made from the record, and not the record from the row.
    pub fn fit(
        mut description: Description,
        mut columns: Columns,
        gaps: &[String],
        (profile, record): (&Profile, &Description),
    ) -> Result<Self, Refusal> {
        if description.profile != profile.name() {
            translate(&mut description, &mut columns, profile)?;
        }
        // The faults that matter are those of the merged record, which a file that is no line of a cell cannot reach.
        let mut faults = profile.check(&mut description).errors;
        faults.retain(|fault| fault.element() == "files");
        if !faults.is_empty() {
            return Err(Refusal::invalid(faults));
        }
        for relation in &mut description.relations {
            if let Ok(target) = relation.target.parse::<Moid>() {
                relation.target = target.to_string();
            }
        }
        // Without a place for disclosure, a row's overrides come from closing a column, which never opens one.
        description.overrides.retain(|exception| {
            cells::covers(&columns, &format!("{DISCLOSURE}.{}", exception.element))
                || exception.disclosure() >= rule((profile, record), &exception.element).0
        });
        take_languages(&mut description.metadata, &columns, &record.metadata);
        let counts = |gap: &&String| {
            let name = gap.split('[').next().unwrap_or_default();
            path::values(&record.metadata, name).len() > path::values(&description.metadata, name).len()
                || !columns.cells.iter().any(|key| key.strip_prefix(*gap).is_some_and(|rest| rest.starts_with('.')))
        };
        let gaps: Vec<String> = gaps.iter().filter(counts).cloned().collect();
        Ok(Self { cells: Cells::with_gaps(&description, &gaps), description, columns })
    }

    pub fn cells(&self) -> &Cells {
        &self.cells
    }
}

/// Reads the names of Dublin Core, and the headings that it does not know, as the profile's own.
fn translate(description: &mut Description, columns: &mut Columns, profile: &Profile) -> Result<(), Refusal> {
    let path = |name: &str| {
        profile.heading(name).map_or_else(|| profile.path_for(name, |_| false), |element| element.path().to_owned())
    };
    let given = std::mem::take(&mut description.metadata);
    let renamed = given.into_iter().map(|element| Element::new(path(&element.name), element.values));
    set_elements(profile, &mut description.metadata, renamed.collect())?;
    let rename = |key: &mut String| {
        let end = key.find(['.', '[', '@']).unwrap_or(key.len());
        if end > 0 {
            key.replace_range(..end, &path(&key[..end]));
        }
    };
    columns.cells.iter_mut().for_each(rename);
    description.overrides.iter_mut().for_each(|exception| rename(&mut exception.element));
    profile.name().clone_into(&mut description.profile);
    Ok(())
}

/// A column without a language stands for the record's first value, if all of those have one.
fn take_languages(row: &mut [Element], columns: &Columns, record: &[Element]) {
    for Element { name, values } in row {
        let theirs = path::values(record, name);
        let Some(first) = theirs.first().filter(|_| theirs.iter().all(|value| !value.language.is_empty())) else {
            continue;
        };
        let has_own_column = cells::covers(columns, &cells::key_of(&[], name, &first.language));
        if !has_own_column && values.iter().all(|value| value.language != first.language) {
            let untagged = values.iter_mut().filter(|value| value.language.is_empty() && !value.text.is_empty());
            untagged.for_each(|value| value.language.clone_from(&first.language));
        }
    }
}
