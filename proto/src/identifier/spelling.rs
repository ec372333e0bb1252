//! Turns what people paste into the dotted, upper-case spelling that the grammar reads.

use percent_encoding::percent_decode_str;

use super::ROOT;

pub(super) fn canonical(pasted: &str) -> String {
    if pasted.starts_with(ROOT) && pasted.bytes().all(|byte| byte.is_ascii_graphic()) {
        return without_final_marks(pasted).to_ascii_uppercase();
    }
    let narrow: String = pasted.chars().filter_map(narrow).collect();
    let text = narrow.trim();
    let decoded = from_url(text);
    let mut text = decoded.as_deref().unwrap_or(text);
    for scheme in ["moid:", "urn:oid:", "oid:"] {
        text = strip_prefix_any_case(text, scheme).map_or(text, str::trim_start);
    }
    let text = without_final_marks(text);
    match text.strip_prefix('/') {
        Some(iri) => from_iri(iri),
        None => text.to_ascii_uppercase(),
    }
}

/// Maps full-width forms to ASCII, and drops the invisible characters that copying from a page brings along.
fn narrow(character: char) -> Option<char> {
    match character {
        '\u{FEFF}' | '\u{200B}'..='\u{200F}' => None,
        '。' | '｡' => Some('.'),
        '\u{FF01}'..='\u{FF5E}' => char::from_u32(character as u32 - 0xFEE0),
        _ => Some(character),
    }
}

fn without_final_marks(text: &str) -> &str {
    let text = text.strip_suffix('.').unwrap_or(text);
    text.strip_suffix('/').unwrap_or(text)
}

fn strip_prefix_any_case<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    text.split_at_checked(prefix.len()).filter(|(start, _)| start.eq_ignore_ascii_case(prefix)).map(|(_, rest)| rest)
}

/// The identifier in a resolver's URL, wherever in the path it starts, decoded once.
fn from_url(text: &str) -> Option<String> {
    let rest = strip_prefix_any_case(text, "https://").or_else(|| strip_prefix_any_case(text, "http://"))?;
    let path = rest[rest.find('/')?..].split(['?', '#']).next()?;
    let start = path.find(ROOT).unwrap_or(1);
    Some(percent_decode_str(&path[start..]).decode_utf8_lossy().into_owned())
}

/// Reads an OID-IRI (X.660), whose first three arcs may be given by their labels.
fn from_iri(iri: &str) -> String {
    const LABELS: [(&str, &str); 3] = [("ISO", "1"), ("MEMBER-BODY", "2"), ("CN", "156")];
    let upper = iri.to_ascii_uppercase();
    let arcs = upper.split('/').enumerate().map(|(place, arc)| match LABELS.get(place) {
        Some((label, number)) if *label == arc => number,
        _ => arc,
    });
    arcs.collect::<Vec<_>>().join(".")
}
