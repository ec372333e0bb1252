//! Starts the DNS face from the node's settings.

use anyhow::{Result, anyhow, ensure};
use moid_ledger::ZONE_EDITION;
use moid_resolver::{Resolver, dns};

use crate::grpc::Address;
use crate::settings::{Settings, read_text};

/// More would not fit an answer over UDP.
const NAME_SERVERS: usize = 13;

pub(crate) fn serve(
    sockets: dns::Sockets,
    resolver: Resolver,
    settings: &Settings,
    address: &Address,
) -> Result<dns::Server> {
    let secondaries = secondaries(settings)?;
    let settings = dns::Settings {
        root: address.dns_root.clone(),
        public_url: address.public_url.clone(),
        address: settings.dns_address(),
        rate: settings.dns_rate(),
        limit_loopback: settings.limit_loopback,
    };
    Ok(sockets.serve(resolver, &settings, secondaries)?)
}

pub(crate) fn check(settings: &Settings) -> Result<()> {
    secondaries(settings).map(drop)
}

fn secondaries(settings: &Settings) -> Result<dns::Secondaries> {
    let names = settings.name_server.iter().flatten().map(|name| name.parse());
    let name_servers: Vec<_> = names.collect::<Result<_, _>>().map_err(|cause| anyhow!("name-server: {cause}"))?;
    ensure!(name_servers.len() <= NAME_SERVERS, "name-server: give at most {NAME_SERVERS}");
    let notify = settings.notify.clone().unwrap_or_default();
    let Some(file) = &settings.transfer_key else {
        ensure!(notify.is_empty(), "notify needs a transfer-key");
        return Ok(dns::Secondaries { name_servers, transfers: None });
    };
    let key = read_text(file)?.parse().map_err(|cause| anyhow!("transfer-key: in {}: {cause}", file.display()))?;
    let edition_file = settings.data().join(ZONE_EDITION);
    Ok(dns::Secondaries { name_servers, transfers: Some(dns::Transfers { key, notify, edition_file }) })
}
