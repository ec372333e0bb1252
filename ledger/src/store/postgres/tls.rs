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

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{self, CryptoProvider, aws_lc_rs};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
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
    type Err = String;

    fn from_str(mode: &str) -> Result<Self, String> {
        match mode {
            "disable" => Ok(Self::Disable),
            "allow" => Ok(Self::Allow),
            "prefer" => Ok(Self::Prefer),
            "verify-ca" => Ok(Self::VerifyCa),
            // libpq's `require` lets anyone pose as the server, which few who write it mean.
            "require" | "verify-full" => Ok(Self::VerifyFull),
            _ => Err("sslmode is disable, allow, prefer, require, verify-ca or verify-full".into()),
        }
    }
}

impl Tls {
    pub(super) fn has_files(&self) -> bool {
        [&self.authorities, &self.revocations, &self.certificate].iter().any(|file| file.is_some())
    }

    /// Reads the files.
    pub(super) fn connector(&self, mode: Mode) -> Result<MakeRustlsConnect, String> {
        let provider = Arc::new(aws_lc_rs::default_provider());
        let trust = self.trust(mode, &provider)?;
        let verifier = Verifier { trust, checks_name: mode == Mode::VerifyFull, provider: Arc::clone(&provider) };
        let config = ClientConfig::builder_with_provider(Arc::clone(&provider))
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        Ok(MakeRustlsConnect::new(match (&self.certificate, &self.key) {
            (None, None) => config.with_no_client_auth(),
            (Some(certificate), Some(key)) => {
                config.with_client_cert_resolver(Arc::new(identity(certificate, key, &provider)?))
            }
            _ => return Err("give sslcert and sslkey together".into()),
        }))
    }

    fn trust(&self, mode: Mode, provider: &Arc<CryptoProvider>) -> Result<Trust, String> {
        static NATIVE: LazyLock<Vec<CertificateDer>> = LazyLock::new(|| rustls_native_certs::load_native_certs().certs);
        let mut roots = RootCertStore::empty();
        match (self.authorities.as_deref().filter(|file| *file != Path::new(SYSTEM)), mode) {
            (Some(file), _) => {
                if roots.add_parsable_certificates(read_all("sslrootcert", file, "certificate")?).0 == 0 {
                    return Err(format!("sslrootcert {} holds no certificate that can be used", file.display()));
                }
            }
            (None, Mode::Disable) => return Ok(Trust::Nobody),
            (None, Mode::VerifyFull) => drop(roots.add_parsable_certificates(NATIVE.iter().cloned())),
            // Anyone can get a certificate for some name from a public authority.
            (None, _) if self.authorities.is_some() => {
                return Err("sslrootcert=system needs sslmode=verify-full".into());
            }
            (None, Mode::VerifyCa) => return Err("sslmode=verify-ca needs sslrootcert, the authority's file".into()),
            (None, Mode::Allow | Mode::Prefer) => return Ok(Trust::Anyone),
        }
        let lists = self.revocations.as_ref().map(|file| read_all("sslcrl", file, "revocation list")).transpose()?;
        if roots.is_empty() {
            return Ok(Trust::Nobody);
        }
        let verifier = WebPkiServerVerifier::builder_with_provider(roots.into(), Arc::clone(provider));
        let verifier = verifier.with_crls(lists.unwrap_or_default()).enforce_revocation_expiration().build();
        let advice = "it must be of version 2, which OpenSSL writes if its configuration has crlnumber";
        verifier.map(Trust::Authorities).map_err(|error| format!("cannot use sslcrl: {error}; {advice}"))
    }
}

/// The failure of TLS behind an error of the driver, if there is one.
pub(super) fn failure(error: &tokio_postgres::Error) -> Option<String> {
    Some(match error.source()?.downcast_ref::<io::Error>()?.get_ref()?.downcast_ref::<Error>()? {
        Error::General(explained) => explained.clone(),
        other => other.to_string(),
    })
}

/// Only the server judges this certificate, so it may be of version 1, which rustls's own check of the key refuses.
fn identity(certificate: &Path, key: &Path, provider: &CryptoProvider) -> Result<SingleCertAndKey, String> {
    let about_key = |cause: &dyn std::fmt::Display| format!("cannot use sslkey {}: {cause}", key.display());
    let metadata = fs::metadata(key).map_err(|error| about_key(&error))?;
    let forbidden = if metadata.uid() == 0 { 0o037 } else { 0o077 };
    if metadata.mode() & forbidden != 0 {
        return Err(about_key(&"others have access to it; run chmod 600 on it, or chmod 640 if root owns it"));
    }
    let bytes = fs::read(key).map_err(|error| about_key(&error))?;
    let private = PrivateKeyDer::from_pem_slice(&bytes).or_else(|_| PrivateKeyDer::try_from(bytes));
    let private = private.map_err(|_| about_key(&"it must be a private key in PEM or DER, without a passphrase"))?;
    let signer = provider.key_provider.load_private_key(private).map_err(|error| about_key(&error))?;

    let chain: Vec<CertificateDer> = read_all("sslcert", certificate, "certificate")?;
    let certified = chain.first().and_then(public_key);
    if signer.public_key().is_some_and(|own| Some(&own[..]) != certified) {
        return Err(about_key(&format!("it is not the key of the first certificate in {}", certificate.display())));
    }
    Ok(CertifiedKey::new(chain, signer).into())
}

fn read_all<T: PemObject>(parameter: &str, file: &Path, what: &str) -> Result<Vec<T>, String> {
    let all = T::pem_file_iter(file).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let all = all.map_err(|error| format!("cannot read {parameter} {}: {error}", file.display()))?;
    if all.is_empty() { Err(format!("{parameter} {} holds no {what} in PEM", file.display())) } else { Ok(all) }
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
        _ if parsed.version() == X509Version::V1 => format!(
            "is of X.509 version 1, which cannot be verified. Issue it again as version 3: \
             give `openssl x509 -req` an -extfile with the line {names}"
        ),
        CertificateError::Other(_) if parsed.is_ca() => format!(
            "is an authority's (CA:TRUE). Issue one for the server with it, or make it again with \
             `openssl req -x509 -addext basicConstraints=CA:FALSE -addext {names}`"
        ),
        _ if is_wrong_name(&error) => format!(
            "is for another name ({fault}). Put a name that it has in the URL, or issue it again with {names}, \
             as its common name does not count. sslmode=verify-ca does not check the name"
        ),
        CertificateError::UnknownIssuer | CertificateError::BadSignature => {
            format!("is not from a trusted authority. Give the certificate of \"{}\" as sslrootcert", parsed.issuer())
        }
        CertificateError::Revoked => "is revoked, or its authority's is. Give the server a new one".into(),
        CertificateError::UnknownRevocationStatus | CertificateError::ExpiredRevocationListContext { .. } => {
            "cannot be checked for revocation. Put a current list from each of its authorities in sslcrl".into()
        }
        _ => return error,
    };
    Error::General(format!("the server's certificate {explained}"))
}
