//! What a caller sees of services: in a list, and in a certificate.

use std::fmt::Display;

use moid_ledger::{ArcId, Caller, CaseFilter, Concern, Deliveries, Entitlement, State, Visibility, VisibleCase};
use moid_metadata::mask_text;
use moid_proto::certificate::{Certificate, Party};
use moid_proto::log::{self, ServiceTerms};
use moid_proto::v1::{ListServicesRequest, Service, ServiceStatus, State as RecordState};
use moid_proto::{Day, Identifier, Kind, Moid, OrganisationCode, Period, Refusal, notice};

use super::access::{CurrentVersion, is_hidden_product, locate};
use super::service_view::{open_fields, whole, with_deliveries};
use super::{Discloser, PAGE_BYTES};

/// Cases looked at before the index is let go, so that a long search never holds up a commit.
const STRIDE: usize = 4_096;

/// The applications and services of a node.
pub(crate) struct ServiceCases<'a> {
    discloser: &'a Discloser,
}

impl<'a> ServiceCases<'a> {
    pub(crate) fn new(discloser: &'a Discloser) -> Self {
        Self { discloser }
    }

    /// Up to `most` of the cases that concern the caller, and whether more follow. The products of other nodes are
    /// still to be checked. Reads the store, so it blocks.
    pub(crate) fn list(
        &self,
        caller: &Caller,
        request: &ListServicesRequest,
        most: usize,
    ) -> Result<(Vec<(Service, Concern)>, bool), Refusal> {
        let filter = filter(&self.discloser.ledger.state(), caller, request)?;
        let found = match request.application {
            0 => self.cases(caller, &filter, if request.before == 0 { u64::MAX } else { request.before }, most + 1),
            number => self.discloser.ledger.state().case(caller, number, &filter).into_iter().collect(),
        };
        let (mut page, mut bytes) = (Vec::new(), 0);
        for filed in found {
            if page.len() == most || bytes >= PAGE_BYTES {
                return Ok((page, true));
            }
            let mut service = self.in_list(caller, filed)?;
            if filed.concern >= Concern::User {
                service = with_deliveries(&self.discloser.ledger, service)?;
            }
            bytes += prost::Message::encoded_len(&service);
            page.push((service, filed.concern));
        }
        Ok((page, false))
    }

    /// The newest `most` cases below the number `before`. The search can be long, so it blocks.
    pub(super) fn cases(&self, caller: &Caller, filter: &CaseFilter, before: u64, most: usize) -> Vec<VisibleCase> {
        let (mut found, mut next) = (Vec::new(), Some(before));
        while let Some(before) = next.filter(|_| found.len() < most) {
            let (part, after) = self.discloser.ledger.state().cases(caller, filter, before, STRIDE);
            found.extend(part.into_iter().take(most - found.len()));
            next = after;
        }
        found
    }

    /// Reads the store, so it blocks.
    pub(super) fn in_list(&self, caller: &Caller, filed: VisibleCase) -> Result<Service, Refusal> {
        let VisibleCase { application, status, concern, entry } = filed;
        let node = self.discloser.ledger.state().node().to_owned();
        let mut shown = if let ServiceStatus::Waiting | ServiceStatus::Rejected | ServiceStatus::TakenBack = status {
            let terms = Some(self.discloser.ledger.service_application(application)?);
            let reason = (entry != application).then(|| self.discloser.ledger.service_rejection(entry)).transpose()?;
            let asked = log::Service { application, terms, ..log::Service::default() };
            Service { reason: reason.unwrap_or_default(), ..whole(asked, &node, "", status) }
        } else {
            let version = self.discloser.ledger.version(entry)?;
            self.discloser.note_read_of(caller, &version, None);
            let service = whole(*version.service.unwrap_or_default(), &node, &version.owner, status);
            // As in the tombstone, which masks the reason for all but a party.
            let reason =
                if concern >= Concern::User { version.reason } else { mask_text(&version.reason).into_owned() };
            Service { moid: version.moid.to_string(), reason, ..service }
        };
        shown
            .products
            .retain(|product| !is_hidden_product(&self.discloser.ledger.state(), caller, product, shown.with_parts));
        Ok(match concern {
            Concern::Decider | Concern::User => shown,
            Concern::Applicant => Service { files: Vec::new(), ..shown },
            Concern::ProductOwner => {
                let (user, moid, reason) = (shown.user.clone(), shown.moid.clone(), shown.reason.clone());
                Service { application, user, moid, reason, ..open_fields(shown) }
            }
        })
    }

    /// What a certificate would say to a party, and whether that party is the provider. The products of other nodes
    /// are still to be checked. Reads the store, so it blocks.
    pub(crate) fn certificate(&self, caller: &Caller, of: &Identifier) -> Result<(Certificate, bool), Refusal> {
        let state = self.discloser.ledger.state();
        let arc = locate(&state, caller, of)?;
        let (CurrentVersion { entry, access }, is_party) =
            (CurrentVersion::of(&state, caller, arc), gets_certificate(&state, caller, arc));
        drop(state);
        let version = self.discloser.ledger.version(entry)?;
        self.discloser.note_read_of(caller, &version, None);
        let moid = version.moid;
        let service = *version.service.ok_or_else(|| Refusal::no_service(&moid))?;
        if version.state == RecordState::Withdrawn {
            return Err(Kind::WrongState.because(notice!(CERTIFICATE_OF_REVOKED_SERVICE, moid)));
        }
        if !is_party {
            return Err(not_a_party(&moid));
        }
        let ServiceTerms { user, mut products, first_day, last_day, kind, rights, with_parts, .. } =
            service.terms.unwrap_or_default();
        let files = Deliveries::of(&self.discloser.ledger).latest_files(service.application, service.files)?;
        let state = self.discloser.ledger.state();
        let all = products.len();
        products.retain(|product| !is_hidden_product(&state, caller, product, with_parts));
        let certificate = Certificate {
            service: moid,
            version: version.version,
            issued_ms: state.now_ms(),
            provider: party(&state, version.owner),
            user: party(&state, user),
            complete: products.len() == all,
            products,
            kind,
            rights,
            period: Period { first: Day(first_day), last: Day(last_day) },
            files,
        };
        Ok((certificate, access.visibility == Visibility::All))
    }

    /// Whether this node would give the caller a certificate of the service.
    pub(crate) fn has_certificate(&self, caller: &Caller, moid: &Moid) -> bool {
        let state = self.discloser.ledger.state();
        let arc = state.find(moid).filter(|arc| state.served(*arc).is_some_and(|service| service.revoked_ms.is_none()));
        arc.is_some_and(|arc| gets_certificate(&state, caller, arc))
    }

    pub(crate) fn certify(&self, certificate: Certificate) -> Result<Vec<u8>, Refusal> {
        self.discloser.ledger.certify(certificate.issued_ms, |key, delegation| certificate.sign(key, delegation))
    }
}

/// A party does, and so does the user of a service that is still to begin, who will be one.
fn gets_certificate(state: &State, caller: &Caller, arc: ArcId) -> bool {
    let is_awaited = state
        .served(arc)
        .is_some_and(|it| caller.belongs_to(it.user) && it.status(state.today()) == ServiceStatus::Upcoming);
    let as_party = state.index().record(arc).filter(|_| is_awaited).map(|record| record.visibility(Entitlement::Party));
    state.visibility(caller, arc).max(as_party.unwrap_or(Visibility::Nothing)) >= Visibility::Party
}

pub(super) fn party(state: &State, code: String) -> Party {
    Party { name: state.directory().organisation_name(&code).unwrap_or_default().into(), code }
}

pub(crate) fn not_a_party(service: &impl Display) -> Refusal {
    Kind::Denied.because(notice!(CERTIFICATE_FOR_PARTIES_ONLY, moid = service.to_string()))
}

fn filter(state: &State, caller: &Caller, request: &ListServicesRequest) -> Result<CaseFilter, Refusal> {
    caller.authenticated()?;
    let status = ServiceStatus::try_from(request.status)
        .map_err(|_| Kind::Malformed.because(notice!(SERVICE_STATUS_UNKNOWN)))?;
    let mut filter = CaseFilter { status, ..CaseFilter::default() };
    if !request.user.is_empty() {
        filter.user = Some(OrganisationCode::parse(&request.user, state.node())?.to_string());
    }
    if !request.product.is_empty() {
        let product: Moid = request.product.parse()?;
        if is_hidden_product(state, caller, product.as_str(), true) {
            return Err(Refusal::not_found(&product, None));
        }
        let is_owned = state.find(&product).is_some_and(|arc| state.visibility(caller, arc) == Visibility::All);
        filter.product = Some((product.to_string(), is_owned));
    }
    Ok(filter)
}
