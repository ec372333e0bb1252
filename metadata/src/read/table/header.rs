//! Finds a table's headings among its first rows, below any title.

use std::sync::Arc;

use super::{Cell, Cells};
use crate::Profile;
use crate::read::Setting;

/// How many rows that are not blank are looked at.
pub(super) const SAMPLE_ROWS: usize = 30;

pub(super) struct Header {
    pub(super) number: u64,
    pub(super) headings: Vec<String>,
    pub(super) profile: Arc<Profile>,
    /// How many different fields and elements the headings name.
    pub(super) known: usize,
    /// The number of cells that most rows below have.
    pub(super) usual_width: usize,
}

impl Header {
    /// The first row with known headings, unless a wider one has at least as many. A row that is no wider than
    /// one above it is data, whatever words it holds, unless it has several more known ones.
    pub(super) fn find(sample: &[Cells], setting: &Setting) -> Option<Self> {
        let (mut best, mut widest) = (None::<Self>, 0);
        for (index, row) in sample.iter().enumerate() {
            let Ok(cells) = &row.cells else { continue };
            let filled = cells.iter().filter(|cell| !cell.text.is_empty()).count();
            let known_before = best.as_ref().map_or(0, |best| best.known);
            if known_before > 1 && filled <= widest {
                continue;
            }
            let header = Self::new(row.number, cells, &sample[index + 1..], setting);
            let wider = filled > widest && header.known >= known_before;
            if wider && (header.known > 0 || widest < 2) || header.known > known_before + 1 {
                best = Some(header);
            }
            widest = widest.max(filled);
        }
        best
    }

    fn new(number: u64, cells: &[Cell], below: &[Cells], setting: &Setting) -> Self {
        let mut headings: Vec<_> = cells.iter().map(|cell| cell.text.as_str()).collect();
        // Some programs write the header as a comment.
        if let Some(first) = headings.first_mut().filter(|first| first.len() > 1 && setting.mapped(first).is_none()) {
            *first = first.trim_start_matches('#').trim_start();
        }
        let (profile, known) = setting.fit(&headings);
        let widths: Vec<_> = below.iter().filter_map(|row| Some(row.cells.as_ref().ok()?.len())).collect();
        let usual = |width: &&usize| widths.iter().filter(|other| other == width).count() * 2 > widths.len();
        let usual_width = widths.iter().find(usual).copied().unwrap_or(cells.len());
        Self { number, headings: headings.into_iter().map(str::to_owned).collect(), profile, known, usual_width }
    }

    /// Greater is more likely the true header.
    pub(super) fn score(&self) -> impl Ord + use<> {
        let width = self.headings.len();
        (self.known, width > 1 && width == self.usual_width, width, std::cmp::Reverse(self.number))
    }
}
