//! What is wrong with a record: the element, the rule that it breaks, and where that rule is written.

use std::fmt;

/// Everything that a check found.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Findings {
    /// Any one of these stops a registration.
    pub errors: Vec<Fault>,
    pub warnings: Vec<Fault>,
}

/// One broken rule.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    element: String,
    /// The element as people are told of it, where that says more: with positions and its Chinese name.
    shown: Option<String>,
    message: String,
    clause: Option<String>,
}

impl Fault {
    /// A fault in the element at a dotted path; the path is empty for the record as a whole.
    pub fn new(element: impl Into<String>, message: impl Into<String>) -> Self {
        Self { element: element.into(), shown: None, message: message.into(), clause: None }
    }

    /// The dotted path, without positions. `urls`, `level`, `overrides` and `source` name those parts of a record.
    pub fn element(&self) -> &str {
        &self.element
    }

    /// The path with the position of each value that is one of several, as in `contact[2].phone`. A name may follow.
    pub fn place(&self) -> &str {
        self.shown.as_ref().unwrap_or(&self.element)
    }

    pub fn message(&self) -> &str {
        &self.message
    }

    /// The standard and clause that state the rule, if one does.
    pub fn clause(&self) -> Option<&str> {
        self.clause.as_deref()
    }

    pub(crate) fn shown_as(self, shown: String) -> Self {
        Self { shown: Some(shown), ..self }
    }

    pub(crate) fn citing(self, clause: Option<&str>) -> Self {
        Self { clause: clause.map(str::to_owned), ..self }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = self.place();
        if !place.is_empty() {
            write!(f, "{place}: ")?;
        }
        f.write_str(&self.message)?;
        self.clause.iter().try_for_each(|clause| write!(f, " ({clause})"))
    }
}

impl std::error::Error for Fault {}

/// Someone's input as a message may repeat it: quoted, escaped and short.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
