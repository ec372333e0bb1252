//! Mutual TLS between nodes, with raw public keys (RFC 7250): a node's TLS key is the one in its delegation.
//!
//! A client pins the server's key. A server takes any key, as strangers must be able to apply; each call then checks
//! that key against the delegations, so that a revocation also ends the connections that are open.

use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use hyper_util::rt::TokioIo;
use moid_ledger::{Keyring, Ledger};
use moid_proto::signing::PublicKey;
use moid_proto::{Kind, Refusal, notice};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{AlwaysResolvesClientRawPublicKeys, ResolvesClientCert};
use rustls::crypto::{aws_lc_rs, verify_tls13_signature_with_raw_key};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::server::{ClientHello, ResolvesServerCert};
use rustls::sign::CertifiedKey;
use rustls::version::TLS13;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, DistinguishedName, Error, ServerConfig, SignatureScheme,
};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::TlsConnector;
use tonic::transport::{Channel, Endpoint};

const CONNECT: Duration = Duration::from_secs(3);
const PING: Duration = Duration::from_secs(5);
/// Wide enough for a mirror to catch up across a country.
const WINDOW_BYTES: u32 = 8 << 20;
const HAS_TLS13: &str = "aws-lc-rs supports TLS 1.3";

/// This node's side of any connection.
#[derive(Clone)]
pub struct Transport {
    ledger: Arc<Ledger>,
    keyring: Keyring,
}

/// Checks that the other side holds its key; for a server, also that the key has this fingerprint, if there is one.
#[derive(Debug)]
struct Verifier(Option<String>);

impl Transport {
    pub fn new(ledger: Arc<Ledger>, keyring: Keyring) -> Self {
        Self { ledger, keyring }
    }

    pub fn server_config(&self) -> ServerConfig {
        let mut config = ServerConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()))
            .with_protocol_versions(&[&TLS13])
            .expect(HAS_TLS13)
            .with_client_cert_verifier(Arc::new(Verifier(None)))
            .with_cert_resolver(Arc::new(self.clone()));
        // A resumed session would outlive a change of key.
        config.send_tls13_tickets = 0;
        config.alpn_protocols = vec![b"h2".to_vec()];
        config
    }

    /// A channel to `host:port` that connects when it is first used, and again after a failure.
    pub fn channel(&self, address: &str, fingerprint: &str) -> Result<Channel, Refusal> {
        channel(Arc::new(self.clone()), address, Some(fingerprint))
    }

    /// A channel to whoever is at `host:port`. It is only for fetching what is signed, and must be told nothing.
    pub fn unpinned_channel(&self, address: &str) -> Result<Channel, Refusal> {
        channel(Arc::new(self.clone()), address, None)
    }

    /// The key that peers know this node by. For a restored node that may be one which its log has yet to name.
    pub fn key(&self) -> Option<PublicKey> {
        let state = self.ledger.state();
        let newer = state.check_unheld().err().and_then(|_| self.keyring.other_than(state.keys()));
        newer.or_else(|| state.delegation()?.key().cloned())
    }

    fn certified(&self) -> Option<Arc<CertifiedKey>> {
        let public = self.key()?;
        certified(self.keyring.private(&public)?, public)
    }
}

/// Like [`Transport::channel`], for a node that is not running.
pub fn channel_as(public: PublicKey, private: Vec<u8>, address: &str, fingerprint: &str) -> Result<Channel, Refusal> {
    let own = certified(private, public).ok_or_else(|| Kind::Invalid.because(notice!(OWN_KEY_UNREADABLE)))?;
    channel(Arc::new(AlwaysResolvesClientRawPublicKeys::new(own)), address, Some(fingerprint))
}

fn channel(own: Arc<dyn ResolvesClientCert>, address: &str, fingerprint: Option<&str>) -> Result<Channel, Refusal> {
    let endpoint = Endpoint::from_shared(format!("http://{address}")).ok().filter(|it| it.uri().port().is_some());
    let endpoint = endpoint.ok_or_else(|| Kind::Malformed.because(notice!(NOT_HOST_AND_PORT, address)))?;
    let mut config = ClientConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()))
        .with_protocol_versions(&[&TLS13])
        .expect(HAS_TLS13)
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(Verifier(fingerprint.map(str::to_owned))))
        .with_client_cert_resolver(own);
    config.alpn_protocols = vec![b"h2".to_vec()];
    let (tls, address) = (TlsConnector::from(Arc::new(config)), address.to_owned());
    let connect = tower::service_fn(move |_| {
        let (tls, address) = (tls.clone(), address.clone());
        let connected = timeout(CONNECT, async move {
            let stream = TcpStream::connect(address).await?;
            stream.set_nodelay(true)?;
            tls.connect(ServerName::from(stream.peer_addr()?.ip()), stream).await
        });
        async move { Ok::<_, io::Error>(TokioIo::new(connected.await??)) }
    });
    Ok(endpoint
        .http2_keep_alive_interval(PING)
        .keep_alive_timeout(PING)
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(2 * WINDOW_BYTES)
        .connect_with_connector_lazy(connect))
}

fn certified(private: Vec<u8>, public: PublicKey) -> Option<Arc<CertifiedKey>> {
    let signer = aws_lc_rs::sign::any_eddsa_type(&private.into()).ok()?;
    Some(Arc::new(CertifiedKey::new(vec![public.0.into()], signer)))
}

impl fmt::Debug for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Transport")
    }
}

impl ResolvesServerCert for Transport {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        self.certified()
    }

    fn only_raw_public_keys(&self) -> bool {
        true
    }
}

impl ResolvesClientCert for Transport {
    fn resolve(&self, _: &[&[u8]], _: &[SignatureScheme]) -> Option<Arc<CertifiedKey>> {
        self.certified()
    }

    fn only_raw_public_keys(&self) -> bool {
        true
    }

    fn has_certs(&self) -> bool {
        true
    }
}

/// The methods that rustls asks of both kinds of verifier.
macro_rules! checks_raw_keys {
    () => {
        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer<'_>,
            _: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            Err(Error::General("peers use TLS 1.3".into()))
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            key: &CertificateDer<'_>,
            signature: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            let algorithms = aws_lc_rs::default_provider().signature_verification_algorithms;
            verify_tls13_signature_with_raw_key(message, &key[..].into(), signature, &algorithms)
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            vec![SignatureScheme::ED25519]
        }

        fn requires_raw_public_keys(&self) -> bool {
            true
        }
    };
}

impl ServerCertVerifier for Verifier {
    checks_raw_keys!();

    fn verify_server_cert(
        &self,
        key: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if self.0.as_ref().is_none_or(|pinned| PublicKey(key.to_vec()).has_fingerprint(pinned)) {
            return Ok(ServerCertVerified::assertion());
        }
        Err(CertificateError::ApplicationVerificationFailure.into())
    }
}

impl ClientCertVerifier for Verifier {
    checks_raw_keys!();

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
}
