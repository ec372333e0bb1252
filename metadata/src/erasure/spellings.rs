//! Finds a value however it is usually written: in either width and case, with spaces, or escaped. A number may also be
//! grouped, be in Chinese digits, and have or lack its country code and its area code.

use std::ops::Range;

use super::{ERASED, escapes};
use crate::mask_text;
use crate::spelling::{is_invisible, narrow};

const LEAST_DIGITS: usize = 5;
/// Of any other value, where a Chinese character counts as two letters.
const LEAST_LETTERS: usize = 4;
/// Marks between two digits, and spaces between two other characters, of which a wrapped line has many.
const MOST_MARKS: usize = 3;
const MOST_SPACES: usize = 80;
/// What may be dialled before a number.
const PREFIXES: [&str; 6] = ["0", "86", "086", "0086", "860", "00860"];
/// How addresses are written to escape harvesters.
const STAND_INS: [(char, &[&str]); 2] =
    [('@', &["[at]", "(at)", "{at}", "at", "#"]), ('.', &["[dot]", "(dot)", "dot"])];

/// One value, to be looked for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spellings {
    /// Folded, and without spaces or marks. A number has neither a country code nor a leading zero of an area code.
    characters: Vec<char>,
    is_number: bool,
    /// The digits of a landline's area code, or zero.
    area: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Find {
    pub bytes: Range<usize>,
    /// Otherwise it is part of a longer word or number.
    pub is_whole: bool,
}

/// Why a value cannot be looked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unsuitable {
    TooShort,
    PartOfMark,
    /// A contact and something else, which would be found only where they stand together.
    Several,
}

impl Spellings {
    pub fn of(value: &str) -> Result<Self, Unsuitable> {
        let characters: Vec<char> = value.chars().map(folded).filter(|it| !is_space(*it)).collect();
        let digits: String = characters.iter().filter(|it| !is_mark(**it) && **it != '+').collect();
        // The last digit of a resident ID may be an X.
        let body = digits.strip_suffix('x').filter(|body| body.len() == 17).unwrap_or(&digits);
        if body.bytes().all(|byte| byte.is_ascii_digit()) {
            let number = (digits.len() >= LEAST_DIGITS).then(|| Self::number(&digits, characters.contains(&'+')));
            return number.ok_or(Unsuitable::TooShort);
        }
        let letters = characters.iter().filter(|it| it.is_alphanumeric());
        if letters.map(|it| if it.is_ascii() { 1 } else { 2 }).sum::<usize>() < LEAST_LETTERS {
            return Err(Unsuitable::TooShort);
        }
        let is_list = characters.iter().any(|it| matches!(it, ',' | ';' | '、' | '\u{4E00}'..='\u{9FFF}'));
        if is_list && mask_text(value) != value {
            return Err(Unsuitable::Several);
        }
        let value: String = characters.iter().collect();
        if ERASED.contains(&value) || value.contains(ERASED) {
            return Err(Unsuitable::PartOfMark);
        }
        Ok(Self { characters, is_number: false, area: 0 })
    }

    fn number(digits: &str, has_plus: bool) -> Self {
        let is_mobile = |digits: &str| digits.len() == 11 && digits.starts_with('1');
        let national = digits.strip_prefix("0086").or(digits.strip_prefix("86").filter(|it| has_plus || is_mobile(it)));
        let national = national.filter(|national| national.len() >= 9);
        let dialled = national.unwrap_or(digits);
        let trunked = dialled.strip_prefix('0').filter(|rest| (9..=11).contains(&rest.len()));
        let own = trunked.unwrap_or(dialled);
        let area = if own.starts_with("10") || own.starts_with('2') { 2 } else { 3 };
        let is_landline = national.or(trunked).is_some() && !is_mobile(own) && matches!(own.len() - area, 7 | 8);
        Self { characters: own.chars().collect(), is_number: true, area: if is_landline { area } else { 0 } }
    }

    /// Every place where the value stands, in order.
    pub fn find_in(&self, text: &str) -> Vec<Find> {
        let (mut finds, mut done) = (Vec::new(), 0);
        if text.len() < self.characters.len() - self.area {
            return finds;
        }
        let starts = [self.characters[0], self.characters[self.area]];
        for (start, character) in text.char_indices() {
            if start < done || !(matches!(character, '&' | '\\' | '%') || starts.contains(&self.fold(character))) {
                continue;
            }
            let find = if self.is_number { self.number_at(text, start) } else { self.words_at(text, start) };
            if let Some(mut find) = find {
                find.bytes = with_its_address(text, find.bytes);
                find.bytes.start = find.bytes.start.max(done);
                done = if find.is_whole { find.bytes.end } else { done };
                finds.push(find);
            }
        }
        finds
    }

    fn words_at(&self, text: &str, start: usize) -> Option<Find> {
        let end = self.end_of(&self.characters, text, start)?;
        let is_address = self.characters.contains(&'@');
        let goes_on = |edge: char, mut beyond: std::vec::IntoIter<char>, joins: &str| {
            let next = beyond.next().map(folded);
            let next = if next.is_some_and(|it| is_address && joins.contains(it)) { beyond.next() } else { next };
            edge.is_ascii_alphanumeric() && next.is_some_and(|next| narrow(next).is_ascii_alphanumeric())
        };
        let before = escapes::at_end(&text[..start])
            .map_or_else(|| text[..start].chars().rev().take(2).collect(), |it| vec![it]);
        let after: Vec<char> = text[end..].chars().take(2).collect();
        let is_longer = goes_on(self.characters[0], before.into_iter(), "._-+")
            || goes_on(self.characters[self.characters.len() - 1], after.into_iter(), ".-");
        Some(Find { bytes: start..end, is_whole: !is_longer })
    }

    fn number_at(&self, text: &str, start: usize) -> Option<Find> {
        let whole = self.end_of(&self.characters, text, start);
        let end = whole.or_else(|| self.end_of(&self.characters[self.area..], text, start))?;
        let is_digit = |character: char| narrow(character).is_ascii_digit();
        let is_after_escape = escapes::at_end(&text[..start]).is_some_and(|it| !is_digit(it));
        let run = if is_after_escape { start } else { text[..start].trim_end_matches(is_digit).len() };
        let before: String = text[run..start].chars().map(narrow).collect();
        let is_area_code = |digits: &str| digits.starts_with('0') && matches!(digits.len(), 3 | 4);
        let is_longer = text[end..].starts_with(is_digit);
        if whole.is_none() {
            // With another area code it is somebody else's.
            let ahead = text[..run].trim_end_matches(|it| is_mark(narrow(it)));
            let code: String = ahead[ahead.trim_end_matches(is_digit).len()..].chars().map(narrow).collect();
            let is_own = before.is_empty() && !is_longer && !is_area_code(&code);
            return is_own.then_some(Find { bytes: start..end, is_whole: true });
        }
        let is_local = self.area == 0 && matches!(self.characters.len(), 7 | 8);
        let is_dialled = before.is_empty() || PREFIXES.contains(&&*before) || is_local && is_area_code(&before);
        let is_in_brackets = text[run..end].contains([')', '）']) && !text[run..end].contains(['(', '（']);
        let opened = text[..run].strip_suffix(['(', '（']).filter(|_| is_in_brackets).map_or(run, str::len);
        Some(Find { bytes: opened..end, is_whole: is_dialled && !is_longer })
    }

    /// Where `wanted` ends, if it begins at `start`.
    fn end_of(&self, wanted: &[char], text: &str, start: usize) -> Option<usize> {
        let (is_gap, most): (fn(char) -> bool, _) =
            if self.is_number { (is_mark, MOST_MARKS) } else { (is_space, MOST_SPACES) };
        let mut at = start + self.length_of(&text[start..], |it| it == wanted[0])?;
        for character in &wanted[1..] {
            for _ in 0..most {
                let Some(gap) = self.length_of(&text[at..], is_gap) else { break };
                at += gap;
            }
            at += self.length_of(&text[at..], |it| it == *character).or_else(|| stand_in(&text[at..], *character))?;
        }
        Some(at)
    }

    /// The bytes at the start of `text` that stand for a character which `is_wanted`.
    fn length_of(&self, text: &str, is_wanted: impl Fn(char) -> bool) -> Option<usize> {
        let plain = text.chars().next().map(|character| (character, character.len_utf8()));
        escapes::at_start(text)
            .into_iter()
            .chain(plain)
            .find(|(it, _)| is_wanted(self.fold(*it)))
            .map(|(_, length)| length)
    }

    fn fold(&self, character: char) -> char {
        match character {
            _ if !self.is_number || character.is_ascii() => folded(character),
            '〇' | '零' => '0',
            '一' | '幺' => '1',
            '二' => '2',
            '三' => '3',
            '四' => '4',
            '五' => '5',
            '六' => '6',
            '七' => '7',
            '八' => '8',
            '九' => '9',
            _ => folded(character),
        }
    }
}

/// Half of an e-mail address would be no address to the masking, which would then show the other half.
fn with_its_address(text: &str, found: Range<usize>) -> Range<usize> {
    let is_in_address =
        |it: char| matches!(narrow(it), '0'..='9' | 'a'..='z' | 'A'..='Z' | '.' | '_' | '+' | '-' | '@');
    let start = text[..found.start].trim_end_matches(is_in_address).len();
    let end = text.len() - text[found.end..].trim_start_matches(is_in_address).len();
    let end = found.end + text[found.end..end].trim_end_matches(['.', '．']).len();
    let is_part = [start..found.start, found.end..end].into_iter().any(|rest| text[rest].contains(['@', '＠']));
    if is_part { start..end } else { found }
}

fn stand_in(text: &str, wanted: char) -> Option<usize> {
    let (_, written) = STAND_INS.iter().find(|(character, _)| *character == wanted)?;
    let is_there = |it: &&&str| text.get(..it.len()).is_some_and(|start| start.eq_ignore_ascii_case(it));
    written.iter().find(is_there).map(|it| it.len())
}

fn folded(character: char) -> char {
    match narrow(character) {
        // The dots that part the names of some nationalities, and the one that a Chinese keyboard types.
        '·' | '•' | '・' | '‧' | '。' => '.',
        cased @ '\u{80}'..='\u{1FFF}' => cased.to_lowercase().next().unwrap_or(cased),
        other => other.to_ascii_lowercase(),
    }
}

fn is_space(character: char) -> bool {
    character.is_whitespace() || is_invisible(character)
}

fn is_mark(character: char) -> bool {
    is_space(character) || matches!(character, '-' | '.' | '(' | ')' | '/' | '_' | '~')
}
