//! Registering. An identifier is permanent, so the form leads to a preview, and only a button there registers.
//! A form keeps its request key however often it is shown, and so makes one record at most.

use askama::Template;
use axum::response::Response;
use moid_ledger::Entitlement;
use moid_metadata::Fault;
use moid_proto::notice::codes;
use moid_proto::v1::register_request::Name;
use moid_proto::v1::{Description, Record, RegisterRequest, SearchRequest, State};
use moid_proto::{Class, Kind, Moid, Notice, Prefix, Refusal, notice};
use moid_registrar::Proposal;

use super::problems::Problems;
use super::switch::{self, Aside};
use super::{Obstacle, answer, description};
use crate::console::csrf::random_name;
use crate::console::form::{Form, wrong_field};
use crate::console::frame::{FormResult, Page};
use crate::console::records::{owned, written};
use crate::console::seen::{Seen, cautions};
use crate::console::staff::{Posted, Staff};

/// Records of the same title that a preview points to.
const NAMESAKES: usize = 3;
/// The starts of the names of the registration form's own fields.
const CARRIED: [&str; 14] = [
    "key",
    "profile",
    "made_by",
    "name",
    "exact",
    "urls",
    "passthrough",
    "level",
    "files",
    "relations.",
    "text.",
    "language.",
    "disclosure.",
    "aside.",
];

#[derive(Template)]
#[template(path = "console/proposal.html")]
struct Preview<'a> {
    staff: &'a Staff,
    form: &'a Form,
    /// As its owner will see it.
    record: &'a Record,
    is_minted: bool,
    needs_review: bool,
    warnings: Vec<String>,
    namesakes: Vec<Record>,
    asides: Vec<Aside>,
    public: Seen<'a>,
    whole: Seen<'a>,
}

pub(in crate::console) async fn blank(staff: Staff) -> Response {
    match first_form(&staff).await {
        Ok(form) => answer(&staff, &form, None, Obstacle::None).await,
        Err(refusal) => staff.refuse(refusal),
    }
}

pub(in crate::console) async fn send(Posted(staff, mut form): Posted) -> Response {
    if switch::is_asked(&form) {
        return match switch::switched(&staff, &form) {
            Ok(switched) => answer(&staff, &switched, None, Obstacle::None).await,
            Err(refusal) => {
                form.set("profile", &form.text("made_by"));
                answer(&staff, &form, None, Obstacle::Refused(refusal)).await
            }
        };
    } else if form.has("add") || matches!(form.get("do"), "switch" | "change") {
        return answer(&staff, &form, None, Obstacle::None).await;
    } else if form.get("do") == "another" || !form.has("key") {
        form.set("key", &random_name());
    }
    match decide(&staff, &form).await {
        Ok(response) => response,
        Err(obstacle) => answer(&staff, &form, None, obstacle).await,
    }
}

/// The script puts the key into the address, so that going back finds it there.
async fn first_form(staff: &Staff) -> Result<Form, Refusal> {
    staff.writes()?;
    let key = if staff.query.has("key") { staff.query.text("key") } else { random_name() };
    let mut form = Form::of(&[("key", &key), ("name", &staff.sole_prefix()), ("profile", staff.query.get("profile"))]);
    if staff.query.has("parent") {
        let parent = owned(staff, staff.query.get("parent")).await?;
        staff.caller.writes_at(&parent.moid.parse()?)?;
        form.set("profile", staff.item_profile(&parent).ok_or_else(|| wrong_field("profile"))?.name());
        form.set("name", &parent.moid);
    } else if !form.has("profile") {
        let usual = usual_profile(staff, form.get("name")).await;
        form.set("profile", usual.as_deref().unwrap_or("dc"));
    }
    Ok(form)
}

/// The profile of most of the organisation's records in the class of `prefix`, or else in its largest class.
/// The classes of service are left out, as nobody registers those by hand.
async fn usual_profile(staff: &Staff, prefix: &str) -> Option<String> {
    let facets = async |class: String| {
        let request = SearchRequest { class, page_size: 1, ..own_records(staff) };
        Some(staff.resolver().search().find(&staff.caller, request).await.ok()?.facets)
    };
    let class = match prefix.parse::<Prefix>().ok().and_then(|prefix| prefix.class()) {
        Some(class) => class.to_string(),
        None => {
            let is_of_data = |code: &String| Class::from_code(code.as_bytes()).is_some_and(|it| !it.is_service());
            facets(String::new()).await?.classes.into_iter().map(|it| it.value).find(is_of_data)?
        }
    };
    facets(class).await?.profiles.into_iter().map(|it| it.value).find(|name| staff.profile(name).is_some())
}

fn own_records(staff: &Staff) -> SearchRequest {
    let (node, owner) = (staff.resolver().node().to_owned(), staff.own_organisation().to_owned());
    SearchRequest { node, owner, ..SearchRequest::default() }
}

async fn decide(staff: &Staff, form: &Form) -> Result<Response, Obstacle> {
    let (records, caller) = (&staff.registrar().records, || staff.caller.clone());
    let blank = Description { profile: form.text("profile"), ..Description::default() };
    let (entered, unread) = description::read(form, blank, &[]).map_err(Obstacle::Refused)?;
    let request = RegisterRequest {
        name: Some(if form.has("exact") { Name::Moid(form.text("name")) } else { Name::Under(form.text("name")) }),
        description: Some(entered.clone()),
        reserve: form.get("do") == "draft",
        request_key: form.text("key"),
        ..RegisterRequest::default()
    };
    if matches!(form.get("do"), "publish" | "draft") && unread.is_empty() {
        match records.register(caller(), request.clone()).await {
            Ok(receipt) => {
                let what = match receipt.state() {
                    _ if receipt.awaits_review => {
                        staff.t("已注册并提交复核：", "Registered, and submitted for review: ")
                    }
                    State::Reserved => staff.t("已存为草稿，尚未发布：", "Registered as a draft, and not published: "),
                    _ => staff.t("已注册并发布：", "Registered and published: "),
                };
                return Ok(written(staff, &receipt, what).await);
            }
            // A proposal explains these.
            Err(refusal) if codes::REQUEST_KEY_REUSED.is(&refusal.notice) || Problems::can_explain(&refusal) => {}
            Err(refusal) => return Err(Obstacle::Refused(refusal)),
        }
    }
    if let Some(moid) = records.registered_with(caller(), form.text("key")).await.map_err(Obstacle::Refused)? {
        return Err(Obstacle::Registered(moid.to_string()));
    }
    match records.propose(caller(), request).await {
        Ok(proposal) if unread.is_empty() => {
            let page = preview(staff, form, proposal).await.map_err(Obstacle::Refused)?;
            Ok(staff.show(Ok(page), FormResult::None))
        }
        Ok(_) => Err(Obstacle::Problems(Problems::new(staff, Refusal::invalid(unread), None, Vec::new()))),
        Err(refusal) => Err(explain(staff, form, entered, unread, refusal)),
    }
}

/// The registrar stops at a wrong name, relation or parent. The form then gets the faults of the rest as well.
fn explain(staff: &Staff, form: &Form, mut entered: Description, mut faults: Vec<Fault>, refusal: Refusal) -> Obstacle {
    let Some(profile) = staff.profile(&entered.profile) else { return Obstacle::Refused(refusal) };
    let has_wrong_parent = profile.parent(&entered.metadata).is_some_and(|it| it.parse::<Moid>().is_err());
    let is_of_name = match refusal.kind {
        Kind::Exists | Kind::Denied => true,
        Kind::Malformed => !has_wrong_parent,
        Kind::Invalid if Problems::can_explain(&refusal) => false,
        _ => return Obstacle::Refused(refusal),
    };
    let taken = form.get("name").parse::<Moid>().ok().filter(|_| form.has("exact"));
    let name: Option<Notice> = match taken.filter(|moid| staff.resolver().is_listed_for(&staff.caller, moid)) {
        _ if !form.has("name") => Some(notice!(ELEMENT_MISSING)),
        _ if is_of_name => Some(refusal.notice.clone()),
        taken => taken.map(|moid| notice!(ALREADY_REGISTERED, moid)),
    };
    if Problems::came_early(&refusal) {
        let implied = form.get("name").parse::<Moid>().ok().filter(|_| profile.parent_link().is_some());
        faults.extend(profile.check_alone(&mut entered, implied.as_ref().map(|moid| moid.as_str())).errors);
    }
    Obstacle::Problems(Problems::new(staff, refusal, name, faults))
}

async fn preview(staff: &Staff, form: &Form, proposal: Proposal) -> Result<Page, Refusal> {
    let Proposal { version, is_minted, receipt } = proposal;
    let seen_by = async |entitlement| {
        let view = staff.resolver().preview_new(&staff.caller, &version, entitlement).await?;
        Ok::<_, Refusal>(view.map(|view| view.record()))
    };
    let record = &seen_by(Entitlement::Owner).await?.unwrap_or_default();
    let body = Preview {
        staff,
        form,
        record,
        is_minted,
        needs_review: receipt.awaits_review,
        warnings: [cautions(staff, record), staff.warnings(&receipt.notices, &receipt.warnings)].concat(),
        namesakes: namesakes(staff, record).await,
        asides: Aside::all(staff, form),
        public: Seen { staff, seen: seen_by(Entitlement::Public).await? },
        whole: Seen { staff, seen: Some(record.clone()) },
    };
    Ok(Page::new("/register", staff.t("确认注册", "Confirm the registration"), &body))
}

/// The organisation's records of the same title. They are a courtesy, and the preview does without them.
async fn namesakes(staff: &Staff, record: &Record) -> Vec<Record> {
    let Some(title) = record.title() else { return Vec::new() };
    let request = SearchRequest { query: title.to_owned(), ..own_records(staff) };
    let found = staff.resolver().search().find(&staff.caller, request).await;
    let records = found.iter().flat_map(|found| &found.views).map(|view| view.record());
    records.filter(|it| it.title() == Some(title) && it.state() != State::Withdrawn).take(NAMESAKES).collect()
}

impl Preview<'_> {
    fn prefix(&self) -> &str {
        self.record.moid.rsplit_once('.').map_or("", |(above, _)| above)
    }

    /// All that the form held, but for the button that sent it.
    fn fields(&self) -> Vec<&(String, String)> {
        self.form.0.iter().filter(|(name, _)| CARRIED.iter().any(|start| name.starts_with(start))).collect()
    }
}
