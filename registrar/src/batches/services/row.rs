//! A row of a service import, checked by itself. What it leaves empty is `None`, or an empty text.

use moid_metadata::mask_text;
use moid_proto::log::ServiceTerms;
use moid_proto::notice::{Argument, words};
use moid_proto::v1::{ImportedService, Level, ServiceStatus};
use moid_proto::{Day, Kind, Moid, Notice, OrganisationCode, Refusal, limits, notice};

use super::organisations::Organisations;
use crate::accounts::ORGANISATION_NAME;
use crate::batches::run::Step;
use crate::batches::undo::both_languages;
use crate::input::{PURPOSE, REASON, own_arc};
use crate::services::{KIND, RIGHTS};

/// A term of a service, as its column is called.
#[derive(Clone, Copy)]
pub(super) enum Term {
    Code,
    User,
    Products,
    Parts,
    From,
    Until,
    Purpose,
    Kind,
    Rights,
    Provider,
    Applicant,
    Approved,
}

pub(super) struct Row {
    pub(super) moid: Moid,
    pub(super) user: Option<OrganisationCode>,
    pub(super) user_name: String,
    pub(super) provider: Option<OrganisationCode>,
    pub(super) applicant: Option<OrganisationCode>,
    /// Each once.
    pub(super) products: Vec<Moid>,
    pub(super) with_parts: Option<bool>,
    pub(super) first: Option<Day>,
    pub(super) last: Option<Day>,
    pub(super) approved: Option<Day>,
    pub(super) purpose: String,
    pub(super) kind: String,
    pub(super) rights: String,
    pub(super) status: ServiceStatus,
    /// Empty unless the row revokes.
    pub(super) reason: String,
    pub(super) level: Level,
}

/// The row's service code, which the caller may write.
pub(super) fn code(step: &Step<'_>, text: &str) -> Result<Moid, Refusal> {
    if text.trim().is_empty() {
        return Err(Term::Code.missing());
    }
    let moid: Moid = text.parse()?;
    if !moid.class().is_service() {
        return Err(Kind::Invalid.because(notice!(NOT_A_SERVICE_CODE, moid)));
    }
    own_arc(&step.writer.ledger.state(), &moid)?;
    step.caller.writer_at(&moid)?;
    Ok(moid)
}

impl Row {
    pub(super) fn check(
        step: &Step<'_>,
        organisations: &mut Organisations,
        moid: Moid,
        row: ImportedService,
    ) -> Result<Self, Refusal> {
        let status = ServiceStatus::try_from(row.status);
        let status = status.map_err(|_| Kind::Malformed.because(notice!(SERVICE_STATUS_UNKNOWN)))?;
        let level = Level::try_from(row.level);
        let level = level.map_err(|_| Kind::Malformed.because(notice!(UNKNOWN_LEVEL_NUMBER, number = row.level)))?;
        let mut organisation = |term: Term, text: &str| term.read(text, |text| organisations.code(step, text));
        let day = |term: Term, text: &str| term.read(text, |text| Ok(text.parse::<Day>()?));
        let (user, user_name) =
            if row.user.trim().is_empty() { (&*row.user_name, "") } else { (&*row.user, &*row.user_name) };
        let mut reason = String::new();
        if status == ServiceStatus::Revoked {
            let given = Some(REASON.optional(&row.reason)?).filter(|reason| !reason.is_empty());
            reason = given.unwrap_or_else(|| both_languages(&notice!(TOMBSTONE_WITHOUT_REASON)));
        } else if status == ServiceStatus::Unspecified && !row.reason.trim().is_empty() {
            return Err(Kind::Invalid.because(notice!(SERVICE_REASON_WITHOUT_STATUS)));
        }
        Ok(Self {
            moid,
            user: organisation(Term::User, user)?,
            user_name: ORGANISATION_NAME.optional(user_name)?,
            provider: organisation(Term::Provider, &row.provider)?,
            applicant: organisation(Term::Applicant, &row.applicant)?,
            products: products(&row.products)?,
            with_parts: row.with_parts,
            first: day(Term::From, &row.first_day)?,
            last: day(Term::Until, &row.last_day)?,
            approved: day(Term::Approved, &row.approved_day)?,
            purpose: PURPOSE.optional(&row.purpose)?,
            kind: KIND.optional(&row.kind)?,
            rights: RIGHTS.optional(&row.rights)?,
            status,
            reason,
            level,
        })
    }

    pub(super) fn is_revoked(&self) -> bool {
        self.status == ServiceStatus::Revoked
    }

    /// The terms of a new service, as yet without an applicant.
    pub(super) fn terms(&self) -> Result<ServiceTerms, Refusal> {
        let user = self.user.as_ref().ok_or_else(|| Term::User.missing())?;
        let (first, last) =
            (self.first.ok_or_else(|| Term::From.missing())?, self.last.ok_or_else(|| Term::Until.missing())?);
        if self.products.is_empty() {
            return Err(Term::Products.missing());
        } else if self.purpose.is_empty() {
            return Err(Term::Purpose.missing());
        }
        Ok(ServiceTerms {
            applicant: String::new(),
            user: user.to_string(),
            products: self.products.iter().map(Moid::to_string).collect(),
            with_parts: self.with_parts.unwrap_or_default(),
            first_day: first.0,
            last_day: last.0,
            purpose: self.purpose.clone(),
            kind: self.kind.clone(),
            rights: self.rights.clone(),
        })
    }

    /// Refuses a period that is reversed, or that would open products which the row says are closed by now.
    pub(super) fn check_period(&self, terms: &ServiceTerms, today: Day) -> Result<(), Refusal> {
        let (first, last) = (self.first.unwrap_or(Day(terms.first_day)), self.last.unwrap_or(Day(terms.last_day)));
        if last < first {
            Err(Kind::Invalid.because(notice!(SERVICE_PERIOD_REVERSED, first, last)))
        } else if self.status == ServiceStatus::Expired && last >= today {
            Err(Kind::Invalid.because(notice!(SERVICE_NOT_YET_EXPIRED, day = last)))
        } else {
            Ok(())
        }
    }

    /// A warning for a reason that seems to have been written for colleagues.
    pub(super) fn doubt_of_reason(&self) -> Option<Notice> {
        (mask_text(&self.reason) != self.reason).then(|| notice!(SERVICE_REASON_HAS_CONTACT))
    }
}

fn products(texts: &[String]) -> Result<Vec<Moid>, Refusal> {
    if texts.len() > limits::PRODUCTS {
        return Err(Kind::Invalid.because(notice!(WRONG_PRODUCT_COUNT, limit = limits::PRODUCTS)));
    }
    let mut products = Vec::with_capacity(texts.len());
    for text in texts {
        let product = Term::Products.read(text, |text| Ok(text.parse::<Moid>()?))?;
        products.extend(product.filter(|product| !products.contains(product)));
    }
    Ok(products)
}

impl Term {
    pub(super) fn name(self) -> Argument {
        match self {
            Self::Code => words("moid", "服务编码", "service code"),
            Self::User => words("user", "使用方", ""),
            Self::Products => words("products", "数据产品", ""),
            Self::Parts => words("parts", "涵盖组成部分", ""),
            Self::From => words("from", "起始日期", "first day"),
            Self::Until => words("until", "截止日期", "last day"),
            Self::Purpose => words("purpose", "用途", ""),
            Self::Kind => words("kind", "服务类型", ""),
            Self::Rights => words("rights", "使用权限", ""),
            Self::Provider => words("provider", "提供方", ""),
            Self::Applicant => words("applicant", "申请方", ""),
            Self::Approved => words("approved", "批准日期", "day of approval"),
        }
    }

    fn missing(self) -> Refusal {
        let field = if let Self::Products = self { words("products", "数据产品", "product") } else { self.name() };
        Kind::Invalid.because(notice!(FIELD_MISSING, field))
    }

    /// Parses a text unless it is empty. A fault names this term.
    fn read<T>(self, text: &str, parse: impl FnOnce(&str) -> Result<T, Notice>) -> Result<Option<T>, Refusal> {
        let parsed = Some(text.trim()).filter(|text| !text.is_empty()).map(parse).transpose();
        parsed.map_err(|message| Kind::Invalid.because(notice!(IN_SERVICE_FIELD, field = self.name(), message)))
    }
}
