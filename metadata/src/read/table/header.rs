//! Finds a table's headings among its first rows, below any title.

use std::sync::Arc;

use super::{Cell, Cells};
use crate::Profile;
use crate::read::Setting;

/// How many rows that are not blank are looked at.
const SAMPLE_ROWS: usize = 30;

/// Adds a row to those in which the headings are looked for, and says whether more are wanted.
pub(super) fn gather(sample: &mut Vec<Cells>, row: Cells, setting: &Setting) -> bool {
    let first = setting.options.header_row.unwrap_or(0);
    if !row.is_blank() && (sample.len() < SAMPLE_ROWS || row.number >= first) {
        sample.push(row);
    }
    sample.iter().filter(|row| row.number >= first).count() < SAMPLE_ROWS
}

pub(super) struct Header {
    pub(super) number: u64,
    pub(super) headings: Vec<String>,
    pub(super) profile: Arc<Profile>,
    /// How many different fields and elements the headings name.
    pub(super) known: usize,
    /// The number of cells that most rows below have.
    pub(super) usual_width: usize,
    /// The first rows below.
    pub(super) below: Vec<Cells>,
}

impl Header {
    /// The first row with known headings, unless a wider one has at least as many. A row that is no wider than
    /// one above it is data, whatever words it holds, unless it has several more known ones.
    pub(super) fn find(sample: &[Cells], setting: &Setting) -> Option<Self> {
        let kept: Vec<_> =
            sample.iter().filter(|row| !setting.options.skip_rows.contains(&row.number)).cloned().collect();
        if let Some(number) = setting.options.header_row {
            let cells = sample.iter().find(|row| row.number == number)?.cells.as_ref().ok()?;
            return Some(Self::new(number, cells, &kept[kept.partition_point(|row| row.number <= number)..], setting));
        }
        let sample = &kept[..];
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
        Self {
            number,
            headings: headings.into_iter().map(str::to_owned).collect(),
            profile,
            known,
            usual_width,
            below: below.to_vec(),
        }
    }

    /// Greater is more likely the true header.
    pub(super) fn score(&self) -> impl Ord + use<> {
        let width = self.headings.len();
        (self.known, width > 1 && width == self.usual_width, width, std::cmp::Reverse(self.number))
    }
}
