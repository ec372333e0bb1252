//! Finds the URLs in a cell where people have written several, or a remark beside one.
//!
//! A URL may itself hold spaces, brackets, Chinese and another URL, so a cell is cut only where that is unlikely.

const SCHEMES: [&str; 4] = ["http://", "https://", "ftp://", "s3://"];
/// What stands between URLs, and means nothing at the end of one unless it is ASCII.
const SEPARATORS: [char; 8] = [';', ',', '|', '；', '，', '、', '。', '｜'];
const BRACKETS: [(char, char); 6] = [('（', '）'), ('(', ')'), ('【', '】'), ('[', ']'), ('<', '>'), ('“', '”')];

#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Found<'a> {
    pub(super) urls: Vec<&'a str>,
    /// Some other text was left out.
    pub(super) has_remark: bool,
}

pub(super) fn starts_with_url(text: &str) -> bool {
    SCHEMES.iter().any(|scheme| text.get(..scheme.len()).is_some_and(|start| start.eq_ignore_ascii_case(scheme)))
}

pub(super) fn find(text: &str) -> Found<'_> {
    let mut found = Found::default();
    for line in text.lines() {
        let starts = starts(line);
        let mut before = &line[..starts.first().copied().unwrap_or(line.len())];
        found.has_remark |= before.contains(char::is_alphabetic);
        for (index, start) in starts.iter().enumerate() {
            let next = starts.get(index + 1);
            let mut piece = line[*start..*next.unwrap_or(&line.len())].trim_end();
            if starts.len() > 1 || line.len() < text.len() {
                piece = piece.trim_end_matches(|c: char| SEPARATORS.contains(&c) || c.is_whitespace());
            }
            if let Some(first) = piece.strip_suffix(['或', '和', '及']).filter(|_| next.is_some()) {
                (piece, found.has_remark) = (first, true);
            }
            let closing = BRACKETS.iter().find(|(open, _)| before.ends_with(*open));
            let end = closing.and_then(|(_, close)| piece.find(*close)).unwrap_or(piece.len());
            let url = without_remark(&piece[..end]);
            found.has_remark |= piece[url.len()..].contains(char::is_alphanumeric);
            found.urls.push(url);
            before = piece;
        }
    }
    found
}

/// Where URLs start. One that follows `=` or `/` is a part of another, and so is a list of such.
fn starts(line: &str) -> Vec<usize> {
    let (mut starts, mut is_nested) = (Vec::new(), false);
    for (at, _) in line.char_indices().filter(|(at, _)| starts_with_url(&line[*at..])) {
        let is_start = match line[..at].chars().next_back() {
            None => true,
            Some(';' | ',' | '|') => !is_nested,
            Some('(' | '[' | '<') => starts.is_empty(),
            Some(':' | '.') => line[..at - 1].ends_with(|c: char| !c.is_ascii() || starts.is_empty() && c.is_numeric()),
            Some(other) => other.is_whitespace() || !other.is_ascii(),
        };
        is_nested = !is_start;
        starts.extend(is_start.then_some(at));
    }
    starts
}

fn without_remark(piece: &str) -> &str {
    let piece = piece.trim_end_matches(|c: char| !c.is_ascii() && SEPARATORS.contains(&c));
    let path = piece.match_indices('/').nth(2).map_or(piece.len(), |(at, _)| at);
    let last_step = piece.rfind(['/', '=']).unwrap_or(0);
    let is_file = piece.rsplit_once('.').is_some_and(|(_, ending)| {
        (1..=5).contains(&ending.len()) && ending.bytes().all(|byte| byte.is_ascii_alphanumeric())
    });
    let last_wide = piece.rfind(|c: char| !c.is_ascii());
    let starts_remark = |(at, mark): &(usize, char)| {
        let closes = |(open, close): &(char, char)| open == mark && piece.ends_with(*close);
        let is_chinese = last_wide.is_some_and(|wide| wide >= *at);
        if mark.is_whitespace() {
            let after = piece[at + mark.len_utf8()..].chars().next();
            let is_bracket = BRACKETS.iter().any(|(open, close)| after == Some(*open) && piece.ends_with(*close));
            *at < path || is_bracket || is_chinese && !is_file && (*at > last_step || piece[..*at].is_ascii())
        } else if BRACKETS.iter().any(closes) {
            is_chinese && !piece[..*at].ends_with('_')
        } else {
            let is_stop = SEPARATORS.contains(mark) || *mark == '（';
            // In a path or a query that is Chinese already, a comma is a part of it.
            is_stop && is_chinese && (*at < path || !is_file && piece[..*at].is_ascii())
        }
    };
    // No URL that can be registered is longer.
    let end = piece.char_indices().take(4096).find(starts_remark).map_or(piece.len(), |(at, _)| at);
    piece[..end].trim_end()
}
