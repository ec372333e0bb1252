//! What is wrong with a record: the element, the rule that it breaks, and where that rule is written.

use moid_proto::notice::{Argument, Entry, codes};
use moid_proto::{Notice, Refusal, notice};

/// Everything that a check found.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Findings {
    /// Any one of these stops a registration.
    pub errors: Vec<Fault>,
    pub warnings: Vec<Fault>,
}

/// One broken rule: a notice, framed by its element and by the clause that states the rule.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Fault(Notice);

impl Fault {
    /// A fault in the element at a dotted path; the path is empty for the record as a whole.
    pub fn new(element: impl Into<String>, message: impl Into<Notice>) -> Self {
        let (element, message) = (element.into(), message.into());
        Self(if element.is_empty() { message } else { notice!(AT_ELEMENT, element, message) })
    }

    /// The dotted path, without positions. `urls`, `level`, `overrides` and `source` name those parts of a record.
    pub fn element(&self) -> &str {
        self.framed_by(codes::AT_ELEMENT).map_or("", |element| &element.value)
    }

    /// The path with the position of each value that is one of several, as in `contact[2].phone`. A name may follow.
    pub fn place(&self) -> &str {
        self.framed_by(codes::AT_ELEMENT)
            .map(|element| &element.en)
            .filter(|en| !en.is_empty())
            .map_or(self.element(), |en| en)
    }

    /// What is wrong, without the element and the clause.
    pub fn message(&self) -> Notice {
        let mut message = self.0.clone();
        message.frames.retain(|frame| !codes::AT_ELEMENT.is(frame) && !codes::BY_CLAUSE.is(frame));
        message
    }

    /// The standard and clause that state the rule, if one does.
    pub fn clause(&self) -> Option<&str> {
        self.framed_by(codes::BY_CLAUSE).map(|clause| clause.value.as_str())
    }

    pub(crate) fn shown_as(mut self, shown: String) -> Self {
        if let Some(frame) = self.0.frames.iter_mut().rfind(|frame| codes::AT_ELEMENT.is(frame)) {
            frame.arguments[0].en = shown;
        }
        self
    }

    pub(crate) fn citing(mut self, clause: Option<&str>) -> Self {
        self.0.frames.retain(|frame| !codes::BY_CLAUSE.is(frame));
        match clause {
            Some(clause) => Self(notice!(BY_CLAUSE, clause, message = self.0)),
            None => self,
        }
    }

    fn framed_by(&self, entry: &Entry) -> Option<&Argument> {
        self.0.frames.iter().rfind(|frame| entry.is(frame))?.arguments.first()
    }
}

impl From<Fault> for Notice {
    fn from(fault: Fault) -> Self {
        fault.0
    }
}

/// One of [`Refusal::faults`], to be asked for its element.
impl From<Notice> for Fault {
    fn from(notice: Notice) -> Self {
        Self(notice)
    }
}

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Self {
        Self::invalid([fault])
    }
}

/// Someone's input as a message may repeat it: quoted, escaped and short.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
