//! The list of accounts, and inviting a person.

use askama::Template;
use axum::response::Response;
use moid_proto::v1::{Account, AddAccountRequest, Role};

use super::person;
use super::roles::{self, RoleFields, STATUSES};
use crate::console::form::{Choices, Form};
use crate::console::frame::{FormResult, Page};
use crate::console::list::{Cell, Column, List, Row, SortKey, chosen};
use crate::console::staff::{Posted, Staff};

pub(super) const PATH: &str = "/console/people";

#[derive(Template)]
#[template(path = "console/people/accounts.html")]
struct Body<'a> {
    staff: &'a Staff,
    table: &'a str,
}

#[derive(Template)]
#[template(path = "console/people/invite.html")]
struct Invite<'a> {
    staff: &'a Staff,
    form: &'a Form,
    roles: RoleFields<'a>,
}

pub(super) async fn show(staff: Staff) -> Response {
    if staff.query.has("invite") {
        let form = Form::of(&[("organisation", staff.own_organisation()), (Role::Reader.word(), "yes")]);
        return invite_page(&staff, &form, FormResult::None);
    }
    let (staff, title) = (&staff, staff.t("人员", "People"));
    let statuses: Choices = STATUSES.map(|(word, zh, en, _)| (word.into(), staff.t(zh, en).into())).into();
    let roles: Choices = Role::ALL.map(|role| (role.word().into(), staff.role(role))).into();
    let list = List::new(staff, PATH, title, "created")
        .search(staff.t("账户名、机构或前缀", "Name, organisation or prefix"))
        .choice("role", staff.t("角色", "Role"), roles.clone())
        .choice("status", staff.t("状态", "Status"), statuses.clone())
        .when_empty(staff.t("还没有人员账户。", "There are no accounts yet."))
        .column(Column::new(staff.t("账户名", "Name")).ascending("name"))
        .column(Column::new(staff.t("机构", "Organisation")).ascending("organisation"))
        .column(Column::new(staff.t("角色", "Roles")))
        .column(Column::new(staff.t("动态验证码", "Second factor")))
        .column(Column::new(staff.t("状态", "Status")))
        .column(Column::new(staff.t("添加时间", "Added")).descending("created"));
    let accounts = || {
        let mut all = staff.registrar().people.list(&staff.caller)?;
        let (role, status, matches) =
            (chosen(staff, "role", &roles)?, chosen(staff, "status", &statuses)?, list.matcher());
        all.retain(|it| {
            (role.is_empty() || it.roles().any(|held| held.word() == role))
                && ["", roles::status(staff, it).0].contains(&status)
                && matches(&[&it.name, &staff.unit(&it.organisation), &it.prefixes.join(" ")])
        });
        all.reverse();
        Ok(all)
    };
    let listed = list.of_whole(accounts(), sort_key, |account| row(staff, account)).await;
    listed.respond(FormResult::None, |table| Page::new("/people", title, &Body { staff, table }))
}

pub(super) async fn invite(Posted(staff, form): Posted) -> Response {
    let request = AddAccountRequest {
        name: form.text("name"),
        organisation: form.text("organisation"),
        roles: roles::ticked(&form),
        prefixes: form.lines("prefixes"),
    };
    match staff.registrar().people.add(staff.caller.clone(), request).await {
        Ok(invited) => person::invited(&staff, &invited),
        Err(refusal) => invite_page(&staff, &form, FormResult::Refused(refusal)),
    }
}

fn invite_page(staff: &Staff, form: &Form, result: FormResult) -> Response {
    let body = Invite { staff, form, roles: RoleFields { staff, form } };
    let page = staff.caller.in_role(Role::SecurityAdministrator);
    staff.show(page.map(|_| Page::new("/people", staff.t("邀请人员", "Invite a person"), &body)), result)
}

fn sort_key<'a>(account: &'a Account, key: &str) -> SortKey<'a> {
    match key {
        "name" => SortKey::Text(&account.name),
        "organisation" => SortKey::Text(&account.organisation),
        _ => SortKey::Number(account.created_ms),
    }
}

fn row(staff: &Staff, account: &Account) -> Row {
    let (_, chinese, english, tone) = roles::status(staff, account);
    Row::new([
        Cell::lead().link(&account.name, person::link(staff, account)),
        Cell::of(staff.unit(&account.organisation)),
        account.prefixes.iter().fold(Cell::of(staff.roles(account.roles())), Cell::code),
        Cell::of(if account.has_second_factor { staff.t("已启用", "On") } else { staff.t("未启用", "Off") }).unbroken(),
        Cell::default().badge(staff.t(chinese, english), tone),
        Cell::of(staff.time(&account.created_ms)).unbroken(),
    ])
}
