//! Starts the DNS face from the node's settings.

use anyhow::Result;
use moid_registrar::Address;
use moid_resolver::{Resolver, dns};

use super::settings::Settings;

pub(super) fn serve(
    sockets: dns::Sockets,
    resolver: Resolver,
    settings: &Settings,
    address: &Address,
) -> Result<dns::Server> {
    check(settings)?;
    let settings = dns::Settings {
        root: address.dns_root.clone(),
        public_url: address.public_url.clone(),
        address: settings.dns_address(),
        rate: settings.dns_rate(),
        limit_loopback: settings.limit_loopback,
    };
    Ok(sockets.serve(resolver, &settings)?)
}

pub(super) fn check(settings: &Settings) -> Result<()> {
    anyhow::ensure!(settings.notify.is_none() || settings.transfer_key.is_some(), "notify needs a transfer-key");
    Ok(())
}
