//! What stands around a possible contact: its label, its unit, and the name or link that it is part of.
//! Every look is bounded, so that masking takes linear time.

use std::ops::Range;

use crate::spelling::{is_invisible, narrow};

/// Characters of a link or a file name that are looked at on each side.
const REACH: usize = 256;
/// What may stand between a label and its value, beside spaces and punctuation.
const JOINTS: &[&str] =
    &["号码", "号", "地址", "账", "帐", "群", "为", "是", "约", "is", "no", "number", "address", "id"];

const DATA_FILES: &str = "nc nc3 nc4 cdf grib grib1 grib2 grb grb1 grb2 bufr bfr hdf hdf4 hdf5 h4 h5 he5 zarr dat bin \
    raw awx ctl grd asc npy npz mat tif tiff shp geojson kml kmz csv tsv json xml parquet log gz bz2 xz tar tgz \
    sac seed mseed";
const DOCUMENTS: &str = "txt doc docx wps xls xlsx ppt pptx pdf ofd jpg jpeg png gif bmp svg webp htm html zip rar 7z";

/// What follows a word at the start of a text, in any case and width. The word is in lower case.
pub(super) fn after_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let mut rest = text.chars();
    word.chars().all(|wanted| rest.next().is_some_and(|found| folded(found) == wanted)).then_some(rest.as_str())
}

/// What stands before a word at the end of a text. A Latin word is not the end of a longer one, and a Chinese one
/// may be spaced out, as `电 话` is.
fn before_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let mut rest = text.chars();
    let gap = if word.is_ascii() { 0 } else { 6 };
    let is_there = word.chars().rev().all(|wanted| {
        let found = rest.by_ref().rev().take(gap + 1).find(|c| !c.is_whitespace() && !is_invisible(*c));
        found.is_some_and(|found| folded(found) == wanted)
    });
    (is_there && !(word.is_ascii() && rest.as_str().ends_with(is_letter))).then_some(rest.as_str())
}

pub(super) fn folded(character: char) -> char {
    narrow(character).to_ascii_lowercase()
}

pub(super) fn is_letter(character: char) -> bool {
    narrow(character).is_ascii_alphabetic()
}

fn is_padding(character: char) -> bool {
    character.is_whitespace() || is_invisible(character) || ":=()[]+\"'.-_#【】“”".contains(narrow(character))
}

/// Whether a text ends in one of the labels.
pub(super) fn ends_in_label(mut text: &str, labels: &[&str]) -> bool {
    for _ in 0..4 {
        let padding: usize = text.chars().rev().take(8).take_while(|c| is_padding(*c)).map(char::len_utf8).sum();
        text = &text[..text.len() - padding];
        if labels.iter().any(|label| before_word(text, label).is_some()) {
            return true;
        }
        let Some(rest) = JOINTS.iter().find_map(|joint| before_word(text, joint)) else { break };
        text = rest;
    }
    false
}

/// Where the value starts in a text that follows a label.
pub(super) fn after_joints(mut text: &str) -> &str {
    for _ in 0..4 {
        let padding: usize = text.chars().take(8).take_while(|c| is_padding(*c)).map(char::len_utf8).sum();
        text = &text[padding..];
        let is_whole = |joint: &str, rest: &str| !joint.is_ascii() || rest.starts_with([':', '：', ' ', '.']);
        let rest = JOINTS.iter().find_map(|joint| after_word(text, joint).filter(|rest| is_whole(joint, rest)));
        let Some(rest) = rest else { break };
        text = rest;
    }
    text
}

/// The last characters of a text.
pub(super) fn tail(text: &str, characters: usize) -> &str {
    &text[text.char_indices().rev().take(characters).last().map_or(0, |(start, _)| start)..]
}

/// A range, widened over the ASCII characters on both sides that `belongs` accepts.
pub(super) fn widened(text: &str, range: Range<usize>, belongs: impl Fn(u8) -> bool) -> Range<usize> {
    let is_part = |byte: &u8| byte.is_ascii() && belongs(*byte);
    let before = text[..range.start].bytes().rev().take(REACH).take_while(is_part).count();
    let after = text[range.end..].bytes().take(REACH).take_while(is_part).count();
    range.start - before..range.end + after
}

/// Whether a text ends inside a URL or a DOI.
pub(super) fn ends_in_link(text: &str) -> bool {
    let link =
        &text[widened(text, text.len()..text.len(), |byte| byte.is_ascii_graphic() && !b",;\"<>".contains(&byte))];
    let is_doi = |(at, _): (usize, &str)| {
        let registrant = link[at + 3..].split_once('/').map_or("", |(registrant, _)| registrant);
        (4..=9).contains(&registrant.len()) && registrant.bytes().all(|byte| byte.is_ascii_digit())
    };
    link.contains("://") || link.starts_with("www.") || link.match_indices("10.").any(is_doi)
}

/// Whether a place is in a digest in hexadecimal, or in a UUID.
pub(super) fn is_in_digest(text: &str, at: usize) -> bool {
    let word = &text[widened(text, at..at, |byte| byte.is_ascii_hexdigit())];
    let groups = text[widened(text, at..at, |byte| byte.is_ascii_hexdigit() || byte == b'-')].split('-');
    let lengths: Vec<usize> = groups.map(str::len).collect();
    // A resident ID number has 18 digits, and the D of "ID" may stand before it.
    let least = if word.bytes().skip(1).all(|byte| byte.is_ascii_digit()) { 20 } else { 16 };
    word.len() >= least || lengths.windows(5).any(|groups| groups[0] >= 8 && groups[1..4] == [4; 3] && groups[4] >= 12)
}

pub(super) fn is_data_extension(extension: &str) -> bool {
    is_among(extension, DATA_FILES)
}

pub(super) fn is_extension(extension: &str) -> bool {
    is_data_extension(extension) || is_among(extension, DOCUMENTS)
}

/// Whether a word is in a list of words with spaces between them, in any case and width.
pub(super) fn is_among(word: &str, list: &str) -> bool {
    list.split_ascii_whitespace().any(|known| after_word(word, known) == Some(""))
}
