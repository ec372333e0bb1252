//! Registering and editing in a form that is made from a profile.
//!
//! An edit sends only the elements that differ, on condition that the record is still at the version that the form
//! was made from. So what the form does not show stays as it is: overrides, relations, the source document, and any
//! element with a reference that even the owner may not see.

mod controls;
mod files;
mod tree;

use askama::Template;
use axum::response::Response;
use moid_metadata::{Fault, Profile};
use moid_proto::v1::register_request::Name;
use moid_proto::v1::{Description, Element, Level, Receipt, Record, RegisterRequest, State, UpdateRequest, Urls};
use moid_proto::{Kind, Refusal};

use self::controls::Controls;
use super::csrf::random_name;
use super::form::{Choices, Form, wrong_field};
use super::frame::{FormResult, Page};
use super::records::{owned, written};
use super::staff::{Posted, Staff};

pub(super) const LEVELS: [Level; 6] =
    [Level::Public, Level::Domestic, Level::Internal, Level::Secret, Level::Confidential, Level::TopSecret];

#[derive(Template)]
#[template(path = "console/editor.html")]
struct Editor<'a> {
    staff: &'a Staff,
    form: &'a Form,
    profile: &'a Profile,
    /// Absent when registering.
    record: Option<&'a Record>,
    refusal: Option<&'a Refusal>,
    controls: String,
}

pub(super) async fn blank(staff: Staff) -> Response {
    let profile = Some(staff.query.get("profile")).filter(|name| !name.is_empty()).unwrap_or("dc");
    let form = Form::of(&[("profile", profile), ("name", &staff.sole_prefix()), ("key", &random_name())]);
    answer(&staff, &form, None, Ok(Vec::new()), None)
}

pub(super) async fn register(Posted(staff, mut form): Posted) -> Response {
    let mut refusal = None;
    if !form.has("add") {
        match send_new(&staff, &form).await {
            Ok(receipt) => return written(&staff, receipt).await,
            Err(refused) => refusal = Some(refused),
        }
    }
    // After going back, the key may be that of another record. Where the outcome is unknown it must stay.
    if refusal.as_ref().is_some_and(|refusal| refusal.kind == Kind::Invalid) {
        form.set("key", &random_name());
    }
    answer(&staff, &form, None, tree::of(&form), refusal)
}

pub(super) async fn filled(staff: Staff) -> Response {
    let record = match owned(&staff, &staff.named).await {
        Ok(record) => record,
        Err(refusal) => return staff.refuse(refusal),
    };
    let (version, urls) = (record.version.to_string(), record.urls.join("\n"));
    let mut form = Form::of(&[("version", &version), ("urls", &urls), ("level", record.level().word())]);
    files::fill(&mut form, &record);
    answer(&staff, &form, Some(&record), Ok(record.metadata.clone()), None)
}

pub(super) async fn update(Posted(staff, form): Posted) -> Response {
    let record = match owned(&staff, &staff.named).await {
        Ok(record) => record,
        Err(refusal) => return staff.refuse(refusal),
    };
    let mut refusal = None;
    if !form.has("add") {
        match send_changes(&staff, &form, &record).await {
            Ok(receipt) => return written(&staff, receipt).await,
            Err(refused) => refusal = Some(refused),
        }
    }
    answer(&staff, &form, Some(&record), tree::of(&form), refusal)
}

async fn send_new(staff: &Staff, form: &Form) -> Result<Receipt, Refusal> {
    let description = Description {
        profile: form.text("profile"),
        level: form.parsed::<Level>("level")?.into(),
        urls: form.lines("urls"),
        passthrough: files::passthrough(form, false)?,
        files: files::files(form)?.unwrap_or_default(),
        metadata: tree::pruned(tree::of(form)?),
        ..Description::default()
    };
    let request = RegisterRequest {
        name: Some(if form.has("exact") { Name::Moid(form.text("name")) } else { Name::Under(form.text("name")) }),
        description: Some(description),
        reserve: form.has("reserve"),
        request_key: form.text("key"),
        ..RegisterRequest::default()
    };
    staff.registrar().records.register(staff.caller.clone(), request).await
}

async fn send_changes(staff: &Staff, form: &Form, record: &Record) -> Result<Receipt, Refusal> {
    let differs = |sent: &Element| {
        let stored = record.metadata.iter().find(|stored| stored.name == sent.name);
        stored.map_or(&[][..], |stored| &stored.values) != sent.values
    };
    let sent = tree::of(form)?.into_iter().map(|mut element| {
        tree::prune(&mut element.values);
        element
    });
    let level = Some(form.parsed::<Level>("level")?).filter(|level| *level != record.level());
    let urls = Some(form.lines("urls")).filter(|urls| *urls != record.urls && record.state() != State::Withdrawn);
    let files = files::files(form)?.filter(|files| *files != record.files);
    let request = UpdateRequest {
        moid: record.moid.clone(),
        if_version: form.version()?,
        set: sent.filter(|sent| differs(sent) && !record.redacted.contains(&sent.name)).collect(),
        urls: urls.map(|urls| Urls { urls }),
        passthrough: files::passthrough(form, record.passthrough())?,
        replace_files: files.is_some(),
        files: files.unwrap_or_default(),
        level: level.unwrap_or_default().into(),
        ..UpdateRequest::default()
    };
    staff.registrar().records.update(staff.caller.clone(), request).await
}

/// The form, holding `metadata` and room for the value that the visitor asked to add.
fn answer(
    staff: &Staff,
    form: &Form,
    record: Option<&Record>,
    metadata: Result<Vec<Element>, Refusal>,
    refusal: Option<Refusal>,
) -> Response {
    let page = metadata.and_then(|metadata| {
        let profile = staff.profile(record.map_or(form.get("profile"), |record| &record.profile));
        let profile = &*profile.ok_or_else(|| wrong_field("profile"))?;
        let controls = Controls {
            visit: staff,
            faults: refusal.iter().flat_map(|refusal| refusal.faults()).cloned().map(Fault::from).collect(),
            added: form.get("add"),
            locked: record.map_or(&[], |record| &record.redacted),
        };
        let controls = controls.of(&metadata, profile);
        let body = Editor { staff, form, profile, record, refusal: refusal.as_ref(), controls };
        Ok(match record {
            Some(_) => Page::new("", staff.t("编辑记录", "Edit a record"), &body),
            None => Page::new("/register", staff.t("注册记录", "Register a record"), &body),
        })
    });
    staff.show(page, refusal.map_or(FormResult::None, FormResult::Refused))
}

impl Editor<'_> {
    fn levels(&self) -> Choices {
        let unsaid = self.staff.t("按元数据中的密级，否则公开", "By its security class, or else public");
        let unsaid = self.record.is_none().then(|| (String::new(), unsaid.to_owned()));
        unsaid.into_iter().chain(LEVELS.map(|it| (it.word().to_owned(), self.staff.level(it)))).collect()
    }

    fn off_or_on(&self) -> Choices {
        let choices = [(false, self.staff.t("关闭", "Off")), (true, self.staff.t("开启", "On"))];
        choices.map(|(value, words)| (value.to_string(), words.to_owned())).to_vec()
    }

    fn is_withdrawn(&self) -> bool {
        self.record.is_some_and(|record| record.state() == State::Withdrawn)
    }

    fn is_chosen(&self, profile: &str) -> bool {
        self.profile.name() == profile
    }

    fn errors(&self, part: &str) -> Vec<String> {
        let faults = self.refusal.iter().flat_map(|refusal| refusal.faults()).cloned().map(Fault::from);
        faults.filter(|fault| fault.element() == part).map(|fault| self.staff.say(&fault.message())).collect()
    }

    /// Only the name can be malformed, taken, or outside what the token may write.
    fn name_errors(&self) -> Vec<String> {
        let refusal = self.refusal.filter(|it| matches!(it.kind, Kind::Malformed | Kind::Exists | Kind::Denied));
        refusal.map(|refusal| self.staff.say(&refusal.notice)).into_iter().collect()
    }
}
