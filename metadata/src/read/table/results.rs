//! The columns that a result sheet adds to a table. They tell of an import, and are no part of any record.

use super::{Cell, Cells};
use crate::spelling::key;

/// For the result and for the note, the heading in Chinese and in English.
pub(super) const HEADINGS: [[&str; 2]; 2] = [["导入结果", "import result"], ["导入说明", "import note"]];
pub(super) const MOID_HEADINGS: [&str; 2] = ["MOID", "moid:moid"];
/// The result of a row that was left out, in Chinese and in English. A row that bears it is left out again.
pub(super) const LEFT_OUT: [&str; 2] = ["已略去", "left out"];

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Results {
    /// The columns of the result and of the note.
    pub(super) columns: [Option<usize>; 2],
    /// A column of MOIDs that came with them.
    pub(super) moid: Option<usize>,
}

pub(super) fn is_heading(text: &str) -> bool {
    HEADINGS.iter().any(|names| is_one_of(names, text))
}

pub(super) fn is_left_out(cell: &Cell) -> bool {
    LEFT_OUT.contains(&&*cell.text)
}

/// Whether a row has the headings of both the result and the note.
pub(super) fn are_in(row: &Cells) -> bool {
    HEADINGS.iter().all(|names| row.cells.iter().flatten().any(|cell| is_one_of(names, &cell.text)))
}

fn is_one_of(names: &[&str], text: &str) -> bool {
    text.len() < 40 && names.iter().any(|name| key(name) == key(text))
}

impl Results {
    pub(super) fn among(headings: &[String]) -> Self {
        let columns = HEADINGS.map(|names| headings.iter().position(|heading| is_one_of(&names, heading)));
        let before = columns.into_iter().flatten().min().and_then(|first| first.checked_sub(1));
        Self { columns, moid: before.filter(|column| *column > 0 && MOID_HEADINGS.contains(&&*headings[*column])) }
    }

    pub(super) fn ignored(&self) -> impl Iterator<Item = usize> + use<> {
        self.columns.into_iter().flatten()
    }

    /// Whether the table was without this column before it became a result sheet.
    pub(super) fn added(&self, column: usize) -> bool {
        self.moid == Some(column) || self.columns.contains(&Some(column))
    }
}
