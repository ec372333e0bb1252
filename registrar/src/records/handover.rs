//! What becomes of the services of products that are transferred. They go to the new owner if the transfer asks for
//! that, a few at a time and after the products. Otherwise its author is told how many will no longer open them.

use foldhash::HashSet;
use moid_ledger::{Caller, Keys, Ledger, Served, Version, Visibility, blocking};
use moid_proto::v1::ServiceStatus;
use moid_proto::{Notice, Refusal, notice};

use super::describe::{append, cited_profile};
use crate::writer::{Claim, Queue, Writer};

/// Services that get their versions at a time, while other requests wait.
const STEP: usize = 250;
/// Services looked at before the index is let go.
const STRIDE: usize = 4_096;

/// A transfer of products to `owner`, which has been made unless it is a dry run.
pub(crate) struct Handover<P> {
    pub(crate) products: P,
    /// `NODE/CODE`.
    pub(crate) owner: String,
    pub(crate) with_services: bool,
    pub(crate) dry_run: bool,
}

impl<P: Iterator<Item = String> + Send + 'static> Handover<P> {
    /// Gives what the transfer's author is to be told. The transfer stands if this fails.
    pub(crate) async fn settle(self, queue: &Queue, caller: &Caller) -> Vec<Notice> {
        let mut told = Vec::new();
        if let Err(refusal) = self.try_settle(queue, caller, &mut told).await {
            told.push(notice!(SERVICES_TRANSFER_UNFINISHED, message = refusal.notice));
        }
        told
    }

    async fn try_settle(self, queue: &Queue, caller: &Caller, told: &mut Vec<Notice>) -> Result<(), Refusal> {
        let Self { products, owner, with_services, dry_run } = self;
        let (ledger, asker, to) = (queue.ledger().clone(), caller.clone(), owner.clone());
        let services = blocking(move || Ok(concerned(&ledger, &asker, products, &to, with_services))).await?;
        let count = services.len();
        if count > 0 && !with_services {
            told.push(notice!(SERVICES_LEFT_BEHIND, count));
        } else if count > 0 && dry_run {
            told.push(notice!(SERVICES_TO_TRANSFER, count));
        } else {
            let mut moved = 0;
            for step in services.chunks(STEP) {
                moved += queue.decide(caller.clone(), (step.to_vec(), owner.clone()), transfer_services).await?;
            }
            told.extend((moved > 0).then(|| notice!(SERVICES_TRANSFERRED, count = moved)));
            told.extend((moved < count).then(|| notice!(SERVICES_WITH_OTHER_PRODUCTS, count = count - moved)));
        }
        Ok(())
    }
}

/// The applications of the services that name the products or cover them as parts of an arc above, and that
/// the caller provides and `owner` does not. Unless `all` are wanted, only those that a transfer closes.
fn concerned(
    ledger: &Ledger,
    caller: &Caller,
    products: impl Iterator<Item = String>,
    owner: &str,
    all: bool,
) -> Vec<u64> {
    let (mut found, mut met) = (HashSet::default(), HashSet::default());
    let with_arcs = products.flat_map(|product| {
        let above = product.match_indices('.').map(|(dot, _)| product[..dot].to_owned());
        let above: Vec<_> = above.filter(|arc| met.insert(arc.clone())).map(|arc| (arc, true)).collect();
        above.into_iter().chain([(product, false)])
    });
    for (product, is_above) in with_arcs {
        let mut after = 0;
        loop {
            let state = ledger.state();
            let (stride, today) = (state.services_of(&product, after).take(STRIDE).collect::<Vec<_>>(), state.today());
            let Some(last) = stride.last() else { break };
            after = last.application;
            let closes = |it: &Served<'_>| {
                !it.by_administrator && matches!(it.status(today), ServiceStatus::Upcoming | ServiceStatus::InForce)
            };
            let own = stride.iter().filter(|it| state.visibility(caller, it.record) == Visibility::All);
            let own = own.filter(|it| it.with_parts || !is_above);
            found.extend(own.filter(|it| it.provider != owner && (all || closes(it))).map(|it| it.application));
        }
    }
    let mut found: Vec<u64> = found.into_iter().collect();
    found.sort_unstable();
    found
}

/// Gives `owner` those of the services whose products are all its own, and says how many they were.
fn transfer_services(
    writer: &mut Writer,
    caller: &Caller,
    (applications, owner): (Vec<u64>, String),
) -> Result<usize, Refusal> {
    let mut moved = 0;
    for application in applications {
        writer.claim(Claim::Case(application))?;
        let state = writer.ledger.state();
        let record = state.served_by_number(application).map(|service| service.record);
        let own = record.filter(|arc| state.visibility(caller, *arc) == Visibility::All);
        let Some(entry) = own.and_then(|arc| state.index().record(arc)).map(|record| record.entry()) else { continue };
        drop(state);
        let old = writer.ledger.version(entry)?;
        let products = old.service.iter().flat_map(|service| &service.terms).flat_map(|terms| terms.products.clone());
        if writer.ledger.state().sole_owner(&products.collect::<Vec<_>>()) == Some(&owner) {
            let next = Version { version: old.version + 1, previous: entry, owner: owner.clone(), ..old };
            let profile = cited_profile(writer, &next)?;
            append(writer, caller, next, &profile, Keys::default());
            moved += 1;
        }
    }
    Ok(moved)
}
