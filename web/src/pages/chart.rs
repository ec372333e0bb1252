//! The chart of how many records are public, over time.

use askama::Template;
use jiff::ToSpan;
use jiff::civil::Date;
use moid_proto::v1::Count;

use super::Bars;
use crate::html::Visit;

/// A young node's chart is padded to a year, and one with more months than two years have goes by years.
const FEWEST_MONTHS: usize = 12;
const MOST_MONTHS: usize = 24;

#[derive(Template)]
#[template(path = "parts/chart.html")]
pub(super) struct Chart<'a> {
    visit: &'a Visit,
    bars: Vec<Bar>,
}

struct Bar {
    period: String,
    added: u64,
    total: u64,
}

impl<'a> Chart<'a> {
    /// `months` has what was registered in each month, without gaps.
    pub(super) fn of(visit: &'a Visit, months: &[Count]) -> Self {
        Self { visit, bars: bars(months) }
    }

    fn plot(&self) -> Bars<'a> {
        let description = self.visit.t(
            "公开记录累计数量的柱状图，数据见下表",
            "A bar chart of the running total of public records. The table below has its figures.",
        );
        Bars::of(self.visit, description.into(), self.bars.iter().map(|bar| (bar.period.clone(), bar.total)).collect())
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
    }
}
