//! What is wrong with a record: the element, the rule that it breaks, and where that rule is written.

use moid_proto::notice::{Argument, Entry, ToArgument, codes, words};
use moid_proto::v1::RelationKind;
use moid_proto::{Notice, Refusal, notice};

use crate::phrase;

/// The parts of a record that are not metadata, by their names in the console.
const PARTS: [(&str, &str); 8] = [
    ("urls", "访问地址"),
    ("files", "文件"),
    ("level", "级别"),
    ("overrides", "可见范围设置"),
    ("source", "源文档"),
    ("relations", "关联"),
    ("parent", "上级记录"),
    ("service", "服务"),
];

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
    /// A fault in a part of a record, such as `urls`; or, with an empty path, in the record as a whole.
    /// For an element of the metadata, `Profile::fault` also gives the element's Chinese name.
    pub fn new(element: impl Into<String>, message: impl Into<Notice>) -> Self {
        let element = element.into();
        let zh = part_name(&element).unwrap_or_default();
        Self::in_element(words(element, zh, ""), message.into())
    }

    /// The value of `element` is the dotted path.
    pub(crate) fn in_element(element: Argument, message: Notice) -> Self {
        Self(if element.value.is_empty() { message } else { notice!(AT_ELEMENT, element, message) })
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

    pub(crate) fn citing(mut self, clause: Option<&str>) -> Self {
        self.0.frames.retain(|frame| !codes::BY_CLAUSE.is(frame));
        match clause {
            Some(clause) => Self(notice!(BY_CLAUSE, clause = phrase::clause(clause), message = self.0)),
            None => self,
        }
    }

    fn framed_by(&self, entry: &Entry) -> Option<&Argument> {
        self.0.frames.iter().rfind(|frame| entry.is(frame))?.arguments.first()
    }
}

fn part_name(path: &str) -> Option<String> {
    if let Some(kind) = path.strip_prefix("relations.") {
        return Some(format!("关联（{}）", kind.parse::<RelationKind>().ok()?.to_argument().zh));
    }
    PARTS.iter().find(|(part, _)| *part == path).map(|(_, zh)| (*zh).to_owned())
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
