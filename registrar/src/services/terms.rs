//! The terms of a service: whether they can be met, and who may approve them.

use moid_ledger::services::today;
use moid_ledger::{Caller, State, Visibility};
use moid_proto::log::ServiceTerms;
use moid_proto::v1::{ApplyForServiceRequest, Level, State as RecordState};
use moid_proto::{Day, Kind, Moid, OrganisationCode, Refusal, limits};

use crate::input::{known_organisation, plain_text, required_text};
use crate::writer::{Claim, Writer};

pub(super) fn terms(state: &State, applicant: &str, request: &ApplyForServiceRequest) -> Result<ServiceTerms, Refusal> {
    if !(1..=limits::PRODUCTS).contains(&request.products.len()) {
        return Err(Kind::Invalid.because(format!("a service has 1 to {} products", limits::PRODUCTS)));
    }
    let mut products = Vec::new();
    for product in &request.products {
        let product = product.parse::<Moid>()?.to_string();
        products.extend((!products.contains(&product)).then_some(product));
    }
    let user = OrganisationCode::parse(&request.user, state.node())?;
    if user.is_of(state.node()) {
        known_organisation(state, user.as_str())?;
    }
    let (first, last) = (day("first", &request.first_day)?, day("last", &request.last_day)?);
    if last < first {
        return Err(Kind::Invalid.because(format!("the last day, {last}, is before the first, {first}")));
    }
    Ok(ServiceTerms {
        applicant: applicant.to_owned(),
        user: user.to_string(),
        products,
        first_day: first.0,
        last_day: last.0,
        purpose: required_text("purpose", &request.purpose, 2_000)?,
        kind: plain_text("kind", &request.kind, 200)?,
        rights: plain_text("text of the rights", &request.rights, 2_000)?,
    })
}

/// Refuses products that cannot be delivered, and warns of what the service will not open.
pub(super) fn check_products(
    writer: &mut Writer,
    caller: &Caller,
    terms: &ServiceTerms,
    is_found_elsewhere: impl Fn(&Moid) -> bool,
) -> Result<Vec<String>, Refusal> {
    let mut warnings = Vec::new();
    for product in &terms.products {
        let product: Moid = product.parse()?;
        writer.claim(Claim::Record(product.clone()))?;
        let state = writer.ledger.state();
        let known = state.find(&product).filter(|arc| state.visibility(caller, *arc) > Visibility::Nothing);
        let refuse = |cause: &str| Err(Kind::Invalid.because(format!("the product {product} {cause}")));
        let closed = match known.and_then(|arc| state.index.record(arc)) {
            _ if product.class().is_service() => return refuse("is an act of service"),
            None if product.node() != state.node() && is_found_elsewhere(&product) => "belongs to another node".into(),
            None => return refuse("was not found"),
            Some(record) if record.state() != RecordState::Active => return refuse(&format!("is {}", record.state())),
            Some(record) if record.level() >= Level::Secret => format!("is {}", record.level()),
            Some(_) => continue,
        };
        warnings.push(format!("{product} {closed}, so the service does not open it; only its owner's grant does"));
    }
    if Day(terms.last_day) < today() {
        warnings.push(format!("the period ended on {}", Day(terms.last_day)));
    }
    Ok(warnings)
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

pub(super) fn writer_at_products(caller: &Caller, terms: &ServiceTerms) -> Result<(), Refusal> {
    terms.products.iter().try_for_each(|product| caller.writer_at(&product.parse()?).map(drop))
}

pub(super) fn day(which: &str, text: &str) -> Result<Day, Refusal> {
    text.parse().map_err(|error| Kind::Malformed.because(format!("the {which} day: {error}")))
}
