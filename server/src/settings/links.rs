//! The settings of the link checker, as it takes them.

use std::net::IpAddr;
use std::num::NonZeroU32;
use std::time::Duration;

use ipnet::IpNet;
use moid_proto::{Notice, notice};
use moid_resolver::LinkSettings;

use super::Settings;

const DAY_SECONDS: u32 = 86_400;

impl Settings {
    /// None if links are not to be checked. The settings are checked all the same.
    pub(crate) fn links(&self, public_url: &str) -> Result<Option<LinkSettings>, Notice> {
        let admitted = self.check_links_allow.iter().flatten().map(|it| network(it)).collect::<Result<_, _>>()?;
        let contact = self.contact_email.as_ref().map(|address| format!("; {address}")).unwrap_or_default();
        Ok(self.check_links.then(|| LinkSettings {
            admitted,
            every_seconds: self.check_links_every.map_or(7 * DAY_SECONDS, NonZeroU32::get),
            retry_seconds: self.check_links_retry.map_or(DAY_SECONDS, NonZeroU32::get),
            pause: Duration::from_millis(self.check_links_pause_ms.unwrap_or(1_000).into()),
            patience: self.timeout() / 2,
            user_agent: format!("moid-link-checker/{} (+{public_url}{contact})", env!("CARGO_PKG_VERSION")),
        }))
    }
}

fn network(network: &str) -> Result<IpNet, Notice> {
    let parsed = network.parse().or_else(|_| network.parse::<IpAddr>().map(IpNet::from));
    parsed.map_err(|_| notice!(AT_KEY, key = "check-links-allow", message = notice!(LINK_NETWORK_INVALID, network)))
}
