//! A PostgreSQL URL as libpq writes it, with a list of hosts. No message here repeats the password.

use std::net::IpAddr;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::{env, fmt};

use percent_encoding::percent_decode_str;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use tokio_postgres::Config;
use tokio_postgres::config::{Host, SslMode, TargetSessionAttrs};
use tokio_postgres_rustls::MakeRustlsConnect;

/// Where a shared log is kept, and how to reach it.
#[derive(Clone)]
pub struct Database {
    /// One for each host, with its name.
    pub(super) hosts: Arc<[(String, Config)]>,
    pub(super) tls: MakeRustlsConnect,
    /// The latest that any connection has found.
    pub(super) timeline: Arc<AtomicU32>,
}

impl FromStr for Database {
    type Err = String;

    fn from_str(url: &str) -> Result<Self, String> {
        let rest = ["postgres://", "postgresql://"].into_iter().find_map(|scheme| url.strip_prefix(scheme));
        let rest = rest.ok_or("write it as postgres://USER:PASSWORD@HOST,HOST/DATABASE")?;
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (authority, name) = rest.split_once('/').unwrap_or((rest, ""));
        let (user, hosts) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
        if name.contains('@')
            || user.matches('@').count() > 1
            || query.split('=').next().is_some_and(|it| it.contains('@'))
        {
            return Err("in a password, write @ as %40, / as %2F and ? as %3F".into());
        }

        let (mut verifies, mut authority, mut others) = (None, None, Vec::new());
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            match pair.split_once('=') {
                Some(("sslmode", "disable")) => verifies = Some(false),
                Some(("sslmode", "require" | "verify-full")) => verifies = Some(true),
                Some(("sslmode", _)) => return Err("sslmode is disable or verify-full".into()),
                Some(("sslrootcert", file)) => authority = Some(percent_decode_str(file).decode_utf8_lossy()),
                _ => others.push(pair),
            }
        }
        let configure = |host: &str| {
            let url = format!("postgres://{user}{host}/{name}?{}", others.join("&"));
            let mut config = Config::from_str(&url).map_err(|error| super::session::cause(&error))?;
            let [place] = config.get_hosts() else { return Err("name each host before the /DATABASE".to_owned()) };
            let (shown, is_local) = match place {
                Host::Tcp(name) => (host.to_owned(), is_loopback(name)),
                Host::Unix(path) => (path.display().to_string(), true),
            };
            let verifies = verifies.unwrap_or(!is_local || authority.is_some());
            config.ssl_mode(if verifies { SslMode::Require } else { SslMode::Disable });
            config.target_session_attrs(TargetSessionAttrs::ReadWrite);
            if config.get_application_name().is_none() {
                config.application_name("moid");
            }
            if let (None, Ok(password)) = (config.get_password(), env::var("PGPASSWORD")) {
                config.password(password);
            }
            Ok((shown, config))
        };
        let hosts = hosts.split(',').map(configure).collect::<Result<_, String>>()?;
        Ok(Self {
            hosts,
            timeline: Arc::default(),
            tls: connector(authority.as_deref().filter(|file| *file != "system"))?,
        })
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.hosts.iter().map(|(name, _)| &name[..]).collect::<Vec<_>>().join(","))
    }
}

fn is_loopback(host: &str) -> bool {
    host == "localhost" || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}

/// Trusts the certificates in `authority`, or else the system's.
fn connector(authority: Option<&str>) -> Result<MakeRustlsConnect, String> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match authority {
        Some(file) => CertificateDer::pem_file_iter(file)
            .and_then(Iterator::collect::<Result<Vec<_>, _>>)
            .map_err(|error| format!("cannot read sslrootcert {file}: {error}"))?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    if let Some(file) = authority.filter(|_| roots.is_empty()) {
        return Err(format!("sslrootcert {file} holds no certificate in PEM"));
    }
    let config = ClientConfig::builder_with_provider(Arc::new(rustls::crypto::aws_lc_rs::default_provider()))
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?;
    Ok(MakeRustlsConnect::new(config.with_root_certificates(roots).with_no_client_auth()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hosts(url: &str) -> Vec<(String, u16, SslMode)> {
        let hosts = url.parse::<Database>().unwrap().hosts;
        hosts
            .iter()
            .map(|(name, it)| (name.clone(), it.get_ports().first().copied().unwrap_or(5432), it.get_ssl_mode()))
            .collect()
    }

    #[test]
    fn only_this_machine_is_reached_without_tls_unless_told() {
        let (on, off) = (SslMode::Require, SslMode::Disable);
        assert_eq!(
            hosts("postgres://u:p%40@db.example.org:6432,[::1]/moid"),
            [("db.example.org:6432".into(), 6432, on), ("[::1]".into(), 5432, off)]
        );
        assert_eq!(hosts("postgresql://db.example.org/moid?sslmode=disable")[0].2, off);
        assert_eq!(hosts("postgres:///moid?host=/run/postgresql"), [("/run/postgresql".into(), 5432, off)]);
    }

    #[test]
    fn a_bad_url_is_explained_without_its_password() {
        for (url, cause) in [
            ("mysql://u:hunter2@h/d", "write it as"),
            ("postgres://u:hunter2/x@h/d", "%2F"),
            ("postgres://u:hunter2?x@h/d", "%3F"),
            ("postgres://u:x@hunter2@h/d", "%40"),
            ("postgres://u:hunter2@h:port/d", "port"),
            ("postgres://u:hunter2@/d", "name each host"),
            ("postgres://u:hunter2@h/d?sslmode=prefer", "verify-full"),
            ("postgres://u:hunter2@h/d?colour=red", "colour"),
            ("postgres://u:hunter2@h/d?sslrootcert=/no/such", "/no/such"),
        ] {
            let error = url.parse::<Database>().unwrap_err();
            assert!(error.contains(cause) && !error.contains("hunter2"), "{url}: {error}");
        }
    }
}
