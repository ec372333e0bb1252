//! The root's zone, `416.156.2.1`: an apex, and a delegation with glue for each other node, by code and by number.

use super::query::Name;
use super::records::{ANY, NS, SERVER, SOA, glue, server_name, soa_record};
use super::reply::{Code, Reply, Section};
use super::zone::{Apex, Zone};
use crate::disclosure::public::PublicTree;

const DS: u16 = 43;

/// Answers for a name that is in the root's zone, whose apex is the label at `apex`, but in neither of the root's own.
/// Gives the code, and whether the answer is authoritative.
pub(super) fn fill(
    reply: &mut Reply<'_>,
    tree: &PublicTree<'_>,
    (name, kind, apex): (&Name, u16, usize),
    own: &Zone,
) -> (Code, bool) {
    let zone = name.pointer(apex);
    let soa = |reply: &mut Reply<'_>, section| {
        soa_record(reply, section, zone, tree.node(), zone, own.serial(tree, Apex::Root))
    };
    match apex.checked_sub(1).map(|cut| (cut, tree.delegation(name.label(cut)))) {
        None if matches!(kind, SOA | ANY) => soa(reply, Section::Answer),
        None if kind == NS => {
            own.name_servers(reply, &[&zone], zone);
            own.glue(reply, zone);
        }
        // A DS record would belong to the parent's side of a cut.
        None => soa(reply, Section::Authority),
        Some((0, Some(_))) if kind == DS => soa(reply, Section::Authority),
        Some((cut, Some(node))) => {
            reply.record(Section::Authority, &[&name.pointer(cut)], NS, |out| {
                server_name(out, SERVER, &node.node, zone)
            });
            glue(reply, &node.node, zone, node.dns_address);
            return (Code::NoError, false);
        }
        Some((_, None)) => {
            soa(reply, Section::Authority);
            return (Code::NoSuchName, true);
        }
    }
    (Code::NoError, true)
}
