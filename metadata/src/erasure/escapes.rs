//! Characters as source documents and URLs write them: `&#x5F20;`, `\u5f20` and `%E5%BC%A0`.

/// No escape that is read here has more bytes.
const LONGEST: usize = 12;
const NAMED: [(&str, char); 11] = [
    ("&amp;", '&'),
    ("&apos;", '\''),
    ("&quot;", '"'),
    ("&lt;", '<'),
    ("&gt;", '>'),
    ("&nbsp;", ' '),
    ("\\n", '\n'),
    ("\\r", '\r'),
    ("\\t", '\t'),
    ("\\/", '/'),
    ("\\\"", '"'),
];

/// The character that an escape at the start of `text` stands for, and the escape's length.
pub(super) fn at_start(text: &str) -> Option<(char, usize)> {
    match text.as_bytes().first()? {
        b'&' => reference(text).or_else(|| named(text)),
        b'\\' => code_units(text).or_else(|| named(text)),
        b'%' => percent(text),
        _ => None,
    }
}

/// The character that an escape at the end of `text` stands for.
pub(super) fn at_end(text: &str) -> Option<char> {
    (2..=LONGEST.min(text.len())).rev().find_map(|length| {
        at_start(text.get(text.len() - length..)?).filter(|(_, read)| *read == length).map(|(character, _)| character)
    })
}

fn named(text: &str) -> Option<(char, usize)> {
    NAMED.iter().find(|(name, _)| text.starts_with(name)).map(|(name, character)| (*character, name.len()))
}

fn reference(text: &str) -> Option<(char, usize)> {
    let end = text.bytes().take(LONGEST).position(|byte| byte == b';')?;
    let number = text[..end].strip_prefix("&#")?;
    let code = number.strip_prefix(['x', 'X']).map_or_else(|| number.parse().ok(), hexadecimal)?;
    Some((char::from_u32(code)?, end + 1))
}

/// One unit of UTF-16, or the two of a rare character.
fn code_units(text: &str) -> Option<(char, usize)> {
    let unit = |place: usize| Some(hexadecimal(text.get(6 * place..6 * place + 6)?.strip_prefix("\\u")?)? as u16);
    let character = char::decode_utf16((0..2).map_while(unit)).next()?.ok()?;
    Some((character, 6 * character.len_utf16()))
}

fn percent(text: &str) -> Option<(char, usize)> {
    let byte = |place: usize| Some(hexadecimal(text.get(3 * place..3 * place + 3)?.strip_prefix('%')?)? as u8);
    let bytes: Vec<u8> = (0..4).map_while(byte).collect();
    let character = bytes.utf8_chunks().next()?.valid().chars().next()?;
    Some((character, 3 * character.len_utf8()))
}

fn hexadecimal(digits: &str) -> Option<u32> {
    u32::from_str_radix(digits, 16).ok()
}
