//! Whether two descriptions are of one object.

use std::collections::HashSet;

use moid_proto::notice::{Argument, ToArgument, words};
use moid_proto::v1::{Description, Element};

use crate::spelling::key;
use crate::{Profile, path};

/// The headings of columns that only count the rows.
const SERIALS: [&str; 12] =
    ["序号", "序", "行号", "顺序号", "序列号", "no", "no.", "#", "row", "serial", "index", "序號"];
/// How the names of columns end that hold an office's own code for the object.
const CODES: [&str; 5] = ["编号", "代码", "编码", "档号", "站号"];

/// An abstract of no more characters than this says too little.
const ABSTRACT: usize = 8;

/// Something by which an object is known.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Feature {
    pub kind: FeatureKind,
    /// Without the differences of spelling that mean nothing.
    pub key: String,
}

/// From the surest to the least sure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FeatureKind {
    Identifier,
    /// An element outside the profile that is named like a code. It may be a region's, so it counts only where no two
    /// records share it.
    Code,
    Url,
    Title,
    /// It too counts only where no two records share it, and only beside a title that differs by a typing error.
    Abstract,
}

impl ToArgument for FeatureKind {
    fn to_argument(&self) -> Argument {
        match self {
            Self::Identifier => words("identifier", "标识符或代码", ""),
            Self::Code => words("code", "编号", ""),
            Self::Url => words("url", "访问地址", "URL"),
            Self::Title => words("title", "名称", ""),
            Self::Abstract => words("description", "摘要", ""),
        }
    }
}

impl Profile {
    /// The first title of checked metadata.
    pub fn title(&self, metadata: &[Element]) -> Option<String> {
        self.titles(metadata).into_iter().next()
    }

    fn titles(&self, metadata: &[Element]) -> Vec<String> {
        let titles = self.texts_of("title", metadata);
        if titles.is_empty() {
            path::values(metadata, "title").iter().map(|it| it.text.clone()).collect()
        } else {
            titles
        }
    }

    /// What a checked description's object is known by, the surest first.
    pub fn features(&self, description: &Description) -> Vec<Feature> {
        let metadata = &description.metadata;
        let identifiers = self
            .texts_of("identifier", metadata)
            .into_iter()
            .map(|text| (FeatureKind::Identifier, key(crate::doi::doi(&text).unwrap_or(&text))));
        let is_code = |element: &&Element| {
            let name = key(&element.name);
            (CODES.iter().any(|end| name.ends_with(end)) || name == "id" || name == "code")
                && self.element(&element.name).is_none()
        };
        let codes = metadata.iter().filter(is_code).flat_map(|element| {
            element.values.iter().map(|value| (FeatureKind::Code, format!("{}\n{}", element.name, key(&value.text))))
        });
        let urls = description.urls.iter().map(|url| {
            let address = url.split_once("://").map_or(&**url, |(_, address)| address);
            (FeatureKind::Url, address.trim_end_matches('/').to_owned())
        });
        // An item may be named like its file, and like the items of other files.
        let parent = self.parent(metadata).map(|parent| format!("{parent}\n")).unwrap_or_default();
        let titles = self.titles(metadata).into_iter().map(|title| (FeatureKind::Title, parent.clone() + &key(&title)));
        let abstracts =
            self.texts_of("description", metadata).into_iter().filter(|text| text.chars().nth(ABSTRACT).is_some());
        let abstracts = abstracts.map(|text| (FeatureKind::Abstract, text));
        let all = identifiers
            .chain(codes)
            .chain(urls)
            .chain(titles)
            .chain(abstracts)
            .filter(|(_, key)| key.contains(char::is_alphanumeric));
        all.filter(|(_, key)| !["无", "暂无", "待定", "none", "n/a"].contains(&key.as_str()))
            .map(|(kind, key)| Feature { kind, key })
            .collect()
    }

    /// Whether a row describes another object than the record that its ID, from the column `id_column`, names.
    ///
    /// A real ID is believed unless the title and something else say otherwise. A number in a count of the rows is
    /// believed only if something else bears it out.
    pub fn is_other_object(&self, record: &Description, row: &Description, id: &str, id_column: &str) -> bool {
        let (old, new) = (self.features(record), self.features(row));
        let of = |features: &[Feature], kind| -> Vec<String> {
            let is_id = |feature: &Feature| feature.key.rsplit('\n').next() == Some(&key(id));
            features.iter().filter(|it| it.kind == kind && !is_id(it)).map(|it| it.key.clone()).collect()
        };
        let titles = |it: &Description| self.titles(&it.metadata).iter().map(|title| key(title)).collect::<Vec<_>>();
        let (old_titles, new_titles) = (titles(record), titles(row));
        let (Some(was), Some(is)) = (old_titles.first(), new_titles.first()) else { return false };
        let [identifiers, urls] =
            [FeatureKind::Identifier, FeatureKind::Url].map(|kind| (of(&old, kind), of(&new, kind)));
        let shared = |(old, new): &(Vec<String>, Vec<String>)| old.iter().find(|it| new.contains(it)).cloned();
        // A whole catalogue may share a portal's front page.
        let has_same_page = shared(&urls).is_some_and(|url| url.contains(['/', '?']));
        if old_titles.iter().any(|title| new_titles.contains(title)) || shared(&identifiers).is_some() {
            return false;
        }
        let abstracts = [record, row].map(|it| self.texts_of("description", &it.metadata)).into();
        let differs =
            |texts: &(Vec<String>, Vec<String>)| !texts.0.is_empty() && !texts.1.is_empty() && shared(texts).is_none();
        let is_contradicted = [identifiers, urls, abstracts].iter().any(differs);
        match is_serial(id_column) {
            true if has_same_page => numbers(was) != numbers(is) || resemblance(was, is) < 0.3,
            true => is_contradicted || numbers(was) != numbers(is) || resemblance(was, is) < 0.6,
            false => !has_same_page && is_contradicted && resemblance(was, is) < 0.3,
        }
    }
}

/// Whether a column with this heading only counts the rows.
pub fn is_serial(heading: &str) -> bool {
    SERIALS.contains(&key(crate::heading::bare(heading)).as_str())
}

/// Whether one title is the other with a character mended, added or dropped, and no number changed.
pub fn is_typing_error(one: &str, other: &str) -> bool {
    let [ones, others] = [one, other].map(|title| key(title).chars().collect::<Vec<_>>());
    let start = ones.iter().zip(&others).take_while(|(one, other)| one == other).count();
    let end =
        ones[start..].iter().rev().zip(others[start..].iter().rev()).take_while(|(one, other)| one == other).count();
    start + end >= 3 && ones.len().max(others.len()) <= start + end + 1 && numbers(one) == numbers(other)
}

/// The share of the shorter text's pairs of characters that the other has too.
fn resemblance(one: &str, other: &str) -> f64 {
    let pairs = |text: &str| text.chars().zip(text.chars().skip(1)).collect::<HashSet<_>>();
    let (ones, others) = (pairs(one), pairs(other));
    match ones.len().min(others.len()) {
        0 => f64::from(u8::from(one.contains(other) || other.contains(one))),
        fewer => ones.intersection(&others).count() as f64 / fewer as f64,
    }
}

/// January's and February's titles may differ in nothing else.
fn numbers(title: &str) -> String {
    title.chars().filter(|c| c.is_ascii_digit() || "〇一二三四五六七八九十".contains(*c)).collect()
}
