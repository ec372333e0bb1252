//! Opens delimited text as a table. It is read twice, as a security mark in its last line holds for its first.

use std::fs::File;
use std::io::{self, BufRead, Cursor, Read, Seek};

use moid_proto::{Notice, notice};

use super::annotate::Original;
use super::delimited::Delimited;
use super::header::{self, Header};
use super::preview;
use super::rows::Table;
use crate::read::text::Text;
use crate::read::{ENTRY_BYTES, Entry, Notes, Place, Progress, Setting, Source};

/// The headings are looked for in no fewer lines and bytes than these.
const HEAD_LINES: usize = header::FORM_ROWS * 2;
const HEAD_BYTES: usize = 128 << 10;

type Entries = Box<dyn Iterator<Item = Entry> + Send>;

/// Delimited text that can be read again from its start.
pub(in crate::read) struct Lines {
    file: File,
    encoding: Option<String>,
    pub(super) delimiter: char,
    /// The first line is Excel's own way to name the delimiter, and no row.
    pub(super) states_delimiter: bool,
}

impl Lines {
    pub(super) fn rows(&self, notes: Notes, progress: Option<&Progress>) -> Result<Delimited<Text>, Notice> {
        let mut file = self.file.try_clone()?;
        file.rewind()?;
        let input: Box<dyn Read + Send> = match progress {
            Some(progress) => {
                progress.set_total(file.metadata()?.len());
                Box::new(progress.counting(file))
            }
            None => Box::new(file),
        };
        // The first reading has told of a guessed encoding.
        Ok(self.split(Text::new(input, self.encoding.as_deref(), Notes::default())?, notes))
    }

    fn split<R: BufRead>(&self, text: R, notes: Notes) -> Delimited<R> {
        let mut rows = Delimited::new(text, self.delimiter, notes);
        if self.states_delimiter {
            rows.next();
        }
        rows
    }
}

/// `again` is the file of the text, unless that is a pipe.
pub(in crate::read) fn open(
    mut text: Text,
    again: Option<File>,
    setting: &Setting,
    progress: &Progress,
) -> Result<Source, Notice> {
    let head = head(&mut text)?;
    let first_line = String::from_utf8_lossy(head.split(|byte| *byte == b'\n').next().unwrap_or_default());
    let stated = first_line.trim_matches('"').strip_prefix("sep=").and_then(|rest| rest.chars().next());
    let (header, delimiter) = best_header(&head, stated, setting)?;
    let header_row = Some(header.number);
    let table = Table::new(header, None, setting)?;
    let columns = table.columns.clone();

    let mut whole = Cursor::new(head).chain(text);
    let (file, encoding, unread) = match again {
        Some(file) => (file, setting.options.encoding.clone(), Some(whole)),
        None => {
            let mut copy = tempfile::tempfile()?;
            io::copy(&mut whole, &mut copy)?;
            (copy, Some("utf-8".to_owned()), None)
        }
    };
    let lines = Lines { file, encoding, delimiter, states_delimiter: stated.is_some() };
    let entries: Entries = match &setting.wants_original {
        Some(taker) => {
            drop(taker.send(Original::Text(Box::new(lines), Box::new(table))));
            Box::new(std::iter::empty())
        }
        None => {
            let progress = progress.clone();
            let failed = |fault| -> Entries {
                Box::new(std::iter::once((Place::line(1), Err(notice!(REST_UNREADABLE, cause = fault)))))
            };
            Box::new(
                std::iter::once_with(move || entries(&lines, unread, table, &progress).unwrap_or_else(failed))
                    .flatten(),
            )
        }
    };
    let format = if delimiter == '\t' { "TSV" } else { "CSV" }.to_owned();
    Ok(Source { format, envelope: None, columns, header_row, entries })
}

fn entries(
    lines: &Lines,
    unread: Option<impl BufRead>,
    mut table: Table,
    progress: &Progress,
) -> Result<Entries, Notice> {
    match unread {
        Some(text) => lines.split(text, Notes::default()).for_each(|row| table.survey(row)),
        None => lines.rows(Notes::default(), None)?.for_each(|row| table.survey(row)),
    }
    let rows = lines.rows(table.setting.notes.clone(), Some(progress))?;
    Ok(Box::new(table.form_entries().into_iter().chain(rows.filter_map(move |row| table.entry(row)))))
}

/// The first lines, each of them whole unless it is too long for a row.
fn head(text: &mut Text) -> io::Result<Vec<u8>> {
    let (mut head, mut lines) = (Vec::new(), 0);
    while (lines < HEAD_LINES || head.len() < HEAD_BYTES)
        && head.len() < ENTRY_BYTES
        && text.by_ref().take(ENTRY_BYTES as u64).read_until(b'\n', &mut head)? > 0
    {
        lines += 1;
    }
    Ok(head)
}

/// The delimiter is the one that makes the best header.
fn best_header(head: &[u8], stated: Option<char>, setting: &Setting) -> Result<(Header, char), Notice> {
    let sample = |delimiter| -> Vec<_> {
        let rows = Delimited::new(head, delimiter, Notes::default());
        let mut sample = Vec::new();
        rows.skip(usize::from(stated.is_some())).all(|row| header::gather(&mut sample, row, setting));
        sample
    };
    let candidates = stated.map_or(vec!['|', ';', '\t', ','], |delimiter| vec![delimiter]);
    let headers =
        candidates.into_iter().filter_map(|delimiter| Some((Header::find(&sample(delimiter), setting)?, delimiter)));
    let Some((header, delimiter)) = headers.max_by_key(|(header, _)| header.score()) else {
        preview::keep(&sample(stated.unwrap_or(',')), setting);
        if let Some(row) = setting.options.header_row {
            return Err(notice!(NO_SUCH_HEADER_ROW, row));
        }
        let fault = sample(',').into_iter().find_map(|row| Some(Place::line(row.number).frame(row.cells.err()?)));
        return Err(fault.unwrap_or_else(|| notice!(NO_HEADINGS)));
    };
    preview::keep(&sample(delimiter), setting);
    // In a table of one column, a comma is text.
    let delimiter = if header.headings.len() == 1 && header.usual_width == 1 { '\n' } else { delimiter };
    Ok((header, delimiter))
}
