//! A node's settings. Each is a flag, and a key of the same name in the configuration file; the flag wins.

mod file;
mod links;
mod origins;
mod sessions;

use std::net::{IpAddr, SocketAddr};
use std::num::{NonZeroU16, NonZeroU32, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::time::Duration;

use moid_metadata::write::wcmp2::is_centre_id;
use moid_proto::{Notice, Prefix, notice, ors};
use moid_resolver::dns::PUBLIC_URL_BYTES;
use serde::{Deserialize, Serialize};

pub(crate) use self::file::read_text;

#[derive(clap::Args, Clone, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Settings {
    /// The folder with the node's keys and log [default: ./moid-data]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// The node's code [default: the data folder's, or CMA for a new one]
    #[arg(long, value_name = "CODE")]
    node: Option<String>,
    /// Keep the log in PostgreSQL, which several processes can share [default: in the data folder]
    #[arg(long, value_name = "URL", env = "MOID_STORE", hide_env_values = true)]
    pub(crate) store: Option<String>,
    /// Where gRPC listens [default: 127.0.0.1:4160]
    #[arg(long, value_name = "ADDR")]
    grpc: Option<SocketAddr>,
    /// Where HTTP listens [default: 127.0.0.1:4161]
    #[arg(long, value_name = "ADDR")]
    http: Option<SocketAddr>,
    /// Where DNS listens, by UDP and TCP [default: 127.0.0.1:4153]
    #[arg(long, value_name = "ADDR")]
    dns: Option<SocketAddr>,
    /// Where other nodes connect [default: 127.0.0.1:4162]
    #[arg(long, value_name = "ADDR")]
    peer: Option<SocketAddr>,
    /// How other nodes reach that port [default: the address of --peer]
    #[arg(long, value_name = "HOST:PORT")]
    public_peer: Option<String>,
    /// Be the root of a federation, which approves nodes and follows them all
    #[arg(long)]
    pub(crate) root: bool,
    /// The domain under which the OID tree hangs [default: oid-res.org]
    #[arg(long, value_name = "NAME")]
    dns_root: Option<String>,
    /// The address that DNS gives for this name server [default: that of --dns]
    #[arg(long, value_name = "IP")]
    dns_address: Option<IpAddr>,
    /// UDP answers a second for each remote network; 0 for no limit [default: 500]
    #[arg(long, value_name = "N")]
    dns_rate: Option<u32>,
    /// Allow zone transfers to secondaries that hold the TSIG key in this file
    #[arg(long, value_name = "FILE")]
    pub(crate) transfer_key: Option<PathBuf>,
    /// A secondary to tell of each change; may be repeated
    #[arg(long, value_name = "ADDR")]
    pub(crate) notify: Option<Vec<SocketAddr>>,
    /// The public name of a secondary, for the zone's NS records; may be repeated [default: this server alone]
    #[arg(long, value_name = "NAME")]
    pub(crate) name_server: Option<Vec<String>>,
    /// The DS records of this node's signed zones, as `keymgr ZONE ds` prints them, for the root to publish
    #[arg(long, value_name = "FILE")]
    pub(crate) ds_records: Option<PathBuf>,
    /// How the world reaches the HTTP face, for links and DNS answers [default: that of --http]
    #[arg(long, value_name = "URL")]
    public_url: Option<String>,
    /// Another origin whose pages may send tokens and write; may be repeated [default: they only read what is public]
    #[arg(long, value_name = "ORIGIN", env = "MOID_CORS_ORIGIN", value_delimiter = ',')]
    cors_origin: Option<Vec<String>>,
    /// Whom OAI-PMH names as the administrator [default: a placeholder]
    #[arg(long, value_name = "ADDRESS")]
    contact_email: Option<String>,
    /// Your centre in WIS2, such as cn-cma. The node's records get identifiers of WMO's under it
    #[arg(long, value_name = "ID")]
    centre_id: Option<String>,
    /// Serve gRPC and HTTP over TLS, with this certificate chain in PEM
    #[arg(long, value_name = "FILE")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE")]
    tls_key: Option<PathBuf>,
    /// Ask for client certificates on HTTP too, not only on gRPC. Browsers may then prompt for one
    #[arg(long)]
    pub(crate) http_client_certs: bool,
    /// A proxy in front ends TLS: take tokens in clear text, and callers' addresses from X-Forwarded-For
    #[arg(long)]
    pub(crate) behind_tls_proxy: bool,
    /// Also serve /metrics here, in clear text and without a token; for a private network
    #[arg(long, value_name = "ADDR")]
    pub(crate) metrics: Option<SocketAddr>,
    /// Connections on each of gRPC, HTTP and the peer port; one address may have an eighth [default: 4096]
    #[arg(long, value_name = "N")]
    connections: Option<NonZeroUsize>,
    /// Requests a second from one address, on each of those; 0 for no limit [default: 2000]
    #[arg(long, value_name = "N")]
    rate: Option<u32>,
    /// How long a request may take to arrive, or a read to be answered; other deadlines follow from it [default: 30]
    #[arg(long, value_name = "SECONDS")]
    timeout: Option<NonZeroU16>,
    /// Apply the limits for one address to loopback callers too
    #[arg(long)]
    pub(crate) limit_loopback: bool,
    /// Require a second factor of every person who signs in to the console
    #[arg(long)]
    require_second_factor: bool,
    /// Let only people into the console, and no token or client certificate
    #[arg(long)]
    no_token_sign_in: bool,
    /// How long a session of the console may go unused [default: 1800]
    #[arg(long, value_name = "SECONDS")]
    session_idle: Option<NonZeroU32>,
    /// How long a session of the console may last [default: 43200]
    #[arg(long, value_name = "SECONDS")]
    session_limit: Option<NonZeroU32>,
    /// How long repeated failures to sign in lock [default: 900]
    #[arg(long, value_name = "SECONDS")]
    sign_in_lock: Option<NonZeroU32>,
    /// The days for which sign-ins, refusals, exports, backups and reads of secret records are kept [default: 184]
    #[arg(long, value_name = "N")]
    pub(crate) security_log_days: Option<NonZeroU16>,
    /// Visit the records' URLs from time to time, to find dead links
    #[arg(long)]
    check_links: bool,
    /// A network that the link checker may visit although it is not public; may be repeated
    #[arg(long, value_name = "CIDR")]
    check_links_allow: Option<Vec<String>>,
    /// How often each link is visited [default: 604800]
    #[arg(long, value_name = "SECONDS")]
    check_links_every: Option<NonZeroU32>,
    /// How soon a failing link is visited again; three failures this far apart make it dead [default: 86400]
    #[arg(long, value_name = "SECONDS")]
    check_links_retry: Option<NonZeroU32>,
    /// Milliseconds between the link checker's requests to one host [default: 1000]
    #[arg(long, value_name = "N")]
    check_links_pause_ms: Option<u32>,
    /// The size of the cache of answers, in MiB [default: 64]
    #[arg(long, value_name = "N")]
    cache_mib: Option<usize>,
    /// Do not count resolutions. The counts that the node has are kept
    #[arg(long)]
    pub(crate) no_usage: bool,
}

impl Settings {
    /// These settings, with those of `file` where they give none.
    pub fn over(self, file: Option<&Path>) -> Result<Self, Notice> {
        let Some(file) = file else { return Ok(self) };
        let mut merged = file::read::<Self>(file)?;
        let flags = toml::Table::try_from(self).map_err(|_| notice!(FLAGS_NOT_MERGED))?;
        merged.extend(flags.into_iter().filter(|(_, value)| value.as_bool() != Some(false)));
        merged.try_into().map_err(|_| notice!(FLAGS_NOT_MERGED))
    }

    pub fn data(&self) -> &Path {
        self.data.as_deref().unwrap_or(Path::new("moid-data"))
    }

    pub(crate) fn node(&self) -> Result<Option<Prefix>, Notice> {
        // The frame would call the code a MOID, and count characters from the root.
        let node = self.node.as_deref().map(Prefix::of_node).transpose();
        node.map_err(|error| notice!(AT_KEY, key = "node", message = Notice { frames: Vec::new(), ..error.into() }))
    }

    pub(crate) fn grpc(&self) -> SocketAddr {
        self.grpc.unwrap_or(loopback(4160))
    }

    pub(crate) fn http(&self) -> SocketAddr {
        self.http.unwrap_or(loopback(4161))
    }

    pub(crate) fn dns(&self) -> SocketAddr {
        self.dns.unwrap_or(loopback(4153))
    }

    pub(crate) fn peer(&self) -> SocketAddr {
        self.peer.unwrap_or(loopback(4162))
    }

    pub(crate) fn has_peer(&self) -> bool {
        self.peer.is_some()
    }

    /// `peer` is where the peer port really listens.
    pub(crate) fn public_peer(&self, peer: SocketAddr) -> Result<String, Notice> {
        if self.public_peer.is_none() && peer.ip().is_unspecified() {
            return Err(notice!(PUBLIC_PEER_MISSING, peer));
        }
        let public = self.public_peer.clone().unwrap_or_else(|| peer.to_string());
        let has_port = public.parse::<http::uri::Authority>().is_ok_and(|it| it.port().is_some());
        if !has_port && self.public_peer.is_some() {
            return Err(notice!(PUBLIC_PEER_INVALID));
        }
        Ok(public)
    }

    pub fn dns_root(&self) -> String {
        self.dns_root.as_deref().unwrap_or(ors::DEFAULT_ROOT).trim_end_matches('.').to_ascii_lowercase()
    }

    pub(crate) fn dns_address(&self) -> Option<IpAddr> {
        self.dns_address.or(Some(self.dns().ip()).filter(|address| !address.is_unspecified()))
    }

    pub(crate) fn dns_rate(&self) -> u32 {
        self.dns_rate.unwrap_or(500)
    }

    /// `http` is where the HTTP face really listens.
    pub(crate) fn public_url(&self, http: SocketAddr) -> Result<String, Notice> {
        let Some(url) = &self.public_url else { return Ok(self.local_url(http)) };
        let uri = url.parse::<http::Uri>().ok().filter(|uri| matches!(uri.scheme_str(), Some("http" | "https")));
        let is_plain = url.is_ascii() && !url.contains(['!', '\\', '"', '?', '#']) && url.len() <= PUBLIC_URL_BYTES;
        if uri.is_none() || !is_plain {
            return Err(notice!(PUBLIC_URL_INVALID, limit = PUBLIC_URL_BYTES));
        }
        Ok(url.trim_end_matches('/').to_owned())
    }

    pub(crate) fn centre_id(&self) -> Result<Option<String>, Notice> {
        match &self.centre_id {
            Some(id) if !is_centre_id(id) => {
                Err(notice!(AT_KEY, key = "centre-id", message = notice!(USAGE_NOT_A_CENTRE_ID)))
            }
            id => Ok(id.clone()),
        }
    }

    /// OAI-PMH cannot do without one, so the default is an address that is plainly none.
    pub(crate) fn contact_email(&self) -> Result<String, Notice> {
        let address = self.contact_email.as_deref().unwrap_or("nobody@moid.invalid");
        let is_shaped = address
            .split_once('@')
            .is_some_and(|(name, host)| !name.is_empty() && host.trim_matches('.').contains('.'));
        let is_plain = address.bytes().all(|byte| byte.is_ascii_graphic());
        if !is_shaped || !is_plain {
            return Err(notice!(CONTACT_EMAIL_INVALID));
        }
        Ok(address.to_owned())
    }

    pub(crate) fn has_public_url(&self) -> bool {
        self.public_url.is_some()
    }

    /// The URL by which this machine reaches a listener.
    pub fn local_url(&self, address: SocketAddr) -> String {
        format!("http{}://{}", if self.tls_cert.is_some() { "s" } else { "" }, reachable(address))
    }

    /// The files of the certificate and its key.
    pub(crate) fn tls(&self) -> Result<Option<(&Path, &Path)>, Notice> {
        if self.tls_cert.is_some() != self.tls_key.is_some() {
            return Err(notice!(TLS_SETTINGS_INCOMPLETE));
        }
        Ok(self.tls_cert.as_deref().zip(self.tls_key.as_deref()))
    }

    pub(crate) fn connections(&self) -> usize {
        self.connections.map_or(4_096, NonZeroUsize::get)
    }

    pub(crate) fn rate(&self) -> u32 {
        self.rate.unwrap_or(2_000)
    }

    pub(crate) fn timeout(&self) -> Duration {
        Duration::from_secs(self.timeout.map_or(30, NonZeroU16::get).into())
    }

    pub(crate) fn cache_bytes(&self) -> usize {
        self.cache_mib.unwrap_or(64).saturating_mul(1 << 20)
    }
}

/// The address itself, or loopback in place of the wildcard.
pub fn reachable(address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() { loopback(address.port()) } else { address }
}

fn loopback(port: u16) -> SocketAddr {
    ([127, 0, 0, 1], port).into()
}
