//! The records' first URLs. Most begin alike, so a stem that recurs is kept once.

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::{HashMap, HashSet};

use super::Index;
use super::arena::{Span, Texts};

/// Further ones are kept with each URL.
const STEMS: usize = 4_096;

#[derive(Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Urls {
    /// Each is one character, whose code is the number of the stem or zero for none, and then the rest of the URL.
    texts: Texts,
    stems: Vec<String>,
    numbers: HashMap<String, u32>,
    /// Stems that have lately come once. Where each URL has its own, they must not take up the places.
    #[borsh(skip)]
    seen_once: HashSet<String>,
}

/// A URL in parts, to be read end to end.
#[derive(Clone, Copy, Debug, Default)]
pub struct Url<'a>(pub [&'a str; 2]);

/// The URLs that the records have now, and where each record's is, in the order of the arcs.
pub(crate) struct CurrentUrls(Urls, Vec<Span>);

impl Index {
    /// A URL stays in the index when its record gets another, and would stay in snapshots after it has been erased.
    pub(crate) fn current_urls(&self) -> CurrentUrls {
        let (mut urls, records) = (Urls::default(), self.arcs().filter_map(|arc| self.record(arc)));
        let spans = records.map(|record| urls.add(&String::from(self.url(record)))).collect();
        CurrentUrls(urls, spans)
    }

    /// The index must not have changed since it gave them.
    pub(in crate::state) fn keep_urls(&mut self, CurrentUrls(urls, spans): CurrentUrls) {
        let mut spans = spans.into_iter();
        for arc in self.arcs() {
            if let Some(record) = &mut self.arc_mut(arc).record {
                record.url = spans.next().unwrap_or_default();
            }
        }
        self.urls = urls;
    }
}

impl Urls {
    pub(super) fn add(&mut self, url: &str) -> Span {
        let (stem, rest) = url.split_at(url.rfind(['/', '=']).map_or(0, |last| last + 1));
        match self.number(stem).and_then(char::from_u32) {
            Some(number) => self.texts.add(&format!("{number}{rest}")),
            None if url.is_empty() => Span::default(),
            None => self.texts.add(&format!("\0{url}")),
        }
    }

    pub(super) fn get(&self, span: Span) -> Url<'_> {
        let mut text = self.texts.get(span).chars();
        let stem = text.next().and_then(|number| self.stems.get((number as usize).checked_sub(1)?));
        Url([stem.map_or("", String::as_str), text.as_str()])
    }

    fn number(&mut self, stem: &str) -> Option<u32> {
        if let Some(number) = self.numbers.get(stem) {
            return Some(*number);
        } else if stem.is_empty() || self.stems.len() == STEMS {
            return None;
        }
        if let Some(stem) = self.seen_once.take(stem) {
            self.stems.push(stem.clone());
            return Some(*self.numbers.entry(stem).or_insert(self.stems.len() as u32));
        }
        if self.seen_once.len() == STEMS {
            self.seen_once.clear();
        }
        self.seen_once.insert(stem.to_owned());
        None
    }
}

impl Url<'_> {
    pub fn is_empty(self) -> bool {
        self.0.iter().all(|part| part.is_empty())
    }

    pub(super) fn is(self, url: &str) -> bool {
        url.strip_prefix(self.0[0]) == Some(self.0[1])
    }
}

impl<'a> From<&'a str> for Url<'a> {
    fn from(whole: &'a str) -> Self {
        Self(["", whole])
    }
}

impl From<Url<'_>> for String {
    fn from(url: Url<'_>) -> Self {
        url.0.concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_url_comes_back_whole_however_many_stems_there_are() {
        let mut given = ["", "urn:x", "urn:x", "https://a.example/", "https://a.example/"].map(String::from).to_vec();
        given.extend((0..3 * STEMS).map(|it| format!("https://a.example/{it}/index.html")));
        given.extend((0..3 * STEMS).map(|it| format!("https://a.example/气温{}?id={it}", it / 2)));
        let mut urls = Urls::default();
        let spans: Vec<Span> = given.iter().map(|url| urls.add(url)).collect();
        let urls: Urls = borsh::from_slice(&borsh::to_vec(&urls).unwrap()).unwrap();
        assert_eq!(spans.iter().map(|span| urls.get(*span).into()).collect::<Vec<String>>(), given);
        assert_eq!(urls.get(spans[3 * STEMS + 6]).0, ["https://a.example/气温0?id=", "1"]);
        assert!(urls.get(spans[0]).is_empty() && urls.get(spans[4]).is("https://a.example/"));
    }
}
