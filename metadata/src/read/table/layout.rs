//! Decides what each row of a table is: a heading, a record, or something beside the records.
//!
//! A first pass finds the security marks and the rows that are no records. The second gives the records, and a note
//! for every other row.

use calamine::Dimensions;
use moid_proto::{Notice, notice};

use super::asides::Aside;
use super::rows::Table;
use super::{Cell, Cells, line, results};
use crate::check::marks::{self, Topic};
use crate::read::{Entry, Place};

impl Table {
    /// Notes the rows that are merged across most of the table. Call it before the survey.
    pub(super) fn see_merged(&mut self, merged: &[Dimensions]) {
        let headings = self.header.headings.iter().enumerate();
        let own: Vec<_> =
            headings.filter(|(column, heading)| !heading.is_empty() && !self.header.results.added(*column)).collect();
        for Dimensions { start, end } in merged.iter().filter(|region| region.end.1 > region.start.1) {
            let covered = own.iter().filter(|(column, _)| (start.1..=end.1).contains(&(*column as u32))).count();
            if covered > 1 && covered * 3 >= own.len() * 2 {
                self.asides.spanned.insert(u64::from(start.0) + 1);
            }
        }
    }

    /// The first pass, which must have seen every row before the second starts.
    pub(super) fn survey(&mut self, mut row: Cells) {
        if row.is_blank() {
            return;
        }
        let number = row.number;
        let is_left_out = self.take_left_out(&mut row) || self.setting.options.skip_rows.contains(&number);
        let mut cells = match row.cells {
            Ok(cells) => cells,
            Err(fault) => {
                // The row that a form lacks may be its security class.
                if self.header.form.is_some() && !is_left_out {
                    self.form_fault.get_or_insert(self.place(number).frame(fault));
                }
                return;
            }
        };
        match &self.header.form {
            Some(form) if form.has_row(number) => {
                cells.truncate(form.label_column + 1);
                cells.retain(|cell| {
                    is_marked_heading(&cell.text)
                        || !matches!(Topic::of_heading(&cell.text), Topic::IsSecret | Topic::Tick(_))
                            && marks::has_plain_mark(&cell.text)
                });
            }
            Some(form) if number > form.end && !is_left_out => {
                self.form_fault.get_or_insert(self.place(number).frame(notice!(FORM_TOO_LONG)));
            }
            Some(_) => {}
            None if number < self.header.number => {}
            None if number <= self.header.last => cells.retain(|cell| is_marked_heading(&cell.text)),
            None => {
                self.clear_results(&mut cells);
                let aside = self.asides.survey(number, &cells);
                if aside == Some(Aside::Hints) {
                    // A hint such as "如：秘密" marks nothing.
                    cells.retain(|cell| cell.text.contains('★'));
                }
                let is_aside = aside.is_some();
                // A record that is left out keeps the class in its own column to itself.
                let is_record =
                    || self.has_class_column() && cells.iter().filter(|cell| !cell.text.is_empty()).count() > 1;
                if is_left_out && !is_aside && is_record() {
                    cells.retain(|cell| is_marked_heading(&cell.text) && !cell.text.contains('★'));
                } else if !is_aside && !is_left_out {
                    return;
                }
            }
        }
        self.marking.read_row(&line(&cells), &self.place(number), &self.setting.notes);
    }

    fn has_class_column(&self) -> bool {
        self.header.headings.iter().any(|heading| Topic::of_heading(heading) == Topic::Class || heading == "level")
    }

    /// Empties the cells in which a result sheet tells of the last import.
    pub(super) fn clear_results(&self, cells: &mut [Cell]) {
        for column in self.header.results.ignored() {
            if let Some(cell) = cells.get_mut(column) {
                *cell = Cell::default();
            }
        }
    }

    /// The cell that says that an earlier import left this row out. A form has no column for it.
    pub(super) fn left_out_at(&self, cells: &[Cell]) -> Option<usize> {
        let column = self.header.results.columns[0]?;
        match self.header.form {
            Some(_) => cells.iter().position(results::is_left_out),
            None => cells.get(column).is_some_and(results::is_left_out).then_some(column),
        }
    }

    /// Empties that cell, and says whether there was one.
    fn take_left_out(&self, row: &mut Cells) -> bool {
        let Ok(cells) = &mut row.cells else { return false };
        self.left_out_at(cells).map(|column| cells[column] = Cell::default()).is_some()
    }

    pub(super) fn place_in_form(&self, record: usize) -> Place {
        Place { earlier: record as u64, ..self.place(self.header.number) }
    }

    /// The records of a form, which come before its other rows.
    pub(super) fn form_entries(&mut self) -> Vec<Entry> {
        let Some(form) = self.header.form.clone() else { return Vec::new() };
        self.setting.notes.add(notice!(READ_AS_FORM, place = self.place(self.header.number)));
        for column in &form.hint_columns {
            self.setting.notes.add(notice!(FORM_COLUMN_IS_HINTS, column = column + 1));
        }
        let mut entries = Vec::new();
        for (index, mut record) in form.records.into_iter().enumerate() {
            self.clear_results(&mut record.cells);
            self.form_places = record.places;
            let draft = self.form_fault.clone().map_or_else(|| self.draft(self.header.number, record.cells), Err);
            entries.push((self.place_in_form(index), draft));
        }
        entries
    }

    /// The second pass. None for a row that is no record.
    pub(super) fn entry(&mut self, mut row: Cells) -> Option<Entry> {
        let (number, place) = (row.number, self.place(row.number));
        let is_heading = match &self.header.form {
            Some(form) => form.has_row(number) || row.cells.is_err(),
            None => (self.header.number..=self.header.last).contains(&number),
        };
        if self.take_left_out(&mut row) {
            self.setting.notes.add(notice!(ROW_LEFT_OUT_EARLIER, place));
            return None;
        }
        if number > self.header.last && self.header.form.is_none() {
            row.cells.iter_mut().for_each(|cells| self.clear_results(cells));
        }
        if number == self.header.number && !self.header.tiers.is_empty() {
            self.setting.notes.add(notice!(HEADINGS_JOINED, place, last = self.header.last));
        }
        if is_heading || row.is_blank() {
            return None;
        }
        if let Some(note) = self.reason_to_skip(&row, &place) {
            self.setting.notes.add(note);
            return None;
        }
        if self.asides.get(number) == Some(Aside::Doubtful) {
            return Some((place, Err(notice!(ROW_IN_DOUBT))));
        }
        Some((place, row.cells.and_then(|cells| self.draft(number, cells))))
    }

    fn reason_to_skip(&mut self, row: &Cells, place: &Place) -> Option<Notice> {
        match &row.cells {
            _ if self.setting.options.skip_rows.contains(&row.number) => Some(notice!(ROW_LEFT_OUT, place)),
            Err(_) => None,
            Ok(_) if row.number < self.header.number => Some(notice!(ROW_ABOVE_HEADINGS, place)),
            Ok(cells) if self.header.form.is_some() => {
                if marks::is_only_marks(&line(cells)) { Aside::Mark } else { Aside::Remark }.note(place)
            }
            Ok(cells) if self.repeats_headings(cells) => Some(notice!(ROW_REPEATS_HEADINGS, place)),
            Ok(_) => self.asides.get(row.number)?.note(place),
        }
    }

    /// The headings again, as where files were joined; or, right below them, the same in another language.
    fn repeats_headings(&mut self, cells: &[Cell]) -> bool {
        let below_header = std::mem::take(&mut self.below_header);
        let header = &self.header;
        let target = |heading: &str| self.setting.target(heading, &header.profile);
        let same = |(column, (cell, heading)): (usize, (&Cell, &String))| {
            cell.text == *heading
                || cell.text.is_empty() && (header.results.added(column) || !header.tiers.is_empty())
                || header.tiers.get(column).is_some_and(|tiers| tiers.contains(&cell.text))
                || below_header && target(&cell.text) == target(heading)
        };
        let is_wide = cells.len() > 1 && cells.iter().zip(&header.headings).any(|(cell, _)| !cell.text.is_empty());
        is_wide && cells.iter().zip(&header.headings).enumerate().all(same)
    }
}

/// Among headings, only a mark that could be no heading counts: `秘密★10年` or `密级：内部`.
fn is_marked_heading(text: &str) -> bool {
    let is_labelled = text.trim_end_matches([':', '：']).contains([':', '：']) && !text.contains(['(', '（']);
    (is_labelled || text.contains('★') && Topic::of_heading(text) != Topic::Class) && marks::may_hold_mark(text)
}
