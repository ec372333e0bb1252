//! Routing, and what every response has in common.

use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::{RawQuery, Request, State};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use http::header::{AUTHORIZATION, CACHE_CONTROL, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method, StatusCode};
use moid_ledger::{Credential, Handshake};
use moid_proto::{Audience, Kind, Refusal, notice};
use tower::ServiceExt;

use crate::conditions::Conditions;
use crate::context::{Context, Site};
use crate::cors::Sharing;
use crate::html::Visit;
use crate::problem::{self, Problem};
use crate::purpose::{Purpose, below};
use crate::{accept, api, html, identifier, pages, session};

/// The face. Clones share it.
#[derive(Clone)]
pub struct Web {
    context: Context,
    router: Router,
    base: Arc<str>,
}

impl Web {
    pub fn new(site: Site) -> Self {
        let context = Context::new(site);
        let wording = from_fn_with_state(context.clone(), word_problem);
        let routes = Router::new()
            .route("/healthz", get(async || "ok\n"))
            .route("/readyz", get(readiness))
            .route("/metrics", get(metrics))
            .route("/checkpoint", get(api::proofs::note))
            .nest(api::ROOT, api::routes())
            .route("/openapi.json", get(api::openapi::document))
            .route("/oai", get(crate::oai::answer).post(crate::oai::answer))
            .route("/linkset/{*moid}", get(crate::signposting::linkset))
            .merge(crate::crawlers::routes())
            .merge(crate::ogc::routes())
            .merge(crate::console::routes())
            .merge(html::routes())
            .merge(pages::routes())
            .method_not_allowed_fallback(problem::method_not_allowed)
            .layer(wording.clone());
        let identifiers = get(async |State(context), head: Parts| identifier::get(&context, head).await)
            .fallback(problem::method_not_allowed)
            .layer(wording);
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

    pub async fn handle(&self, mut request: Request<Body>) -> Response {
        let sharing = Sharing::admit(&self.context, &mut request);
        if let Some(mut response) = sharing.preflight(&self.context, &request) {
            sharing.label(response.headers_mut());
            return response;
        }
        let conditions = Conditions::of(request.headers())
            .filter(|_| matches!(*request.method(), Method::GET | Method::HEAD))
            .map(|conditions| (conditions, problem::audience(request.headers())));
        let is_authenticated =
            request.headers().contains_key(AUTHORIZATION) || request.extensions().get::<Handshake>().is_some();
        // Redirects are most of the traffic, so they skip the router.
        let mut response = if request.method() == Method::GET && request.uri().path().starts_with("/1.") {
            identifier::get(&self.context, request.into_parts().0).await
        } else {
            Box::pin(self.route(request)).await
        };
        if let Some((conditions, audience)) = conditions {
            let answered = conditions.answer_read(response);
            response = answered.unwrap_or_else(|refusal| Problem::from(refusal).respond(&self.base, audience));
        }
        let is_unchanged = response.status() == StatusCode::NOT_MODIFIED;
        let headers = response.headers_mut();
        sharing.label(headers);
        if is_authenticated {
            headers.insert(CACHE_CONTROL, HeaderValue::from_static("private, no-store"));
        }
        if is_unchanged || headers.contains_key(CONTENT_TYPE) {
            headers.entry(CACHE_CONTROL).or_insert(HeaderValue::from_static("no-cache"));
            headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        }
        response
    }

    async fn route(&self, request: Request<Body>) -> Response {
        let has_session = session::secret(&self.context, request.headers()).is_some();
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

    /// The response for a request that was turned away before it reached the face: a page for a browser, otherwise
    /// a problem. It reads only `Accept`, `Accept-Language`, `Cookie` and `Origin`, and authenticates nobody.
    pub fn refusal_response(&self, headers: &HeaderMap, refusal: Refusal) -> Response {
        let mut response = answer(&self.context, headers, refusal.into());
        Sharing::of_refusal(&self.context, headers).label(response.headers_mut());
        response
    }

    /// A problem in English, for an address that serves no site.
    pub fn refuse(refusal: Refusal) -> Response {
        Problem::from(refusal).respond("", Audience::default())
    }
}

/// Words the [`Problem`] that a handler or an extractor returned. The API gives no pages, whatever is accepted.
async fn word_problem(State(context): State<Context>, request: Request, next: Next) -> Response {
    let (headers, is_api) = (request.headers().clone(), below(api::ROOT, request.uri().path()).is_some());
    let (credential, uri) = (Credential::of_http(&headers, request.extensions()), request.uri().clone());
    let mut response = next.run(request).await;
    let problem = response.extensions_mut().remove::<Problem>();
    if let Some(Problem { refusal, .. }) = problem.as_ref().filter(|it| it.refusal.kind == Kind::Denied) {
        let caller = context.resolver.authenticate(&credential).unwrap_or_default();
        context.sign_in.security_log().note_refusal(&caller, refusal, uri.path());
    }
    match problem {
        Some(problem) if is_api => problem.respond(context.base(), problem::audience(&headers)),
        Some(problem) => answer(&context, &headers, problem),
        None => response,
    }
}

fn answer(context: &Context, headers: &HeaderMap, problem: Problem) -> Response {
    if !accept::prefers_page(headers) {
        return problem.respond(context.base(), problem::audience(headers));
    }
    (problem.status, Visit::of_headers(context, headers).refuse(problem.refusal)).into_response()
}

fn without(base: &str, mut request: Request) -> Request {
    let target = request.uri().path_and_query().filter(|_| !base.is_empty());
    let rest = target.and_then(|target| below(base, target.as_str()));
    if let Some(Ok(uri)) = rest.map(|rest| format!("/{}", rest.strip_prefix('/').unwrap_or(rest)).parse()) {
        *request.uri_mut() = uri;
    }
    request
}

/// The listeners accept only once every face is up, so a process that answers can resolve.
async fn readiness(State(context): State<Context>, RawQuery(query): RawQuery) -> Result<&'static str, Problem> {
    match query.iter().flat_map(|query| query.split('&')).find_map(|pair| pair.strip_prefix("for=")) {
        Some("reads") => {}
        Some("writes") | None => context.registrar.check_writable()?,
        Some(_) => {
            let choices = notice::list(["reads", "writes"]);
            return Err(Kind::Malformed.because(notice!(PARAMETER_NOT_A_CHOICE, name = "for", choices)).into());
        }
    }
    Ok("ready\n")
}

async fn metrics(State(context): State<Context>, head: Parts) -> Result<Response, Problem> {
    // A proxy that the node was not told of often gives itself away.
    let is_relayed =
        ["forwarded", "x-forwarded-for", "x-real-ip", "via"].iter().any(|it| head.headers.contains_key(*it));
    if !context.is_local || is_relayed {
        context
            .caller(&head)?
            .administers()
            .map_err(|refusal| refusal.kind.because(notice!(METRICS_NEED_ADMINISTRATOR)))?;
    }
    Ok(Web::metrics((context.metrics)()))
}
