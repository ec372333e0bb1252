//! Notes in the log that a service's period has begun or ended, so that its watchers hear of it and can resume after
//! it. The status itself follows from the day, whether or not this has been written.

use moid_ledger::{Facts, State};
use moid_proto::Refusal;
use moid_proto::log::closed_part::Fact;

use crate::writer::Writer;

/// Entries that are written at a time, while other requests wait.
const STEP: usize = 500;

pub(super) fn is_any_due(state: &State) -> bool {
    state.services().status_changes(state.today()).next().is_some()
}

/// Gives whether it wrote any.
pub(super) fn write_status_changes(writer: &mut Writer) -> Result<bool, Refusal> {
    writer.commit()?;
    let state = writer.ledger.state();
    state.check_unheld()?;
    let due: Vec<u64> = state.services().status_changes(state.today()).take(STEP).collect();
    drop(state);
    for application in &due {
        writer.append(Facts::bookkeeping(Fact::StatusChange(*application)), None, []);
    }
    Ok(!due.is_empty())
}
