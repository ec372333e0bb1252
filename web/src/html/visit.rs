//! One request for a page: who asks, in which language, and how to link and answer.

use askama::Template;
use axum::extract::FromRequestParts;
use axum::response::{Html, IntoResponse, Redirect, Response};
use http::header::{
    CACHE_CONTROL, CONTENT_DISPOSITION, CONTENT_LANGUAGE, CONTENT_SECURITY_POLICY, REFERRER_POLICY, VARY,
};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method, StatusCode};
use moid_ledger::{Caller, Credential};
use moid_proto::log::security_event::Kind as EventKind;
use moid_proto::v1::{Record, Relationship};
use moid_proto::{Audience, Face, Kind, Language, Notice, Prefix, Refusal, notice};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::assets::EDITION;
use super::language;
use crate::context::{Context, Wire};
use crate::problem::{self, Problem};
use crate::session;

/// No inline script or style, and nothing from another host.
const POLICY: &str = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; \
                      form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

/// A handler's argument, and every page's field `visit`.
#[derive(Clone)]
pub(crate) struct Visit {
    pub(crate) context: Context,
    pub(crate) caller: Caller,
    /// What proved the caller. Work that outlasts the request checks it again as it goes.
    pub(crate) credential: Credential,
    pub(super) language: Language,
    /// The path and query that show this page again.
    here: String,
}

impl Visit {
    /// The caller is that of the `Authorization` header, else of the cookie, else of the client certificate.
    /// A credential that fails gives a refusal, and never the public's view.
    pub(crate) async fn of(context: &Context, head: &Parts) -> Result<Self, Box<Response>> {
        let visit = Self::anonymous(context, head);
        let has_session = session::secret(context, &head.headers).is_some();
        let refuse = |refusal| if has_session { visit.signed_out(refusal) } else { visit.refuse(refusal) };
        visit.identified(head).await.map_err(|refusal| Box::new(refuse(refusal)))
    }

    /// This visit, as that of whom the request proves.
    pub(crate) async fn identified(&self, head: &Parts) -> Result<Self, Refusal> {
        match session::secret(&self.context, &head.headers) {
            Some(secret) => self.in_session(secret).await,
            None => self.by(Credential::of_http(&head.headers, &head.extensions)),
        }
    }

    /// This visit, as that of a session's holder.
    pub(crate) async fn in_session(&self, secret: &str) -> Result<Self, Refusal> {
        if self.context.wire == Wire::Clear {
            return Err(Wire::refusal());
        }
        self.by(self.context.sign_in.sessions.resume(secret).await?)
    }

    fn by(&self, credential: Credential) -> Result<Self, Refusal> {
        Ok(Self { caller: self.context.resolver.authenticate(&credential)?, credential, ..self.clone() })
    }

    /// The visit of nobody, whatever the request offers.
    pub(crate) fn anonymous(context: &Context, head: &Parts) -> Self {
        let here = head.uri.path_and_query().filter(|_| matches!(head.method, Method::GET | Method::HEAD));
        Self { here: here.map_or("/", |here| here.as_str()).to_owned(), ..Self::of_headers(context, &head.headers) }
    }

    /// The visit of nobody, to an address that is not known.
    pub(crate) fn of_headers(context: &Context, headers: &HeaderMap) -> Self {
        let language = language::of_request(headers);
        let credential = Credential::of_http(&HeaderMap::new(), &Default::default());
        Self { context: context.clone(), caller: Caller::ANONYMOUS, credential, language, here: "/".to_owned() }
    }

    /// The Chinese or the English.
    pub(crate) fn t<T>(&self, chinese: T, english: T) -> T {
        self.language.pick(chinese, english)
    }

    pub(crate) fn audience(&self) -> Audience {
        Audience { language: self.language, face: Face::Browser }
    }

    /// A notice in the visitor's words.
    pub(crate) fn say(&self, notice: &Notice) -> String {
        self.audience().text(notice)
    }

    /// A write's warnings. Its plain texts stand in where it came without notices.
    pub(crate) fn warnings(&self, notices: &[Notice], plain: &[String]) -> Vec<String> {
        if notices.is_empty() { plain.to_vec() } else { notices.iter().map(|notice| self.say(notice)).collect() }
    }

    /// A link to a path of this site. It names no host, so the site works under any of its names.
    pub(crate) fn url(&self, path: &str) -> String {
        format!("{}{path}", self.context.base())
    }

    /// A link to a path with a query, without the parameters that are empty.
    pub(crate) fn url_with(&self, path: &str, query: &[(&str, &str)]) -> String {
        let given = query.iter().filter(|(_, value)| !value.is_empty());
        let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish();
        format!("{}{}{query}", self.url(path), if query.is_empty() { "" } else { "?" })
    }

    /// A link to `/{route}/{moid}`, for a MOID or a prefix.
    pub(crate) fn url_of(&self, route: &str, moid: &str) -> String {
        self.url(&format!("/{route}/{}", path_of(moid)))
    }

    /// A link to a record's page.
    pub(crate) fn record_url(&self, moid: &str) -> String {
        self.url(&format!("/{}?info", path_of(moid)))
    }

    /// The link to this very page.
    pub(crate) fn here(&self) -> String {
        self.context.within_site(&self.here)
    }

    pub(crate) fn render(&self, status: StatusCode, page: &impl Template) -> Response {
        match page.render() {
            Ok(html) => {
                let language = [(CONTENT_LANGUAGE, self.t("zh-CN", "en"))];
                self.finish((status, language, Html(html)).into_response())
            }
            Err(error) => {
                tracing::error!(%error, "a page could not be made");
                Problem::from(Kind::Unavailable.because(notice!(PAGE_FAILED)))
                    .respond(self.context.base(), self.audience())
            }
        }
    }

    /// 303 to a link that this visit made.
    pub(crate) fn redirect(&self, link: &str) -> Response {
        self.finish(Redirect::to(link).into_response())
    }

    /// Adds the headers of whatever was made for this visitor: a page, a download or a redirect. The security log
    /// is told of a download.
    pub(crate) fn finish(&self, mut response: Response) -> Response {
        let headers = response.headers_mut();
        headers.insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
        // A page's address may hold a closed record's identifier, or a service's code.
        headers.insert(REFERRER_POLICY, HeaderValue::from_static("same-origin"));
        headers.insert(VARY, HeaderValue::from_static("Accept, Accept-Language, Authorization, Cookie"));
        if !self.caller.is_anonymous() {
            headers.insert(CACHE_CONTROL, HeaderValue::from_static("private, no-store"));
            if headers.contains_key(CONTENT_DISPOSITION) {
                self.context.sign_in.security_log().note(EventKind::Exported, &self.caller, &self.asked());
            }
        }
        response
    }

    /// Tells the security log of a refusal, if it was for want of a right.
    pub(crate) fn note_refusal(&self, refusal: &Refusal) {
        if !self.caller.is_anonymous() {
            self.context.sign_in.security_log().note_refusal(&self.caller, refusal, &self.asked());
        }
    }

    /// This page's path and query, for people to read. What was searched for is left out: it may be a person's name, and
    /// no erasure reaches the security log.
    fn asked(&self) -> String {
        let (path, query) = self.here.split_once('?').unwrap_or((&self.here, ""));
        let query: Vec<&str> =
            query.split('&').map(|pair| if pair.len() > 2 && pair.starts_with("q=") { "q=…" } else { pair }).collect();
        percent_decode_str([path, &query.join("&")].join("?").trim_end_matches('?')).decode_utf8_lossy().into_owned()
    }

    /// The link to the page for signing in, which leads back to this one.
    pub(crate) fn sign_in_url(&self) -> String {
        if self.is_in("/console") || self.here == "/" {
            return self.url("/console");
        }
        self.url_with("/console/sign-in", &[("back", &self.here)])
    }

    /// The link to the page that explains a code.
    pub(crate) fn error_url(&self, code: &str) -> String {
        problem::type_url(self.context.base(), code)
    }

    pub(crate) fn asset(&self, name: &str) -> String {
        self.url(&format!("/assets/{name}?{}", *EDITION))
    }

    /// The link that shows this page in the other language.
    pub(crate) fn other_language(&self) -> String {
        self.url_with(self.t("/language/en", "/language/zh"), &[("back", &self.here)])
    }

    /// Whether to link to a record's page in the console, which refuses all but its owner.
    pub(crate) fn manages(&self, record: &Record) -> bool {
        let is_here = record.moid.split('.').nth(4) == Some(self.context.resolver.node());
        is_here && record.relationship() == Relationship::Owner && record.service.is_none()
    }

    /// Whether this page lies under `path`.
    pub(crate) fn is_in(&self, path: &str) -> bool {
        self.here.starts_with(path)
    }
}

impl FromRequestParts<Context> for Visit {
    type Rejection = Response;

    async fn from_request_parts(head: &mut Parts, context: &Context) -> Result<Self, Response> {
        Self::of(context, head).await.map_err(|page| *page)
    }
}

/// An identifier as one segment of a path. Another node may have sent any text in the place of one.
fn path_of(moid: &str) -> String {
    let encoded = |_| utf8_percent_encode(moid, NON_ALPHANUMERIC).to_string();
    moid.parse::<Prefix>().map_or_else(encoded, |prefix| prefix.to_path())
}
