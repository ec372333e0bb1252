//! One HTTP request for JSON. It follows no redirect, so a token goes nowhere but where it was sent.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http::header::{ACCEPT, AUTHORIZATION, HOST, RETRY_AFTER};
use http::response::Parts;
use http::{Request, StatusCode, Uri};
use http_body_util::{BodyExt, Empty, Limited};
use hyper_util::rt::TokioIo;
use moid_proto::{limits, notice};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::{ClientConfig, RootCertStore};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::TlsConnector;

use crate::transport::{self, bare_host};
use crate::{Error, ErrorKind, retry};

const PATIENCE: Duration = Duration::from_secs(20);

type Failure = Box<dyn std::error::Error + Send + Sync>;

pub(super) fn parse(url: &str) -> Result<Uri, Error> {
    let uri = url.parse::<Uri>().ok().filter(|uri| matches!(uri.scheme_str(), Some("http" | "https")));
    uri.ok_or_else(|| ErrorKind::Invalid.because(notice!(FETCH_URL_INVALID, url)))
}

pub(super) async fn json(url: &str, token: Option<&str>, authority: Option<&[u8]>) -> Result<String, Error> {
    retry::read(|| json_once(url, token, authority)).await
}

async fn json_once(url: &str, token: Option<&str>, authority: Option<&[u8]>) -> Result<String, Error> {
    let uri = parse(url)?;
    let fetched = timeout(PATIENCE, get(&uri, token, authority)).await.unwrap_or_else(|late| Err(late.into()));
    let (Parts { status, headers, .. }, body) = match fetched {
        Ok(answer) => answer,
        Err(error) => {
            let cause = transport::connect_cause(error, &uri).await;
            return Err(ErrorKind::Unavailable.because(notice!(FETCH_FAILED, url, cause)));
        }
    };
    let kind = match status {
        StatusCode::OK => return Ok(String::from_utf8_lossy(&body).into_owned()),
        StatusCode::UNAUTHORIZED => ErrorKind::Unauthenticated,
        StatusCode::FORBIDDEN => ErrorKind::Denied,
        StatusCode::NOT_FOUND => ErrorKind::NotFound,
        _ => ErrorKind::Unavailable,
    };
    let mut error =
        kind.because(notice!(FETCH_REFUSED, url, status = notice::words(status.as_str(), "", status.to_string())));
    error.retry_after = headers.get(RETRY_AFTER).and_then(|it| it.to_str().ok()?.parse().ok()).map(Duration::from_secs);
    Err(error)
}

async fn get(uri: &Uri, token: Option<&str>, authority: Option<&[u8]>) -> Result<(Parts, Bytes), Failure> {
    let mut request = Request::get(uri.path_and_query().map_or("/", |path| path.as_str()))
        .header(HOST, uri.authority().map_or("", |authority| authority.as_str()))
        .header(ACCEPT, "application/json");
    if let Some(token) = token {
        request = request.header(AUTHORIZATION, format!("Bearer {token}"));
    }
    let request = request.body(Empty::new())?;
    let is_secure = uri.scheme_str() == Some("https");
    let stream =
        TcpStream::connect((bare_host(uri), uri.port_u16().unwrap_or(if is_secure { 443 } else { 80 }))).await?;
    if is_secure {
        let name = ServerName::try_from(bare_host(uri).to_owned())?;
        send(connector(authority)?.connect(name, stream).await?, request).await
    } else {
        send(stream, request).await
    }
}

async fn send(
    stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    request: Request<Empty<Bytes>>,
) -> Result<(Parts, Bytes), Failure> {
    let (mut sender, connection) = hyper::client::conn::http1::handshake(TokioIo::new(stream)).await?;
    tokio::spawn(connection);
    let (head, body) = sender.send_request(request).await?.into_parts();
    Ok((head, Limited::new(body, limits::REQUEST_BYTES).collect().await?.to_bytes()))
}

fn connector(authority: Option<&[u8]>) -> Result<TlsConnector, Failure> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match authority {
        Some(pem) => CertificateDer::pem_slice_iter(pem).collect::<Result<_, _>>()?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    let builder = ClientConfig::builder_with_provider(Arc::new(rustls::crypto::aws_lc_rs::default_provider()));
    Ok(Arc::new(builder.with_safe_default_protocol_versions()?.with_root_certificates(roots).with_no_client_auth())
        .into())
}
