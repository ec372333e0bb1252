//! Reaching a node, and proving who calls.

use std::net::IpAddr;
use std::time::Duration;

use http::Uri;
use moid_proto::{Audience, Face, Language, notice};
use tonic::Request;
use tonic::metadata::AsciiMetadataValue;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Identity};

use crate::transport::{self, bare_host};
use crate::{Error, ErrorKind};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// A node that answers no ping for this long is taken to be gone, so that no call waits for ever.
const PING_EVERY: Duration = Duration::from_secs(20);

/// A connection to one node. Clones share it, and it reconnects by itself.
#[derive(Clone, Debug)]
pub struct Client {
    pub(crate) channel: Channel,
    pub(crate) authorization: Option<AsciiMetadataValue>,
    pub(crate) audience: Audience,
}

/// The settings of a [`Client`].
#[derive(Clone)]
pub struct Builder {
    server: String,
    token: Option<String>,
    authority: Option<Vec<u8>>,
    identity: Option<Identity>,
    cleartext: bool,
    audience: Audience,
}

impl Client {
    /// `server` is a URL such as `https://moid.example.org:4160`. Without a scheme it is `http`.
    pub fn builder(server: &str) -> Builder {
        let server = if server.contains("://") { server.to_owned() } else { format!("http://{server}") };
        Builder {
            server,
            token: None,
            authority: None,
            identity: None,
            cleartext: false,
            audience: Audience::default(),
        }
    }

    pub(crate) fn request<T>(&self, message: T) -> Request<T> {
        let mut request = Request::new(message);
        if let Some(authorization) = &self.authorization {
            request.metadata_mut().insert("authorization", authorization.clone());
        }
        if self.audience != Audience::default() {
            let Audience { language, face } = self.audience;
            request.metadata_mut().insert("accept-language", AsciiMetadataValue::from_static(language.word()));
            request.metadata_mut().insert(Face::METADATA, AsciiMetadataValue::from_static(face.word()));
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

    /// Asks for errors, warnings and notes in `zh` or `en`; a tag such as `zh-CN` will do. Any other language gives
    /// English, which is also the default. Codes are the same in both.
    pub fn language(mut self, language: &str) -> Self {
        self.audience.language = Language::from_tag(language).unwrap_or_default();
        self
    }

    /// Asks for advice that names the flags of the `moid` program, which is its only caller.
    #[doc(hidden)]
    pub fn for_command_line(mut self) -> Self {
        self.audience.face = Face::Command;
        self
    }

    pub async fn connect(self) -> Result<Client, Error> {
        let audience = self.audience;
        self.open().await.map_err(|error| error.told_to(audience))
    }

    async fn open(self) -> Result<Client, Error> {
        let Self { server, token, authority, identity, cleartext, audience } = self;
        let Ok(mut endpoint) = Endpoint::from_shared(server.clone()) else {
            return Err(ErrorKind::Invalid.because(notice!(SERVER_URL_INVALID, server)));
        };
        if endpoint.uri().scheme_str() == Some("https") {
            let tls = ClientTlsConfig::new().timeout(CONNECT_TIMEOUT);
            let mut tls = match authority {
                Some(pem) => tls.ca_certificate(Certificate::from_pem(pem)),
                None => tls.with_native_roots(),
            };
            if let Some(identity) = identity {
                tls = tls.identity(identity);
            }
            endpoint = endpoint
                .tls_config(tls)
                .map_err(|_| ErrorKind::Invalid.because(notice!(CLIENT_TLS_UNUSABLE, server)))?;
        } else if identity.is_some() {
            return Err(ErrorKind::Invalid.because(notice!(CLIENT_CERTIFICATE_NEEDS_HTTPS, server)));
        } else if token.is_some() && !cleartext && !is_loopback(endpoint.uri()) {
            return Err(ErrorKind::Invalid.because(notice!(CLIENT_TOKEN_UNPROTECTED, server)));
        }
        let authorization = token.as_deref().map(bearer).transpose()?;
        let endpoint = endpoint.connect_timeout(CONNECT_TIMEOUT).http2_keep_alive_interval(PING_EVERY);
        match endpoint.connect().await {
            Ok(channel) => Ok(Client { channel, authorization, audience }),
            Err(error) => {
                let cause = transport::connect_cause(error.into(), endpoint.uri()).await;
                Err(ErrorKind::Unavailable.because(notice!(NODE_UNREACHABLE, server, cause)))
            }
        }
    }
}

fn bearer(token: &str) -> Result<AsciiMetadataValue, Error> {
    let Ok(mut value) = format!("Bearer {token}").parse::<AsciiMetadataValue>() else {
        return Err(ErrorKind::Unauthenticated.because(notice!(CLIENT_TOKEN_MALFORMED)));
    };
    value.set_sensitive(true);
    Ok(value)
}

pub(crate) fn is_loopback(uri: &Uri) -> bool {
    let host = bare_host(uri);
    host == "localhost" || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}
