//! The words that marks are made of, and those that only look like them.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use moid_proto::v1::Level;

use super::Mark;
use super::words::Word;
use crate::check::levels::level_named;

#[derive(Clone, Copy, PartialEq)]
enum Sense {
    /// A mark wherever it stands in a word.
    Strong(Level),
    /// A common word too, and a mark only at the end of a word or before [`DOCUMENTS`].
    Weak(Level),
    /// Says that there are secrets, of no level that we have.
    Secrets(Option<Level>),
    /// Asks for care, and is a mark only at the end of a word.
    Warning,
    /// A level that counts only as the value of a class.
    Value(Level),
    /// Holds the characters of a mark by chance.
    Other,
}

/// Where terms overlap, the one that starts first wins, and then the longest.
const TERMS: [(Sense, &str); 10] = [
    (Sense::Strong(Level::TopSecret), "绝密"),
    (Sense::Strong(Level::Confidential), "机密"),
    (Sense::Strong(Level::Secret), "秘密"),
    (Sense::Weak(Level::Internal), "内部"),
    (Sense::Value(Level::Domestic), "国内"),
    (
        Sense::Value(Level::Public),
        "公开 非密 非涉密 不涉密 无涉密 未涉密 非秘密 非机密 非保密 不保密 无需保密 无密级 非国家秘密 已解密 未分级",
    ),
    (Sense::Secrets(Some(Level::Secret)), "涉密 国家秘密"),
    (Sense::Secrets(None), "商密 商业秘密 商业机密 工作秘密"),
    (
        Sense::Warning,
        "保密 严禁外传 请勿外传 勿外传 切勿外传 不得外传 禁止外传 不可外传 严禁外泄 不得外泄 不公开 非公开 不予公开 不宜公开 不得公开 \
         不对外公开 不得对外公开",
    ),
    (Sense::Other, "非内部 杜绝 拒绝 手机 主机 随机 计算机 相机 飞机 风机 有机 无机 确保 环保 是否涉密 是否保密"),
];

/// What makes a mark of `内部`.
const DOCUMENTS: &str = "资料 文件 材料 使用 参考 掌握 刊物 传阅 级";
/// What else a mark may be made of.
const FILLERS: &str = "数据 信息 交流 事项 目录 清单 台账 汇编 汇总 档案 表 版 稿 件 本 此 以下 以上 均 为 属于 属 系 仅供 仅限 \
                       限 供 请 注意 严格 妥善保管 核心 普通 长期 永久 年 个月 启用前 解密 期限 密级 use only for document data copy";
const NUMERALS: &str = "一二三四五六七八九十两";
/// After a term, these show that its last character starts another word, or that people and offices are meant.
const OTHER_ENDINGS: &str = "码 度 钥 集 封 闭 切 人员 审查 审核 网 计算机 与否 法 性 情况 标志 标识";
/// These show a rule about secrets, or a denial, and no mark.
const INSTRUCTIONS: &str = "不含 不包 不涉及 未涉及 不属 不是 不存在 不在 级以上 及以上 没有 除外 填写 填入 填报 不得填 请填 可填 上传 录入 上网 \
                            严禁处理 禁止处理 不得处理 互联网 分为 可选 保守 如有 如属 如为 如涉 若";
const ENGLISH: [(&str, Level); 5] = [
    ("topsecret", Level::TopSecret),
    ("confidential", Level::Confidential),
    ("secret", Level::Secret),
    ("internal", Level::Internal),
    ("public", Level::Public),
];

fn listed(list: &str, text: &str) -> bool {
    list.split(' ').any(|entry| entry == text)
}

/// The length of the longest entry that the text starts with.
fn starting(list: &str, text: &str) -> Option<usize> {
    let first = text.chars().next()?;
    let starts = list.match_indices(first).map(|(at, _)| at).filter(|at| *at == 0 || list[..*at].ends_with(' '));
    let entries = starts.filter_map(|at| list[at..].split(' ').next()).filter(|entry| !entry.is_empty());
    entries.filter(|entry| text.starts_with(entry)).map(str::len).max()
}

fn term_at(text: &str) -> Option<(usize, Sense)> {
    // An import asks this at every character, so the terms are kept by their first.
    static BY_INITIAL: LazyLock<BTreeMap<char, Vec<(&str, Sense)>>> = LazyLock::new(|| {
        let mut all = BTreeMap::<char, Vec<_>>::new();
        for (term, sense) in TERMS.iter().flat_map(|(sense, list)| list.split(' ').map(|term| (term, *sense))) {
            all.entry(term.chars().next().unwrap_or_default()).or_default().push((term, sense));
        }
        all
    });
    let terms = BY_INITIAL.get(&text.chars().next()?)?.iter().filter(|(term, _)| text.starts_with(term));
    terms.map(|(term, sense)| (term.len(), *sense)).max_by_key(|(length, _)| *length)
}

/// Each term of a word, and what follows it.
fn terms(mut text: &str) -> Vec<(Sense, &str)> {
    let mut found = Vec::new();
    while let Some(first) = text.chars().next() {
        let term = if first.is_ascii() { None } else { term_at(text) };
        text = &text[term.map_or(first.len_utf8(), |(length, _)| length)..];
        found.extend(term.map(|(_, sense)| (sense, text)));
    }
    found.retain(|(sense, rest)| *sense != Sense::Other && starting(OTHER_ENDINGS, rest).is_none());
    found
}

fn english(text: &str) -> Option<Level> {
    ENGLISH.iter().find(|(word, _)| *word == text).map(|(_, level)| *level)
}

/// Whether a word has nothing but terms, and what may go with them.
pub(super) fn is_only_terms(mut text: &str) -> bool {
    if english(text).is_some() {
        return true;
    }
    // No mark is longer, and each term of a word asks this of the rest.
    while let Some(first) = text.chars().next().filter(|_| text.len() < 200) {
        let term = term_at(text).filter(|(_, sense)| *sense != Sense::Other).map(|(length, _)| length);
        let number = (first.is_ascii_digit() || NUMERALS.contains(first)).then_some(first.len_utf8());
        let Some(length) = term.or(starting(DOCUMENTS, text)).or(starting(FILLERS, text)).or(number) else { break };
        text = &text[length..];
    }
    text.is_empty()
}

/// Whether a space has fallen inside a term, as in `秘 密文件`.
pub(super) fn is_broken_between(first: &str, second: &str) -> bool {
    let (Some(last), Some(next)) = (first.chars().last(), second.chars().next()) else { return false };
    let is_single = first.len() == last.len_utf8() || second.len() == next.len_utf8();
    is_single && listed("绝密 机密 秘密 内部 涉密 保密 密级", &format!("{last}{next}"))
}

pub(super) fn is_instruction(text: &str) -> bool {
    INSTRUCTIONS.split(' ').any(|entry| text.contains(entry))
}

pub(super) fn levels_in(text: &str) -> Vec<Level> {
    let level = |(sense, _)| match sense {
        Sense::Strong(level) | Sense::Weak(level) | Sense::Value(level) => Some(level),
        _ => None,
    };
    terms(text).into_iter().filter_map(level).chain(english(text)).collect()
}

pub(super) fn level_in(text: &str) -> Option<Level> {
    levels_in(text).into_iter().max()
}

/// The level of a word that is no more than the name of one.
pub(super) fn level_of_value(text: &str) -> Option<Level> {
    if listed("无 否 none unclassified 完全公开 可公开 主动公开 对外公开", text) {
        return Some(Level::Public);
    }
    level_named(text).ok().or_else(|| match term_at(text)? {
        (length, Sense::Value(level)) if listed(" 级 资料 数据 文件 信息", &text[length..]) => Some(level),
        _ => None,
    })
}

pub(super) fn ends_in_mark(text: &str) -> bool {
    terms(text).iter().any(|(sense, rest)| !matches!(sense, Sense::Value(_)) && is_only_terms(rest))
}

/// Whether a word says that something has a level, as `该数据为秘密级` and `属于内部资料` do.
pub(super) fn states_mark(text: &str) -> bool {
    let is_said = |link: &str| {
        text.rsplit_once(link).is_some_and(|(before, rest)| {
            !before.ends_with(['不', '非', '未', '否'])
                && term_at(rest).is_some()
                && rest != "内部"
                && is_only_terms(rest)
        })
    };
    ["秘密级", "机密级", "绝密级", "密级为内部"].iter().any(|level| text.contains(level))
        || text.ends_with("涉密")
        || ["为", "属", "属于", "系", "含", "含有", "涉及"].into_iter().any(is_said)
}

pub(super) fn marks_in(word: &Word, before: Option<&Word>, next: Option<&Word>) -> Vec<Mark> {
    if let Some(level) = english(&word.text) {
        // As in "internal waves" and "not secret".
        let is_joined = |gap: &str| gap.chars().all(|c| " -_".contains(c)) && gap.len() == 1;
        let describes = |next: &Word| {
            is_joined(&next.before)
                && next.text.starts_with(|c: char| c.is_ascii_alphabetic())
                && !is_only_terms(&next.text)
        };
        let denies = |before: &Word| listed("no not non nothing", &before.text);
        let counts = level > Level::Public && !next.is_some_and(describes) && !before.is_some_and(denies);
        return if counts { vec![Mark::Level(level)] } else { Vec::new() };
    }
    let unclear = |settled_by| Mark::Unclear { text: word.text.chars().take(40).collect(), settled_by };
    let mark = |(sense, rest): (Sense, &str)| match sense {
        Sense::Strong(level) => Some(Mark::Level(level)),
        Sense::Weak(level) if is_only_terms(rest) || starting(DOCUMENTS, rest).is_some() => Some(Mark::Level(level)),
        Sense::Value(Level::Domestic) if rest == "级" => Some(Mark::Level(Level::Domestic)),
        Sense::Secrets(settled_by) => Some(unclear(settled_by)),
        Sense::Warning if is_only_terms(rest) && !rest.contains("期限") => Some(unclear(Some(Level::Internal))),
        _ => None,
    };
    let marks: Vec<Mark> = terms(&word.text).into_iter().filter_map(mark).collect();
    if marks.is_empty() || word.has_star() || !is_instruction(&word.text) { marks } else { Vec::new() }
}

pub(super) fn is_yes(answer: &str) -> bool {
    listed("是 有 y yes true 1", answer)
}

pub(super) fn is_ditto(answer: &str) -> bool {
    listed("同上 同前 同 上同 々 仝 ditto do", answer)
}

pub(super) fn is_no(answer: &str) -> bool {
    listed("否 不 不是 无 n no false 0 none na 不适用", answer)
}

/// Such as `10年` or `长期`.
pub(super) fn is_term(answer: &str) -> bool {
    answer.starts_with(|c: char| ('1'..='9').contains(&c) || NUMERALS.contains(c)) || listed("长期 永久", answer)
}
