//! The editor's fields for a record's own files and for suffix passthrough. A form that lacks one leaves it as it is.

use moid_metadata::{Fault, digests};
use moid_proto::v1::{FileDigest, Record};
use moid_proto::{Refusal, notice};

use crate::console::form::Form;

/// What the two fields hold for a record.
pub(super) fn fill(form: &mut Form, record: &Record) {
    form.set("files", &record.files.iter().map(digests::line).collect::<Vec<_>>().join("\n"));
    form.set("passthrough", &record.passthrough().to_string());
}

pub(super) fn files(form: &Form) -> Result<Option<Vec<FileDigest>>, Refusal> {
    if form.0.iter().all(|(name, _)| name != "files") {
        return Ok(None);
    }
    let file = |(line, position): (&String, usize)| {
        let at = |message| Fault::new("files", notice!(AT_RECORD_FILE, position, message));
        digests::from_line(line).map_err(|message| at(message).into())
    };
    form.lines("files").iter().zip(1..).map(file).collect::<Result<_, _>>().map(Some)
}

/// The setting, if it differs from the `present` one.
pub(super) fn passthrough(form: &Form, present: bool) -> Result<Option<bool>, Refusal> {
    let chosen = form.parsed::<bool>("passthrough")?;
    Ok((form.has("passthrough") && chosen != present).then_some(chosen))
}
