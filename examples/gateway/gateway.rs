//! A download gateway. For each request it learns who the customer is, asks its node whether the service allows the
//! download, records the delivery, and only then hands over the file.
//!
//!     GET /NAME?service=CODE&product=MOID
//!     Authorization: Bearer KEY

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::{fs, io};

use axum::Router;
use axum::extract::{Path, Query, State};
use axum::http::header::AUTHORIZATION;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use moid_client::v1::{CheckServiceRequest, Delivery};
use moid_client::{Client, Error, ErrorKind, Moid, certificate};
use serde::Deserialize;
use tokio::net::TcpListener;

pub(crate) struct Gateway {
    /// It has a token of the gateway's organisation.
    pub(crate) client: Client,
    /// It has a folder for each product, which is named by its MOID.
    pub(crate) files: PathBuf,
    /// The gateway's own sign-in: the organisation, as `NODE/CODE`, of each customer's key.
    pub(crate) customers: HashMap<String, String>,
}

#[derive(Deserialize)]
struct Asked {
    service: String,
    product: String,
}

/// A status, and the reason as text.
type Refused = (StatusCode, String);

impl Gateway {
    pub(crate) async fn serve(self, listener: TcpListener) -> io::Result<()> {
        let routes = Router::new().route("/{name}", get(download)).with_state(Arc::new(self));
        loop {
            let (stream, service) =
                (TokioIo::new(listener.accept().await?.0), TowerToHyperService::new(routes.clone()));
            tokio::spawn(http1::Builder::new().serve_connection(stream, service));
        }
    }
}

async fn download(
    State(gateway): State<Arc<Gateway>>,
    Path(name): Path<String>,
    Query(Asked { service, product }): Query<Asked>,
    headers: HeaderMap,
) -> Result<Response, Refused> {
    let key = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.strip_prefix("Bearer "));
    let user =
        key.and_then(|key| gateway.customers.get(key)).ok_or((StatusCode::UNAUTHORIZED, "unknown key".into()))?;

    let question = CheckServiceRequest { moid: service.clone(), product: product.clone(), user: Some(user.clone()) };
    let answer = gateway.client.check_service(question).await.map_err(refused)?;
    if !answer.allowed {
        let reason = answer.reason.unwrap_or_default();
        return Err((StatusCode::FORBIDDEN, format!("{}: {}", reason.code, reason.text)));
    }

    // The answer is for this product alone, so the file must be one of its own.
    let product = product.parse::<Moid>().map_err(|error| refused(error.into()))?.to_string();
    let missing = || (StatusCode::NOT_FOUND, "no such file".to_owned());
    if [&product, &name].iter().any(|part| part.contains(['/', '\\']) || part.starts_with('.')) {
        return Err(missing());
    }
    let path = gateway.files.join(&product).join(name);
    let read = tokio::task::spawn_blocking(move || io::Result::Ok((certificate::digest(&path)?, fs::read(path)?)));
    let (file, bytes) = read.await.ok().and_then(Result::ok).ok_or_else(missing)?;

    // The time tells this download from another of the same file, and a retry from both.
    #[allow(clippy::disallowed_methods, reason = "a gateway has its own clock")]
    let time_ms = jiff::Timestamp::now().as_millisecond();
    let delivery = Delivery { moid: service, product, time_ms, file: Some(file), ..Delivery::default() };
    let recorded = gateway.client.record_deliveries(vec![delivery]).await.map_err(refused)?;
    let number = recorded.into_iter().next().ok_or_else(missing)?.map_err(refused)?;
    Ok(([("moid-delivery", number.to_string())], bytes).into_response())
}

/// Without an answer, nothing is handed out.
fn refused(error: Error) -> Refused {
    let is_down = error.kind() == ErrorKind::Unavailable;
    let status = if is_down { StatusCode::SERVICE_UNAVAILABLE } else { StatusCode::FORBIDDEN };
    (status, format!("{}: {error}", error.code()))
}
