//! A PostgreSQL URL as libpq writes it, with a list of hosts, and how each is reached. No message here repeats the
//! password.

use std::error::Error as _;
use std::net::IpAddr;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::{env, fmt, io};

use moid_proto::{Notice, notice};
use percent_encoding::percent_decode_str;
use tokio_postgres::config::{self, SslMode, TargetSessionAttrs};
use tokio_postgres::error::SqlState;
use tokio_postgres::tls::MakeTlsConnect;
use tokio_postgres::{Client, Config, Socket};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::passfile;
use super::session::cause;
use super::tls::{self, Mode, Tls};

type Connection = tokio_postgres::Connection<Socket, <MakeRustlsConnect as MakeTlsConnect<Socket>>::Stream>;

/// Where a shared log is kept, and how to reach it.
#[derive(Clone)]
pub struct Database {
    pub(super) hosts: Arc<[Host]>,
    /// The latest that any connection has found.
    pub(super) timeline: Arc<AtomicU32>,
}

pub(super) struct Host {
    pub(super) name: String,
    config: Config,
    mode: Mode,
    tls: Tls,
    /// Where to look for the password, if none was given.
    passfile: Option<PathBuf>,
}

/// The parameters after the `?`.
#[derive(Default)]
struct Parameters<'a> {
    mode: Option<Mode>,
    tls: Tls,
    passfile: Option<PathBuf>,
    /// Those that the driver reads.
    others: Vec<&'a str>,
}

impl FromStr for Database {
    type Err = Notice;

    fn from_str(url: &str) -> Result<Self, Notice> {
        let rest = ["postgres://", "postgresql://"].into_iter().find_map(|scheme| url.strip_prefix(scheme));
        let rest = rest.ok_or_else(|| notice!(POSTGRES_URL_INVALID))?;
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (authority, name) = rest.split_once('/').unwrap_or((rest, ""));
        let (user, hosts) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
        if name.contains('@')
            || user.matches('@').count() > 1
            || query.split('=').next().is_some_and(|it| it.contains('@'))
        {
            return Err(notice!(POSTGRES_PASSWORD_UNESCAPED));
        }

        let parameters = Parameters::parse(query)?;
        let configure = |host: &str| {
            let url = format!("postgres://{user}{host}/{name}?{}", parameters.others.join("&"));
            Host::new(host, Config::from_str(&url).map_err(|error| cause(&error))?, &parameters)
        };
        Ok(Self { hosts: hosts.split(',').map(configure).collect::<Result<_, _>>()?, timeline: Arc::default() })
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.hosts.iter().map(|host| &host.name[..]).collect::<Vec<_>>().join(","))
    }
}

impl<'a> Parameters<'a> {
    fn parse(query: &'a str) -> Result<Self, Notice> {
        let mut parameters = Self::default();
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            let value = percent_decode_str(value).decode_utf8_lossy();
            let file = (!value.is_empty()).then(|| PathBuf::from(&*value));
            match name {
                "sslmode" => parameters.mode = Some(value.parse()?),
                "sslrootcert" => parameters.tls.authorities = file,
                "sslcrl" => parameters.tls.revocations = file,
                "sslcert" => parameters.tls.certificate = file,
                "sslkey" => parameters.tls.key = file,
                "passfile" => parameters.passfile = file,
                // "read-only" has always been taken, and ignored.
                "target_session_attrs" if matches!(&*value, "any" | "read-write" | "primary" | "read-only") => {}
                "target_session_attrs" => {
                    return Err(notice!(POSTGRES_PRIMARY_NEEDED));
                }
                _ => parameters.others.push(pair),
            }
        }
        Ok(parameters)
    }
}

impl Host {
    fn new(written: &str, mut config: Config, parameters: &Parameters) -> Result<Self, Notice> {
        let [place] = config.get_hosts() else { return Err(notice!(POSTGRES_HOST_MISSING)) };
        let tls = parameters.tls.clone();
        let (name, mode) = match place {
            config::Host::Unix(path) => (path.display().to_string(), Mode::Disable),
            config::Host::Tcp(name) => {
                let usual = if is_loopback(name) && !tls.has_files() { Mode::Disable } else { Mode::VerifyFull };
                (written.to_owned(), parameters.mode.unwrap_or(usual))
            }
        };
        tls.connector(mode)?;
        config.target_session_attrs(TargetSessionAttrs::ReadWrite);
        if config.get_application_name().is_none() {
            config.application_name("moid");
        }
        let lacks_password = |config: &Config| config.get_password().is_none_or(<[u8]>::is_empty);
        if let (true, Ok(password)) = (lacks_password(&config), env::var("PGPASSWORD")) {
            config.password(password);
        }
        let passfile = parameters.passfile.clone().or_else(passfile::usual).filter(|_| lacks_password(&config));
        Ok(Self { name, config, mode, tls, passfile })
    }

    /// Reads the files anew, so that a renewed certificate or a changed password needs no restart.
    pub(super) async fn connect(&self) -> Result<(Client, Connection), Notice> {
        let (mut config, mut ignored) = (self.config.clone(), None);
        if let Some(file) = &self.passfile {
            match passfile::password(file, &config) {
                Ok(Some(password)) => {
                    config.password(password);
                }
                Ok(None) => {}
                Err(why) => ignored = Some((file, why)),
            }
        }
        let explain = |error: &tokio_postgres::Error| match &ignored {
            // The file matters only if the server asks for a password, and it is the driver that then gives up.
            Some((file, why)) if is_from_driver(error) => {
                notice!(POSTGRES_PASSWORD_FILE_IGNORED, file, cause = why, message = cause(error))
            }
            _ => cause(error),
        };
        self.negotiate(&mut config, explain).await
    }

    /// `allow` and `prefer` try the other way if TLS fails, or if `pg_hba.conf` does not admit the first.
    async fn negotiate(
        &self,
        config: &mut Config,
        explain: impl Fn(&tokio_postgres::Error) -> Notice,
    ) -> Result<(Client, Connection), Notice> {
        let (first, second) = match self.mode {
            Mode::Disable => (SslMode::Disable, None),
            Mode::Allow => (SslMode::Disable, Some(SslMode::Require)),
            Mode::Prefer => (SslMode::Prefer, Some(SslMode::Disable)),
            Mode::VerifyCa | Mode::VerifyFull => (SslMode::Require, None),
        };
        let connector = self.tls.connector(self.mode)?;
        let error = match config.ssl_mode(first).connect(connector.clone()).await {
            Ok(connected) => return Ok(connected),
            Err(error) => error,
        };
        let (is_tls, cause_of_first) = (tls::failure(&error).is_some(), explain(&error));
        let is_not_admitted = error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION);
        let Some(second) = second.filter(|_| is_tls || is_not_admitted) else { return Err(cause_of_first) };
        let connected = config.ssl_mode(second).connect(connector).await;
        if is_tls && connected.is_ok() {
            tracing::warn!(
                host = self.name,
                cause = %cause_of_first,
                "TLS failed, so sslmode=prefer goes on without it"
            );
        }
        connected
            .map_err(|error| notice!(POSTGRES_BOTH_ATTEMPTS_FAILED, first = cause_of_first, second = explain(&error)))
    }
}

/// Whether the driver gave up by itself, with no error from the server or the network.
fn is_from_driver(error: &tokio_postgres::Error) -> bool {
    error.as_db_error().is_none() && error.source().is_some_and(|source| !source.is::<io::Error>())
}

fn is_loopback(host: &str) -> bool {
    host == "localhost" || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hosts(url: &str) -> Vec<(String, u16, Mode)> {
        let hosts = url.parse::<Database>().unwrap().hosts;
        hosts
            .iter()
            .map(|it| (it.name.clone(), it.config.get_ports().first().copied().unwrap_or(5432), it.mode))
            .collect()
    }

    #[test]
    fn only_this_machine_is_reached_without_tls_unless_told() {
        let (on, off) = (Mode::VerifyFull, Mode::Disable);
        assert_eq!(
            hosts("postgres://u:p%40@db.example.org:6432,[::1]/moid"),
            [("db.example.org:6432".into(), 6432, on), ("[::1]".into(), 5432, off)]
        );
        assert_eq!(hosts("postgresql://db.example.org/moid?sslmode=disable")[0].2, off);
        assert_eq!(hosts("postgresql://localhost/moid?sslmode=require")[0].2, on);
        assert_eq!(hosts("postgresql://localhost/moid?sslrootcert=system")[0].2, on);
        let socket = "postgres:///moid?host=/run/postgresql&sslmode=require";
        assert_eq!(hosts(socket), [("/run/postgresql".into(), 5432, off)]);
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
            ("postgres://u:hunter2@h/d?sslmode=on", "verify-full"),
            ("postgres://u:hunter2@h/d?sslmode=verify-ca", "needs sslrootcert"),
            ("postgres://u:hunter2@h/d?sslmode=prefer&sslrootcert=system", "needs sslmode=verify-full"),
            ("postgres://u:hunter2@h/d?sslcert=/a", "together"),
            ("postgres://u:hunter2@h/d?target_session_attrs=standby", "needs the primary"),
            ("postgres://u:hunter2@h/d?target_session_attrs=prefer-standby", "needs the primary"),
            ("postgres://u:hunter2@h/d?colour=red", "colour"),
            ("postgres://u:hunter2@h/d?sslrootcert=/no/such", "/no/such"),
            ("postgres://u:hunter2@h/d?sslcrl=/no/such", "/no/such"),
        ] {
            let error = url.parse::<Database>().unwrap_err().to_string();
            assert!(error.contains(cause) && !error.contains("hunter2"), "{url}: {error}");
        }
    }
}
