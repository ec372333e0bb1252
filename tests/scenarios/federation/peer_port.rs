//! What the peer port refuses, tried with a client that says whatever it likes.

use std::fs;
use std::sync::Arc;

use hyper_util::rt::TokioIo;
use moid_proto::log::UsageFile;
use moid_proto::peer::peer_client::PeerClient;
use moid_proto::peer::{DelegationsRequest, KnowsRequest, SyncRequest, TotalsRequest};
use moid_proto::signing::SigningKey;
use moid_proto::v1::ResolveRequest;
use moid_proto::v1::resolver_client::ResolverClient;
use rustls::client::AlwaysResolvesClientRawPublicKeys;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::aws_lc_rs;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::sign::CertifiedKey;
use rustls::{ClientConfig, DigitallySignedStruct, Error, SignatureScheme};
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Request};

use super::root;
use crate::harness::Node;

#[derive(Debug)]
struct AnyServer;

type Checked = Result<HandshakeSignatureValid, Error>;

impl ServerCertVerifier for AnyServer {
    fn verify_server_cert(
        &self,
        _: &CertificateDer,
        _: &[CertificateDer],
        _: &ServerName,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(&self, _: &[u8], _: &CertificateDer, _: &DigitallySignedStruct) -> Checked {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn verify_tls13_signature(&self, _: &[u8], _: &CertificateDer, _: &DigitallySignedStruct) -> Checked {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        vec![SignatureScheme::ED25519]
    }

    fn requires_raw_public_keys(&self) -> bool {
        true
    }
}

/// Shows the public half of `shown`, and signs the handshake with `held`.
fn channel(to: &Node, shown: &[u8], held: &[u8]) -> Channel {
    let public = SigningKey::from_pkcs8(shown).unwrap().public().0.clone();
    let key = CertifiedKey::new(vec![public.into()], aws_lc_rs::sign::any_eddsa_type(&held.into()).unwrap());
    let config = ClientConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()))
        .with_safe_default_protocol_versions()
        .unwrap()
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(AnyServer))
        .with_client_cert_resolver(Arc::new(AlwaysResolvesClientRawPublicKeys::new(Arc::new(key))));
    let (tls, address) = (tokio_rustls::TlsConnector::from(Arc::new(config)), to.peer);
    Endpoint::from_static("http://peer").connect_with_connector_lazy(tower::service_fn(move |_| {
        let tls = tls.clone();
        async move {
            tls.connect(address.ip().into(), tokio::net::TcpStream::connect(address).await?).await.map(TokioIo::new)
        }
    }))
}

async fn resolve(channel: &Channel, moid: &str, key: &'static str, value: &str) -> Result<String, Code> {
    let mut request = Request::new(ResolveRequest { moid: moid.into(), ..Default::default() });
    request.metadata_mut().insert(key, value.parse().unwrap());
    let answer = ResolverClient::new(channel.clone()).resolve(request).await;
    answer.map(|record| record.get_ref().relationship().to_string()).map_err(|status| status.code())
}

#[tokio::test]
async fn a_node_vouches_for_its_own_organisations_only_and_a_stranger_for_nothing() {
    let root = root();
    let anhui = root.province("CMA-AH");
    let moid = root.register_own("A", &[]);
    root.admin(&["grant", &moid, "--org", "CMA-BJ/MIC"]);
    let (delegated, strange) = (fs::read(anhui.path("data/node.key")).unwrap(), SigningKey::generate().unwrap());

    let member = channel(&root, &delegated, &delegated);
    assert_eq!(resolve(&member, &moid, "moid-vouch", "CMA-AH/MIC").await, Ok("member".into()));
    for others in ["CMA-BJ/MIC", "CMA/CMA"] {
        assert_eq!(resolve(&member, &moid, "moid-vouch", others).await, Err(Code::PermissionDenied));
    }
    assert_eq!(resolve(&member, &moid, "authorization", &format!("Bearer {}", root.admin)).await, Ok("public".into()));

    let stranger = channel(&root, &strange, &strange);
    assert_eq!(resolve(&stranger, &moid, "unused", "-").await, Err(Code::PermissionDenied));
    let mut peer = PeerClient::new(stranger);
    assert_eq!(peer.sync(SyncRequest::default()).await.unwrap_err().code(), Code::PermissionDenied);
    assert_eq!(peer.delegations(DelegationsRequest {}).await.unwrap_err().code(), Code::PermissionDenied);
    assert_eq!(peer.knows(KnowsRequest::default()).await.unwrap_err().code(), Code::PermissionDenied);
    assert!(resolve(&channel(&root, &delegated, &strange), &moid, "unused", "-").await.is_err());

    // The ordinary port takes nobody's word.
    let plain = Endpoint::from_shared(format!("http://{}", root.grpc)).unwrap().connect_lazy();
    assert_eq!(resolve(&plain, &moid, "moid-vouch", "CMA-BJ/MIC").await, Ok("public".into()));
}

#[tokio::test]
async fn a_node_gives_its_totals_to_its_root_alone_and_takes_counts_from_no_stranger() {
    let root = root();
    let [anhui, beijing] = ["CMA-AH", "CMA-BJ"].map(|code| root.province(code));
    anhui.await_word_of(&beijing);
    anhui.register_own("ZZMARK", &["--title=zzmark"]);
    let key_of = |node: &Node| fs::read(node.path("data/node.key")).unwrap();
    let peer = |to: &Node, key: Vec<u8>| PeerClient::new(channel(to, &key, &key));
    let request = TotalsRequest { from: "2000-01-01".into(), until: String::new() };

    let totals = peer(&anhui, key_of(&root)).totals(request.clone()).await.unwrap().into_inner();
    assert!(totals.total.unwrap().registrations == 1 && !format!("{totals:?}").to_lowercase().contains("zzmark"));
    for (asked, key) in [(&anhui, key_of(&beijing)), (&root, key_of(&anhui)), (&anhui, SigningKey::generate().unwrap())]
    {
        assert_eq!(peer(asked, key).totals(request.clone()).await.unwrap_err().code(), Code::PermissionDenied);
    }
    let refused = peer(&anhui, SigningKey::generate().unwrap()).add_usage(UsageFile::default()).await;
    assert_eq!(refused.unwrap_err().code(), Code::PermissionDenied);
}
