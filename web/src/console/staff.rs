//! A signed-in visitor, and a form that such a visitor really sent.

use std::ops::Deref;

use axum::extract::{FromRequest, FromRequestParts, Path, Request};
use axum::response::Response;
use http::Method;
use http::request::Parts;
use moid_proto::{Class, OrganisationCode, Prefix, ROOT};
use moid_registrar::Registrar;
use moid_resolver::Resolver;

use super::csrf::Csrf;
use super::form::{Choices, Form};
use super::sign_in;
use super::success::Success;
use crate::context::Context;
use crate::html::Visit;
use crate::session;

/// Room for the largest record, percent-encoded.
const FORM_BYTES: usize = 8 << 20;
/// Organisations that a field suggests.
const SUGGESTED: usize = 1_000;

pub(super) struct Staff {
    pub(super) visit: Visit,
    pub(super) csrf: Csrf,
    pub(super) query: Form,
    /// The part of the path that the route leaves open.
    pub(super) named: String,
    /// What the form that led here did.
    pub(super) success: Option<Success>,
}

/// A form that has passed the check against forgery.
pub(super) struct Posted(pub(super) Staff, pub(super) Form);

impl FromRequestParts<Context> for Staff {
    type Rejection = Response;

    async fn from_request_parts(head: &mut Parts, context: &Context) -> Result<Self, Response> {
        // A form is posted to its own page, so the links that lead back here hold for its answer too.
        let method = std::mem::replace(&mut head.method, Method::GET);
        let visit = Visit::of(context, head);
        head.method = method;
        let visit = visit.map_err(|page| *page)?;
        if visit.caller.is_anonymous() {
            return Err(sign_in::demand(&visit, head));
        }
        let named = Path::<String>::from_request_parts(head, context).await.map(|path| path.0).unwrap_or_default();
        let query = Form::parse(head.uri.query().unwrap_or_default().as_bytes());
        let csrf = Csrf::of(context, head, session::token(context, &head.headers));
        let success = query.has("done").then(|| Success::of(&head.headers));
        Ok(Self { csrf, visit, query, named, success })
    }
}

impl FromRequest<Context> for Posted {
    type Rejection = Response;

    async fn from_request(request: Request, context: &Context) -> Result<Self, Response> {
        let (mut head, body) = request.into_parts();
        let staff = Staff::from_request_parts(&mut head, context).await?;
        match Form::read(body, FORM_BYTES).await.and_then(|form| staff.csrf.check(form.get("csrf")).map(|()| form)) {
            Ok(form) => Ok(Self(staff, form)),
            Err(refusal) => Err(staff.refuse(refusal)),
        }
    }
}

impl Deref for Staff {
    type Target = Visit;

    fn deref(&self) -> &Visit {
        &self.visit
    }
}

impl Staff {
    pub(super) fn registrar(&self) -> &Registrar {
        &self.context.registrar
    }

    pub(super) fn resolver(&self) -> &Resolver {
        &self.context.resolver
    }

    /// Only for leaving out what would be refused.
    pub(super) fn administers(&self) -> bool {
        self.caller.administers().is_ok()
    }

    /// The hidden field that every form needs.
    pub(super) fn csrf(&self) -> String {
        format!(r#"<input type="hidden" name="csrf" value="{}">"#, self.csrf.value)
    }

    pub(super) fn node_arc(&self) -> String {
        format!("{ROOT}.{}", self.resolver().node())
    }

    pub(super) fn own_organisation(&self) -> &str {
        OrganisationCode::shorten(self.caller.organisation().unwrap_or_default(), self.resolver().node())
    }

    /// The name and code of an organisation, as this node writes it.
    pub(super) fn unit(&self, code: &str) -> String {
        self.organisation(code, &self.node_arc())
    }

    pub(super) fn organisations(&self) -> Choices {
        let all = self.registrar().accounts.organisations(&self.caller).unwrap_or_default();
        all.into_iter().take(SUGGESTED).map(|it| (it.code, it.name)).collect()
    }

    pub(super) fn profiles(&self) -> Choices {
        let mut profiles = self.resolver().profiles();
        profiles.sort_by_key(|profile| profile.name() != "dc");
        profiles.iter().map(|it| (it.name().to_owned(), self.t(it.zh(), it.en()).to_owned())).collect()
    }

    /// Prefixes that the visitor may register under: the classes, and the narrower arcs of the token.
    pub(super) fn prefixes(&self) -> Choices {
        let tokens = self.registrar().accounts.tokens(&self.caller).unwrap_or_default();
        let own = tokens.into_iter().filter(|token| Some(token.id.as_str()) == self.caller.token_id());
        let classes = (1..=8).filter_map(Class::from_number).map(|class| format!("{}.{class}", self.node_arc()));
        let mut arcs: Vec<String> = own.flat_map(|token| token.write).chain(classes).collect();
        arcs.sort();
        arcs.dedup();
        let writable = arcs.iter().filter_map(|arc| arc.parse::<Prefix>().ok());
        let writable = writable.filter(|arc| self.caller.writes_at(arc).is_ok());
        writable.filter_map(|arc| Some((arc.to_string(), self.class(arc.class()?)))).collect()
    }

    /// What a field for a prefix starts with. A MOID is for ever, so where there is a choice the visitor makes it.
    pub(super) fn sole_prefix(&self) -> String {
        match &self.prefixes()[..] {
            [(only, _)] => only.clone(),
            _ => String::new(),
        }
    }
}
