//! What a node and its clients must agree on about a search.

use crate::v1::SearchRequest;

/// The filters of a search that are set, of those that a node of an older release would ignore.
pub fn later_filters(request: &SearchRequest) -> impl Iterator<Item = &'static str> {
    let filters = [("prefix", &request.prefix), ("bbox", &request.bbox), ("datetime", &request.datetime)];
    filters.into_iter().filter(|(_, value)| !value.trim().is_empty()).map(|(name, _)| name)
}
