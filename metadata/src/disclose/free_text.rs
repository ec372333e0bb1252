//! Finds e-mail addresses, mobile numbers and resident ID numbers in open text.
//! A number counts only from the start of a run of digits to the end of one, which spares timestamps and long codes.

use std::borrow::Cow;
use std::ops::Range;

use crate::mask;
use crate::spelling::{is_invisible, narrow};

/// Masks the e-mail addresses, mobile numbers and resident ID numbers in a text. The result is borrowed if there are none.
pub fn mask_text(text: &str) -> Cow<'_, str> {
    // Passes that the compiler vectorises clear most texts. Full-width digits end in BC 90 to BC 99, and ＠ in BC A0.
    let (mut digits, mut marks, mut wide) = (0_u32, false, false);
    for byte in text.bytes() {
        digits += u32::from(byte.is_ascii_digit());
        marks |= (byte == b'@') | (byte == b'%') | (byte == b'[') | (byte == b'(');
    }
    for (first, second) in text.as_bytes().iter().zip(text.as_bytes().get(1..).unwrap_or_default()) {
        wide |= (*first == 0xBC) & ((second.wrapping_sub(0x90) < 10) | (*second == 0xA0));
    }
    let mut text = Cow::Borrowed(text);
    if let Some(masked) = (marks || wide).then(|| addresses(&text)).flatten() {
        text = masked.into();
    }
    if let Some(masked) = (digits >= 11 || wide).then(|| numbers(&text)).flatten() {
        text = masked.into();
    }
    text
}

/// A copy of a text with some ranges replaced, made only once there is one.
struct Rewrite<'a> {
    text: &'a str,
    copy: String,
    done: usize,
}

impl<'a> Rewrite<'a> {
    fn of(text: &'a str) -> Self {
        Self { text, copy: String::new(), done: 0 }
    }

    fn replace(&mut self, range: Range<usize>, with: &str) {
        self.copy.extend([&self.text[self.done..range.start], with]);
        self.done = range.end;
    }

    fn finish(self) -> Option<String> {
        (self.done > 0).then(|| self.copy + &self.text[self.done..])
    }
}

const AT_SIGNS: [&str; 7] = ["@", "＠", "%40", "[at]", "(at)", "[AT]", "(AT)"];

fn addresses(text: &str) -> Option<String> {
    let mut rewrite = Rewrite::of(text);
    for (at, _) in text.bytes().enumerate().filter(|(_, byte)| matches!(byte, b'@' | b'%' | b'[' | b'(' | 0xEF)) {
        let Some(after) = AT_SIGNS.iter().find_map(|sign| text[at..].strip_prefix(sign)) else { continue };
        let Some(before) = text.get(rewrite.done..at) else { continue };
        let (before, after) = (before.strip_suffix(' ').unwrap_or(before), after.strip_prefix(' ').unwrap_or(after));
        let Some(domain) = domain_length(after) else { continue };
        let local = local_part(before);
        if !local.is_empty() {
            let start = rewrite.done + before.len() - local.len();
            rewrite.replace(start..text.len() - after.len() + domain, &mask::address(local));
        }
    }
    rewrite.finish()
}

/// Chinese has no spaces, so a part in Latin letters ends at the first Chinese character, and one in Chinese is cut short.
fn local_part(before: &str) -> &str {
    let is_latin =
        |c: char| narrow(c).is_ascii_alphanumeric() || "._%+-'".contains(narrow(c)) || ('À'..='ɏ').contains(&c);
    let backwards = || before.char_indices().rev();
    let latin = backwards().take_while(|(_, c)| is_latin(*c) || is_invisible(*c)).last();
    let start = latin.or_else(|| backwards().take(8).take_while(|(_, c)| c.is_alphanumeric()).last());
    start.map_or("", |(start, _)| &before[start..])
}

/// The bytes of the domain that a text starts with: labels and dots, up to the last label that starts with two letters.
fn domain_length(text: &str) -> Option<usize> {
    let length = |is_letter: fn(char) -> bool, dots: &[char]| {
        let in_domain = |c: char| is_letter(narrow(c)) || matches!(narrow(c), '-' | '_') || dots.contains(&c);
        let (last, character) = text.char_indices().take(253).take_while(|(_, c)| in_domain(*c)).last()?;
        let mut domain = &text[..last + character.len_utf8()];
        loop {
            let (start, label) = domain.rsplit_once(dots).filter(|(start, _)| !start.is_empty())?;
            if label.chars().take(2).filter(|c| c.is_alphabetic()).count() == 2 {
                return Some(domain.len());
            }
            domain = start;
        }
    };
    length(|c| c.is_ascii_alphanumeric(), &['.', '．', '。']).or_else(|| length(char::is_alphanumeric, &['.']))
}

fn numbers(text: &str) -> Option<String> {
    let mut rewrite = Rewrite::of(text);
    let mut in_run = false;
    for (start, character) in text.char_indices() {
        let is_digit = narrow(character).is_ascii_digit();
        if is_digit && !in_run && start >= rewrite.done {
            let digits = Digits::read(text, start);
            for place in digits.resident_id().or_else(|| digits.mobile()).unwrap_or_default() {
                let (start, end) = digits.spans[place];
                rewrite.replace(start..end, "*");
            }
        }
        in_run = is_digit;
    }
    rewrite.finish()
}

/// One more than the longest number, to see whether that ends.
const MOST: usize = 19;

/// The digits that follow one another from some point, across the marks that people group digits with.
#[derive(Default)]
struct Digits {
    values: [u8; MOST],
    spans: [(usize, usize); MOST],
    count: usize,
    /// Bit n is set if a mark stands before digit n.
    breaks: u32,
    /// The same, for dots alone.
    dots: u32,
}

impl Digits {
    fn read(text: &str, start: usize) -> Self {
        let (mut digits, mut marks) = (Self::default(), 0);
        for (offset, wide) in text[start..].char_indices() {
            let (character, place) = (narrow(wide), digits.count);
            if place == MOST {
                break;
            } else if character.is_ascii_digit() || place == 17 && matches!(character, 'X' | 'x') {
                digits.values[place] = character as u8 - b'0';
                digits.spans[place] = (start + offset, start + offset + wide.len_utf8());
                digits.breaks |= u32::from(marks > 0) << place;
                digits.count += 1;
                marks = 0;
            } else if marks < 3
                && (character.is_whitespace()
                    || matches!(character, '-' | '.' | '(' | ')' | '·')
                    || is_invisible(character))
            {
                digits.dots |= u32::from(character == '.') << place;
                marks += 1;
            } else {
                break;
            }
        }
        digits
    }

    /// Whether a run of digits ends after this many.
    fn ends_at(&self, count: usize) -> bool {
        self.count == count || self.count > count && self.breaks >> count & 1 == 1
    }

    fn number(&self, places: Range<usize>) -> u32 {
        self.values[places].iter().fold(0, |number, digit| number * 10 + u32::from(*digit))
    }

    /// The places to hide, if these digits start with a mobile number, perhaps after a country or trunk code.
    fn mobile(&self) -> Option<Range<usize>> {
        const PREFIXES: [&[u8]; 5] = [&[], &[0], &[8, 6], &[0, 8, 6], &[0, 0, 8, 6]];
        const INSIDE: u32 = 0b111_1111_1110;
        const THREE_FOUR_FOUR: u32 = 1 << 3 | 1 << 7;
        let start = PREFIXES
            .iter()
            .filter(|prefix| self.values.starts_with(prefix))
            .map(|prefix| prefix.len())
            .find(|start| self.ends_at(start + 11) && (13..=19).contains(&self.number(*start..start + 2)))?;
        let (breaks, dots) = (self.breaks >> start & INSIDE, self.dots >> start & INSIDE);
        // Dates, spans of years and decimals are grouped in ways that telephone numbers are not.
        let is_year = |place: usize| (1800..2100).contains(&self.number(start + place..start + place + 4));
        let edges = breaks | 1 | 1 << 11;
        let long_groups = edges & (edges >> 1 | edges >> 2) == 0;
        let is_grouped = match (dots, breaks.trailing_zeros()) {
            (0, 3) => true,
            (0, 4) if is_year(0) && is_year(4) => false,
            (0, _) => long_groups || breaks == INSIDE,
            _ => breaks == THREE_FOUR_FOUR,
        };
        is_grouped.then_some(start + 3..start + 7)
    }

    /// The places to hide, if these digits start with a number of GB 11643, in its present or its older form.
    /// The check digit is not tested: a mistyped number still tells a birthday and a home.
    fn resident_id(&self) -> Option<Range<usize>> {
        let is_birthday = |month: usize| {
            (1..=12).contains(&self.number(month..month + 2)) && (1..=31).contains(&self.number(month + 2..month + 4))
        };
        let in_province =
            matches!(self.number(0..2), 11..=15 | 21..=23 | 31..=37 | 41..=46 | 50..=54 | 61..=65 | 71 | 81..=83);
        let within = |bits: u32, count: usize| bits & ((1 << count) - 1);
        // After an X, a digit starts something else.
        let ends = self.ends_at(18) || self.values[17] > 9;
        if ends && within(self.dots, 18) == 0 && matches!(self.number(6..8), 18..=20) && is_birthday(10) {
            (in_province || within(self.breaks, 18) == 0).then_some(0..18)
        } else {
            let plain =
                self.ends_at(15) && within(self.breaks, 15) & !(1 << 6 | 1 << 12) == 0 && within(self.dots, 15) == 0;
            (plain && in_province && is_birthday(8)).then_some(0..15)
        }
    }
}
