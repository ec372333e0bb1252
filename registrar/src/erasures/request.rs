//! What a request asks to be erased.

use moid_ledger::{ArcId, Caller, Erasable, Eraser, Ledger};
use moid_metadata::erasure::{ERASED, Spellings, Unsuitable};
use moid_proto::v1::EraseRequest;
use moid_proto::{Kind, Moid, Refusal, notice};

use crate::input::own_arc;

const VALUES: usize = 20;
const CHARACTERS: usize = 500;

/// No refusal here repeats a value, as refusals reach logs.
pub(super) fn eraser(ledger: &Ledger, caller: &Caller, request: &EraseRequest) -> Result<Eraser, Refusal> {
    let (moid, element) = (request.moid.trim(), request.element.trim());
    if request.values.is_empty() == element.is_empty() || moid.is_empty() && !element.is_empty() {
        return Err(Kind::Invalid.because(notice!(ERASE_WHAT)));
    }
    let record = (!moid.is_empty()).then(|| record(ledger, caller, &moid.parse()?)).transpose()?;
    let erasable = match record.filter(|_| !element.is_empty()) {
        Some(arc) => Erasable::Element(path(ledger, arc, element)),
        None => Erasable::Values(values(&request.values)?),
    };
    Ok(Eraser::new(erasable, record))
}

fn record(ledger: &Ledger, caller: &Caller, moid: &Moid) -> Result<ArcId, Refusal> {
    let state = ledger.state();
    own_arc(&state, moid)?;
    let is_known = |arc: &ArcId| state.visibility(caller, *arc) > moid_ledger::Visibility::Nothing;
    state.find(moid).filter(is_known).ok_or_else(|| Refusal::not_found(moid, None))
}

/// An element may be named as in any of the record's profile's languages.
fn path(ledger: &Ledger, arc: ArcId, element: &str) -> String {
    let state = ledger.state();
    let catalogue = state.index().catalogue();
    let row = state.index().record(arc).and_then(|record| catalogue.row(record.entry()));
    let profile =
        row.and_then(|row| state.directory().profile(&catalogue.groups()[row.group as usize].profile, None).ok());
    profile
        .and_then(|(profile, _)| Some(profile.heading(element)?.path().to_owned()))
        .unwrap_or_else(|| element.to_owned())
}

fn values(values: &[String]) -> Result<Vec<Spellings>, Refusal> {
    if values.len() > VALUES || values.iter().any(|value| value.chars().count() > CHARACTERS) {
        return Err(Kind::Invalid.because(notice!(ERASURE_VALUES_TOO_LARGE, most = VALUES, characters = CHARACTERS)));
    }
    let spellings = |(position, value): (usize, &String)| {
        Spellings::of(value).map_err(|fault| {
            Kind::Invalid.because(match fault {
                Unsuitable::TooShort => notice!(ERASURE_VALUE_TOO_SHORT, position),
                Unsuitable::Several => notice!(ERASURE_VALUE_IS_SEVERAL, position),
                Unsuitable::PartOfMark => notice!(ERASURE_VALUE_IS_MARK, position, mark = ERASED),
            })
        })
    };
    (1..).zip(values).map(spellings).collect()
}
