//! What a user is shown of a table before it is imported: its first rows, and a few values of each column.

use super::Cells;
use crate::read::{Column, Setting};

const ROWS: usize = 15;
const CELLS: usize = 12;
const SAMPLES: usize = 3;
const CHARACTERS: usize = 80;

fn cut(text: &str) -> String {
    text.chars().take(CHARACTERS).collect()
}

/// Keeps the first rows for [`crate::read::preview`], whatever becomes of the table.
pub(super) fn keep(sample: &[Cells], setting: &Setting) {
    let shown =
        |row: &Cells| (row.number, row.cells.iter().flatten().take(CELLS).map(|cell| cut(&cell.text)).collect());
    setting.first_rows.get_or_init(|| sample.iter().take(ROWS).map(shown).collect());
}

impl Column {
    pub(in crate::read) fn add_sample(&mut self, text: &str) {
        let text = cut(text.trim());
        if self.samples.len() < SAMPLES && !text.is_empty() && !self.samples.contains(&text) {
            self.samples.push(text);
        }
    }
}
