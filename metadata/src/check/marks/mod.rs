//! Security marks as offices write them: `秘密★10年`, `内 部 资 料`, `密級：機密`, `是否涉密` over a column.
//!
//! A word that asks for secrecy and names no level is never taken for public. It is [`Mark::Unclear`], and the
//! reader fails its rows.

mod prose;
mod terms;
#[cfg(test)]
mod tests;
mod topic;
mod words;

use moid_proto::v1::Level;
use moid_proto::{Notice, notice};

use crate::check::levels::{level_choices, level_named};
use crate::spelling::{is_digits, key};
pub(crate) use prose::in_prose;
pub(crate) use topic::Topic;
use words::Word;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Mark {
    Level(Level),
    /// It names no level. Beside a mark of at least `settled_by` it only repeats that, as `注意保密` does.
    Unclear {
        text: String,
        settled_by: Option<Level>,
    },
}

impl Mark {
    pub(crate) fn level(&self) -> Level {
        match self {
            Self::Level(level) => *level,
            Self::Unclear { .. } => Level::Unspecified,
        }
    }

    /// Why a record of this level cannot be read under the mark.
    pub(crate) fn fault(&self, level: Level) -> Option<Notice> {
        match self {
            Self::Unclear { text, settled_by: None } => Some(notice!(NOT_A_LEVEL, text, choices = level_choices())),
            Self::Unclear { text, settled_by: Some(least) } if level < *least => {
                Some(notice!(MARK_WITHOUT_LEVEL, text, choices = level_choices()))
            }
            _ => None,
        }
    }
}

/// The level that the value of a security class gives. It is unspecified for a dash or a stroke.
pub(crate) fn class_named(text: &str) -> Result<Level, Notice> {
    level_named(text).or_else(|_| {
        let marks = in_value(Topic::Class, text);
        let level = marks.iter().map(Mark::level).max().unwrap_or_default();
        marks.iter().find_map(|mark| mark.fault(level)).map_or(Ok(level), Err)
    })
}

/// The marks in a cell under a heading, or after a label, of this topic.
pub(crate) fn in_value(topic: Topic, text: &str) -> Vec<Mark> {
    let words = words::split(text);
    let answer: String = words.iter().map(|word| word.text.as_str()).collect();
    let unclear = |settled_by| vec![Mark::Unclear { text: text.trim().to_owned(), settled_by }];
    let is_yes = terms::is_yes(&answer) || answer.is_empty() && text.contains(words::TICKS);
    let is_no = terms::is_no(&answer) || answer.is_empty() && text.contains(words::CROSSES);
    let is_ditto = terms::is_ditto(&answer) || answer.is_empty() && !is_yes && !is_no && !is_blank(text);
    match topic {
        Topic::Class | Topic::IsSecret if is_yes && (topic == Topic::IsSecret || answer.is_empty()) => {
            unclear(Some(Level::Internal))
        }
        Topic::Tick(level) if is_yes || level >= Level::Secret && !is_no && !answer.is_empty() => {
            vec![Mark::Level(level)]
        }
        Topic::IsOpen | Topic::Tick(Level::Public) if is_no => unclear(Some(Level::Internal)),
        Topic::Class | Topic::IsSecret if answer.is_empty() && !is_no && !is_blank(text) => unclear(None),
        Topic::Tick(level) if level > Level::Public && is_ditto => unclear(Some(level)),
        Topic::Term | Topic::IsOpen if is_ditto => unclear(Some(Level::Internal)),
        _ if answer.is_empty() => Vec::new(),
        Topic::IsSecret | Topic::Term if is_no => Vec::new(),
        Topic::Class | Topic::IsSecret => {
            let named: Option<Vec<_>> = words.iter().map(|word| terms::level_of_value(&word.text)).collect();
            let is_one_class = |levels: &Vec<Level>| levels.iter().all(|level| *level == levels[0]);
            let marks = match named.filter(is_one_class) {
                Some(levels) => vec![Mark::Level(levels[0])],
                None => in_line(text),
            };
            let is_ticked_public =
                |word: &Word| word.is_ticked && terms::level_of_value(&word.text) == Some(Level::Public);
            match marks.is_empty() {
                true if words.iter().any(is_ticked_public) => vec![Mark::Level(Level::Public)],
                true => unclear(None),
                false => marks,
            }
        }
        Topic::Term if terms::is_term(&answer) => unclear(Some(Level::Internal)),
        Topic::Term | Topic::IsOpen | Topic::Tick(_) | Topic::Handling => in_line(text),
        Topic::Remark if is_only_marks(text) || text.contains('★') => in_line(text),
        Topic::Remark => in_prose(text),
    }
}

/// Whether a cell without words says that there is nothing to say. Any other sign may mean "as above".
fn is_blank(text: &str) -> bool {
    let signs = key(text);
    ["/", "\\"].contains(&signs.as_str()) || signs.chars().all(|c| "─□☐○".contains(c))
}

/// The marks in text that belongs to no record: a banner, a footer, a print header or a name. Tabs part its cells.
pub(crate) fn in_line(line: &str) -> Vec<Mark> {
    let words = words::split(line);
    let in_legend = legend(&words);
    let mut marks = Vec::new();
    let mut index = 0;
    while let Some(word) = words.get(index) {
        let next = words.get(index + 1);
        let is_passed_over = in_legend[index] || word.is_unticked;
        index += 1;
        if is_passed_over {
            continue;
        }
        let Some(topic) = Topic::of_label(&word.text) else {
            // In "秘密：泄露后会造成损害" the level is explained, and not given.
            let is_explained = word.is_label()
                && level_named(&word.text).is_ok()
                && next.is_some_and(|next| {
                    !next.before.contains('\t') && !next.is_label() && !terms::is_only_terms(&next.text)
                });
            if !is_explained {
                marks.extend(terms::marks_in(word, index.checked_sub(2).map(|before| &words[before]), next));
            }
            continue;
        };
        // Another label follows one that was left blank.
        let is_value = |next: &&Word| !(next.is_label() || next.is_unticked || in_legend[index]);
        let value = next.filter(is_value).filter(|next| !terms::is_instruction(&next.text));
        let found = value.map(|value| in_value(topic, &value.text)).unwrap_or_default();
        // Without a colon, this may be a row of headings.
        let is_sure =
            word.is_label() || found.iter().all(|mark| !matches!(mark, Mark::Unclear { settled_by: None, .. }));
        if value.is_some() && is_sure {
            marks.extend(found);
            index += 1;
        } else if word.has_star() {
            marks.extend(terms::marks_in(word, None, next));
        }
    }
    marks
}

/// A quick test that spares most cells the others.
pub(crate) fn may_hold_mark(text: &str) -> bool {
    text.contains(['密', '内', '內', '开', '開', '外'])
        || text.len() < 40
            && ["secret", "confidential", "internal"].iter().any(|word| text.to_ascii_lowercase().contains(word))
}

/// Whether the text is a mark, a public one too, and nothing else.
pub(crate) fn is_only_marks(line: &str) -> bool {
    let words = words::split(line);
    let starts_with_label =
        matches!(&words[..], [label, _, ..] if label.is_label() && Topic::of_label(&label.text) == Some(Topic::Class));
    let belongs = |word: &Word| terms::is_only_terms(&word.text) || Topic::of_label(&word.text).is_some();
    let names_level = |word: &Word| terms::level_in(&word.text).is_some();
    starts_with_label && words.len() == 2
        || words.iter().all(belongs) && (words.iter().any(names_level) || !in_line(line).is_empty())
}

/// Whether the text has a mark that nobody writes by chance: with a star, a label or a warning.
pub(crate) fn has_formal_mark(text: &str) -> bool {
    let is_labelled = || words::split(text).iter().any(|word| word.is_label() && Topic::of_label(&word.text).is_some());
    let warns = || (text.contains("保密") || text.contains("外传")) && is_only_marks(text);
    text.len() < 300
        && may_hold_mark(text)
        && (text.contains('★') || is_labelled() || warns())
        && !in_line(text).is_empty()
}

/// Whether a mark ends the text or one of its words, as in `某某局内部资料`, and is not just mentioned in it.
pub(crate) fn has_plain_mark(line: &str) -> bool {
    may_hold_mark(line)
        && !in_line(line).is_empty()
        && words::split(line).iter().any(|word| terms::ends_in_mark(&word.text))
}

/// Which words stand in a list of three levels or more, such as `公开、内部、秘密`, and so give none of them.
fn legend(words: &[Word]) -> Vec<bool> {
    let mut listed = vec![false; words.len()];
    let mut start = 0;
    while start < words.len() {
        let (mut end, mut levels) = (start, Vec::new());
        while let Some(word) = words.get(end).filter(|word| end == start || word.follows_in_list()) {
            let named = terms::levels_in(&word.text);
            if named.is_empty() && (end == start || !is_digits(&word.text)) {
                break;
            }
            levels.extend(named);
            end += 1;
        }
        levels.sort_unstable();
        levels.dedup();
        if levels.len() >= 3 {
            let first = start - usize::from(start > 0 && is_digits(&words[start - 1].text));
            (first..end).for_each(|index| listed[index] = !words[index].is_ticked && !words[index].has_star());
        }
        start = end.max(start + 1);
    }
    listed
}
