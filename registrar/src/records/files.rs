//! An update of a record's own files. They come one by one over a product's life, so an update adds to them.

use std::collections::HashSet;

use moid_metadata::Fault;
use moid_proto::v1::FileDigest;
use moid_proto::{Refusal, notice};

/// Drops all files or the named ones, and then puts each of `added` in place of those of its name.
pub(super) fn change(
    files: &mut Vec<FileDigest>,
    drops_all: bool,
    dropped: &[String],
    added: Vec<FileDigest>,
) -> Result<(), Refusal> {
    let present: HashSet<&str> = files.iter().map(|file| file.name.as_str()).collect();
    if let Some(name) = dropped.iter().find(|name| !present.contains(name.trim())) {
        return Err(Fault::new("files", notice!(RECORD_FILE_NOT_LISTED, name)).into());
    }
    let gone: HashSet<&str> = dropped.iter().chain(added.iter().map(|file| &file.name)).map(|it| it.trim()).collect();
    files.retain(|file| !drops_all && !gone.contains(file.name.as_str()));
    // The new ones go first, so that a fault's position is that in the request.
    files.splice(..0, added);
    Ok(())
}
