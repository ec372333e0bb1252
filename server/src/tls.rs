//! TLS for the gRPC and HTTP faces, with a certificate that is read again whenever its files change.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use metrics::gauge;
use moid_ledger::system_time_ms;
use moid_proto::signing::{Hash, hash};
use moid_proto::{Notice, notice};
use parking_lot::RwLock;
use rustls::client::danger::HandshakeSignatureValid;
use rustls::client::verify_server_name;
use rustls::crypto::{WebPkiSupportedAlgorithms, aws_lc_rs, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::server::{ClientHello, NoClientAuth, ParsedCertificate, ResolvesServerCert};
use rustls::sign::CertifiedKey;
use rustls::{DigitallySignedStruct, DistinguishedName, Error, InconsistentKeys, ServerConfig, SignatureScheme};
use tokio::signal::unix::Signal;
use tokio::task::spawn_blocking;
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;
use x509_parser::x509::X509Version;

const LOOK_EVERY: Duration = Duration::from_secs(2);

/// The node's certificate and key. Clones share them.
#[derive(Clone, Debug)]
pub(crate) struct Certificate {
    files: [PathBuf; 2],
    /// The host of the public URL, if clients see this certificate there.
    host: Option<ServerName<'static>>,
    current: Arc<RwLock<Pair>>,
}

#[derive(Debug)]
struct Pair {
    certified: Arc<CertifiedKey>,
    expiry: Timestamp,
    is_authority: bool,
}

/// Takes any client certificate whose key the client holds, or none. Whose it is, the log says by its hash.
#[derive(Debug)]
struct AnyClient {
    algorithms: WebPkiSupportedAlgorithms,
}

impl Certificate {
    pub(crate) fn read(chain: &Path, key: &Path, public_url: Option<&str>) -> Result<Self, Notice> {
        let url = public_url.and_then(|url| url.parse::<http::Uri>().ok());
        let host = url.and_then(|url| url.host()?.trim_matches(['[', ']']).to_owned().try_into().ok());
        Ok(Self { current: Arc::new(Pair::read(chain, key)?.into()), files: [chain.into(), key.into()], host })
    }

    /// What some clients will refuse. Others take it, or come by another name, so it does not stop the node.
    pub(crate) fn warnings(&self) -> Vec<Notice> {
        let (pair, file, mut warnings) = (self.current.read(), &self.files[0], Vec::new());
        if pair.is_authority {
            warnings.push(notice!(TLS_CERTIFICATE_OF_AUTHORITY, file));
        }
        let own = pair.certified.cert.first().and_then(|own| ParsedCertificate::try_from(own).ok());
        if let (Some(host), Some(own)) = (&self.host, own)
            && verify_server_name(&own, host).is_err()
        {
            let (kind, host) = (if matches!(host, ServerName::IpAddress(_)) { "IP" } else { "DNS" }, host.to_str());
            warnings.push(notice!(TLS_CERTIFICATE_FOR_OTHER_HOST, file, host, kind));
        }
        warnings
    }

    pub(crate) fn acceptor(&self, asks_clients: bool) -> TlsAcceptor {
        let provider = aws_lc_rs::default_provider();
        let clients: Arc<dyn ClientCertVerifier> = if asks_clients {
            Arc::new(AnyClient { algorithms: provider.signature_verification_algorithms })
        } else {
            Arc::new(NoClientAuth)
        };
        let mut config = ServerConfig::builder_with_provider(Arc::new(provider))
            .with_safe_default_protocol_versions()
            .expect("aws-lc-rs supports TLS 1.2 and 1.3")
            .with_client_cert_verifier(clients)
            .with_cert_resolver(Arc::new(self.clone()));
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        Arc::new(config).into()
    }

    /// Follows the files for ever. A hangup reads them at once, and reports on them even if they have not changed.
    pub(crate) fn keep_fresh(self, mut hangup: Signal) -> impl Future<Output = ()> {
        let expiry = self.current.read().expiry;
        publish(expiry);
        if expiry.as_millisecond() < system_time_ms() {
            tracing::warn!("the certificate in {} expired at {expiry}", self.files[0].display());
        }
        self.warn();
        async move {
            let mut seen = None;
            loop {
                let is_asked = timeout(LOOK_EVERY, hangup.recv()).await.is_ok();
                let certificate = self.clone();
                seen = spawn_blocking(move || certificate.look(seen, is_asked)).await.ok();
            }
        }
    }

    /// Gives a hash of the files. Their dates would miss a link that was turned to an older file.
    fn look(&self, seen: Option<Hash>, is_asked: bool) -> Hash {
        let now = hash(&self.files.each_ref().map(|file| fs::read(file).unwrap_or_default()).concat());
        if is_asked || seen != Some(now) {
            match self.reload() {
                Ok(has_changed) if has_changed || is_asked => {
                    tracing::info!(expiry = %self.current.read().expiry, "the certificate is reloaded");
                    self.warn();
                }
                Ok(_) => {}
                Err(error) => tracing::error!("{error}; the certificate in use is kept"),
            }
        }
        now
    }

    fn warn(&self) {
        for warning in self.warnings() {
            tracing::warn!("{warning}");
        }
    }

    /// Whether the chain is another.
    fn reload(&self) -> Result<bool, Notice> {
        let [chain, key] = &self.files;
        let (next, mut current) = (Pair::read(chain, key)?, self.current.write());
        let has_changed = next.certified.cert != current.certified.cert;
        if has_changed {
            if next.expiry.as_millisecond() <= system_time_ms() {
                return Err(notice!(TLS_CERTIFICATE_EXPIRED, file = chain, expiry = next.expiry));
            }
            publish(next.expiry);
            *current = next;
        }
        Ok(has_changed)
    }
}

fn publish(expiry: Timestamp) {
    gauge!("moid_tls_expiry_timestamp_seconds").set(expiry.as_second() as f64);
}

impl Pair {
    fn read(certificate: &Path, key: &Path) -> Result<Self, Notice> {
        let unreadable = |cause: Notice| notice!(TLS_CERTIFICATE_UNREADABLE, file = certificate, cause);
        let chain = CertificateDer::pem_file_iter(certificate).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let chain = chain.map_err(|error| unreadable(pem_fault(error)))?;
        let Some(Ok((_, own))) = chain.first().map(|own| x509_parser::parse_x509_certificate(own)) else {
            return Err(unreadable(notice!(TLS_NOT_IN_PEM)));
        };
        if own.version() == X509Version::V1 {
            return Err(notice!(TLS_CERTIFICATE_VERSION_1, file = certificate));
        }
        let is_authority = own.is_ca();
        let expiry = Timestamp::from_second(own.validity().not_after.timestamp()).unwrap_or(Timestamp::MAX);
        let private = PrivateKeyDer::from_pem_file(key)
            .map_err(|error| notice!(TLS_KEY_UNREADABLE, file = key, cause = pem_fault(error)))?;
        let certified =
            CertifiedKey::from_der(chain, private, &aws_lc_rs::default_provider()).map_err(|error| match error {
                Error::InconsistentKeys(InconsistentKeys::KeyMismatch) => notice!(TLS_KEY_MISMATCH, certificate, key),
                other => notice!(TLS_KEY_UNSUPPORTED, certificate, key, detail = other.to_string()),
            })?;
        Ok(Self { certified: Arc::new(certified), expiry, is_authority })
    }
}

fn pem_fault(error: pem::Error) -> Notice {
    match error {
        pem::Error::Io(error) => error.into(),
        _ => notice!(TLS_NOT_IN_PEM),
    }
}

impl ResolvesServerCert for Certificate {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        Some(Arc::clone(&self.current.read().certified))
    }
}

impl ClientCertVerifier for AnyClient {
    fn client_auth_mandatory(&self) -> bool {
        false
    }

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        Ok(ClientCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
