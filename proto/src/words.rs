//! The words that stand for the API's enumerations in JSON, files and commands, and their names in Chinese.

use std::fmt;
use std::str::FromStr;

use crate::notice::{Argument, ToArgument, list, words};
use crate::v1::{
    BatchKind, Disclosure, Level, LinkStatus, OnConflict, Outcome, RelationKind, Relationship, Role, ServiceAction,
    ServiceStatus, State,
};
use crate::{Notice, notice};

/// A word that names no value of an enumeration.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}", Notice::from(self.clone()))]
pub struct UnknownWord {
    word: String,
    /// In English and in Chinese, as each choice is.
    kind: (&'static str, &'static str),
    choices: &'static [(&'static str, &'static str)],
}

impl From<UnknownWord> for Notice {
    fn from(UnknownWord { word, kind, choices }: UnknownWord) -> Self {
        let choices = list(choices.iter().map(|(word, zh)| words(*word, format!("{word}（{zh}）"), "")));
        notice!(UNKNOWN_WORD, word, kind = words(kind.0, kind.1, ""), choices)
    }
}

/// The status of a node or of its delegation, which the API gives as a word, as an argument.
pub fn node_status(word: &str) -> Argument {
    let zh = match word {
        "active" => "有效",
        "suspended" => "已暂停",
        "revoked" => "已吊销",
        "expired" => "已过期",
        "pending" => "待审批",
        "rejected" => "已驳回",
        "alone" => "独立运行",
        "root" => "根节点",
        _ => "",
    };
    words(word, zh, "")
}

impl LinkStatus {
    /// Those that need most care come first.
    pub const ALL: [Self; 7] =
        [Self::Dead, Self::Failing, Self::Moved, Self::Unknown, Self::Skipped, Self::Alive, Self::Unchecked];
}

impl Role {
    pub const ALL: [Self; 6] = [
        Self::Reader,
        Self::Registrant,
        Self::Approver,
        Self::SystemAdministrator,
        Self::SecurityAdministrator,
        Self::Auditor,
    ];
}

macro_rules! words {
    ($type:ident, $kind:expr, $($variant:ident = $word:literal / $zh:literal),+) => {
        impl $type {
            /// The value's word; empty for an unspecified one.
            pub fn word(self) -> &'static str {
                match self {
                    Self::Unspecified => "",
                    $(Self::$variant => $word),+
                }
            }
        }

        impl ToArgument for $type {
            fn to_argument(&self) -> Argument {
                match self {
                    Self::Unspecified => Argument::default(),
                    $(Self::$variant => words($word, $zh, "")),+
                }
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.word())
            }
        }

        impl FromStr for $type {
            type Err = UnknownWord;

            fn from_str(word: &str) -> Result<Self, UnknownWord> {
                match word.trim().to_ascii_lowercase().as_str() {
                    $($word => Ok(Self::$variant),)+
                    _ => Err(UnknownWord { word: word.to_owned(), kind: $kind, choices: &[$(($word, $zh)),+] }),
                }
            }
        }
    };
}

words!(
    Level,
    ("level", "级别"),
    Public = "public" / "公开",
    Domestic = "domestic" / "国内",
    Internal = "internal" / "内部",
    Secret = "secret" / "秘密",
    Confidential = "confidential" / "机密",
    TopSecret = "top-secret" / "绝密"
);
words!(
    State,
    ("state", "状态"),
    Reserved = "reserved" / "预留",
    Active = "active" / "有效",
    Withdrawn = "withdrawn" / "已撤销"
);
words!(
    Relationship,
    ("relationship", "身份关系"),
    Public = "public" / "公众",
    Member = "member" / "成员",
    Party = "party" / "相关方",
    Owner = "owner" / "所有者"
);
words!(
    Disclosure,
    ("disclosure", "可见范围"),
    Open = "open" / "公开",
    Party = "party" / "相关方",
    Owner = "owner" / "所有者"
);
words!(
    Outcome,
    ("outcome", "处理结果"),
    Created = "created" / "已新建",
    Updated = "updated" / "已更新",
    Unchanged = "unchanged" / "无变化",
    Skipped = "skipped" / "已跳过"
);
words!(
    RelationKind,
    ("kind of relation", "关联类型"),
    DerivedFrom = "derived_from" / "派生自",
    PartOf = "part_of" / "属于",
    VersionOf = "version_of" / "改版自",
    Replaces = "replaces" / "替代",
    Delivers = "delivers" / "交付"
);
words!(
    ServiceStatus,
    ("status", "服务状态"),
    Waiting = "waiting" / "待审批",
    Rejected = "rejected" / "已驳回",
    Upcoming = "upcoming" / "未生效",
    InForce = "in-force" / "有效",
    Expired = "expired" / "已到期",
    Revoked = "revoked" / "已撤销",
    TakenBack = "taken-back" / "已撤回"
);
words!(
    ServiceAction,
    ("action", "办理事项"),
    Applied = "applied" / "提交申请",
    TakenBack = "taken-back" / "撤回申请",
    Rejected = "rejected" / "驳回申请",
    Approved = "approved" / "批准申请",
    Imported = "imported" / "迁入服务",
    Renewed = "renewed" / "续期",
    Shortened = "shortened" / "缩短期限",
    Transferred = "transferred" / "移交服务",
    Revoked = "revoked" / "撤销服务",
    Corrected = "corrected" / "更正"
);
words!(
    LinkStatus,
    ("status of a link", "链接状态"),
    Dead = "dead" / "已失效",
    Failing = "failing" / "访问失败",
    Moved = "moved" / "已迁移",
    Unknown = "unknown" / "无法判断",
    Skipped = "skipped" / "不予检查",
    Alive = "alive" / "正常",
    Unchecked = "unchecked" / "尚未检查"
);
words!(
    BatchKind,
    ("kind of batch", "批次类型"),
    Import = "import" / "导入",
    Bulk = "bulk" / "批量修改",
    Undo = "undo" / "回退"
);
words!(
    OnConflict,
    ("side of a conflict", "冲突处理方式"),
    File = "file" / "以文件为准",
    Record = "record" / "以记录为准"
);
words!(
    Role,
    ("role", "角色"),
    Reader = "reader" / "查阅员",
    Registrant = "registrant" / "注册员",
    Approver = "approver" / "审批员",
    SystemAdministrator = "system-administrator" / "系统管理员",
    SecurityAdministrator = "security-administrator" / "安全管理员",
    Auditor = "auditor" / "审计员"
);
