//! Headings in two or three rows, where a group such as `时间范围` spans `起始时间` and `终止时间`.
//!
//! Only the blanks that merged cells leave are looked at, so a sheet reads the same when it is saved as CSV.

use super::{Cell, Cells, Kind, hints};
use crate::Profile;
use crate::check::marks::{self, Topic};
use crate::read::Setting;
use crate::read::setting::position;
use crate::spelling::key;

const TIERS: usize = 3;
/// Groups that are the period which a record covers.
const PERIODS: &str = "时间范围 数据时间范围 资料时间范围 时间覆盖范围 日期范围 起止时间 起止日期 起止年份 起止年月 起止年代 起讫时间 起讫日期 \
                       时间 日期 年份 时段 资料时段 数据时段 资料年代 时间跨度";
/// What its two ends are called under it, and in the profiles.
const ENDS: [(&str, [&str; 3]); 2] = [
    ("起 始 自 从 起始 开始 from start", ["起始时间", "起始日期", "起始年份"]),
    ("止 终 至 到 讫 迄 终止 结束 截止 to end", ["终止时间", "终止日期", "结束年份"]),
];

fn text(cells: &[Cell], column: usize) -> &str {
    cells.get(column).map_or("", |cell| &cell.text)
}

/// The first and last of the rows that are headings with the one at `index`.
pub(super) fn extent(sample: &[Cells], index: usize, setting: &Setting) -> (usize, usize) {
    let pair = |upper: usize| match sample.get(upper..upper + 2)? {
        [Cells { number, cells: Ok(upper) }, Cells { number: next, cells: Ok(lower) }] if number + 1 == *next => {
            Some((&upper[..], &lower[..]))
        }
        _ => None,
    };
    let (mut first, mut last) = (index, index);
    for top in (index.saturating_sub(TIERS - 1)..index).rev().filter(|_| setting.options.header_row.is_none()) {
        let Some((upper, _)) = pair(top) else { break };
        // Only a column that has values, and no heading further down, needs one from this row.
        let has_text = |rows: &[Cells], column| {
            rows.iter().flat_map(|row| &row.cells).any(|cells| !text(cells, column).is_empty())
        };
        let lacks = |column| !has_text(&sample[top + 1..=index], column) && has_text(&sample[index + 1..], column);
        if completes(upper, lacks, setting) {
            first = top;
        }
    }
    while last - first + 1 < TIERS
        && pair(last).is_some_and(|(upper, lower)| divides(upper, lower, last > first, setting))
    {
        last += 1;
    }
    (first, last)
}

/// Whether the upper row has headings that the lower lacks. If none of them matters, the lower row is enough.
fn completes(upper: &[Cell], lacks: impl Fn(usize) -> bool, setting: &Setting) -> bool {
    let matters = |heading: &str| {
        let is_id = setting.options.id_column.as_ref().is_some_and(|id| position([heading].into_iter(), id).is_some());
        is_id || setting.knows(heading) || Topic::of_heading(heading) != Topic::Remark && !marks::is_only_marks(heading)
    };
    let filled = || upper.iter().enumerate().filter(|(_, cell)| !cell.text.is_empty());
    let is_form_line = filled().any(|(_, cell)| cell.text.contains([':', '：']) && !cell.text.is_ascii());
    filled().count() > 1 && !is_form_line && filled().any(|(column, cell)| lacks(column) && matters(&cell.text))
}

/// Whether the lower row divides groups of the upper, and is no record.
fn divides(upper: &[Cell], lower: &[Cell], is_third: bool, setting: &Setting) -> bool {
    // Some programs repeat a merged cell in each of its places.
    let continues = |column: usize| {
        column > 0 && (text(upper, column).is_empty() || text(upper, column) == text(upper, column - 1))
    };
    let is_own = |column: &usize| !text(lower, *column).is_empty() && text(lower, *column) != text(upper, *column);
    let own: Vec<_> = (0..lower.len()).filter(is_own).collect();
    let is_in_group = |column: usize| continues(column) || continues(column + 1) && is_own(&(column + 1));
    let known = own.iter().filter(|column| setting.knows(text(lower, **column))).count();
    let could_be_heading = |column: &usize| {
        let Cell { text, kind, .. } = &lower[*column];
        let is_value = text.starts_with(|c: char| c.is_ascii_digit()) || text.contains("://") || text.contains('@');
        let is_unit = text.starts_with(['(', '（']);
        *kind == Kind::Text
            && text.chars().count() <= 30
            && !is_value
            && (is_in_group(*column) || is_unit || setting.knows(text))
    };
    let has_tall_cell = (0..upper.len()).any(|column| !text(upper, column).is_empty() && !is_own(&column));
    let has_blank = (0..lower.len().max(upper.len())).any(|column| !is_own(&column));
    let is_repeated = |column: &usize| continues(*column) && !text(upper, *column).is_empty();
    let is_sure = known * 2 >= own.len() && known > 1;
    // A heading is also repeated for several values, and then the row below is a record.
    own.len() > 1
        && !hints::are_column_numbers(&own.iter().map(|column| text(lower, *column)).collect::<Vec<_>>())
        && own.iter().any(|column| continues(*column))
        && own.iter().filter(|column| could_be_heading(column)).count() + usize::from(is_sure) >= own.len()
        && (is_sure || (has_tall_cell || is_third && has_blank) && !own.iter().any(is_repeated) && !is_own(&0))
}

/// For each column, its headings from the top.
pub(super) fn paths(rows: &[&[Cell]]) -> Vec<Vec<String>> {
    let width = rows.iter().map(|cells| cells.len()).max().unwrap_or(0);
    let mut paths = Vec::with_capacity(width);
    let mut groups = vec![""; rows.len()];
    for column in 0..width {
        let own: Vec<_> = rows.iter().map(|cells| text(cells, column)).collect();
        // The blanks above a column's first heading belong to the groups on its left.
        let top = own.iter().position(|text| !text.is_empty()).unwrap_or(0);
        groups[top..].copy_from_slice(&own[top..]);
        let mut path: Vec<_> = groups.iter().filter(|text| !text.is_empty()).map(|text| (*text).to_owned()).collect();
        path.dedup();
        paths.push(path);
    }
    paths
}

/// The names that profiles have for a column such as `起` under `时间范围`.
fn end_of_period(path: &[String]) -> &'static [&'static str] {
    let [.., group, own] = path else { return &[] };
    let listed = |list: &str, text: &str| list.split(' ').any(|entry| entry == key(text));
    ENDS.iter().find(|(words, _)| listed(PERIODS, group) && listed(words, own)).map_or(&[], |(_, names)| names)
}

/// The heading of a column by which the profile is chosen.
pub(super) fn lowest(path: &[String]) -> String {
    end_of_period(path).first().copied().or(path.last().map(String::as_str)).unwrap_or_default().to_owned()
}

/// One heading for each column: the profile's name for it if there is one, or else its headings with spaces between.
pub(super) fn joined(paths: &[Vec<String>], profile: &Profile, setting: &Setting) -> Vec<String> {
    let known = |heading: &str| {
        let guessed = || setting.guesses(&[heading], profile).into_values().next();
        Some(setting.target(heading, profile)).filter(|target| target.is_known()).or_else(guessed)
    };
    let alone: Vec<_> = paths.iter().filter(|path| path.len() == 1).filter_map(|path| known(&path[0])).collect();
    let heading = |path: &Vec<String>| {
        let (whole, [.., group, own]) = (path.join(" "), &path[..]) else { return path.concat() };
        let is_id = |name: &String| setting.options.id_column.as_ref() == Some(name);
        // The "名称" of a group "责任单位" is not the record's title.
        let is_free = known(own).is_some_and(|target| !alone.contains(&target));
        let is_unit = own.starts_with(['(', '（']) && known(group).is_some();
        let full = [whole.clone(), format!("{group}.{own}"), format!("{group}{own}"), format!("{own}{group}")];
        let is_named = is_id(own) || setting.mapped(own).is_some() || setting.mapped(&whole).is_some();
        let ends = end_of_period(path).iter().map(|name| (*name).to_owned());
        let ends = ends.filter(|name| !is_named && known(name).is_some_and(|target| !alone.contains(&target)));
        match full.into_iter().chain(ends).find(|name| known(name).is_some()) {
            Some(name) => name,
            None if is_free || is_id(own) || setting.mapped(own).is_some() => own.clone(),
            None if is_unit => group.clone(),
            None => whole,
        }
    };
    paths.iter().map(heading).collect()
}
