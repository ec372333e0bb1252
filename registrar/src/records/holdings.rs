//! What tags and loans mean for other changes to an archive's record.

use moid_ledger::{Caller, Version};
use moid_metadata::tag::{Holding, TAG_ELEMENTS};
use moid_metadata::{Profile, set_elements};
use moid_proto::log::Loan;
use moid_proto::v1::Description;
use moid_proto::{Kind, Moid, Refusal, notice};

use super::describe::cited_profile;
use crate::writer::Writer;

/// A catalogue knows nothing of tags and loans. So importing it again keeps the tag's elements that it does not give,
/// and the status of what is on loan.
pub(super) fn keep_over_import(writer: &Writer, old: &Version, new: &mut Description) -> Result<(), Refusal> {
    if new.profile != old.description.profile || Holding::of(&old.description.metadata).is_none() {
        return Ok(());
    }
    let profile = cited_profile(writer, old)?;
    let is_given = |id: &str| new.metadata.iter().any(|it| profile.element(&it.name).is_some_and(|it| it.id() == id));
    let kept = old.description.metadata.iter().filter(|it| TAG_ELEMENTS.contains(&&*it.name) && !is_given(&it.name));
    let kept = kept.cloned().collect();
    set_elements(&profile, &mut new.metadata, kept)?;
    keep_on_loan(writer, old, new)
}

/// Whatever a catalogue says, what is on loan is out.
pub(super) fn keep_on_loan(writer: &Writer, old: &Version, new: &mut Description) -> Result<(), Refusal> {
    let holding = loan_out(writer, &old.moid).and_then(|_| Holding::of(&old.description.metadata));
    let Some(holding) = holding.filter(|_| new.profile == old.description.profile) else { return Ok(()) };
    Ok(set_elements(&*cited_profile(writer, old)?, &mut new.metadata, vec![holding.sources.status(false)])?)
}

/// Refuses a description that says that an archive is in, while it is out on a loan.
pub(super) fn agrees_with_loan(
    writer: &Writer,
    moid: &Moid,
    profile: &Profile,
    new: &Description,
) -> Result<(), Refusal> {
    let Some(loan) = loan_out(writer, moid) else { return Ok(()) };
    let Some(holding) = Holding::of(&new.metadata).filter(|holding| holding.in_house) else { return Ok(()) };
    let message = notice!(STATUS_CONTRADICTS_LOAN, loan = loan.number);
    Err(profile.fault(holding.sources.presence, message).into())
}

/// A gate honours the loans of its own organisation's records, and nobody is asked before a record is handed to them.
/// So a loan that came along with one would open a gate that its approver has no right over.
pub(crate) fn may_change_hands(writer: &Writer, caller: &Caller, moid: &Moid) -> Result<(), Refusal> {
    let is_administrator = caller.member()?.administers(moid.node());
    let Some(loan) = loan_out(writer, moid).filter(|_| !is_administrator) else { return Ok(()) };
    let message = notice!(TRANSFER_WHILE_ON_LOAN, moid, loan = loan.number);
    Err(Kind::WrongState.because(message))
}

pub(crate) fn loan_out(writer: &Writer, moid: &Moid) -> Option<Loan> {
    let state = writer.ledger.state();
    state.loans().get(state.loans().out(state.find(moid)?)?).cloned()
}
