//! What an identifier's segments mean, as far as the conventions of clause 6.4 and annex C tell.
//! The conventions only ever warn: identifiers in real use depart from them.

use super::tables::{CLASSES, FREQUENCIES, MEDIA, NODES, ORGANISATIONS};
use super::{Class, Identifier, Moid, mint};
use crate::{Notice, notice};

/// The length that clause 6.2 advises.
const ADVISED_LENGTH: usize = 100;

/// The meaning of one segment.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    pub segment: String,
    /// `fixed`, `node`, `class`, `time`, `frequency`, `media`, `organisation`, `minted` or `own`.
    pub kind: &'static str,
    pub zh: String,
    pub en: String,
}

/// A meaning in Chinese and in English.
type Meaning = (String, String);
type Recogniser = fn(&str) -> Option<Meaning>;

const FIXED: [(&str, &str); 4] =
    [("国际标准化组织", "ISO"), ("国家成员体", "member body"), ("中国", "China"), ("气象行业", "meteorology")];

const CONVENTIONS: [(&str, Recogniser); 5] =
    [("time", time), ("frequency", frequency), ("media", media), ("organisation", organisation), ("minted", minted)];

pub(super) fn segments(identifier: &Identifier) -> Vec<Explanation> {
    let named = matches!(identifier, Identifier::Named(_));
    let explain = |(place, segment): (usize, &str)| {
        let (kind, (zh, en)) = match place {
            0..4 => ("fixed", meaning(FIXED[place].0, FIXED[place].1)),
            4 => ("node", node(segment)),
            5 => ("class", class(segment)),
            _ => CONVENTIONS
                .iter()
                .find_map(|(kind, recognise)| Some((*kind, recognise(segment).filter(|_| named)?)))
                .unwrap_or_else(|| ("own", meaning("自定标识段", "the node's own segment"))),
        };
        Explanation { segment: segment.to_owned(), kind, zh, en }
    };
    identifier.to_string().split('.').enumerate().map(explain).collect()
}

impl Moid {
    /// Where the MOID departs from the standard's advice. None of these stops a registration.
    pub fn warnings(&self) -> Vec<String> {
        moid_warnings(self).iter().map(Notice::to_string).collect()
    }
}

/// [`Moid::warnings`], with their codes.
pub fn moid_warnings(moid: &Moid) -> Vec<Notice> {
    let mut warnings = Vec::new();
    let length = moid.as_str().len();
    if length > ADVISED_LENGTH {
        warnings.push(notice!(MOID_LONGER_THAN_ADVISED, length, limit = ADVISED_LENGTH));
    }
    for segment in moid.own_segments() {
        if !segment.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-') {
            warnings.push(notice!(SEGMENT_UNSAFE_IN_DNS, segment));
        } else if segment.len() >= 8 && looks_like_time(segment) && time(segment).is_none() {
            warnings.push(notice!(SEGMENT_NO_REAL_TIME, segment));
        } else if segment.strip_suffix('1').is_some_and(|unit| unit.len() == 3 && FREQUENCIES.find(unit).is_some()) {
            warnings.push(notice!(SEGMENT_FREQUENCY_OF_ONE, segment));
        } else if is_mixed(segment) && mint::verify_minted(segment) == Some(false) {
            warnings.push(notice!(SEGMENT_WRONG_CHECK_CHARACTER, segment));
        }
    }
    warnings
}

fn meaning(zh: impl Into<String>, en: impl Into<String>) -> Meaning {
    (zh.into(), en.into())
}

fn node(segment: &str) -> Meaning {
    let by_number = || NODES.rows().nth(segment.parse::<usize>().ok()?.checked_sub(1)?);
    match NODES.find(segment).or_else(by_number) {
        Some(row) => meaning(format!("节点：{}", row.zh), format!("node: {}", row.en)),
        None => meaning("节点：其他机构", "node: an institution outside table A.1"),
    }
}

fn class(segment: &str) -> Meaning {
    let class = Class::from_code(segment.as_bytes()).or_else(|| Class::from_number(segment.parse().ok()?));
    let found = class.and_then(|class| Some((class, CLASSES.find(&class.to_string()[..2])?)));
    match found {
        Some((class, row)) if class.is_service() => {
            meaning(format!("类别：{}的应用服务", row.zh), format!("class: {}, an act of service", row.en))
        }
        Some((_, row)) => meaning(format!("类别：{}", row.zh), format!("class: {}", row.en)),
        None => meaning("类别", "class"),
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Words followed by a number, such as `STATS202401`, are far likelier to be chosen than minted.
fn is_mixed(segment: &str) -> bool {
    segment.as_bytes().windows(2).filter(|pair| pair[0].is_ascii_digit() != pair[1].is_ascii_digit()).count() > 2
}

fn looks_like_time(segment: &str) -> bool {
    is_digits(segment)
        && matches!(segment.len(), 4 | 6 | 8 | 10 | 12 | 14)
        && matches!(&segment[..2], "18" | "19" | "20")
}

/// `YYYYMMDDhhmmss`, or its start (6.4.3 a).
fn time(segment: &str) -> Option<Meaning> {
    if !looks_like_time(segment) {
        return None;
    }
    let year: u32 = segment[..4].parse().ok()?;
    let field = |start: usize| segment.get(start..start + 2).and_then(|digits| digits.parse::<u32>().ok());
    let leap = year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400));
    let days = match field(4) {
        Some(2) => 28 + u32::from(leap),
        Some(4 | 6 | 9 | 11) => 30,
        _ => 31,
    };
    let fields =
        [(1..=12, '月', '-'), (1..=days, '日', '-'), (0..=23, '时', ' '), (0..=59, '分', ':'), (0..=59, '秒', ':')];
    let (mut zh, mut en) = (format!("时间：{year}年"), format!("time: {year}"));
    for ((range, unit, separator), value) in fields.into_iter().zip((4..).step_by(2).map_while(field)) {
        if !range.contains(&value) {
            return None;
        }
        zh += &format!("{value}{unit}");
        en += &format!("{separator}{value:02}");
    }
    if segment.len() > 8 {
        zh += "（北京时）";
        en += if segment.len() == 10 { ":00 Beijing time" } else { " Beijing time" };
    }
    Some((zh, en))
}

/// A unit of table 3, and a count unless that is one (6.4.3 b).
fn frequency(segment: &str) -> Option<Meaning> {
    let (unit, count) = segment.split_at_checked(3)?;
    let row = FREQUENCIES.find(unit)?;
    match count {
        "" | "1" => Some(meaning(format!("频次：每{}", row.zh), format!("frequency: every {}", row.en))),
        _ if is_digits(count) && count.len() <= 3 => {
            Some(meaning(format!("频次：每{count}{}", row.zh), format!("frequency: every {count} {}s", row.en)))
        }
        _ => None,
    }
}

fn media(segment: &str) -> Option<Meaning> {
    MEDIA.find(segment).map(|row| meaning(format!("媒体类型：{}", row.zh), format!("media type: {}", row.en)))
}

/// The codes of annex C. Those that rest on GB/T 2260 and GB/T 2659 are recognised by shape.
fn organisation(segment: &str) -> Option<Meaning> {
    let found = |zh: String, en: String| Some((format!("机构：{zh}"), format!("organisation: {en}")));
    if let Some(row) = ORGANISATIONS.find(segment).or_else(|| NODES.find(segment)) {
        return found(row.zh.to_owned(), row.en.to_owned());
    }
    let (place, unit) = segment.split_once('-')?;
    let letters = |text: &str| text.bytes().all(|byte| byte.is_ascii_alphabetic());
    let serial = is_digits(unit) && (3..=6).contains(&unit.len()) && unit.parse().is_ok_and(|n: u32| n > 100);
    let unit_code = letters(unit) && (2..=6).contains(&unit.len());
    if place == "CMA" && unit.len() == 3 && letters(unit) {
        found(format!("市/县级气象局（{unit}）"), format!("the city or county bureau of {unit}"))
    } else if let Some(row) = NODES.find(&format!("CMA-{place}")).filter(|_| unit_code) {
        found(format!("{}直属单位 {unit}", row.zh), format!("unit {unit} of the {}", row.en))
    } else if place.len() == 3 && letters(place) && unit_code {
        found(
            format!("可能是市/县级气象局（{place}）直属单位 {unit}"),
            format!("perhaps unit {unit} of the bureau of {place}"),
        )
    } else if serial && place.len() == 6 && is_digits(place) {
        found(format!("行政区 {place} 的国内机构"), format!("a domestic one, in administrative division {place}"))
    } else if serial && place.len() == 4 && place.strip_prefix('C').is_some_and(is_digits) {
        found(format!("国家或地区 {} 的机构", &place[1..]), format!("one of country or region {}", &place[1..]))
    } else {
        None
    }
}

fn minted(segment: &str) -> Option<Meaning> {
    mint::verify_minted(segment)?.then(|| meaning("随机生成段，校验位正确", "minted; its check character is right"))
}
