//! Whether a replacement only erases. A holder of the old part can tell, so a node cannot rewrite its history by calling
//! that an erasure.

use moid_metadata::erasure::ERASED;
use moid_proto::log::Splice;

use super::eraser::{NO_CELL, NO_DIGEST};
use super::layout::Kind;
use super::walk::{self, Edit};
use crate::log::Part;

/// Makes the splices again from those among them that an erasure may make, and compares.
pub(crate) fn only_erases(part: Part, old: &[u8], splices: &[Splice]) -> bool {
    let range = |splice: &Splice| splice.offset as usize..splice.offset as usize + splice.removed as usize;
    let again = walk::splices(part, old, |field, _, bytes| {
        let start = bytes.as_ptr().addr() - old.as_ptr().addr();
        let first = splices.partition_point(|splice| range(splice).start < start);
        let with = match field.kind {
            Kind::Url if splices[..first].last().is_some_and(|it| range(it).end > start) => return Edit::Remove,
            Kind::Text => ERASED.as_bytes(),
            Kind::Digest => NO_DIGEST,
            Kind::Cells => NO_CELL,
            _ => return Edit::Replace(Vec::new()),
        };
        let within =
            splices[first..].iter().map(range).take_while(|it| it.start < it.end && it.end <= start + bytes.len());
        Edit::Replace(within.map(|it| (it.start - start..it.end - start, with)).collect())
    });
    again.is_some_and(|again| again == splices)
}
