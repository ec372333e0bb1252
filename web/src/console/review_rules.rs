//! The prefixes under which a second person must approve. Anyone reads them, and the system administrator sets them.

use askama::Template;
use axum::response::Response;
use moid_proto::Refusal;
use moid_proto::v1::SetReviewRuleRequest;

use super::confirmation::Confirmation;
use super::form::{Form, wrong_field};
use super::frame::{FormResult, Page};
use super::staff::{Posted, Staff};

const RULES: &str = "/console/review-rules";

#[derive(Template)]
#[template(path = "console/review_rules.html")]
struct Rules<'a> {
    staff: &'a Staff,
    form: &'a Form,
    prefixes: Vec<String>,
}

pub(super) async fn show(staff: Staff) -> Response {
    staff.show(page(&staff, &Form::default()), FormResult::None)
}

pub(super) async fn change(Posted(staff, form): Posted) -> Response {
    set(&staff, &form).await.unwrap_or_else(|refusal| staff.show(page(&staff, &form), FormResult::Refused(refusal)))
}

async fn set(staff: &Staff, form: &Form) -> Result<Response, Refusal> {
    staff.caller.administers()?;
    let prefix = form.text("arc");
    let (lift, what) = match form.get("do") {
        "require" => (
            false,
            staff.t(
                format!("已要求 {prefix} 及其下的记录经复核后发布。"),
                format!("Records at and under {prefix} now need a review."),
            ),
        ),
        "lift" if !form.has("confirmed") => return Ok(ask_before_lifting(staff, prefix)),
        "lift" => {
            (true, staff.t(format!("已取消对 {prefix} 的复核要求。"), format!("The rule for {prefix} was lifted.")))
        }
        _ => return Err(wrong_field("do")),
    };
    let set = staff.registrar().reviews.set_rule(staff.caller.clone(), SetReviewRuleRequest { prefix, lift }).await?;
    Ok(staff.succeeded(&staff.url(RULES), &what, &staff.warnings(&set.notices, &[])))
}

fn ask_before_lifting(staff: &Staff, prefix: String) -> Response {
    let effect = staff.t(
        "此后一人即可发布这里的记录，除非另有前缀的复核要求涵盖它们。正在等待复核的草稿不会自动发布。",
        "One person can then publish its records, unless the rule of another prefix covers them. Drafts that wait are not published by this.",
    );
    let confirmation = Confirmation {
        staff,
        path: RULES,
        form: Form::of(&[("do", "lift"), ("arc", &prefix)]),
        facts: vec![(staff.t("前缀", "Prefix"), prefix)],
        effects: vec![effect.to_owned()],
        warnings: Vec::new(),
        button: staff.t("确认取消复核要求", "Lift the rule"),
    };
    confirmation.ask(staff.t("取消复核要求？", "Lift this rule?"))
}

fn page(staff: &Staff, form: &Form) -> Result<Page, Refusal> {
    let prefixes = staff.registrar().reviews.rules(&staff.caller)?.prefixes;
    Ok(Page::new(
        "/reviews",
        staff.t("要求复核的前缀", "Prefixes that need a review"),
        &Rules { staff, form, prefixes },
    ))
}
