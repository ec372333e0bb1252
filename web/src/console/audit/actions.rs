//! The kinds of act in the audit trail, in words and in groups.

use moid_ledger::Action;

use crate::console::form::Choices;
use crate::html::Visit;

/// An action, and its names in Chinese and English.
type Named = (Action, &'static str, &'static str);

/// The choice that leaves out what most of a log is made of.
pub(super) const BESIDE_RECORDS: &str = "other";
/// Each group's word in a query, its names, and its actions.
const GROUPS: [(&str, &str, &str, &[Named]); 6] = [
    ("records", "记录", "Records", RECORDS),
    ("services", "数据服务", "Services", SERVICES),
    ("loans", "档案借阅", "Loans", LOANS),
    ("accounts", "账户", "Accounts", ACCOUNTS),
    ("access", "机构、令牌和授权", "Organisations, tokens and grants", ACCESS),
    ("node", "节点", "The node", NODE),
];
const RECORDS: &[Named] = &[
    (Action::Registered, "注册记录", "Registered a record"),
    (Action::Reserved, "预留标识符", "Reserved a name"),
    (Action::Updated, "更新记录", "Updated a record"),
    (Action::Published, "发布记录", "Published a record"),
    (Action::Transferred, "移交记录", "Transferred a record"),
    (Action::Withdrawn, "撤销记录", "Withdrew a record"),
    (Action::SubmittedForReview, "提交复核", "Submitted a record for review"),
    (Action::ReviewApproved, "复核通过", "Approved a record"),
    (Action::SentBack, "复核退回", "Sent a record back"),
    (Action::BatchStarted, "开始批次", "Started a batch"),
    (Action::RowMatched, "导入（无变化）", "Imported, unchanged"),
];
const SERVICES: &[Named] = &[
    (Action::ServiceAppliedFor, "申请服务", "Applied for a service"),
    (Action::ServiceApproved, "批准服务", "Approved a service"),
    (Action::ServiceRejected, "驳回服务申请", "Rejected an application"),
    (Action::ServiceTakenBack, "撤回服务申请", "Took an application back"),
    (Action::ServiceChanged, "变更服务", "Changed a service"),
    (Action::ServiceRevoked, "撤销服务", "Revoked a service"),
    (Action::ServiceBegunOrEnded, "服务生效或到期", "A service began or ended"),
    (Action::Delivered, "记录交付", "Recorded deliveries"),
    (Action::GatewayAdded, "授权网关", "Added a gateway"),
    (Action::GatewayRemoved, "取消网关", "Removed a gateway"),
];
const LOANS: &[Named] = &[
    (Action::LoanAppliedFor, "申请借阅", "Asked for a loan"),
    (Action::Lent, "借出档案", "Lent an archive"),
    (Action::LoanRejected, "驳回借阅", "Refused a loan"),
    (Action::Returned, "归还档案", "Took an archive back"),
];
const ACCOUNTS: &[Named] = &[
    (Action::AccountAdded, "添加账户", "Added an account"),
    (Action::AccountRightsSet, "更改角色", "Changed an account's roles"),
    (Action::AccountDisabled, "停用账户", "Disabled an account"),
    (Action::AccountEnabled, "启用账户", "Enabled an account"),
    (Action::AccountReset, "重置账户", "Reset an account"),
    (Action::PasswordSet, "设置密码", "Set a password"),
    (Action::SecondFactorSet, "启用动态验证码", "Set up a second factor"),
    (Action::SecondFactorRemoved, "关闭动态验证码", "Turned off a second factor"),
    (Action::RecoveryCodeUsed, "使用恢复码", "Used a recovery code"),
    (Action::SecondFactorSealedAgain, "用新密钥重新加密动态验证码", "Sealed a second factor under the new key"),
];
const ACCESS: &[Named] = &[
    (Action::OrganisationAdded, "添加机构", "Added an organisation"),
    (Action::OrganisationChanged, "变更机构", "Changed an organisation"),
    (Action::OrganisationMerged, "合并机构", "Merged an organisation"),
    (Action::OrganisationRetired, "停用机构", "Retired an organisation"),
    (Action::TokenCreated, "签发令牌", "Issued a token"),
    (Action::TokenRevoked, "吊销令牌", "Revoked a token"),
    (Action::Granted, "授权", "Made a grant"),
    (Action::GrantRevoked, "收回授权", "Revoked a grant"),
];
const NODE: &[Named] = &[
    (Action::Erased, "删除个人信息", "Erased personal details"),
    (Action::ReviewRequired, "要求复核", "Required reviews"),
    (Action::ReviewLifted, "取消复核要求", "Stopped requiring reviews"),
    (Action::ProfileAdded, "添加元数据方案", "Added a profile"),
    (Action::NamingRuleAdded, "添加命名规则", "Added a naming rule"),
    (Action::IdentitySet, "设定节点密钥或编号", "Set the node's key or number"),
    (Action::Delegated, "记录节点委托", "Logged a delegation"),
    (Action::NodeApplied, "收到节点申请", "Received a node's application"),
    (Action::NodeRejected, "驳回节点申请", "Rejected a node"),
    (Action::RootAppliedTo, "申请加入根节点", "Applied to a root"),
    (Action::NameServersSet, "登记域名服务器", "Set name servers"),
    (Action::CustodyBegun, "接管已关闭的节点", "Took over a closed node"),
    (Action::Trusted, "完全信任节点", "Trusted a node fully"),
    (Action::Distrusted, "取消完全信任", "Ended full trust"),
    (Action::Followed, "开始镜像", "Began to mirror"),
    (Action::Unfollowed, "停止镜像", "Stopped mirroring"),
    (Action::EpochStarted, "开始新纪元", "Started an epoch"),
    (Action::NamesRetired, "停用丢失的标识符", "Retired lost identifiers"),
];

pub(super) fn name(visit: &Visit, action: Action) -> &'static str {
    let named = GROUPS.iter().flat_map(|(.., actions)| *actions).find(|(named, ..)| *named == action);
    named.map_or(visit.t("其他", "Something else"), |(_, chinese, english)| visit.t(chinese, english))
}

/// Each group, and its actions after it.
pub(super) fn choices(visit: &Visit) -> Choices {
    let mut choices =
        vec![(BESIDE_RECORDS.to_owned(), visit.t("不含记录和交付", "All but records and deliveries").to_owned())];
    for (word, chinese, english, actions) in GROUPS {
        choices.push((word.to_owned(), visit.t(format!("{chinese}：全部"), format!("{english}: all"))));
        choices.extend(
            actions.iter().map(|(action, zh, en)| (format!("{action:?}"), format!("\u{3000}{}", visit.t(zh, en)))),
        );
    }
    choices
}

/// The actions that one of the [`choices`] stands for.
pub(super) fn chosen(choice: &str) -> Vec<Action> {
    let is_routine = |group, action| match action {
        Action::ServiceBegunOrEnded | Action::Delivered => true,
        _ => group == "records" && action != Action::BatchStarted,
    };
    let all = GROUPS.iter().flat_map(|(group, .., actions)| actions.iter().map(move |(action, ..)| (*group, *action)));
    let wanted = all.filter(|(group, action)| match choice {
        BESIDE_RECORDS => !is_routine(*group, *action),
        _ => *group == choice || format!("{action:?}") == choice,
    });
    wanted.map(|(_, action)| action).collect()
}
