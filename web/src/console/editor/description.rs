//! A whole description as the fields of a form, and back. A part for which a form has no field stays as it is.

use moid_metadata::{Fault, digests, merge_overrides};
use moid_proto::v1::{Description, Disclosure, Level, Override, Record, Relation, RelationKind};
use moid_proto::{Moid, Refusal, notice};

use super::tree;
use crate::console::form::{Form, wrong_field};

/// All that the editor can change of a record.
pub(super) fn of_record(record: &Record) -> Description {
    let Record { profile, level, urls, metadata, overrides, relations, files, .. } = record.clone();
    let passthrough = Some(record.passthrough());
    Description { profile, level, urls, metadata, overrides, relations, files, passthrough, source: None }
}

pub(super) fn fields(description: &Description) -> Form {
    let files: Vec<_> = description.files.iter().map(digests::line).collect();
    let mut form = Form::of(&[
        ("urls", &description.urls.join("\n")),
        ("level", description.level().word()),
        ("files", &files.join("\n")),
        ("passthrough", &description.passthrough().to_string()),
    ]);
    for kind in RelationKind::OF_RECORDS {
        form.set(&relation_field(kind), &targets(description, kind).join("\n"));
    }
    form.0.extend(element_fields(description));
    form
}

/// The fields of the metadata and of its overrides.
pub(super) fn element_fields(description: &Description) -> Vec<(String, String)> {
    let of_override = |it: &Override| (format!("disclosure.{}", it.element), it.disclosure().word().to_owned());
    tree::fields(&description.metadata).into_iter().chain(description.overrides.iter().map(of_override)).collect()
}

/// `description` with what the form says, and the faults of lines that could not be read. The `locked` elements stay.
pub(super) fn read(
    form: &Form,
    mut description: Description,
    locked: &[String],
) -> Result<(Description, Vec<Fault>), Refusal> {
    let (has_field, mut faults) = (|name: &str| form.0.iter().any(|(field, _)| field == name), Vec::new());
    if form.has("level") {
        description.set_level(form.parsed::<Level>("level")?);
    }
    if form.has("passthrough") {
        let is_on = form.parsed::<bool>("passthrough")?;
        description.passthrough = (is_on || description.passthrough.is_some()).then_some(is_on);
    }
    if has_field("urls") {
        description.urls = form.lines("urls");
    }
    if has_field("files") {
        description.files.clear();
        for (line, position) in form.lines("files").iter().zip(1_usize..) {
            match digests::from_line(line) {
                Ok(file) => description.files.push(file),
                Err(message) => faults.push(Fault::new("files", notice!(AT_RECORD_FILE, position, message))),
            }
        }
    }
    for kind in RelationKind::OF_RECORDS.into_iter().filter(|kind| has_field(&relation_field(*kind))) {
        let canonical = |line: String| line.parse::<Moid>().map_or(line, |moid| moid.to_string());
        let targets = form.lines(&relation_field(kind)).into_iter().map(canonical);
        description.relations.retain(|relation| relation.kind() != kind);
        description.relations.extend(targets.map(|target| Relation::new(kind, target)));
    }
    let of_field = |(path, word): (&str, &str)| {
        let disclosure = if word.is_empty() { Ok(Disclosure::Unspecified) } else { word.parse() };
        let disclosure = disclosure.map_err(|_| wrong_field("disclosure"))?;
        Ok(Override { element: path.to_owned(), disclosure: disclosure.into() })
    };
    merge_overrides(&mut description.overrides, override_fields(form).map(of_field).collect::<Result<_, Refusal>>()?);

    let mut sent = tree::of(form)?;
    sent.retain(|element| !locked.contains(&element.name));
    description.metadata.retain(|stored| sent.iter().all(|element| element.name != stored.name));
    description.metadata.extend(tree::pruned(sent));
    Ok((description, faults))
}

/// Each element's path, and the word of its disclosure.
pub(super) fn override_fields(form: &Form) -> impl Iterator<Item = (&str, &str)> {
    form.0.iter().filter_map(|(name, value)| Some((name.strip_prefix("disclosure.")?, value.as_str())))
}

/// A fault in the relations of this kind has the same name.
pub(super) fn relation_field(kind: RelationKind) -> String {
    format!("relations.{kind}")
}

pub(super) fn targets(description: &Description, kind: RelationKind) -> Vec<&str> {
    description.relations.iter().filter(|it| it.kind() == kind).map(|it| it.target.as_str()).collect()
}
