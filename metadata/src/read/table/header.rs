//! Finds a table's headings among its first rows, below any title.

use std::sync::Arc;

use calamine::Dimensions;

use super::form::Form;
use super::results::{self, Results};
use super::{Cell, Cells, line, tiers};
use crate::Profile;
use crate::check::marks;
use crate::heading::POSITIONS;
use crate::read::{Options, Setting};

/// How many rows that are not blank are looked at.
const SAMPLE_ROWS: usize = 30;
/// A form is held whole, so it has no more rows than this, and none much larger than so many bytes.
pub(super) const FORM_ROWS: usize = 300;
const FORM_ROW_BYTES: usize = 64 << 10;

/// Adds a row to those in which the headings are looked for, and says whether more are wanted.
pub(super) fn gather(sample: &mut Vec<Cells>, row: Cells, setting: &Setting) -> bool {
    let first = setting.options.header_row.unwrap_or(0);
    let bytes: usize = row.cells.iter().flatten().map(|cell| cell.text.len() + size_of::<Cell>()).sum();
    if !row.is_blank() && (sample.len() < SAMPLE_ROWS || row.number >= first) {
        sample.push(row);
    }
    let wanted = if first == 0 && bytes < FORM_ROW_BYTES { FORM_ROWS } else { SAMPLE_ROWS };
    sample.iter().filter(|row| row.number >= first).count() < wanted
}

pub(super) struct Header {
    /// The first and last rows of the headings.
    pub(super) number: u64,
    pub(super) last: u64,
    pub(super) headings: Vec<String>,
    /// Where headings take several rows, each column's from the top.
    pub(super) tiers: Vec<Vec<String>>,
    /// The headings are the labels of this form.
    pub(super) form: Option<Form>,
    pub(super) results: Results,
    pub(super) profile: Arc<Profile>,
    /// How many different fields and elements the headings name.
    pub(super) known: usize,
    /// The number of cells that most rows below have.
    pub(super) usual_width: usize,
    /// The first rows below.
    pub(super) below: Vec<Cells>,
}

impl Header {
    pub(super) fn find(sample: &[Cells], setting: &Setting) -> Option<Self> {
        let Options { header_row, skip_rows, .. } = &*setting.options;
        let has = |row: &Cells, test: fn(&Cell) -> bool| row.cells.iter().flatten().any(test);
        let is_marked = sample.iter().any(|row| has(row, results::is_left_out))
            && sample.iter().any(|row| has(row, |cell| results::is_heading(&cell.text)));
        let is_left_out = |row: &Cells| skip_rows.contains(&row.number) || is_marked && has(row, results::is_left_out);
        let is_kept = |row: &&Cells| !is_left_out(row) || *header_row == Some(row.number);
        let kept: Vec<_> = sample.iter().filter(is_kept).cloned().collect();
        if let Some(number) = header_row {
            return Self::at(&kept, kept.iter().position(|row| row.number == *number)?, setting);
        }
        let top = &kept[..kept.len().min(SAMPLE_ROWS)];
        let across = Self::at(top, best_row(top, setting)?, setting)?;
        // A result sheet shows which row the user chose for its headings.
        if let Some(index) = kept.iter().position(results::are_in) {
            let is_found = (across.number..=across.last).contains(&kept[index].number);
            return if is_found { Some(across) } else { Self::at(&kept, index, setting) };
        }
        let Some((mut form, labels)) = Form::find(&kept, across.known, setting) else { return Some(across) };
        form.end = sample.last()?.number;
        let (number, last) = (form.labels.first()?.0, form.labels.last()?.0);
        let below: Vec<_> =
            form.records.iter().map(|record| Cells { number, cells: Ok(record.cells.clone()) }).collect();
        Some(Self { last, form: Some(form), ..Self::new(number, labels, &below, setting) })
    }

    /// The headings in a row of the sample, with the rows next to it that are headings too.
    fn at(sample: &[Cells], index: usize, setting: &Setting) -> Option<Self> {
        let texts = |cells: &[Cell]| cells.iter().map(|cell| cell.text.clone()).collect();
        let (first, last) = tiers::extent(sample, index, setting);
        let rows: Vec<_> = sample[first..=last].iter().map(|row| row.cells.as_deref().ok()).collect::<Option<_>>()?;
        let (number, below) = (sample[first].number, &sample[last + 1..]);
        if first == last {
            return Some(Self::new(number, texts(rows[0]), below, setting));
        }
        let tiers = tiers::paths(&rows);
        let lowest = tiers.iter().map(|path| tiers::lowest(path)).collect();
        let headings = tiers::joined(&tiers, &Self::new(number, lowest, &[], setting).profile, setting);
        Some(Self { last: sample[last].number, tiers, ..Self::new(number, headings, below, setting) })
    }

    fn new(number: u64, mut headings: Vec<String>, below: &[Cells], setting: &Setting) -> Self {
        // Some programs write the header as a comment.
        if let Some(first) = headings.first_mut().filter(|first| first.len() > 1 && setting.mapped(first).is_none()) {
            *first = first.trim_start_matches('#').trim_start().to_owned();
        }
        // What a result sheet adds must not change the profile.
        let results = Results::among(&headings);
        let own = headings.iter().enumerate().filter(|(column, _)| !results.added(*column));
        let (profile, known) = setting.fit(&own.map(|(_, heading)| heading.as_str()).collect::<Vec<_>>());
        let known = known.max(usize::from(results.moid.is_some()));
        results.ignored().for_each(|column| headings[column].clear());
        let widths: Vec<_> = below.iter().filter_map(|row| Some(row.cells.as_ref().ok()?.len())).collect();
        let usual = |width: &&usize| widths.iter().filter(|other| other == width).count() * 2 > widths.len();
        let usual_width = widths.iter().find(usual).copied().unwrap_or(headings.len());
        let (tiers, below) = (Vec::new(), below.to_vec());
        Self { number, last: number, headings, tiers, form: None, results, profile, known, usual_width, below }
    }

    /// Whether some of the first rows have text under no heading.
    pub(super) fn has_gaps(&self) -> bool {
        (0..self.below.iter().flat_map(|row| &row.cells).map(Vec::len).max().unwrap_or(0))
            .any(|column| self.is_gap(column))
    }

    fn is_gap(&self, column: usize) -> bool {
        let mut cells = self.below.iter().flat_map(|row| &row.cells).filter_map(|cells| cells.get(column));
        self.form.is_none()
            && self.headings.get(column).is_none_or(String::is_empty)
            && !self.results.added(column)
            && cells.any(|cell| !cell.text.is_empty())
    }

    /// A known heading that is merged across columns stands over each of them, as `关键词` over three.
    pub(super) fn spread(&mut self, merged: &[Dimensions], setting: &Setting) {
        for Dimensions { start, end } in merged {
            let heading = self.headings.get(start.1 as usize).cloned().unwrap_or_default();
            if u64::from(start.0) + 1 != self.number || !setting.target(&heading, &self.profile).is_known() {
                continue;
            }
            let columns = start.1 as usize + 1..=(end.1 as usize).min(start.1 as usize + POSITIONS);
            let Some(last) = columns.clone().rfind(|column| self.is_gap(*column)) else { continue };
            self.headings.resize(self.headings.len().max(last + 1), String::new());
            self.headings[*columns.start()..=last]
                .iter_mut()
                .filter(|own| own.is_empty())
                .for_each(|own| own.clone_from(&heading));
        }
    }

    /// Greater is more likely the true header.
    pub(super) fn score(&self) -> impl Ord + use<> {
        let width = self.headings.len();
        (self.known, width > 1 && width == self.usual_width, width, std::cmp::Reverse(self.number))
    }
}

/// The first row with known headings, unless a wider one has at least as many. A row that is no wider than one above
/// it is data, whatever words it holds, unless it has several more known ones.
fn best_row(sample: &[Cells], setting: &Setting) -> Option<usize> {
    let (mut best, mut known_before, mut widest) = (None, 0, 0);
    for (index, row) in sample.iter().enumerate() {
        let Ok(cells) = &row.cells else { continue };
        let filled = cells.iter().filter(|cell| !cell.text.is_empty()).count();
        // "密级, 秘密" or "单位, 某某科, 联系人, 某某" may stand above headings that are no wider.
        let is_mark = filled == 2 && marks::is_only_marks(&line(cells)) && !marks::in_line(&line(cells)).is_empty();
        let is_all_known = || cells.iter().all(|cell| cell.text.is_empty() || setting.knows(&cell.text));
        if is_mark && !is_all_known() {
            continue;
        }
        if filled > 1
            && best.is_some_and(|best: usize| best + 1 == index && is_pairs(&sample[best], setting))
            && is_all_known()
        {
            (known_before, widest) = (0, 0);
        } else if known_before > 1 && filled <= widest {
            continue;
        }
        let known = Header::new(row.number, cells.iter().map(|cell| cell.text.clone()).collect(), &[], setting).known;
        let wider = filled > widest && known >= known_before;
        if wider && (known > 0 || widest < 2) || known > known_before + 1 {
            (best, known_before) = (Some(index), known);
        }
        widest = widest.max(filled);
    }
    best
}

/// Whether a row is two or more labels, each with a value after it.
fn is_pairs(row: &Cells, setting: &Setting) -> bool {
    let texts: Vec<_> = row.cells.iter().flatten().filter(|cell| !cell.text.is_empty()).take(9).collect();
    [4, 6, 8].contains(&texts.len()) && texts.iter().skip(1).step_by(2).all(|value| !setting.knows(&value.text))
}
