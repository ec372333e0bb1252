//! The types of records, and how those that hold a zone together are written: SOA, NS and addresses.

use std::net::IpAddr;

use super::reply::{Reply, Section, TTL};
use super::secondaries::serial::Serial;

const A: u16 = 1;
pub(super) const NS: u16 = 2;
pub(super) const SOA: u16 = 6;
const AAAA: u16 = 28;
pub(super) const DS: u16 = 43;
pub(super) const IXFR: u16 = 251;
pub(super) const AXFR: u16 = 252;
pub(super) const ANY: u16 = 255;
pub(super) const CLASS_IN: u16 = 1;

/// The name server's label in the zone. No class is spelled so.
pub(super) const SERVER: &[u8] = b"\x02ns";
/// Refresh, retry, expiry and the TTL of a denial, in seconds.
const SOA_TIMES: [u32; 4] = [300, 60, 1_209_600, TTL];

/// Adds an address, if it is of the kind asked for.
pub(super) fn address_record(
    reply: &mut Reply<'_>,
    section: Section,
    owner: &[&[u8]],
    address: IpAddr,
    kind: u16,
) -> Option<()> {
    let mut put = |kind: u16, octets: &[u8]| {
        reply.record(section, owner, kind, |out| {
            out.extend(octets);
            Some(())
        })
    };
    match (address, kind) {
        (IpAddr::V4(address), A | ANY) => put(A, &address.octets()),
        (IpAddr::V6(address), AAAA | ANY) => put(AAAA, &address.octets()),
        _ => None,
    }
}

/// Adds the address of a node's name server to the additional section.
pub(super) fn glue(reply: &mut Reply<'_>, node: &str, top: [u8; 2], address: Option<IpAddr>) {
    let mut server = Vec::new();
    server_name(&mut server, SERVER, node, top);
    address.and_then(|address| address_record(reply, Section::Additional, &[&server], address, ANY));
}

/// `top` points to the name above all nodes.
pub(super) fn soa_record(
    reply: &mut Reply<'_>,
    section: Section,
    owner: [u8; 2],
    node: &str,
    top: [u8; 2],
    serial: Serial,
) {
    reply.record(section, &[&owner], SOA, |out| {
        server_name(out, SERVER, node, top);
        server_name(out, b"\x0ahostmaster", node, top);
        out.extend([serial.number()].into_iter().chain(SOA_TIMES).flat_map(u32::to_be_bytes));
        Some(())
    });
}

/// Writes the name of `label` in the zone of a node's code.
pub(super) fn server_name(out: &mut Vec<u8>, label: &[u8], node: &str, top: [u8; 2]) -> Option<()> {
    out.extend(label);
    out.push(node.len() as u8);
    out.extend(node.bytes().map(|byte| byte.to_ascii_lowercase()));
    out.extend(top);
    Some(())
}
