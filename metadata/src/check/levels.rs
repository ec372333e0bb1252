//! A record's least level: the highest security class in its metadata, or that of its source document.
//!
//! A class counts also where the profile has no element for it. Kept as a mere unknown element, it would be
//! closed while the record that it classifies was public.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use moid_proto::notice::{Argument, ToArgument, list, words};
use moid_proto::v1::{Description, Element, Level, Value};
use moid_proto::{Notice, notice};

use super::Checker;
use crate::check::marks::class_named;
use crate::path::Place;
use crate::spelling::key;
use crate::{Fault, Profile};

/// The levels by their numbers and names in QX/T 656, annex G.
pub(crate) const LEVELS: [(Level, [&str; 2]); 6] = [
    (Level::Public, ["0", "公开"]),
    (Level::Domestic, ["1", "国内"]),
    (Level::Internal, ["2", "内部"]),
    (Level::Secret, ["3", "秘密"]),
    (Level::Confidential, ["4", "机密"]),
    (Level::TopSecret, ["5", "绝密"]),
];

/// The keys of the names that can only mean a security class.
pub(crate) const CLASS_NAMES: &str = "securitylevel securityclass securityclassification 密级 保密级别 保密等级 安全级别 \
                                      公开级别 秘密等级 涉密等级 涉密级别 数据密级 资料密级 档案密级 文件密级 安全限制分级";

/// A level by its number or either name.
pub(crate) fn level_named(text: &str) -> Result<Level, Notice> {
    let word = key(text);
    let named = |(level, names): &&(Level, [&str; 2])| names.contains(&word.as_str()) || key(level.word()) == word;
    let level = LEVELS.iter().find(named).map(|(level, _)| *level);
    level.ok_or_else(|| notice!(NOT_A_LEVEL, text, choices = level_choices()))
}

pub(crate) fn level_choices() -> Argument {
    list(LEVELS.map(|(level, [_, name])| words(level.word(), name, format!("{level} ({name})"))))
}

pub(crate) fn is_class_name(name: &str) -> bool {
    // The reader of Dublin Core puts this before the tags that it does not know.
    let name = key(name.strip_prefix("other_").unwrap_or(name));
    // This is asked of every element that is read or written.
    static NAMES: LazyLock<BTreeSet<&str>> = LazyLock::new(|| CLASS_NAMES.split(' ').collect());
    NAMES.contains(name.as_str())
}

impl Profile {
    /// Removes the security classes from checked metadata, and the groups that held nothing else.
    pub(crate) fn drop_classes(&self, elements: &mut Vec<Element>) {
        elements.retain_mut(|element| {
            element.values.retain_mut(|value| {
                self.drop_classes(&mut value.elements);
                !value.text.is_empty() || !value.elements.is_empty()
            });
            !(element.values.is_empty()
                || is_class_name(&element.name)
                || self.classes.contains_key(&key(&element.name)))
        });
    }
}

impl Checker<'_> {
    pub(super) fn meet_class(&mut self, level: Level, holder: impl FnOnce() -> Argument) {
        if self.class.as_ref().is_none_or(|(highest, _)| level > *highest) {
            self.class = Some((level, holder()));
        }
    }

    /// Takes in an element that the profile does not know, if it is a security class.
    pub(super) fn unknown_class(&mut self, values: &[Value], place: &Place<'_>) {
        let is_class = is_class_name(place.name);
        // A "level" may be one of pressure or of processing, so there only a level's name counts.
        if !is_class && !place.name.eq_ignore_ascii_case("level") {
            return;
        }
        for text in values.iter().map(|value| &value.text).filter(|text| !text.is_empty()) {
            match if is_class { class_named(text) } else { level_named(text) } {
                Ok(Level::Unspecified) => {}
                Ok(level) if is_class || !text.contains(char::is_numeric) => {
                    self.meet_class(level, || place.path().to_argument());
                }
                Err(cause) if is_class => self.error(self.profile.fault_at(place, None, cause)),
                _ => {}
            }
        }
    }

    pub(super) fn level(&mut self, description: &mut Description) {
        let stated = description.source.as_ref().map_or(0, |source| source.level);
        let (Ok(level), Ok(stated)) = (Level::try_from(description.level), Level::try_from(stated)) else {
            let number = if Level::try_from(stated).is_ok() { description.level } else { stated };
            return self.error(Fault::new("level", notice!(UNKNOWN_LEVEL_NUMBER, number)));
        };
        if stated != Level::Unspecified {
            self.meet_class(stated, || words("source", "源文档", "the source document"));
        }
        match self.class.take() {
            Some((class, _)) if level == Level::Unspecified => description.set_level(class),
            Some((class, holder)) if level < class => {
                let message = notice!(LEVEL_BELOW_SECURITY_CLASS, level, class, holder);
                self.error(Fault::new("level", message));
            }
            _ => {}
        }
    }
}
