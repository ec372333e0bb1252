//! The chart of how many records are public, over time. Places are percentages, so it fits any width and its text
//! keeps its size.

use askama::Template;
use jiff::ToSpan;
use jiff::civil::Date;
use moid_proto::v1::Count;

use crate::html::Visit;

/// A young node's chart is padded to a year, and one with more months than two years have goes by years.
const FEWEST_MONTHS: usize = 12;
const MOST_MONTHS: usize = 24;
/// Dates that fit under the chart on a phone.
const LABELS: usize = 4;

#[derive(Template)]
#[template(path = "parts/chart.html")]
pub(super) struct Chart<'a> {
    visit: &'a Visit,
    bars: Vec<Bar>,
    /// The top of the scale. It is even, so that its half is a whole number.
    top: u64,
}

struct Bar {
    period: String,
    added: u64,
    total: u64,
}

impl<'a> Chart<'a> {
    /// `months` has what was registered in each month, without gaps.
    pub(super) fn of(visit: &'a Visit, months: &[Count]) -> Self {
        let bars = bars(months);
        Self { visit, top: round_up(bars.last().map_or(0, |last| last.total)), bars }
    }

    /// The place of a point in the `bar`th column, where a column's width is one.
    fn x(&self, bar: &usize, within: f64) -> String {
        format!("{:.2}%", 100.0 * (*bar as f64 + within) / self.bars.len() as f64)
    }

    fn height(&self, bar: &Bar) -> f64 {
        100.0 * bar.total as f64 / self.top as f64
    }

    fn is_labelled(&self, bar: &usize) -> bool {
        (self.bars.len() - 1 - bar).is_multiple_of(self.bars.len().div_ceil(LABELS))
    }
}

fn bars(months: &[Count]) -> Vec<Bar> {
    let first = months.first().and_then(|first| format!("{}-01", first.value).parse::<Date>().ok());
    let earlier = first.into_iter().flat_map(|first| first.series((-1).months()).skip(1));
    let empty = |month: Date| Bar { period: month.strftime("%Y-%m").to_string(), added: 0, total: 0 };
    let mut bars: Vec<Bar> = earlier.take(FEWEST_MONTHS.saturating_sub(months.len())).map(empty).collect();
    bars.reverse();
    let mut total = 0;
    for Count { value, count } in months {
        let period = if months.len() > MOST_MONTHS { value.split('-').next().unwrap_or(value) } else { value };
        let before = bars.pop_if(|last| last.period == period).map_or(0, |last| last.added);
        total += count;
        bars.push(Bar { period: period.to_owned(), added: before + count, total });
    }
    bars
}

fn round_up(total: u64) -> u64 {
    let unit = 10_u64.pow(total.max(1).ilog10());
    total.max(1).next_multiple_of(if total < 2 * unit && unit > 1 { unit / 5 } else { unit.max(2) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bars_add_up_by_month_or_by_year() {
        let shown = |months: u32| {
            let month = |it: u32| Count { value: format!("{}-{:02}", 2030 + it / 12, it % 12 + 1), count: 2 };
            let bars = bars(&(0..months).map(month).collect::<Vec<_>>());
            bars.iter().map(|bar| format!("{} +{} {}", bar.period, bar.added, bar.total)).collect::<Vec<_>>()
        };
        assert_eq!(shown(2)[0], "2029-03 +0 0");
        assert_eq!(shown(2)[9..], ["2029-12 +0 0", "2030-01 +2 2", "2030-02 +2 4"]);
        assert_eq!(shown(25), ["2030 +24 24", "2031 +24 48", "2032 +2 50"]);
        assert_eq!([0, 3, 10, 11, 47, 1_234].map(round_up), [2, 4, 10, 12, 50, 1_400]);
    }
}
