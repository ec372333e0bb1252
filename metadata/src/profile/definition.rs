//! What a profile says about one element, in one place of its tree (QX/T 617, 8 d).

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use moid_proto::notice::{Argument, ToArgument, words};
use moid_proto::v1::Disclosure;
use serde::Deserialize;

use super::file::{Move, Otherwise, Row};
use super::{CodeList, wording};
use crate::Mask;
use crate::spelling::{is_digits, key};

/// Up to so many siblings, comparing identifiers is faster than making a key.
const SCANNED: usize = 128;

/// An element of a profile. A group that stands in several places has a definition in each.
#[derive(Debug)]
pub struct Definition {
    pub(crate) row: Row,
    pub(super) path: String,
    pub(super) kind: Kind,
    pub(super) list: Option<Arc<CodeList>>,
    pub(super) condition: Option<Argument>,
    pub(super) disclosure: Disclosure,
    pub(super) dublin_core: Option<&'static str>,
    pub(crate) children: Siblings,
    /// The keys of the names that may stand around the children.
    pub(crate) wrappers: Vec<String>,
    pub(crate) moves: Vec<Move>,
}

/// The elements under one parent, in the profile's order.
#[derive(Debug, Default)]
pub(crate) struct Siblings {
    pub(crate) all: Vec<Definition>,
    pub(super) by_key: HashMap<String, usize>,
}

/// Whether a record must have an element.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
pub enum Obligation {
    #[serde(rename = "M")]
    Mandatory,
    #[serde(rename = "C")]
    Conditional,
    #[default]
    #[serde(rename = "O")]
    Optional,
}

/// The type of an element's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// Text; or, if the element has children, either text or those.
    Text,
    Integer,
    Number,
    Year,
    Date,
    /// A date, with or without a time of day.
    DateTime,
    Code,
    /// The MOID of another record.
    Moid,
    /// Further elements.
    Group,
}

impl Definition {
    /// The name that records store, which is also its XML tag or attribute and its JSON key.
    pub fn id(&self) -> &str {
        &self.row.id
    }

    /// The identifiers from the top of the profile to here, joined by dots.
    pub fn path(&self) -> &str {
        &self.path
    }

    pub fn zh(&self) -> &str {
        &self.row.zh
    }

    pub fn en(&self) -> &str {
        &self.row.en
    }

    /// What the element holds, in English.
    pub fn definition(&self) -> &str {
        if self.row.definition.is_empty() { &self.row.definition_zh } else { &self.row.definition }
    }

    /// What the element holds, in Chinese.
    pub fn definition_zh(&self) -> &str {
        if self.row.definition_zh.is_empty() { &self.row.definition } else { &self.row.definition_zh }
    }

    /// The standard and the clause or table that define the element.
    pub fn clause(&self) -> Option<&str> {
        self.row.clause.as_deref()
    }

    /// A mandatory child of an optional group is needed only where the group is used.
    pub fn obligation(&self) -> Obligation {
        self.row.obligation
    }

    /// When a conditional element is needed, as a phrase in each language, such as "required for paper".
    /// Its value is the English that follows "required".
    pub fn condition(&self) -> Option<&Argument> {
        self.condition.as_ref()
    }

    /// Whether it is one of several elements of which at least one is needed.
    pub fn is_in_choice(&self) -> bool {
        self.row.choice.is_some()
    }

    /// Whether the element may have more than one value.
    pub fn repeats(&self) -> bool {
        self.row.repeat
    }

    pub fn kind(&self) -> Kind {
        self.kind
    }

    pub fn codes(&self) -> Option<&CodeList> {
        self.list.as_deref()
    }

    /// Whether a value outside the type, range or code list is kept.
    pub fn is_lenient(&self) -> bool {
        self.row.otherwise != Otherwise::Refuse
    }

    /// The range or shapes of the values, in words. Its value is the English.
    pub fn range(&self) -> Option<Argument> {
        wording::range(&self.row)
    }

    /// Who may read the element, unless a record overrides it.
    pub fn disclosure(&self) -> Disclosure {
        self.disclosure
    }

    /// What the others see. With no mask they see nothing.
    pub fn mask(&self) -> Option<Mask> {
        self.row.mask
    }

    /// The Dublin Core element that this one feeds.
    pub fn dublin_core(&self) -> Option<&str> {
        self.dublin_core
    }

    pub fn children(&self) -> &[Definition] {
        &self.children.all
    }

    /// The child with this identifier, Chinese or English name or alias, in any case and spacing.
    pub fn child(&self, name: &str) -> Option<&Definition> {
        self.children.named(name)
    }

    /// The Chinese name. An identifier such as `B17` follows it, since the standard and its files go by that number.
    pub(super) fn zh_label(&self) -> String {
        if self.id().get(1..).is_some_and(is_digits) {
            format!("{}（{}）", self.zh(), self.id())
        } else {
            self.zh().to_owned()
        }
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &String> {
        [&self.row.id, &self.row.zh, &self.row.en].into_iter().chain(&self.row.aliases)
    }
}

impl Siblings {
    pub(crate) fn by_id(&self, id: &str) -> Option<&Definition> {
        if self.all.len() > SCANNED {
            return self.named(id).filter(|definition| definition.row.id == id);
        }
        self.all.iter().find(|definition| definition.row.id == id)
    }

    /// The position of the element that answers to this name.
    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        let exact = self.all.iter().take(SCANNED).position(|definition| definition.row.id == name);
        if exact.is_some() || self.all.is_empty() { exact } else { self.by_key.get(&key(name)).copied() }
    }

    pub(crate) fn named(&self, name: &str) -> Option<&Definition> {
        self.position(name).map(|position| &self.all[position])
    }

    /// The element at a dotted path of any of their names.
    pub(crate) fn at(&self, path: &str) -> Option<&Definition> {
        match path.split_once('.') {
            None => self.named(path),
            Some((name, rest)) => self.named(name)?.children.at(rest),
        }
    }

    /// Every element from here down, each before its children.
    pub(crate) fn descendants(&self) -> impl Iterator<Item = &Definition> {
        let mut stack = vec![self.all.iter()];
        std::iter::from_fn(move || {
            loop {
                if let Some(definition) = stack.last_mut()?.next() {
                    stack.push(definition.children.all.iter());
                    return Some(definition);
                }
                stack.pop();
            }
        })
    }
}

impl ToArgument for Kind {
    fn to_argument(&self) -> Argument {
        let zh = match self {
            Self::Text => "文本",
            Self::Integer => "整数",
            Self::Number => "数值",
            Self::Year => "年份",
            Self::Date => "日期",
            Self::DateTime => "日期时间",
            Self::Code => "代码",
            Self::Moid => "MOID",
            Self::Group => "元素组",
        };
        words(self.to_string(), zh, "")
    }
}

impl fmt::Display for Obligation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Mandatory => "M",
            Self::Conditional => "C",
            Self::Optional => "O",
        })
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}
