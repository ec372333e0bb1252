//! Makes records of the rows under a header, and speaks up where a spreadsheet may have changed a value.

use std::collections::HashMap;
use std::sync::Arc;

use moid_proto::notice::{Argument, codes, words};
use moid_proto::v1::{Columns, Value};
use moid_proto::{Notice, notice};

use super::asides::Asides;
use super::header::Header;
use super::{Cell, Kind, contents};
use crate::check::marks;
use crate::dates::{self, Unreadable};
use crate::heading::{Field, POSITIONS, Slot, Target};
use crate::read::draft::Draft;
use crate::read::marking::Marking;
use crate::read::setting::{listed, position};
use crate::read::{Column, Place, Setting};
use crate::spelling::is_digits;
use crate::{Definition, Profile};

const COLUMNS: usize = 16_384;

/// Each column with its meaning, and what they cover together.
type Layout = (Vec<(usize, Target)>, Arc<Columns>);

pub(in crate::read) struct Table {
    pub(super) columns: Vec<Column>,
    pub(super) header: Header,
    sheet: Option<Arc<str>>,
    pub(super) setting: Setting,
    id_column: Option<usize>,
    profile_column: Option<usize>,
    /// For each profile that rows name, the columns in the order in which they are placed.
    layouts: HashMap<String, Layout>,
    pub(super) below_header: bool,
    pub(super) asides: Asides,
    /// The security marks in the rows that are no records, and those outside the cells. Both hold for every record.
    pub(super) marking: Marking,
    pub(super) outer: Marking,
    /// In a form, the row and column of each cell of the record that is being read.
    pub(super) form_places: Vec<(u64, usize)>,
    /// Why a form is incomplete.
    pub(super) form_fault: Option<Notice>,
}

impl Table {
    pub(super) fn new(header: Header, sheet: Option<Arc<str>>, setting: &Setting) -> Result<Self, Notice> {
        let headings: Vec<_> = header.headings.iter().map(String::as_str).collect();
        setting.check_named(&headings)?;
        let setting = &contents::guessing(setting, &header).settled(&headings, &header.profile)?;
        if headings.len() > COLUMNS {
            return Err(notice!(TOO_MANY_COLUMNS, limit = COLUMNS));
        } else if header.known == 0 && !setting.takes_any_headings {
            return Err(notice!(NO_KNOWN_HEADING, profile = *header.profile, columns = listed(&headings)));
        }
        let mut columns = setting.columns(&headings, &header.profile);
        for (column, index) in columns.iter_mut().zip((0..headings.len()).filter(|index| !headings[*index].is_empty()))
        {
            let cells = header.below.iter().filter_map(|row| row.cells.as_ref().ok()?.get(index));
            cells.for_each(|cell| column.add_sample(&cell.text));
        }
        let profile_column = position(headings.iter().copied(), Field::Profile.heading());
        if profile_column.is_none() {
            setting.note_columns(&columns, &header.profile);
        }
        let id_column = setting.options.id_column.as_ref().and_then(|id| position(headings.iter().copied(), id));
        let asides = Asides::new(&header, setting);
        let (setting, layouts) = (setting.clone(), HashMap::new());
        Ok(Self {
            columns,
            header,
            sheet,
            setting,
            id_column,
            profile_column,
            layouts,
            below_header: true,
            asides,
            marking: Marking::default(),
            outer: Marking::default(),
            form_places: Vec::new(),
            form_fault: None,
        })
    }

    pub(super) fn place(&self, number: u64) -> Place {
        Place { sheet: self.sheet.clone(), ..Place::line(number) }
    }

    /// Such as `cell B7 (title)`.
    fn cell_name(&self, column: usize, number: u64) -> Argument {
        let heading = self.header.headings.get(column).filter(|heading| !heading.is_empty());
        let (number, column) = self.form_places.get(column).copied().unwrap_or((number, column));
        let letters = rust_xlsxwriter::utility::column_number_to_name(column.min(COLUMNS - 1) as u16);
        let (en, zh) = match (heading, &self.sheet) {
            (Some(heading), Some(_)) => {
                (format!("cell {letters}{number} ({heading})"), format!("单元格 {letters}{number}（{heading}）"))
            }
            (None, Some(_)) => (format!("cell {letters}{number}"), format!("单元格 {letters}{number}（无列名）")),
            (Some(heading), None) => (format!("column {heading:?}"), format!("“{heading}”列")),
            (None, None) => (format!("column {}", column + 1), format!("第 {} 列", column + 1)),
        };
        words(en, zh, "")
    }

    pub(super) fn draft(&mut self, number: u64, mut cells: Vec<Cell>) -> Result<Draft, Notice> {
        self.check_width(number, &cells)?;
        cells.resize_with(self.header.headings.len(), Cell::default);
        for (column, cell) in cells.iter_mut().enumerate() {
            if contents::drop_picture(cell) {
                self.note_cell(column, number, notice!(CELL_HOLDS_PICTURE));
            }
        }
        let name = self.profile_column.map(|column| cells[column].text.as_str()).filter(|name| !name.is_empty());
        let profile = name.map_or(Ok(self.header.profile.clone()), |name| self.setting.profile(name))?;
        if !self.layouts.contains_key(profile.name()) {
            let layout = self.layout(&profile);
            let named = layout.iter().filter(|(column, _)| !self.header.headings[*column].is_empty());
            let columns = self.setting.coverage(named.map(|(_, target)| target), false);
            self.layouts.insert(profile.name().to_owned(), (layout, columns));
        }
        let mut draft = Draft::default();
        profile.name().clone_into(&mut draft.description.profile);
        draft.marking.join(&self.marking);
        draft.marking.join(&self.outer);
        draft.gained_moid = self.header.results.moid.is_some();
        draft.description.metadata.reserve(cells.len().min(32));
        if let Some(column) = self.id_column {
            draft.identify(&cells[column].text);
        }
        // JSON that is too long for a cell goes on in the next.
        let (mut overflow, mut relations, mut files) = (String::new(), String::new(), String::new());
        let (layout, columns) = &self.layouts[profile.name()];
        draft.columns = Some(Arc::clone(columns));
        for (column, target) in layout {
            let mut cell = std::mem::take(&mut cells[*column]);
            if cell.text.is_empty() {
                continue;
            }
            make_whole(&mut cell.text, target);
            // As in a title "甲站资料（秘密★10年）". An export has the level that its record was given.
            if self.profile_column.is_none() && cell.text.contains('★') && marks::has_formal_mark(&cell.text) {
                marks::in_line(&cell.text).iter().for_each(|mark| draft.marking.raise(mark.level()));
            }
            let mut outcome = self.examine(&cell, *column, number, target);
            match target {
                Target::Element(slot) => {
                    if cell.link.is_some() && !cell.text.contains("://") {
                        self.note_cell(*column, number, notice!(CELL_LINK_LEFT_OUT));
                    }
                    match contents::several(&cell.text, &self.header.headings[*column], target, &profile) {
                        Some(texts) => texts.into_iter().for_each(|text| draft.place(slot, Value::text(text))),
                        None => draft.place(slot, Value::text(cell.text)),
                    }
                }
                Target::Field(Field::Url, _) if outcome.is_ok() => {
                    let (urls, note) = contents::targets(cell);
                    draft.description.urls.extend(urls);
                    if let Some(note) = note {
                        self.note_cell(*column, number, note);
                    }
                }
                Target::Field(Field::Metadata, _) => overflow.push_str(&cell.text),
                Target::Field(Field::Files, _) => files.push_str(&cell.text),
                Target::Field(Field::Relations, _) => relations.push_str(&cell.text),
                Target::Field(field, _) => {
                    outcome =
                        outcome.and_then(|()| draft.set_column(*field, &self.header.headings[*column], &cell.text))
                }
            }
            match outcome {
                Err(fault) if codes::REDACTED_COPY.is(&fault) => return Err(fault),
                Err(fault) => {
                    draft.faults.push(notice!(AT_CELL, cell = self.cell_name(*column, number), message = fault))
                }
                Ok(()) => {}
            }
        }
        for (field, json) in [(Field::Metadata, overflow), (Field::Relations, relations), (Field::Files, files)] {
            if !json.is_empty() {
                draft.set(field, &json).map_err(|fault| notice!(AT_KEY, key = field.heading(), message = fault))?;
            }
        }
        if let (Some(column), None, None, false) =
            (self.id_column, &draft.id, &draft.moid, self.setting.id_may_be_empty)
        {
            draft.faults.insert(0, notice!(ID_EMPTY, cell = self.cell_name(column, number)));
        }
        draft.close_gaps();
        Ok(draft)
    }

    /// In text, a row of another width has a delimiter too many or too few, and its cells may have shifted.
    pub(super) fn check_width(&self, number: u64, cells: &[Cell]) -> Result<(), Notice> {
        let Header { headings, usual_width, .. } = &self.header;
        let is_named = |column: &usize| !headings[*column].is_empty() || self.header.results.added(*column);
        let named = (0..headings.len()).rfind(is_named).map_or(0, |last| last + 1);
        let stray = (headings.len()..cells.len()).find(|column| !cells[*column].text.is_empty());
        match (stray, &self.sheet) {
            (Some(column), Some(_)) => Err(notice!(CELL_BEYOND_HEADINGS, cell = self.cell_name(column, number))),
            (None, Some(_)) => Ok(()),
            (None, None) if (named..=headings.len().max(*usual_width)).contains(&cells.len()) => Ok(()),
            _ => Err(notice!(ROW_WRONG_WIDTH, cells = cells.len(), headings = headings.len())),
        }
    }

    fn layout(&self, profile: &Profile) -> Vec<(usize, Target)> {
        let mut layout: Vec<(usize, Target)> = Vec::new();
        let mut met = HashMap::new();
        for (column, heading) in self.header.headings.iter().enumerate() {
            let mut target = match heading.is_empty() {
                true => Target::of(&format!("column {}", column + 1), profile),
                false => self.setting.target(heading, profile),
            };
            if let Target::Element(slot) = &mut target {
                // Where profiles share a table, another's heading may be a synonym of this one's, and repeats nothing.
                let spelling = self.profile_column.map(|_| heading);
                let before: &mut usize = met.entry((slot.steps.clone(), spelling)).or_default();
                move_along(slot, *before, profile);
                *before += 1;
            }
            layout.push((column, target));
        }
        // Deeper values go first, so that text in a group's own column never takes the place of its elements.
        layout.sort_by_key(|(_, target)| match target {
            Target::Field(field, position) => (0, Some(*field), *position),
            Target::Element(slot) => (usize::MAX - slot.steps.len(), None, 0),
        });
        layout
    }

    fn examine(&self, cell: &Cell, column: usize, number: u64, target: &Target) -> Result<(), Notice> {
        use crate::Kind::{Code, Date, DateTime, Integer, Number, Year};
        let kind = match target {
            Target::Element(slot) => slot.kind,
            Target::Field(..) => Some(Code),
        };
        let (text, is_id) = (&cell.text, self.id_column == Some(column));
        let is_number = matches!(kind, Some(Integer | Number)) && !is_id;
        let rounded = || {
            let parts = text.split_once('+').and_then(|(digits, power)| Some((digits.strip_suffix('E')?, power)));
            parts.is_some_and(|(digits, power)| digits.parse::<f64>().is_ok() && is_digits(power))
        };
        let doubt = match (cell.kind, kind) {
            (Kind::Error, _) => return Err(notice!(CELL_HOLDS_ERROR, text)),
            (Kind::Uncalculated, _) => {
                return Err(notice!(CELL_NOT_CALCULATED));
            }
            (Kind::Number, _) if !is_number && text.len() > 15 && is_digits(text) => {
                return Err(notice!(CELL_DIGITS_LOST));
            }
            (Kind::Text, _) if is_id && rounded() => {
                return Err(notice!(ID_ROUNDED, text));
            }
            _ if self.header.headings[column].is_empty() => notice!(CELL_WITHOUT_HEADING),
            // Where rows name their profiles, the headings alone could not tell this.
            (_, None) if self.profile_column.is_some() => notice!(CELL_NOT_IN_PROFILE),
            (_, Some(Date | DateTime)) if is_day_number(text) => {
                notice!(CELL_LIKE_DAY_NUMBER)
            }
            (Kind::Text, Some(Date | DateTime)) if is_ambiguous(text) => {
                notice!(CELL_DATE_AMBIGUOUS)
            }
            (Kind::DayOrMonth, _) => notice!(CELL_DAY_OR_MONTH),
            (_, Some(Date | DateTime | Year | Code | Integer | Number)) if !is_id => return Ok(()),
            (Kind::Number, _) => {
                notice!(CELL_STORED_AS_NUMBER)
            }
            (Kind::Date, Some(_)) => notice!(CELL_STORED_AS_DATE),
            (Kind::Text, _) if text.len() < 16 && rounded() => notice!(CELL_LIKE_ROUNDED_CODE),
            _ => return Ok(()),
        };
        self.note_cell(column, number, doubt);
        Ok(())
    }

    fn note_cell(&self, column: usize, number: u64, doubt: Notice) {
        self.setting.notes.once(&format!("{column} {}", doubt.code), || {
            notice!(
                AT_FIRST_SUCH_CELL,
                place = self.place(number),
                cell = self.cell_name(column, number),
                message = doubt
            )
        });
    }
}

/// Data frames write `2009.0` in a column of whole numbers that has a gap.
fn make_whole(text: &mut String, target: &Target) {
    use crate::Kind::{Date, DateTime, Integer, Year};
    if matches!(target, Target::Element(Slot { kind: Some(Integer | Year | Date | DateTime), .. }))
        && text.strip_suffix(".0").is_some_and(is_digits)
    {
        text.truncate(text.len() - 2);
    }
}

/// Such as `44393` or `44393.25`.
fn is_day_number(text: &str) -> bool {
    text.get(..5).is_some_and(is_digits) && (text.len() == 5 || text[5..].strip_prefix('.').is_some_and(is_digits))
}

fn is_ambiguous(date: &str) -> bool {
    let starts_with_year = date.get(..4).is_some_and(is_digits);
    !starts_with_year && matches!(dates::read(date, false), Err(Unreadable::Ambiguous))
}

/// Where a heading comes again but its element cannot repeat, the nearest group that can does.
fn move_along(slot: &mut Slot, times: usize, profile: &Profile) {
    let repeats = |depth: &usize| {
        let names: Vec<_> = slot.steps[..=*depth].iter().map(|(name, _)| name.as_str()).collect();
        profile.element(&names.join(".")).is_none_or(Definition::repeats)
    };
    if let Some(depth) = (0..slot.steps.len()).rev().find(repeats).filter(|depth| depth + 1 < slot.steps.len()) {
        slot.steps[depth].1 += times.min(POSITIONS);
    }
}
