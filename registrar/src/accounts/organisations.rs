//! Adding and renaming organisations. A code is given once, and is never used for another.

use moid_ledger::{Caller, Facts};
use moid_proto::log::{Organisation, closed_part};
use moid_proto::{Kind, OrganisationCode, Refusal, notice, v1};

use super::listings;
use crate::input::{TextField, live_organisation};
use crate::writer::Writer;

pub(crate) const ORGANISATION_NAME: TextField =
    TextField { name: "name", zh: "机构名称", en: "organisation's name", limit: 200 };

/// Adds an organisation, or renames the one that has this code.
pub(super) fn add_organisation(
    writer: &mut Writer,
    caller: &Caller,
    request: v1::Organisation,
) -> Result<v1::Organisation, Refusal> {
    let administrator = caller.administrator()?;
    // A service import may have added it in the open group.
    writer.commit()?;
    let state = writer.ledger.state();
    let code = OrganisationCode::parse(&request.code, state.node())?;
    if !code.is_of(state.node()) {
        return Err(Kind::Denied.because(notice!(ORGANISATION_OF_OTHER_NODE, organisation = code)));
    } else if state.directory().acts_as(code.as_str()) != Some(code.as_str()) {
        let organisation = OrganisationCode::shorten(code.as_str(), state.node());
        return Err(Kind::Exists.because(notice!(ORGANISATION_CODE_USED, organisation)));
    }
    let name = ORGANISATION_NAME.required(&request.name)?;
    let known = state.directory().organisations().get(code.as_str()).cloned();
    drop(state);
    // Renaming must not open domestic records by leaving a flag out.
    let foreign = request.foreign || known.as_ref().is_some_and(|known| known.foreign);
    let organisation = Organisation { code: code.to_string(), name, foreign };
    if known.as_ref() != Some(&organisation) {
        writer.append_now(Facts::closed(closed_part::Fact::Organisation(organisation.clone())), Some(administrator))?;
    }
    Ok(listings::organisation(&writer.ledger.state(), &organisation))
}

pub(super) fn add_new_organisation(
    writer: &mut Writer,
    caller: &Caller,
    request: v1::Organisation,
) -> Result<v1::Organisation, Refusal> {
    caller.administers()?;
    writer.commit()?;
    let state = writer.ledger.state();
    if let Ok(known) = live_organisation(&state, &request.code) {
        let organisation = OrganisationCode::shorten(&known.code, state.node());
        return Err(Kind::Exists.because(notice!(ORGANISATION_EXISTS, organisation, name = known.name)));
    }
    drop(state);
    add_organisation(writer, caller, request)
}

pub(super) fn rename_organisation(
    writer: &mut Writer,
    caller: &Caller,
    request: v1::Organisation,
) -> Result<v1::Organisation, Refusal> {
    caller.administers()?;
    live_organisation(&writer.ledger.state(), &request.code)?;
    add_organisation(writer, caller, request)
}
