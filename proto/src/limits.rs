//! The limits that clients and nodes agree on.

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
