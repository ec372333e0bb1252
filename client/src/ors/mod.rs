//! Resolution over DNS, in the style of GB/T 35299. It has two steps: [`Lookup::services`] asks DNS where a record
//! is described, and [`Lookup::record`] fetches it from there.
//!
//! A DNS answer can be forged, so a token is sent only to the home node that issued it.

mod dns;
mod fetch;

use std::net::SocketAddr;

use moid_proto::{Identifier, notice, ors};

use crate::connection::is_loopback;
use crate::{Error, ErrorKind};

/// The settings of look-ups at one DNS server.
#[derive(Clone)]
pub struct Lookup {
    server: SocketAddr,
    root: String,
    secure: bool,
    authority: Option<Vec<u8>>,
    home: Option<Home>,
}

#[derive(Clone)]
struct Home {
    public_url: String,
    token: String,
}

/// What DNS says of a record, which is only ever what the public may see.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Services {
    /// The all-integer OID-IRI.
    pub coid: Option<String>,
    /// The object's URL, or its page.
    pub uinf: Option<String>,
    /// The URL of its registration information.
    pub rinf: Option<String>,
    /// The URL of the list of its children.
    pub cinf: Option<String>,
}

impl Lookup {
    /// `server` is a node's DNS face, or a recursive resolver.
    pub fn new(server: SocketAddr) -> Self {
        Self { server, root: ors::DEFAULT_ROOT.to_owned(), secure: false, authority: None, home: None }
    }

    /// The domain under which the OID tree hangs; `oid-res.org` unless set.
    pub fn root(self, root: &str) -> Self {
        Self { root: root.to_owned(), ..self }
    }

    /// Takes only answers and denials that the server says it has validated by DNSSEC, through the AD bit.
    /// No signature is checked here, so the server must be a validating resolver, and it and the way to it trusted.
    pub fn secure(self, secure: bool) -> Self {
        Self { secure, ..self }
    }

    /// Trusts these certificates, in PEM, in place of the system's.
    pub fn authority(self, pem: Vec<u8>) -> Self {
        Self { authority: Some(pem), ..self }
    }

    /// Fetches records as the holder of `token`, from the HTTP face at `public_url`, whatever host DNS names.
    /// Without TLS that has to be on this machine, unless `cleartext` allows otherwise.
    pub fn home(self, public_url: &str, token: &str, cleartext: bool) -> Result<Self, Error> {
        let uri = fetch::parse(public_url)?;
        if uri.scheme_str() != Some("https") && !cleartext && !is_loopback(&uri) {
            return Err(ErrorKind::Invalid.because(notice!(CLIENT_TOKEN_UNPROTECTED, server = public_url)));
        }
        let home = Home { public_url: public_url.trim_end_matches('/').to_owned(), token: token.trim().to_owned() };
        Ok(Self { home: Some(home), ..self })
    }

    /// The first step: the record's NAPTR set.
    pub async fn services(&self, identifier: &Identifier) -> Result<Services, Error> {
        let mut services = Services::default();
        for (service, payload) in dns::naptr(self.server, &ors::labels(identifier, &self.root), self.secure).await? {
            let place = match service.to_ascii_uppercase().as_str() {
                ors::COID => &mut services.coid,
                ors::UINF => &mut services.uinf,
                ors::RINF => &mut services.rinf,
                ors::CINF => &mut services.cinf,
                _ => continue,
            };
            place.get_or_insert(payload);
        }
        if services == Services::default() {
            return Err(ErrorKind::NotFound.because(notice!(LOOKUP_NOT_FOUND, name = identifier)));
        }
        Ok(services)
    }

    /// The second step: the record in JSON, as far as the caller may see it.
    pub async fn record(&self, identifier: &Identifier, services: &Services) -> Result<String, Error> {
        let Some(rinf) = &services.rinf else {
            return Err(ErrorKind::NotFound.because(notice!(LOOKUP_NO_RINF, name = identifier)));
        };
        let authority = self.authority.as_deref();
        let Some(Home { public_url, token }) = &self.home else { return fetch::json(rinf, None, authority).await };
        // The token goes to the home node alone, and only ever to read this very record.
        let path = match identifier {
            Identifier::Named(moid) => moid.to_path(),
            Identifier::Numeric(oid) => oid.to_string(),
        };
        fetch::json(&format!("{public_url}/{path}?rinf"), Some(token), authority).await
    }
}
