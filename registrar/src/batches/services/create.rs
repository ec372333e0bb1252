//! A row whose code is no service yet. It is free, or a plain record, or the name of one whose batch was undone.

use moid_ledger::{Keys, Version, Visibility};
use moid_metadata::redact;
use moid_proto::log::Service;
use moid_proto::v1::{BatchLine, Disclosure, Level, Outcome, Override, State};
use moid_proto::{Day, Kind, Moid, Notice, OrganisationCode, Refusal, notice};

use super::row::Row;
use super::{ServiceImport, skip};
use crate::batches::run::Step;
use crate::records::{self, Current, DEFAULT_PROFILE, cited_profile, latest_profile};
use crate::services::{may_approve, service_description};
use crate::writer::Claim;

/// Warnings, each with the product or organisation that it is about.
type Doubts = Vec<(String, Notice)>;

impl ServiceImport {
    /// `former` is the record that has the code.
    pub(super) fn create(
        &mut self,
        step: &mut Step<'_>,
        row: Row,
        former: Option<Current>,
        line: &mut BatchLine,
    ) -> Result<(), Refusal> {
        let plain = former.as_ref().map(|former| &former.version).filter(|version| !version.undone);
        match plain.map(|plain| plain.state) {
            Some(State::Reserved) => {
                return Err(Kind::WrongState.because(notice!(SERVICE_CODE_RESERVED, moid = row.moid)));
            }
            Some(State::Withdrawn) if !row.is_revoked() => {
                return skip(line, notice!(SERVICE_STAYS_REVOKED, moid = row.moid));
            }
            _ => {}
        }
        let (mut terms, today) = (row.terms()?, step.writer.ledger.clock().today());
        row.check_period(&terms, today)?;
        let mut doubts = check_products(step, &row, !row.is_revoked() && Day(terms.last_day) >= today)?;
        let by_administrator = may_approve(step.writer, step.caller, &terms)?;
        let provider = provider(step, &row, &terms.products, plain, &mut doubts)?;
        let applicant = row.applicant.as_ref().unwrap_or(&provider);
        terms.applicant = applicant.to_string();

        // A user of another node is taken on trust, as in an application.
        let user = row.user.as_ref().filter(|user| user.is_of(row.moid.node()));
        let user = user.map(|user| (user, row.user_name.as_str()));
        let organisations = user.into_iter().chain([(&provider, ""), (applicant, "")]);
        for (code, name) in organisations.clone() {
            doubts.extend(self.organisations.check(step, code, name)?.map(|doubt| (code.to_string(), doubt)));
        }
        let created_ms = created_ms(&row, today)?;
        if plain.is_none() {
            check_name(step, &row, former.as_ref(), line)?;
        }
        let is_upgrade = plain.is_some();

        step.open()?;
        OrganisationCode::shorten(&terms.user, row.moid.node()).clone_into(&mut line.title);
        let service = Some(Box::new(Service { terms: Some(terms), by_administrator, ..Service::default() }));
        let mut next = match &former {
            Some(plain) if is_upgrade => upgraded(step, plain)?,
            undone => first_version(step, &row.moid, undone.as_ref(), created_ms)?,
        };
        (next.service, next.owner) = (service, provider.to_string());
        next.description.set_level(next.description.level().max(row.level));
        doubts.extend(open_elements(&next).filter(|_| is_upgrade).map(|doubt| (String::new(), doubt)));
        if row.is_revoked() && next.state != State::Withdrawn {
            line.notices.extend(row.doubt_of_reason());
            (next.state, next.reason) = (State::Withdrawn, row.reason.clone());
        }
        if let Some(plain) = former.filter(|_| is_upgrade) {
            step.save(plain, next, Keys::default(), line)?;
        } else {
            let profile = cited_profile(step.writer, &next)?;
            records::append(step.writer, step.caller, next, &profile, Keys::default());
            line.set_outcome(Outcome::Created);
        }
        organisations.for_each(|(code, name)| self.organisations.add(step, code, name));
        self.warn_once(doubts, line);
        Ok(())
    }
}

/// Refuses what was never a product here. The service was approved long ago, so a product may be withdrawn by now.
/// Only a service that `is_running` draws warnings of what it does not open.
fn check_products(step: &mut Step<'_>, row: &Row, is_running: bool) -> Result<Doubts, Refusal> {
    let mut doubts = Doubts::new();
    for product in &row.products {
        step.writer.claim(Claim::Record(product.clone()))?;
        let state = step.writer.ledger.state();
        let known = state.find(product).filter(|arc| state.visibility(step.caller, *arc) > Visibility::Nothing);
        let refuse = |notice| Err(Kind::Invalid.because(notice));
        let doubt = match known.and_then(|arc| state.index().record(arc)) {
            _ if product.class().is_service() => return refuse(notice!(PRODUCT_IS_SERVICE, product)),
            None if state.known_product(step.caller, product, true).is_some() => match row.with_parts {
                Some(true) => continue,
                _ => return refuse(notice!(SERVICE_ROW_NAMES_ARC, product)),
            },
            None if product.node() == state.node() => return refuse(notice!(PRODUCT_NOT_FOUND, product)),
            Some(record) if record.state() == State::Reserved => {
                return refuse(notice!(PRODUCT_NOT_ACTIVE, product, state = record.state()));
            }
            _ if !is_running => continue,
            None => notice!(PRODUCT_OF_OTHER_NODE, product),
            Some(record) if record.state() == State::Withdrawn => notice!(SERVICE_PRODUCT_WITHDRAWN, product),
            Some(record) if record.level() >= Level::Secret => {
                notice!(PRODUCT_CLASSIFIED, product, level = record.level())
            }
            Some(_) => continue,
        };
        doubts.push((product.to_string(), doubt));
    }
    Ok(doubts)
}

/// As in an approval, unless an administrator names another. A plain record stays with its owner, as a new one would
/// see all of it.
fn provider(
    step: &Step<'_>,
    row: &Row,
    products: &[String],
    plain: Option<&Version>,
    doubts: &mut Doubts,
) -> Result<OrganisationCode, Refusal> {
    let (state, member) = (step.writer.ledger.state(), step.caller.member()?);
    let short = |code| OrganisationCode::shorten(code, state.node());
    if let Some(named) = &row.provider {
        if !member.administrator && named.as_str() != member.organisation {
            return Err(Kind::Denied.because(notice!(SERVICE_OF_OTHER_PROVIDER, provider = short(named.as_str()))));
        }
        return Ok(named.clone());
    }
    let owner = state.sole_owner(products);
    let provider = plain.map(|plain| plain.owner.as_str()).or(owner).unwrap_or(&member.organisation);
    if let Some(owner) = owner.filter(|owner| *owner != provider) {
        // Whoever merely registered a code must not come to read and revoke what another provides.
        if provider != member.organisation {
            let refused = notice!(SERVICE_NEEDS_PROVIDER, holder = short(provider), owner = short(owner));
            return Err(Kind::Invalid.because(refused));
        }
        let doubt = notice!(SERVICE_PROVIDER_NOT_OWNER, provider = short(provider), owner = short(owner));
        doubts.push((format!("{provider} {owner}"), doubt));
    }
    Ok(OrganisationCode::parse(provider, state.node())?)
}

fn created_ms(row: &Row, today: Day) -> Result<Option<i64>, Refusal> {
    match row.approved {
        Some(day) if day > today => Err(Kind::Invalid.because(notice!(CREATED_IN_FUTURE, day))),
        approved => Ok(approved.and_then(Day::start_ms)),
    }
}

/// Refuses a code that cannot be registered, or that would come back at a lower level than its undone use had.
fn check_name(step: &mut Step<'_>, row: &Row, undone: Option<&Current>, line: &mut BatchLine) -> Result<(), Refusal> {
    step.writer.ledger.state().may_issue()?;
    let Some(undone) = undone else {
        return records::check_free(step.writer, step.caller, &row.moid, step.plan.options.dry_run);
    };
    let (from, to) = (step.writer.version(undone.version.previous)?.description.level(), row.level.max(Level::Public));
    if to < from && !step.plan.options.allow_lower {
        return Err(Kind::WrongState.because(notice!(LEVEL_WOULD_FALL, from, to)));
    }
    line.notices.push(notice!(NAME_USED_AGAIN, moid = row.moid));
    Ok(())
}

/// The record that approval would make, as yet without its service and owner.
fn first_version(
    step: &mut Step<'_>,
    moid: &Moid,
    undone: Option<&Current>,
    created_ms: Option<i64>,
) -> Result<Version, Refusal> {
    let (_, profile_version) = step.writer.ledger.state().directory().profile(DEFAULT_PROFILE, None)?;
    let (numbers, created_ms) = (step.writer.numbers_for(moid), created_ms.unwrap_or(step.writer.ledger.now_ms()));
    let mut first = Version::first(numbers, moid.clone(), String::new(), service_description(), created_ms);
    if let Some(Current { version: earlier, entry }) = undone {
        (first.version, first.history_from, first.previous) = (earlier.version + 1, earlier.version + 1, *entry);
    }
    Ok(Version { profile_version, ..first })
}

/// The service's user becomes a party to the record. So whatever of it a stranger could not read whole is kept for its
/// owner, and so are the versions that may hold other elements.
fn upgraded(step: &Step<'_>, plain: &Current) -> Result<Version, Refusal> {
    let mut next = plain.version.clone();
    let profiles = [cited_profile(step.writer, &next)?, latest_profile(step.writer, &next.description)?];
    let description = &mut next.description;
    let rules = profiles.each_ref().map(|profile| (&**profile, description.overrides.as_slice()));
    let is_public = description.level() == Level::Public;
    let open = if is_public { redact(&description.metadata, &rules, Disclosure::Open).elements } else { Vec::new() };
    // Redacting keeps the order, so one pass over both finds the elements that a stranger has whole.
    let mut open = open.iter().peekable();
    let closed =
        description.metadata.iter().filter(|element| open.next_if(|it| it.name == element.name) != Some(element));
    let closed = closed.map(|it| Override { element: it.name.clone(), disclosure: Disclosure::Owner.into() });
    description.overrides.extend(closed);
    description
        .overrides
        .sort_by(|one, other| one.element.cmp(&other.element).then(other.disclosure.cmp(&one.disclosure)));
    description.overrides.dedup_by(|later, first| later.element == first.element);
    if next.version > 1 {
        next.history_from = next.version + 1;
    }
    Ok(next)
}

/// A warning for the elements of an upgraded record that anyone still reads. An earlier system may have put its customer
/// into any of them.
fn open_elements(upgraded: &Version) -> Option<Notice> {
    let description = &upgraded.description;
    let is_open = |name: &&String| description.overrides.iter().all(|it| it.element != **name);
    let open: Vec<_> = description.metadata.iter().map(|element| &element.name).filter(is_open).take(5).collect();
    (description.level() == Level::Public && !open.is_empty())
        .then(|| notice!(SERVICE_KEEPS_OPEN_ELEMENTS, elements = notice::list(open)))
}
