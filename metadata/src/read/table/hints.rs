//! What a blank table says to those who fill it in: the numbers of its columns, their units, and hints such as `必填`.

use super::contents::is_unit;
use crate::spelling::{key, narrowed};

/// Hints that stand alone, or before a punctuation mark.
const WORDS: &str = "必填 必填项 必选 必选项 选填 选填项 可选 可选项 可不填 非必填 条件必填 条件必选 可空 可为空 不能为空 不可为空 自动生成 \
                     下拉选择 字符型 文本型 数值型 日期型 required optional mandatory";
const STARTS: &str =
    "格式: 格式为 格式如 如: 例: 例如 示例: 样例: 单位: 请填 请输入 请选择 请按 此处填 限填 e.g. format:";

pub(super) fn is_hint(text: &str) -> bool {
    let text = key(&text[..text.floor_char_boundary(150)]);
    let text = text.trim_start_matches(['(', '[', '【', '*']);
    let first = text.split(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
    let is_limit =
        text.ends_with("字以内") || (text.starts_with("不超过") || text.starts_with('限')) && text.ends_with('字');
    WORDS.split(' ').any(|word| word == first)
        || STARTS.split(' ').any(|start| text.starts_with(start))
        || text.starts_with("yyyy")
        || is_limit
}

/// What is written where there is nothing to write.
pub(super) fn is_placeholder(text: &str) -> bool {
    narrowed(text).chars().all(|c| "-/\\.…⋯·。~_ ".contains(c))
        || ["无", "無", "暂无", "略", "n/a"].contains(&unbracketed(&key(text)))
}

fn unbracketed(text: &str) -> &str {
    text.trim_matches(['(', ')', '（', '）', '[', ']', '【', '】', '〔', '〕'])
}

/// Such as `(1) (2) (3)`, `① ② ③` or `栏次 1 2 3`.
pub(super) fn are_column_numbers(texts: &[&str]) -> bool {
    let number = |text: &str| {
        let mut characters = text.chars();
        let enclosed = characters.next().filter(|_| characters.next().is_none()).and_then(|only| {
            ['①', '⑴'].into_iter().find_map(|one| (only as u32).checked_sub(one as u32).filter(|step| *step < 20))
        });
        // Excel takes a typed (1) for -1.
        enclosed.map(|step| step + 1).or_else(|| unbracketed(&key(text)).parse().ok())
    };
    let is_label = |text: &&&str| ["栏次", "栏号", "列号", "甲", "乙", "丙", "丁"].contains(&unbracketed(text));
    let numbers = &texts[texts.iter().take_while(is_label).count()..];
    let is_bare = numbers.iter().all(|text| text.bytes().all(|byte| byte.is_ascii_digit()));
    numbers.len() >= if is_bare { 3 } else { 2 } && numbers.iter().zip(1..).all(|(text, at)| number(text) == Some(at))
}

/// Such as `单位 ℃ mm`. `title` is what stands where titles do.
pub(super) fn are_units(texts: &[&str], title: Option<&str>) -> bool {
    let is_idle = |text: &str| is_placeholder(text) || ["单位", "计量单位", "unit", "units"].contains(&&*key(text));
    let is_measure = |text: &str| {
        let bare = unbracketed(text);
        ["KB", "GB", "TB", "字节"].contains(&bare) || !bare.starts_with(char::is_numeric) && is_unit(bare)
    };
    title.is_none_or(|title| is_idle(title) || unbracketed(title) != title)
        && texts.iter().any(|text| is_measure(text))
        && texts.iter().all(|text| is_measure(text) || is_idle(text))
}
