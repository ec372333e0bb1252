//! A bar chart over time. Places are percentages, so it fits any width and its text keeps its size.

use askama::Template;

use crate::html::Visit;

/// Dates that fit under the chart on a phone.
const LABELS: usize = 4;

#[derive(Template)]
#[template(path = "parts/bars.html")]
pub(crate) struct Bars<'a> {
    visit: &'a Visit,
    /// For those who do not see it.
    description: String,
    /// Each period and its number.
    bars: Vec<(String, u64)>,
    /// The top of the scale. It is even, so that its half is a whole number.
    top: u64,
}

impl<'a> Bars<'a> {
    pub(crate) fn of(visit: &'a Visit, description: String, bars: Vec<(String, u64)>) -> Self {
        Self { visit, description, top: round_up(bars.iter().map(|(_, number)| *number).max().unwrap_or(0)), bars }
    }

    /// The place of a point in the `bar`th column, where a column's width is one.
    fn x(&self, bar: &usize, within: f64) -> String {
        format!("{:.2}%", 100.0 * (*bar as f64 + within) / self.bars.len() as f64)
    }

    fn height(&self, number: &u64) -> f64 {
        100.0 * *number as f64 / self.top as f64
    }

    fn is_labelled(&self, bar: &usize) -> bool {
        (self.bars.len() - 1 - bar).is_multiple_of(self.bars.len().div_ceil(LABELS))
    }
}

fn round_up(total: u64) -> u64 {
    let unit = 10_u64.pow(total.max(1).ilog10());
    let step = if total / 2 < unit && unit > 1 { unit / 5 } else { unit.max(2) };
    total.max(1).checked_next_multiple_of(step).unwrap_or(u64::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scale_ends_at_a_round_number() {
        assert_eq!([0, 3, 10, 11, 47, 1_234, u64::MAX].map(round_up), [2, 4, 10, 12, 50, 1_400, u64::MAX]);
    }
}
