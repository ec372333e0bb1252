//! The links of one record, and whether a caller may be told of a record that another node holds.

use futures_util::future::{join, join_all};
use moid_ledger::Caller;
use moid_proto::v1::{Link, LinksRequest, LinksResponse, Record, Relationship};
use moid_proto::{Identifier, Kind, Moid, Refusal};

use crate::Resolver;
use crate::routing::Owner;

impl Resolver {
    /// The links into and out of a record that this node holds. The record may be another node's.
    pub async fn links(&self, caller: &Caller, request: LinksRequest) -> Result<LinksResponse, Refusal> {
        let moid: Moid = request.moid.parse()?;
        let is_here = !self.is_elsewhere(&moid);
        let is_from_its_node = caller.vouch().is_some_and(|code| code.split('/').next() == Some(moid.node()));
        let is_owned = request.owned && caller.is_forwarded() && is_from_its_node;
        let verdict = if is_owned { Ok(true) } else { self.may_name_elsewhere(caller, moid.as_str()).await };
        if !matches!(verdict, Ok(true)) {
            let unreachable = verdict.err().map(|_| moid.node().to_owned()).into_iter().collect();
            return Ok(LinksResponse { unreachable, ..LinksResponse::default() });
        }
        let (outward, mut found) = self
            .blocking(caller, move |it, caller| {
                let outward = if is_here { it.links_out(caller, &moid)? } else { Vec::new() };
                Ok((outward, it.links_in(caller, &moid, is_owned)?))
            })
            .await?;
        for link in outward {
            let node = link.target.parse::<Moid>()?.node().to_owned();
            if !found.unreachable.contains(&node) {
                match self.may_name_elsewhere(caller, &link.target).await {
                    Ok(is_shown) => found.links.extend(is_shown.then_some(link)),
                    Err(_) => found.unreachable.push(node),
                }
            }
        }
        Ok(found)
    }

    /// The links of a record on this node and on `others`, and those of them that did not answer. A node is believed
    /// about its own records only.
    pub(super) async fn links_across(
        &self,
        caller: &Caller,
        request: LinksRequest,
        others: &[Owner<'_>],
    ) -> Result<(LinksResponse, Vec<String>), Refusal> {
        let mut asked = Vec::new();
        for other in others {
            asked.push(other.forward(caller, request.clone(), async |mut other, request| other.links(request).await));
        }
        let (found, answers) = join(self.links(caller, request.clone()), join_all(asked)).await;
        let (mut found, mut silent) = (found?, Vec::new());
        for (other, answer) in others.iter().zip(answers) {
            let node = other.delegation.node.as_str();
            match answer {
                Ok(LinksResponse { links, truncated, unreachable }) => {
                    let is_its = |link: &Link| link.source.parse().is_ok_and(|source: Moid| source.node() == node);
                    found.links.extend(links.into_iter().filter(is_its));
                    found.truncated |= truncated;
                    found.unreachable.extend(
                        unreachable.into_iter().filter(|it| self.owner(caller, it).is_some() || it == self.node()),
                    );
                }
                Err(_) => silent.push(node.to_owned()),
            }
        }
        Ok((found, silent))
    }

    /// The record as the caller sees it, unless the caller may not know of it.
    pub(crate) async fn acquaintance(&self, caller: &Caller, moid: &Moid) -> Result<Option<Record>, Refusal> {
        match self.resolve(caller, Identifier::Named(moid.clone()).into()).await {
            Ok(view) => Ok(Some(view.record())),
            Err(refusal) if refusal.kind == Kind::NotFound => Ok(None),
            Err(refusal) => Err(refusal),
        }
    }

    /// Whether a reference to another node's record may be shown. This node's own pass: disclosure has judged them.
    /// Only its home node can vouch for a caller, so one that was forwarded gets what the public would.
    pub(crate) async fn may_name_elsewhere(&self, caller: &Caller, target: &str) -> Result<bool, Refusal> {
        let target: Moid = target.parse()?;
        if !self.is_elsewhere(&target) {
            return Ok(true);
        }
        let asker = if caller.is_forwarded() { Caller::ANONYMOUS } else { caller.clone() };
        Ok(self.acquaintance(&asker, &target).await?.is_some_and(|record| is_nameable(&target, &record)))
    }

    pub(crate) fn is_elsewhere(&self, moid: &Moid) -> bool {
        moid.node() != self.node()
    }
}

/// Anyone can resolve an act of service, but only its parties are told its code.
pub(super) fn is_nameable(moid: &Moid, seen: &Record) -> bool {
    !moid.class().is_service() || seen.relationship() >= Relationship::Party
}
