//! The root's zone, `416.156.2.1`: an apex, and a delegation with glue for each other node, by code and by number.

use std::net::IpAddr;

use super::query::Name;
use super::reply::{Code, Reply, Section};
use super::zone::{ANY, NS, SERVER, SOA, address_record, server_name, soa_record};
use crate::disclosure::PublicTree;

const DS: u16 = 43;

/// Answers for a name that is in the root's zone, whose apex is the label at `apex`, but in neither of the root's own.
/// Gives the code, and whether the answer is authoritative.
pub(super) fn fill(
    reply: &mut Reply<'_>,
    tree: &PublicTree<'_>,
    (name, kind, apex): (&Name, u16, usize),
    own_address: Option<IpAddr>,
) -> (Code, bool) {
    let zone = name.pointer(apex);
    let soa = |reply: &mut Reply<'_>, section| soa_record(reply, section, zone, tree.node(), zone, tree.nodes_serial());
    let serve = |reply: &mut Reply<'_>, section, owner: [u8; 2], node: &str, address: Option<IpAddr>| {
        reply.record(section, &[&owner], NS, |out| server_name(out, SERVER, node, zone));
        let mut server = Vec::new();
        server_name(&mut server, SERVER, node, zone);
        address.and_then(|address| address_record(reply, Section::Additional, &[&server], address, ANY));
    };
    match apex.checked_sub(1).map(|cut| (cut, tree.delegation(name.label(cut)))) {
        None if matches!(kind, SOA | ANY) => soa(reply, Section::Answer),
        None if kind == NS => serve(reply, Section::Answer, zone, tree.node(), own_address),
        // A DS record would belong to the parent's side of a cut.
        None => soa(reply, Section::Authority),
        Some((0, Some(_))) if kind == DS => soa(reply, Section::Authority),
        Some((cut, Some(node))) => {
            serve(reply, Section::Authority, name.pointer(cut), &node.node, node.dns_address);
            return (Code::NoError, false);
        }
        Some((_, None)) => {
            soa(reply, Section::Authority);
            return (Code::NoSuchName, true);
        }
    }
    (Code::NoError, true)
}
