//! TLS to the database, by libpq's parameters: <https://www.postgresql.org/docs/current/libpq-ssl.html>.
//!
//! rustls refuses some certificates that OpenSSL takes, among them those that common recipes make. Its errors do not
//! say what to do about that, so the ones here do.

use std::error::Error as _;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::{Arc, LazyLock};
use std::{fs, io};

use moid_proto::notice::{Argument, list, words};
use moid_proto::{Notice, notice};
use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{self, CryptoProvider, aws_lc_rs};
use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, OtherError, RootCertStore, SignatureScheme,
};
use tokio_postgres_rustls::MakeRustlsConnect;
use x509_parser::parse_x509_certificate;
use x509_parser::x509::X509Version;

/// The value of `sslrootcert` that stands for the system's authorities.
const SYSTEM: &str = "system";

/// `sslmode`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Disable,
    Allow,
    Prefer,
    VerifyCa,
    VerifyFull,
}

/// The files that a URL names.
#[derive(Clone, Default)]
pub(super) struct Tls {
    pub(super) authorities: Option<PathBuf>,
    pub(super) revocations: Option<PathBuf>,
    pub(super) certificate: Option<PathBuf>,
    pub(super) key: Option<PathBuf>,
}

#[derive(Debug)]
struct Verifier {
    trust: Trust,
    checks_name: bool,
    provider: Arc<CryptoProvider>,
}

#[derive(Debug)]
enum Trust {
    Anyone,
    Authorities(Arc<WebPkiServerVerifier>),
    /// The system has no authorities.
    Nobody,
}

impl FromStr for Mode {
    type Err = Notice;

    fn from_str(mode: &str) -> Result<Self, Notice> {
        match mode {
            "disable" => Ok(Self::Disable),
            "allow" => Ok(Self::Allow),
            "prefer" => Ok(Self::Prefer),
            "verify-ca" => Ok(Self::VerifyCa),
            // libpq's `require` lets anyone pose as the server, which few who write it mean.
            "require" | "verify-full" => Ok(Self::VerifyFull),
            _ => Err(notice!(POSTGRES_SSLMODE_UNKNOWN)),
        }
    }
}

impl Tls {
    pub(super) fn has_files(&self) -> bool {
        [&self.authorities, &self.revocations, &self.certificate].iter().any(|file| file.is_some())
    }

    /// Reads the files.
    pub(super) fn connector(&self, mode: Mode) -> Result<MakeRustlsConnect, Notice> {
        let provider = Arc::new(aws_lc_rs::default_provider());
        let trust = self.trust(mode, &provider)?;
        let verifier = Verifier { trust, checks_name: mode == Mode::VerifyFull, provider: Arc::clone(&provider) };
        let config = ClientConfig::builder_with_provider(Arc::clone(&provider))
            .with_safe_default_protocol_versions()
            .map_err(|error| notice!(POSTGRES_TLS_ERROR, detail = error.to_string()))?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        Ok(MakeRustlsConnect::new(match (&self.certificate, &self.key) {
            (None, None) => config.with_no_client_auth(),
            (Some(certificate), Some(key)) => {
                config.with_client_cert_resolver(Arc::new(identity(certificate, key, &provider)?))
            }
            _ => return Err(notice!(POSTGRES_SSLCERT_AND_SSLKEY)),
        }))
    }

    fn trust(&self, mode: Mode, provider: &Arc<CryptoProvider>) -> Result<Trust, Notice> {
        static NATIVE: LazyLock<Vec<CertificateDer>> = LazyLock::new(|| rustls_native_certs::load_native_certs().certs);
        let mut roots = RootCertStore::empty();
        match (self.authorities.as_deref().filter(|file| *file != Path::new(SYSTEM)), mode) {
            (Some(file), _) => {
                if roots.add_parsable_certificates(read_all("sslrootcert", file, certificate_kind())?).0 == 0 {
                    return Err(notice!(POSTGRES_SSLROOTCERT_UNUSABLE, file));
                }
            }
            (None, Mode::Disable) => return Ok(Trust::Nobody),
            (None, Mode::VerifyFull) => drop(roots.add_parsable_certificates(NATIVE.iter().cloned())),
            // Anyone can get a certificate for some name from a public authority.
            (None, _) if self.authorities.is_some() => {
                return Err(notice!(POSTGRES_VERIFY_FULL_NEEDED));
            }
            (None, Mode::VerifyCa) => return Err(notice!(POSTGRES_SSLROOTCERT_NEEDED)),
            (None, Mode::Allow | Mode::Prefer) => return Ok(Trust::Anyone),
        }
        let lists = self
            .revocations
            .as_ref()
            .map(|file| read_all("sslcrl", file, words("revocation list", "吊销列表", "")))
            .transpose()?;
        if roots.is_empty() {
            return Ok(Trust::Nobody);
        }
        let verifier = WebPkiServerVerifier::builder_with_provider(roots.into(), Arc::clone(provider));
        let verifier = verifier.with_crls(lists.unwrap_or_default()).enforce_revocation_expiration().build();
        verifier.map(Trust::Authorities).map_err(|error| notice!(POSTGRES_SSLCRL_UNUSABLE, detail = error.to_string()))
    }
}

/// The failure of TLS behind an error of the driver, if there is one.
pub(super) fn failure(error: &tokio_postgres::Error) -> Option<Notice> {
    let failure = error.source()?.downcast_ref::<io::Error>()?.get_ref()?.downcast_ref::<Error>()?;
    if let Error::Other(OtherError(other)) = failure
        && let Some(explained) = other.downcast_ref::<Notice>()
    {
        return Some(explained.clone());
    }
    Some(notice!(POSTGRES_TLS_ERROR, detail = failure.to_string()))
}

/// Only the server judges this certificate, so it may be of version 1, which rustls's own check of the key refuses.
fn identity(certificate: &Path, key: &Path, provider: &CryptoProvider) -> Result<SingleCertAndKey, Notice> {
    let about_key = |message: Notice| notice!(POSTGRES_CANNOT_USE_SSLKEY, file = key, message);
    let metadata = fs::metadata(key).map_err(|error| about_key(error.into()))?;
    let forbidden = if metadata.uid() == 0 { 0o037 } else { 0o077 };
    if metadata.mode() & forbidden != 0 {
        return Err(about_key(notice!(POSTGRES_SSLKEY_EXPOSED)));
    }
    let bytes = fs::read(key).map_err(|error| about_key(error.into()))?;
    let private = PrivateKeyDer::from_pem_slice(&bytes).or_else(|_| PrivateKeyDer::try_from(bytes));
    let private = private.map_err(|_| about_key(notice!(POSTGRES_SSLKEY_INVALID)))?;
    let signer =
        provider.key_provider.load_private_key(private).map_err(|_| about_key(notice!(POSTGRES_SSLKEY_INVALID)))?;

    let chain: Vec<CertificateDer> = read_all("sslcert", certificate, certificate_kind())?;
    let certified = chain.first().and_then(public_key);
    if signer.public_key().is_some_and(|own| Some(&own[..]) != certified) {
        return Err(about_key(notice!(POSTGRES_SSLKEY_MISMATCH, certificate)));
    }
    Ok(CertifiedKey::new(chain, signer).into())
}

fn read_all<T: PemObject>(parameter: &str, file: &Path, kind: Argument) -> Result<Vec<T>, Notice> {
    let all = T::pem_file_iter(file).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let all = all.map_err(|error| {
        let message = if let pem::Error::Io(error) = error { error.into() } else { notice!(POSTGRES_PEM_MALFORMED) };
        notice!(POSTGRES_CANNOT_READ_FILE, parameter, file, message)
    })?;
    if all.is_empty() { Err(notice!(POSTGRES_PEM_EMPTY, parameter, file, kind)) } else { Ok(all) }
}

fn certificate_kind() -> Argument {
    words("certificate", "证书", "")
}

fn public_key<'a>(certificate: &'a CertificateDer) -> Option<&'a [u8]> {
    Some(parse_x509_certificate(certificate).ok()?.1.tbs_certificate.subject_pki.raw)
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let verified = match &self.trust {
            Trust::Anyone => Ok(ServerCertVerified::assertion()),
            Trust::Authorities(authorities) => {
                authorities.verify_server_cert(certificate, intermediates, name, ocsp, now)
            }
            Trust::Nobody => Err(CertificateError::UnknownIssuer.into()),
        };
        match verified {
            // rustls looks at the name last, so the chain is sound.
            Err(error) if !self.checks_name && is_wrong_name(&error) => Ok(ServerCertVerified::assertion()),
            other => other.map_err(|error| explain(error, certificate, name)),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(
            message,
            certificate,
            signature,
            &self.provider.signature_verification_algorithms,
        )
    }

    /// By the key alone, so that a certificate that need not be verified may be of version 1.
    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let algorithms = &self.provider.signature_verification_algorithms;
        match public_key(certificate).filter(|_| matches!(self.trust, Trust::Anyone)) {
            Some(key) => crypto::verify_tls13_signature_with_raw_key(message, &key.into(), signature, algorithms),
            None => crypto::verify_tls13_signature(message, certificate, signature, algorithms),
        }
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider.signature_verification_algorithms.supported_schemes()
    }
}

fn is_wrong_name(error: &Error) -> bool {
    use CertificateError::{NotValidForName, NotValidForNameContext};
    matches!(error, Error::InvalidCertificate(NotValidForName | NotValidForNameContext { .. }))
}

fn explain(error: Error, certificate: &CertificateDer, name: &ServerName) -> Error {
    let (Error::InvalidCertificate(fault), Ok((_, parsed))) = (&error, parse_x509_certificate(certificate)) else {
        return error;
    };
    let kind = if matches!(name, ServerName::IpAddress(_)) { "IP" } else { "DNS" };
    let names = format!("subjectAltName={kind}:{}", name.to_str());
    let explained = match fault {
        _ if parsed.version() == X509Version::V1 => notice!(POSTGRES_CERTIFICATE_VERSION_1, names),
        CertificateError::Other(_) if parsed.is_ca() => notice!(POSTGRES_CERTIFICATE_OF_AUTHORITY, names),
        CertificateError::NotValidForNameContext { presented, .. } if !presented.is_empty() => {
            let message = notice!(POSTGRES_CERTIFICATE_WRONG_NAME, names);
            notice!(POSTGRES_CERTIFICATE_HAS_NAMES, names = list(presented), message)
        }
        _ if is_wrong_name(&error) => notice!(POSTGRES_CERTIFICATE_WRONG_NAME, names),
        CertificateError::UnknownIssuer | CertificateError::BadSignature => {
            notice!(POSTGRES_CERTIFICATE_UNTRUSTED, issuer = parsed.issuer().to_string())
        }
        CertificateError::Revoked => notice!(POSTGRES_CERTIFICATE_REVOKED),
        CertificateError::UnknownRevocationStatus | CertificateError::ExpiredRevocationListContext { .. } => {
            notice!(POSTGRES_REVOCATION_UNKNOWN)
        }
        _ => return error,
    };
    Error::Other(OtherError(Arc::new(explained)))
}
