//! Counts the lines of a batch, and keeps a few of each kind. Its size does not grow with the batch.

use moid_proto::Notice;
use moid_proto::v1::{BatchLine, Outcome};

/// Lines of each outcome, groups of each kind, and examples in a group.
const SHOWN: usize = 20;
const GROUPS: usize = 50;
const EXAMPLES: usize = 5;

pub(in crate::console) struct Tally {
    pub(in crate::console) is_dry_run: bool,
    /// The count and the first lines for each of [`Self::WORDS`].
    outcomes: [(usize, Vec<BatchLine>); 5],
    /// The first failed lines that have both sides' values.
    pub(super) conflicts: Vec<BatchLine>,
    pub(super) faults: Groups,
    pub(super) warnings: Groups,
}

/// Notices by their code and element, in the order in which they first came.
#[derive(Default)]
pub(super) struct Groups {
    pub(super) kept: Vec<Group>,
    /// Notices that found no room for their group.
    pub(super) others: usize,
}

pub(super) struct Group {
    pub(super) code: String,
    element: String,
    /// Of lines, however often each has the notice.
    pub(super) count: usize,
    /// Each line has only what names it.
    pub(super) examples: Vec<(BatchLine, Notice)>,
}

impl Tally {
    /// Every [`BatchLine::word`].
    pub(in crate::console) const WORDS: [&'static str; 5] = ["created", "updated", "unchanged", "skipped", "failed"];

    pub(in crate::console) fn new(is_dry_run: bool) -> Self {
        let (faults, warnings) = Default::default();
        Self { is_dry_run, outcomes: Default::default(), conflicts: Vec::new(), faults, warnings }
    }

    pub(in crate::console) fn add(&mut self, line: &BatchLine) {
        if let Some((count, first)) = index(line.word()).map(|index| &mut self.outcomes[index]) {
            *count += 1;
            first.extend((first.len() < SHOWN).then(|| line.clone()));
        }
        if line.fault.is_some() {
            self.faults.add(line, line.faults());
            self.conflicts.extend((!line.changes.is_empty() && self.conflicts.len() < SHOWN).then(|| line.clone()));
        } else if line.outcome() != Outcome::Skipped {
            self.warnings.add(line, &line.notices);
        }
    }

    /// Of the lines with this word.
    pub(in crate::console) fn count(&self, word: &str) -> usize {
        index(word).map_or(0, |index| self.outcomes[index].0)
    }

    pub(in crate::console) fn first(&self, word: &str) -> &[BatchLine] {
        index(word).map_or(&[], |index| &self.outcomes[index].1)
    }

    pub(in crate::console) fn total(&self) -> usize {
        self.outcomes.iter().map(|(count, _)| count).sum()
    }

    /// Lines that create or update a record.
    pub(in crate::console) fn changed(&self) -> usize {
        self.count("created") + self.count("updated")
    }
}

fn index(word: &str) -> Option<usize> {
    Tally::WORDS.iter().position(|other| *other == word)
}

impl Groups {
    fn add(&mut self, line: &BatchLine, notices: &[Notice]) {
        for (number, notice) in notices.iter().enumerate() {
            let (code, element) = topic(notice);
            if notices[..number].iter().any(|earlier| topic(earlier) == (code, element)) {
                continue;
            }
            let found = self.kept.iter().position(|group| group.code == code && group.element == element);
            let index = found.unwrap_or(self.kept.len());
            if found.is_none() && index < GROUPS {
                self.kept.push(Group { code: code.into(), element: element.into(), count: 0, examples: Vec::new() });
            }
            let Some(group) = self.kept.get_mut(index) else {
                self.others += 1;
                continue;
            };
            group.count += 1;
            if group.examples.len() < EXAMPLES {
                let (place, moid, title) = (line.place.clone(), line.moid.clone(), line.title.clone());
                group.examples.push((BatchLine { place, moid, title, ..BatchLine::default() }, notice.clone()));
            }
        }
    }
}

/// A notice's code, and the element or column that it is about. Of `cell B7 (title)`, that is the part after the row.
fn topic(notice: &Notice) -> (&str, &str) {
    let column = || notice.argument("cell").map(|cell| cell.trim_start_matches("cell ")).map(without_address);
    (&notice.code, notice.argument("element").or_else(column).unwrap_or_default())
}

fn without_address(cell: &str) -> &str {
    cell.trim_start_matches(|c: char| c.is_ascii_uppercase() || c.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use moid_proto::{Refusal, notice};

    use super::*;

    fn failed(faults: Vec<Notice>) -> BatchLine {
        BatchLine { fault: Some(Refusal::invalid(faults).notice), ..BatchLine::default() }
    }

    #[test]
    fn faults_are_grouped_by_code_and_element_and_only_a_few_are_kept() {
        let at = |element: String| notice!(AT_ELEMENT, element, message = notice!(CELL_NOT_CALCULATED));
        let mut tally = Tally::new(true);
        for row in 0..1_000 {
            let cell = notice!(AT_CELL, cell = format!("cell B{row} (url)"), message = notice!(CELL_NOT_CALCULATED));
            tally.add(&failed(vec![at("date".into()), at("date".into()), cell, at(format!("e{row}"))]));
        }
        let counts: Vec<_> = tally.faults.kept.iter().map(|group| (group.count, group.examples.len())).collect();
        assert_eq!(counts[..3], [(1_000, EXAMPLES), (1_000, EXAMPLES), (1, 1)]);
        assert_eq!((counts.len(), tally.faults.others), (GROUPS, 1_000 - (GROUPS - 2)));
        assert_eq!((tally.count("failed"), tally.first("failed").len(), tally.changed()), (1_000, SHOWN, 0));
    }
}
