//! How text becomes terms. A run of letters and digits is one term. Chinese has no spaces, so each character and each
//! pair of neighbours is a term. Any other character is a term by itself, and no character is syntax. Case, width and
//! traditional forms are folded.
//!
//! A change here needs a new [`super::progress::FORMAT`].

use std::ops::Range;
use std::sync::LazyLock;

use hanconv::RawDictionary;
use moid_metadata::{LookupKey, is_invisible, narrow};
use moid_proto::signing::{hash, hex};

/// A longer word counts by its beginning.
const WORD_BYTES: usize = 128;

/// By its code point, each character of the basic plane in its usual simplified form.
static SIMPLIFIED: LazyLock<Vec<char>> = LazyLock::new(|| {
    const TABLE: &str = RawDictionary::TSCharacters.text();
    let mut forms: Vec<char> = (0..=0xFFFF).map(|it| char::from_u32(it).unwrap_or_default()).collect();
    let pair = |line: &str| line.split_once('\t').and_then(|(old, new)| old.chars().next().zip(new.chars().next()));
    for (old, new) in TABLE.lines().filter_map(pair).filter(|(old, _)| *old <= '\u{FFFF}') {
        forms[old as usize] = new;
    }
    forms
});

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Term {
    Word,
    Character,
    /// It comes between its two characters.
    Pair,
    Symbol,
}

/// Appends the terms of a record's text, each followed by a space.
pub(super) fn of_text(text: &str, terms: &mut String) {
    split(text, |term, _, _| terms.extend([term, " "]));
}

/// Appends the terms that only a title has, which rank it.
pub(super) fn of_title(title: &str, terms: &mut String) {
    of_order(title).iter().chain([&of_whole(title)]).for_each(|term| terms.extend([term, " "]));
}

/// The terms that tell a phrase from its scattered words: each three Chinese characters in a row, and each two words.
pub(super) fn of_order(text: &str) -> Vec<String> {
    let mut units = Vec::new();
    split(text, |term, kind, _| {
        units.extend(matches!(kind, Term::Word | Term::Character).then(|| (term.to_owned(), kind)));
    });
    let in_a_row = |length, kind, joint| {
        let rows = units.windows(length).filter(move |row| row.iter().all(|unit| unit.1 == kind));
        rows.map(move |row| row.iter().map(|unit| unit.0.as_str()).collect::<Vec<_>>().join(joint))
    };
    in_a_row(3, Term::Character, "").chain(in_a_row(2, Term::Word, "~")).collect()
}

/// The one term of a whole title, whatever its spaces. A short hash will do, as it only ranks what has all the words.
pub(super) fn of_whole(text: &str) -> String {
    let folded = characters(text).map(|(_, it)| it).filter(|it| !it.is_whitespace()).flat_map(char::to_lowercase);
    format!("={}", hex(&hash(folded.collect::<String>().as_bytes())[..4]))
}

/// The one term of an exact look-up's key. No text gives such a term, as its `#` would stand alone.
pub(super) fn of_key(key: &LookupKey) -> String {
    format!("#{}", hex(&hash(key.as_bytes())[..8]))
}

/// Gives each term with its place in the text.
pub(super) fn split(text: &str, mut emit: impl FnMut(&str, Term, Range<usize>)) {
    let (mut characters, mut term) = (characters(text).peekable(), String::new());
    while let Some((mut place, character)) = characters.next() {
        term.clear();
        if is_ideograph(character) {
            term.push(character);
            emit(&term, Term::Character, place.clone());
            if let Some((after, next)) = characters.peek().filter(|(_, next)| is_ideograph(*next)) {
                term.push(*next);
                emit(&term, Term::Pair, place.start..after.end);
            }
        } else if character.is_alphanumeric() {
            term.extend(character.to_lowercase());
            while let Some((after, next)) = characters.next_if(|(_, it)| !is_ideograph(*it) && it.is_alphanumeric()) {
                place.end = after.end;
                if term.len() < WORD_BYTES {
                    term.extend(next.to_lowercase());
                }
            }
            emit(singular(&term), Term::Word, place);
        } else if !character.is_whitespace() {
            term.push(character);
            emit(&term, Term::Symbol, place);
        }
    }
}

/// The visible characters in their narrow and simplified forms, each with its place.
fn characters(text: &str) -> impl Iterator<Item = (Range<usize>, char)> {
    let simplified = &*SIMPLIFIED;
    text.char_indices().filter(|(_, it)| !is_invisible(*it)).map(move |(at, it)| {
        let folded = if is_ideograph(it) { simplified.get(it as usize).copied().unwrap_or(it) } else { narrow(it) };
        (at..at + it.len_utf8(), folded)
    })
}

/// Han characters, and the kana that are written among them.
fn is_ideograph(character: char) -> bool {
    matches!(character, '\u{3400}'..='\u{9FFF}' | '\u{3005}' | '\u{3007}' | '\u{3040}'..='\u{30FF}')
        || matches!(character, '\u{F900}'..='\u{FAFF}' | '\u{20000}'..='\u{3FFFF}')
}

/// Drops the `s` of a regular English plural. A code keeps its own.
fn singular(word: &str) -> &str {
    let is_plain =
        |stem: &&str| stem.len() > 2 && !stem.ends_with('s') && stem.bytes().all(|it| it.is_ascii_lowercase());
    word.strip_suffix('s').filter(is_plain).unwrap_or(word)
}
