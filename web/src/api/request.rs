//! How the API reads a request: its caller, path, query and body. Whatever is wrong with one is a notice.

use std::str::FromStr;

use axum::body::{Body, Bytes};
use axum::extract::rejection::PathRejection;
use axum::extract::{FromRequestParts, Path};
use http::HeaderMap;
use http::request::Parts;
use moid_ledger::Caller;
use moid_metadata::json;
use moid_proto::notice::ToArgument;
use moid_proto::{Kind, Refusal, limits, notice};
use serde::de::DeserializeOwned;

use crate::context::Context;
use crate::problem::Problem;

/// JSON spends up to six bytes on a character that is three in a record.
const BODY_BYTES: usize = 4 * limits::RECORD_BYTES;

pub(super) type MoidPath = Result<Path<String>, PathRejection>;

/// The caller, who may be the public, as a handler's argument.
pub(crate) struct Authenticated(pub(crate) Caller);

/// The parameters of a query. One that is absent is empty, zero or false.
pub(crate) struct Parameters(Vec<(String, String)>);

impl FromRequestParts<Context> for Authenticated {
    type Rejection = Problem;

    async fn from_request_parts(head: &mut Parts, context: &Context) -> Result<Self, Problem> {
        Ok(Self(context.caller(head)?))
    }
}

impl FromRequestParts<Context> for Parameters {
    type Rejection = Problem;

    async fn from_request_parts(head: &mut Parts, _: &Context) -> Result<Self, Problem> {
        Ok(Self(form_urlencoded::parse(head.uri.query().unwrap_or_default().as_bytes()).into_owned().collect()))
    }
}

impl Parameters {
    pub(crate) fn get(&self, name: &str) -> Result<Option<&str>, Refusal> {
        let mut values = self.0.iter().filter(|(key, _)| key == name).map(|(_, value)| value.as_str());
        let first = values.next();
        if values.next().is_some() {
            return Err(Kind::Malformed.because(notice!(PARAMETER_REPEATED, name)));
        }
        Ok(first)
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }

    pub(crate) fn text(&self, name: &str) -> Result<String, Refusal> {
        Ok(self.get(name)?.unwrap_or_default().to_owned())
    }

    pub(crate) fn number(&self, name: &str) -> Result<u32, Refusal> {
        self.up_to(name, u32::MAX)
    }

    /// `limit` is the greatest number of its type.
    pub(super) fn up_to<T: FromStr + ToArgument>(&self, name: &str, limit: T) -> Result<T, Refusal> {
        let number = self.get(name)?.unwrap_or("0").parse();
        number.map_err(|_| Kind::Malformed.because(notice!(PARAMETER_NOT_A_NUMBER, name, limit)))
    }

    pub(super) fn flag(&self, name: &str) -> Result<bool, Refusal> {
        self.get(name)?.unwrap_or("false").parse().map_err(|_| {
            Kind::Malformed.because(notice!(PARAMETER_NOT_A_CHOICE, name, choices = notice::list(["true", "false"])))
        })
    }
}

pub(super) fn name(path: MoidPath) -> Result<String, Refusal> {
    Ok(path.map_err(|_| Kind::Malformed.because(notice!(PATH_NOT_UTF8)))?.0)
}

pub(super) fn request_key(headers: &HeaderMap) -> String {
    let key = headers.get("idempotency-key").map(|key| String::from_utf8_lossy(key.as_bytes()));
    key.unwrap_or_default().trim_matches('"').to_owned()
}

pub(super) async fn parse<T: DeserializeOwned>(body: Body) -> Result<T, Refusal> {
    from_json(&bytes(body).await?)
}

pub(super) async fn bytes(body: Body) -> Result<Bytes, Refusal> {
    axum::body::to_bytes(body, BODY_BYTES).await.map_err(|_| Kind::TooLarge.because(notice!(BODY_TOO_LARGE)))
}

pub(super) fn from_json<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Refusal> {
    json::typed(bytes, 1).map_err(|fault| Kind::Malformed.because(fault))
}
