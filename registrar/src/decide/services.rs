//! A service after its approval. Each change is a new version of its record, and nothing else can write one.

use moid_metadata::Fault;
use moid_proto::log::{Service, ServiceTerms};
use moid_proto::v1::{
    DeliverServiceRequest, Description, FileDigest, RenewServiceRequest, RevokeServiceRequest, ServiceReceipt,
    ServiceStatus, State,
};
use moid_proto::{Day, Moid, OrganisationCode, Prefix, limits};

use super::applications::check_products;
use super::describe::{self, cited_profile};
use super::{own_arc, required_text};
use crate::services::{period, today};
use crate::version::Keys;
use crate::writer::{Claim, Writer};
use crate::{Caller, Kind, Refusal, Version, Visibility};

/// Renewing opens the products anew, so it takes the right to approve.
pub(crate) fn renew_service(
    writer: &mut Writer,
    caller: &Caller,
    request: RenewServiceRequest,
) -> Result<ServiceReceipt, Refusal> {
    let last = day("last", &request.last_day)?;
    let mut warnings = Vec::new();
    let receipt = change(writer, caller, &request.moid, |writer, version, service| {
        not_revoked(version)?;
        let terms = service.terms.get_or_insert_default();
        let present = Day(terms.last_day);
        if last < present {
            return Err(Kind::Invalid.because(format!("the service runs until {present}; to end it sooner, revoke it")));
        } else if last > present {
            terms.last_day = last.0;
            service.by_administrator = may_approve(writer, caller, terms)?;
            warnings = check_products(writer, caller, terms, |_| true)?;
        }
        Ok(())
    })?;
    Ok(ServiceReceipt { warnings, ..receipt })
}

pub(crate) fn deliver_service(
    writer: &mut Writer,
    caller: &Caller,
    DeliverServiceRequest { moid, files }: DeliverServiceRequest,
) -> Result<ServiceReceipt, Refusal> {
    change(writer, caller, &moid, |_, version, service| not_revoked(version).and_then(|()| add_files(service, files)))
}

/// Revoking again corrects the reason.
pub(crate) fn revoke_service(
    writer: &mut Writer,
    caller: &Caller,
    request: RevokeServiceRequest,
) -> Result<ServiceReceipt, Refusal> {
    let reason = required_text("reason", &request.reason, 2_000)?;
    change(writer, caller, &request.moid, |_, version, _| {
        (version.state, version.reason) = (State::Withdrawn, reason);
        Ok(())
    })
}

/// Applies `edit` for the provider or an administrator, and appends the result unless it is what was there.
fn change(
    writer: &mut Writer,
    caller: &Caller,
    moid: &str,
    edit: impl FnOnce(&mut Writer, &mut Version, &mut Service) -> Result<(), Refusal>,
) -> Result<ServiceReceipt, Refusal> {
    let moid: Moid = moid.parse()?;
    own_arc(&writer.ledger.state(), &moid)?;
    writer.claim(Claim::Record(moid.clone()))?;
    let state = writer.ledger.state();
    let found =
        state.find(&moid).and_then(|arc| Some((state.index.record(arc)?.entry(), state.visibility(caller, arc))));
    drop(state);
    let (entry, visibility) =
        found.filter(|it| it.1 > Visibility::Nothing).ok_or_else(|| Refusal::not_found(&moid, None))?;
    let old = writer.ledger.version(entry)?;
    let mut new = old.clone();
    let mut service = new.service.take().ok_or_else(|| Refusal::no_service(&moid))?;
    if visibility != Visibility::All {
        let provider = OrganisationCode::shorten(&old.owner, moid.node());
        return Err(
            Kind::Denied.because(format!("only its provider, {provider}, or an administrator can change {moid}"))
        );
    } else if caller.writer_at(&moid).is_err() {
        writer_at_products(caller, service.terms.get_or_insert_default())?;
    }
    edit(writer, &mut new, &mut service)?;
    new.service = Some(service);
    if new == old {
        return Ok(receipt(&old));
    }
    append(writer, caller, Version { version: old.version + 1, previous: entry, ..new })
}

pub(super) fn append(writer: &mut Writer, caller: &Caller, version: Version) -> Result<ServiceReceipt, Refusal> {
    let (profile, receipt) = (cited_profile(writer, &version)?, receipt(&version));
    describe::append(writer, caller, version, &profile, Keys::default());
    Ok(receipt)
}

/// Refuses a caller who may not approve these terms, and says whether it may as an administrator.
pub(super) fn may_approve(writer: &mut Writer, caller: &Caller, terms: &ServiceTerms) -> Result<bool, Refusal> {
    for product in &terms.products {
        writer.claim(Claim::Record(product.parse()?))?;
    }
    let (member, state) = (caller.member()?, writer.ledger.state());
    if member.administers(state.node()) {
        Ok(true)
    } else if state.sole_owner(&terms.products) == Some(&member.organisation) {
        writer_at_products(caller, terms).map(|()| false)
    } else {
        Err(Kind::Denied.because("this is for the owner of all of the products, or an administrator"))
    }
}

pub(super) fn add_files(service: &mut Service, files: Vec<FileDigest>) -> Result<(), Refusal> {
    for file in files {
        let file = FileDigest { name: required_text("name of a file", &file.name, 255)?, ..file };
        if file.sha256.len() != 32 {
            return Err(Kind::Invalid.because(format!("the digest of {} is not the 32 bytes of SHA-256", file.name)));
        } else if service.files.contains(&file) {
            continue;
        } else if service.files.len() == limits::FILES {
            return Err(Kind::TooLarge.because(format!("a service may have {} files", limits::FILES)));
        }
        service.files.push(file);
    }
    Ok(())
}

/// In the classes of service, an element of this name would read like what only approval can give.
pub(super) fn not_a_lookalike(arc: &Prefix, description: &Description) -> Result<(), Refusal> {
    let in_class = arc.class().is_some_and(|class| class.is_service());
    if in_class && description.metadata.iter().any(|element| element.name.eq_ignore_ascii_case("service")) {
        return Err(Fault::new("service", "is given only by approval; see `moid service apply`").into());
    }
    Ok(())
}

pub(super) fn day(which: &str, text: &str) -> Result<Day, Refusal> {
    text.parse().map_err(|error| Kind::Malformed.because(format!("the {which} day: {error}")))
}

fn writer_at_products(caller: &Caller, terms: &ServiceTerms) -> Result<(), Refusal> {
    terms.products.iter().try_for_each(|product| caller.writer_at(&product.parse()?).map(drop))
}

fn not_revoked(version: &Version) -> Result<(), Refusal> {
    if version.state == State::Withdrawn {
        return Err(Kind::WrongState.because(format!("{} is revoked; apply for a new service", version.moid)));
    }
    Ok(())
}

fn receipt(version: &Version) -> ServiceReceipt {
    let mut receipt = ServiceReceipt { moid: version.moid.to_string(), ..ServiceReceipt::default() };
    if let Some(Service { application, terms: Some(terms), .. }) = version.service.as_deref() {
        receipt.application = *application;
        let is_revoked = version.state == State::Withdrawn;
        receipt.set_status(if is_revoked { ServiceStatus::Revoked } else { period(terms).status(today()) });
    }
    receipt
}
