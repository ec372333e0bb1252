//! This node among its peers: its standing, its mirrors and their lag, and at the root the applications to decide.

use askama::Template;
use axum::response::Response;
use moid_proto::v1::{DecideRequest, Decision, FederationStatus, MirrorStatus, NodeEntry};
use moid_proto::{Notice, Refusal, node_status};

use super::confirmation::{Confirmation, is_confirmed};
use super::form::Form;
use super::frame::{FormResult, Page};
use super::staff::{Posted, Staff};

#[derive(Template)]
#[template(path = "console/nodes.html")]
struct Nodes<'a> {
    staff: &'a Staff,
    form: &'a Form,
    status: FederationStatus,
    waiting: Vec<NodeEntry>,
    others: Vec<NodeEntry>,
}

pub(super) async fn show(staff: Staff) -> Response {
    staff.show(page(&staff, &Form::default()), FormResult::None)
}

pub(super) async fn decide(Posted(staff, form): Posted) -> Response {
    let decision = match form.get("do") {
        "approve" | "appoint" => Decision::Approve,
        "reject" => Decision::Reject,
        _ => Decision::Unspecified,
    };
    let request = DecideRequest {
        code: form.text("code"),
        decision: decision.into(),
        fingerprint: form.text("fingerprint"),
        reason: form.text("reason"),
        foreign: form.has("foreign"),
        custodian: form.get("do") == "appoint",
        ..DecideRequest::default()
    };
    if request.custodian
        && !is_confirmed(&form)
        && let Some(question) = ask_before_appointing(&staff, &form)
    {
        return question;
    }
    match staff.registrar().membership.decide_node(staff.caller.clone(), request).await {
        Ok(NodeEntry { code, custodian, .. }) => {
            let what = match decision {
                Decision::Approve if custodian => {
                    staff.t(format!("已为节点 {code} 指定托管方。"), format!("The custodian of {code} was appointed."))
                }
                Decision::Approve => {
                    staff.t(format!("已批准节点 {code} 加入。"), format!("The node {code} was approved."))
                }
                _ => staff.t(format!("已驳回节点 {code} 的申请。"), format!("The application of {code} was rejected.")),
            };
            staff.succeeded(&staff.url("/console/nodes"), &what, &[])
        }
        Err(refusal) => staff.show(page(&staff, &form), FormResult::Refused(refusal)),
    }
}

/// `None` if there is no such application, which the registrar will say.
fn ask_before_appointing(staff: &Staff, form: &Form) -> Option<Response> {
    let is_it = |it: &NodeEntry| it.status == "pending" && it.fingerprint == form.get("fingerprint");
    let NodeEntry { code, applicant, fingerprint, .. } =
        staff.registrar().membership.nodes(&staff.caller).into_iter().find(is_it)?;
    let applicant = applicant.unwrap_or_default();
    let mut asked = Confirmation::new(staff, "/console/nodes", staff.t("指定为托管方", "Appoint the custodian"));
    asked.form = form.clone();
    asked.facts = vec![
        (staff.t("已关闭的节点", "Closed node"), code.clone()),
        (staff.t("托管方", "Custodian"), staff.t(applicant.name_zh, applicant.name_en)),
        (staff.t("公钥指纹", "Key"), fingerprint),
    ];
    asked.effects.push(staff.t(
        format!("托管方将负责解析和维护 {code} 的全部标识符。它启动之前，仍由本节点的镜像应答。"),
        format!("The custodian will resolve and maintain every identifier of {code}. Until it starts, this node's mirror answers."),
    ));
    asked.warnings.push(staff.t(
        format!("托管方可以立即取得各节点持有的 {code} 的镜像，其中可能有秘密记录和联系方式。"),
        format!(
            "It can at once fetch every node's mirror of {code}, which may hold secret records and contact details."
        ),
    ));
    asked.warnings.push(staff.t(
        format!("其他节点给予 {code} 下属机构的授权和数据服务继续有效，今后由托管方证明这些机构的身份。"),
        format!(
            "Other nodes' grants and services for the organisations of {code} continue, and it will vouch for those."
        ),
    ));
    Some(asked.ask(staff.t("指定托管方？", "Appoint this custodian?")))
}

fn page(staff: &Staff, form: &Form) -> Result<Page, Refusal> {
    let status = (staff.context.federation_status)(&staff.caller)?;
    let (waiting, others) =
        staff.registrar().membership.nodes(&staff.caller).into_iter().partition(|it| it.status == "pending");
    Ok(Page::new("/nodes", staff.t("节点", "Nodes"), &Nodes { staff, form, status, waiting, others }))
}

impl Nodes<'_> {
    /// The words for the status of a node or a mirror.
    fn words(&self, status: &str) -> String {
        let english = match status {
            "live" => return self.staff.t("已同步", "Live").into(),
            "catching-up" => return self.staff.t("正在追赶", "Catching up").into(),
            "down" => return self.staff.t("无法连接", "Down").into(),
            "refused" => return self.staff.t("校验未通过", "Failed a check").into(),
            "alone" => "On its own",
            "root" => "The root",
            "pending" => "Waiting",
            "rejected" => "Rejected",
            "active" => "Active",
            "expired" => "Expired",
            "suspended" => "Suspended",
            "revoked" => "Revoked",
            other => return other.into(),
        };
        self.staff.word(node_status(status), english)
    }

    /// What is wrong with the node or a mirror.
    fn problem(&self, notice: Option<&Notice>, plain: &str) -> String {
        notice.map_or_else(|| plain.to_owned(), |notice| self.staff.say(notice))
    }

    fn lag(&self, mirror: &MirrorStatus) -> String {
        let count = self.staff.count(mirror.lag);
        match (mirror.lag_unknown, mirror.lag) {
            (false, _) => count,
            (true, 0) => self.staff.t("未知", "Unknown").to_owned(),
            (true, _) => self.staff.t(format!("未知，至少 {count}"), format!("Unknown, at least {count}")),
        }
    }

    fn drawn(&self) -> String {
        self.staff.time(&self.staff.resolver().now_ms())
    }

    fn tone(&self, status: &str) -> &'static str {
        match status {
            "alone" | "root" => "",
            "active" | "live" => "good",
            "pending" | "catching-up" => "warn",
            _ => "bad",
        }
    }

    fn name(&self, node: &NodeEntry) -> String {
        let name = node.applicant.as_ref().map(|it| self.staff.t(&it.name_zh, &it.name_en));
        match name.filter(|name| !name.is_empty() && **name != node.code) {
            Some(name) => self.staff.named(name, &node.code),
            None => node.code.clone(),
        }
    }

    /// What an application says (QX/T 617, A.1), by name.
    fn details(&self, node: &NodeEntry) -> Vec<(&'static str, String)> {
        let (it, address) = (node.applicant.clone().unwrap_or_default(), node.address.clone().unwrap_or_default());
        let t = |chinese, english| self.staff.t(chinese, english);
        let mut details = vec![
            (t("名称", "Name"), format!("{}\n{}", it.name_zh, it.name_en)),
            (t("地址", "Address"), format!("{}\n{}", it.address_zh, it.address_en)),
            (t("联系人", "Contact"), format!("{}\n{}\n{}", it.contact_name, it.contact_email, it.contact_phone)),
            (t("境外机构", "From abroad"), if it.foreign { t("是", "Yes") } else { t("否", "No") }.to_owned()),
            (t("用途", "Purpose"), it.purpose),
            (t("命名规则", "Naming rules"), it.naming_rules),
        ];
        // A custodian does not run before it is appointed.
        let reached_at = format!("{}\n{}", address.peer, address.public_url);
        details.extend((!node.custodian).then(|| (t("网络地址", "Reached at"), reached_at)));
        details
    }

    /// What was typed for this application, in a form that was refused.
    fn reason(&self, node: &NodeEntry) -> &str {
        if self.form.get("fingerprint") == node.fingerprint { self.form.get("reason") } else { "" }
    }
}
