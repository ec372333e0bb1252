//! Applying for a data service, and deciding the application.

use bytes::Bytes;
use moid_proto::log::{Service, ServiceApplication, ServiceRejection, closed_part};
use moid_proto::v1::{
    ApplyForServiceRequest, ApproveServiceRequest, Delivery, RecordDeliveriesRequest, RejectServiceRequest, Role,
    ServiceReceipt, ServiceStatus,
};
use moid_proto::{Kind, Moid, Refusal, notice};

use super::changes::{self, add_files, warned};
use super::deliveries::{self, Days};
use super::doubts;
use super::naming::{new_code, service_description};
use super::rights::may_approve;
use super::terms::{check_products, terms};
use crate::input::{REASON, scoped_key};
use crate::records::DEFAULT_PROFILE;
use crate::writer::{Claim, Writer};
use moid_ledger::{Caller, CaseFilter, Concern, Facts, Version, VisibleCase};

/// Anyone with a token may apply, so what one organisation can pile up is bounded.
const WAITING: usize = 10_000;

/// `elsewhere` are the products of other nodes that were found for this caller.
pub(super) fn apply_for_service(
    writer: &mut Writer,
    caller: &Caller,
    (request, elsewhere): (ApplyForServiceRequest, Vec<Moid>),
) -> Result<ServiceReceipt, Refusal> {
    let member = caller.in_role(Role::Reader)?;
    let terms = terms(&writer.ledger.state(), &member.organisation, &request)?;
    let key = scoped_key("service", writer.ledger.state().directory().key_scope(member), "", &request.request_key)?;
    if let Some(key) = key {
        writer.claim(Claim::Key(key))?;
        let first = writer.ledger.state().requested(&key);
        if let Some(first) = first {
            if writer.ledger.service_application(first)? != terms {
                return Err(Kind::Invalid.because(notice!(REQUEST_KEY_REUSED)));
            }
            let filed = find(writer, caller, first)?;
            return settled(writer, filed).map(as_released);
        }
    }
    if writer.ledger.state().services().waiting_from(&member.organisation) >= WAITING {
        let message = notice!(TOO_MANY_APPLICATIONS_WAITING, limit = WAITING);
        return Err(Kind::WrongState.because(message));
    }
    let mut warnings = check_products(writer, caller, &terms, |product| elsewhere.contains(product))?;
    warnings
        .extend(doubts::allowed(doubts::about_period(&terms, writer.ledger.clock().today()), request.refuse_doubts)?);
    let application = writer.next_number();
    let request_key = key.map(|key| Bytes::copy_from_slice(&key)).unwrap_or_default();
    let fact = closed_part::Fact::ServiceApplication(ServiceApplication { terms: Some(terms), request_key });
    writer.append(Facts::closed(fact), Some(member), key.map(Claim::Key));
    Ok(warned(
        ServiceReceipt { application, status: ServiceStatus::Waiting.into(), ..ServiceReceipt::default() },
        warnings,
    ))
}

pub(super) fn approve_service(
    writer: &mut Writer,
    caller: &Caller,
    ApproveServiceRequest { application, files, refuse_doubts }: ApproveServiceRequest,
) -> Result<ServiceReceipt, Refusal> {
    let filed = find(writer, caller, application)?;
    match filed.status {
        ServiceStatus::Waiting => {}
        ServiceStatus::Rejected | ServiceStatus::TakenBack | ServiceStatus::Revoked => return Err(decided(filed)),
        _ if filed.concern != Concern::Decider => return Err(decided(filed)),
        _ => {
            let receipt = settled(writer, filed)?;
            let delivery = |file| Delivery { moid: receipt.moid.clone(), file: Some(file), ..Delivery::default() };
            let deliveries = files.into_iter().map(delivery).collect();
            let request = RecordDeliveriesRequest { deliveries, all_or_none: true };
            deliveries::record(writer, caller, (request, Days::AnyForProvider))?;
            return Ok(receipt);
        }
    }
    let terms = writer.ledger.service_application(application)?;
    let by_administrator = may_approve(writer, caller, &terms)?;
    let mut warnings = check_products(writer, caller, &terms, |_| true)?;
    warnings.extend(doubts::allowed(doubts::about_period(&terms, writer.ledger.clock().today()), refuse_doubts)?);

    let state = writer.ledger.state();
    state.may_issue()?;
    let provider = state.sole_owner(&terms.products).unwrap_or(&caller.member()?.organisation).to_owned();
    let (_, profile_version) = state.directory().profile(DEFAULT_PROFILE, None)?;
    drop(state);
    let moid = new_code(writer, &terms, &provider)?;
    let mut service = Service { application, terms: Some(terms), by_administrator, ..Service::default() };
    add_files(&mut service, files)?;
    let description = service_description();
    let version = Version {
        profile_version,
        service: Some(Box::new(service)),
        ..Version::first(writer.numbers_for(&moid), moid, provider, description, writer.ledger.now_ms())
    };
    Ok(warned(changes::append(writer, caller, version)?, warnings))
}

/// An applicant who may not decide takes its application back by this too.
pub(super) fn reject_service(
    writer: &mut Writer,
    caller: &Caller,
    RejectServiceRequest { application, reason }: RejectServiceRequest,
) -> Result<ServiceReceipt, Refusal> {
    let reason = REASON.required(&reason)?;
    let filed = find(writer, caller, application)?;
    match filed.status {
        ServiceStatus::Waiting => {}
        ServiceStatus::Rejected | ServiceStatus::TakenBack => return settled(writer, filed).map(as_released),
        _ => return Err(decided(filed)),
    }
    let terms = writer.ledger.service_application(application)?;
    let is_taken_back = match may_approve(writer, caller, &terms) {
        Ok(_) => false,
        Err(refusal) if refusal.kind == Kind::Denied && caller.belongs_to(&terms.applicant) => true,
        Err(refusal) => return Err(refusal),
    };
    end(writer, caller, ServiceRejection { application, reason, taken_back: Some(is_taken_back) }).map(as_released)
}

pub(super) fn take_back(
    writer: &mut Writer,
    caller: &Caller,
    RejectServiceRequest { application, reason }: RejectServiceRequest,
) -> Result<ServiceReceipt, Refusal> {
    let reason = REASON.optional(&reason)?;
    let filed = find(writer, caller, application)?;
    match filed.status {
        ServiceStatus::Waiting => {}
        ServiceStatus::TakenBack => return settled(writer, filed),
        _ => return Err(decided(filed)),
    }
    if !caller.belongs_to(&writer.ledger.service_application(application)?.applicant) {
        return Err(Kind::Denied.because(notice!(NOT_APPLICANT, application)));
    }
    end(writer, caller, ServiceRejection { application, reason, taken_back: Some(true) })
}

fn end(writer: &mut Writer, caller: &Caller, rejection: ServiceRejection) -> Result<ServiceReceipt, Refusal> {
    let (member, application) = (caller.in_role(Role::Reader)?, rejection.application);
    let status = if rejection.taken_back() { ServiceStatus::TakenBack } else { ServiceStatus::Rejected };
    writer.append(
        Facts::closed(closed_part::Fact::ServiceRejection(rejection)),
        Some(member),
        [Claim::Case(application)],
    );
    Ok(ServiceReceipt { application, status: status.into(), ..ServiceReceipt::default() })
}

/// The calls that released programs make answer only with the statuses that those know.
fn as_released(mut receipt: ServiceReceipt) -> ServiceReceipt {
    if receipt.status() == ServiceStatus::TakenBack {
        receipt.set_status(ServiceStatus::Rejected);
    }
    receipt
}

/// An application that does not concern the caller misses just as a number that was never given.
fn find(writer: &mut Writer, caller: &Caller, application: u64) -> Result<VisibleCase, Refusal> {
    writer.claim(Claim::Case(application))?;
    let filed = writer.ledger.state().case(caller, application, &CaseFilter::default());
    filed.ok_or_else(|| Kind::NotFound.because(notice!(APPLICATION_NOT_FOUND, application)))
}

/// The receipt for a request that had been served before.
fn settled(
    writer: &Writer,
    VisibleCase { application, status, entry, .. }: VisibleCase,
) -> Result<ServiceReceipt, Refusal> {
    let moid = match status {
        ServiceStatus::Waiting | ServiceStatus::Rejected | ServiceStatus::TakenBack => String::new(),
        _ => writer.ledger.version(entry)?.moid.to_string(),
    };
    Ok(ServiceReceipt { application, moid, status: status.into(), ..ServiceReceipt::default() })
}

fn decided(VisibleCase { application, status, .. }: VisibleCase) -> Refusal {
    Kind::WrongState.because(notice!(APPLICATION_ALREADY_DECIDED, application, status))
}
