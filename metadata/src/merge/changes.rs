//! How two descriptions differ, as a plan shows it.

use std::collections::BTreeSet;

use moid_proto::notice::{Argument, ToArgument, words};
use moid_proto::v1::{Description, Disclosure, Level, ValueChange};

use super::cells::{Cells, Part};
use crate::Profile;

/// Values on each side of a change, and characters in each.
const VALUES: usize = 20;
const CHARACTERS: usize = 500;
/// Characters that are kept before the first difference between two long values.
const CONTEXT: usize = 40;

/// Every cell that differs between two checked descriptions.
pub fn changes(profile: &Profile, old: &Description, new: &Description) -> Vec<ValueChange> {
    let (before, after) = (Cells::of(old), Cells::of(new));
    let keys: BTreeSet<&String> = before.0.keys().chain(after.0.keys()).collect();
    let differing = keys.into_iter().filter(|key| before.texts(key) != after.texts(key));
    let of_profile = (old.profile != new.profile).then(|| ValueChange {
        element: Some(words("profile", "元数据方案", "")),
        old: vec![old.profile.to_argument()],
        new: vec![new.profile.to_argument()],
    });
    of_profile.into_iter().chain(differing.filter_map(|key| change(profile, key, &before, &after))).collect()
}

pub(super) fn change(profile: &Profile, key: &str, old: &Cells, new: &Cells) -> Option<ValueChange> {
    let part = &old.0.get(key).or(new.0.get(key))?.part;
    let (old, new) = (old.texts(key), new.texts(key));
    let shown = |texts: &[String], others: &[String]| {
        let other = |place: usize| others.get(place).map_or("", String::as_str);
        let values = texts.iter().enumerate().map(|(place, text)| value(part, text, other(place)));
        let skipped = if *part == Part::Source { 2 } else { 0 };
        values.skip(skipped).take(VALUES).chain((texts.len() > VALUES).then(|| "…".to_argument())).collect()
    };
    Some(ValueChange { element: Some(label(profile, key, part)), old: shown(old, new), new: shown(new, old) })
}

fn label(profile: &Profile, key: &str, part: &Part) -> Argument {
    let zh = |path: &str| profile.element(path).map_or(path, |element| element.zh()).to_owned();
    let named = match part {
        Part::Urls => "访问地址".to_owned(),
        Part::Passthrough => "后缀透传".to_owned(),
        Part::Files => "文件".to_owned(),
        Part::Level => "级别".to_owned(),
        Part::Source => "源文档".to_owned(),
        Part::Relations(kind) => format!("关联（{}）", kind.to_argument().zh),
        Part::Disclosure(path) => format!("{}的可见范围", zh(path)),
        Part::Element { groups, name, language } => {
            let path: Vec<&str> = groups.iter().map(|(group, _)| group.as_str()).chain([name.as_str()]).collect();
            let later = groups.iter().filter(|(_, position)| *position > 0);
            let notes = later.map(|(_, position)| format!("第 {} 组", position + 1));
            let notes: Vec<String> = notes.chain((!language.is_empty()).then(|| language.clone())).collect();
            let notes = if notes.is_empty() { String::new() } else { format!("（{}）", notes.join("，")) };
            zh(&path.join(".")) + &notes
        }
    };
    words(key.trim_start_matches('.'), named, "")
}

/// A long text is cut so that its difference from `other` shows.
fn value(part: &Part, text: &str, other: &str) -> Argument {
    match part {
        Part::Level => return text.parse::<Level>().unwrap_or_default().to_argument(),
        Part::Passthrough => return words(text, if text == "true" { "是" } else { "否" }, ""),
        Part::Disclosure(_) => return text.parse::<Disclosure>().unwrap_or_default().to_argument(),
        _ => {}
    }
    let length = text.chars().count();
    let same = text.chars().zip(other.chars()).take_while(|(one, other)| one == other).count();
    let start = if same < CHARACTERS - CONTEXT || length <= CHARACTERS { 0 } else { same - CONTEXT };
    let kept: String = text.chars().skip(start).take(CHARACTERS).collect();
    let mark = |is_cut| if is_cut { "…" } else { "" };
    format!("{}{kept}{}", mark(start > 0), mark(start + CHARACTERS < length)).to_argument()
}
