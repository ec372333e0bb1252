//! Finds what a reader of Chinese should not meet: English words, flags and commands.
//!
//! The crawl's own input is Chinese or in capitals, so any word with a small letter is the node's.

/// Names that Chinese texts use as they are.
const NAMES: [&str; 15] = [
    "English", "Excel", "xlsx", "MiB", "DataCite", "Dublin", "Core", "http", "https", "ftp", "zh-CN", "en", "tif",
    "xls", "gbk",
];
/// Attributes that people read or hear.
const SPOKEN: [&str; 6] = ["alt", "aria-label", "data-done", "data-label", "placeholder", "title"];

/// Each line of a page that has English, a flag or a command. Identifiers in `<code>` are not English.
pub(super) fn in_page(html: &str) -> Vec<String> {
    let html = without(html, "<script", "</script>");
    let prose = text_of(&without(&html, "<code", "</code>"));
    let mut lines: Vec<String> = prose.lines().filter(|line| has_english(line)).map(str::to_owned).collect();
    lines.extend(text_of(&html).lines().filter(|line| has_command(line)).map(str::to_owned));
    lines
}

pub(super) fn in_text(text: &str) -> Vec<String> {
    text.lines().filter(|line| has_english(line) || has_command(line)).map(str::to_owned).collect()
}

pub(super) fn unescape(text: &str) -> String {
    let entities = [("&#60;", "<"), ("&#62;", ">"), ("&#34;", "\""), ("&#39;", "'"), ("&#38;", "&"), ("&amp;", "&")];
    entities.iter().fold(text.to_owned(), |text, (entity, character)| text.replace(entity, character))
}

fn has_english(line: &str) -> bool {
    let mut tokens = line.split(|it: char| !it.is_ascii_graphic());
    tokens.any(|token| {
        let word = token.trim_matches(|it: char| ".,:;!?()[]\"'".contains(it));
        let is_word = word.len() > 1
            && word.bytes().all(|byte| byte.is_ascii_alphabetic() || b"'-".contains(&byte))
            && word.bytes().any(|byte| byte.is_ascii_lowercase());
        // A single value may be named in quotes, or beside its Chinese name: “from”, public（公开）, 文本（text）.
        let start = token.as_ptr() as usize - line.as_ptr() as usize;
        let (before, after) = (&line[..start], &line[start + token.len()..]);
        let is_value = before.ends_with(['“', '（']) && after.starts_with(['”', '）'])
            || after.starts_with('（') && !before.trim_end().ends_with(|it: char| it.is_ascii_alphabetic());
        // So may the values to choose from: json、csv.
        let is_choice =
            before.ends_with(['：', '、']) && after.starts_with('、') || before.ends_with('、') && after.is_empty();
        is_word && !is_value && !is_choice && !NAMES.contains(&word)
    })
}

fn has_command(line: &str) -> bool {
    let starts_word =
        |mark: &str| line.split(mark).skip(1).any(|rest| rest.starts_with(|it: char| it.is_ascii_lowercase()));
    starts_word("--") || starts_word("moid ")
}

/// The text between tags and in the spoken attributes, a line each.
fn text_of(html: &str) -> String {
    let mut text = String::new();
    for (tag, after) in html.split('<').filter_map(|piece| piece.split_once('>')) {
        for value in SPOKEN.iter().filter_map(|name| super::forms::attribute(tag, name)) {
            text += &format!("{value}\n");
        }
        text += &format!("{}\n", unescape(after.trim()));
    }
    text
}

fn without(html: &str, start: &str, end: &str) -> String {
    let mut pieces = html.split(start);
    let first = pieces.next().unwrap_or_default();
    pieces.fold(first.to_owned(), |kept, piece| kept + piece.split_once(end).unwrap().1)
}

#[test]
fn the_detector_finds_english_and_passes_chinese() {
    for html in [
        "<p>the token is not known to this node</p>",
        "<p>名称：is missing</p>",
        "<td>line 12</td>",
        "<small>active</small>",
        "<p>连接失败（Connection refused）</p>",
        "<input aria-label=\"Search\">",
        "<p>请设置 --tls-cert</p>",
        "<p>请运行 <code>moid follow PREFIX</code></p>",
    ] {
        assert!(!in_page(html).is_empty(), "{html}");
    }
    let chinese =
        "<p class=\"notice\">“ZZ”不是级别：public（公开）；见 <code>title</code>、https://example.org/a 和 Excel</p>";
    assert_eq!(in_page(chinese), [""; 0]);
}
