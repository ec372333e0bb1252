//! A run of digits, and whether it has the shape of a telephone or resident ID number.
//! A number counts only from the start of a run to the end of one, which spares timestamps and long codes.

use std::ops::Range;

use crate::spelling::{is_invisible, narrow};

/// One more than the longest number, to see whether that ends.
const MOST: usize = 19;

/// The digits that follow one another from some point, across the marks that people group digits with.
#[derive(Default)]
pub(super) struct Digits {
    values: [u8; MOST],
    /// The bytes of each in the text.
    pub(super) spans: [(usize, usize); MOST],
    pub(super) count: usize,
    /// Bit n is set if a mark stands before digit n.
    breaks: u32,
    /// The same, for dots alone.
    dots: u32,
}

/// A number that some digits start with, by their places.
pub(super) struct Number {
    /// What follows a country code or an area code.
    pub(super) own: Range<usize>,
    pub(super) hidden: Range<usize>,
}

impl Digits {
    pub(super) fn read(text: &str, start: usize) -> Self {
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
            } else if marks < 3 && is_mark(character) {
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
        self.count == count || self.count > count && self.breaks_at(count)
    }

    pub(super) fn breaks_at(&self, place: usize) -> bool {
        self.breaks >> place & 1 == 1
    }

    /// The marks between the first and the last of these places, as bits from the first.
    fn breaks_in(&self, places: &Range<usize>) -> u32 {
        self.breaks >> places.start & ((1 << places.len()) - 2)
    }

    fn number(&self, places: Range<usize>) -> u32 {
        self.values[places].iter().fold(0, |number, digit| number * 10 + u32::from(*digit))
    }

    fn is_year(&self, place: usize) -> bool {
        (1800..2100).contains(&self.number(place..place + 4))
    }

    fn is_month_and_day(&self, place: usize) -> bool {
        (1..=12).contains(&self.number(place..place + 2)) && (1..=31).contains(&self.number(place + 2..place + 4))
    }

    /// Whether the digits from a place on start with a date, or a span of years, that a mark or their end sets off.
    pub(super) fn is_date(&self, place: usize) -> bool {
        let is_month = (1..=12).contains(&self.number(place + 4..place + 6)) && self.ends_at(place + 6);
        let is_day = self.is_month_and_day(place + 4) && (self.ends_at(place + 8) || self.ends_at(place + 10));
        let is_span = self.breaks_at(place + 4) && self.is_year(place + 4) && self.ends_at(place + 8);
        self.is_year(place) && (is_month || is_day || is_span)
    }

    /// Whether a number ends in two groups that are round and rise, as in a list of heights.
    pub(super) fn is_series(&self, end: usize) -> bool {
        let Some(start) = end.checked_sub(8).filter(|start| self.breaks_at(*start) && self.breaks_at(end - 4)) else {
            return false;
        };
        let (lower, upper) = (self.number(start..start + 4), self.number(start + 4..end));
        (1000..upper).contains(&lower) && lower.is_multiple_of(50) && upper.is_multiple_of(50)
    }

    /// The lengths of the prefixes that these digits start with.
    fn prefixes(&self, prefixes: &'static [&'static [u8]]) -> impl Iterator<Item = usize> {
        prefixes.iter().filter(|prefix| self.values.starts_with(prefix)).map(|prefix| prefix.len())
    }

    /// A mobile number, perhaps after a country or trunk code.
    pub(super) fn mobile(&self) -> Option<Number> {
        const EVERY_DIGIT: u32 = 0b111_1111_1110;
        const THREE_FOUR_FOUR: u32 = 1 << 3 | 1 << 7;
        let start = self
            .prefixes(&[&[], &[0], &[8, 6], &[0, 8, 6], &[0, 0, 8, 6]])
            .find(|start| self.ends_at(start + 11) && (13..=19).contains(&self.number(*start..start + 2)))?;
        let own = start..start + 11;
        let (breaks, dots) = (self.breaks_in(&own), self.dots >> start & EVERY_DIGIT);
        // Dates, spans of years and decimals are grouped in ways that telephone numbers are not.
        let edges = breaks | 1 | 1 << 11;
        let long_groups = edges & (edges >> 1 | edges >> 2) == 0;
        let is_grouped = match (dots, breaks.trailing_zeros()) {
            (0, 3) => true,
            (0, 4) if self.is_year(start) && self.is_year(start + 4) => false,
            (0, _) => long_groups || breaks == EVERY_DIGIT,
            _ => breaks == THREE_FOUR_FOUR,
        };
        is_grouped.then_some(Number { own, hidden: start + 3..start + 7 })
    }

    /// A fixed line with its area code: 10, 20 to 29 or three digits, after a trunk code, a country code or both.
    pub(super) fn landline(&self) -> Option<Number> {
        let prefixes =
            self.prefixes(&[&[0], &[8, 6], &[8, 6, 0], &[0, 8, 6], &[0, 8, 6, 0], &[0, 0, 8, 6], &[0, 0, 8, 6, 0]]);
        prefixes.into_iter().find_map(|area| {
            let (start, lengths) = match self.number(area..area + 2) {
                10 | 20..=29 => (area + 2, &[8][..]),
                31.. => (area + 3, &[8, 7][..]),
                _ => return None,
            };
            let own = lengths
                .iter()
                .map(|length| start..start + length)
                .find(|own| self.ends_at(own.end) && [0, 1 << 3, 1 << 4].contains(&self.breaks_in(own)))?;
            // Dots that stand among other marks are decimal points.
            let dots = self.dots & ((1 << own.end) - 1);
            let has_decimals = dots != 0 && (dots.count_ones() < 2 || dots != self.breaks_in(&(0..own.end)));
            let is_sound = self.values[start] >= 2 && self.breaks_in(&(area..start)) == 0 && !has_decimals;
            is_sound.then(|| Number { hidden: own.clone(), own })
        })
    }

    /// Any number that could be dialled, for where a label says that it is one. Abroad, its length is not known.
    pub(super) fn dialled(&self, is_international: bool) -> Option<Number> {
        let mut ends = (7..=15).filter(|count| self.ends_at(*count));
        let end = if is_international { ends.next_back() } else { ends.next() }?;
        Some(Number { own: 0..end, hidden: 0..end })
    }

    /// A number of GB 11643, in its present or its older form. The check digit is not tested: a mistyped number
    /// still tells a birthday and a home.
    pub(super) fn resident_id(&self) -> Option<Number> {
        let within = |bits: u32, count: usize| bits & ((1 << count) - 1);
        // After an X, a digit starts something else.
        let ends = self.ends_at(18) || self.values[17] > 9;
        let is_present =
            ends && within(self.dots, 18) == 0 && matches!(self.number(6..8), 18..=20) && self.is_month_and_day(10);
        let is_plain =
            self.ends_at(15) && within(self.breaks, 15) & !(1 << 6 | 1 << 12) == 0 && within(self.dots, 15) == 0;
        let end = if is_present { 18 } else { 15 };
        (is_present || is_plain && self.is_month_and_day(8)).then_some(Number { own: 0..end, hidden: 0..end })
    }

    pub(super) fn starts_with_province(&self) -> bool {
        matches!(self.number(0..2), 11..=15 | 21..=23 | 31..=37 | 41..=46 | 50..=54 | 61..=65 | 71 | 81..=83)
    }

    /// Whether there are 18 digits, of which the last is the check digit of GB 11643.
    pub(super) fn has_check_digit(&self) -> bool {
        self.count >= 18
            && self.values[..18].iter().fold(0, |sum, digit| (sum * 2 + u32::from(*digit.min(&10))) % 11) == 1
    }

    /// Whether the digits start with a time in the form `yyMMddhhmmss`.
    pub(super) fn is_short_timestamp(&self) -> bool {
        self.is_month_and_day(2) && self.number(6..8) < 24 && self.number(8..10) < 60 && self.number(10..12) < 60
    }
}

pub(super) fn is_mark(character: char) -> bool {
    character.is_whitespace() || matches!(character, '-' | '.' | '(' | ')' | '·') || is_invisible(character)
}
