//! The report of a period, with charts, and as a workbook to download.

use askama::Template;
use axum::response::Response;
use jiff::ToSpan;
use jiff::civil::Date;
use moid_metadata::report::{self, Table};
use moid_proto::v1::{Figures, Report, ReportRequest};
use moid_proto::{Day, limits};
use moid_resolver::Reports;

use super::form::Form;
use super::frame::{FormResult, Page, ROWS};
use super::staff::Staff;
use crate::formats;
use crate::pages::Bars;

const PATH: &str = "/console/reports";
/// A longer period is drawn by years.
const MOST_MONTHS: usize = 24;

#[derive(Template)]
#[template(path = "console/reports.html")]
struct Body<'a> {
    staff: &'a Staff,
    form: Form,
    report: Option<Report>,
}

pub(super) async fn show(staff: Staff) -> Response {
    let (query, is_workbook) = (&staff.query, staff.query.get("format") == "xlsx");
    let limit = if is_workbook { limits::REPORT_ROWS } else { ROWS } as u32;
    let request =
        ReportRequest { from: query.text("from"), until: query.text("until"), national: query.has("national"), limit };
    let (mut body, mut result) = (Body { staff: &staff, form: query.clone(), report: None }, FormResult::None);
    match Reports::new(staff.resolver()).report(&staff.caller, &request).await {
        Ok(report) if is_workbook => match formats::report(report, staff.audience()).await {
            Ok(workbook) => return staff.finish(workbook),
            Err(refusal) => result = FormResult::Refused(refusal),
        },
        Ok(report) => {
            body.form.set("from", &report.from);
            body.form.set("until", &report.until);
            body.report = Some(report);
        }
        Err(refusal) => result = FormResult::Refused(refusal),
    }
    staff.show(Ok(Page::new("/reports", staff.t("统计报表", "Reports"), &body)), result)
}

impl Body<'_> {
    fn may_be_national(&self) -> bool {
        self.staff.administers() && Reports::new(self.staff.resolver()).is_root()
    }

    /// Links to the usual periods, with their names.
    fn periods(&self) -> Vec<(String, &'static str)> {
        let Ok(today) = Day::at(self.staff.resolver().now_ms()).to_string().parse::<Date>() else { return Vec::new() };
        let (last_month, last_year) = (today.saturating_sub(1.month()), today.saturating_sub(1.year()));
        let periods = [
            (today.first_of_month(), today, "本月", "This month"),
            (last_month.first_of_month(), last_month.last_of_month(), "上月", "Last month"),
            (today.first_of_year(), today, "今年", "This year"),
            (last_year.first_of_year(), last_year.last_of_year(), "去年", "Last year"),
        ];
        let link = |(from, until, chinese, english): (Date, Date, _, _)| {
            let (from, until, national) = (from.to_string(), until.to_string(), self.form.get("national"));
            let link = self.staff.url_with(PATH, &[("from", &from), ("until", &until), ("national", national)]);
            (link, self.staff.t(chinese, english))
        };
        periods.map(link).into()
    }

    fn title(&self, report: &Report) -> String {
        report::title(report, self.staff.audience().language)
    }

    fn warnings(&self, report: &Report) -> Vec<String> {
        report::warnings(report).iter().map(|notice| self.staff.say(notice)).collect()
    }

    fn tables(&self, report: &Report) -> Vec<Table> {
        report::tables(report, self.staff.audience().language).into_iter().filter(|it| !it.lines.is_empty()).collect()
    }

    fn headings(&self) -> [&'static str; 5] {
        report::columns(self.staff.audience().language)
    }

    fn definitions(&self) -> [&'static str; 5] {
        report::definitions(self.staff.audience().language)
    }

    /// Each figure after its heading.
    fn cells(&self, figures: &Figures) -> Vec<(&'static str, String)> {
        self.headings().into_iter().zip(figures.columns().map(|number| self.staff.count(number))).collect()
    }

    /// A chart over time of each figure but the bytes, after its heading.
    fn charts(&self, report: &Report) -> Vec<(&'static str, Bars<'_>)> {
        let periods = over_time(report);
        let chart = |column: usize| {
            let heading = self.headings()[column];
            let about = self.staff.t(
                format!("{heading}的柱状图，数据见下表"),
                format!("{heading}, as a bar chart. The table below has its figures."),
            );
            let bars = periods.iter().map(|(period, figures)| (period.clone(), figures.columns()[column]));
            (heading, Bars::of(self.staff, about, bars.collect()))
        };
        if periods.is_empty() { Vec::new() } else { [0, 1, 2, 4].map(chart).into() }
    }
}

/// The figures of every month of the period, or of every year from the first with any to the last.
fn over_time(report: &Report) -> Vec<(String, Figures)> {
    let rows = report.months.as_ref().map_or(&[][..], |months| &months.rows);
    let (Ok(from), Ok(until)) = (report.from.parse::<Date>(), report.until.parse::<Date>()) else { return Vec::new() };
    let months = from.first_of_month().series(1.month()).take_while(|month| *month <= until).take(MOST_MONTHS + 1);
    let mut periods: Vec<String> = months.map(|month| month.strftime("%Y-%m").to_string()).collect();
    if periods.len() > MOST_MONTHS {
        let mut years = rows.iter().filter_map(|row| row.key.get(..4)?.parse::<u32>().ok());
        let Some(first) = years.next() else { return Vec::new() };
        periods = (first..=years.next_back().unwrap_or(first)).map(|year| format!("{year:04}")).collect();
    }
    let with_figures = |period: String| {
        let mut sum = Figures::default();
        rows.iter().filter(|row| row.key.starts_with(&period)).for_each(|row| sum += row.figures.unwrap_or_default());
        (period, sum)
    };
    periods.into_iter().map(with_figures).collect()
}

#[cfg(test)]
mod tests {
    use moid_proto::v1::{Breakdown, ReportRow};

    use super::*;

    #[test]
    fn charts_have_no_gaps_and_a_long_period_goes_by_years() {
        let figures = Some(Figures { services: 2, ..Figures::default() });
        let drawn = |from: &str, until: &str, months: &[&str]| {
            let rows = months.iter().map(|key| ReportRow { key: (*key).into(), figures, ..ReportRow::default() });
            let months = Some(Breakdown { rows: rows.collect(), ..Breakdown::default() });
            let periods = over_time(&Report { from: from.into(), until: until.into(), months, ..Report::default() });
            periods.iter().map(|(period, sum)| format!("{period} {}", sum.services)).collect::<Vec<_>>()
        };
        assert_eq!(drawn("2029-12-31", "2030-02-01", &["2030-01"]), ["2029-12 0", "2030-01 2", "2030-02 0"]);
        assert_eq!(
            drawn("0001-01-01", "9999-12-31", &["2028-01", "2028-07", "2030-01"]),
            ["2028 4", "2029 0", "2030 2"]
        );
        assert!(drawn("0001-01-01", "9999-12-31", &[]).is_empty());
    }
}
