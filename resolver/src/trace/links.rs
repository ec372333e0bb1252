//! The links of one record: those that this node holds, and those of all nodes.

use futures_util::future::{join, join_all};
use moid_ledger::Caller;
use moid_proto::v1::{Link, LinksRequest, LinksResponse};
use moid_proto::{Moid, Refusal};

use crate::disclosure::relations::Relations;
use crate::references::References;
use crate::resolver::Resolver;
use crate::routing::Owner;

/// Finds the links of records.
pub(super) struct Links<'a> {
    resolver: &'a Resolver,
}

impl<'a> Links<'a> {
    pub(super) fn new(resolver: &'a Resolver) -> Self {
        Self { resolver }
    }

    /// The links into and out of a record that this node holds. The record may be another node's.
    pub(super) async fn here(&self, caller: &Caller, request: LinksRequest) -> Result<LinksResponse, Refusal> {
        let moid: Moid = request.moid.parse()?;
        let references = References::new(self.resolver);
        let is_here = !references.is_elsewhere(&moid);
        let is_from_its_node = caller.vouch().is_some_and(|code| code.split('/').next() == Some(moid.node()));
        let is_owned = request.owned && caller.is_forwarded() && is_from_its_node;
        if !is_owned {
            match references.may_name_elsewhere(caller, moid.as_str()).await {
                Ok(true) => {}
                Ok(false) => return Ok(LinksResponse::default()),
                Err(_) => {
                    return Ok(LinksResponse { unreachable: vec![moid.node().to_owned()], ..LinksResponse::default() });
                }
            }
        }
        let (outward, mut found) = self
            .resolver
            .blocking(caller, move |it, caller| {
                let outward = if is_here { Relations::new(it).links_out(caller, &moid)? } else { Vec::new() };
                Ok((outward, Relations::new(it).links_in(caller, &moid, is_owned)?))
            })
            .await?;
        for link in outward {
            let node = link.target.parse::<Moid>()?.node().to_owned();
            if !found.unreachable.contains(&node) {
                match references.may_name_elsewhere(caller, &link.target).await {
                    Ok(true) => found.links.push(link),
                    Ok(false) => {}
                    Err(_) => found.unreachable.push(node),
                }
            }
        }
        Ok(found)
    }

    /// The links of a record on this node and on `others`, and those of them that did not answer. A node is believed
    /// about its own records only.
    pub(super) async fn across(
        &self,
        caller: &Caller,
        request: LinksRequest,
        others: &[Owner<'_>],
    ) -> Result<(LinksResponse, Vec<String>), Refusal> {
        let mut asked = Vec::new();
        for other in others {
            asked.push(other.forward(caller, request.clone(), async |mut other, request| other.links(request).await));
        }
        let (found, answers) = join(self.here(caller, request.clone()), join_all(asked)).await;
        let (mut found, mut silent) = (found?, Vec::new());
        for (other, answer) in others.iter().zip(answers) {
            let node = other.delegation.node.as_str();
            match answer {
                Ok(LinksResponse { links, truncated, unreachable }) => {
                    let is_its = |link: &Link| link.source.parse().is_ok_and(|source: Moid| source.node() == node);
                    found.links.extend(links.into_iter().filter(is_its));
                    found.truncated |= truncated;
                    found.unreachable.extend(
                        unreachable.into_iter().filter(|it| {
                            self.resolver.router().owner(caller, it).is_some() || it == self.resolver.node()
                        }),
                    );
                }
                Err(_) => silent.push(node.to_owned()),
            }
        }
        Ok((found, silent))
    }
}
