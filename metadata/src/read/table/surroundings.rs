//! The security marks that a workbook has outside its tables: in a sheet's name, a print header, or on a cover.

use std::collections::BTreeSet;

use calamine::{SheetType, SheetVisible};
use moid_proto::notice::words;

use super::header::{self, Header};
use super::print::{Printed, without_codes};
use super::workbook::Workbook;
use super::{Cells, line};
use crate::check::levels::level_named;
use crate::read::marking::Marking;
use crate::read::{Place, Setting};
use crate::spelling::is_digits;

pub(super) struct Surroundings {
    printed: Vec<Printed>,
    covers: Marking,
}

impl Surroundings {
    /// `tables` are the sheets that are read for records. A web page shows its tables together, so there a banner may
    /// be a table of its own.
    pub(super) fn read(
        mut printed: Vec<Printed>,
        workbook: &mut Workbook,
        tables: &[&str],
        is_page: bool,
        setting: &Setting,
    ) -> Self {
        for sheet in workbook.sheets() {
            let margins = workbook.margins(&sheet.name).iter();
            printed.extend(margins.map(|text| (Some(sheet.name.clone()), without_codes(text))));
        }
        let mut surroundings = Self { printed, covers: Marking::default() };
        for sheet in workbook.sheets() {
            if sheet.typ != SheetType::WorkSheet
                || sheet.visible != SheetVisible::Visible
                || tables.contains(&&*sheet.name)
            {
                continue;
            }
            let mut sample = Vec::new();
            // A damaged sheet that holds no records stops nothing; the rows before the damage still count.
            let _ = workbook.rows(&sheet.name, Vec::new(), |row| header::gather(&mut sample, row, setting));
            if is_page && sample.len() <= 3 || is_cover(&sheet.name, &sample, setting) {
                let mut marking = surroundings.printed_on(&sheet.name, setting);
                for row in &sample {
                    let place = Place { sheet: Some(sheet.name.as_str().into()), ..Place::line(row.number) };
                    marking.read_row(&line(row.cells.as_deref().unwrap_or_default()), &place, &setting.notes);
                }
                surroundings.covers.join(&marking);
            }
        }
        surroundings
    }

    pub(super) fn of_sheet(&self, name: &str, setting: &Setting) -> Marking {
        let mut marking = self.printed_on(name, setting);
        let holder = words(format!("the name of the sheet {name:?}"), format!("工作表“{name}”的名称"), "");
        marking.read(name, holder, &setting.notes);
        marking.join(&self.covers);
        marking
    }

    fn printed_on(&self, name: &str, setting: &Setting) -> Marking {
        let (en, zh) = (
            format!("a print header, footer, text box or comment of the sheet {name:?}, or the file's properties"),
            format!("工作表“{name}”的页眉、页脚、文本框、批注或文件属性"),
        );
        let mut marking = Marking::default();
        for (_, text) in self.printed.iter().filter(|(sheet, _)| sheet.as_ref().is_none_or(|sheet| sheet == name)) {
            marking.read(text, words(&en, &zh, ""), &setting.notes);
        }
        marking
    }
}

/// A cover speaks for the whole workbook. Another table does not, nor does a list of the levels to choose from.
fn is_cover(name: &str, sample: &[Cells], setting: &Setting) -> bool {
    if ["封面", "封皮", "首页", "cover"].iter().any(|word| name.to_lowercase().contains(word)) {
        return true;
    }
    let rows = || sample.iter().filter_map(|row| row.cells.as_deref().ok());
    let is_narrow = rows().all(|cells| cells.iter().filter(|cell| !cell.text.is_empty()).count() <= 2);
    let levels: BTreeSet<_> = rows()
        .flatten()
        .filter(|cell| !is_digits(&cell.text))
        .filter_map(|cell| level_named(&cell.text).ok())
        .collect();
    let is_list = levels.len() > 1;
    is_narrow && !is_list && Header::find(sample, setting).is_none_or(|header| header.known < 2)
}
