//! The calls about organisations.

use moid_ledger::Caller;
use moid_proto::v1::{MergeOrganisationsRequest, Organisation, OrganisationPlan, RetireOrganisationRequest};
use moid_proto::{Kind, Refusal, notice};

use super::{Accounts, endings, listings, organisations};
use crate::records::write_merged_versions;

/// A merger is answered after this many steps of new versions. The node writes the rest by itself.
const AWAITED_STEPS: usize = 8;

impl Accounts {
    /// Adds an organisation, or renames the one that has this code.
    pub async fn add_organisation(&self, caller: Caller, it: Organisation) -> Result<Organisation, Refusal> {
        self.queue.decide(caller, it, organisations::add_organisation).await
    }

    /// Refuses a code that exists.
    pub async fn add_new_organisation(&self, caller: Caller, it: Organisation) -> Result<Organisation, Refusal> {
        self.queue.decide(caller, it, organisations::add_new_organisation).await
    }

    /// Refuses a code that does not exist.
    pub async fn rename_organisation(&self, caller: Caller, it: Organisation) -> Result<Organisation, Refusal> {
        self.queue.decide(caller, it, organisations::rename_organisation).await
    }

    pub async fn merge_organisations(
        &self,
        caller: Caller,
        request: MergeOrganisationsRequest,
    ) -> Result<OrganisationPlan, Refusal> {
        let MergeOrganisationsRequest { organisation, into, dry_run, allow_wider } = request;
        let (planner, pair) = (caller.clone(), (organisation.clone(), into.clone()));
        let mut plan = self.read(move |ledger| endings::plan_merger(ledger, &planner, &organisation, &into)).await?;
        if dry_run {
            return Ok(plan);
        } else if !plan.openings.is_empty() && !allow_wider {
            return Err(Kind::WrongState.because(notice!(MERGE_OPENS_MORE, openings = plan.openings)));
        }
        self.queue.decide(caller, pair, endings::merge).await?;
        for _ in 0..AWAITED_STEPS {
            if !self.queue.submit(write_merged_versions).await.unwrap_or(false) {
                break;
            }
        }
        let count = self.queue.ledger().state().index().moving().len();
        plan.notices.extend((count > 0).then(|| notice!(MERGE_GOES_ON, count)));
        Ok(self.done(plan))
    }

    pub async fn retire_organisation(
        &self,
        caller: Caller,
        RetireOrganisationRequest { organisation, dry_run }: RetireOrganisationRequest,
    ) -> Result<OrganisationPlan, Refusal> {
        if dry_run {
            return self.read(move |ledger| endings::plan_retirement(&ledger.state(), &caller, &organisation)).await;
        }
        Ok(self.done(self.queue.decide(caller, organisation, endings::retire).await?))
    }

    /// Those that the caller may list, and that are neither merged nor retired.
    pub fn organisations(&self, caller: &Caller) -> Result<Vec<Organisation>, Refusal> {
        let mut all = self.organisations_ever(caller)?;
        all.retain(|it| !it.retired && it.merged_into.is_empty());
        Ok(all)
    }

    /// Those that the caller may list, by code.
    pub fn organisations_ever(&self, caller: &Caller) -> Result<Vec<Organisation>, Refusal> {
        caller.authenticated()?;
        let state = self.queue.ledger().state();
        let (all, shown) = (state.directory().organisations(), |it| listings::organisation(&state, it));
        Ok(match state.acquaintances(caller) {
            Some(known) => known.into_iter().filter_map(|code| all.get(code)).map(shown).collect(),
            None => all.values().map(shown).collect(),
        })
    }

    /// The codes and names of the organisations whose records the caller may read, or that it may list.
    pub fn owners(&self, caller: &Caller) -> Vec<Organisation> {
        let state = self.queue.ledger().state();
        let all = state.directory().organisations();
        let shown = state.known_owners(caller).into_iter().filter_map(|code| all.get(code));
        let shown = shown.map(|it| listings::organisation(&state, it));
        shown.map(|Organisation { code, name, .. }| Organisation { code, name, ..Organisation::default() }).collect()
    }

    /// How many records still show an organisation that has been merged. Only an administrator is told.
    pub fn records_being_merged(&self, caller: &Caller) -> usize {
        caller.administers().map_or(0, |()| self.queue.ledger().state().index().moving().len())
    }

    /// A plan that has been carried out, with its organisation as that is now.
    fn done(&self, plan: OrganisationPlan) -> OrganisationPlan {
        let state = self.queue.ledger().state();
        let code = plan.organisation.as_ref().map(|it| format!("{}/{}", state.node(), it.code));
        let now = code.and_then(|code| state.directory().organisations().get(&code));
        OrganisationPlan { organisation: now.map(|it| listings::organisation(&state, it)), ..plan }
    }
}
