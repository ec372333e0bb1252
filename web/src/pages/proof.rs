//! Proofs as files to save: that of a version, and a service's certificate with its own.

use axum::response::{IntoResponse, Response};
use http::Uri;
use http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use moid_proto::{Identifier, Refusal};
use moid_resolver::Proofs;

use super::{Named, about, number};
use crate::formats;
use crate::html::Visit;

pub(super) async fn save(visit: Visit, named: Named, uri: Uri) -> Response {
    about(&visit, named, |of| of_record(&visit, of, &uri)).await
}

async fn of_record(visit: &Visit, of: Identifier, uri: &Uri) -> Result<Response, Refusal> {
    let version = number(uri, "version")?;
    let proof = Proofs::new(&visit.context.resolver).of_record(&visit.caller, of.clone(), version).await?;
    Ok(attachment(visit, &of, version, proof))
}

pub(super) async fn of_service(visit: &Visit, of: Identifier) -> Result<Response, Refusal> {
    let proof = Proofs::new(&visit.context.resolver).of_service(&visit.caller, of.clone()).await?;
    Ok(attachment(visit, &of, 0, proof))
}

fn attachment(visit: &Visit, of: &Identifier, version: u32, proof: Vec<u8>) -> Response {
    let version = if version == 0 { String::new() } else { format!(".v{version}") };
    let name = formats::attachment(&format!("{}{version}.proof", of.to_string().replace(['/', '\\'], "_")));
    let headers = [(CONTENT_TYPE, "application/octet-stream".to_owned()), (CONTENT_DISPOSITION, name)];
    visit.finish((headers, proof).into_response())
}
