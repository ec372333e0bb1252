//! Recording deliveries. A delivery is a fact of the past, so it is judged by its own time: a gateway may report it
//! after the service has ended. One that was recorded before gets its first number.

use std::time::Duration;

use foldhash::HashMap;
use moid_ledger::{Caller, Deliveries, DeliveryKey, DeliveryNumber, Facts, Indexed, Ledger, Served, State, Visibility};
use moid_proto::log::{self, ServiceTerms, closed_part};
use moid_proto::v1::{Delivery, FileDigest, Outcome, RecordDeliveriesRequest, ServiceStatus};
use moid_proto::{Day, Kind, Moid, OrganisationCode, Period, Refusal, limits, notice};
use prost::Message;

use super::changes::checked_file;
use super::terms::writer_at_products;
use crate::input::own_arc;
use crate::writer::{Claim, Writer};

/// Deliveries in one entry. More would spread its cost further, but each is read by itself.
const IN_ENTRY: usize = 64;
/// How long the writer may spend on what the index lacks. Requests have waited for most of that before they came.
const WRITER_PATIENCE: Duration = Duration::from_millis(200);

/// A delivery that the log has.
#[derive(Clone, Copy, Debug)]
pub(super) struct Recorded {
    pub(super) number: u64,
    pub(super) outcome: Outcome,
    pub(super) status: ServiceStatus,
}

/// When a delivery may have taken place.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Days {
    OfPeriod,
    /// The calls of the first release let a provider name files on any day.
    AnyForProvider,
}

/// A delivery that its caller may record, with its product spelt out.
struct Admitted {
    application: u64,
    status: ServiceStatus,
    key: DeliveryKey,
    delivery: log::Delivery,
    /// The number that it has already.
    recorded: Option<DeliveryNumber>,
}

/// What becomes of each delivery. With `all_or_none`, the first refusal is the answer.
pub(super) fn record(
    writer: &mut Writer,
    caller: &Caller,
    (request, days): (RecordDeliveriesRequest, Days),
) -> Result<Vec<Result<Recorded, Refusal>>, Refusal> {
    check_count(request.deliveries.len())?;
    if request.deliveries.is_empty() {
        return Ok(Vec::new());
    }
    let services: Vec<Result<Moid, Refusal>> = request.deliveries.iter().map(|it| Ok(it.moid.parse()?)).collect();
    for moid in services.iter().flatten() {
        writer.claim(Claim::Record(moid.clone()))?;
        let state = writer.ledger.state();
        let application = state.find(moid).and_then(|arc| state.served(arc)).map(|service| service.application);
        drop(state);
        if let Some(application) = application {
            writer.claim(Claim::Case(application))?;
        }
    }
    let index = Deliveries::of(&writer.ledger).indexed(WRITER_PATIENCE)?;

    let admitted = services
        .into_iter()
        .zip(request.deliveries)
        .map(|(moid, it)| admit(&writer.ledger, &index, caller, &moid?, it, days));
    let admitted: Vec<Result<Admitted, Refusal>> = admitted.collect();
    if let Some(Err(refusal)) = admitted.iter().find(|it| it.is_err() && request.all_or_none) {
        return Err(refusal.clone());
    }
    let mut appending = Appending::default();
    let results = admitted.into_iter().map(|admitted| Ok(appending.add(writer, caller, admitted?))).collect();
    appending.end_entry(writer, caller);
    Ok(results)
}

pub(super) fn check_count(count: usize) -> Result<(), Refusal> {
    if count > limits::DELIVERIES {
        return Err(Kind::TooLarge.because(notice!(TOO_MANY_DELIVERIES, count, limit = limits::DELIVERIES)));
    }
    Ok(())
}

fn admit(
    ledger: &Ledger,
    index: &Indexed<'_>,
    caller: &Caller,
    moid: &Moid,
    delivery: Delivery,
    days: Days,
) -> Result<Admitted, Refusal> {
    let Delivery { product, time_ms, file, .. } = delivery;
    let file: FileDigest = checked_file(file.ok_or_else(|| Kind::Invalid.because(notice!(DELIVERY_NEEDS_FILE)))?)?;
    let named: Option<Moid> = (!product.trim().is_empty()).then(|| product.parse()).transpose()?;
    let entry = {
        let state = ledger.state();
        let service = open_service(&state, caller, moid)?;
        state.index().record(service.record).map_or(0, |record| record.entry())
    };
    let terms = match named {
        Some(_) => ServiceTerms::default(),
        None => ledger.version(entry)?.service.and_then(|service| service.terms).unwrap_or_default(),
    };

    let state = ledger.state();
    let service = open_service(&state, caller, moid)?;
    let product = match named {
        Some(product) => check_product(&state, caller, &service, moid, &product).map(|()| product.to_string())?,
        None => sole_product(&state, caller, &service, moid, &terms)?,
    };
    let (application, status) = (service.application, service.status(state.today()));
    let any_day = days == Days::AnyForProvider && provides(&state, caller, &service);
    let timely = check_time(&service, moid, time_ms, state.now_ms(), any_day);
    drop(state);

    let key = DeliveryKey::new(application, &caller.member()?.organisation, &product, time_ms, &file);
    let recorded = index.with_key(&key)?;
    if recorded.is_none() {
        timely?;
    }
    let delivery = log::Delivery { previous: 0, product, time_ms, file: Some(file) };
    Ok(Admitted { application, status, key, delivery, recorded })
}

/// The service, if the caller is its provider or one of the provider's gateways.
fn open_service<'a>(state: &'a State, caller: &Caller, moid: &Moid) -> Result<Served<'a>, Refusal> {
    own_arc(state, moid)?;
    let arc = state.find(moid).filter(|arc| state.visibility(caller, *arc) > Visibility::Nothing);
    let service = state.served(arc.ok_or_else(|| Refusal::not_found(moid, None))?);
    let service = service.ok_or_else(|| Refusal::no_service(moid))?;
    if provides(state, caller, &service) || state.gateways().serves(&caller.member()?.organisation, service.provider) {
        return Ok(service);
    }
    let provider = OrganisationCode::shorten(service.provider, state.node());
    Err(Kind::Denied.because(notice!(NOR_A_GATEWAY, message = notice!(NOT_PROVIDER, moid, provider))))
}

fn provides(state: &State, caller: &Caller, service: &Served<'_>) -> bool {
    state.visibility(caller, service.record) == Visibility::All
}

/// A product that the caller may not know of is just like one that the service does not cover.
fn check_product(
    state: &State,
    caller: &Caller,
    service: &Served<'_>,
    moid: &Moid,
    product: &Moid,
) -> Result<(), Refusal> {
    let is_provider = provides(state, caller, service);
    if !state.gateways().serves_product(&caller.member()?.organisation, service.provider, product) {
        if !is_provider {
            let provider = OrganisationCode::shorten(service.provider, state.node());
            return Err(Kind::Denied.because(notice!(NOT_A_GATEWAY, provider)));
        }
        caller.writes_at(moid).or_else(|_| caller.writes_at(product))?;
    }
    let known = state.known_product(caller, product, service.with_parts);
    let is_named = state.services().names(service, product.as_str()) && (is_provider || known.is_some());
    if is_named || known.is_some_and(|arc| state.is_listed_for(caller, arc) && state.covers(service, arc)) {
        return Ok(());
    }
    Err(Kind::Invalid.because(notice!(PRODUCT_NOT_COVERED, product)))
}

/// The product of a delivery that names none. The provider may leave it open which of several it was.
fn sole_product(
    state: &State,
    caller: &Caller,
    service: &Served<'_>,
    moid: &Moid,
    terms: &ServiceTerms,
) -> Result<String, Refusal> {
    let is_provider = provides(state, caller, service);
    match &terms.products[..] {
        [only] => match check_product(state, caller, service, moid, &only.parse()?) {
            Ok(()) => Ok(only.clone()),
            Err(refusal) if is_provider => Err(refusal),
            Err(_) => Err(Kind::Invalid.because(notice!(DELIVERY_NEEDS_PRODUCT))),
        },
        _ if is_provider => {
            caller.writes_at(moid).or_else(|_| writer_at_products(caller, terms)).map(|()| String::new())
        }
        _ => Err(Kind::Invalid.because(notice!(DELIVERY_NEEDS_PRODUCT))),
    }
}

/// A `time_ms` of zero is now.
fn check_time(service: &Served<'_>, moid: &Moid, time_ms: i64, now_ms: i64, any_day: bool) -> Result<(), Refusal> {
    let Period { first, last } = service.period;
    let day = Day::at(if time_ms == 0 { now_ms } else { time_ms });
    if time_ms > now_ms + limits::CLOCK_SKEW_MS {
        Err(Kind::Invalid.because(notice!(DELIVERY_IN_FUTURE)))
    } else if service.revoked_ms.is_some_and(|revoked| time_ms == 0 || time_ms > revoked) {
        Err(Kind::WrongState.because(notice!(SERVICE_REVOKED, moid)))
    } else if !(any_day || (first..=last).contains(&day)) || time_ms < 0 {
        Err(Kind::WrongState.because(notice!(DELIVERY_OUTSIDE_PERIOD, day, first, last)))
    } else {
        Ok(())
    }
}

/// The deliveries of one request on their way into entries. Nothing else is appended meanwhile.
#[derive(Default)]
struct Appending {
    entry: log::Deliveries,
    by_key: HashMap<DeliveryKey, DeliveryNumber>,
    last_by_application: HashMap<u64, DeliveryNumber>,
}

impl Appending {
    fn add(&mut self, writer: &mut Writer, caller: &Caller, admitted: Admitted) -> Recorded {
        let Admitted { application, status, key, delivery, recorded } = admitted;
        if let Some(number) = recorded.or_else(|| self.by_key.get(&key).copied()) {
            return Recorded { number: number.0, outcome: Outcome::Unchanged, status };
        }
        let number = DeliveryNumber::new(writer.next_number(), self.entry.deliveries.len());
        let previous = self.last_by_application.insert(application, number);
        let previous = previous.unwrap_or_else(|| writer.ledger.state().deliveries().of(application).last);
        self.by_key.insert(key, number);
        self.entry.applications.push(application);
        self.entry.deliveries.push(log::Delivery { previous: previous.0, ..delivery }.encode_to_vec().into());
        if self.entry.deliveries.len() == IN_ENTRY {
            self.end_entry(writer, caller);
        }
        Recorded { number: number.0, outcome: Outcome::Created, status }
    }

    fn end_entry(&mut self, writer: &mut Writer, caller: &Caller) {
        let entry = std::mem::take(&mut self.entry);
        let claims: Vec<Claim> = entry.applications.iter().copied().map(Claim::Case).collect();
        if !claims.is_empty() {
            writer.append(Facts::bookkeeping(closed_part::Fact::Deliveries(entry)), caller.as_member(), claims);
        }
    }
}
