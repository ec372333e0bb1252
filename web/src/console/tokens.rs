//! The list of tokens, issuing one, and revoking one after a confirmation.

use askama::Template;
use axum::response::Response;
use jiff::civil::Date;
use jiff::tz::Offset;
use moid_proto::v1::{CreateTokenRequest, RevokeTokenRequest, Role, Token};
use moid_proto::{Kind, Refusal, notice};

use super::confirmation::{Confirmation, is_confirmed};
use super::form::{Choices, Form, wrong_field};
use super::frame::{FormResult, Page};
use super::list::{Cell, Column, List, Row, SortKey, chosen};
use super::once;
use super::staff::{Posted, Staff};

const PATH: &str = "/console/tokens";
/// A token expires soon within this time.
const SOON_MS: i64 = 30 * 24 * 3_600_000;
/// Each status's word in a query, its names and its tone.
const STATUSES: [(&str, &str, &str, &str); 4] = [
    ("valid", "有效", "Valid", "good"),
    ("expiring", "30 天内到期", "Expires within 30 days", "warn"),
    ("expired", "已过期", "Expired", "bad"),
    ("revoked", "已吊销", "Revoked", "bad"),
];
const RIGHTS: [(&str, &str, &str); 3] =
    [("read", "只读", "Only read"), ("write", "可写", "Write"), ("administer", "管理员", "Administer")];

#[derive(Template)]
#[template(path = "console/tokens.html")]
struct Body<'a> {
    staff: &'a Staff,
    form: &'a Form,
    table: &'a str,
    /// Of the token that was just made.
    secret: &'a str,
}

/// A token, with its organisation's name and code.
struct Held {
    token: Token,
    holder: String,
}

pub(super) async fn show(staff: Staff) -> Response {
    if staff.query.has("revoke") {
        return ask(&staff, staff.query.get("revoke")).unwrap_or_else(|refusal| staff.refuse(refusal));
    }
    page(&staff, &Form::default(), "", FormResult::None).await
}

pub(super) async fn change(Posted(staff, form): Posted) -> Response {
    let answer = match form.get("do") {
        "create" => issue(&staff, &form).await,
        "revoke" if is_confirmed(&form) => revoke(&staff, form.text("id")).await,
        "revoke" => ask(&staff, form.get("id")),
        _ => Err(wrong_field("do")),
    };
    match answer {
        Ok(answer) => answer,
        Err(refusal) => page(&staff, &form, "", FormResult::Refused(refusal)).await,
    }
}

/// A secret is shown in the answer itself, as a redirect would have to keep it somewhere.
async fn issue(staff: &Staff, form: &Form) -> Result<Response, Refusal> {
    let request = CreateTokenRequest {
        organisation: form.text("organisation"),
        write: form.lines("write"),
        administrator: form.has("administrator"),
        expires_ms: expiry(form)?,
        label: form.text("label"),
        ..CreateTokenRequest::default()
    };
    let created = staff.registrar().accounts.create_token(staff.caller.clone(), request).await?;
    let page = page(staff, &Form::default(), &created.secret, FormResult::None).await;
    Ok(once::done(page, staff.url_with(PATH, &[("issued", "1")])))
}

/// The end of the chosen day in Beijing, or zero for the registrar's default.
fn expiry(form: &Form) -> Result<i64, Refusal> {
    if !form.has("last_day") {
        return Ok(0);
    }
    let end = Offset::constant(8).to_timestamp(form.parsed::<Date>("last_day")?.at(23, 59, 59, 0));
    Ok(end.map_err(|_| wrong_field("last_day"))?.as_millisecond())
}

fn ask(staff: &Staff, id: &str) -> Result<Response, Refusal> {
    let token = staff.registrar().accounts.tokens(&staff.caller)?.into_iter().find(|token| token.id == id);
    let token = token.ok_or_else(|| Kind::NotFound.because(notice!(TOKEN_ID_NOT_FOUND)))?;
    let effect = staff.t(
        "使用此令牌的程序将立即无法访问本节点。吊销后不能恢复，只能另行签发。",
        "Programs that use this token are refused at once. It cannot be restored, only replaced.",
    );
    let own =
        staff.t("您正是用此令牌登录的，吊销后将退出登录。", "You signed in with this token, and will be signed out.");
    let confirmation = Confirmation {
        form: Form::of(&[("do", "revoke"), ("id", id)]),
        facts: vec![
            (staff.t("机构", "Organisation"), staff.unit(&token.organisation)),
            (staff.t("备注", "Label"), token.label.clone()),
            (staff.t("令牌编号", "Token's ID"), format!("#{id}")),
            (staff.t("权限", "May"), format!("{} {}", rights(staff, &token).1, token.write.join(" "))),
            (staff.t("有效期至", "Expires"), end(staff, &token)),
        ],
        effects: vec![effect.to_owned()],
        warnings: is_own(staff, &token).then(|| own.to_owned()).into_iter().collect(),
        ..Confirmation::new(staff, PATH, staff.t("确认吊销", "Revoke for good"))
    };
    Ok(confirmation.ask(staff.t("吊销此令牌？", "Revoke this token?")))
}

async fn revoke(staff: &Staff, id: String) -> Result<Response, Refusal> {
    let token = staff.registrar().accounts.revoke_token(staff.caller.clone(), RevokeTokenRequest { id }).await?;
    let (holder, id) = (staff.unit(&token.organisation), token.id);
    let what = staff.t(format!("已吊销{holder}的令牌 #{id}。"), format!("The token #{id} of {holder} was revoked."));
    Ok(staff.succeeded(&staff.url(PATH), &what, &[]))
}

async fn page(staff: &Staff, form: &Form, secret: &str, result: FormResult) -> Response {
    let title = staff.t("令牌", "Tokens");
    let statuses: Choices = STATUSES.map(|(word, zh, en, _)| (word.into(), staff.t(zh, en).into())).into();
    let kinds: Choices = RIGHTS.map(|(word, zh, en)| (word.into(), staff.t(zh, en).into())).into();
    let list = List::new(staff, PATH, title, "issued")
        .search(staff.t("机构、备注、编号或前缀", "Organisation, label, ID or prefix"))
        .choice("status", staff.t("状态", "Status"), statuses.clone())
        .choice("rights", staff.t("权限", "May"), kinds.clone())
        .column(Column::new(staff.t("机构", "Organisation")).ascending("organisation").only_on_page())
        .column(Column::new(staff.t("机构", "Organisation")).only_in_export())
        .column(Column::new(staff.t("备注", "Label")).only_in_export())
        .column(Column::new(staff.t("令牌编号", "Token's ID")).only_in_export())
        .column(Column::new(staff.t("权限", "May")))
        .column(Column::new(staff.t("签发时间", "Issued")).descending("issued"))
        .column(Column::new(staff.t("有效期至", "Expires")).ascending("expires"))
        .column(Column::new(staff.t("状态", "Status")))
        .column(Column::actions(staff));
    let tokens = || {
        let (wanted, kind) = (chosen(staff, "status", &statuses)?, chosen(staff, "rights", &kinds)?);
        let matches = list.matcher();
        let is_wanted = |Held { token, holder }: &Held| {
            let status = status(staff, token).0;
            (["", status].contains(&wanted) || (wanted, status) == ("valid", "expiring"))
                && ["", rights(staff, token).0].contains(&kind)
                && matches(&[holder, &token.label, &token.id, &token.write.join(" ")])
        };
        let all = staff.registrar().accounts.tokens(&staff.caller)?.into_iter();
        Ok(all.map(|token| Held { holder: staff.unit(&token.organisation), token }).filter(is_wanted).collect())
    };
    let listed = list.of_whole(tokens(), sort_key, |held| row(staff, held)).await;
    listed.respond(result, |table| Page::new("/tokens", title, &Body { staff, form, table, secret }))
}

fn sort_key<'a>(Held { token, .. }: &'a Held, key: &str) -> SortKey<'a> {
    match key {
        "organisation" => SortKey::Text(&token.organisation),
        "issued" => SortKey::Number(token.issued_ms),
        _ => SortKey::Number(if token.expires_ms == 0 { i64::MAX } else { token.expires_ms }),
    }
}

fn row(staff: &Staff, Held { token, holder }: &Held) -> Row {
    let mut lead = Cell::lead().text(holder);
    if token.certificate {
        lead = lead.badge(staff.t("客户端证书", "Certificate"), "");
    }
    if is_own(staff, token) {
        lead = lead.badge(staff.t("正在使用", "In use"), "good");
    }
    let (word, chinese, english, tone) = status(staff, token);
    let mut actions = Cell::default();
    if matches!(word, "valid" | "expiring") {
        actions = actions.button(staff.t("吊销", "Revoke"), staff.url_with(PATH, &[("revoke", &token.id)]));
    }
    let cells = [
        lead.note(&token.label).code(&token.id),
        Cell::of(holder),
        Cell::of(&token.label),
        Cell::of(&token.id),
        token.write.iter().fold(Cell::of(rights(staff, token).1), Cell::code),
        Cell::of(staff.time(&token.issued_ms)).unbroken(),
        Cell::of(end(staff, token)).unbroken(),
        Cell::default().badge(staff.t(chinese, english), tone),
        actions,
    ];
    Row::new(cells).with_id(format!("token-{}", token.id))
}

/// How many of the tokens that the visitor may list expire soon, and whether its own is one of them.
pub(super) fn expiring(staff: &Staff) -> (usize, bool) {
    let mut tokens = staff.registrar().accounts.tokens(&staff.caller).unwrap_or_default();
    tokens.retain(|token| status(staff, token).0 == "expiring");
    (tokens.len(), tokens.iter().any(|token| is_own(staff, token)))
}

fn status(staff: &Staff, token: &Token) -> (&'static str, &'static str, &'static str, &'static str) {
    let [valid, expiring, expired, revoked] = STATUSES;
    match token.expires_ms - staff.resolver().now_ms() {
        _ if token.revoked => revoked,
        _ if token.expires_ms == 0 => valid,
        ..=0 => expired,
        1..=SOON_MS => expiring,
        _ => valid,
    }
}

/// The word in a query, and the name.
fn rights(staff: &Staff, token: &Token) -> (&'static str, &'static str) {
    let (word, chinese, english) = RIGHTS[if token.administrator { 2 } else { usize::from(!token.write.is_empty()) }];
    (word, staff.t(chinese, english))
}

fn end(staff: &Staff, token: &Token) -> String {
    if token.expires_ms == 0 { staff.t("长期", "Never").to_owned() } else { staff.time(&token.expires_ms) }
}

fn is_own(staff: &Staff, token: &Token) -> bool {
    staff.caller.token_id() == Some(&token.id)
}
