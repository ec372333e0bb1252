//! The console's pages in their groups, and who is offered each.

use moid_ledger::Caller;
use moid_proto::v1::Role;

use super::staff::Staff;

/// A page's path below `/console`, its names, and who has a use for it.
type Section = (&'static str, &'static str, &'static str, fn(&Caller) -> bool);

/// A link, its text, and whether the visitor is there.
pub(super) type Tab = (String, &'static str, bool);

const GROUPS: [(&str, &str, &[Section]); 7] = [
    ("工作台", "Your work", &[("", "工作台", "Your work", anyone)]),
    (
        "记录",
        "Records",
        &[
            ("/records", "记录列表", "Records", reads),
            ("/find", "精确查找", "Find", reads),
            ("/register", "注册", "Register", writes),
            ("/uploads", "批量上传", "Upload", writes),
            ("/selection", "导出与批量修改", "Export and bulk change", reads),
            ("/batches", "批次", "Batches", writes),
            ("/reviews", "复核", "Reviews", |it| writes(it) || it.has(Role::Approver)),
            ("/links", "链接检查", "Dead links", writes),
        ],
    ),
    (
        "数据服务",
        "Services",
        &[("/services", "服务与申请", "Services and applications", reads), ("/reports", "统计报表", "Reports", reads)],
    ),
    ("档案借阅", "Loans", &[("/loans", "档案借阅", "Loans", reads)]),
    (
        "人员与权限",
        "Access",
        &[
            ("/people", "人员", "People", |it| it.has(Role::SecurityAdministrator) || it.has(Role::Auditor)),
            ("/grants", "授权", "Grants", |it| writes(it) || it.has(Role::SecurityAdministrator)),
            ("/tokens", "令牌", "Tokens", |it| it.has(Role::SecurityAdministrator) || it.person().is_none()),
            ("/erasures", "删除个人信息", "Erasure", |it| it.has(Role::SecurityAdministrator) || audits(it)),
            ("/organisations", "机构", "Organisations", anyone),
        ],
    ),
    ("节点", "Nodes", &[("/nodes", "节点", "Nodes", |it| it.has(Role::SystemAdministrator))]),
    (
        "审计",
        "Audit",
        &[("/audit", "审计日志", "Audit trail", audits), ("/security", "安全日志", "Security log", audits)],
    ),
];

/// The groups that have a page for the visitor. Each leads to its first.
pub(super) fn groups(staff: &Staff, current: &str) -> Vec<Tab> {
    let group = |(chinese, english, sections): (_, _, &[Section])| {
        let (link, ..) = offered(staff, sections, current).next()?;
        Some((link, staff.t(chinese, english), has(sections, current)))
    };
    GROUPS.into_iter().filter_map(group).collect()
}

/// The pages of the group that the visitor is in, unless there is only one.
pub(super) fn pages(staff: &Staff, current: &str) -> Vec<Tab> {
    let group = GROUPS.into_iter().filter(|(.., sections)| has(sections, current));
    let pages: Vec<Tab> = group.flat_map(|(.., sections)| offered(staff, sections, current)).collect();
    if pages.len() > 1 { pages } else { Vec::new() }
}

fn offered(staff: &Staff, sections: &[Section], current: &str) -> impl Iterator<Item = Tab> {
    let offered = sections.iter().filter(|(.., is_for)| is_for(&staff.caller));
    offered.map(move |(path, zh, en, _)| (staff.url(&format!("/console{path}")), staff.t(*zh, *en), *path == current))
}

fn has(sections: &[Section], current: &str) -> bool {
    sections.iter().any(|(path, ..)| *path == current)
}

fn anyone(_: &Caller) -> bool {
    true
}

fn reads(caller: &Caller) -> bool {
    caller.has(Role::Reader)
}

fn writes(caller: &Caller) -> bool {
    caller.has(Role::Registrant) || caller.has(Role::SystemAdministrator)
}

fn audits(caller: &Caller) -> bool {
    caller.has(Role::Auditor)
}
