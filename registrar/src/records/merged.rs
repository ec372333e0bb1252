//! The versions that records are owed once an organisation that they name has been merged into another. The merger
//! holds from its own entry on; these versions tell readers and mirrors of it.

use moid_ledger::{ArcId, Caller, Keys, Version, Visibility};
use moid_proto::Refusal;
use moid_proto::v1::Receipt;

use super::current::{Current, author_of};
use super::describe::{append_reviewed, cited_profile};
use super::naming::Found;
use crate::writer::Writer;

/// Versions that are written at a time, while other requests wait.
const STEP: usize = 250;

/// Writes some of those versions, and gives whether it wrote any. A record whose entry cannot be read stays owed, and
/// holds up no other.
pub(crate) fn write_merged_versions(writer: &mut Writer) -> Result<bool, Refusal> {
    writer.commit()?;
    let (mut last, mut written, mut author) = (ArcId::NODE, 0, (0, Caller::ANONYMOUS));
    while written < STEP {
        let state = writer.ledger.state();
        let Some(arc) = state.index().moving().range(last..).copied().find(|arc| *arc != last) else { break };
        let record = state.index().record(arc).copied();
        drop(state);
        last = arc;
        writer.commit_if_full()?;
        let found = record.map(|it| Found { entry: it.entry(), level: it.level(), visibility: Visibility::All });
        let Some(Ok(mut current)) = found.map(|found| Current::at(writer, found)) else { continue };
        let merger = rename_merged(writer, &mut current.version);
        if author.0 != merger {
            author = (merger, author_of(writer, merger));
        }
        written += usize::from(append(writer, &author.1, current).is_ok());
    }
    Ok(written > 0)
}

/// The version changes nothing that a reviewer looks at, so a review goes on as it was, with the same authors.
fn append(writer: &mut Writer, author: &Caller, Current { version, entry }: Current) -> Result<Receipt, Refusal> {
    let profile = cited_profile(writer, &version)?;
    let next = Version { version: version.version + 1, previous: entry, ..version };
    Ok(append_reviewed(writer, author, next, &profile, Keys::default()))
}

/// Puts the survivors in the place of merged organisations, and gives the entry of the latest such merger.
pub(crate) fn rename_merged(writer: &Writer, version: &mut Version) -> u64 {
    let (state, mut merger) = (writer.ledger.state(), 0);
    let terms = version.service.as_mut().and_then(|service| service.terms.as_mut());
    let named = terms.into_iter().flat_map(|terms| [&mut terms.user, &mut terms.applicant]);
    for code in named.chain([&mut version.owner]) {
        if let Some((into, entry)) = state.directory().merged_into(code) {
            (*code, merger) = (into.to_owned(), merger.max(entry));
        }
    }
    merger
}
