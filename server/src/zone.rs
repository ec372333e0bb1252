//! Starts the DNS face from the node's settings.

use moid_ledger::ZONE_EDITION;
use moid_proto::{Notice, notice};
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
) -> Result<dns::Server, Notice> {
    let secondaries = secondaries(settings)?;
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
    secondaries(settings).map(drop)
}

fn secondaries(settings: &Settings) -> Result<dns::Secondaries, Notice> {
    let names = settings.name_server.iter().flatten().map(|name| name.parse());
    let name_servers: Vec<_> =
        names.collect::<Result<_, _>>().map_err(|message: Notice| notice!(AT_KEY, key = "name-server", message))?;
    if name_servers.len() > NAME_SERVERS {
        return Err(notice!(TOO_MANY_NAME_SERVERS, limit = NAME_SERVERS));
    }
    let notify = settings.notify.clone().unwrap_or_default();
    let Some(file) = &settings.transfer_key else {
        if !notify.is_empty() {
            return Err(notice!(NOTIFY_NEEDS_TRANSFER_KEY));
        }
        return Ok(dns::Secondaries { name_servers, transfers: None });
    };
    let key = read_text(file)?
        .parse()
        .map_err(|message: Notice| notice!(IN_SETTING_FILE, key = "transfer-key", file, message))?;
    let edition_file = settings.data().join(ZONE_EDITION);
    Ok(dns::Secondaries { name_servers, transfers: Some(dns::Transfers { key, notify, edition_file }) })
}
