//! Who may decide an application, and who may change a service. Both take the approver's role, which a token has
//! wherever it writes.

use moid_ledger::{Caller, State};
use moid_proto::log::ServiceTerms;
use moid_proto::v1::{Role, Service, ServiceStatus};
use moid_proto::{Kind, Moid, OrganisationCode, Refusal, notice};

use crate::writer::{Claim, Writer};

/// What a caller may do with an application or a service as it stands, so that a face offers nothing else.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ServiceRights {
    /// Approve or reject.
    pub decide: bool,
    pub take_back: bool,
    pub renew: bool,
    pub shorten: bool,
    /// Or correct the reason.
    pub revoke: bool,
}

impl ServiceRights {
    pub(super) fn of(state: &State, caller: &Caller, service: &Service) -> Self {
        let is_own =
            |code: &str| OrganisationCode::parse(code, state.node()).is_ok_and(|it| caller.belongs_to(it.as_str()));
        let approves = approver_of(state, caller, &service.products).is_ok();
        let terms = ServiceTerms { products: service.products.clone(), ..ServiceTerms::default() };
        let changes = (is_own(&service.provider) || caller.administers().is_ok())
            && service.moid.parse().is_ok_and(|moid| may_change(caller, &moid, &terms).is_ok());
        let (waits, runs) = (service.status() == ServiceStatus::Waiting, service.status() != ServiceStatus::Revoked);
        Self {
            decide: waits && approves,
            take_back: waits && is_own(&service.applicant) && caller.has(Role::Reader),
            renew: changes && runs && approves,
            shorten: changes && runs,
            revoke: changes,
        }
    }
}

/// Refuses a caller who may not approve these terms, and says whether it may as an administrator.
pub(crate) fn may_approve(writer: &mut Writer, caller: &Caller, terms: &ServiceTerms) -> Result<bool, Refusal> {
    for product in &terms.products {
        writer.claim(Claim::Record(product.parse()?))?;
    }
    approver_of(&writer.ledger.state(), caller, &terms.products)
}

/// Refuses a member of the provider, or an administrator, who may not change the service.
pub(crate) fn may_change(caller: &Caller, moid: &Moid, terms: &ServiceTerms) -> Result<(), Refusal> {
    if caller.member()?.administrator {
        return caller.in_role(Role::Approver).map(drop);
    }
    caller.approver_at(moid).map(drop).or_else(|refusal| match terms.products.is_empty() {
        true => Err(refusal),
        false => approver_at_each(caller, &terms.products),
    })
}

fn approver_of(state: &State, caller: &Caller, products: &[String]) -> Result<bool, Refusal> {
    let member = caller.member()?;
    if member.administers(state.node()) {
        caller.in_role(Role::Approver).map(|_| true)
    } else if state.sole_owner(products) == Some(&member.organisation) {
        approver_at_each(caller, products).map(|()| false)
    } else {
        Err(Kind::Denied.because(notice!(NOT_APPROVER)))
    }
}

fn approver_at_each(caller: &Caller, products: &[String]) -> Result<(), Refusal> {
    products.iter().try_for_each(|product| caller.approver_at(&product.parse()?).map(drop))
}
