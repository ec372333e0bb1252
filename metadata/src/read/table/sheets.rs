//! Chooses the sheets of a workbook that hold records, and streams their rows.
//!
//! Workbooks have covers, notes and code lists too. The sheet with the best header is read, with every other that
//! has the same headings, and each remaining sheet is named in a note.

use std::collections::BTreeSet;
use std::fs::File;
use std::sync::mpsc;

use calamine::{SheetType, SheetVisible};

use moid_proto::{Notice, notice};

use super::annotate::Original;
use super::header::{self, Header};
use super::markup::Markup;
use super::rows::Table;
use super::surroundings::Surroundings;
use super::workbook::Workbook;
use super::{preview, print};
use crate::read::foreign::Container;
use crate::read::setting::{listed, position};
use crate::read::text::Text;
use crate::read::{Progress, Setting, Source, UNPACKED_BYTES};
use crate::spelling::key;
use crate::template::{CODES_SHEET, PROFILE_SHEET};

pub(in crate::read) fn open(
    file: File,
    container: Container,
    setting: &Setting,
    progress: &Progress,
) -> Result<Source, Notice> {
    let workbook =
        Workbook::open(file.try_clone()?, container, setting.options.unpack_limit.unwrap_or(UNPACKED_BYTES))?;
    let format = match container {
        Container::Xlsx => "xlsx",
        Container::Xls => "xls",
        Container::Ods => "ods",
    };
    let printed = print::texts(&file).map_err(|error| notice!(WORKBOOK_DAMAGED, detail = error.to_string()))?;
    read(workbook, printed, format, setting, progress)
}

pub(in crate::read) fn open_markup(
    text: Text,
    markup: Markup,
    setting: &Setting,
    progress: &Progress,
) -> Result<Source, Notice> {
    let grids = markup.grids(text, setting.options.unpack_limit.unwrap_or(UNPACKED_BYTES))?;
    read(Workbook::of_grids(grids), Vec::new(), markup.name(), setting, progress)
}

fn read(
    mut workbook: Workbook,
    printed: Vec<print::Printed>,
    format: &str,
    setting: &Setting,
    progress: &Progress,
) -> Result<Source, Notice> {
    let setting = &Setting { stated: stated_profile(&mut workbook), ..setting.clone() };
    let (mut found, mut samples) = (Vec::new(), Vec::new());
    for name in candidates(&workbook, setting)? {
        let mut sample = Vec::new();
        let rows = workbook.rows(&name, Vec::new(), |row| header::gather(&mut sample, row, setting));
        let rows = rows.map_err(|fault| notice!(IN_SHEET, sheet = name, message = fault))?;
        found.extend(Header::find(&sample, setting).map(|header| (name.clone(), header, rows)));
        samples.push((name, sample));
    }
    // In a result sheet, the sheets that were imported are the ones with results.
    let has_results = |header: &Header| header.results.columns[0].is_some();
    let headings = |header: &Header| -> (BTreeSet<_>, bool) {
        (header.headings.iter().map(|h| key(h)).chain([String::new()]).collect(), has_results(header))
    };
    let best = found.iter().rev().max_by_key(|(_, header, _)| (has_results(header), header.known));
    let best = best.map(|(_, header, _)| headings(header));
    let (chosen, others): (Vec<_>, Vec<_>) =
        found.into_iter().partition(|(_, header, _)| Some(headings(header)) == best);
    let shown =
        samples.iter().find(|(name, sample)| chosen.first().map_or(!sample.is_empty(), |first| first.0 == *name));
    shown.inspect(|(_, sample)| preview::keep(sample, setting));
    let header_row = chosen.first().map(|(_, header, _)| header.number);
    if let (None, Some(row)) = (header_row, setting.options.header_row) {
        return Err(notice!(NO_SUCH_HEADER_ROW, row));
    }
    for (name, ..) in others {
        setting.notes.add(notice!(SHEET_HAS_OTHER_HEADINGS, sheet = name));
    }
    progress.set_total(chosen.iter().map(|(.., rows)| rows).sum());
    let names: Vec<_> = chosen.iter().map(|(name, ..)| name.as_str()).collect();
    let surroundings = Surroundings::read(printed, &mut workbook, &names, format == Markup::Html.name(), setting);
    let mut tables = Vec::new();
    for (name, mut header, _) in chosen {
        if header.has_gaps() {
            // Damage is reported when the rows are read.
            header.spread(&workbook.merged(&name).unwrap_or_default(), setting);
        }
        let mut table = Table::new(header, Some(name.as_str().into()), setting)?;
        table.outer = surroundings.of_sheet(&name, setting);
        tables.push((table, name));
    }
    let Some((first, _)) = tables.first() else { return Err(notice!(WORKBOOK_EMPTY)) };
    let (columns, start) = (first.columns.clone(), first.place(1));
    let format = format.to_owned();
    if let Some(taker) = &setting.wants_original {
        drop(taker.send(Original::Workbook(workbook, tables)));
        return Ok(Source { format, envelope: None, columns, header_row, entries: Box::new(std::iter::empty()) });
    }

    // calamine's stream of cells borrows its workbook, so it runs on a thread that ends when the reader is dropped.
    let (sender, receiver) = mpsc::sync_channel(256);
    let progress = progress.clone();
    let thread = std::thread::Builder::new().name("workbook".to_owned()).spawn(move || {
        for (mut table, name) in tables {
            let (mut last, mut wanted) = (0, true);
            let outcome = workbook.merged(&name).and_then(|merged| {
                table.see_merged(&merged);
                // If the sheet is damaged, a mark may lie beyond the damage, and so none of its rows is given.
                workbook.rows(&name, merged.clone(), |row| {
                    table.survey(row);
                    true
                })?;
                wanted = table.form_entries().into_iter().all(|entry| sender.send(entry).is_ok());
                workbook.rows(&name, merged, |row| {
                    progress.advance(row.number.saturating_sub(last));
                    last = row.number;
                    wanted = wanted && table.entry(row).is_none_or(|entry| sender.send(entry).is_ok());
                    wanted
                })
            });
            let broken = |fault: Notice| (table.place(last + 1), Err(notice!(REST_UNREADABLE, cause = fault)));
            if !wanted || outcome.is_err_and(|fault| sender.send(broken(fault)).is_err()) {
                return;
            }
        }
    })?;
    let failure = std::iter::once(thread)
        .filter_map(|thread| thread.join().err())
        .map(move |_| (start.clone(), Err(notice!(WORKBOOK_PARTLY_READ))));
    Ok(Source { format, envelope: None, columns, header_row, entries: Box::new(receiver.into_iter().chain(failure)) })
}

/// The profile that a template names.
fn stated_profile(workbook: &mut Workbook) -> Option<String> {
    let mut name = None;
    let read = workbook.rows(PROFILE_SHEET, Vec::new(), |row| {
        name = row.cells.ok().and_then(|cells| cells.into_iter().next()).map(|cell| cell.text);
        false
    });
    read.ok().and(name)
}

fn candidates(workbook: &Workbook, setting: &Setting) -> Result<Vec<String>, Notice> {
    let mut sheets = workbook.sheets();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    if let Some(wanted) = &setting.options.sheet {
        let names: Vec<_> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
        let missing = || notice!(NO_SUCH_SHEET, sheet = wanted, sheets = listed(&names));
        return Ok(vec![names[position(names.iter().copied(), wanted).ok_or_else(missing)?].to_owned()]);
    }
    if sheets.iter().any(|sheet| sheet.name == PROFILE_SHEET) {
        sheets.retain(|sheet| ![PROFILE_SHEET, CODES_SHEET].contains(&sheet.name.as_str()));
    }
    for sheet in sheets.iter().filter(|sheet| sheet.visible == SheetVisible::Hidden) {
        setting.notes.add(notice!(SHEET_HIDDEN, sheet = sheet.name));
    }
    Ok(sheets.into_iter().filter(|sheet| sheet.visible == SheetVisible::Visible).map(|sheet| sheet.name).collect())
}
