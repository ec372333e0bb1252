//! Routing, and what every response has in common.

use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::{FromRequestParts, RawQuery, Request, State};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use http::header::{AUTHORIZATION, CACHE_CONTROL, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use http::request::Parts;
use http::{HeaderValue, Method};
use moid_registrar::{Caller, Credential, Handshake, Kind, Refusal, Registrar};
use moid_resolver::federation::Federation;
use moid_resolver::{Outcomes, Resolver};
use tower::ServiceExt;

use crate::problem::{self, Problem};
use crate::{Purpose, api, html, identifier, pages, session};

/// What the face serves.
pub struct Site {
    pub resolver: Resolver,
    pub registrar: Registrar,
    pub federation: Federation,
    /// Without a final slash.
    pub public_url: String,
    pub wire: Wire,
    /// Whether only the node's own machine reaches the face, so that metrics need no token.
    pub is_local: bool,
    /// Renders the metrics in Prometheus's text format.
    pub metrics: Box<dyn Fn() -> String + Send + Sync>,
    /// Whom harvesters are told to write to.
    pub contact_email: String,
}

/// What keeps a token secret on its way to a listener.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wire {
    /// TLS, the node's own or a proxy's.
    Encrypted,
    Loopback,
    /// Nothing does, so tokens are refused.
    Clear,
}

/// The face. Clones share it.
#[derive(Clone)]
pub struct Web {
    context: Context,
    router: Router,
    base: Arc<str>,
}

#[derive(Clone)]
pub(crate) struct Context(Arc<(Site, Outcomes)>);

/// The authenticated caller, as a handler's argument.
pub(crate) struct Asker(pub(crate) Caller);

impl Wire {
    /// The answer to a token that came in clear text.
    pub fn refusal() -> Refusal {
        Kind::Denied.because(
            "this node takes no token in clear text, and the one just sent should be revoked; \
             its operator can set --tls-cert, or --behind-tls-proxy if a proxy ends TLS",
        )
    }
}

impl Web {
    pub fn new(site: Site) -> Self {
        let context = Context(Arc::new((site, Outcomes::of("http"))));
        let routes = Router::new()
            .route("/healthz", get(async || "ok\n"))
            .route("/readyz", get(readiness))
            .route("/metrics", get(metrics))
            .nest("/api/v1", api::routes())
            .route("/openapi.json", get(crate::openapi::document))
            .route("/oai", get(crate::oai::answer).post(crate::oai::answer))
            .merge(crate::console::routes())
            .merge(html::routes())
            .merge(pages::routes())
            .method_not_allowed_fallback(problem::method_not_allowed);
        let identifiers = get(async |State(context), head: Parts| identifier::get(&context, head).await);
        let site: Router =
            routes.clone().fallback_service(identifiers.with_state(context.clone())).with_state(context.clone());
        // A proxy may strip the public URL's path or leave it on, so what matches no route is tried without it.
        let base = context.base().to_owned();
        let stripping = ServiceExt::<Request>::map_request(site, move |request| without(&base, request));
        let router = routes.fallback_service(stripping).with_state(context.clone());
        Self { base: context.base().into(), context, router }
    }

    pub fn purpose<B>(&self, request: &Request<B>) -> Purpose {
        Purpose::of(request, &self.base)
    }

    pub async fn handle(&self, request: Request<Body>) -> Response {
        let is_authenticated =
            request.headers().contains_key(AUTHORIZATION) || request.extensions().get::<Handshake>().is_some();
        // Redirects are most of the traffic, so they skip the router.
        let mut response = if request.method() == Method::GET && request.uri().path().starts_with("/1.") {
            identifier::get(&self.context, request.into_parts().0).await
        } else {
            Box::pin(self.route(request)).await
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

    async fn route(&self, request: Request<Body>) -> Response {
        let has_session = session::token(&self.context, request.headers()).is_some();
        let mut response = self.router.clone().oneshot(request).await.into_response();
        if has_session {
            response.headers_mut().entry(CACHE_CONTROL).or_insert(HeaderValue::from_static("private, no-store"));
        }
        response
    }

    /// The response that carries rendered metrics.
    pub fn metrics(text: String) -> Response {
        ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text).into_response()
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

    /// The path of the public URL, without a final slash.
    pub(crate) fn base(&self) -> &str {
        let address = self.public_url.split_once("://").map_or("", |(_, address)| address);
        address.find('/').map_or("", |start| &address[start..])
    }

    pub(crate) fn cookie_path(&self) -> &str {
        Some(self.base()).filter(|base| !base.is_empty()).unwrap_or("/")
    }

    /// The link to a path that a request named, or to the front page if a browser could take it for another site.
    pub(crate) fn within_site(&self, path: &str) -> String {
        let is_local = path.strip_prefix('/').is_some_and(|rest| !rest.starts_with(['/', '\\', '.']))
            && path.bytes().all(|byte| byte.is_ascii_graphic());
        format!("{}{}", self.base(), if is_local { path } else { "/" })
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

fn without(base: &str, mut request: Request) -> Request {
    let target = request.uri().path_and_query().filter(|_| !base.is_empty());
    let rest = target.and_then(|target| below(base, target.as_str()));
    if let Some(Ok(uri)) = rest.map(|rest| format!("/{}", rest.strip_prefix('/').unwrap_or(rest)).parse()) {
        *request.uri_mut() = uri;
    }
    request
}

/// What follows `base` in a request's target, if that is `base` or lies under it.
pub(crate) fn below<'a>(base: &str, target: &'a str) -> Option<&'a str> {
    target.strip_prefix(base).filter(|rest| rest.is_empty() || rest.starts_with(['/', '?']))
}

/// The listeners accept only once every face is up, so a process that answers can resolve.
async fn readiness(State(context): State<Context>, RawQuery(query): RawQuery) -> Result<&'static str, Problem> {
    match query.iter().flat_map(|query| query.split('&')).find_map(|pair| pair.strip_prefix("for=")) {
        Some("reads") => {}
        Some("writes") | None => context.registrar.check_writable()?,
        Some(_) => return Err(Kind::Malformed.because("give for=reads or for=writes").into()),
    }
    Ok("ready\n")
}

async fn metrics(State(context): State<Context>, head: Parts) -> Result<Response, Problem> {
    // A proxy that the node was not told of often gives itself away.
    let is_relayed =
        ["forwarded", "x-forwarded-for", "x-real-ip", "via"].iter().any(|it| head.headers.contains_key(*it));
    if !context.is_local || is_relayed {
        context.caller(&head)?.administers().map_err(|refusal| {
            refusal.kind.because("metrics need an administrator's token here; see also the setting --metrics")
        })?;
    }
    Ok(Web::metrics((context.metrics)()))
}
