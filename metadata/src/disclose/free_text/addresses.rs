//! E-mail addresses, also in the disguises that people give them against robots.

use super::Rewrite;
use super::context::{after_word, ends_in_label, ends_in_link, folded, is_among, is_extension};
use crate::mask;
use crate::spelling::{is_invisible, narrow};

/// How surely a sign stands for `@`.
#[derive(Clone, Copy, PartialEq)]
enum Sign {
    Sure,
    /// It has other uses, so the domain must be of a common kind.
    Likely,
    /// The word "at", which also stands before the name of a website.
    Word,
}

const SURE_SIGNS: [&str; 16] = [
    "@",
    "﹫",
    "%40",
    "&#64;",
    "&#064;",
    "&#x40;",
    "&commat;",
    "&amp;#64;",
    "[at]",
    "(at)",
    "{at}",
    "<at>",
    "【at】",
    "[@]",
    "(@)",
    "艾特",
];
const LIKELY_SIGNS: [&str; 9] = ["☆", "★", "##", "#", "[#]", "(#)", "(a)", "_at_", "-at-"];
const DISGUISED_DOTS: [&str; 15] = [
    "[dot]", "(dot)", "{dot}", "<dot>", " [dot] ", " (dot) ", " dot ", "_dot_", "[.]", "(.)", "&#46;", "&#x2e;",
    "(点)", "[点]", "点",
];
const COMMON_ENDINGS: &str = "com cn net org edu gov int info hk mo tw jp kr uk de fr ru au ca us eu ch";
const LEVELS: &str = "surface sfc ground sea msl toa top level levels";
const PROVIDERS: &str = "qq 163 126 139 189 sina sohu yeah foxmail aliyun gmail hotmail outlook yahoo";
const LABELS: &[&str] =
    &["邮箱", "邮件", "电邮", "信箱", "联系", "联系人", "联系方式", "email", "mail", "mailto", "contact"];

/// Every sign has one of these runs of bytes at its start or inside it.
#[inline]
pub(super) fn may_be_in_sign([first, second, third]: [u8; 3]) -> bool {
    let ascii = (first == b'@') | (first == b'#') | (first == b'%') | (first == b'&');
    let follows_word = (first | 0x20).wrapping_sub(b'a') < 26;
    let at = !follows_word & (second | 0x20 == b'a') & ((third | 0x20 == b't') | (third == b')') | (third == 0xEF));
    // The ends of ＠, ＃, ﹫ and 艾, and the start of a star.
    let wide = (first == 0xE2) & (second == 0x98) | (first == 0xBC) & ((second == 0xA0) | (second == 0x83));
    ascii | at | wide | (first == 0xB9) & (second == 0xAB) | (first == 0x89) & (second == 0xBE)
}

pub(super) fn mask(text: &str) -> Option<String> {
    let mut rewrite = Rewrite::of(text);
    for (at, first) in text.char_indices() {
        let Some((sign, after)) = sign_at(&text[at..], first) else { continue };
        let Some(before) = text.get(rewrite.done..at) else { continue };
        let (before, after) = (before.strip_suffix(' ').unwrap_or(before), after.strip_prefix(' ').unwrap_or(after));
        let Some(domain) = Domain::starting(after) else { continue };
        let local = local_part(before);
        let start = rewrite.done + before.len() - local.len();
        if !local.is_empty() && is_address(&text[..start], local, sign, &domain, &after[domain.bytes..]) {
            rewrite.replace(start..text.len() - after.len() + domain.bytes, &mask::address(local));
        }
    }
    rewrite.finish()
}

/// The sign that a text starts with, and what follows it.
fn sign_at(text: &str, first: char) -> Option<(Sign, &str)> {
    let among = |signs: &[&str]| signs.iter().find_map(|sign| after_word(text, sign));
    match narrow(first) {
        ' ' if text.starts_with(" AT ") => Some((Sign::Likely, &text[4..])),
        ' ' => Some((Sign::Word, text.strip_prefix(" at ")?)),
        '@' | '﹫' | '%' | '&' | '[' | '(' | '{' | '<' | '【' | '艾' | '#' | '☆' | '★' | '_' | '-' => {
            match among(&SURE_SIGNS) {
                Some(rest) => Some((Sign::Sure, rest)),
                None => Some((Sign::Likely, among(&LIKELY_SIGNS)?)),
            }
        }
        _ => None,
    }
}

fn is_address(before: &str, local: &str, sign: Sign, domain: &Domain<'_>, after: &str) -> bool {
    let ending = domain.labels[domain.labels.len() - 1];
    let has_common_ending = domain.labels[1..].iter().any(|label| is_among(label, COMMON_ENDINGS));
    let is_provider = has_common_ending && domain.labels.iter().any(|label| is_among(label, PROVIDERS));
    match sign {
        Sign::Word => {
            let is_mailbox = is_provider && !is_among(domain.labels[0], "www mail");
            let remark: String = after.chars().take(16).collect();
            let is_explained =
                remark.contains('@') && ["换", "改", "替", "replace"].iter().any(|it| remark.contains(it));
            has_common_ending && (domain.is_disguised || is_explained || is_mailbox || ends_in_label(before, LABELS))
        }
        _ if ends_in_label(before, LABELS) => true,
        Sign::Likely => is_among(ending, COMMON_ENDINGS) && !ends_in_link(before),
        // The name under which to log in to a server.
        Sign::Sure if before.ends_with("://") && !is_provider || after.starts_with(":/") || local == "git" => false,
        Sign::Sure if has_common_ending => true,
        Sign::Sure => {
            // A variable at a level, as in T@850hPa.nc. New Caledonia's addresses end in nc too.
            let is_level = domain.labels[0].starts_with(|c: char| c.is_ascii_digit());
            let is_name =
                |text: &str| text.len() > 4 && text.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'.');
            let is_person = is_name(local) && !is_among(domain.labels[0], LEVELS);
            let is_file = is_extension(ending) && (is_level || !is_person || ending != "nc");
            !(is_file || is_level && ending.contains(|c: char| c.is_ascii_digit()))
        }
    }
}

/// Chinese has no spaces, so a part in Latin letters ends at the first Chinese character, and one in Chinese is cut short.
fn local_part(before: &str) -> &str {
    let is_latin =
        |c: char| narrow(c).is_ascii_alphanumeric() || "._%+-'".contains(narrow(c)) || ('À'..='ɏ').contains(&c);
    let latin_start = |text: &str| {
        let part = text.char_indices().rev().take(256).take_while(|(_, c)| is_latin(*c) || is_invisible(*c));
        part.last().map(|(start, _)| start)
    };
    let Some(mut start) = latin_start(before) else {
        let part = before.char_indices().rev().take(8).take_while(|(_, c)| c.is_alphanumeric());
        return part.last().map_or("", |(start, _)| &before[start..]);
    };
    for _ in 0..3 {
        let earlier = DISGUISED_DOTS.iter().find_map(|dot| before[..start].strip_suffix(dot));
        let Some(earlier) = earlier.and_then(latin_start) else { break };
        start = earlier;
    }
    &before[start..]
}

/// Two labels or more, of which the last starts with two letters.
struct Domain<'a> {
    labels: Vec<&'a str>,
    bytes: usize,
    is_disguised: bool,
}

impl<'a> Domain<'a> {
    fn starting(text: &'a str) -> Option<Self> {
        Self::read(text, true).or_else(|| Self::read(text, false))
    }

    fn read(text: &'a str, is_latin: bool) -> Option<Self> {
        let in_label = |c: &char| match folded(*c) {
            'a'..='z' | '0'..='9' | '-' | '_' => true,
            other => !is_latin && other.is_alphanumeric(),
        };
        let (mut labels, mut rest, mut is_disguised, mut best) = (Vec::new(), text, false, None);
        while labels.len() < 16 {
            let label = &rest[..rest.chars().take(63).take_while(in_label).map(char::len_utf8).sum()];
            let label = label.split_once("_dot_").map_or(label, |(first, _)| first);
            if label.is_empty() {
                break;
            }
            labels.push(label);
            rest = &rest[label.len()..];
            if labels.len() > 1 && label.chars().take(2).filter(|c| c.is_alphabetic()).count() == 2 {
                best = Some((labels.len(), text.len() - rest.len(), is_disguised));
            }
            if let Some(next) = rest.strip_prefix(if is_latin { &['.', '．', '。'][..] } else { &['.'] }) {
                rest = next;
            } else if let Some(next) = DISGUISED_DOTS.iter().find_map(|dot| after_word(rest, dot)).filter(|_| is_latin)
            {
                (rest, is_disguised) = (next, true);
            } else {
                break;
            }
        }
        let (count, bytes, is_disguised) = best?;
        labels.truncate(count);
        Some(Self { labels, bytes, is_disguised })
    }
}
