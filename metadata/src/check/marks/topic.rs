//! What a heading or a label asks about secrecy.

use moid_proto::v1::Level;

use super::words::simplified;
use crate::check::levels::{is_class_name, level_named};
use crate::spelling::narrowed;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Topic {
    /// `密级（公开/内部/秘密）`: every value must be a level.
    Class,
    /// `是否涉密`
    IsSecret,
    /// `是否公开`
    IsOpen,
    /// `内部`, as one of several columns to be ticked.
    Tick(Level),
    /// `保密期限`
    Term,
    /// `保密要求`: prose, in which marks count.
    Handling,
    /// Any other column. Only a cell that is plainly a mark counts.
    Remark,
}

/// Headings with these are about density, ciphers, people, offices or paperwork.
const OTHER_MATTERS: &str =
    "加密 解密 精密 密度 密码 密集 审查 审核 协议 培训 承诺 人 员 单位 机构 部门 局 办 依据 编号 日期 时间";
const SECRECY: &str = "涉密 保密 秘密 机密 定密 secrecy confidential classified secret";
const GRADES: &str = "等级 级别 程度 类别 类型 属性 性质 分级 level class";
const HANDLING: &str = "公开属性 公开方式 公开范围 公开类型 公开情况 公开程度 公开状态 公开等级 级别 等级 安全等级 安全分级 数据分级 \
                        敏感级别 敏感等级 敏感程度 知悉范围 classification security sensitivity";

impl Topic {
    pub(crate) fn of_heading(heading: &str) -> Self {
        let may_matter = heading.contains(['密', '开', '開', '级', '級', '敏', '悉', '内', '內']) || {
            let small = narrowed(heading).to_ascii_lowercase();
            ["sec", "confid", "classif", "sensit"].iter().any(|part| small.contains(part))
        };
        if !may_matter {
            return Self::Remark;
        }
        let name: String = heading.chars().map(simplified).collect();
        let (name, hint) =
            name.trim_start_matches(['(', '[', '【']).split_once(['(', '[', '【']).unwrap_or((&name, ""));
        let name: String = name.chars().filter(|c| c.is_alphanumeric()).collect();
        let has = |list: &str| list.split(' ').any(|entry| name.contains(entry));
        let asks = has("是否 与否 能否 可否 有无") || name.starts_with("is");
        // As in "级别（公开/内部/秘密）".
        let lists_levels = hint.contains("公开") && (hint.contains("秘密") || hint.contains("机密"));
        // Under a heading "密级" that spans them, such columns are called "密级 内部".
        let ticked = level_named(name.trim_start_matches("密级")).ok().filter(|_| !name.contains(char::is_numeric));
        if is_class_name(&name) {
            Self::Class
        } else if let Some(level) = ticked.filter(|_| !name.is_ascii()) {
            Self::Tick(level)
        } else if has(OTHER_MATTERS) && !name.ends_with("密级") || name.ends_with("加密级") || has("secretar") {
            Self::Remark
        } else if has("密级") && has("期限") && !has("及 和 与") {
            Self::Term
        } else if has("密级 securitymark securityclass securitylevel confidentiality") || has(SECRECY) && has(GRADES)
        {
            Self::Class
        } else if has(SECRECY) && has("期 年限") {
            Self::Term
        } else if asks && (has(SECRECY) || has("敏感 内部"))
            || SECRECY.split(' ').any(|word| {
                name.strip_prefix(word)
                    .is_some_and(|rest| ["", "否", "标志", "标识", "标记", "情况", "状态"].contains(&rest))
            })
        {
            Self::IsSecret
        } else if asks && has("公开") {
            Self::IsOpen
        } else if has(SECRECY) || lists_levels || HANDLING.split(' ').any(|entry| entry == name) {
            Self::Handling
        } else {
            Self::Remark
        }
    }

    /// The topic of a word in a line, if the next word would answer it. `秘密` by itself is a mark, and no label.
    pub(super) fn of_label(word: &str) -> Option<Self> {
        let topic = Self::of_heading(word);
        let is_label = match topic {
            Self::Class => {
                is_class_name(word) || ["密级", "等级", "级别", "程度", "期限"].iter().any(|end| word.ends_with(end))
            }
            Self::IsSecret | Self::IsOpen => word.contains('否'),
            Self::Term => word.ends_with("期限") && (word.starts_with("保密") || word.starts_with("密级")),
            Self::Tick(_) | Self::Handling | Self::Remark => false,
        };
        // "秘密级" ends as a label does.
        (is_label && !["秘密级", "机密级", "绝密级", "非密级", "无密级"].iter().any(|end| word.ends_with(end)))
            .then_some(topic)
    }
}
