//! The grants that make organisations parties. A doubtful one is questioned before it is made, and one is taken back
//! only after a page that says what access would remain.

use askama::Template;
use axum::response::Response;
use moid_proto::Refusal;
use moid_proto::v1::{Grant, GrantRequest, Role};

use super::confirmation::{Confirmation, is_confirmed};
use super::form::{Choices, Form, wrong_field};
use super::frame::{FormResult, Page};
use super::list::{Cell, Column, List, Row, SortKey, chosen};
use super::staff::{Posted, Staff};

const PATH: &str = "/console/grants";
/// In the field `grantor`, it stands for the grant that covers all records. No organisation has such a code.
const NODE_WIDE: &str = "*";

#[derive(Template)]
#[template(path = "console/grants.html")]
struct Body<'a> {
    staff: &'a Staff,
    form: &'a Form,
    table: &'a str,
}

pub(super) async fn show(staff: Staff) -> Response {
    if staff.query.get("do") == "revoke" {
        return ask_to_revoke(&staff, &staff.query).await.unwrap_or_else(|refusal| staff.refuse(refusal));
    }
    let form = Form::of(&["arc", "organisation", "grantor"].map(|name| (name, staff.query.get(name))));
    page(&staff, &form, FormResult::None).await
}

pub(super) async fn change(Posted(staff, form): Posted) -> Response {
    let answer = match form.get("do") {
        "grant" => grant(&staff, &form).await,
        "revoke" if is_confirmed(&form) => revoke(&staff, &form).await,
        "revoke" => ask_to_revoke(&staff, &form).await,
        _ => Err(wrong_field("do")),
    };
    match answer {
        Ok(answer) => answer,
        Err(refusal) if form.get("do") == "revoke" => {
            page(&staff, &Form::default(), FormResult::Refused(refusal)).await
        }
        Err(refusal) => page(&staff, &form, FormResult::Refused(refusal)).await,
    }
}

/// The console always names the grantor, so that it never means several grants.
fn request(staff: &Staff, form: &Form) -> GrantRequest {
    let grantor = match form.get("grantor") {
        "" if !keeps_grants(staff) => staff.own_organisation(),
        NODE_WIDE => "",
        code => code,
    };
    GrantRequest { arc: form.text("arc"), organisation: form.text("organisation"), grantor: Some(grantor.to_owned()) }
}

async fn grant(staff: &Staff, form: &Form) -> Result<Response, Refusal> {
    let (accounts, request) = (&staff.registrar().accounts, request(staff, form));
    if !is_confirmed(form) {
        let planned = accounts.plan_grant(staff.caller.clone(), request.clone()).await?;
        if !planned.notices.is_empty() {
            let typed = ["arc", "organisation", "grantor"].map(|name| (name, form.get(name)));
            let confirmation = Confirmation {
                button: staff.t("核对无误，仍然授权", "It is right: grant it"),
                ..confirmation(staff, "grant", &planned)
            };
            return Ok(confirmation
                .ask_or_return(staff.t("请核对这项授权", "Check this grant"), &staff.url_with(PATH, &typed)));
        }
    }
    let made = accounts.add_grant(staff.caller.clone(), request).await?;
    let (arc, holder, scope) = (&made.arc, staff.unit(&made.organisation), scope(staff, &made.grantor));
    let what = staff.t(
        format!("已把 {arc} 授权给{holder}，范围：{scope}。"),
        format!("Granted {arc} to {holder}. It covers: {scope}."),
    );
    Ok(staff.succeeded(&staff.url(PATH), &what, &[]))
}

async fn ask_to_revoke(staff: &Staff, form: &Form) -> Result<Response, Refusal> {
    let planned = staff.registrar().accounts.plan_revocation(staff.caller.clone(), request(staff, form)).await?;
    let effect = if planned.notices.is_empty() {
        staff.t(
            "只收回这一项授权。就您可见的范围，该机构在此处没有其他授权或有效的服务。",
            "Only this grant goes. As far as you may see, the organisation has no other grant there, and no service in force.",
        )
    } else {
        staff.t(
            "只收回这一项授权。该机构仍可通过下列途径访问。",
            "Only this grant goes. The organisation keeps access in the ways below.",
        )
    };
    let confirmation = Confirmation { effects: vec![effect.to_owned()], ..confirmation(staff, "revoke", &planned) };
    Ok(confirmation.ask(staff.t("收回这项授权？", "Take back this grant?")))
}

async fn revoke(staff: &Staff, form: &Form) -> Result<Response, Refusal> {
    let gone = staff.registrar().accounts.revoke_grant(staff.caller.clone(), request(staff, form)).await?;
    let (arc, holder, scope) = (&gone.arc, staff.unit(&gone.organisation), scope(staff, &gone.grantor));
    let what = staff.t(
        format!("已收回{holder}对 {arc} 的一项授权，其范围是：{scope}。"),
        format!("Took back one grant of {arc} to {holder}. It covered: {scope}."),
    );
    Ok(staff.succeeded(&staff.url(PATH), &what, &staff.warnings(&gone.notices, &gone.warnings)))
}

fn confirmation<'a>(staff: &'a Staff, action: &str, grant: &Grant) -> Confirmation<'a> {
    Confirmation {
        form: Form::of(&fields(action, grant)),
        facts: vec![
            (staff.t("记录或前缀", "Record or prefix"), grant.arc.clone()),
            (staff.t("授予", "Granted to"), staff.unit(&grant.organisation)),
            (staff.t("范围", "Covers"), scope(staff, &grant.grantor)),
        ],
        warnings: staff.warnings(&grant.notices, &grant.warnings),
        ..Confirmation::new(staff, PATH, staff.t("确认收回", "Take it back"))
    }
}

fn fields<'a>(action: &'a str, grant: &'a Grant) -> [(&'static str, &'a str); 4] {
    let grantor = if grant.grantor.is_empty() { NODE_WIDE } else { &grant.grantor };
    [("do", action), ("arc", &grant.arc), ("organisation", &grant.organisation), ("grantor", grantor)]
}

async fn page(staff: &Staff, form: &Form, result: FormResult) -> Response {
    let title = staff.t("授权", "Grants");
    let scopes = [("all", "全部记录", "All records"), ("owner", "某一所有者的记录", "One owner's records")];
    let scopes: Choices = scopes.map(|(word, chinese, english)| (word.into(), staff.t(chinese, english).into())).into();
    let mut list = List::new(staff, PATH, title, "granted")
        .search(staff.t("记录、前缀或机构", "A record, a prefix or an organisation"))
        .when_empty(staff.t("尚无授权。", "There is no grant yet."))
        .filter("holder", staff.t("授予", "Granted to"), |input| input.suggest(staff.organisations()))
        .column(Column::new(staff.t("记录或前缀", "Record or prefix")).ascending("arc"))
        .column(Column::new(staff.t("授予", "Granted to")).ascending("holder"))
        .column(Column::new(staff.t("范围", "Covers")).ascending("grantor"))
        .column(Column::new(staff.t("授权时间", "Granted")).descending("granted"))
        .column(Column::actions(staff));
    if keeps_grants(staff) {
        list = list.choice("scope", staff.t("范围", "Covers"), scopes.clone());
    }
    let grants = || {
        let (wanted, holder) = (chosen(staff, "scope", &scopes)?, staff.query.get("holder"));
        let (matches, searches) = (list.matcher(), staff.query.has("q"));
        let mut grants = staff.registrar().accounts.grants(&staff.caller)?;
        grants.retain(|Grant { arc, organisation, grantor, .. }| {
            ["", if grantor.is_empty() { "all" } else { "owner" }].contains(&wanted)
                && (holder.is_empty()
                    || organisation.eq_ignore_ascii_case(holder)
                    || staff.unit_name(organisation).contains(holder))
                && (!searches || matches(&[arc, &staff.unit(organisation), &scope(staff, grantor)]))
        });
        Ok(grants)
    };
    let listed = list.of_whole(grants(), sort_key, |grant| row(staff, grant)).await;
    listed.respond(result, |table| Page::new("/grants", title, &Body { staff, form, table }))
}

fn sort_key<'a>(grant: &'a Grant, key: &str) -> SortKey<'a> {
    match key {
        "arc" => SortKey::Text(&grant.arc),
        "holder" => SortKey::Text(&grant.organisation),
        "grantor" => SortKey::Text(&grant.grantor),
        _ => SortKey::Number(grant.granted_ms),
    }
}

fn row(staff: &Staff, grant: &Grant) -> Row {
    let mut actions = Cell::default();
    if keeps_grants(staff) || grant.arc.parse().is_ok_and(|arc| staff.caller.writes_at(&arc).is_ok()) {
        actions = actions.button(staff.t("收回", "Take back"), staff.url_with(PATH, &fields("revoke", grant)));
    }
    Row::new([
        Cell::lead().text(&grant.arc),
        Cell::organisation(staff, &grant.organisation),
        Cell::of(scope(staff, &grant.grantor)),
        Cell::of(staff.time(&grant.granted_ms)).unbroken(),
        actions,
    ])
}

/// Whose records a grant covers.
fn scope(staff: &Staff, grantor: &str) -> String {
    if grantor.is_empty() {
        return staff.t("全部记录", "All records").to_owned();
    }
    let owner = staff.unit(grantor);
    staff.t(format!("{owner}的记录"), format!("The records of {owner}"))
}

fn keeps_grants(staff: &Staff) -> bool {
    staff.caller.has(Role::SecurityAdministrator)
}

impl Body<'_> {
    fn may_grant(&self) -> bool {
        keeps_grants(self.staff) || self.staff.administers() || self.staff.caller.has(Role::Registrant)
    }

    /// The scopes that the visitor may choose from; none if it has only one.
    fn scopes(&self) -> Choices {
        let (staff, own) = (self.staff, self.staff.own_organisation());
        let both = [(NODE_WIDE.to_owned(), scope(staff, "")), (own.to_owned(), scope(staff, own))];
        if keeps_grants(staff) { both.into() } else { Vec::new() }
    }
}
