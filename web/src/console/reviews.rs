//! The records that wait for a second person or were sent back, and deciding on them: those that are ticked, or all.

use askama::Template;
use axum::response::Response;
use futures_util::future::join_all;
use moid_proto::v1::{self, Disclosure, Level, ListReviewsRequest, ListReviewsResponse, Review};
use moid_proto::{Kind, Notice, Refusal, notice};

use super::confirmation::Confirmation;
use super::form::{Form, wrong_field};
use super::frame::{FormResult, Page, ROWS};
use super::list::{Cell, Column, List, Row, Rows, Window};
use super::staff::{Posted, Staff};

const REVIEWS: &str = "/console/reviews";

#[derive(Template)]
#[template(path = "console/reviews.html")]
struct Body<'a> {
    staff: &'a Staff,
    form: &'a Form,
    table: &'a str,
    /// Of the whole filtered list.
    decidable: u64,
    position: u64,
}

pub(super) async fn show(staff: Staff) -> Response {
    page(&staff, &Form::default(), FormResult::None).await
}

pub(super) async fn decide(Posted(mut staff, form): Posted) -> Response {
    let decided = match form.get("do") {
        "approve" | "send-back" => decide_ticked(&staff, &form).await,
        "approve-all" => approve_all(&staff, &form).await,
        _ => Err(wrong_field("do")),
    };
    match decided {
        Ok(answer) => answer,
        Err(refusal) => {
            // The list comes back as it was filtered, paged and ticked.
            staff
                .query
                .0
                .extend(form.0.iter().filter(|(name, _)| ["prefix", "page", "pick"].contains(&&**name)).cloned());
            page(&staff, &form, FormResult::Refused(refusal)).await
        }
    }
}

/// Each record is decided by itself, so one that was edited meanwhile holds up no other.
async fn decide_ticked(staff: &Staff, form: &Form) -> Result<Response, Refusal> {
    let is_approval = form.get("do") == "approve";
    let picks = form.0.iter().filter(|(name, _)| name == "pick").take(ROWS);
    let results = join_all(picks.map(|(_, pick)| decide_one(staff, pick, is_approval, form.get("reason")))).await;
    let count = results.iter().filter(|result| result.is_ok()).count();
    let mut refusals = results.into_iter().filter_map(Result::err);
    if count == 0 {
        return Err(refusals.next().unwrap_or_else(|| Kind::Invalid.because(notice!(REVIEWS_NONE_CHOSEN))));
    }
    let what = match is_approval {
        true => approved(staff, count as u64),
        false => staff.t(format!("已退回 {count} 条记录。"), format!("Sent back: {}.", staff.records(count))),
    };
    let left: Vec<Notice> = refusals.map(|refusal| refusal.notice).collect();
    Ok(staff.succeeded(&link(staff, form), &what, &staff.warnings(&left, &[])))
}

/// `pick` is the version that the page showed, and the MOID.
async fn decide_one(staff: &Staff, pick: &str, is_approval: bool, reason: &str) -> Result<v1::Receipt, Refusal> {
    let parsed = pick.split_once(' ').and_then(|(version, moid)| Some((version.parse().ok()?, moid.to_owned())));
    let (version, moid) = parsed.ok_or_else(|| wrong_field("version"))?;
    let (reviews, caller) = (&staff.registrar().reviews, staff.caller.clone());
    if is_approval {
        return reviews.approve(caller, v1::ApproveReviewRequest { moid, version }).await;
    }
    reviews.send_back(caller, v1::SendBackRequest { moid, version, reason: reason.to_owned() }).await
}

async fn approve_all(staff: &Staff, form: &Form) -> Result<Response, Refusal> {
    let prefix = form.text("prefix");
    let position = form.get("position").parse().map_err(|_| Kind::Invalid.because(notice!(REVIEW_POSITION_WRONG)))?;
    if !form.has("confirmed") {
        let scope = if prefix.is_empty() { staff.node_arc() } else { prefix.clone() };
        let effects = [
            staff.t("列表各页中可由您复核的记录将全部通过，并立即发布或放宽可见范围。", "Every record that you may review, on every page of the list, is approved. It is published, or shows more, at once."),
            staff.t("您打开列表之后才提交或修改的记录不在其中。", "What was submitted or edited after you opened the list is left."),
        ];
        let confirmation = Confirmation {
            staff,
            path: REVIEWS,
            form: Form::of(&[("do", "approve-all"), ("prefix", &prefix), ("position", form.get("position"))]),
            facts: vec![
                (staff.t("前缀", "Prefix"), scope),
                (
                    staff.t("记录条数", "Records"),
                    form.get("count").parse::<u64>().map(|it| staff.count(it)).unwrap_or_default(),
                ),
            ],
            effects: effects.map(str::to_owned).into(),
            warnings: vec![
                staff
                    .t(
                        "发布后不能改回草稿，只能撤销。",
                        "A published record cannot become a draft again; it can only be withdrawn.",
                    )
                    .to_owned(),
            ],
            button: staff.t("确认全部通过", "Approve them all"),
        };
        return Ok(confirmation.ask(staff.t("全部通过复核？", "Approve them all?")));
    }
    let request = v1::ApproveAllReviewsRequest { prefix, position };
    let done = staff.registrar().reviews.approve_all(staff.caller.clone(), request).await?;
    let left = staff.count(done.left);
    let left =
        (done.left > 0).then(|| staff.t(format!("还有 {left} 条记录待复核。"), format!("Still waiting: {left}.")));
    Ok(staff.succeeded(&link(staff, form), &approved(staff, done.approved), left.as_slice()))
}

fn approved(staff: &Staff, count: u64) -> String {
    let records = staff.records(count);
    staff.t(format!("{records}已通过复核并生效。"), format!("Approved, and now in effect: {records}."))
}

fn link(staff: &Staff, form: &Form) -> String {
    staff.url_with(REVIEWS, &[("prefix", form.get("prefix"))])
}

async fn page(staff: &Staff, form: &Form, result: FormResult) -> Response {
    let title = staff.t("复核", "Reviews");
    let stages = [("", staff.t("待复核", "Waiting")), ("sent-back", staff.t("已退回", "Sent back"))];
    let list = List::new(staff, REVIEWS, title, "")
        .when_empty(staff.t("没有待复核的记录。", "No record waits for a review."))
        .filter("status", staff.t("状态", "Status"), |input| {
            input.select(stages.map(|(a, b)| (a.into(), b.into())).into())
        })
        .filter("prefix", staff.t("前缀", "Prefix"), |input| input)
        .column(Column::new(staff.t("记录", "Record")))
        .column(Column::new(staff.t("通过后", "Once approved")))
        .column(Column::new(staff.t("所有者", "Owner")))
        .column(Column::new(staff.t("最近经手", "Last handled")));
    // Before the rows, so that approving all covers nothing that came after what is shown.
    let ListReviewsResponse { decidable, position, .. } =
        read(staff, Window { offset: 0, limit: 1 }).await.unwrap_or_default();
    let rows = |window| async move {
        let found = read(staff, window).await?;
        Ok(Rows { total: found.total as usize, rows: found.reviews.iter().map(|review| row(staff, review)).collect() })
    };
    let listed = list.of_source(rows).await;
    listed.respond(result, |table| Page::new("/reviews", title, &Body { staff, form, table, decidable, position }))
}

async fn read(staff: &Staff, Window { offset, limit }: Window) -> Result<ListReviewsResponse, Refusal> {
    let request = ListReviewsRequest {
        prefix: staff.query.text("prefix"),
        sent_back: staff.query.get("status") == "sent-back",
        page_size: limit as u32,
        offset: offset.try_into().unwrap_or(u32::MAX),
    };
    staff.registrar().reviews.list(staff.caller.clone(), request).await
}

fn row(staff: &Staff, review: &Review) -> Row {
    let Review { moid, version, title, reason, .. } = review;
    let name = if title.is_empty() { staff.t("（无标题）", "(no title)") } else { title.as_str() };
    let mut record = Cell::lead();
    if review.may_decide {
        record = record.pick(format!("{} {name}", staff.t("选择", "Choose")), format!("{version} {moid}"));
    }
    // A reviewer reads the very version that is decided on, and an author goes to where it can be mended.
    let link = match review.may_decide {
        true => format!("{}&version={version}", staff.record_url(moid)),
        false => staff.url_of("console/records", moid),
    };
    record = record.link(name, link).code(moid);
    if !reason.is_empty() {
        record = record.note(format!("{}{reason}", staff.t("退回原因：", "Sent back because: ")));
    }
    let handled = Cell::of(&review.by).note(staff.time(&review.time_ms));
    Row::new([record, effect(staff, review), Cell::of(staff.unit(&review.owner)), handled])
}

fn effect(staff: &Staff, review: &Review) -> Cell {
    let (from, level) = (review.published_level(), staff.level(review.level()));
    let mut cell = match from {
        Level::Unspecified => Cell::of(staff.t("发布", "Published")).badge(level, ""),
        _ if from == review.level() => Cell::of(staff.t("放宽可见范围", "Shows more")),
        _ => Cell::of(staff.t("降低级别", "Lowered")).badge(format!("{} → {level}", staff.level(from)), "warn"),
    };
    for exception in &review.overrides {
        let visibility = match exception.disclosure() {
            Disclosure::Unspecified => staff.t("按元数据方案", "as its profile says").to_owned(),
            disclosure => staff.word(disclosure, disclosure.word()),
        };
        let element = staff.path(staff.profile(&review.profile).as_deref(), &exception.element);
        cell = cell.note(format!("{element} → {visibility}"));
    }
    cell
}
