//! The node that this face serves, as every handler gets it.

use std::net::IpAddr;
use std::sync::Arc;

use http::header::HOST;
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Uri};
use moid_ledger::{Caller, Credential};
use moid_proto::v1::FederationStatus;
use moid_proto::{Kind, Refusal, notice};
use moid_registrar::{Registrar, SignIn};
use moid_resolver::{Outcomes, Resolver};

/// Gives this node's status in its federation, and each mirror's, to an administrator.
type FederationStatusFn = dyn Fn(&Caller) -> Result<FederationStatus, Refusal> + Send + Sync;

/// What the face serves.
pub struct Site {
    pub resolver: Resolver,
    pub registrar: Registrar,
    pub sign_in: SignIn,
    pub federation_status: Box<FederationStatusFn>,
    /// Without a final slash.
    pub public_url: String,
    pub wire: Wire,
    /// Whether only the node's own machine reaches the face, so that metrics need no token.
    pub is_local: bool,
    /// Renders the metrics in Prometheus's text format.
    pub metrics: Box<dyn Fn() -> String + Send + Sync>,
    /// Whom harvesters are told to write to.
    pub contact_email: String,
    /// Other origins whose pages may send credentials, as `Origin` spells them.
    pub cors_origins: Vec<String>,
    /// The centre in WIS2 under which records get identifiers of WMO's.
    pub centre_id: Option<String>,
}

/// What keeps a token secret on its way to a listener.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wire {
    /// TLS, the node's own or a proxy's.
    Encrypted,
    Loopback,
    /// Nothing does, so tokens are refused.
    Clear,
}

/// The address that a request came from, by a proxy's word where there is one. A listener puts it in the extensions of
/// each request that may change something.
#[derive(Clone, Copy, Debug)]
pub struct Sender(pub IpAddr);

#[derive(Clone)]
pub(crate) struct Context(Arc<(Site, Outcomes)>);

impl Wire {
    /// The answer to a token that came in clear text.
    pub fn refusal() -> Refusal {
        Kind::Denied.because(notice!(TOKEN_IN_CLEAR_TEXT))
    }
}

impl Context {
    pub(crate) fn new(site: Site) -> Self {
        Self(Arc::new((site, Outcomes::of("http"))))
    }

    pub(crate) fn outcomes(&self) -> &Outcomes {
        &self.0.1
    }

    /// The path of the public URL, without a final slash.
    pub(crate) fn base(&self) -> &str {
        let address = self.public_url.split_once("://").map_or("", |(_, address)| address);
        address.find('/').map_or("", |start| &address[start..])
    }

    pub(crate) fn cookie_path(&self) -> &str {
        Some(self.base()).filter(|base| !base.is_empty()).unwrap_or("/")
    }

    /// The link to a path that a request named, or to the front page if a browser could take it for another site.
    pub(crate) fn within_site(&self, path: &str) -> String {
        let is_local = path.strip_prefix('/').is_some_and(|rest| !rest.starts_with(['/', '\\', '.']))
            && path.bytes().all(|byte| byte.is_ascii_graphic());
        format!("{}{}", self.base(), if is_local { path } else { "/" })
    }

    /// Whether a request's `Origin` is this site: by its public URL, or by the name that the request used.
    pub(crate) fn is_own_origin(&self, origin: &HeaderValue, headers: &HeaderMap, uri: &Uri) -> bool {
        let named = headers.get(HOST).and_then(|host| host.to_str().ok());
        let host = named.or_else(|| Some(uri.authority()?.as_str())).unwrap_or_default();
        let scheme = if self.wire == Wire::Encrypted { "https" } else { "http" };
        let public = self.public_url.strip_suffix(self.base()).unwrap_or_default();
        [public, &format!("{scheme}://{host}")].iter().any(|own| origin.as_bytes().eq_ignore_ascii_case(own.as_bytes()))
    }

    pub(crate) fn caller(&self, head: &Parts) -> Result<Caller, Refusal> {
        self.resolver.authenticate(&Credential::of_http(&head.headers, &head.extensions))
    }
}

impl std::ops::Deref for Context {
    type Target = Site;

    fn deref(&self) -> &Site {
        &self.0.0
    }
}
