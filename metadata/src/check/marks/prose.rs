//! The marks in a record's own text, such as its title. There a word of secrecy is often just a word, so it counts
//! only where it is set off, as in `甲（机密）`, or said of the record, as in `该数据为秘密级`.

use moid_proto::v1::Level;

use super::words::{self, Word};
use super::{Mark, Topic, legend, terms};

pub(crate) fn in_prose(text: &str) -> Vec<Mark> {
    if !super::may_hold_mark(text) || text.contains("已解密") {
        return Vec::new();
    }
    let words = words::split(text);
    // Most texts that come this far only speak of such things as 内部一致性.
    if (0..words.len()).all(|index| marks_at(&words, index).is_empty()) {
        return Vec::new();
    }
    let in_legend = legend(&words);
    let (mut marks, mut start) = (Vec::new(), 0);
    // In "不含秘密、机密数据" the denial holds for the whole list.
    for list in words.chunk_by(|_, next| next.before.contains(['、', '/'])) {
        if !list.iter().any(|word| terms::is_instruction(&word.text)) {
            let given = (start..start + list.len()).filter(|index| !in_legend[*index] && !words[*index].is_unticked);
            marks.extend(given.flat_map(|index| marks_at(&words, index)));
        }
        start += list.len();
    }
    marks
}

fn marks_at(words: &[Word], index: usize) -> Vec<Mark> {
    let word = &words[index];
    let (before, after) = (word.before.trim_end(), word.after.trim_start());
    let is_bracketed = before.ends_with(['(', '[', '【', '〔']) && after.starts_with([')', ']', '】', '〕']);
    if word.is_label() || before.ends_with(['《', '“']) || word.text.is_ascii() && !is_bracketed {
        return Vec::new();
    }
    let mut marks = terms::marks_in(word, None, None);
    if marks.is_empty() || terms::states_mark(&word.text) {
        return marks;
    }
    let is_labelled = index > 0 && Topic::of_label(&words[index - 1].text) == Some(Topic::Class);
    // A record may be called "内部资料", and "内部" alone may be the inside of something.
    let is_plain = |level| level >= Level::Secret || level == Level::Internal && words.len() > 1 && word.text != "内部";
    let is_set_off = terms::is_only_terms(&word.text);
    marks.retain(|mark| is_set_off && (is_bracketed || is_labelled || is_plain(mark.level())));
    marks
}
