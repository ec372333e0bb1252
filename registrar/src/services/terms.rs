//! The terms of a service: whether they can be met.

use moid_ledger::{Caller, State, Visibility};
use moid_proto::log::ServiceTerms;
use moid_proto::notice::{Argument, words};
use moid_proto::v1::{ApplyForServiceRequest, Level, State as RecordState};
use moid_proto::{Day, Kind, Moid, Notice, OrganisationCode, Refusal, limits, notice};

use crate::input::{PURPOSE, TextField, known_organisation};
use crate::writer::{Claim, Writer};

pub(crate) const KIND: TextField = TextField { name: "kind", zh: "服务类型", en: "kind", limit: 200 };
pub(crate) const RIGHTS: TextField =
    TextField { name: "rights", zh: "使用权限", en: "text of the rights", limit: 2_000 };

pub(super) fn terms(state: &State, applicant: &str, request: &ApplyForServiceRequest) -> Result<ServiceTerms, Refusal> {
    if !(1..=limits::PRODUCTS).contains(&request.products.len()) {
        return Err(Kind::Invalid.because(notice!(WRONG_PRODUCT_COUNT, limit = limits::PRODUCTS)));
    }
    let mut products = Vec::new();
    for product in &request.products {
        let product = product.parse::<Moid>()?.to_string();
        products.extend((!products.contains(&product)).then_some(product));
    }
    let user = OrganisationCode::parse(&request.user, state.node())?;
    let (first, last) =
        (day(words("first_day", "起始日期", "the first day"), &request.first_day)?, last_day(&request.last_day)?);
    if last < first {
        return Err(Kind::Invalid.because(notice!(SERVICE_PERIOD_REVERSED, first, last)));
    }
    Ok(ServiceTerms {
        applicant: applicant.to_owned(),
        user: state.directory().survivor(user.as_str()).to_owned(),
        products,
        first_day: first.0,
        last_day: last.0,
        purpose: PURPOSE.required(&request.purpose)?,
        kind: KIND.optional(&request.kind)?,
        rights: RIGHTS.optional(&request.rights)?,
        with_parts: request.with_parts,
    })
}

/// Refuses products that cannot be delivered, and warns of what the service will not open.
pub(super) fn check_products(
    writer: &mut Writer,
    caller: &Caller,
    terms: &ServiceTerms,
    is_found_elsewhere: impl Fn(&Moid) -> bool,
) -> Result<Vec<Notice>, Refusal> {
    let mut warnings = Vec::from_iter(check_user(&writer.ledger.state(), caller, &terms.user)?);
    for product in &terms.products {
        let product: Moid = product.parse()?;
        writer.claim(Claim::Record(product.clone()))?;
        let state = writer.ledger.state();
        let known = state.find(&product).filter(|arc| state.visibility(caller, *arc) > Visibility::Nothing);
        let refuse = |notice| Err(Kind::Invalid.because(notice));
        match known.and_then(|arc| state.index().record(arc)) {
            _ if product.class().is_service() => return refuse(notice!(PRODUCT_IS_SERVICE, product)),
            None if product.node() != state.node() && is_found_elsewhere(&product) => {
                warnings.push(notice!(PRODUCT_OF_OTHER_NODE, product))
            }
            None if state.known_product(caller, &product, true).is_some() => {
                if !terms.with_parts {
                    return refuse(notice!(PRODUCT_IS_ARC, product));
                }
            }
            None => return refuse(notice!(PRODUCT_NOT_FOUND, product)),
            Some(record) if record.state() != RecordState::Active => {
                return refuse(notice!(PRODUCT_NOT_ACTIVE, product, state = record.state()));
            }
            Some(record) if record.level() >= Level::Secret => {
                warnings.push(notice!(PRODUCT_CLASSIFIED, product, level = record.level()))
            }
            Some(_) => {}
        }
    }
    Ok(warnings)
}

/// Refuses a user that this node lacks or has retired. A caller who may not know which is told nothing, and whoever
/// decides its application finds out.
fn check_user(state: &State, caller: &Caller, user: &str) -> Result<Option<Notice>, Refusal> {
    let organisation = OrganisationCode::shorten(user, state.node());
    if organisation == user {
        Ok(None)
    } else if state.may_name(caller, user) {
        known_organisation(state, user).map(|_| None)
    } else {
        Ok(Some(notice!(SERVICE_USER_NOT_CHECKED, organisation)))
    }
}

pub(super) fn writer_at_products(caller: &Caller, terms: &ServiceTerms) -> Result<(), Refusal> {
    terms.products.iter().try_for_each(|product| caller.writer_at(&product.parse()?).map(drop))
}

pub(super) fn last_day(text: &str) -> Result<Day, Refusal> {
    day(words("last_day", "截止日期", "the last day"), text)
}

fn day(field: Argument, text: &str) -> Result<Day, Refusal> {
    text.parse().map_err(|error| Kind::Malformed.because(notice!(IN_DAY_FIELD, field, message = Notice::from(error))))
}
