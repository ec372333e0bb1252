//! The first screen: what waits for the visitor, and the ways to their usual work. It counts only what they can act on.

use askama::Template;
use axum::response::Response;
use moid_proto::v1::Role;
use moid_proto::{Day, Refusal};
use moid_resolver::{Archive, ServiceList};

use super::frame::{FormResult, Page};
use super::staff::Staff;
use super::tokens;

#[derive(Template)]
#[template(path = "console/home.html")]
struct Body<'a> {
    staff: &'a Staff,
    tasks: Vec<Task>,
}

/// So many things of one kind that wait.
struct Task {
    /// The ID of its element.
    id: &'static str,
    count: usize,
    name: &'static str,
    /// What to do about them.
    advice: &'static str,
    link: String,
}

pub(super) async fn show(staff: Staff) -> Response {
    if staff.query.has("prefix") {
        return staff.redirect(&staff.url_with("/console/records", &[("prefix", staff.query.get("prefix"))]));
    }
    let page =
        tasks(&staff).await.map(|tasks| Page::new("", staff.t("工作台", "Your work"), &Body { staff: &staff, tasks }));
    staff.show(page, FormResult::None)
}

async fn tasks(staff: &Staff) -> Result<Vec<Task>, Refusal> {
    let (caller, mut tasks) = (&staff.caller, Vec::new());
    // An auditor changes nothing, so nothing waits for one.
    if !caller.has(Role::Reader) {
        return Ok(tasks);
    }
    let cases = ServiceList::new(staff.resolver()).waiting(caller).await?;
    let loans = Archive::new(staff.resolver()).waiting_loans(caller).await?.len();
    // The page of links says what is wrong, if their results cannot be read.
    let dead = staff.resolver().links().dead(caller).await.unwrap_or(0);
    let nodes = staff.registrar().membership.nodes(caller).iter().filter(|node| node.status == "pending").count();
    let (expiring, own_expires) = tokens::expiring(staff);
    let keeps_tokens = caller.has(Role::SecurityAdministrator);

    let mut add = |id, count, [chinese, english]: [[&'static str; 2]; 2], path: &str, query: &[(&str, &str)]| {
        let [name, advice] = staff.t(chinese, english);
        tasks.extend((count > 0).then(|| Task { id, count, name, advice, link: staff.url_with(path, query) }));
    };
    let (today, soon) = (Day::at(staff.resolver().now_ms()).to_string(), cases.soon.to_string());
    let waiting = [("status", "waiting")];
    let ending = [("status", "in-force"), ("ends_from", &today), ("ends_until", &soon), ("sort", "ends")];
    let own_ending = [&ending[..], &[("user", staff.own_organisation())]].concat();

    let words = [["待审批的服务申请", "批准或驳回"], ["Applications to decide", "Approve or reject them"]];
    add("applications", cases.to_decide, words, "/console/services", &waiting);
    let words = [["待复核的记录", "复核通过后才会发布"], ["Records to review", "They are published once you approve"]];
    add("reviews", staff.registrar().reviews.waiting_for(caller), words, "/console/reviews", &[]);
    let words = [
        ["被退回的记录", "按复核意见修改后重新提交"],
        ["Records that were sent back", "Correct them, and submit them again"],
    ];
    add(
        "sent-back",
        staff.registrar().reviews.sent_back_to(caller),
        words,
        "/console/reviews",
        &[("status", "sent-back")],
    );
    let words =
        [["申请加入的节点", "核对公钥指纹后审批"], ["Nodes that ask to join", "Check their fingerprints, and decide"]];
    add("nodes", nodes, words, "/console/nodes", &[]);
    let words = [["待审批的档案借阅", "批准或驳回"], ["Loans to decide", "Approve or reject them"]];
    add("loans", loans, words, "/console/loans", &waiting);
    let words = [
        ["30 天内到期的服务", "需要继续提供的，请续期"],
        ["Services that end within 30 days", "Renew those that go on"],
    ];
    add("provided-ending", cases.provided_ending, words, "/console/services", &ending);
    let words = [
        ["本机构使用的服务 30 天内到期", "请联系提供方续期，或重新申请"],
        ["Services that you use end within 30 days", "Ask the provider to renew them, or apply again"],
    ];
    add("used-ending", cases.used_ending, words, "/console/services", &own_ending);
    let words = [
        ["30 天内到期的令牌", "为仍在使用的程序签发新令牌"],
        ["Tokens that expire within 30 days", "Issue new ones where needed"],
    ];
    add(
        "tokens",
        if keeps_tokens { expiring } else { 0 },
        words,
        "/console/tokens",
        &[("status", "expiring"), ("sort", "expires")],
    );
    let words = [
        ["您的令牌 30 天内到期", "请向管理员申请新令牌"],
        ["Your token expires within 30 days", "Ask an administrator for a new one"],
    ];
    add("own-token", usize::from(own_expires && !keeps_tokens), words, "/console/tokens", &[]);
    let words = [["失效的链接", "更正记录的网址"], ["Dead links", "Correct their records' URLs"]];
    add("links", dead, words, "/console/links", &[("status", "dead")]);
    let words = [
        ["本机构的申请正在审批", "可查看进度，或撤回申请"],
        ["Your applications that wait", "See them, or take one back"],
    ];
    add("applied", cases.applied_for, words, "/console/services", &waiting);
    Ok(tasks)
}

impl Body<'_> {
    fn only_audits(&self) -> bool {
        !self.staff.caller.has(Role::Reader) && self.staff.caller.has(Role::Auditor)
    }

    /// The links and names of the pages that the visitor's roles are for.
    fn shortcuts(&self) -> Vec<(String, &'static str)> {
        let (staff, has) = (self.staff, |role| self.staff.caller.has(role));
        let (reads, registers) = (has(Role::Reader), staff.writes().is_ok());
        let all = [
            (registers, "/console/register", "注册记录", "Register a record"),
            (registers, "/console/uploads", "上传文件", "Upload a file"),
            (reads, "/console/records", "查看记录", "See the records"),
            (reads, "/console/services", "查看数据服务", "See the services"),
            (reads, "/console/services/new", "申请数据服务", "Apply for a service"),
            (has(Role::SystemAdministrator), "/console/organisations", "管理机构", "Keep the organisations"),
            (has(Role::SecurityAdministrator), "/console/people", "管理人员", "Keep the accounts"),
            (has(Role::SecurityAdministrator), "/console/tokens", "管理令牌", "Keep the tokens"),
            (has(Role::SecurityAdministrator), "/console/grants", "管理授权", "Keep the grants"),
            (has(Role::Auditor), "/console/audit", "查看审计日志", "Read the audit trail"),
            (has(Role::Auditor), "/console/security", "查看安全日志", "Read the security log"),
        ];
        all.into_iter().filter(|it| it.0).map(|(_, path, zh, en)| (staff.url(path), staff.t(zh, en))).collect()
    }
}
