//! Tells the rows under the headings that are no records: totals, notes, signatures and security marks.
//!
//! A row is skipped only if nothing in it looks like a record. One that could be either fails, so that it is
//! neither registered for ever nor lost.

use std::collections::{HashMap, HashSet};

use moid_proto::{Moid, Notice, notice};

use super::header::Header;
use super::{Cell, hints, line};
use crate::check::marks;
use crate::heading::{Field, Target};
use crate::read::{Place, Setting};
use crate::spelling::{is_digits, key, narrowed};
use crate::{Kind, dates};

const TOTALS: &str =
    "合计 总计 小计 共计 累计 总和 总数 本页合计 本页小计 合計 總計 小計 grandtotal subtotal totals total sum";
const NOTES: &str = "注 註 备注 備註 附注 注释 注意 注意事项 说明 說明 填表说明 填写说明 填报说明 填表要求 数据来源 资料来源 来源 \
                     附件 抄送 抄报 note notes remark remarks source";
/// Labels that only a signature has.
const SIGNERS: &str = "填表人 填报人 制表人 制表 填表 审核人 审核 复核人 复核 审批人 批准人 审批 校对 校对人 统计人 统计负责人 单位负责人 \
                       部门负责人 分管领导 主管领导 签发人 签字 签名 盖章 填报单位 填表单位 制表单位 报送单位 填表日期 填报日期 制表日期 \
                       报出日期 填表时间 填报时间 打印日期 打印时间 导出时间 导出人 移交人 接收人 製表人 審核人 preparedby approvedby checkedby";
/// Labels that a signature has too.
const CONTACTS: &str =
    "负责人 经办人 联系人 联系电话 电话 手机 联系方式 邮箱 电子邮箱 传真 单位 日期 时间 contact tel phone date";
const LABEL_ENDINGS: &str = "人 人员 领导 意见 单位 部门 日期 电话";
const ENDS: &str = "以下空白 以下无内容 以下无正文 此页无正文 续表 续上表 接上页";
/// Labels that are no title, and those that are no value of any other column either.
const NO_TITLES: &str = "说明 注意事项 数据来源 资料来源 负责人 经办人 电话 手机 联系方式 邮箱 电子邮箱 传真";
const NO_VALUES: &str = "备注 備註 附注 填表说明 填写说明 填报说明 填表要求 填表人 制表人 联系人 联系电话";
const STATISTICS: &str = "平均 平均值 平均数 均值 最大值 最小值 占比 average mean";
/// What a total may be of.
const SCOPES: &str = "以上 上述 本表 本页 本月 本年 全年 全国 全省 全市 全区 全县 全局";
const NUMERALS: &str = "〇零一二两三四五六七八九十百千壹贰叁肆伍陆柒捌玖拾佰仟";
const COUNTED: [char; 9] = ['条', '项', '个', '份', '件', '卷', '种', '行', '页'];
/// How many rows under the headings may be hints.
const HINT_ROWS: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Aside {
    Total,
    Remark,
    Mark,
    /// Column numbers, units or hints.
    Hints,
    /// It may be a record.
    Doubtful,
}

impl Aside {
    /// The note on a row that is skipped.
    pub(super) fn note(self, place: &Place) -> Option<Notice> {
        match self {
            Self::Total => Some(notice!(ROW_IS_TOTAL, place)),
            Self::Remark => Some(notice!(ROW_IS_REMARK, place)),
            Self::Mark => Some(notice!(ROW_IS_MARK, place)),
            Self::Hints => Some(notice!(ROW_IS_HINTS, place)),
            Self::Doubtful => None,
        }
    }
}

/// What a column's values say about their row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Role {
    Moid,
    Title,
    Class,
    /// Numbers, or a column that is left over.
    Loose,
    Other,
}

/// The rows of one table that are no records, as a first pass over it finds them.
#[derive(Default)]
pub(super) struct Asides {
    found: HashMap<u64, Aside>,
    roles: Vec<Role>,
    /// It has more columns than one, not counting those of a result sheet.
    is_wide: bool,
    /// Rows with a cell that is merged across the table.
    pub(super) spanned: HashSet<u64>,
    /// A note or a signature has come, and no record since.
    in_footer: bool,
    /// The row before, if it had one text only.
    lone: Option<u64>,
    surveyed: usize,
}

/// A cell that is not empty.
type Filled<'a> = (Role, &'a str);

impl Asides {
    pub(super) fn new(header: &Header, setting: &Setting) -> Self {
        let profile = &header.profile;
        let targets = header.headings.iter().map(|heading| setting.target(heading, profile));
        let is_wide = (0..header.headings.len()).filter(|column| !header.results.added(*column)).count() > 1;
        let role = |target: Target| match &target {
            Target::Field(Field::Moid, _) => Role::Moid,
            Target::Field(Field::Level, _) => Role::Class,
            Target::Field(..) => Role::Other,
            Target::Element(_) if target.path() == profile.title_element() => Role::Title,
            Target::Element(_) if profile.classes.values().any(|path| *path == target.path()) => Role::Class,
            Target::Element(slot) if matches!(slot.kind, None | Some(Kind::Integer | Kind::Number)) => Role::Loose,
            Target::Element(_) => Role::Other,
        };
        Self { roles: targets.map(role).collect(), is_wide, ..Self::default() }
    }

    pub(super) fn get(&self, number: u64) -> Option<Aside> {
        self.found.get(&number).copied()
    }

    /// Judges the next row.
    pub(super) fn survey(&mut self, number: u64, cells: &[Cell]) -> Option<Aside> {
        let role = |column: usize| self.roles.get(column).copied().unwrap_or(Role::Loose);
        let filled = cells.iter().enumerate().filter(|(_, cell)| !cell.text.is_empty());
        let filled: Vec<Filled> = filled.map(|(column, cell)| (role(column), cell.text.as_str())).collect();
        let has_moid = filled.iter().any(|(role, text)| *role == Role::Moid && text.parse::<Moid>().is_ok());
        let above = self.lone.take();
        self.surveyed += 1;
        let hints = if self.surveyed <= HINT_ROWS { self.hints(&filled) } else { None };
        let aside = match filled[..] {
            [] => return None,
            _ if has_moid => None,
            _ if is_mark(&filled, cells) => Some(Aside::Mark),
            _ if hints.is_some() => hints,
            _ if is_filler(&filled) => Some(Aside::Remark),
            [(_, text)] if self.is_wide && is_signed_date(text) && (self.in_footer || above.is_some()) => {
                // The name of an office stands above the date that it signed on.
                self.found.extend(above.map(|above| (above, Aside::Doubtful)));
                Some(Aside::Remark)
            }
            _ if is_note(&filled) || is_signature(&filled) => {
                self.in_footer = true;
                Some(Aside::Remark)
            }
            _ => marked(&filled).or_else(|| total(&filled)).or_else(|| self.by_shape(number, &filled)),
        };
        match aside {
            Some(aside) => drop(self.found.insert(number, aside)),
            None => (self.in_footer, self.lone) = (false, (filled.len() == 1).then_some(number)),
        }
        aside
    }

    fn hints(&self, filled: &[Filled]) -> Option<Aside> {
        let texts: Vec<_> = filled.iter().map(|(_, text)| *text).collect();
        let title = filled.iter().find(|(role, _)| *role == Role::Title).map(|(_, text)| *text);
        let are_hints = texts.iter().any(|text| hints::is_hint(text))
            && texts.iter().all(|text| hints::is_hint(text) || hints::is_placeholder(text));
        let are_units = self.roles.contains(&Role::Title) && hints::are_units(&texts, title);
        if are_hints || are_units || hints::are_column_numbers(&texts) {
            return Some(Aside::Hints);
        }
        title.is_some_and(hints::is_hint).then_some(Aside::Doubtful)
    }

    fn by_shape(&self, number: u64, filled: &[Filled]) -> Option<Aside> {
        if is_label_and_value(filled) {
            return Some(Aside::Doubtful);
        }
        let [(role, text)] = *filled else {
            // "填表人" and "张三" could be a title and its description.
            let (role, first) = filled[0];
            let (label, rest) = label_of(first);
            let is_signed = listed(SIGNERS, &label) && (filled.len() == 2 || rest.is_some());
            let has_other_title = role != Role::Title && filled.iter().any(|(role, _)| *role == Role::Title);
            return (is_signed && !has_other_title).then_some(Aside::Doubtful);
        };
        if self.in_footer && is_numbered(text) || self.spanned.contains(&number) && !text.contains("://") {
            return Some(Aside::Remark);
        }
        let is_prose =
            text.ends_with('。') || is_subheading(text) || is_signed_date(text) || has_signer(text) || has_mobile(text);
        let is_doubtful = self.in_footer
            || is_form_text(text)
            || marks::has_plain_mark(text) && !text.contains("://")
            || self.is_wide && (is_prose || role == Role::Moid && !text.is_ascii());
        is_doubtful.then_some(Aside::Doubtful)
    }
}

fn listed(list: &str, text: &str) -> bool {
    list.contains(text) && list.split(' ').any(|entry| entry == text)
}

/// The key of the label that a text starts with, without any remark in brackets, and what follows its colon.
fn label_of(text: &str) -> (String, Option<String>) {
    let start = narrowed(&text[..text.floor_char_boundary(90)]);
    let start = start.trim_start_matches(['(', '[', '【', '*', '※', '#', ' ']);
    let (label, rest) =
        start.split_once([':', '】']).map_or((start, None), |(label, rest)| (label, Some(rest.trim().to_owned())));
    let label = label.split(['(', ')', ']']).next().unwrap_or_default();
    (key(label).trim_end_matches(|c: char| c.is_ascii_digit()).to_owned(), rest)
}

/// A page number, or signs that only fill the row, perhaps after its number.
fn is_filler(filled: &[Filled]) -> bool {
    let is_page = |text: &str| {
        let rest: String = key(text).chars().filter(|c| !c.is_ascii_digit() && !NUMERALS.contains(*c)).collect();
        listed("第页 共页 第页共页 共页第页 第页,共页 第页/共页 第/页 pageof page/", &rest)
    };
    let rest = match filled {
        [(Role::Loose, number), rest @ ..] if is_digits(number) => rest,
        all => all,
    };
    !rest.is_empty() && rest.iter().all(|(_, text)| text.len() < 40 && (hints::is_placeholder(text) || is_page(text)))
}

/// Such as `联系人` and `张三`, with nothing else in the row.
fn is_label_and_value(filled: &[Filled]) -> bool {
    let (role, label) = match filled {
        [(role, label)] | [(role, label), _] if label.len() < 30 => (role, key(label)),
        _ => return false,
    };
    listed(NO_VALUES, &label) || *role == Role::Title && listed(NO_TITLES, &label)
}

/// Such as `单位盖章` or `*为必填项`.
fn is_form_text(text: &str) -> bool {
    let text = key(text);
    let asks_for_seal =
        ["盖章", "公章", "签章", "签字"].iter().any(|end| text.trim_end_matches([':', '处']).ends_with(end));
    asks_for_seal && text.len() < 40
        || ["为必填", "是必填", "*必填", "为选填", "表示必填"].iter().any(|it| text.contains(it))
}

fn is_mark(filled: &[Filled], cells: &[Cell]) -> bool {
    // A record may be called "内部资料", and have its class beside it.
    let is_labelled = || label_of(filled[0].1).0 == "密级";
    let is_part = |(role, text): &Filled| *role != Role::Class && (marks::may_hold_mark(text) || text.starts_with('★'));
    filled.len() <= 4
        && marks::may_hold_mark(filled[0].1)
        && filled.iter().all(|(_, text)| text.len() < 150)
        && (filled[1..].iter().all(is_part) || filled[0].1.contains([':', '：', '★']) || is_labelled())
        && marks::is_only_marks(&line(cells))
}

/// A mark with a date, a page number or some labels beside it.
fn marked(filled: &[Filled]) -> Option<Aside> {
    let (role, mark) = filled.iter().find(|(role, text)| *role != Role::Class && marks::has_formal_mark(text))?;
    let is_page = |text: &str| text.len() < 30 && text.starts_with(['第', '共']) && text.ends_with('页');
    let is_labelled = |text: &str| text.contains(['：', ':']) && !text.contains("://");
    let is_bare =
        filled.iter().all(|(_, text)| text == mark || is_page(text) || is_signed_date(text) || is_labelled(text));
    let has_title = filled.iter().any(|(role, text)| *role == Role::Title && text != mark && !is_page(text));
    match marks::is_only_marks(mark) {
        true if is_bare && !has_title => Some(Aside::Mark),
        true => (is_bare || *role == Role::Title).then_some(Aside::Doubtful),
        false => is_bare.then_some(Aside::Doubtful),
    }
}

pub(super) fn is_remark(cells: &[Cell]) -> bool {
    let filled: Vec<_> =
        cells.iter().filter(|cell| !cell.text.is_empty()).map(|cell| (Role::Loose, &*cell.text)).collect();
    filled.iter().all(|(_, text)| label_of(text).1.is_some_and(|rest| !rest.is_empty() && !rest.starts_with("//")))
}

fn is_note(filled: &[Filled]) -> bool {
    if filled.len() > 2 {
        return false;
    }
    let (label, rest) = label_of(filled[0].1);
    match filled {
        [(_, text)] => {
            listed(NOTES, &label) && (rest.is_some() || label.contains(['注', '填']))
                || listed(ENDS, &label)
                || text.starts_with('※')
        }
        _ => listed(NOTES, &label) && rest.map_or(label == "注", |rest| rest.is_empty()),
    }
}

/// Every cell is a label with its value, a label alone, the value after such a label, or a date.
fn is_signature(filled: &[Filled]) -> bool {
    let (mut wants_value, mut points) = (false, 0);
    for (_, text) in filled {
        let (label, rest) = label_of(text);
        let is_signer = listed(SIGNERS, &label);
        let is_like_one =
            rest.is_some() && label.chars().count() <= 6 && LABEL_ENDINGS.split(' ').any(|end| label.ends_with(end));
        if is_signer || is_like_one || listed(CONTACTS, &label) {
            points += if rest.is_some() { 2 } else { usize::from(is_signer || points > 0) };
            wants_value = rest.is_none_or(|rest| rest.is_empty());
        } else if ["(盖章)", "(公章)", "(签章)", "(签字)"]
            .iter()
            .any(|seal| text.len() < 120 && narrowed(text).contains(seal))
        {
            points += 2;
        } else if !std::mem::take(&mut wants_value) && !(points > 0 && (rest.is_some() || is_signed_date(text))) {
            return false;
        }
    }
    points >= 2
}

fn has_mobile(text: &str) -> bool {
    let is_mobile = |digits: &str| digits.len() == 11 && ("13".."20").contains(&digits);
    !text.is_ascii() && text.split(|c: char| !c.is_ascii_alphanumeric()).any(|word| is_digits(word) && is_mobile(word))
}

fn has_signer(text: &str) -> bool {
    let text = narrowed(text);
    let mut labels = text.split_inclusive([' ', ':', ',', ';']);
    labels.any(|word| {
        let label = word.trim_end_matches([' ', ':']);
        label.len() < word.len() && (listed(SIGNERS, label) && label.len() > 6 || listed("联系人 联系电话 电话", label))
    })
}

/// Such as `2026年12月1日`, or `年 月 日` still to be filled in.
fn is_signed_date(text: &str) -> bool {
    let text = key(text);
    text.ends_with('日')
        && text.contains('年')
        && text.chars().all(|c| c.is_ascii_digit() || "年月日〇○零一二三四五六七八九十".contains(c))
}

fn is_date(text: &str) -> bool {
    !is_digits(text) && text.len() >= 8 && text.matches('.').count() != 1 && dates::read(text, false).is_ok()
}

/// Such as `2. ` or `（2）`, which go on with a note.
fn is_numbered(text: &str) -> bool {
    let text = narrowed(text);
    let rest = text.trim_start_matches('(');
    let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    (1..=2).contains(&(rest.len() - after.len())) && after.starts_with(['.', '、', ')'])
        || text.starts_with(|c| ('①'..='⑳').contains(&c))
}

/// Such as `一、地面资料` or `（二）高空资料`.
fn is_subheading(text: &str) -> bool {
    let rest = text.trim_start_matches(['(', '（']);
    let after = rest.trim_start_matches(|c| "一二三四五六七八九十".contains(c));
    after.len() < rest.len() && after.starts_with(['、', ')', '）'])
}

/// A word for totals, with nothing beside it but amounts.
fn total(filled: &[Filled]) -> Option<Aside> {
    let is_amount = |text: &str| {
        let text = text.trim_start_matches(['共', '计', '约', '¥', '￥', ' ']);
        let unit = text.trim_start_matches(|c: char| c.is_numeric() || ".,-—/ ".contains(c));
        let is_figure = unit.is_empty() || unit.len() < text.len() && unit.chars().count() <= 4;
        text.len() < 40 && (is_figure || is_count(text) || text.chars().all(|c| NUMERALS.contains(c))) && !is_date(text)
    };
    // The word stands first or where titles do. A column that is left over may have the name of a group before it.
    let title = filled.iter().position(|(role, _)| *role == Role::Title);
    let at = title.filter(|_| !is_total(filled[0].1)).unwrap_or(0);
    let (role, text) = filled[at];
    let is_beside = |(index, (role, _)): &(usize, &Filled)| *index != at && (*index > 0 || *role != Role::Loose);
    let amounts: Vec<_> = filled.iter().enumerate().filter(is_beside).map(|(_, cell)| *cell).collect();
    if text.len() > 90 || !amounts.iter().all(|(_, other)| *other == text || is_amount(other)) {
        return None;
    }
    if is_total(text) && amounts.iter().all(|(role, text)| *role != Role::Title || !text.contains('年')) {
        return Some(Aside::Total);
    }
    // "安徽省小计" is a total, and "年降水量合计" may be a title.
    let ends_so = ["合计", "小计", "总计"].iter().any(|word| text.ends_with(word)) || listed(STATISTICS, &key(text));
    let is_year = |text: &str| text.get(..4).is_some_and(|year| is_digits(year) && ("1800".."2100").contains(&year));
    let has_sum = amounts.iter().any(|(_, text)| !is_year(text));
    let is_bare = !amounts.is_empty() && amounts.iter().all(|(role, _)| *role == Role::Loose);
    (ends_so && (is_bare || has_sum || role != Role::Title && !amounts.is_empty())).then_some(Aside::Doubtful)
}

/// `3条记录` or `叁项`.
fn is_count(text: &str) -> bool {
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit() || NUMERALS.contains(c));
    unit.len() < text.len() && unit.starts_with(COUNTED) && unit.chars().count() <= 5
}

/// `合 计`, `全省合计`, `合计（GB）`, `总计：3 项` or `共 3 条记录`.
fn is_total(text: &str) -> bool {
    let text = key(text);
    let text = SCOPES.split(' ').find_map(|scope| text.strip_prefix(scope)).unwrap_or(&text);
    let follows = |rest: &str| {
        rest.is_empty()
            || rest.starts_with([':', '(']) && rest.chars().count() < 16
            || is_count(rest.trim_start_matches('共'))
    };
    TOTALS.split(' ').filter_map(|word| text.strip_prefix(word)).any(follows)
        || text.strip_prefix('共').is_some_and(is_count)
}
