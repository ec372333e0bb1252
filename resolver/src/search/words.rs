//! How text becomes terms. A run of letters and digits is one term. Chinese has no spaces, so each character and each
//! pair of neighbours is a term, and a query asks for the pairs. Any other character is a term by itself, and no
//! character is syntax.
//!
//! A change here needs a new [`super::progress::FORMAT`].

use moid_metadata::{LookupKey, is_invisible, narrow};
use moid_proto::signing::{hash, hex};

/// A longer word counts by its beginning.
const WORD_BYTES: usize = 128;

#[derive(Clone, Copy, PartialEq)]
enum Term {
    Word,
    /// A character of a longer run.
    Character,
    Symbol,
}

/// Appends the terms of a record's text, each followed by a space.
pub(super) fn of_text(text: &str, terms: &mut String) {
    split(text, |term, _| terms.extend([term, " "]));
}

/// The terms that a record must all have. Punctuation counts only in a query that has nothing else.
pub(super) fn of_query(query: &str) -> Vec<String> {
    let (mut words, mut symbols) = (Vec::new(), Vec::new());
    split(query, |term, kind| match kind {
        Term::Word => words.push(term.to_owned()),
        Term::Symbol => symbols.push(term.to_owned()),
        Term::Character => {}
    });
    let mut terms = if words.is_empty() { symbols } else { words };
    terms.sort();
    terms.dedup();
    terms
}

/// The one term of an exact look-up's key. No text gives such a term, as its `#` would stand alone.
pub(super) fn of_key(key: &LookupKey) -> String {
    format!("#{}", hex(&hash(key.as_bytes())[..8]))
}

fn split(text: &str, mut emit: impl FnMut(&str, Term)) {
    let mut characters = text.chars().filter(|character| !is_invisible(*character)).map(narrow).peekable();
    let (mut term, mut follows_ideograph) = (String::new(), false);
    while let Some(character) = characters.next() {
        term.clear();
        if is_ideograph(character) {
            let next = characters.peek().copied().filter(|next| is_ideograph(*next));
            term.push(character);
            emit(&term, if follows_ideograph || next.is_some() { Term::Character } else { Term::Word });
            if let Some(next) = next {
                term.push(next);
                emit(&term, Term::Word);
            }
            follows_ideograph = next.is_some();
        } else if character.is_alphanumeric() {
            term.extend(character.to_lowercase());
            while let Some(next) = characters.next_if(|next| !is_ideograph(*next) && next.is_alphanumeric()) {
                if term.len() < WORD_BYTES {
                    term.extend(next.to_lowercase());
                }
            }
            emit(singular(&term), Term::Word);
        } else if !character.is_whitespace() {
            term.push(character);
            emit(&term, Term::Symbol);
        }
    }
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

#[cfg(test)]
mod tests {
    use super::*;

    fn finds(query: &str, text: &str) -> bool {
        let mut terms = String::new();
        of_text(text, &mut terms);
        let wanted = of_query(query);
        !wanted.is_empty() && wanted.iter().all(|wanted| terms.split(' ').any(|term| term == wanted))
    }

    #[test]
    fn every_part_of_a_chinese_run_finds_it() {
        let title: Vec<char> = "中国地面气温日值".chars().collect();
        for length in 1..=title.len() {
            for part in title.windows(length) {
                assert!(finds(&String::from_iter(part), "中国地面气温日值"), "{part:?}");
            }
        }
        for scattered in ["温气", "中温", "地面日值"] {
            assert!(!finds(scattered, "中国地面气温日值"), "{scattered}");
        }
        assert!(!finds("气温", "天气，温度"));
    }

    #[test]
    fn spelling_is_folded_and_punctuation_is_no_syntax() {
        assert!(finds("ｆｙ４ａ Temperatures", "FY4A卫星temperature"));
        assert!(finds("chn", "SURF_CHN_MUL_DAY"));
        assert!(finds("T<0 & \"RH\">90%", "T<0 & \"RH\">90%"));
        assert!(finds("＆", "R&D") && !finds("*", "R&D"));
        assert!(finds("-rain", "rain") && !finds("rain OR snow", "rain") && !finds("rai*", "rain"));
    }
}
