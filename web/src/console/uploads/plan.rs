//! What the uploader chose, and the form that says it. A plan and its form give each other back unchanged.

use std::collections::BTreeSet;

use moid_metadata::read::{Column, Options};
use moid_proto::v1::{BatchOptions, ImportOptions, OnConflict, ServiceImportOptions};
use moid_proto::{Kind, Prefix, Refusal, notice};

use crate::console::form::Form;

/// Columns that the page offers to map.
pub(super) const COLUMNS: usize = 200;
/// The choice of no ID column, not even a remembered one.
pub(super) const NO_ID: &str = "none";
const LEFT_OUT: usize = 1_000;

/// An empty text leaves the choice to the reader.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Plan {
    pub(super) under: Prefix,
    pub(super) profile: String,
    /// As in [`Options::id_column`].
    pub(super) id_column: Option<String>,
    encoding: String,
    sheet: String,
    pub(super) map: Vec<(String, String)>,
    header_row: Option<u64>,
    skip_rows: BTreeSet<u64>,
    replace: bool,
    allow_lower: bool,
    allow_duplicates: bool,
    allow_untitled: bool,
    on_conflict: OnConflict,
    /// The rows are data services. They name their own codes, so `under` only shows that the uploader may write.
    pub(super) services: bool,
    add_organisations: bool,
    allow_shorter: bool,
}

impl Plan {
    /// The form names `columns` by their numbers, as a heading may hold anything.
    pub(super) fn of(form: &Form, columns: &[Column]) -> Result<Self, Refusal> {
        let mut map: Vec<(String, String)> = Vec::new();
        for (number, column) in columns.iter().enumerate().take(COLUMNS) {
            let target = form.text(&format!("map.{number}"));
            if !target.is_empty() && map.iter().all(|(heading, _)| *heading != column.heading) {
                map.push((column.heading.clone(), target));
            }
        }
        let id_column = match form.get("id_column") {
            NO_ID => Some(String::new()),
            number => number.parse().ok().and_then(|number: usize| Some(columns.get(number)?.heading.clone())),
        };
        // A button in the preview overrules the field.
        let header_row = ["heads", "header_row"].into_iter().map(|name| form.get(name)).find(|text| !text.is_empty());
        let not_a_row = |text: &str| Kind::Invalid.because(notice!(UPLOAD_NOT_A_HEADING_ROW, text = start_of(text)));
        Ok(Self {
            under: form.get("under").parse()?,
            profile: form.text("profile"),
            id_column,
            encoding: form.text("encoding"),
            sheet: form.text("sheet"),
            map,
            header_row: header_row.map(|text| row_number(text).ok_or_else(|| not_a_row(text))).transpose()?,
            skip_rows: left_out(form)?,
            replace: form.has("replace"),
            allow_lower: form.has("allow_lower"),
            allow_duplicates: form.has("allow_duplicates"),
            allow_untitled: form.has("allow_untitled"),
            on_conflict: form.parsed("on_conflict")?,
            services: form.has("services"),
            add_organisations: form.has("add_organisations"),
            allow_shorter: form.has("allow_shorter"),
        })
    }

    /// The form that gives this plan. The rows of the preview, `shown`, are left out by their boxes.
    pub(super) fn to_form(&self, columns: &[Column], shown: &[u64]) -> Form {
        let number = |heading: &str| Some(columns.iter().position(|column| column.heading == heading)?.to_string());
        let id_column =
            self.id_column.as_deref().and_then(|id| if id.is_empty() { Some(NO_ID.into()) } else { number(id) });
        let (ticked, typed): (Vec<u64>, Vec<u64>) = self.skip_rows.iter().partition(|row| shown.contains(row));
        let tick = |is_ticked| if is_ticked { "yes" } else { "" };
        let mut form = Form::of(&[
            ("under", self.under.as_str()),
            ("profile", &self.profile),
            ("id_column", &id_column.unwrap_or_default()),
            ("encoding", &self.encoding),
            ("sheet", &self.sheet),
            ("header_row", &self.header_row.map(|row| row.to_string()).unwrap_or_default()),
            ("skip_rows", &ranges(&typed)),
            ("replace", tick(self.replace)),
            ("allow_lower", tick(self.allow_lower)),
            ("allow_duplicates", tick(self.allow_duplicates)),
            ("allow_untitled", tick(self.allow_untitled)),
            ("services", tick(self.services)),
            ("add_organisations", tick(self.add_organisations)),
            ("allow_shorter", tick(self.allow_shorter)),
            ("on_conflict", if self.on_conflict == OnConflict::Unspecified { "" } else { self.on_conflict.word() }),
        ]);
        let mapped = self.map.iter().filter_map(|(heading, target)| Some((number(heading)?, target)));
        form.0.extend(mapped.map(|(number, target)| (format!("map.{number}"), target.clone())));
        form.0.extend(ticked.into_iter().map(|row| (format!("skip.{row}"), tick(true).to_owned())));
        form
    }

    /// Forgets the choices for headings that have gone, as they do with another heading row or sheet.
    pub(super) fn keep_to(&mut self, columns: &[Column]) {
        let is_there = |heading: &str| columns.iter().any(|column| column.heading == heading);
        self.map.retain(|(heading, _)| is_there(heading));
        self.id_column.take_if(|heading| !heading.is_empty() && !is_there(heading));
    }

    /// The uploader's part of how the file is read, over the node's.
    pub(super) fn reading(&self, of_node: Options) -> Options {
        let given = |text: &String| Some(text.clone()).filter(|text| !text.is_empty());
        Options {
            profile: given(&self.profile),
            map: self.map.clone(),
            id_column: self.id_column.clone(),
            encoding: given(&self.encoding),
            sheet: given(&self.sheet),
            header_row: self.header_row,
            skip_rows: self.skip_rows.iter().copied().collect(),
            services: self.services,
            ..of_node
        }
    }

    pub(super) fn batch(&self, dry_run: bool, planned_at: u64) -> BatchOptions {
        BatchOptions { dry_run, allow_lower: self.allow_lower, planned_at }
    }

    pub(super) fn service_import(&self, source: &str) -> ServiceImportOptions {
        let Self { add_organisations, allow_shorter, .. } = *self;
        ServiceImportOptions { add_organisations, allow_shorter, source: source.to_owned() }
    }

    pub(super) fn import(&self, source: &str, batch: BatchOptions) -> ImportOptions {
        ImportOptions {
            under: self.under.to_string(),
            batch: Some(batch),
            replace: self.replace,
            allow_duplicates: self.allow_duplicates,
            allow_untitled: self.allow_untitled,
            // A replacement has no conflicts.
            on_conflict: if self.replace { OnConflict::Unspecified } else { self.on_conflict }.into(),
            source: source.to_owned(),
            reading: None,
        }
    }
}

/// The rows that are ticked, and those that are typed, as `20, 31-35` or `２０、31至35`.
fn left_out(form: &Form) -> Result<BTreeSet<u64>, Refusal> {
    let ticked =
        form.0.iter().filter(|(_, value)| !value.is_empty()).filter_map(|(name, _)| name.strip_prefix("skip."));
    let typed = form.get("skip_rows").split(['-', '－', '–', '—', '~', '～', '至', '到']);
    let typed = typed.map(str::trim).collect::<Vec<_>>().join("-");
    let typed = typed.split(|c: char| c.is_whitespace() || ",，、;；".contains(c)).filter(|part| !part.is_empty());
    let mut rows = BTreeSet::new();
    for text in ticked.chain(typed) {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        let range = row_number(first).zip(row_number(last)).filter(|(first, last)| first <= last);
        let (first, last) =
            range.ok_or_else(|| Kind::Invalid.because(notice!(UPLOAD_NOT_ROW_NUMBERS, text = start_of(text))))?;
        rows.extend((first..=last).take(LEFT_OUT + 1));
        if rows.len() > LEFT_OUT {
            return Err(Kind::Invalid.because(notice!(UPLOAD_TOO_MANY_LEFT_OUT, limit = LEFT_OUT)));
        }
    }
    Ok(rows)
}

/// Chinese keyboards also give full-width digits.
fn row_number(text: &str) -> Option<u64> {
    let digit = |c: char| c.to_digit(10).or_else(|| ('０'..='９').contains(&c).then(|| c as u32 - '０' as u32));
    let mut digits = text.trim_start_matches('第').trim_end_matches('行').trim().chars().map(digit);
    let number = digits.try_fold(0_u32, |number, digit| number.checked_mul(10)?.checked_add(digit?))?;
    (number > 0).then_some(number.into())
}

fn start_of(text: &str) -> String {
    text.chars().take(40).collect()
}

fn ranges(rows: &[u64]) -> String {
    let range = |run: &[u64]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    rows.chunk_by(|row, next| row + 1 == *next).map(range).collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plan(fields: &[(&str, &str)]) -> Result<Plan, Refusal> {
        Plan::of(&Form::of(&[&[("under", "1.2.156.416.CMA.D3")], fields].concat()), &[])
    }

    #[test]
    fn rows_are_read_as_people_type_them_and_come_back_in_the_form() {
        let typed = ("skip_rows", " ２０、31 至 33，第40行;3 41~42");
        let plan = plan(&[typed, ("skip.2", "yes"), ("on_conflict", "record"), ("id_column", NO_ID)]).unwrap();
        let form = plan.to_form(&[], &[1, 2, 3]);
        assert_eq!(form.get("skip_rows"), "20, 31-33, 40-42");
        assert!(form.has("skip.2") && form.has("skip.3") && Plan::of(&form, &[]).unwrap() == plan);
    }

    #[test]
    fn what_is_no_row_is_refused() {
        let code = |name, text| plan(&[(name, text)]).err().unwrap().notice.code;
        for text in ["0", "5-3", "-4", "合计", "1.5", "99999999999999999999"] {
            assert_eq!(code("skip_rows", text), "UPLOAD_NOT_ROW_NUMBERS", "{text}");
            assert_eq!(code("header_row", text), "UPLOAD_NOT_A_HEADING_ROW", "{text}");
        }
        assert_eq!(code("skip_rows", "1-4000000000"), "UPLOAD_TOO_MANY_LEFT_OUT");
    }
}
