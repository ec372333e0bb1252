//! A signed-in visitor, and a form that such a visitor really sent.

use std::ops::Deref;

use axum::extract::{FromRequest, FromRequestParts, Path, Request};
use axum::response::Response;
use http::Method;
use http::request::Parts;
use moid_proto::{Class, Kind, OrganisationCode, Prefix, ROOT, Refusal, notice};
use moid_registrar::Registrar;
use moid_resolver::{Erasures, Resolver};

use super::csrf::{Csrf, random_name};
use super::form::{Choices, Form};
use super::kept::Kept;
use super::success::Success;
use super::{once, sign_in};
use crate::context::Context;
use crate::html::Visit;
use crate::session;

/// Room for the largest record, percent-encoded.
pub(super) const FORM_BYTES: usize = 8 << 20;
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

/// A form that has passed the check against forgery, and has not been carried out before.
pub(super) struct Posted(pub(super) Staff, pub(super) Form);

/// Why a request has no [`Staff`].
enum Barred {
    /// With the reason, if the visitor had been signed in.
    Stranger(Visit, Option<Refusal>),
    Refused(Response),
}

impl FromRequestParts<Context> for Staff {
    type Rejection = Response;

    async fn from_request_parts(head: &mut Parts, context: &Context) -> Result<Self, Response> {
        let staff = Self::of(context, head).await;
        staff.map_err(|barred| barred.answer(head, Kept::default()))
    }
}

impl FromRequest<Context> for Posted {
    type Rejection = Response;

    async fn from_request(request: Request, context: &Context) -> Result<Self, Response> {
        let (mut head, body) = request.into_parts();
        // In this order, as a body can be sent slowly enough to outlast its sender's rights.
        let (form, staff) = (Form::read(body, FORM_BYTES).await, Staff::of(context, &mut head).await);
        let kept = |form: &Form| Kept::of_form(form, &Csrf::of(context, &head, None));
        let staff = staff.map_err(|barred| barred.answer(&head, form.as_ref().map(kept).unwrap_or_default()))?;
        let form = form.map_err(|refusal| staff.refuse(refusal))?;
        if let Err(refusal) = staff.csrf.check(form.get("csrf")) {
            // The visitor may have signed in again in another window.
            return Err(kept(&form).offer_after(&staff, refusal));
        }
        match once::begin(&staff, &head, &form).await {
            Some(answer) => Err(answer),
            None => Ok(Self(staff, form)),
        }
    }
}

impl Barred {
    fn answer(self, head: &Parts, kept: Kept) -> Response {
        match self {
            Self::Stranger(visit, ended) => sign_in::demand(&visit, head, ended.as_ref(), kept),
            Self::Refused(page) => page,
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
    async fn of(context: &Context, head: &mut Parts) -> Result<Self, Barred> {
        // A form is posted to its own page, so the links that lead back here hold for its answer too.
        let method = std::mem::replace(&mut head.method, Method::GET);
        let stranger = Visit::anonymous(context, head);
        head.method = method;
        let named = Path::<String>::from_request_parts(head, context).await.map(|path| path.0).unwrap_or_default();
        let session = session::secret(context, &head.headers);
        let visit = match stranger.identified(head).await {
            Ok(visit) if visit.caller.is_anonymous() => return Err(Barred::Stranger(stranger, None)),
            Ok(visit) => visit,
            Err(refusal) if session.is_none() => return Err(Barred::Refused(stranger.refuse(refusal))),
            Err(refusal) if refusal.kind == Kind::Denied => return Err(Barred::Refused(stranger.signed_out(refusal))),
            Err(refusal) => return Err(Barred::Stranger(stranger, Some(refusal))),
        };
        if visit.caller.person().is_none() && !context.sign_in.sessions.policy().takes_tokens {
            return Err(Barred::Stranger(stranger, Some(Kind::Unauthenticated.because(notice!(SIGN_IN_BY_TOKEN_OFF)))));
        }
        let query = Form::parse(head.uri.query().unwrap_or_default().as_bytes());
        let success = query.has("done").then(|| Success::of(&head.headers));
        Ok(Self { csrf: Csrf::of(context, head, session), visit, query, named, success })
    }

    pub(super) fn registrar(&self) -> &Registrar {
        &self.context.registrar
    }

    pub(super) fn resolver(&self) -> &Resolver {
        &self.context.resolver
    }

    /// Whether something that the console has kept since this time may hold what has been erased.
    pub(super) fn has_erased_since(&self, ms: i64) -> bool {
        ms <= Erasures::new(self.resolver()).last_ms()
    }

    /// Only for leaving out what would be refused.
    pub(super) fn administers(&self) -> bool {
        self.caller.administers().is_ok()
    }

    /// The hidden fields that every form needs: against forgery, and against being carried out twice.
    pub(super) fn csrf(&self) -> String {
        let hidden = |name: &str, value: &str| format!(r#"<input type="hidden" name="{name}" value="{value}">"#);
        hidden("csrf", &self.csrf.value) + &hidden(once::FIELD, &random_name())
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

    /// Prefixes that the visitor may register under: the classes, and the narrower arcs of its token or account.
    pub(super) fn prefixes(&self) -> Choices {
        let own = self.caller.as_member().into_iter().flat_map(|member| &member.write);
        let classes = (1..=8).filter_map(Class::from_number).map(|class| format!("{}.{class}", self.node_arc()));
        let mut arcs: Vec<String> = own.map(Prefix::to_string).chain(classes).collect();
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
