//! A run names records by their arcs' ordinals. If the log loses its last entries, new arcs get the ordinals of the lost
//! ones, and must not get their counts. So a run notes the names of a few arcs, more densely towards its last.

use std::iter::successors;

use moid_proto::log::UsageLandmark;

use crate::state::Index;

/// The landmarks of a run whose greatest ordinal is `last`.
pub(super) fn up_to(index: &Index, last: u32) -> Vec<UsageLandmark> {
    let distances = [0].into_iter().chain(successors(Some(1_u32), |distance| distance.checked_mul(2)));
    let ordinals = distances.map_while(|distance| last.checked_sub(distance));
    let mut landmarks: Vec<_> = ordinals.filter_map(|ordinal| landmark(index, ordinal)).collect();
    landmarks.reverse();
    landmarks
}

/// The greatest ordinal up to which a run with these landmarks means the arcs of this index.
pub(super) fn last_trusted(index: &Index, landmarks: &[UsageLandmark]) -> u32 {
    let found = landmarks.iter().take_while(|noted| landmark(index, noted.ordinal).as_ref() == Some(*noted));
    found.last().map_or(0, |last| last.ordinal)
}

fn landmark(index: &Index, ordinal: u32) -> Option<UsageLandmark> {
    let arc = index.arcs_from(ordinal).next()?;
    Some(UsageLandmark { ordinal, name: crc32fast::hash(index.name(arc).as_bytes()) })
}
