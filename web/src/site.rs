//! Routing, and what every response has in common.

use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::{FromRequestParts, Request, State};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use http::header::{AUTHORIZATION, CACHE_CONTROL, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use http::request::Parts;
use http::{HeaderValue, Method};
use moid_registrar::{Caller, Credential, Handshake, Refusal, Registrar};
use moid_resolver::{Outcomes, Resolver};
use tower::ServiceExt;

use crate::problem::{self, Problem};
use crate::{api, identifier};

/// What the face serves.
pub struct Site {
    pub resolver: Resolver,
    pub registrar: Registrar,
    /// Without a final slash.
    pub public_url: String,
    /// Renders the metrics in Prometheus's text format.
    pub metrics: Box<dyn Fn() -> String + Send + Sync>,
}

/// The face. Clones share it.
#[derive(Clone)]
pub struct Web {
    context: Context,
    router: Router,
}

#[derive(Clone)]
pub(crate) struct Context(Arc<(Site, Outcomes)>);

/// The authenticated caller, as a handler's argument.
pub(crate) struct Asker(pub(crate) Caller);

impl Web {
    pub fn new(site: Site) -> Self {
        let context = Context(Arc::new((site, Outcomes::of("http"))));
        let router = Router::new()
            // The listeners accept only once every face is up, so a node that answers is ready.
            .route("/healthz", get(async || "ok\n"))
            .route("/readyz", get(async || "ready\n"))
            .route("/metrics", get(metrics))
            .nest("/api/v1", api::routes())
            .fallback_service(
                get(async |State(context), head: Parts| identifier::get(&context, &head).await)
                    .with_state(context.clone()),
            )
            .method_not_allowed_fallback(problem::method_not_allowed)
            .with_state(context.clone());
        Self { context, router }
    }

    pub async fn handle(&self, request: Request<Body>) -> Response {
        let is_authenticated =
            request.headers().contains_key(AUTHORIZATION) || request.extensions().get::<Handshake>().is_some();
        // Redirects are most of the traffic, so they skip the router.
        let mut response = if request.method() == Method::GET && request.uri().path().starts_with("/1.") {
            identifier::get(&self.context, &request.into_parts().0).await
        } else {
            self.router.clone().oneshot(request).await.into_response()
        };
        let headers = response.headers_mut();
        if is_authenticated {
            headers.insert(CACHE_CONTROL, HeaderValue::from_static("private, no-store"));
        }
        if headers.contains_key(CONTENT_TYPE) {
            headers.entry(CACHE_CONTROL).or_insert(HeaderValue::from_static("no-cache"));
            headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        }
        response
    }

    /// The response for a request that was turned away before it reached the face.
    pub fn refuse(refusal: Refusal) -> Response {
        Problem(refusal).into_response()
    }
}

impl Context {
    pub(crate) fn outcomes(&self) -> &Outcomes {
        &self.0.1
    }

    pub(crate) fn caller(&self, head: &Parts) -> Result<Caller, Refusal> {
        self.resolver.authenticate(&Credential::of_http(&head.headers, &head.extensions))
    }
}

impl std::ops::Deref for Context {
    type Target = Site;

    fn deref(&self) -> &Site {
        &self.0.0
    }
}

impl FromRequestParts<Context> for Asker {
    type Rejection = Problem;

    async fn from_request_parts(head: &mut Parts, context: &Context) -> Result<Self, Problem> {
        Ok(Self(context.caller(head)?))
    }
}

async fn metrics(State(context): State<Context>) -> impl IntoResponse {
    ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], (context.metrics)())
}
