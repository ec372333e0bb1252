//! Splits a line into words, whatever their spacing, width and script.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use super::terms;
use crate::spelling::{is_invisible, narrow};

pub(super) const TICKS: [char; 9] = ['☑', '☒', '■', '▣', '√', '✓', '✔', '●', '✅'];
pub(super) const CROSSES: [char; 3] = ['×', '✗', '✘'];
const BOXES: [char; 3] = ['□', '☐', '○'];

/// The traditional characters of marks and their labels, each before its simplified form.
const TRADITIONAL: &str = "機机絕绝絶绝祕秘級级內内開开資资國国請请傳传僅仅參参檔档數数據据無无洩泄嚴严業业別别類类屬属\
                           備备註注長长個个閱阅為为於于對对單单錄录範范圍围質质況况標标識识誌志審审編编號号碼码處处啟启";

#[derive(Debug, Default)]
pub(super) struct Word {
    /// Letters and digits: narrow, small and simplified.
    pub(super) text: String,
    /// What stands between it and its neighbours.
    pub(super) before: String,
    pub(super) after: String,
    /// It is a choice in a row of boxes.
    pub(super) is_ticked: bool,
    pub(super) is_unticked: bool,
}

impl Word {
    pub(super) fn is_label(&self) -> bool {
        self.after.trim_start_matches([' ', ')', '】', ']']).starts_with(':')
    }

    pub(super) fn has_star(&self) -> bool {
        self.after.trim_start().starts_with(['★', '☆'])
    }

    pub(super) fn follows_in_list(&self) -> bool {
        self.before.chars().all(|c| c.is_whitespace() || "/、,;|-=.".contains(c) || TICKS.contains(&c))
    }
}

pub(super) fn simplified(character: char) -> char {
    let character = narrow(character);
    if character.is_ascii() {
        return character.to_ascii_lowercase();
    }
    static FORMS: LazyLock<BTreeMap<char, char>> =
        LazyLock::new(|| TRADITIONAL.chars().step_by(2).zip(TRADITIONAL.chars().skip(1).step_by(2)).collect());
    FORMS.get(&character).copied().unwrap_or(character)
}

pub(super) fn split(line: &str) -> Vec<Word> {
    let line: String = line.chars().filter(|c| !is_invisible(*c)).map(simplified).collect();
    let line = ["top secret", "top-secret", "top_secret"].iter().fold(line, |line, two| line.replace(two, "topsecret"));
    let (mut words, mut gap) = (Vec::<Word>::new(), String::new());
    for character in line.chars() {
        if !is_han(character) && !character.is_alphanumeric() {
            gap.push(character);
            continue;
        }
        let changes_script =
            |last: char| last.is_ascii() != character.is_ascii() && last.is_alphabetic() && character.is_alphabetic();
        match words.last_mut() {
            Some(word) if gap.is_empty() && !word.text.ends_with(changes_script) => word.text.push(character),
            _ => words.push(Word { text: character.into(), before: std::mem::take(&mut gap), ..Word::default() }),
        }
    }
    let mut words = close_up(words);
    for word in words.iter_mut().rev() {
        word.after = std::mem::replace(&mut gap, word.before.clone());
    }
    read_boxes(&mut words);
    words
}

/// These are letters, which Unicode's tables take long to say.
fn is_han(character: char) -> bool {
    matches!(character, '\u{4E00}'..='\u{9FFF}')
}

/// Makes one word of `内 部 资 料`. A wider gap than the first starts the next word.
fn close_up(words: Vec<Word>) -> Vec<Word> {
    let mut closed: Vec<Word> = Vec::with_capacity(words.len());
    let (mut is_open, mut spacing) = (false, None);
    for word in words {
        let is_single = word.text.chars().count() == 1 && !word.text.is_ascii();
        let is_spaced = word.before.chars().all(char::is_whitespace);
        match closed.last_mut() {
            Some(last) if is_open && is_single && is_spaced && spacing.is_none_or(|most| word.before.len() <= most) => {
                spacing.get_or_insert(word.before.len());
                last.text.push_str(&word.text);
            }
            Some(last) if is_spaced && terms::is_broken_between(&last.text, &word.text) => {
                is_open = false;
                last.text.push_str(&word.text);
            }
            _ => {
                (is_open, spacing) = (is_single, None);
                closed.push(word);
            }
        }
    }
    closed
}

/// Boxes stand either before their choices or after them, which the last choice shows.
fn read_boxes(words: &mut [Word]) {
    let has_box = |gap: &str| gap.contains(TICKS) || gap.contains(BOXES);
    if !words.iter().any(|word| has_box(&word.before) || has_box(&word.after)) {
        return;
    }
    let mut choices: Vec<_> = words.iter_mut().filter(|word| terms::level_in(&word.text).is_some()).collect();
    let boxes_follow = choices.last().is_some_and(|last| has_box(&last.after))
        && choices.first().is_some_and(|first| !has_box(&first.before));
    let is_a_choice = choices.len() > 1;
    for word in &mut choices {
        let gap = if boxes_follow { &word.after } else { &word.before };
        word.is_ticked = gap.contains(TICKS);
        word.is_unticked = is_a_choice && !word.is_ticked && gap.contains(BOXES);
    }
}
