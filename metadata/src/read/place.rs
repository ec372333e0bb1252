//! Where a record starts in its file.

use std::fmt;
use std::sync::Arc;

use moid_proto::notice::{Argument, ToArgument};
use moid_proto::{Notice, notice};

/// A line of text or a row of a sheet. It displays in English, as `line 12` or `Sheet1 row 3`; as the argument of a
/// notice it has both languages.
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
        Argument { value: self.to_string(), ..self.notice().to_argument() }
    }
}
