//! A service after its approval. Each change is a new version of its record, and nothing else can write one.

use moid_proto::log::{Service, ServiceTerms};
use moid_proto::v1::{
    FileDigest, RenewServiceRequest, RevokeServiceRequest, ServiceReceipt, ServiceStatus, ShortenServiceRequest, State,
};
use moid_proto::{Audience, Day, Kind, Moid, Notice, OrganisationCode, Refusal, limits, notice};

use super::doubts;
use super::rights::{may_approve, may_change};
use super::terms::{check_products, last_day, writer_at_products};
use crate::input::{REASON, TextField, own_arc};
use crate::records::{self, cited_profile};
use crate::writer::{Claim, Writer};
use moid_ledger::{Caller, Keys, Version, Visibility, period};

const FILE_NAME: TextField = TextField { name: "name", zh: "文件名", en: "name of a file", limit: 255 };
const NOTE: TextField = TextField { name: "note", zh: "备注", en: "note", limit: 2_000 };

/// Refuses a member of the provider who may not make a change to the service with this code.
type Right = fn(&Caller, &Moid, &ServiceTerms) -> Result<(), Refusal>;

/// Renewing opens the products anew, so it takes the right to approve.
pub(super) fn renew_service(
    writer: &mut Writer,
    caller: &Caller,
    request: RenewServiceRequest,
) -> Result<ServiceReceipt, Refusal> {
    let last = last_day(&request.last_day)?;
    let mut warnings = Vec::new();
    let receipt = change(writer, caller, &request.moid, may_change, |writer, version, service| {
        not_revoked(version)?;
        let terms = service.terms.get_or_insert_default();
        let present = Day(terms.last_day);
        if last < present {
            return Err(Kind::Invalid.because(notice!(RENEWAL_SHORTENS_SERVICE, day = present)));
        } else if last > present {
            terms.last_day = last.0;
            service.by_administrator = may_approve(writer, caller, terms)?;
            warnings = check_products(writer, caller, terms, |_| true)?;
            let today = writer.ledger.clock().today();
            warnings.extend(doubts::allowed(doubts::about_last_day(last, today), request.refuse_doubts)?);
        }
        Ok(())
    })?;
    Ok(warned(receipt, warnings))
}

/// Shortening opens nothing, so the provider may do it even once the products have changed hands.
pub(super) fn shorten_service(
    writer: &mut Writer,
    caller: &Caller,
    request: ShortenServiceRequest,
) -> Result<ServiceReceipt, Refusal> {
    let last = last_day(&request.last_day)?;
    let mut warnings = Vec::new();
    let receipt = change(writer, caller, &request.moid, may_change, |writer, version, service| {
        not_revoked(version)?;
        let terms = service.terms.get_or_insert_default();
        let (first, present) = (Day(terms.first_day), Day(terms.last_day));
        if last > present {
            return Err(Kind::Invalid.because(notice!(SHORTENING_EXTENDS_SERVICE, day = present)));
        } else if last < first {
            return Err(Kind::Invalid.because(notice!(SERVICE_PERIOD_REVERSED, first, last)));
        } else if last < present {
            terms.last_day = last.0;
            warnings =
                doubts::allowed(doubts::about_last_day(last, writer.ledger.clock().today()), request.refuse_doubts)?;
        }
        Ok(())
    })?;
    Ok(warned(receipt, warnings))
}

/// The answer to a request that delivers no file.
pub(super) fn deliver_nothing(writer: &mut Writer, caller: &Caller, moid: String) -> Result<ServiceReceipt, Refusal> {
    let may_deliver: Right =
        |caller, moid, terms| caller.writes_at(moid).or_else(|_| writer_at_products(caller, terms));
    change(writer, caller, &moid, may_deliver, |_, version, _| not_revoked(version))
}

/// Revoking again corrects the reason or the note.
pub(super) fn revoke_service(
    writer: &mut Writer,
    caller: &Caller,
    request: RevokeServiceRequest,
) -> Result<ServiceReceipt, Refusal> {
    let reason = REASON.required(&request.reason)?;
    let note = request.note.as_deref().map(|note| NOTE.optional(note)).transpose()?;
    let mut warnings = Vec::new();
    let receipt = change(writer, caller, &request.moid, may_change, |writer, version, service| {
        let terms = service.terms.get_or_insert_default();
        let doubts = doubts::about_reason(&writer.ledger.state(), &reason, terms, &version.owner);
        warnings = doubts::allowed(doubts, request.refuse_doubts)?;
        (version.state, version.reason) = (State::Withdrawn, reason);
        if let Some(note) = note {
            service.note = note;
        }
        Ok(())
    })?;
    Ok(warned(receipt, warnings))
}

/// Applies `edit` for the provider or an administrator, and appends the result unless it is what was there.
fn change(
    writer: &mut Writer,
    caller: &Caller,
    moid: &str,
    right: Right,
    edit: impl FnOnce(&mut Writer, &mut Version, &mut Service) -> Result<(), Refusal>,
) -> Result<ServiceReceipt, Refusal> {
    let moid: Moid = moid.parse()?;
    own_arc(&writer.ledger.state(), &moid)?;
    writer.claim(Claim::Record(moid.clone()))?;
    let state = writer.ledger.state();
    let found =
        state.find(&moid).and_then(|arc| Some((state.index().record(arc)?.entry(), state.visibility(caller, arc))));
    drop(state);
    let (entry, visibility) =
        found.filter(|it| it.1 > Visibility::Nothing).ok_or_else(|| Refusal::not_found(&moid, None))?;
    let old = writer.ledger.version(entry)?;
    let mut new = old.clone();
    let mut service = new.service.take().ok_or_else(|| Refusal::no_service(&moid))?;
    if visibility != Visibility::All {
        let provider = OrganisationCode::shorten(&old.owner, moid.node());
        return Err(Kind::Denied.because(notice!(NOT_PROVIDER, moid, provider)));
    }
    right(caller, &moid, service.terms.get_or_insert_default())?;
    edit(writer, &mut new, &mut service)?;
    new.service = Some(service);
    if new == old {
        return Ok(receipt(&old, writer.ledger.clock().today()));
    }
    append(writer, caller, Version { version: old.version + 1, previous: entry, ..new })
}

pub(super) fn append(writer: &mut Writer, caller: &Caller, version: Version) -> Result<ServiceReceipt, Refusal> {
    let (profile, receipt) = (cited_profile(writer, &version)?, receipt(&version, writer.ledger.clock().today()));
    records::append(writer, caller, version, &profile, Keys::default());
    Ok(receipt)
}

pub(super) fn add_files(service: &mut Service, files: Vec<FileDigest>) -> Result<(), Refusal> {
    for file in files {
        let file = checked_file(file)?;
        if service.files.contains(&file) {
            continue;
        } else if service.files.len() == limits::FILES {
            return Err(Kind::TooLarge.because(notice!(TOO_MANY_SERVICE_FILES, limit = limits::FILES)));
        }
        service.files.push(file);
    }
    Ok(())
}

pub(super) fn checked_file(file: FileDigest) -> Result<FileDigest, Refusal> {
    let file = FileDigest { name: FILE_NAME.required(&file.name)?, ..file };
    if file.sha256.len() != 32 {
        return Err(Kind::Invalid.because(notice!(WRONG_FILE_DIGEST, file = file.name)));
    }
    Ok(file)
}

/// The receipt with its warnings, which a face may put in its caller's language.
pub(super) fn warned(receipt: ServiceReceipt, mut notices: Vec<Notice>) -> ServiceReceipt {
    ServiceReceipt { warnings: Audience::default().render_all(&mut notices), notices, ..receipt }
}

fn not_revoked(version: &Version) -> Result<(), Refusal> {
    if version.state == State::Withdrawn {
        return Err(Kind::WrongState.because(notice!(SERVICE_REVOKED, moid = version.moid)));
    }
    Ok(())
}

fn receipt(version: &Version, today: Day) -> ServiceReceipt {
    let mut receipt = ServiceReceipt { moid: version.moid.to_string(), ..ServiceReceipt::default() };
    if let Some(Service { application, terms: Some(terms), .. }) = version.service.as_deref() {
        receipt.application = *application;
        let is_revoked = version.state == State::Withdrawn;
        receipt.set_status(if is_revoked { ServiceStatus::Revoked } else { period(terms).status(today) });
    }
    receipt
}
