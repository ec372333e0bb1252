//! One person's account, as a security administrator or an auditor sees it.

use askama::Template;
use axum::response::Response;
use moid_proto::v1::{Account, ResetAccountRequest, Role, SetDisabledRequest, SetRolesRequest};
use moid_proto::{Kind, Refusal, notice};
use moid_registrar::Invited;

use super::accounts::PATH;
use super::roles::{self, RoleFields};
use crate::console::form::{Form, wrong_field};
use crate::console::frame::{FormResult, Page};
use crate::console::once;
use crate::console::staff::{Posted, Staff};

#[derive(Template)]
#[template(path = "console/people/person.html")]
struct Body<'a> {
    staff: &'a Staff,
    account: &'a Account,
    roles: RoleFields<'a>,
    /// The roles and prefixes that the form was made from.
    seen: String,
}

#[derive(Template)]
#[template(path = "console/people/link.html")]
struct Link<'a> {
    staff: &'a Staff,
    account: &'a Account,
    link: String,
}

pub(super) async fn show(staff: Staff) -> Response {
    staff.show(page(&staff, None), FormResult::None)
}

pub(super) async fn change(Posted(staff, form): Posted) -> Response {
    act(&staff, &form).await.unwrap_or_else(|refusal| {
        let typed = Some(&form).filter(|form| form.get("do") == "roles" && refusal.kind != Kind::WrongState);
        staff.show(page(&staff, typed), FormResult::Refused(refusal))
    })
}

pub(super) fn link(staff: &Staff, account: &Account) -> String {
    staff.url(&format!("{PATH}/{}", account.id))
}

/// The link is shown in the answer itself, as a redirect would have to keep it somewhere.
pub(super) fn invited(staff: &Staff, invited: &Invited) -> Response {
    let (account, name) = (&invited.account, &invited.account.name);
    let title = staff.t(format!("{name}的一次性链接"), format!("The link for {name}"));
    let body = Link { staff, account, link: invited.link(&staff.context.public_url) };
    once::done(staff.show(Ok(Page::new("/people", &title, &body)), FormResult::None), link(staff, account))
}

async fn act(staff: &Staff, form: &Form) -> Result<Response, Refusal> {
    let (people, caller, account) = (&staff.registrar().people, staff.caller.clone(), find(staff)?);
    let name = account.name.clone();
    let what = match form.get("do") {
        "roles" => {
            // Saving must not give back a role that a colleague has taken away meanwhile.
            if form.has("seen") && form.get("seen") != rights_of(&account) {
                return Err(Kind::WrongState.because(notice!(ROLES_CHANGED_MEANWHILE, name)));
            }
            let request =
                SetRolesRequest { name: name.clone(), roles: roles::ticked(form), prefixes: form.lines("prefixes") };
            let roles = staff.roles(people.set_roles(caller, request).await?.roles());
            staff.t(format!("{name}现在的角色是：{roles}。"), format!("The roles of {name} are now: {roles}."))
        }
        "disable" => {
            people.set_disabled(caller, SetDisabledRequest { name: name.clone(), disabled: true }).await?;
            staff.t(
                format!("已停用{name}的账户，其登录已全部结束。"),
                format!("{name} is disabled, and signed out everywhere."),
            )
        }
        "enable" => {
            people.set_disabled(caller, SetDisabledRequest { name: name.clone(), disabled: false }).await?;
            staff.t(format!("已启用{name}的账户。"), format!("{name} is enabled again."))
        }
        "reset" => return Ok(invited(staff, &people.reset(caller, ResetAccountRequest { name }).await?)),
        _ => return Err(wrong_field("do")),
    };
    Ok(staff.succeeded(&link(staff, &account), &what, &[]))
}

fn find(staff: &Staff) -> Result<Account, Refusal> {
    let found = staff.registrar().people.list(&staff.caller)?.into_iter().find(|account| account.id == staff.named);
    found.ok_or_else(|| Kind::NotFound.because(notice!(ACCOUNT_NOT_FOUND, name = staff.named)))
}

fn page(staff: &Staff, typed: Option<&Form>) -> Result<Page, Refusal> {
    let account = &find(staff)?;
    let (held, seen) = (roles::form_of(account), rights_of(account));
    let body = Body { staff, account, roles: RoleFields { staff, form: typed.unwrap_or(&held) }, seen };
    Ok(Page::new("/people", &account.name, &body))
}

fn rights_of(account: &Account) -> String {
    account.roles.iter().map(i32::to_string).chain(account.prefixes.iter().cloned()).collect::<Vec<_>>().join(" ")
}

impl Body<'_> {
    fn keeps_accounts(&self) -> bool {
        self.staff.caller.has(Role::SecurityAdministrator)
    }

    /// The name and the tone.
    fn status(&self) -> (&'static str, &'static str) {
        let (_, chinese, english, tone) = roles::status(self.staff, self.account);
        (self.staff.t(chinese, english), tone)
    }

    /// The link to what this person did, in the list at `path`.
    fn acts(&self, path: &str) -> String {
        self.staff.url_with(path, &[("person", &self.account.id)])
    }
}
