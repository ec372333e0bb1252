//! Starts the DNS face from the node's settings, and says what the root is to publish of it.

use std::collections::BTreeSet;

use moid_ledger::{State, ZONE_EDITION};
use moid_proto::v1::{DsRecord, NameService};
use moid_proto::{Notice, notice};
use moid_resolver::{Resolver, dns};

use crate::grpc::Address;
use crate::settings::{Settings, read_text};

pub(crate) fn serve(
    sockets: dns::Sockets,
    resolver: Resolver,
    settings: &Settings,
    address: &Address,
) -> Result<dns::Server, Notice> {
    let secondaries = secondaries(settings)?;
    // Such a node starts all the same, as it always has: its other faces work, and so do questions sent straight to it.
    let tree = format!(".{}", parent_zone(settings));
    if settings.dns_address().is_none() && name_servers(settings).iter().all(|name| name.ends_with(&tree)) {
        let fault = notice!(DNS_ADDRESS_MISSING, dns = settings.dns());
        tracing::error!(code = fault.code, "no resolver can find this node's name server: {fault}");
    }
    let settings = dns::Settings {
        root: address.dns_root.clone(),
        public_url: address.public_url.clone(),
        address: settings.dns_address(),
        rate: settings.dns_rate(),
        limit_loopback: settings.limit_loopback,
    };
    sockets.serve(resolver, &settings, secondaries)
}

pub(crate) fn check(settings: &Settings) -> Result<(), Notice> {
    secondaries(settings)?;
    match settings.dns_address() {
        Some(address) if address.is_unspecified() => Err(notice!(
            AT_KEY,
            key = "dns-address",
            message = notice!(DNS_ADDRESS_IS_WILDCARD, address = address.to_string())
        )),
        _ => Ok(()),
    }
}

/// What the node whose log has this state tells its root.
pub(crate) fn name_service(settings: &Settings, state: &State) -> Result<NameService, Notice> {
    let ds_records = ds_records(settings)?;
    // A node outside table A.1 learns its number only when it is approved.
    let is_own = |zone: &str| match zone.parse::<u32>() {
        Ok(number) => state.node_number().is_none_or(|own| own == number),
        Err(_) => zone == state.node(),
    };
    if let Some(other) = ds_records.iter().find(|record| !is_own(&record.zone)) {
        let zone = format!("{}.{}", other.zone.to_ascii_lowercase(), parent_zone(settings));
        return Err(notice!(AT_KEY, key = "ds-records", message = notice!(DS_RECORD_OF_OTHER_ZONE, zone)));
    }
    Ok(NameService { name_servers: name_servers(settings), ds_records })
}

fn secondaries(settings: &Settings) -> Result<dns::Secondaries, Notice> {
    let names = settings.name_server.iter().flatten().map(|name| name.parse());
    let name_servers: Vec<_> =
        names.collect::<Result<_, _>>().map_err(|message: Notice| notice!(AT_KEY, key = "name-server", message))?;
    if name_servers.len() > NameService::MOST_NAME_SERVERS {
        return Err(notice!(TOO_MANY_NAME_SERVERS, limit = NameService::MOST_NAME_SERVERS));
    }
    let (notify, ds_records) = (settings.notify.clone().unwrap_or_default(), ds_records(settings)?);
    let Some(file) = &settings.transfer_key else {
        if !notify.is_empty() {
            return Err(notice!(NOTIFY_NEEDS_TRANSFER_KEY));
        } else if !ds_records.is_empty() {
            return Err(notice!(DS_NEEDS_TRANSFER_KEY));
        }
        return Ok(dns::Secondaries { name_servers, ds_records, transfers: None });
    };
    let key = read_text(file)?
        .parse()
        .map_err(|message: Notice| notice!(IN_SETTING_FILE, key = "transfer-key", file, message))?;
    let edition_file = settings.data().join(ZONE_EDITION);
    Ok(dns::Secondaries { name_servers, ds_records, transfers: Some(dns::Transfers { key, notify, edition_file }) })
}

/// In lower case, in order, and without a final dot.
fn name_servers(settings: &Settings) -> Vec<String> {
    let names = settings.name_server.iter().flatten().map(|name| name.trim_end_matches('.').to_ascii_lowercase());
    names.collect::<BTreeSet<_>>().into_iter().collect()
}

fn ds_records(settings: &Settings) -> Result<Vec<DsRecord>, Notice> {
    let Some(file) = &settings.ds_records else { return Ok(Vec::new()) };
    let in_file = |message: Notice| notice!(IN_SETTING_FILE, key = "ds-records", file, message);
    let mut records = Vec::new();
    for (line, text) in (1_u64..).zip(read_text(file)?.lines()) {
        let text = text.split(';').next().unwrap_or_default();
        let at_line = |message: Notice| in_file(notice!(AT_LINE, line, message));
        match DsRecord::parse(text) {
            None if text.trim().is_empty() => {}
            None => return Err(at_line(notice!(DS_RECORD_INVALID))),
            Some((record, parent)) if parent != parent_zone(settings) => {
                let zone = format!("{}.{parent}", record.zone.to_ascii_lowercase());
                return Err(at_line(notice!(DS_RECORD_OF_OTHER_ZONE, zone)));
            }
            Some((record, _)) if records.contains(&record) => {}
            Some((record, _)) => records.push(record),
        }
    }
    if !(1..=NameService::MOST_DS_RECORDS).contains(&records.len()) {
        return Err(in_file(notice!(DS_RECORDS_COUNT, limit = NameService::MOST_DS_RECORDS)));
    }
    Ok(records)
}

/// The root's zone.
fn parent_zone(settings: &Settings) -> String {
    format!("416.156.2.1.{}", settings.dns_root())
}
