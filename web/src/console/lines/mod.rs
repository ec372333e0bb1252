//! What became of the rows or records of a batch, or would: its totals, its faults in groups, and its lines with their
//! old and new values. Lines keep notices, so that each reader gets their own language.

mod tally;

use askama::Template;
use moid_metadata::read::Place;
use moid_proto::Notice;
use moid_proto::notice::{self, Argument, ToArgument};
use moid_proto::v1::{BatchLine, Outcome, ValueChange};

pub(super) use self::tally::Tally;
use self::tally::{Group, Groups};
use crate::html::{Comparer, Marked, Visit};

/// A table of lines.
#[derive(Template)]
#[template(path = "console/lines.html")]
pub(super) struct Lines<'a> {
    pub(super) visit: &'a Visit,
    pub(super) lines: &'a [BatchLine],
    pub(super) is_dry_run: bool,
}

#[derive(Template)]
#[template(path = "console/lines_totals.html")]
pub(super) struct Totals<'a> {
    visit: &'a Visit,
    tally: &'a Tally,
}

/// The cards of faults, conflicts, warnings, and the first lines of each outcome.
#[derive(Template)]
#[template(path = "console/lines_details.html")]
pub(super) struct Details<'a> {
    visit: &'a Visit,
    tally: &'a Tally,
    pages: Option<String>,
}

#[derive(Template)]
#[template(path = "console/lines_groups.html")]
struct GroupList<'a> {
    visit: &'a Visit,
    groups: &'a Groups,
}

impl Tally {
    /// Write it in a template as `{{ tally.totals(staff)|safe }}`.
    pub(super) fn totals<'a>(&'a self, visit: &'a Visit) -> Totals<'a> {
        Totals { visit, tally: self }
    }

    pub(super) fn details<'a>(&'a self, visit: &'a Visit) -> Details<'a> {
        Details { visit, tally: self, pages: None }
    }
}

/// The name of the lines that have this [`BatchLine::word`].
pub(super) fn outcome_name(visit: &Visit, word: &str, is_dry_run: bool) -> String {
    let line = match word.parse::<Outcome>() {
        Ok(outcome) => BatchLine { outcome: outcome.into(), ..BatchLine::default() },
        Err(_) => BatchLine { fault: Some(Notice::default()), ..BatchLine::default() },
    };
    visit.audience().argument(&line.outcome_name(is_dry_run))
}

/// A line's place in its file. A line of no file has none.
pub(super) fn place(visit: &Visit, line: &BatchLine) -> String {
    line.place.as_ref().map(|_| visit.audience().argument(&Place::of_line(line).to_argument())).unwrap_or_default()
}

/// A line's faults, its warnings, or why it was skipped.
pub(super) fn told(line: &BatchLine) -> &[Notice] {
    if line.fault.is_some() { line.faults() } else { &line.notices }
}

/// A change's element, old values and new values, in words.
pub(super) fn change(visit: &Visit, ValueChange { element, old, new }: &ValueChange) -> [String; 3] {
    let side = |values: &[Argument]| match values {
        [] => visit.t("（空）", "(empty)").to_owned(),
        _ => visit.audience().argument(&notice::list(values)),
    };
    [element.as_ref().map(|element| visit.audience().argument(element)).unwrap_or_default(), side(old), side(new)]
}

impl Lines<'_> {
    /// [`change`], with the words marked that differ.
    fn marked(&self, changed: &ValueChange, comparer: &Comparer) -> (String, Marked, Marked) {
        let [element, old, new] = change(self.visit, changed);
        let (old, new) = comparer.mark(&old, &new);
        (element, old, new)
    }

    fn has_places(&self) -> bool {
        self.lines.iter().any(|line| line.place.is_some())
    }

    /// A record that is only planned has no page, and a row that failed may name none.
    fn has_record(&self, line: &BatchLine) -> bool {
        let is_planned = self.is_dry_run && line.outcome() == Outcome::Created;
        !is_planned && (line.fault.is_none() || line.place.is_none() || !line.changes.is_empty())
    }
}

impl Totals<'_> {
    /// Each outcome's name and count, and whether to stress it.
    fn counts(&self) -> [(String, String, bool); 5] {
        Tally::WORDS.map(|word| {
            let (name, count) = (outcome_name(self.visit, word, self.tally.is_dry_run), self.tally.count(word));
            (name, self.visit.count(count), word == "failed" && count > 0)
        })
    }
}

impl<'a> Details<'a> {
    /// Links each list that is cut short to `{link}?outcome={word}`.
    pub(super) fn paged(self, link: &str) -> Self {
        Self { pages: Some(link.to_owned()), ..self }
    }

    /// What changes comes first. Failed lines are shown in their groups.
    fn outcomes(&self) -> Vec<&'static str> {
        ["updated", "created", "skipped", "unchanged"].into_iter().filter(|word| self.tally.count(word) > 0).collect()
    }

    fn name(&self, word: &str) -> String {
        outcome_name(self.visit, word, self.tally.is_dry_run)
    }

    fn table(&self, lines: &'a [BatchLine]) -> Lines<'a> {
        Lines { visit: self.visit, lines, is_dry_run: self.tally.is_dry_run }
    }

    fn list(&self, groups: &'a Groups) -> GroupList<'a> {
        GroupList { visit: self.visit, groups }
    }
}

impl GroupList<'_> {
    /// The first one's message, and then for each example its place, its title, and its message if that is another.
    fn examples(&self, group: &Group) -> (String, Vec<(String, String, String)>) {
        let first = group.examples.first().map(|(_, notice)| self.visit.say(notice)).unwrap_or_default();
        let example = |(line, notice): &(BatchLine, Notice)| {
            let place = if line.place.is_some() { place(self.visit, line) } else { line.moid.clone() };
            (place, line.title.clone(), Some(self.visit.say(notice)).filter(|own| *own != first).unwrap_or_default())
        };
        let examples = group.examples.iter().map(example).collect();
        (first, examples)
    }
}
