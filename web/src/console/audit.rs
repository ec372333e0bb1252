//! The audit trail, for administrators.

use askama::Template;
use axum::response::Response;
use moid_proto::Moid;
use moid_proto::v1::Level;
use moid_registrar::{Act, Deed};

use super::frame::{Page, Pager, Said};
use super::staff::Staff;

#[derive(Template)]
#[template(path = "console/audit.html")]
struct Audit<'a> {
    staff: &'a Staff,
    with_records: bool,
    acts: Vec<Act>,
    pager: Pager<'a>,
}

pub(super) async fn show(staff: Staff) -> Response {
    let page = async {
        let with_records = staff.query.get("records") != "no";
        let trail = staff.registrar().trail(&staff.caller, staff.query.parsed("from")?, with_records).await?;
        let pager = staff.pager("/console/audit", (trail.next_before != 0).then(|| trail.next_before.to_string()));
        let body = Audit { staff: &staff, with_records, acts: trail.acts, pager };
        Ok(Page::new("/audit", staff.t("审计日志", "Audit trail"), &body))
    };
    staff.show(page.await, Said::Nothing)
}

impl Audit<'_> {
    /// Where to see what the act changed.
    fn link(&self, act: &Act) -> Option<String> {
        match act.deed {
            Deed::ServiceAppliedFor | Deed::ServiceRejected => {
                Some(self.staff.url(&format!("/console/services/{}", act.subject)))
            }
            _ if act.version == 0 => None,
            _ => act.subject.parse::<Moid>().ok().map(|moid| self.staff.url_of("versions", moid.as_str())),
        }
    }

    /// A level in the visitor's words. Organisations' codes are in upper case, so none is taken for one.
    fn detail<'s>(&self, act: &'s Act) -> &'s str {
        let level = act.detail.parse::<Level>().ok().filter(|level| level.word() == act.detail);
        level.map_or(act.detail.as_str(), |level| self.staff.level(level))
    }

    fn deed(&self, act: &Act) -> &'static str {
        let (chinese, english) = match act.deed {
            Deed::Registered => ("注册记录", "Registered a record"),
            Deed::Reserved => ("预留标识符", "Reserved a name"),
            Deed::Updated => ("更新记录", "Updated a record"),
            Deed::Published => ("发布记录", "Published a record"),
            Deed::Transferred => ("移交记录", "Transferred a record"),
            Deed::Withdrawn => ("撤销记录", "Withdrew a record"),
            Deed::ServiceAppliedFor => ("申请服务", "Applied for a service"),
            Deed::ServiceApproved => ("批准服务", "Approved a service"),
            Deed::ServiceRejected => ("驳回服务申请", "Rejected an application"),
            Deed::ServiceChanged => ("续期或交付", "Renewed or delivered a service"),
            Deed::ServiceRevoked => ("撤销服务", "Revoked a service"),
            Deed::LoanAppliedFor => ("申请借阅", "Asked for a loan"),
            Deed::Lent => ("借出档案", "Lent an archive"),
            Deed::LoanRejected => ("驳回借阅", "Refused a loan"),
            Deed::Returned => ("归还档案", "Took an archive back"),
            Deed::OrganisationSet => ("添加单位或更名", "Added or renamed an organisation"),
            Deed::TokenCreated => ("签发令牌", "Issued a token"),
            Deed::TokenRevoked => ("吊销令牌", "Revoked a token"),
            Deed::Granted => ("授权", "Made a grant"),
            Deed::GrantRevoked => ("收回授权", "Revoked a grant"),
            Deed::ProfileAdded => ("添加元数据方案", "Added a profile"),
            Deed::NamingRuleAdded => ("添加命名规则", "Added a naming rule"),
            Deed::IdentitySet => ("设定节点密钥或编号", "Set the node's key or number"),
            Deed::Delegated => ("记录节点委托", "Logged a delegation"),
            Deed::NodeApplied => ("收到节点申请", "Received a node's application"),
            Deed::NodeRejected => ("驳回节点申请", "Rejected a node"),
            Deed::RootAppliedTo => ("申请加入根节点", "Applied to a root"),
            Deed::Trusted => ("完全信任节点", "Trusted a node fully"),
            Deed::Distrusted => ("取消完全信任", "Ended full trust"),
            Deed::Followed => ("开始镜像", "Began to mirror"),
            Deed::Unfollowed => ("停止镜像", "Stopped mirroring"),
            Deed::EpochStarted => ("开始新纪元", "Started an epoch"),
            Deed::NamesRetired => ("停用丢失的标识符", "Retired lost identifiers"),
            Deed::Other => ("其他", "Something else"),
        };
        self.staff.t(chinese, english)
    }
}
