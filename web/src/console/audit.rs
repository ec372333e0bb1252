//! The audit trail, for administrators.

use askama::Template;
use axum::response::Response;
use moid_ledger::{Action, TrailEntry};
use moid_proto::v1::Level;
use moid_proto::{Moid, node_status};

use super::frame::{FormResult, Page, Pager};
use super::staff::Staff;

#[derive(Template)]
#[template(path = "console/audit.html")]
struct Audit<'a> {
    staff: &'a Staff,
    with_records: bool,
    acts: Vec<TrailEntry>,
    pager: Pager<'a>,
}

pub(super) async fn show(staff: Staff) -> Response {
    let page = async {
        let with_records = staff.query.get("records") != "no";
        let trail = staff.registrar().trail(&staff.caller, staff.query.parsed("from")?, with_records).await?;
        let pager = staff.pager("/console/audit", (trail.next_before != 0).then(|| trail.next_before.to_string()));
        let body = Audit { staff: &staff, with_records, acts: trail.entries, pager };
        Ok(Page::new("/audit", staff.t("审计日志", "Audit trail"), &body))
    };
    staff.show(page.await, FormResult::None)
}

impl Audit<'_> {
    /// Where to see what the act changed.
    fn link(&self, act: &TrailEntry) -> Option<String> {
        match act.action {
            Action::ServiceAppliedFor | Action::ServiceRejected => {
                Some(self.staff.url(&format!("/console/services/{}", act.subject)))
            }
            _ if act.version == 0 => None,
            _ => act.subject.parse::<Moid>().ok().map(|moid| self.staff.url_of("versions", moid.as_str())),
        }
    }

    /// What it was done to. A profile has its label too.
    fn subject(&self, act: &TrailEntry) -> String {
        let profile = if act.action == Action::ProfileAdded { self.staff.profile(&act.subject) } else { None };
        match profile {
            Some(profile) => self.staff.named(self.staff.t(profile.zh(), profile.en()), &act.subject),
            None => act.subject.clone(),
        }
    }

    /// A level or a delegation's status in the visitor's words. Organisations' codes are in upper case, so none is
    /// taken for one.
    fn detail(&self, act: &TrailEntry) -> String {
        match act.detail.parse::<Level>() {
            Ok(level) if level.word() == act.detail => self.staff.level(level),
            _ => self.staff.audience().argument(&node_status(&act.detail)),
        }
    }

    fn action(&self, act: &TrailEntry) -> &'static str {
        let (chinese, english) = match act.action {
            Action::Registered => ("注册记录", "Registered a record"),
            Action::Reserved => ("预留标识符", "Reserved a name"),
            Action::Updated => ("更新记录", "Updated a record"),
            Action::Published => ("发布记录", "Published a record"),
            Action::Transferred => ("移交记录", "Transferred a record"),
            Action::Withdrawn => ("撤销记录", "Withdrew a record"),
            Action::ServiceAppliedFor => ("申请服务", "Applied for a service"),
            Action::ServiceApproved => ("批准服务", "Approved a service"),
            Action::ServiceRejected => ("驳回服务申请", "Rejected an application"),
            Action::ServiceChanged => ("变更服务", "Changed a service"),
            Action::ServiceBegunOrEnded => ("服务生效或到期", "A service began or ended"),
            Action::Delivered => ("记录交付（条数）", "Recorded deliveries (how many)"),
            Action::GatewayAdded => ("授权网关", "Added a gateway"),
            Action::GatewayRemoved => ("取消网关", "Removed a gateway"),
            Action::ServiceTakenBack => ("撤回服务申请", "Took an application back"),
            Action::ReviewRequired => ("要求复核", "Required reviews"),
            Action::ReviewLifted => ("取消复核要求", "Stopped requiring reviews"),
            Action::ServiceRevoked => ("撤销服务", "Revoked a service"),
            Action::LoanAppliedFor => ("申请借阅", "Asked for a loan"),
            Action::Lent => ("借出档案", "Lent an archive"),
            Action::LoanRejected => ("驳回借阅", "Refused a loan"),
            Action::Returned => ("归还档案", "Took an archive back"),
            Action::OrganisationSet => ("添加机构或更名", "Added or renamed an organisation"),
            Action::OrganisationMerged => ("合并机构", "Merged an organisation"),
            Action::OrganisationRetired => ("停用机构", "Retired an organisation"),
            Action::TokenCreated => ("签发令牌", "Issued a token"),
            Action::TokenRevoked => ("吊销令牌", "Revoked a token"),
            Action::Granted => ("授权", "Made a grant"),
            Action::GrantRevoked => ("收回授权", "Revoked a grant"),
            Action::ProfileAdded => ("添加元数据方案", "Added a profile"),
            Action::NamingRuleAdded => ("添加命名规则", "Added a naming rule"),
            Action::IdentitySet => ("设定节点密钥或编号", "Set the node's key or number"),
            Action::Delegated => ("记录节点委托", "Logged a delegation"),
            Action::NodeApplied => ("收到节点申请", "Received a node's application"),
            Action::NodeRejected => ("驳回节点申请", "Rejected a node"),
            Action::RootAppliedTo => ("申请加入根节点", "Applied to a root"),
            Action::Trusted => ("完全信任节点", "Trusted a node fully"),
            Action::Distrusted => ("取消完全信任", "Ended full trust"),
            Action::Followed => ("开始镜像", "Began to mirror"),
            Action::Unfollowed => ("停止镜像", "Stopped mirroring"),
            Action::EpochStarted => ("开始新纪元", "Started an epoch"),
            Action::BatchStarted => ("开始批次", "Started a batch"),
            Action::RowMatched => ("导入（无变化）", "Imported, unchanged"),
            Action::NamesRetired => ("停用丢失的标识符", "Retired lost identifiers"),
            Action::Other => ("其他", "Something else"),
        };
        self.staff.t(chinese, english)
    }
}
