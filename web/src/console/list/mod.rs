//! The one list of the console: a search box, filters, sortable headings, a total, pages and an Excel export.
//!
//! A page describes its list, and gives it rows from a source that is held whole ([`List::of_whole`]) or from one that
//! gives a total and the rows from an offset ([`List::of_source`]). All of a list's state is in its address.
//!
//! ```text
//! let list = List::new(&staff, "/console/loans", title, "applied").search(hint).column(..).filter(..);
//! let listed = list.of_source(|window| rows(&list, window)).await;
//! listed.respond(FormResult::None, |table| Page::new("/loans", title, &Body { table }))
//! ```

mod cell;
mod export;
mod table;

use axum::response::Response;
use moid_proto::{Day, Kind, Period, Refusal};

pub(super) use self::cell::{Cell, Row};
use self::table::Table;
use super::form::{Choices, Input, wrong_field};
use super::frame::{FormResult, Page, ROWS};
use super::staff::Staff;

pub(super) struct List<'a> {
    staff: &'a Staff,
    path: &'a str,
    /// It also names the export's file.
    title: &'a str,
    /// The key of the order that puts the newest first when it descends.
    newest: &'static str,
    /// What the search box looks in. Without it there is no box.
    search_hint: Option<&'a str>,
    filters: Vec<Filter>,
    columns: Vec<Column>,
    /// What an empty list says if nothing was searched or filtered.
    empty: &'a str,
}

/// A parameter of the query, and its control.
type Filter = (&'static str, Input);

pub(super) struct Column {
    heading: String,
    /// The key of its order, and whether a first click makes that descend.
    order: Option<(&'static str, bool)>,
    is_on_page: bool,
    is_in_export: bool,
    /// It holds buttons, and its heading is for screen readers only.
    is_actions: bool,
}

/// The order that the visitor asked for.
#[derive(Clone, Copy)]
pub(super) struct Order {
    pub(super) key: &'static str,
    pub(super) descending: bool,
}

/// The rows that a source is asked for.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub(super) offset: usize,
    pub(super) limit: usize,
}

/// A source's answer.
pub(super) struct Rows {
    /// Of the whole filtered list.
    pub(super) total: usize,
    pub(super) rows: Vec<Row>,
}

/// What an item of a list that is held whole is sorted by.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum SortKey<'a> {
    Number(i64),
    Text(&'a str),
}

/// A list that has been read.
pub(super) struct Listed<'a> {
    staff: &'a Staff,
    outcome: Outcome,
}

enum Outcome {
    /// Its markup, and why it has no rows if a filter was refused.
    Table(String, Option<Refusal>),
    /// A download, a redirect to the last page, or the refusal of the whole list.
    Answer(Response),
}

impl<'a> List<'a> {
    pub(super) fn new(staff: &'a Staff, path: &'a str, title: &'a str, newest: &'static str) -> Self {
        let empty = staff.t("暂无内容。", "There is nothing here yet.");
        Self { staff, path, title, newest, search_hint: None, filters: Vec::new(), columns: Vec::new(), empty }
    }

    /// Adds the search box, whose parameter is `q`.
    pub(super) fn search(self, hint: &'a str) -> Self {
        Self { search_hint: Some(hint), ..self }
    }

    pub(super) fn when_empty(self, empty: &'a str) -> Self {
        Self { empty, ..self }
    }

    /// Adds a filter. `control` is given a text field for that parameter of the query, and may make it another kind.
    pub(super) fn filter(mut self, name: &'static str, label: &str, control: impl FnOnce(Input) -> Input) -> Self {
        self.filters.push((name, control(self.staff.query.input(name, label))));
        self
    }

    /// Adds a filter that takes one of these, or all.
    pub(super) fn choice(self, name: &'static str, label: &str, choices: Choices) -> Self {
        let all = (String::new(), self.staff.t("全部", "All").to_owned());
        self.filter(name, label, |input| input.select([all].into_iter().chain(choices).collect()))
    }

    /// Adds a filter that takes a day; see [`Self::day`].
    pub(super) fn date(self, name: &'static str, label: &str) -> Self {
        self.filter(name, label, |input| input.kind("date"))
    }

    /// Each row has one cell for each column, also for those that only the page or only the export has.
    pub(super) fn column(mut self, column: Column) -> Self {
        self.columns.push(column);
        self
    }

    /// The day in a filter, if there is one.
    pub(super) fn day(&self, name: &str) -> Result<Option<Day>, Refusal> {
        let text = Some(self.staff.query.get(name)).filter(|text| !text.is_empty());
        text.map(|text| text.parse().map_err(|cause| Kind::Malformed.because(cause))).transpose()
    }

    /// The days from one filter's to another's, unless both are empty.
    pub(super) fn days(&self, first: &str, last: &str) -> Result<Option<Period>, Refusal> {
        let (first, last) = (self.day(first)?, self.day(last)?);
        Ok(first.or(last).map(|_| Period { first: first.unwrap_or(Day(0)), last: last.unwrap_or(Day(u32::MAX)) }))
    }

    /// Tells whether each word of the search box is in one of some texts, in any case.
    pub(super) fn matcher(&self) -> impl Fn(&[&str]) -> bool + use<> {
        let words: Vec<String> = self.staff.query.get("q").split_whitespace().map(str::to_lowercase).collect();
        move |texts| words.iter().all(|word| texts.iter().any(|text| text.to_lowercase().contains(word)))
    }

    /// An order that the list does not have counts as none, so an old link still works.
    pub(super) fn order(&self) -> Order {
        let asked = self.staff.query.get("sort");
        let (key, descending) = asked.strip_prefix('-').map_or((asked, false), |key| (key, true));
        let known = self.columns.iter().filter_map(|column| column.order).find(|(known, _)| *known == key);
        known.map_or(Order { key: self.newest, descending: true }, |(key, _)| Order { key, descending })
    }

    /// All that this request will ask its source for: a page, or as much as an export holds.
    pub(super) fn window(&self) -> Result<Window, Refusal> {
        if self.is_export() {
            return Ok(Window { offset: 0, limit: export::MOST_ROWS });
        }
        let page = self.staff.query.parsed::<u32>("page")?.max(1) as usize;
        Ok(Window { offset: (page - 1).saturating_mul(ROWS), limit: ROWS })
    }

    /// The same with its direction, for the resolver.
    pub(super) fn sorted_window(&self) -> Result<moid_resolver::Window, Refusal> {
        let Window { offset, limit } = self.window()?;
        Ok(moid_resolver::Window { offset, limit, descending: self.order().descending })
    }

    /// Reads a list whose items are all at hand, filtered and oldest first. Only those that are shown become rows.
    pub(super) async fn of_whole<T>(
        &self,
        items: Result<Vec<T>, Refusal>,
        sort_key: impl for<'t> Fn(&'t T, &str) -> SortKey<'t>,
        row: impl Fn(&T) -> Row,
    ) -> Listed<'a> {
        let Order { key, descending } = self.order();
        let items = items.map(|mut items| {
            items.sort_by(|a, b| sort_key(a, key).cmp(&sort_key(b, key)));
            if descending {
                items.reverse();
            }
            items
        });
        self.of_source(|Window { offset, limit }| {
            let rows = items.as_ref().map_err(Refusal::clone).map(|items| Rows {
                total: items.len(),
                rows: items.iter().skip(offset).take(limit).map(&row).collect(),
            });
            std::future::ready(rows)
        })
        .await
    }

    /// Reads a list from a source that filters and sorts by itself, as the query and [`Self::order`] say. It is asked
    /// once for a page. For an export it is asked for one part of [`Self::window`] after another.
    pub(super) async fn of_source<F: Future<Output = Result<Rows, Refusal>>>(
        &self,
        mut source: impl FnMut(Window) -> F,
    ) -> Listed<'a> {
        let outcome = match self.window() {
            Ok(_) if self.is_export() => export::download(self, source).await.map(Outcome::Answer),
            Ok(window) => source(window).await.map(|found| self.page(window, found)),
            Err(refusal) => Err(refusal),
        };
        let outcome = outcome.unwrap_or_else(|refusal| match refusal.kind {
            Kind::Denied | Kind::Unauthenticated => Outcome::Answer(self.staff.refuse(refusal)),
            _ => Outcome::Table(Table::new(self, 0, None).to_string(), Some(refusal)),
        });
        Listed { staff: self.staff, outcome }
    }

    fn page(&self, window: Window, found: Rows) -> Outcome {
        if window.offset >= found.total.max(1) {
            let last = found.total.div_ceil(ROWS).max(1);
            return Outcome::Answer(self.staff.redirect(&self.link(&[("page", &last.to_string())])));
        }
        Outcome::Table(Table::new(self, window.offset, Some(found)).to_string(), None)
    }

    pub(super) fn is_export(&self) -> bool {
        self.staff.query.get("format") == "xlsx"
    }

    /// The search and the filters that are in use, by their parameters.
    fn narrowing(&self) -> Vec<(&'static str, &str)> {
        let names = self.search_hint.map(|_| "q").into_iter().chain(self.filters.iter().map(|(name, _)| *name));
        names.map(|name| (name, self.staff.query.get(name))).filter(|(_, value)| !value.is_empty()).collect()
    }

    /// The link to this list as it is searched, filtered and sorted, but for these parameters.
    fn link(&self, changes: &[(&str, &str)]) -> String {
        let mut query: Vec<(&str, &str)> = self.narrowing();
        query.push(("sort", self.staff.query.get("sort")));
        query.retain(|(name, _)| changes.iter().all(|(changed, _)| changed != name));
        query.extend(changes.iter().filter(|change| **change != ("page", "1")));
        self.staff.url_with(self.path, &query)
    }
}

impl Window {
    /// The items of this window, among those of the `whole` window that it is a part of.
    pub(super) fn within<T>(self, whole: Self, items: &[T]) -> &[T] {
        let rest = items.get(self.offset - whole.offset..).unwrap_or_default();
        &rest[..self.limit.min(rest.len())]
    }
}

impl Column {
    pub(super) fn new(heading: &str) -> Self {
        Self { heading: heading.to_owned(), order: None, is_on_page: true, is_in_export: true, is_actions: false }
    }

    /// The last column, for buttons.
    pub(super) fn actions(staff: &Staff) -> Self {
        Self { is_actions: true, ..Self::new(staff.t("操作", "Actions")).only_on_page() }
    }

    /// Its heading sorts by this key, at first upwards.
    pub(super) fn ascending(self, key: &'static str) -> Self {
        Self { order: Some((key, false)), ..self }
    }

    /// Its heading sorts by this key, at first downwards.
    pub(super) fn descending(self, key: &'static str) -> Self {
        Self { order: Some((key, true)), ..self }
    }

    pub(super) fn only_on_page(self) -> Self {
        Self { is_in_export: false, ..self }
    }

    pub(super) fn only_in_export(self) -> Self {
        Self { is_on_page: false, ..self }
    }
}

impl Listed<'_> {
    /// `page` puts the list's markup into its page.
    pub(super) fn respond(self, result: FormResult, page: impl FnOnce(&str) -> Page) -> Response {
        match (self.outcome, result) {
            (Outcome::Answer(_), FormResult::Refused(refusal)) => self.staff.refuse(refusal),
            (Outcome::Answer(response), _) => response,
            (Outcome::Table(table, Some(refusal)), FormResult::None) => {
                self.staff.show(Ok(page(&table)), FormResult::Refused(refusal))
            }
            (Outcome::Table(table, _), result) => self.staff.show(Ok(page(&table)), result),
        }
    }
}

/// The value of a filter that takes one of some words; empty for all.
pub(super) fn chosen<'a>(staff: &'a Staff, name: &str, choices: &Choices) -> Result<&'a str, Refusal> {
    let value = staff.query.get(name);
    if value.is_empty() || choices.iter().any(|(word, _)| word == value) { Ok(value) } else { Err(wrong_field(name)) }
}
