//! Places and times as catalogues write them, in elements that keep any text.
//!
//! Such a text is exact, loose (至今) or impossible (longitude 1145). Readers refuse what is impossible. Records
//! that are stored may hold it all the same, so writers leave it out.

mod bounds;
mod degrees;
mod periods;
mod span;
#[cfg(test)]
mod tests;

use moid_proto::v1::Record;

pub use self::bounds::Bounds;
pub(crate) use self::degrees::{Axis, BoxFault, WrittenBounds, box_fault};
pub(crate) use self::periods::{has_impossible_date, is_impossible_date, period};
pub use self::span::Span;
use crate::Profile;

/// The boxes, points and exact periods of a record's coverage, as far as this view of it shows them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Extent {
    pub boxes: Vec<Bounds>,
    pub spans: Vec<Span>,
}

impl Extent {
    /// With its profile, a period of which the record has only one end counts too, as open at the other.
    pub fn of(record: &Record, profile: Option<&Profile>) -> Self {
        let values = record.dublin_core().iter().filter(|it| it.name == "coverage").flat_map(|it| &it.values);
        let open = profile.map(|profile| open_periods(record, profile)).unwrap_or_default();
        let mut extent = Self::default();
        for text in values.map(|value| &value.text).chain(&open) {
            match Bounds::of(text) {
                Some(bounds) => extent.boxes.push(bounds),
                None => extent.spans.extend(Span::of(text)),
            }
        }
        extent
    }
}

/// The periods of which a record has only one end.
pub(crate) fn open_periods(record: &Record, profile: &Profile) -> Vec<String> {
    profile.open_periods(record, |text| Span::of(text).is_some())
}

/// Whether a value of Dublin Core's `coverage` names a place or a day that does not exist.
pub(crate) fn is_impossible_coverage(text: &str) -> bool {
    box_fault(text).is_some() || has_impossible_date(text)
}
