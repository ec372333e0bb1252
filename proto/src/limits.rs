//! The limits that clients and nodes agree on.

use prost::Message;

use crate::v1::{Description, Element};
use crate::{Notice, notice};

/// Bytes in one encoded record: its URLs, metadata and source document.
pub const RECORD_BYTES: usize = 1 << 20;
/// Levels of nested elements.
pub const NESTING: usize = 32;
/// Identifiers or records in one batch.
pub const BATCH: usize = 10_000;
/// Bytes in one gRPC request.
pub const REQUEST_BYTES: usize = 16 << 20;
/// Bytes in one gRPC answer.
pub const ANSWER_BYTES: usize = 64 << 20;
/// Records in one page of a list.
pub const PAGE: usize = 1_000;
/// Rows in one page of usage counts.
pub const USAGE_PAGE: usize = 10_000;
/// Products, owners or customers that one report names.
pub const REPORT_ROWS: usize = 50_000;
/// Typed relations of one record.
pub const RELATIONS: usize = 1_000;
/// A record's own files.
pub const RECORD_FILES: usize = 1_000;
/// Products of one service.
pub const PRODUCTS: usize = 100;
/// Files in a service's record or its certificate.
pub const FILES: usize = 1_000;
/// Deliveries in one request.
pub const DELIVERIES: usize = 1_000;
/// How far a gateway's clock may be ahead of the node's.
pub const CLOCK_SKEW_MS: i64 = 5 * 60 * 1_000;

/// Why a description is too large or too deep to send or store, if it is.
pub fn exceeded_by(description: &Description) -> Option<Notice> {
    if too_deep(&description.metadata, NESTING) {
        return Some(notice!(NESTED_TOO_DEEP, limit = NESTING));
    }
    let size = description.encoded_len();
    (size > RECORD_BYTES).then(|| notice!(RECORD_TOO_LARGE, size, limit = RECORD_BYTES))
}

fn too_deep(elements: &[Element], room: usize) -> bool {
    elements.iter().any(|element| room == 0 || element.values.iter().any(|value| too_deep(&value.elements, room - 1)))
}

/// The length of a list's page, for a request that asks for this many or, with zero, does not say.
pub fn page_size(asked: u32) -> usize {
    if asked == 0 { 100 } else { PAGE.min(asked as usize) }
}
