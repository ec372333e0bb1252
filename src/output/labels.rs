//! The labels of tables and outlines. In English they are the keys and values of the JSON, and `labels.zh.toml` has
//! their Chinese.

use std::collections::HashMap;
use std::str::FromStr;
use std::sync::LazyLock;

use moid_proto::node_status;
use moid_proto::notice::ToArgument;
use moid_proto::v1::{
    Disclosure, Level, LinkStatus, RelationKind, Relationship, Role, ServiceAction, ServiceStatus, State,
};
use serde::Deserialize;

use crate::language;

static CHINESE: LazyLock<HashMap<Subject, HashMap<String, String>>> =
    LazyLock::new(|| toml::from_str(include_str!("labels.zh.toml")).expect("the scenarios read this file"));

/// What a table or an outline is about. One key, such as `code`, has another name for each.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Hash)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Subject {
    Record,
    Organisation,
    Token,
    User,
    Grant,
    Profile,
    Element,
    Service,
    Gateway,
    Review,
    Delivery,
    Node,
    Mirror,
    Log,
    Holding,
    Link,
    Usage,
    Loan,
    Tag,
    Batch,
    Erasure,
}

impl Subject {
    /// The heading of a column.
    pub(crate) fn heading(self, key: &str) -> String {
        if language::is_chinese() { self.label(key) } else { key.to_uppercase() }
    }

    pub(crate) fn label(self, key: &str) -> String {
        if !language::is_chinese() {
            return key.to_owned();
        }
        self.chinese(key).or_else(|| named::<RelationKind>(key)).unwrap_or_else(|| key.to_owned())
    }

    /// A value of the member `key`. Only the words of enumerations have another name.
    pub(crate) fn value(self, key: &str, word: &str) -> String {
        if !language::is_chinese() {
            return word.to_owned();
        }
        let name = match (self, key) {
            (Self::Record, "level") => named::<Level>(word),
            (Self::Record, "state") => named::<State>(word),
            (Self::Record, "relationship") => named::<Relationship>(word),
            (Self::Record | Self::Element, "disclosure") => named::<Disclosure>(word),
            (Self::Service, "status") => named::<ServiceStatus>(word),
            (Self::Service, "action") => named::<ServiceAction>(word),
            (Self::Review, "level" | "published_level") => named::<Level>(word),
            (Self::User, "roles") => named::<Role>(word),
            (Self::Link, "status") => named::<LinkStatus>(word),
            (Self::Node, "status") => Some(language::name(node_status(word))),
            _ => self.chinese(&format!("{key}={word}")),
        };
        name.unwrap_or_else(|| word.to_owned())
    }

    fn chinese(self, key: &str) -> Option<String> {
        CHINESE.get(&self)?.get(key).cloned()
    }
}

fn named<T: FromStr + ToArgument>(word: &str) -> Option<String> {
    word.parse::<T>().ok().map(language::name)
}
