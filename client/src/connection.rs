//! Reaching a node, and proving who calls.

use std::net::IpAddr;
use std::time::Duration;

use http::Uri;
use tonic::Request;
use tonic::metadata::AsciiMetadataValue;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Identity};

use crate::error::root_cause;
use crate::{Error, ErrorKind};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// A node that answers no ping for this long is taken to be gone, so that no call waits for ever.
const PING_EVERY: Duration = Duration::from_secs(20);

/// A connection to one node. Clones share it, and it reconnects by itself.
#[derive(Clone, Debug)]
pub struct Client {
    pub(crate) channel: Channel,
    pub(crate) authorization: Option<AsciiMetadataValue>,
}

/// The settings of a [`Client`].
#[derive(Clone)]
pub struct Builder {
    server: String,
    token: Option<String>,
    authority: Option<Vec<u8>>,
    identity: Option<Identity>,
    cleartext: bool,
}

impl Client {
    /// `server` is a URL such as `https://moid.example.org:4160`. Without a scheme it is `http`.
    pub fn builder(server: &str) -> Builder {
        let server = if server.contains("://") { server.to_owned() } else { format!("http://{server}") };
        Builder { server, token: None, authority: None, identity: None, cleartext: false }
    }

    pub(crate) fn request<T>(&self, message: T) -> Request<T> {
        let mut request = Request::new(message);
        if let Some(authorization) = &self.authorization {
            request.metadata_mut().insert("authorization", authorization.clone());
        }
        request
    }
}

impl Builder {
    /// Calls as the holder of this token. Without one, calls are anonymous.
    pub fn token(self, token: &str) -> Self {
        Self { token: Some(token.trim().to_owned()), ..self }
    }

    /// Calls as the holder of a client certificate that the node knows. Both are in PEM, and the server must be `https`.
    pub fn certificate(self, certificate: &[u8], key: &[u8]) -> Self {
        Self { identity: Some(Identity::from_pem(certificate, key)), ..self }
    }

    /// Trusts these certificates, in PEM, in place of the system's.
    pub fn authority(self, pem: Vec<u8>) -> Self {
        Self { authority: Some(pem), ..self }
    }

    /// Allows the token to travel without TLS to another machine.
    pub fn cleartext(self, allowed: bool) -> Self {
        Self { cleartext: allowed, ..self }
    }

    pub async fn connect(self) -> Result<Client, Error> {
        let Self { server, token, authority, identity, cleartext } = self;
        let invalid = |cause: String| ErrorKind::Invalid.because(format!("cannot use the server {server}: {cause}"));
        let mut endpoint = Endpoint::from_shared(server.clone()).map_err(|error| invalid(root_cause(&error)))?;
        if endpoint.uri().scheme_str() == Some("https") {
            let tls = ClientTlsConfig::new().timeout(CONNECT_TIMEOUT);
            let tls = match authority {
                Some(pem) => tls.ca_certificate(Certificate::from_pem(pem)),
                None => tls.with_native_roots(),
            };
            let tls = identity.into_iter().fold(tls, ClientTlsConfig::identity);
            endpoint = endpoint.tls_config(tls).map_err(|error| invalid(root_cause(&error)))?;
        } else if identity.is_some() {
            return Err(invalid("a client certificate needs https".into()));
        } else if token.is_some() && !cleartext && !is_loopback(endpoint.uri()) {
            return Err(invalid("the token would travel in clear text; use https, or allow that explicitly".into()));
        }
        let authorization = token.map(|token| format!("Bearer {token}").parse::<AsciiMetadataValue>()).transpose();
        let mut authorization = authorization.map_err(|_| ErrorKind::Unauthenticated.because("that is not a token"))?;
        authorization.iter_mut().for_each(|value| value.set_sensitive(true));
        let endpoint = endpoint.connect_timeout(CONNECT_TIMEOUT).http2_keep_alive_interval(PING_EVERY);
        let channel = endpoint.connect().await.map_err(|error| {
            ErrorKind::Unavailable.because(format!("cannot reach a node at {server}: {}", root_cause(&error)))
        })?;
        Ok(Client { channel, authorization })
    }
}

pub(crate) fn bare_host(uri: &Uri) -> &str {
    uri.host().unwrap_or_default().trim_matches(['[', ']'])
}

pub(crate) fn is_loopback(uri: &Uri) -> bool {
    let host = bare_host(uri);
    host == "localhost" || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}
