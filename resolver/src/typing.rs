//! The slips that people make when they type or paste an identifier. All of it follows from the text alone.

use std::collections::HashSet;

use moid_proto::{Class, ROOT, verify_minted};

const CHARACTERS: &[u8] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-_";
const LOOK_ALIKE: [&[u8]; 7] = [b"0O", b"1IL", b"2Z", b"5S", b"8B", b"UV", b"-_"];
/// A shorter segment is one slip away from too many others.
const SHORTEST_GUESSED: usize = 4;
/// One more than a segment may have.
const LONGEST_SEGMENT: usize = 64;

/// A sign that an identifier was mistyped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slip {
    /// Spaces, punctuation or words that are no part of it.
    StrayCharacters,
    /// Nearly 1.2.156.416, or none of it.
    Root,
    /// Nearly the code of a node.
    Node,
    /// A minted segment has O for 0, or I or L for 1.
    LookAlike,
    /// A minted segment does not fit its check character.
    CheckCharacter,
}

/// One way to read a text as an identifier.
#[derive(Debug, PartialEq)]
pub(crate) struct Reading {
    pub(crate) node: String,
    /// From the class on.
    pub(crate) segments: Vec<String>,
    pub(crate) slips: Vec<Slip>,
}

impl Reading {
    pub(crate) fn name(&self) -> String {
        self.segments.iter().fold(format!("{ROOT}.{}", self.node), |name, segment| name + "." + segment)
    }

    /// Notes the slips in what looks minted, after the segments that are `known` to be right. It mends look-alikes.
    pub(crate) fn check_minted(&mut self, known: usize) {
        for segment in &mut self.segments[known..] {
            let folded = with_digits(segment);
            let slip = match verify_minted(&folded) {
                Some(true) if folded != *segment => Slip::LookAlike,
                Some(false) if looks_random(segment) => Slip::CheckCharacter,
                _ => continue,
            };
            if slip == Slip::LookAlike {
                *segment = folded;
            }
            if !self.slips.contains(&slip) {
                self.slips.push(slip);
            }
        }
    }
}

/// The readings of a text as the parser has spelt it, the likeliest first. Words that are no identifier have none.
pub(crate) fn readings(text: &str, nodes: &[String]) -> Vec<Reading> {
    let marked: String = text.chars().map(plain_mark).collect();
    let marked = &marked[marked.find(ROOT).unwrap_or(0)..];
    let marked = marked.trim_start_matches(|it| !is_allowed(it));
    // What is not allowed may be stray, stand for a dot, or end the identifier.
    let pieces: Vec<&str> = marked.split(|it| !is_allowed(it)).collect();
    let mut readings = Vec::new();
    for spelling in [pieces.concat(), pieces.join("."), pieces[0].to_owned()] {
        let segments: Vec<&str> = spelling.split('.').filter(|segment| !segment.is_empty()).collect();
        let slips = Vec::from_iter((segments.join(".") != text).then_some(Slip::StrayCharacters));
        // Without the root it takes a node that is known, and dots: "GRAPES D3" and "CMA D3" are words.
        let starts_at_node = marked.contains('.') && nodes.iter().any(|node| segments.first() == Some(&node.as_str()));
        let reading = read(&segments, nodes, slips).filter(|_| starts_at_node || root_length(&segments) != Some(0));
        readings.extend(reading.filter(|it| !readings.contains(it)));
    }
    readings
}

fn read(segments: &[&str], nodes: &[String], mut slips: Vec<Slip>) -> Option<Reading> {
    let root_length = root_length(segments).filter(|_| segments.iter().all(|it| it.len() <= LONGEST_SEGMENT))?;
    if segments[..root_length].join(".") != ROOT {
        slips.push(Slip::Root);
    }
    let (typed_node, below) = segments[root_length..].split_first()?;
    let mut node = (*typed_node).to_owned();
    if !nodes.contains(&node) {
        let variants = edits(&node);
        if let [only] = nodes.iter().filter(|known| variants.contains(known)).collect::<Vec<_>>()[..] {
            node.clone_from(only);
            slips.push(Slip::Node);
        }
    }
    Some(Reading { node, segments: below.iter().map(|segment| (*segment).to_owned()).collect(), slips })
}

/// How many of the segments stand for the root. None do where a node's code and a class come first.
fn root_length(segments: &[&str]) -> Option<usize> {
    let digits = ROOT.replace('.', "");
    let typed = |length: &usize| with_digits(&segments[..*length].concat());
    let lengths = [4, 3, 5, 2, 1].into_iter().filter(|length| *length <= segments.len());
    let near = edits(&digits);
    let exact = lengths.clone().find(|length| typed(length) == digits);
    exact.or_else(|| lengths.clone().find(|length| near.contains(&typed(length)))).or_else(|| match segments {
        [node, class, ..] if node.starts_with(|it: char| it.is_ascii_alphabetic()) => {
            Class::from_code(class.as_bytes()).map(|_| 0)
        }
        _ => None,
    })
}

/// What may have been meant by a segment that names nothing, the likeliest first.
pub(crate) fn variants(segment: &str, is_class: bool) -> Vec<String> {
    let folded = with_digits(segment);
    let mut variants = vec![folded.clone(), segment.replace('0', "O")];
    for (place, typed) in segment.bytes().enumerate() {
        let alike = LOOK_ALIKE.iter().filter(|group| group.contains(&typed)).flat_map(|group| group.iter());
        variants.extend(alike.map(|meant| spliced(segment, place, 1, &[*meant])));
    }
    variants.extend(edits(&folded).into_iter().filter(|it| verify_minted(it) == Some(true) && !is_number(it)));
    if is_class || segment.len() >= SHORTEST_GUESSED {
        // Another year or another station is no slip.
        let letters = |text: &str| text.replace(|it: char| it.is_ascii_digit(), "");
        variants.extend(edits(segment).into_iter().filter(|it| letters(it) != letters(segment)));
    }
    let mut seen = HashSet::from([segment.to_owned()]);
    variants.retain(|variant| seen.insert(variant.clone()));
    variants
}

/// Each text with two neighbours swapped, or with one character changed, dropped or added.
fn edits(text: &str) -> Vec<String> {
    let bytes = text.as_bytes();
    let swaps = bytes.windows(2).enumerate().map(|(place, pair)| spliced(text, place, 2, &[pair[1], pair[0]]));
    let mut edits: Vec<String> = swaps.collect();
    for place in 0..bytes.len() {
        edits.push(spliced(text, place, 1, &[]));
        edits.extend(CHARACTERS.iter().map(|meant| spliced(text, place, 1, &[*meant])));
    }
    for place in 0..=bytes.len() {
        edits.extend(CHARACTERS.iter().map(|meant| spliced(text, place, 0, &[*meant])));
    }
    edits
}

fn spliced(text: &str, place: usize, dropped: usize, added: &[u8]) -> String {
    let bytes = text.as_bytes();
    String::from_utf8_lossy(&[&bytes[..place], added, &bytes[place + dropped..]].concat()).into_owned()
}

/// Minted segments never have O, I or L.
fn with_digits(segment: &str) -> String {
    segment.replace('O', "0").replace(['I', 'L'], "1")
}

/// Digits and letters alternate more often than in a name that someone chose.
fn looks_random(segment: &str) -> bool {
    segment.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).count() > 3
}

fn is_number(segment: &str) -> bool {
    segment.bytes().all(|byte| byte.is_ascii_digit())
}

/// The marks that a Chinese keyboard or a word processor puts for a dot and a hyphen.
fn plain_mark(character: char) -> char {
    match character {
        '、' | '·' | '•' | '・' => '.',
        '\u{2010}'..='\u{2015}' | '−' => '-',
        _ => character,
    }
}

fn is_allowed(character: char) -> bool {
    character.is_ascii_alphanumeric() || r"./\-~%#@&_".contains(character)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_and_other_numbers_are_no_identifiers() {
        for text in [
            "",
            "气温",
            "RAIN & SNOW",
            "10.5067/A.B",
            "192.168.1.1",
            "1.2.840.113549.1.1",
            "V1.2",
            "GRAPES D3",
            "CMA D3",
            "WRF.D2",
        ] {
            assert_eq!(readings(text, &["CMA".to_owned()]), [], "{text}");
        }
    }

    #[test]
    fn another_number_is_no_variant() {
        assert!(variants("2024", false).iter().all(|it| !is_number(it)));
        assert!(variants("2O24", false).contains(&"2024".to_owned()));
    }
}
