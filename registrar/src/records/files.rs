//! An update of a record's own files. They come one by one over a product's life, so an update adds to them.

use std::collections::HashSet;

use moid_metadata::Fault;
use moid_proto::v1::FileDigest;
use moid_proto::{Notice, Refusal, notice};

/// Drops all files or the named ones, and then puts each of `added` in place of those of its name. Warns of each that
/// this takes away unasked.
pub(super) fn change(
    files: &mut Vec<FileDigest>,
    drops_all: bool,
    dropped: &[String],
    added: Vec<FileDigest>,
) -> Result<Vec<Notice>, Refusal> {
    let present: HashSet<&str> = files.iter().map(|file| file.name.as_str()).collect();
    if let Some(name) = dropped.iter().find(|name| !present.contains(name.trim())) {
        return Err(Fault::new("files", notice!(RECORD_FILE_NOT_LISTED, name)).into());
    }
    let is_kept = |file: &&FileDigest| !drops_all && dropped.iter().all(|name| name.trim() != file.name);
    let is_displaced = |old: &&FileDigest| {
        let mut namesakes = added.iter().filter(|new| new.name.trim() == old.name).peekable();
        namesakes.peek().is_some() && namesakes.all(|new| new.sha256 != old.sha256)
    };
    let displaced = files.iter().filter(is_displaced).filter(is_kept);
    let warnings = displaced.map(|old| notice!(RECORD_FILE_REPLACED, name = old.name)).collect();
    let gone: HashSet<&str> = dropped.iter().chain(added.iter().map(|file| &file.name)).map(|it| it.trim()).collect();
    files.retain(|file| !drops_all && !gone.contains(file.name.as_str()));
    // The new ones go first, so that a fault's position is that in the request.
    files.splice(..0, added);
    Ok(warnings)
}
