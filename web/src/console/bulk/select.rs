//! The page of a selection: its filters, its first records, and all that can be done with it.

use askama::Template;
use axum::Extension;
use axum::response::Response;
use moid_proto::v1::Record;
use moid_proto::{Class, OrganisationCode, Refusal};
use moid_resolver::View;

use super::export::{self, Exports};
use super::run::Task;
use super::selection::{RECORDS, Selection, workable};
use super::store::RunStore;
use super::{change, review};
use crate::console::editor::LEVELS;
use crate::console::form::{Choices, Form};
use crate::console::frame::{FormResult, Page};
use crate::console::staff::{Posted, Staff};
use crate::html::Visit;

const SHOWN: usize = 20;

#[derive(Template)]
#[template(path = "console/selection.html")]
struct Select<'a> {
    visit: &'a Visit,
    staff: &'a Staff,
    selection: &'a Selection,
    /// The change that was refused, or is proposed.
    form: &'a Form,
    /// The number of records and the first of them, unless the filters are wrong.
    found: Option<(usize, Vec<Record>)>,
}

/// The page of dead links leads here with a rewriting of URLs to propose.
pub(super) async fn show(staff: Staff) -> Response {
    let mut form = Form::of(&["url_from", "url_to"].map(|name| (name, staff.query.get(name))));
    if form.has("url_from") {
        form.set("do", "urls");
    }
    answer(&staff, &Selection::of(&staff), &form, None).await
}

pub(super) async fn act(
    Extension(store): Extension<RunStore>,
    Extension(exports): Extension<Exports>,
    Posted(staff, form): Posted,
) -> Response {
    let selection = Selection::of(&staff);
    let answered = async {
        if form.get("do") == "export" {
            return export::download(&staff, &selection, form.get("format"), exports).await;
        }
        let change = change::of(&staff, &selection, &form)?;
        let task = Task::Change { selection: selection.clone(), change, with_services: form.has("with_services") };
        review::plan(&staff, &store, task, form.has("allow_lower")).await
    };
    match answered.await {
        Ok(response) => response,
        Err(refusal) => answer(&staff, &selection, &form, Some(refusal)).await,
    }
}

/// The page, with what was refused of a change or an export, or else of the filters.
async fn answer(staff: &Staff, selection: &Selection, form: &Form, refusal: Option<Refusal>) -> Response {
    let found = async {
        let matches = selection.matches(staff).await?;
        let (views, _) = staff.resolver().selected(&staff.caller, &matches[..matches.len().min(SHOWN)], false).await?;
        Ok::<_, Refusal>((matches.len(), views.iter().map(View::record).collect()))
    };
    let (found, refusal) = match found.await {
        Ok(found) => (Some(found), refusal),
        Err(wrong) => (None, refusal.or(Some(wrong))),
    };
    let body = Select { visit: staff, staff, selection, form, found };
    let page = Page::new("/selection", staff.t("导出与批量修改", "Export and bulk change"), &body);
    staff.show(Ok(page), refusal.map_or(FormResult::None, FormResult::Refused))
}

impl Select<'_> {
    fn filters(&self) -> &Form {
        &self.selection.0
    }

    fn action(&self) -> String {
        self.selection.link(self.staff)
    }

    /// Why nothing can be done with so many records.
    fn hindrance(&self, count: &usize) -> Option<String> {
        workable(*count).err().map(|refusal| self.staff.say(&refusal.notice))
    }

    fn limit(&self) -> String {
        self.staff.records(RECORDS)
    }

    /// Only for leaving out what would be refused.
    fn may_write(&self) -> bool {
        let owner = self.filters().get("owner");
        let may_be_own = owner.is_empty() || self.staff.administers() || self.is_own(owner);
        may_be_own && self.staff.writes_under(self.filters().get("prefix"))
    }

    fn is_own(&self, owner: &str) -> bool {
        let code = OrganisationCode::parse(owner, self.staff.resolver().node());
        code.is_ok_and(|code| self.staff.caller.belongs_to(code.as_str()))
    }

    fn is_doing(&self, change: &str) -> bool {
        self.form.get("do") == change
    }

    fn classes(&self) -> Choices {
        let classes = (1..=8).filter_map(Class::from_number);
        let classes = classes.map(|class| (class.to_string(), format!("{class} {}", self.staff.class(class))));
        after_blank(self.staff.t("不限", "Any"), classes)
    }

    fn profiles(&self) -> Choices {
        after_blank(self.staff.t("不限", "Any"), self.staff.profiles())
    }

    fn elements(&self) -> Choices {
        after_blank(self.staff.t("请选择", "Choose one"), change::elements(self.staff, self.selection))
    }

    fn levels(&self) -> Choices {
        let levels = LEVELS.map(|level| (level.word().to_owned(), self.staff.level(level)));
        after_blank(self.staff.t("请选择", "Choose one"), levels)
    }
}

fn after_blank(blank: &str, choices: impl IntoIterator<Item = (String, String)>) -> Choices {
    [(String::new(), blank.to_owned())].into_iter().chain(choices).collect()
}
