//! Where a record starts in its file.

use std::fmt;
use std::sync::Arc;

use moid_proto::notice::{Argument, ToArgument};
use moid_proto::v1::{BatchLine, RowPlace};
use moid_proto::{Notice, notice};

/// A line of text or a row of a sheet. It displays in English, as `line 12` or `Sheet1 row 3`; as the argument of a
/// notice it has both languages. The default one, in a file, is the whole file.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    pub(super) file: Option<Arc<str>>,
    pub(super) sheet: Option<Arc<str>>,
    /// The line or row, from 1.
    pub(super) number: u64,
    /// How many records start before this one on its line.
    pub(super) earlier: u64,
}

impl Place {
    pub fn line(number: u64) -> Self {
        Self { number, ..Self::default() }
    }

    /// The place of a line's row in its own file.
    pub fn of_line(line: &BatchLine) -> Self {
        Self { file: None, ..line.place.clone().unwrap_or_default().into() }
    }

    /// The line or row, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    pub fn sheet(&self) -> Option<&str> {
        self.sheet.as_deref()
    }

    /// The same place, told with the name of its file.
    pub fn in_file(self, name: impl Into<Arc<str>>) -> Self {
        Self { file: Some(name.into()), ..self }
    }

    /// The place by itself, for a face to put into words.
    pub fn notice(&self) -> Notice {
        let place = match &self.sheet {
            Some(sheet) if self.earlier == 0 => notice!(PLACE_SHEET_ROW, sheet = **sheet, row = self.number),
            Some(sheet) => notice!(PLACE_RECORD_IN_FORM, sheet = **sheet, row = self.number, record = self.earlier + 1),
            None if self.earlier == 0 => notice!(PLACE_LINE, line = self.number),
            None => notice!(PLACE_RECORD_IN_LINE, line = self.number, record = self.earlier + 1),
        };
        match &self.file {
            Some(file) => notice!(PLACE_IN_FILE, file = **file, message = place),
            None => place,
        }
    }

    /// A notice with this place said before it.
    pub fn frame(&self, message: Notice) -> Notice {
        notice!(AT_PLACE, place = self, message)
    }

    /// Moves on to the next record of a document, where several may start on one line.
    pub(super) fn advance(&mut self, line: u64) -> Self {
        self.earlier = if line == self.number { self.earlier + 1 } else { 0 };
        self.number = line;
        self.clone()
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.notice().fmt(f)
    }
}

impl ToArgument for Place {
    fn to_argument(&self) -> Argument {
        match &self.file {
            Some(file) if self.number == 0 => file.to_argument(),
            _ => Argument { value: self.to_string(), ..self.notice().to_argument() },
        }
    }
}

impl From<Place> for RowPlace {
    fn from(Place { file, sheet, number, earlier }: Place) -> Self {
        let text = |text: Option<Arc<str>>| text.as_deref().unwrap_or_default().to_owned();
        Self { file: text(file), sheet: text(sheet), number, earlier }
    }
}

impl From<RowPlace> for Place {
    fn from(RowPlace { file, sheet, number, earlier }: RowPlace) -> Self {
        let name = |text: String| (!text.is_empty()).then(|| text.into());
        Self { file: name(file), sheet: name(sheet), number, earlier }
    }
}
