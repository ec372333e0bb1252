//! The root's zone, `416.156.2.1`: an apex, and for each node a delegation by code and one by number, with its name
//! servers, their glue and its DS records.
//!
//! A node that has closed has no delegation. Its records stand in this zone itself, as the root's mirror has them, so
//! whoever signs the zone signs them too.

use std::net::IpAddr;

use moid_proto::delegation::Delegation;
use moid_proto::v1::DsRecord;

use super::query::{Name, wire_name};
use super::records::{ANY, DS, NS, SERVER, SOA, glue, server_name, soa_record};
use super::reply::{Code, Reply, Section};
use super::zone::{Apex, Asked, Zone};
use crate::disclosure::public::PublicTree;

/// What the root's zone has under a node's code and number.
pub(super) enum Child {
    Delegated(Cut),
    Closed(String),
}

/// A delegation in the sense of DNS.
pub(super) struct Cut {
    pub(super) node: String,
    pub(super) number: Option<u32>,
    /// That of `ns.` under the node's code.
    pub(super) address: Option<IpAddr>,
    /// In wire form. With none, the node's one name server is that `ns.`.
    name_servers: Vec<Vec<u8>>,
    ds_records: Vec<DsRecord>,
}

impl Child {
    /// `None` for a node that has no name server.
    pub(super) fn of(it: &Delegation, tree: &PublicTree<'_>, root: &Zone) -> Option<Self> {
        let (node, number) = (it.node.clone(), Some(it.number));
        if node == tree.node() {
            let name_servers = root.name_servers.iter().map(|name| name.0.clone()).collect();
            let ds_records = root.ds_records.clone();
            return Some(Self::Delegated(Cut { node, number, address: root.address, name_servers, ds_records }));
        } else if tree.is_closed(it) {
            return Some(Self::Closed(node));
        }
        let service = tree.name_service(&node).cloned().unwrap_or_default();
        let names = service.name_servers.iter().filter_map(|name| wire_name(name));
        let name_servers: Vec<_> = names.filter(|name| root.may_have_address(name)).collect();
        let cut = Cut { node, number, address: it.dns_address, name_servers, ds_records: service.ds_records };
        (cut.address.is_some() || !cut.name_servers.is_empty()).then_some(Self::Delegated(cut))
    }
}

impl Cut {
    /// `top` points to the name above all nodes.
    pub(super) fn write_name_servers(&self, reply: &mut Reply<'_>, section: Section, owner: &[&[u8]], top: [u8; 2]) {
        for name in &self.name_servers {
            reply.record(section, owner, NS, |out| {
                out.extend(name);
                Some(())
            });
        }
        if self.name_servers.is_empty() {
            reply.record(section, owner, NS, |out| server_name(out, SERVER, &self.node, top));
        }
    }

    /// Answers with the DS records of the zone whose first label is `label`. Gives whether it has any.
    pub(super) fn write_ds(&self, reply: &mut Reply<'_>, owner: &[&[u8]], label: &[u8]) -> bool {
        let records = || self.ds_records.iter().filter(|record| record.zone.as_bytes().eq_ignore_ascii_case(label));
        records().for_each(|record| reply.answer(owner, DS, &record.data()));
        records().next().is_some()
    }

    fn needs_glue(&self, root: &Zone) -> bool {
        let own = [SERVER, &[self.node.len() as u8], self.node.as_bytes(), &root.suffix].concat();
        self.name_servers.is_empty() || self.name_servers.iter().any(|name| name.eq_ignore_ascii_case(&own))
    }
}

/// Answers for a name that is in the root's zone, whose apex is the label at `apex`, but in neither of the root's own.
/// Gives the code, and whether the answer is authoritative.
pub(super) fn fill(
    reply: &mut Reply<'_>,
    tree: PublicTree<'_>,
    (name, kind, apex): (&Name, u16, usize),
    own: &Zone,
) -> (Code, bool) {
    let (zone, serial) = (name.pointer(apex), own.serial(&tree, Apex::Root));
    let soa = |reply: &mut Reply<'_>, section| soa_record(reply, section, zone, own.resolver.node(), zone, serial);
    let Some(place) = apex.checked_sub(1) else {
        match kind {
            SOA | ANY => soa(reply, Section::Answer),
            NS => {
                own.name_servers(reply, &[&zone], zone);
                own.glue(reply, zone);
            }
            _ => soa(reply, Section::Authority),
        }
        return (Code::NoError, true);
    };
    let child = tree.delegation(name.label(place)).and_then(|it| Child::of(it, &tree, own));
    // Finding a mirror reads the node's own state again.
    drop(tree);
    let has_answers = match child {
        None => None,
        // A DS record belongs to the parent's side of a cut.
        Some(Child::Delegated(cut)) if place == 0 && kind == DS => {
            Some(cut.write_ds(reply, &[&name.pointer(0)], name.label(0)))
        }
        Some(Child::Delegated(cut)) => {
            cut.write_name_servers(reply, Section::Authority, &[&name.pointer(place)], zone);
            glue(reply, &cut.node, zone, cut.address.filter(|_| cut.needs_glue(own)));
            return (Code::NoError, false);
        }
        Some(Child::Closed(node)) => {
            let Some(mirror) = own.resolver.mirror_of(&node) else { return (Code::ServerFailure, false) };
            let asked = Asked { name, kind, apex: place, numeric: name.label(place) != node.as_bytes() };
            let has_answers = own.write_record(reply, &PublicTree::new(&mirror), &asked);
            // Resolutions are counted by the arcs of the node's own index.
            reply.resolved = None;
            has_answers
        }
    };
    if has_answers != Some(true) {
        soa(reply, Section::Authority);
    }
    (if has_answers.is_some() { Code::NoError } else { Code::NoSuchName }, true)
}
