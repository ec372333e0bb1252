//! The calls about grants.

use std::sync::Arc;

use moid_ledger::{Caller, Ledger, blocking};
use moid_proto::log::Grant;
use moid_proto::v1::{self, GrantRequest, Role};
use moid_proto::{Audience, Notice, Refusal};

use super::grant_warnings::{doubts, remaining};
use super::{Accounts, grants, listings};

impl Accounts {
    /// The answer warns of what is doubtful about the grant.
    pub async fn add_grant(&self, caller: Caller, request: GrantRequest) -> Result<v1::Grant, Refusal> {
        let doubts = self.plan_grant(caller.clone(), request.clone()).await?.notices;
        Ok(warned(self.queue.decide(caller, request, grants::add_grant).await?, doubts))
    }

    /// The answer warns of the access that remains.
    pub async fn revoke_grant(&self, caller: Caller, request: GrantRequest) -> Result<v1::Grant, Refusal> {
        let revoked = self.queue.decide(caller.clone(), request.clone(), grants::revoke_grant).await?;
        let told = self.read(move |ledger| {
            let grant = grants::parse(&ledger.state(), &caller, &request)?;
            Ok(remaining(ledger, &caller, &grant, &[]))
        });
        Ok(warned(revoked, told.await.unwrap_or_default()))
    }

    /// What [`Self::add_grant`] would answer.
    pub async fn plan_grant(&self, caller: Caller, request: GrantRequest) -> Result<v1::Grant, Refusal> {
        caller.authenticated()?;
        self.read(move |ledger| {
            let grant = grants::to_add(&ledger.state(), &caller, &request)?;
            let doubts = doubts(ledger, &caller, &grant, &request.organisation);
            Ok(warned(listings::grant(&ledger.state(), &grant), doubts))
        })
        .await
    }

    /// What [`Self::revoke_grant`] would answer.
    pub async fn plan_revocation(&self, caller: Caller, request: GrantRequest) -> Result<v1::Grant, Refusal> {
        self.read(move |ledger| {
            let (grant, gone) = grants::to_revoke(&ledger.state(), &caller, &request)?;
            let told = remaining(ledger, &caller, &grant, &gone);
            Ok(warned(listings::grant(&ledger.state(), &grant), told))
        })
        .await
    }

    /// The grants of the caller's organisation, and all for a security administrator. A grantee is not told of its
    /// own: their arcs could name drafts.
    pub fn grants(&self, caller: &Caller) -> Result<Vec<v1::Grant>, Refusal> {
        let (own, sees_all) = (&caller.member()?.organisation, caller.has(Role::SecurityAdministrator));
        let state = self.queue.ledger().state();
        let mut shown = Vec::new();
        for (organisation, arcs) in state.directory().grants() {
            for (arc, grantors) in arcs {
                for grantor in grantors.iter().map(|it| it.code.clone()).filter(|code| sees_all || code == own) {
                    let held = Grant { arc: arc.clone(), organisation: organisation.clone(), grantor };
                    shown.push(listings::grant(&state, &held));
                }
            }
        }
        drop(state);
        shown.sort_by(|a, b| (&a.arc, &a.organisation).cmp(&(&b.arc, &b.organisation)));
        Ok(shown)
    }

    /// Runs a long read off the async workers and off the writer's thread.
    pub(super) async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Ledger) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let ledger = Arc::clone(self.queue.ledger());
        blocking(move || work(&ledger)).await
    }
}

fn warned(grant: v1::Grant, mut notices: Vec<Notice>) -> v1::Grant {
    v1::Grant { warnings: Audience::default().render_all(&mut notices), notices, ..grant }
}
