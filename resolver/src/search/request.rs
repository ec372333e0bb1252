//! A search as it was asked for, checked. A page token is the request and the rank of the last hit given, so it
//! carries every filter, and records that are written meanwhile move no other across a page's edge.

use moid_metadata::{Bounds, LookupKey, Span, pasted_doi};
use moid_proto::v1::{Level, SearchRequest, State};
use moid_proto::{Class, Day, Kind, Notice, OrganisationCode, Period, Prefix, Refusal, limits, notice};
use prost::Message;

use super::extents::Reach;
use super::phrase::Phrase;
use super::ranking::Rank;
use super::snapshot::Terms;
use super::{progress, words};
use crate::disclosure::hits::{Filter, Name};

const DEFAULT_PAGE: usize = 20;
const QUERY_CHARACTERS: usize = 200;
const LARGEST_OFFSET: u32 = 10_000;

pub(super) struct CheckedRequest {
    /// Where the query is an identifier.
    pub(super) name: Option<Name>,
    pub(super) terms: Terms,
    pub(super) node: Option<String>,
    pub(super) filter: Filter,
    pub(super) size: usize,
    pub(super) offset: usize,
    pub(super) after: Rank,
    /// Without its paging.
    request: SearchRequest,
}

#[derive(Message)]
struct Token {
    #[prost(message, required, tag = 1)]
    request: SearchRequest,
    #[prost(bytes, tag = 2)]
    after: Vec<u8>,
}

impl CheckedRequest {
    /// `home` is this node's code.
    pub(super) fn parse(asked: SearchRequest, home: &str) -> Result<Self, Refusal> {
        let size = if asked.page_size == 0 { DEFAULT_PAGE } else { limits::PAGE.min(asked.page_size as usize) };
        if asked.offset > LARGEST_OFFSET {
            return Err(malformed(notice!(SEARCH_OFFSET_TOO_LARGE, limit = LARGEST_OFFSET)));
        }
        let (token, mut offset, mut after) = (asked.page_token.clone(), asked.offset as usize, Rank::MAX);
        let mut request = SearchRequest { page_size: 0, page_token: String::new(), offset: 0, ..asked };
        if !token.is_empty() {
            let token =
                progress::from_text::<Token>(&token).and_then(|it| Some((it.request, it.after.try_into().ok()?)));
            let (first, rank) = token.ok_or_else(|| malformed(notice!(SEARCH_TOKEN_INVALID)))?;
            if parts(&request).into_iter().zip(parts(&first)).any(|(now, then)| !now.is_empty() && now != then) {
                return Err(malformed(notice!(SEARCH_TOKEN_OF_OTHER_SEARCH)));
            }
            (request, offset, after) = (first, 0, Rank::from_be_bytes(rank));
        }

        let [query, node, class, profile, owner, from, until, prefix, bbox, datetime] =
            parts(&request).map(|it| Some(it).filter(|it| !it.is_empty()));
        let class = class.map(|code| {
            let unknown = || malformed(notice!(SEARCH_CLASS_UNKNOWN, class = code));
            Class::from_code(code.as_bytes()).ok_or_else(unknown)
        });
        let day = |text: Option<&str>, or| text.map_or(Ok(Day(or)), str::parse).map_err(malformed);
        let period = Period { first: day(from, 0)?, last: day(until, u32::MAX)? };
        let filter = Filter {
            class: class.transpose()?,
            profile: profile.map(str::to_owned),
            owner: owner.map(|code| OrganisationCode::parse(code, home)).transpose()?.map(|it| it.as_str().to_owned()),
            created: from.or(until).map(|_| period),
            under: prefix.map(str::parse).transpose()?,
            ..Filter::default()
        };
        let node = node.map(Prefix::of_node).transpose()?.map(|arc| arc.node().to_owned());
        let bounds = bbox.map(|text| Bounds::of_list(text).ok_or_else(|| malformed(notice!(SEARCH_BOX_INVALID, text))));
        let span = datetime.map(|text| Span::of(text).ok_or_else(|| malformed(notice!(SEARCH_PERIOD_INVALID, text))));
        let reach = Reach { bounds: bounds.transpose()?, span: span.transpose()? };
        let query = query.unwrap_or_default();
        let name = query.parse().map(Name::Record).or_else(|_| query.parse().map(Name::Arc)).ok();
        let terms = Terms { reach, ..if name.is_some() { Terms::default() } else { terms(query)? } };
        Ok(Self { name, terms, node, filter, size, offset, after, request })
    }

    /// The search of a catalogue: of the active public records, where a comma sets off another phrase that will do.
    pub(super) fn for_catalogue(mut self) -> Self {
        (self.filter.state, self.filter.level) = (Some(State::Active), Some(Level::Public));
        if self.name.is_none() && self.request.query.contains(',') {
            self.terms.phrases = self.request.query.split(',').filter_map(Phrase::of).collect();
        }
        self
    }

    /// Those of its filters that a node of an older release would ignore.
    pub(super) fn applied(&self) -> Vec<String> {
        moid_proto::later_filters(&self.request).map(str::to_owned).collect()
    }

    pub(super) fn token(&self, after: Rank) -> String {
        progress::to_text(&Token { request: self.request.clone(), after: after.to_be_bytes().to_vec() })
    }
}

fn terms(query: &str) -> Result<Terms, Refusal> {
    if query.chars().count() > QUERY_CHARACTERS {
        return Err(malformed(notice!(SEARCH_QUERY_TOO_LONG, limit = QUERY_CHARACTERS)));
    }
    // What stands around a DOI is its spelling: no word that a record must have, and no URL.
    let doi = pasted_doi(query);
    let Some(phrase) = Phrase::of(doi.as_deref().unwrap_or(query)) else { return Ok(Terms::default()) };
    let keys = [LookupKey::identifier(query), LookupKey::url(query).filter(|_| doi.is_none())];
    Ok(Terms { phrases: vec![phrase], keys: keys.iter().flatten().map(words::of_key).collect(), ..Terms::default() })
}

fn parts(it: &SearchRequest) -> [&str; 10] {
    [&it.query, &it.node, &it.class, &it.profile, &it.owner, &it.from, &it.until, &it.prefix, &it.bbox, &it.datetime]
        .map(|text| text.trim())
}

fn malformed(cause: impl Into<Notice>) -> Refusal {
    Kind::Malformed.because(cause)
}
