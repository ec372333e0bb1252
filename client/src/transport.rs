//! Sorts the failures of the network, of TLS and of HTTP into notices, by their types and never by their words.

use std::error::Error;
use std::io;

use http::Uri;
use http_body_util::LengthLimitError;
use moid_proto::notice::codes;
use moid_proto::{Notice, limits, notice};
use rustls::CertificateError;
use tokio::time::error::Elapsed;
use tonic::Code;

/// Transport errors wrap each other, and the innermost that is known says best what happened.
pub(crate) fn cause(error: &(dyn Error + 'static)) -> Notice {
    let mut known = sorted(error);
    let mut innermost = error;
    while let Some(inner) = inside(innermost) {
        known = sorted(inner).or(known);
        innermost = inner;
    }
    known.unwrap_or_else(|| notice!(SYSTEM_ERROR, detail = innermost.to_string()))
}

/// [`cause`], for a connection that could not be made.
pub(crate) async fn connect_cause(error: Box<dyn Error + Send + Sync>, uri: &Uri) -> Notice {
    let (cause, host) = (cause(&*error), bare_host(uri));
    // The system's error for an unknown name has no kind of its own, so only asking again tells it from others.
    if codes::SYSTEM_ERROR.is(&cause) && tokio::net::lookup_host((host, 0)).await.is_err() {
        return notice!(TRANSPORT_UNKNOWN_HOST, host);
    }
    cause
}

/// What a status means that no node refuses with, so that it comes from gRPC itself or from another kind of server.
pub(crate) fn foreign_status(code: Code) -> Option<Notice> {
    let cause = match code {
        Code::Unimplemented => return Some(notice!(NODE_LACKS_CALL)),
        Code::Internal | Code::Unknown => notice!(TRANSPORT_WRONG_PROTOCOL),
        Code::Cancelled => notice!(SYSTEM_CONNECTION_CLOSED),
        Code::DeadlineExceeded => notice!(SYSTEM_TIMED_OUT),
        _ => return None,
    };
    Some(notice!(NODE_CONNECTION_FAILED, cause))
}

pub(crate) fn bare_host(uri: &Uri) -> &str {
    uri.host().unwrap_or_default().trim_matches(['[', ']'])
}

/// The `source` of these two skips the error that they hold.
fn inside<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a (dyn Error + 'static)> {
    if let Some(error) = error.downcast_ref::<io::Error>() {
        return Some(error.get_ref()?);
    }
    if let Some(error) = error.downcast_ref::<h2::Error>() {
        return Some(error.get_io()?);
    }
    error.source()
}

fn sorted(error: &(dyn Error + 'static)) -> Option<Notice> {
    if let Some(error) = error.downcast_ref::<io::Error>() {
        if error.kind() == io::ErrorKind::UnexpectedEof {
            return Some(notice!(SYSTEM_CONNECTION_CLOSED));
        }
        return Some(Notice::from(error)).filter(|notice| !codes::SYSTEM_ERROR.is(notice));
    }
    if let Some(error) = error.downcast_ref::<rustls::Error>() {
        return Some(of_tls(error));
    }
    if let Some(error) = error.downcast_ref::<hyper::Error>() {
        return Some(if error.is_timeout() {
            notice!(SYSTEM_TIMED_OUT)
        } else if error.is_parse() {
            notice!(TRANSPORT_WRONG_PROTOCOL)
        } else {
            notice!(SYSTEM_CONNECTION_CLOSED)
        });
    }
    if let Some(error) = error.downcast_ref::<h2::Error>() {
        return error.is_library().then(|| notice!(TRANSPORT_WRONG_PROTOCOL));
    }
    if error.is::<LengthLimitError>() {
        return Some(notice!(TRANSPORT_ANSWER_TOO_LARGE, limit = limits::REQUEST_BYTES));
    }
    (error.is::<Elapsed>() || error.is::<tonic::TimeoutExpired>()).then(|| notice!(SYSTEM_TIMED_OUT))
}

fn of_tls(error: &rustls::Error) -> Notice {
    use CertificateError::*;
    match error {
        rustls::Error::InvalidCertificate(flaw) => match flaw {
            UnknownIssuer | BadSignature => notice!(TRANSPORT_CERTIFICATE_UNTRUSTED),
            Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. } => {
                notice!(TRANSPORT_CERTIFICATE_OUT_OF_DATE)
            }
            NotValidForName | NotValidForNameContext { .. } => notice!(TRANSPORT_CERTIFICATE_WRONG_NAME),
            _ => notice!(TRANSPORT_CERTIFICATE_INVALID),
        },
        rustls::Error::AlertReceived(_) => notice!(TRANSPORT_TLS_REFUSED),
        _ => notice!(TRANSPORT_WRONG_PROTOCOL),
    }
}
