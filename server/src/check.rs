//! The check of the settings that a node starts with. It changes nothing and binds nothing.

use moid_proto::{Notice, notice};
use moid_resolver::dns::NameServer;

use crate::settings::Settings;
use crate::tls::Certificate;
use crate::{store, zone};

/// Gives the warnings, which do not stop a node.
pub fn check(settings: &Settings) -> Result<Vec<Notice>, Notice> {
    Ok(checked_certificate(settings)?.iter().flat_map(Certificate::warnings).collect())
}

/// Checks every setting, and gives the certificate that it had to read.
pub(crate) fn checked_certificate(settings: &Settings) -> Result<Option<Certificate>, Notice> {
    settings.node()?;
    let public_url = settings.public_url(settings.http())?;
    settings.public_peer(settings.peer())?;
    settings.contact_email()?;
    settings.cors_origins()?;
    settings.centre_id()?;
    settings.links(&public_url)?;
    let root = settings.dns_root();
    if root.parse::<NameServer>().is_err() {
        return Err(notice!(AT_KEY, key = "dns-root", message = notice!(DNS_ROOT_INVALID, root)));
    }
    store::check(settings)?;
    zone::check(settings)?;
    let public_url = (settings.has_public_url() && !settings.behind_tls_proxy).then_some(&public_url[..]);
    settings.tls()?.map(|(chain, key)| Certificate::read(chain, key, public_url)).transpose()
}
