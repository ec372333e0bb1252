//! The result sheet: a clerk's own table, with each row's MOID and what became of the row.
//!
//! It reads back as the original did. Rows keep their numbers, a row that could not be read still cannot, a row
//! that was left out says so, and a mark that stood outside the cells is written under the table.

mod text;
mod workbook;

use std::fs::File;
use std::io::Write;
use std::sync::mpsc;

use moid_proto::v1::BatchLine;
use moid_proto::{Audience, Notice};

use super::lines::Lines;
use super::results::{HEADINGS, LEFT_OUT, MOID_HEADINGS};
use super::rows::Table;
use super::workbook::Workbook;
use super::{Cell, Cells, line};
use crate::heading::{Field, Target};
use crate::read::marking::Marking;
use crate::read::{Options, Place, Setting, start};

/// What a result sheet says of one row.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Annotation {
    /// If it is empty, a MOID that the row has already stays.
    pub moid: String,
    pub result: String,
    pub note: String,
}

impl Annotation {
    /// A row that failed gets no MOID, as that would make the row name a record which it was not merged into.
    pub fn of(line: &BatchLine, dry_run: bool, audience: Audience) -> Self {
        let told = if line.fault.is_some() { line.faults() } else { &line.notices };
        Self {
            moid: if line.fault.is_some() { String::new() } else { line.moid.clone() },
            result: audience.argument(&line.outcome_name(dry_run)),
            note: audience.joined(told),
        }
    }
}

/// A file's tables, as the reader has found them.
pub(in crate::read) enum Original {
    Text(Box<Lines>, Box<Table>),
    Workbook(Workbook, Vec<(Table, String)>),
}

type Lookup<'a> = &'a mut dyn FnMut(&Place) -> Option<Annotation>;

/// Writes a table again with columns for the MOID, the result and a note, and returns the extension for its name:
/// `csv`, `tsv` or `xlsx`. For a file that is no table it writes nothing, and returns `None`.
///
/// `file` is open at its start, and `options` are those that it was imported with. `lookup` is given the places of
/// the reader's rows, which name no file.
pub fn annotated(
    file: File,
    options: &Options,
    chinese: bool,
    mut lookup: impl FnMut(&Place) -> Option<Annotation>,
    out: impl Write,
) -> Result<Option<&'static str>, Notice> {
    let (sender, receiver) = mpsc::channel();
    let reader = start(Setting { wants_original: Some(sender), ..Setting::new(options)? }, file)?;
    let annotator = |table| Annotator::new(table, &reader.marking, chinese);
    match receiver.try_recv() {
        Ok(Original::Text(lines, table)) => text::write(&lines, annotator(*table), &mut lookup, out).map(Some),
        Ok(Original::Workbook(book, tables)) => {
            let tables = tables.into_iter().map(|(table, name)| (name, annotator(table))).collect();
            workbook::write(book, tables, &mut lookup, out).map(|()| Some("xlsx"))
        }
        Err(_) => Ok(None),
    }
}

/// Changes the rows of one table.
struct Annotator {
    table: Table,
    /// The columns of the MOID, the result and the note. In a form, they count its labels.
    columns: [usize; 3],
    /// The headings that the table lacks. They go after its last.
    added: Vec<&'static str>,
    /// The marks that stood outside the cells, unless a row gives them already.
    marks: String,
    left_out: &'static str,
    last_row: u64,
}

impl Annotator {
    fn new(table: Table, of_file: &Marking, chinese: bool) -> Self {
        let header = &table.header;
        let is_moid =
            |heading: &str| matches!(table.setting.target(heading, &header.profile), Target::Field(Field::Moid, _));
        let moid = header.headings.iter().position(|heading| is_moid(heading));
        let [result, note] = HEADINGS.map(|names| names[usize::from(!chinese)]);
        let wanted = [
            (moid, MOID_HEADINGS[usize::from(!is_moid(MOID_HEADINGS[0]))]),
            (header.results.columns[0], result),
            (header.results.columns[1], note),
        ];
        let mut added = Vec::new();
        let columns = wanted.map(|(column, heading)| {
            column.unwrap_or_else(|| {
                added.push(heading);
                header.headings.len() + added.len() - 1
            })
        });
        let mut marking = of_file.clone();
        marking.join(&table.outer);
        Self { table, columns, added, marks: marking.line(), left_out: LEFT_OUT[usize::from(!chinese)], last_row: 0 }
    }

    /// Where new columns go in, and how many. A form gets rows instead.
    fn insertion(&self) -> (usize, usize) {
        let header = &self.table.header;
        (header.headings.len(), if header.form.is_some() { 0 } else { self.added.len() })
    }

    fn row(&mut self, number: u64, cells: &mut Vec<Cell>, is_unreadable: bool, lookup: Lookup) {
        self.last_row = number;
        if cells.first().is_some_and(|first| first.text == self.marks) && line(cells) == self.marks {
            self.marks.clear();
        }
        let is_filled = cells.iter().any(|cell| !cell.text.is_empty());
        let was_left_out = self.table.left_out_at(cells).is_some();
        let is_left_out = was_left_out || is_filled && self.table.setting.options.skip_rows.contains(&number);
        if self.table.header.form.is_some() {
            cells.extend((is_left_out && !was_left_out).then(|| Cell::text(self.left_out)));
            return self.form_row(number, cells, lookup);
        }
        let (width, count) = self.insertion();
        let is_misshapen = is_unreadable || self.table.check_width(number, cells).is_err();
        while cells.len() > width && cells.pop_if(|cell| cell.text.is_empty()).is_some() {}
        let has_stray = cells.len() > width;
        if has_stray {
            cells.splice(width..width, vec![Cell::default(); count]);
        }
        if number == self.table.header.number {
            (width..).zip(&self.added).for_each(|(column, heading)| put(cells, column, heading));
        } else if is_left_out || number > self.table.header.last && is_filled {
            let Annotation { moid, result, note } = match is_left_out {
                true => Annotation { result: self.left_out.to_owned(), ..Annotation::default() },
                false => lookup(&self.table.place(number)).unwrap_or_default(),
            };
            if is_misshapen && result.is_empty() && !is_unreadable {
                return;
            }
            cells.resize_with(cells.len().max(width + count), Cell::default);
            if !moid.is_empty() {
                put(cells, self.columns[0], &moid);
            }
            put(cells, self.columns[1], &result);
            put(cells, self.columns[2], &note);
            // Padded to the full width, a row whose cells have shifted would pass. This keeps it too wide.
            if is_misshapen && !has_stray {
                cells.push(Cell::text("?"));
            }
        }
    }

    /// Fills the values beside the labels that a form has already.
    fn form_row(&self, number: u64, cells: &mut Vec<Cell>, lookup: Lookup) {
        for (index, record) in self.table.header.form.iter().flat_map(|form| form.records.iter().enumerate()) {
            for (which, label) in self.columns.iter().enumerate() {
                let Some((_, column)) = record.places.get(*label).filter(|(row, _)| *row == number) else { continue };
                let text = self.form_text(index, which, lookup);
                if which > 0 || !text.is_empty() {
                    put(cells, *column, &text);
                }
            }
        }
    }

    fn form_text(&self, record: usize, which: usize, lookup: Lookup) -> String {
        let Annotation { moid, result, note } = lookup(&self.table.place_in_form(record)).unwrap_or_default();
        [moid, result, note].into_iter().nth(which).unwrap_or_default()
    }

    /// The rows that go under the last one.
    fn closing_rows(&self, lookup: Lookup) -> Vec<Cells> {
        let mut rows = Vec::new();
        if let Some(form) = &self.table.header.form {
            let new = self.columns.iter().enumerate().filter(|(_, label)| **label >= form.labels.len());
            for ((which, _), label) in new.zip(&self.added) {
                let mut cells = Vec::new();
                put(&mut cells, form.label_column, label);
                for (index, record) in form.records.iter().enumerate() {
                    let column = if form.records.len() > 1 { record.places[0].1 } else { form.label_column + 1 };
                    put(&mut cells, column, &self.form_text(index, which, lookup));
                }
                rows.push(cells);
            }
        }
        if !self.marks.is_empty() {
            rows.push(vec![Cell::text(&self.marks)]);
        }
        (self.last_row + 1..).zip(rows).map(|(number, cells)| Cells { number, cells: Ok(cells) }).collect()
    }
}

fn put(cells: &mut Vec<Cell>, column: usize, text: &str) {
    cells.resize_with(cells.len().max(column + 1), Cell::default);
    cells[column] = Cell::text(text);
}
