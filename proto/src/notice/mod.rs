//! Notices: every refusal, fault, warning and note is a stable code with arguments.
//!
//! The texts of all codes are in the catalogue, the folder `notices/`. Code that finds something to say makes a
//! [`Notice`] with [`notice!`](crate::notice!), and only a face turns it into words, for its [`Audience`].

mod argument;
mod audience;
mod catalogue;
mod system;
mod template;
#[cfg(test)]
mod tests;

use std::fmt;

pub(crate) use argument::as_displayed;
pub use argument::{ToArgument, list, words};
pub use audience::{Audience, Face, Language};
pub use catalogue::{Entry, Texts, codes};

pub use crate::v1::{Argument, Notice};

/// Makes a notice: `notice!(RECORD_TOO_LARGE, size, limit = RECORD_BYTES)`. It does not compile unless the catalogue
/// has the code, with exactly these arguments.
///
/// An entry with the argument `message` is a frame: `notice!(AT_ROW, row, message = fault)` is `fault`, with its own
/// code, and with the row said around it.
#[macro_export]
macro_rules! notice {
    (@value $name:ident) => { $name };
    (@value $name:ident $value:expr) => { $value };
    ($code:ident $(, $name:ident $(= $value:expr)?)* $(,)?) => {{
        const _: () = assert!(
            $crate::notice::codes::$code.takes(&[$(stringify!($name)),*]),
            concat!("the texts of ", stringify!($code), " take other arguments"),
        );
        $crate::notice::codes::$code.notice(vec![$($crate::notice::Argument {
            name: stringify!($name).to_owned(),
            ..$crate::notice::ToArgument::to_argument(&$crate::notice!(@value $name $($value)?))
        }),*])
    }};
}

impl Notice {
    /// The value of an argument of this notice, or of one of its frames.
    pub fn argument(&self, name: &str) -> Option<&str> {
        self.all_arguments().find(|argument| argument.name == name).map(|argument| argument.value.as_str())
    }

    /// Those of an `INVALID_RECORD`. Any other notice has none.
    pub fn faults(&self) -> &[Notice] {
        self.arguments.first().filter(|_| codes::INVALID_RECORD.is(self)).map_or(&[], |faults| &faults.notices)
    }

    pub(crate) fn all_arguments(&self) -> impl Iterator<Item = &Argument> {
        self.arguments.iter().chain(self.frames.iter().flat_map(|frame| &frame.arguments))
    }
}

/// In English, and for an operator: this is the form that logs take.
impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Audience { language: Language::En, face: Face::Command }.text(self))
    }
}

impl std::error::Error for Notice {}
