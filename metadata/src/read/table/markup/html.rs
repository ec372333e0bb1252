//! The tables of a web page, which many systems export under the name `.xls`.
//!
//! Each table is a sheet, and the text outside the tables is the margin of them all. End tags may be left out,
//! as browsers allow.

use html5gum::{DefaultEmitter, StartTag, Token, Tokenizer};

use moid_proto::{Notice, notice};

use super::{Grid, Room, linked};
use crate::read::table::Cell;
use crate::read::table::workbook::COLUMNS;

/// The widest span that HTML allows.
const SPAN: u32 = 1000;
/// Elements that start or end a line.
const BLOCKS: [&str; 14] =
    ["br", "p", "div", "li", "h1", "h2", "h3", "h4", "h5", "h6", "title", "caption", "center", "hr"];

#[derive(Default)]
struct Page {
    /// In the order in which they start.
    tables: Vec<Table>,
    /// The tables that have not ended, the innermost last.
    open: Vec<usize>,
    outside: String,
    in_code: bool,
    has_frames: bool,
}

#[derive(Default)]
struct Table {
    grid: Grid,
    /// How many rows have started.
    rows: u32,
    in_row: bool,
    column: u32,
    /// For each column, the first row that no cell above reaches into.
    free_from: Vec<u32>,
    cell: Option<OpenCell>,
    has_headings: bool,
    has_data: bool,
}

struct OpenCell {
    size: (u32, u32),
    text: String,
    link: String,
}

pub(super) fn grids(text: &str, mut room: Room) -> Result<Vec<Grid>, Notice> {
    let mut emitter = DefaultEmitter::default();
    emitter.naively_switch_states(true);
    let mut page = Page::default();
    for Ok(token) in Tokenizer::new_with_emitter(text, emitter) {
        match token {
            Token::StartTag(tag) => page.start(&tag, &mut room)?,
            Token::EndTag(tag) => page.end(&String::from_utf8_lossy(&tag.name), &mut room)?,
            Token::String(text) if page.in_code => page.keep(print_headers(&String::from_utf8_lossy(&text))),
            Token::String(text) => page.write(&String::from_utf8_lossy(&text).replace(['\n', '\t', '\u{a0}'], " ")),
            Token::Comment(text) => page.keep(sheet_names(&String::from_utf8_lossy(&text))),
            _ => {}
        }
    }
    if page.open.iter().any(|index| page.tables[*index].cell.is_some()) {
        return Err(notice!(WORKBOOK_CUT_OFF));
    }
    let margins = lines(&page.outside);
    let mut grids = joined(page.tables);
    if grids.is_empty() {
        return Err(if page.has_frames { notice!(PAGE_OF_FRAMES) } else { notice!(PAGE_WITHOUT_TABLE) });
    }
    for grid in &mut grids {
        margins.iter().try_for_each(|text| room.take(text.len()))?;
        grid.margins.clone_from(&margins);
    }
    Ok(grids)
}

impl Page {
    fn table(&mut self) -> Option<&mut Table> {
        self.open.last().map(|index| &mut self.tables[*index])
    }

    fn write(&mut self, text: &str) {
        match self.table().and_then(|table| table.cell.as_mut()) {
            Some(cell) => cell.text.push_str(text),
            None => self.outside.push_str(text),
        }
    }

    fn keep(&mut self, margins: Vec<String>) {
        margins.iter().for_each(|text| self.outside.extend(["\n", text, "\n"]));
    }

    fn start(&mut self, tag: &StartTag<()>, room: &mut Room) -> Result<(), Notice> {
        let attribute = |name: &str| tag.attributes.get(name.as_bytes()).map(|value| String::from_utf8_lossy(value));
        let span = |name| attribute(name).and_then(|text| text.trim().parse::<u32>().ok()).unwrap_or(1);
        match (&*String::from_utf8_lossy(&tag.name), self.table()) {
            ("script" | "style", _) => self.in_code = true,
            ("frameset", _) => self.has_frames = true,
            ("table", _) => {
                room.take(size_of::<Table>())?;
                self.write("\n");
                self.open.push(self.tables.len());
                self.tables.push(Table::default());
            }
            ("tr", Some(table)) => {
                table.end_cell(room)?;
                table.start_row();
            }
            (name @ ("td" | "th"), Some(table)) => {
                table.end_cell(room)?;
                *(if name == "th" { &mut table.has_headings } else { &mut table.has_data }) = true;
                // No rows means all that are left.
                let rows = Some(span("rowspan")).filter(|rows| *rows > 0).unwrap_or(u32::MAX);
                table.start_cell((rows, span("colspan").clamp(1, SPAN)));
            }
            ("a", Some(Table { cell: Some(cell), .. })) if !cell.link.contains("://") => {
                cell.link = attribute("href").unwrap_or_default().trim().to_owned();
            }
            (name, _) if BLOCKS.contains(&name) => self.write("\n"),
            _ => {}
        }
        Ok(())
    }

    fn end(&mut self, name: &str, room: &mut Room) -> Result<(), Notice> {
        match (name, self.table()) {
            ("script" | "style", _) => self.in_code = false,
            ("td" | "th", Some(table)) => table.end_cell(room)?,
            ("tr" | "thead" | "tbody" | "tfoot", Some(table)) => {
                table.end_cell(room)?;
                table.in_row = false;
            }
            ("table" | "body" | "html", Some(table)) => {
                table.end_cell(room)?;
                self.open.pop();
            }
            (name, _) if BLOCKS.contains(&name) => self.write("\n"),
            _ => {}
        }
        Ok(())
    }
}

impl Table {
    fn start_row(&mut self) {
        (self.rows, self.column, self.in_row) = (self.rows + 1, 0, true);
    }

    fn start_cell(&mut self, size: (u32, u32)) {
        if !self.in_row {
            self.start_row();
        }
        while self.free_from.get(self.column as usize).is_some_and(|free| *free >= self.rows) {
            self.column += 1;
        }
        self.cell = Some(OpenCell { size, text: String::new(), link: String::new() });
    }

    fn end_cell(&mut self, room: &mut Room) -> Result<(), Notice> {
        let Some(OpenCell { size, text, link }) = self.cell.take() else { return Ok(()) };
        let (row, start) = (self.rows - 1, self.column);
        self.column += size.1;
        if self.column > COLUMNS {
            return Err(notice!(TOO_MANY_COLUMNS, limit = COLUMNS));
        } else if self.free_from.len() < self.column as usize {
            room.take(size.1 as usize * size_of::<u32>())?;
            self.free_from.resize(self.column as usize, 0);
        }
        self.free_from[start as usize..self.column as usize].fill(row.saturating_add(size.0));
        let text = lines(&text).join("\n");
        // Exports write `="007"` to keep Excel from dropping the zeros.
        let literal = text.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')).filter(|it| !it.contains('"'));
        self.grid.put((row, start), size, linked(Cell::text(literal.unwrap_or(&text)), &link), room)
    }
}

/// The lines that are not blank, each with single spaces, as a browser shows them.
fn lines(text: &str) -> Vec<String> {
    let line = |line: &str| line.trim().split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    text.lines().map(line).filter(|line| !line.is_empty()).collect()
}

/// Pages whose rows scroll keep the headings in one table, and the rows in the next.
fn joined(tables: Vec<Table>) -> Vec<Grid> {
    let mut kept: Vec<Table> = Vec::new();
    for table in tables.into_iter().filter(|table| !table.grid.cells.is_empty()) {
        let is_head = |head: &&mut Table| {
            (head.rows == 1 || !head.has_data) && !table.has_headings && head.free_from.len() == table.free_from.len()
        };
        let Some(head) = kept.last_mut().filter(is_head) else {
            kept.push(table);
            continue;
        };
        let lower = |(row, column): (u32, u32)| (row.saturating_add(head.rows), column);
        let merged = table.grid.merged.iter().map(|it| calamine::Dimensions::new(lower(it.start), lower(it.end)));
        head.grid.merged.extend(merged);
        head.grid.cells.extend(table.grid.cells.into_iter().map(|(place, cell)| (lower(place), cell)));
        (head.rows, head.has_data) = (head.rows + table.rows, true);
    }
    kept.into_iter().map(|table| table.grid).collect()
}

/// Excel keeps print headers and footers in a style sheet, with escapes such as `\79D8`.
fn print_headers(style: &str) -> Vec<String> {
    let unescaped = |text: &str| {
        let mut parts = text.split('\\');
        let mut plain = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let code = part.get(..4).and_then(|digits| char::from_u32(u32::from_str_radix(digits, 16).ok()?));
            plain.extend(code);
            plain.push_str(if code.is_some() { &part[4..] } else { part });
        }
        plain
    };
    let values = ["mso-header-data:", "mso-footer-data:"].into_iter().flat_map(|name| style.split(name).skip(1));
    values.filter_map(|value| value.split('"').nth(1)).map(unescaped).collect()
}

/// Excel keeps the names of sheets in a comment.
fn sheet_names(comment: &str) -> Vec<String> {
    comment.split("<x:Name>").skip(1).filter_map(|rest| rest.split('<').next()).map(str::to_owned).collect()
}
