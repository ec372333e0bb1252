//! A service as the API gives it, whole or with its open fields only.

use moid_ledger::{Deliveries, Ledger, Visibility};
use moid_proto::v1::{Service, ServiceStatus};
use moid_proto::{Day, OrganisationCode, Refusal, log};

use super::access::Access;

/// The service in a record's view. `keep` says whether a product may be named.
pub(super) fn in_view(
    service: log::Service,
    (node, provider): (&str, &str),
    access: Access,
    redacted: &mut Vec<String>,
    mut keep: impl FnMut(&str) -> bool,
) -> Service {
    let mut shown = whole(service, node, provider, access.service);
    let before = shown.products.len();
    shown.products.retain(|product| keep(product));
    if shown.products.len() < before {
        redacted.push("service.products".to_owned());
    }
    if access.visibility >= Visibility::Party {
        return shown;
    }
    redacted.extend(["service.user", "service.purpose"].map(str::to_owned));
    open_fields(shown)
}

pub(super) fn whole(service: log::Service, node: &str, provider: &str, status: ServiceStatus) -> Service {
    let short = |code: &str| OrganisationCode::shorten(code, node).to_owned();
    let terms = service.terms.unwrap_or_default();
    Service {
        status: status.into(),
        provider: short(provider),
        first_day: Day(terms.first_day).to_string(),
        last_day: Day(terms.last_day).to_string(),
        products: terms.products,
        with_parts: terms.with_parts,
        user: short(&terms.user),
        purpose: terms.purpose,
        kind: terms.kind,
        rights: terms.rights,
        files: service.files,
        applicant: short(&terms.applicant),
        application: service.application,
        ..Service::default()
    }
}

/// Adds the latest files that were delivered, and their number. Reads the store, so it blocks.
pub(super) fn with_deliveries(ledger: &Ledger, service: Service) -> Result<Service, Refusal> {
    let deliveries = ledger.state().deliveries().of(service.application).count;
    Ok(Service {
        files: Deliveries::of(ledger).latest_files(service.application, service.files)?,
        deliveries,
        ..service
    })
}

/// All that someone who only holds the code may know.
pub(super) fn open_fields(
    Service { status, provider, first_day, last_day, products, with_parts, .. }: Service,
) -> Service {
    Service { status, provider, first_day, last_day, products, with_parts, ..Service::default() }
}
