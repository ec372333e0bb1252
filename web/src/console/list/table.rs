//! A list on its page: the form that narrows it, the total, the table and the pager.

use askama::Template;

use super::cell::{Cell, Part, Row};
use super::{Column, Filter, List, Rows, export};
use crate::console::frame::ROWS;
use crate::console::staff::Staff;

/// A list with more filters than this folds all but the first few away, so that a phone shows some rows at once.
const MOST_UNFOLDED: usize = 6;
const SHOWN_FIRST: usize = 3;

#[derive(Template)]
#[template(path = "console/list.html")]
pub(super) struct Table<'a> {
    staff: &'a Staff,
    list: &'a List<'a>,
    /// From 1.
    page: usize,
    /// None if a filter was refused.
    found: Option<Rows>,
}

impl<'a> Table<'a> {
    pub(super) fn new(list: &'a List<'a>, offset: usize, found: Option<Rows>) -> Self {
        Self { staff: list.staff, list, page: offset / ROWS + 1, found }
    }

    fn total(&self) -> usize {
        self.found.as_ref().map_or(0, |found| found.total)
    }

    fn pages(&self) -> usize {
        self.total().div_ceil(ROWS)
    }

    fn is_narrowed(&self) -> bool {
        !self.list.narrowing().is_empty()
    }

    /// The filters that always show, and the others.
    fn filters(&self) -> (&[Filter], &[Filter]) {
        let filters = &self.list.filters;
        filters.split_at(if filters.len() > MOST_UNFOLDED { SHOWN_FIRST } else { filters.len() })
    }

    fn uses_folded(&self) -> bool {
        self.filters().1.iter().any(|(name, _)| self.staff.query.has(name))
    }

    fn total_in_words(&self) -> String {
        let total = self.staff.count(self.total());
        self.staff.t(format!("共 {total} 条"), format!("{total} in all"))
    }

    fn page_in_words(&self) -> String {
        let (page, pages) = (self.staff.count(self.page), self.staff.count(self.pages()));
        self.staff.t(format!("第 {page} 页，共 {pages} 页"), format!("Page {page} of {pages}"))
    }

    fn export_link(&self) -> String {
        self.list.link(&[("format", "xlsx")])
    }

    fn export_in_words(&self) -> String {
        let most = self.staff.count(export::MOST_ROWS);
        if self.total() > export::MOST_ROWS {
            return self.staff.t(format!("导出前 {most} 条（Excel）"), format!("Export the first {most} to Excel"));
        }
        self.staff.t("导出 Excel", "Export to Excel").to_owned()
    }

    fn columns(&self) -> impl Iterator<Item = &Column> {
        self.list.columns.iter().filter(|column| column.is_on_page)
    }

    fn cells<'r>(&'r self, row: &'r Row) -> impl Iterator<Item = (&'r Column, &'r Cell)> {
        self.list.columns.iter().zip(&row.cells).filter(|(column, _)| column.is_on_page)
    }

    /// The link that sorts by a column, or turns its order round.
    fn sort_link(&self, column: &Column) -> Option<String> {
        let ((key, descends_first), now) = (column.order?, self.list.order());
        let descending = if now.key == key { !now.descending } else { descends_first };
        Some(self.list.link(&[("sort", &format!("{}{key}", if descending { "-" } else { "" }))]))
    }

    /// The value of `aria-sort`, for the column that the list is sorted by.
    fn direction(&self, column: &Column) -> Option<&'static str> {
        let now = self.list.order();
        (column.order?.0 == now.key).then_some(if now.descending { "descending" } else { "ascending" })
    }

    /// The ways to the first and previous pages, or to the next and last: the `rel`, the name, and the link unless
    /// this page is that one.
    fn steps(&self, forwards: bool) -> [(&'static str, &'static str, Option<String>); 2] {
        let (page, pages) = (self.page, self.pages());
        let steps = if forwards {
            [("next", "下一页", "Next", pages.min(page + 1)), ("last", "末页", "Last", pages)]
        } else {
            [("first", "首页", "First", 1), ("prev", "上一页", "Previous", (page - 1).max(1))]
        };
        steps.map(|(rel, chinese, english, to)| {
            (rel, self.staff.t(chinese, english), (to != page).then(|| self.list.link(&[("page", &to.to_string())])))
        })
    }
}
