//! Where a query's words stand in a hit. They are looked for in the caller's own view, so they show nothing more.

use std::ops::Range;

use foldhash::HashSet;
use moid_proto::v1::{Element, Excerpt, ExcerptPiece, Match, Record};

use super::phrase::Phrase;
use super::words;

const EXCERPTS: usize = 4;
/// A longer value is cut, in characters; and so many of them stand before its first match.
const LENGTH: usize = 160;
const TITLE_LENGTH: usize = 300;
const LEAD: usize = 30;

/// A value that has terms of the query.
struct Place<'a> {
    element: String,
    text: &'a str,
    terms: Vec<(&'a str, Range<usize>)>,
}

/// The titles that have any of the words, and then values that have words which no excerpt before them shows.
pub(super) fn of(phrase: &Phrase, record: &Record) -> Option<Match> {
    let (wanted, mut places) = (phrase.terms(), Vec::new());
    let leading = |name: &'static str| record.dublin_core().iter().filter(move |element| element.name == name);
    let elements = leading("title").chain(leading("description")).chain(&record.metadata).chain(&record.dc);
    let mut seen = HashSet::default();
    elements.for_each(|element| gather("", element, &wanted, &mut seen, &mut places));

    let found = places.iter().flat_map(|place| &place.terms).map(|(term, _)| *term).collect();
    let (telling, mut shown, mut excerpts) = (phrase.telling(&found), HashSet::default(), Vec::new());
    for Place { element, text, mut terms } in places {
        terms.retain(|(term, _)| telling.contains(term));
        let is_leading = matches!(element.as_str(), "title" | "description");
        let new = terms.iter().find(|(term, _)| !shown.contains(term));
        let Some((_, first)) = new.or(terms.first().filter(|_| is_leading)) else { continue };
        let window = window(text, first.start, if element == "title" { TITLE_LENGTH } else { LENGTH });
        terms.retain(|(_, place)| window.start <= place.start && place.end <= window.end);
        shown.extend(terms.iter().map(|(term, _)| *term));
        excerpts.push(Excerpt { element, pieces: pieces(text, window, terms.into_iter().map(|(_, place)| place)) });
        if excerpts.len() == EXCERPTS {
            break;
        }
    }
    (!excerpts.is_empty()).then(|| Match { moid: record.moid.clone(), excerpts })
}

fn gather<'a>(
    above: &str,
    element: &'a Element,
    wanted: &HashSet<&'a str>,
    seen: &mut HashSet<&'a str>,
    places: &mut Vec<Place<'a>>,
) {
    let path = if above.is_empty() { element.name.clone() } else { format!("{above}.{}", element.name) };
    for value in &element.values {
        let mut terms = Vec::new();
        if seen.insert(&value.text) {
            words::split(&value.text, |term, _, place| terms.extend(wanted.get(term).map(|term| (*term, place))));
        }
        if !terms.is_empty() {
            places.push(Place { element: path.clone(), text: &value.text, terms });
        }
        value.elements.iter().for_each(|child| gather(&path, child, wanted, seen, places));
    }
}

/// At most `length` characters of a text, which show the match that starts at `first`.
fn window(text: &str, first: usize, length: usize) -> Range<usize> {
    let end_from = |start: usize| text[start..].char_indices().nth(length).map_or(text.len(), |(at, _)| start + at);
    let lead = text[..first].char_indices().nth_back(LEAD).map_or(0, |(at, _)| at);
    let start = if end_from(0) == text.len() { 0 } else { lead };
    start..end_from(start)
}

/// The matches come in the order of their starts, and may overlap.
fn pieces(text: &str, window: Range<usize>, matches: impl Iterator<Item = Range<usize>>) -> Vec<ExcerptPiece> {
    let mut pieces: Vec<ExcerptPiece> = Vec::new();
    let mut add = |text: &str, matched| match pieces.last_mut() {
        Some(last) if last.matched == matched => last.text += text,
        _ if text.is_empty() => {}
        _ => pieces.push(ExcerptPiece { text: text.to_owned(), matched }),
    };
    add(if window.start > 0 { "…" } else { "" }, false);
    let mut done = window.start;
    for place in matches {
        let (start, end) = (place.start.max(done), place.end.max(done));
        add(&text[done..start], false);
        add(&text[start..end], true);
        done = end;
    }
    add(&text[done..window.end], false);
    add(if window.end < text.len() { "…" } else { "" }, false);
    pieces
}
