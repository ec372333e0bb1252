//! Places and times as catalogues write them, in elements that keep any text.
//!
//! Such a text is exact, loose (至今) or impossible (longitude 1145). Readers refuse what is impossible. Records
//! that are stored may hold it all the same, so writers leave it out.

mod degrees;
mod periods;
#[cfg(test)]
mod tests;

pub(crate) use degrees::{Axis, Bounds, BoxFault, box_fault};
pub(crate) use periods::{has_impossible_date, is_impossible_date, period};

/// Whether a value of Dublin Core's `coverage` names a place or a day that does not exist.
pub(crate) fn is_impossible_coverage(text: &str) -> bool {
    box_fault(text).is_some() || has_impossible_date(text)
}
