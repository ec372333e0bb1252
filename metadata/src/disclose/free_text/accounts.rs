//! QQ numbers and WeChat IDs. Nothing but a label tells them from other numbers and words.

use super::Rewrite;
use super::context::{after_joints, after_word, is_letter};
use crate::spelling::narrow;

#[derive(Clone, Copy)]
enum Service {
    Qq,
    WeChat,
    /// A short form of WeChat that also means weather, or a component of the wind.
    PerhapsWeChat,
}

const LABELS: [(&str, Service); 10] = [
    ("qq", Service::Qq),
    ("扣扣", Service::Qq),
    ("微信", Service::WeChat),
    ("薇信", Service::WeChat),
    ("v信", Service::WeChat),
    ("wechat", Service::WeChat),
    ("weixin", Service::WeChat),
    ("wxid", Service::WeChat),
    ("wx", Service::PerhapsWeChat),
    ("vx", Service::PerhapsWeChat),
];

/// Every label has one of these runs of bytes at its start or inside it.
#[inline]
pub(super) fn may_be_in_label([first, second, third]: [u8; 3]) -> bool {
    let [a, b, c] = [first | 0x20, second | 0x20, third | 0x20];
    let short = (a == b'q') & (b == b'q') | ((a == b'w') | (a == b'v')) & (b == b'x');
    let long = (a == b'w') & (b == b'e') & (c == b'c') | (a == b'e') & (b == b'i') & (c == b'x');
    // The ends of 信, 扣, Ｑ and ｑ.
    let ends_in = |end: [u8; 2]| (second == end[0]) & (third == end[1]);
    short | long | ends_in([0xBF, 0xA1]) | ends_in([0x89, 0xA3]) | ends_in([0xBC, 0xB1]) | ends_in([0xBD, 0x91])
}

pub(super) fn mask(text: &str) -> Option<String> {
    let mut rewrite = Rewrite::of(text);
    let may_start =
        |(_, first): &(usize, char)| matches!(narrow(*first), 'q' | 'Q' | 'w' | 'W' | 'v' | 'V' | '扣' | '微' | '薇');
    for (at, first) in text.char_indices().filter(may_start) {
        // A label is a word of its own, and no part of a code such as a digest in base 64.
        if at < rewrite.done || is_letter(first) && text[..at].ends_with(is_letter) {
            continue;
        }
        let found = LABELS.iter().find_map(|(label, service)| Some((after_word(&text[at..], label)?, *service)));
        let Some((rest, service)) = found else { continue };
        let value = after_joints(rest);
        let joint = &rest[..rest.len() - value.len()];
        let is_prose = is_letter(first) && !joint.contains([':', '：', '号']);
        let is_part = |c: &char| narrow(*c).is_ascii_alphanumeric() || matches!(narrow(*c), '_' | '-');
        let word: String = value.chars().take(40).take_while(is_part).map(narrow).collect();
        if let Some(characters) = id_length(service, &word, joint, is_prose) {
            let start = text.len() - value.len();
            let bytes: usize = value.chars().take(characters).map(char::len_utf8).sum();
            // What is left of a mobile number that is masked already stays as it is.
            if !(value[bytes..].starts_with('*') && word.bytes().all(|byte| byte.is_ascii_digit())) {
                rewrite.replace(start..start + bytes, "***");
            }
        }
    }
    rewrite.finish()
}

/// The characters of the ID that a word starts with. In prose, a plain word after the label is just a word.
fn id_length(service: Service, word: &str, joint: &str, is_prose: bool) -> Option<usize> {
    let digits = word.bytes().take_while(u8::is_ascii_digit).count();
    let is_number = (5..=12).contains(&digits) && (digits == word.len() || !is_prose && !word.starts_with('0'));
    let is_name = word.starts_with(|c: char| c.is_ascii_alphabetic()) && (5..=28).contains(&word.len());
    let has_digit = word.bytes().any(|byte| byte.is_ascii_digit());
    match service {
        Service::Qq => (is_number && !joint.contains('_')).then_some(digits),
        Service::WeChat if is_number => Some(digits),
        Service::WeChat => {
            (is_name && (!is_prose || has_digit || word.contains('_') || joint == "_")).then_some(word.len())
        }
        Service::PerhapsWeChat => (!is_prose && is_name && has_digit).then_some(word.len()),
    }
}
