//! One step of a trace. A link is shown only to a caller who could read it in its source's view, or, for a service,
//! find it in a list.

use moid_ledger::{ArcId, Caller, CaseFilter, Version, Visibility};
use moid_proto::v1::{Link, LinksResponse, RelationKind};
use moid_proto::{Identifier, Moid, OrganisationCode, Refusal};

use super::Discloser;
use super::access::{CurrentVersion, is_hidden_here, locate};
use super::services::ServiceCases;

/// The records, and the services, that may point at a record in one answer.
const INWARD: usize = 200;
/// Records read for one answer. Some may no longer name the target.
const READS: usize = 2_000;
/// Records looked at before the index is let go.
const STRIDE: usize = 4_096;

/// Reads the links between records.
pub(crate) struct Relations<'a> {
    discloser: &'a Discloser,
}

impl<'a> Relations<'a> {
    pub(crate) fn new(discloser: &'a Discloser) -> Self {
        Self { discloser }
    }

    /// The links out of a record of this node. Targets on other nodes are still to be checked. Reads the store, so
    /// it blocks.
    pub(crate) fn links_out(&self, caller: &Caller, moid: &Moid) -> Result<Vec<Link>, Refusal> {
        let state = self.discloser.ledger.state();
        let arc = locate(&state, caller, &Identifier::Named(moid.clone()))?;
        let CurrentVersion { entry, access } = CurrentVersion::of(&state, caller, arc);
        drop(state);
        if access.visibility < Visibility::Redacted {
            return Ok(Vec::new());
        }
        let version = self.discloser.ledger.version(entry)?;
        self.discloser.note_read_of(caller, &version, None);
        let mut links: Vec<Link> = relations(&version).collect();
        if let Some(terms) = version.service.and_then(|service| service.terms) {
            let user = if access.visibility >= Visibility::Party { terms.user.as_str() } else { "" };
            links.extend(terms.products.iter().map(|product| delivery(moid.as_str(), product, user)));
        }
        links.retain(|link| !is_hidden_here(&self.discloser.ledger.state(), caller, &link.target));
        Ok(links)
    }

    /// The links from this node's records to `target`. If that is another node's, the caller must be known to be
    /// allowed to name it, and `owned` says whether it is the caller's. Reads the store, so it blocks.
    pub(crate) fn links_in(&self, caller: &Caller, target: &Moid, owned: bool) -> Result<LinksResponse, Refusal> {
        let mut found = LinksResponse::default();
        let state = self.discloser.ledger.state();
        let owned = state.find(target).map_or(owned, |arc| state.visibility(caller, arc) == Visibility::All);
        if is_hidden_here(&state, caller, target.as_str()) {
            return Ok(found);
        }
        drop(state);

        let (mut after, mut reads) = (ArcId::NODE, 0);
        while let Some(entry) = self.next_referrer(caller, target, &mut after) {
            if found.links.len() >= INWARD || reads == READS {
                found.truncated = true;
                break;
            }
            reads += 1;
            let referrer = self.discloser.ledger.version(entry)?;
            self.discloser.note_read_of(caller, &referrer, None);
            found.links.extend(relations(&referrer).filter(|link| link.target == target.as_str()));
        }

        let filter = CaseFilter { product: Some((target.to_string(), owned)), ..CaseFilter::default() };
        let services = ServiceCases::new(self.discloser);
        let cases = services.cases(caller, &filter, u64::MAX, INWARD + 1);
        let node = self.discloser.ledger.state().node().to_owned();
        found.truncated |= cases.len() > INWARD;
        for filed in cases.into_iter().take(INWARD) {
            let service = services.in_list(caller, filed)?;
            let user = OrganisationCode::parse(&service.user, &node)?;
            found.links.push(delivery(&service.moid, target.as_str(), user.as_str()));
        }
        Ok(found)
    }

    /// The entry of the next record that may name `target`, and whose relations the caller may read.
    fn next_referrer(&self, caller: &Caller, target: &Moid, after: &mut ArcId) -> Option<u64> {
        loop {
            let state = self.discloser.ledger.state();
            let mut referrers = state.referrers().of(target.as_str(), *after);
            for _ in 0..STRIDE {
                *after = referrers.next()?;
                if state.visibility(caller, *after) >= Visibility::Redacted && state.is_listed_for(caller, *after) {
                    return state.index().record(*after).map(|record| record.entry());
                }
            }
        }
    }
}

fn relations(version: &Version) -> impl Iterator<Item = Link> {
    version.description.relations.iter().map(|relation| relation.link_from(version.moid.as_str()))
}

fn delivery(service: &str, product: &str, user: &str) -> Link {
    Link { source: service.into(), kind: RelationKind::Delivers.into(), target: product.into(), user: user.into() }
}
