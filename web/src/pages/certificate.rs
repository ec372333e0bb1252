//! A service's certificate on paper. The sheet says only what the signed certificate says, after checking it.

use askama::Template;
use axum::response::{IntoResponse, Response};
use http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use http::{StatusCode, Uri};
use moid_proto::certificate::{Certificate, Party};
use moid_proto::v1::ServiceStatus;
use moid_proto::{Day, Identifier, Kind, Notice, Refusal, notice};
use moid_resolver::{Batch, Services};

use super::{Named, about, parameter, proof, qr};
use crate::html::Visit;

#[derive(Template)]
#[template(path = "pages/certificate.html")]
struct Sheet<'a> {
    visit: &'a Visit,
    terms: Certificate,
    status: ServiceStatus,
    /// Each product's MOID and title.
    products: Vec<(String, String)>,
    link: String,
    /// The fingerprint of the key that signed.
    key: String,
}

pub(super) async fn show(visit: Visit, named: Named, uri: Uri) -> Response {
    match parameter(&uri, "format").as_str() {
        "proof" => about(&visit, named, |service| proof::of_service(&visit, service)).await,
        format => about(&visit, named, |service| make(&visit, service, format == "der")).await,
    }
}

async fn make(visit: &Visit, service: Identifier, as_der: bool) -> Result<Response, Refusal> {
    let resolver = &visit.context.resolver;
    let der = Services::new(resolver).certificate(&visit.caller, service).await?;
    let nodes = resolver.nodes();
    let delegation = |code: &str| nodes.iter().find(|node| node.node == code);
    let unsound = |message: Notice| Kind::Unavailable.because(notice!(CERTIFICATE_NOT_SHOWN, message));
    let anchor = delegation(resolver.node()).and_then(|own| delegation(&own.root));
    let terms = Certificate::verify(&der, anchor.ok_or_else(|| unsound(notice!(CERTIFICATE_NO_ROOT)))?);
    let terms = terms.map_err(|flaw| unsound(flaw.into()))?;
    if as_der {
        let name = format!("attachment; filename=\"{}.der\"", terms.service.to_path());
        let headers = [(CONTENT_TYPE, "application/octet-stream".to_owned()), (CONTENT_DISPOSITION, name)];
        return Ok(visit.finish((headers, der).into_response()));
    }
    let views = Batch::new(resolver).resolve(&visit.caller, &terms.products).await?;
    let titles = views.into_iter().map(|view| Some(visit.text_of(&view.ok()?.record(), "title")?.to_owned()));
    let key = delegation(terms.service.node()).and_then(|issuer| issuer.key());
    let sheet = Sheet {
        visit,
        status: terms.period.status(Day::at(terms.issued_ms)),
        products: terms.products.iter().cloned().zip(titles.map(Option::unwrap_or_default)).collect(),
        link: qr::permanent_link(&visit.context, &terms.service),
        key: key.map(|key| key.fingerprint()).unwrap_or_default(),
        terms,
    };
    Ok(visit.render(StatusCode::OK, &sheet))
}

impl Sheet<'_> {
    fn party(&self, party: &Party) -> String {
        if party.name.is_empty() || party.code.starts_with(&format!("{}/", self.visit.context.resolver.node())) {
            self.visit.organisation(&party.code, self.terms.service.as_str())
        } else {
            self.visit.named(&party.name, &party.code)
        }
    }
}
