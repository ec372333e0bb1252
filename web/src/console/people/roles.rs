//! Roles in words, and the part of a form that gives them.

use askama::Template;
use moid_proto::v1::{Account, Role};

use crate::console::form::{Form, Input};
use crate::console::staff::Staff;
use crate::html::Visit;

/// A box for each role, and the prefixes.
#[derive(Template)]
#[template(path = "console/people/roles.html")]
pub(super) struct RoleFields<'a> {
    pub(super) staff: &'a Staff,
    pub(super) form: &'a Form,
}

impl RoleFields<'_> {
    fn boxes(&self) -> [Input; 6] {
        Role::ALL.map(|role| {
            self.form.input(role.word(), &self.staff.role(role)).kind("checkbox").hint(described(self.staff, role))
        })
    }

    fn prefixes(&self) -> Input {
        let example = format!("{}.D3", self.staff.node_arc());
        self.form.input("prefixes", self.staff.t("前缀", "Prefixes")).kind("textarea").hint(&self.staff.t(
            format!("每行一个，例如 {example}。注册员必填；审批员留空则可审批本机构的全部记录。"),
            format!("One a line, such as {example}. A registrant needs one. An approver with none decides on all the organisation's records."),
        ))
    }
}

/// The roles that a form has ticked.
pub(super) fn ticked(form: &Form) -> Vec<i32> {
    Role::ALL.into_iter().filter(|role| form.has(role.word())).map(i32::from).collect()
}

/// The form that has an account's roles ticked.
pub(super) fn form_of(account: &Account) -> Form {
    let mut form = Form(account.roles().map(|role| (role.word().to_owned(), "yes".to_owned())).collect());
    form.set("prefixes", &account.prefixes.join("\n"));
    form
}

/// An account's status: its word in a query, its names and its tone.
pub(super) fn status(staff: &Staff, account: &Account) -> Status {
    let [active, invited, lapsed, disabled] = STATUSES;
    match account {
        Account { disabled: true, .. } => disabled,
        Account { has_password: true, .. } => active,
        _ if account.invited_until_ms > staff.resolver().now_ms() => invited,
        _ => lapsed,
    }
}

pub(super) type Status = (&'static str, &'static str, &'static str, &'static str);

pub(super) const STATUSES: [Status; 4] = [
    ("active", "正常", "Active", "good"),
    ("invited", "待设置密码", "Invited", "warn"),
    ("lapsed", "链接已失效", "Link expired", "bad"),
    ("disabled", "已停用", "Disabled", "bad"),
];

fn described(visit: &Visit, role: Role) -> &'static str {
    let (chinese, english) = match role {
        Role::Unspecified | Role::Reader => (
            "查看本机构可见的记录，申请数据服务和借阅。",
            "Sees what the organisation may, and applies for services and loans.",
        ),
        Role::Registrant => ("在指定的前缀下注册和修改记录。", "Registers and changes records under the prefixes."),
        Role::Approver => {
            ("审批数据服务、借阅和待复核的记录。", "Decides on services, loans and records that wait for review.")
        }
        Role::SystemAdministrator => (
            "管理节点、机构和备份，可代任何所有者查看和修改记录。",
            "Runs the node, its organisations and backups, and may act for the owner of any record.",
        ),
        Role::SecurityAdministrator => ("管理账户、令牌和授权。", "Keeps accounts, tokens and grants."),
        Role::Auditor => (
            "查看审计日志和安全日志，不能作任何更改。",
            "Reads the audit trail and the security log, and changes nothing.",
        ),
    };
    visit.t(chinese, english)
}
