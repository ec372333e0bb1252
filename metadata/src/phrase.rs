//! Parts of sentences in both languages, as the arguments of notices.

use moid_proto::notice::{Argument, Audience, Language, ToArgument, list, words};

/// Characters of someone's input that a message repeats.
const QUOTED_CHARACTERS: usize = 60;

/// An argument in Chinese and in English.
pub(crate) fn texts(argument: &Argument) -> [String; 2] {
    [Language::Zh, Language::En].map(|language| Audience { language, ..Audience::default() }.argument(argument))
}

/// Someone's input: quoted, escaped and short.
pub(crate) fn quoted(text: &str) -> Argument {
    let end = text.char_indices().nth(QUOTED_CHARACTERS).map_or(text.len(), |(end, _)| end);
    let (cut_zh, cut_en) = if end < text.len() { ("……", "...") } else { ("", "") };
    let escaped = format!("{:?}", &text[..end]);
    words(&text[..end], format!("“{}{cut_zh}”", &escaped[1..escaped.len() - 1]), format!("{escaped}{cut_en}"))
}

/// Alternatives, as in "a, b or c".
pub(crate) fn either<T: ToArgument>(items: impl IntoIterator<Item = T>) -> Argument {
    let Argument { value, mut items, .. } = list(items);
    let Some(last) = items.pop() else { return Argument::default() };
    if items.is_empty() {
        return last;
    }
    let ([zh, en], [last_zh, last_en]) = (texts(&list(items)), texts(&last));
    words(value, format!("{zh}或{last_zh}"), format!("{en} or {last_en}"))
}

/// The first items of a list, and how many there are if that is not all.
pub(crate) fn first_of(shown: usize, mut items: impl Iterator<Item = Argument>) -> Argument {
    let first = list(items.by_ref().take(shown));
    let count = first.items.len() + items.count();
    if count <= shown {
        return first;
    }
    let [zh, en] = texts(&first);
    words(first.value, format!("{zh}等（共 {count} 项）"), format!("{en}, ... ({count} in all)"))
}

/// A citation such as `QX/T 514, table B.1`. What is not one of the usual words stays as the profile wrote it.
pub(crate) fn clause(clause: &str) -> Argument {
    let part = |part: &str| match part.split_once(' ') {
        Some(("seismic", "guide")) => "地震科学数据元数据编写指南".to_owned(),
        Some(("table", number)) => format!("表 {number}"),
        Some(("annex", letter)) => format!("附录 {letter}"),
        Some(("clause", number)) => format!("第 {number} 章"),
        Some(("row", number)) => format!("第 {number} 行"),
        _ => part.to_owned(),
    };
    words(clause, clause.split(", ").map(part).collect::<Vec<_>>().join("，"), "")
}
