//! The page of one upload: its progress, then its mapping and faults, then its result.

use std::sync::Arc;

use askama::Template;
use moid_metadata::read::{CLOSED, Column};
use moid_metadata::{Kind, Profile};

use super::report::{COLUMNS, Report};
use super::store::Upload;
use crate::console::form::{Choices, Form, Input};
use crate::console::frame::Page;
use crate::console::staff::Staff;

#[derive(Template)]
#[template(path = "console/upload.html")]
struct Review<'a> {
    staff: &'a Staff,
    link: String,
    report: &'a Report,
    form: Form,
    profile: Option<Arc<Profile>>,
}

/// `form` is one that was refused.
pub(super) fn page(staff: &Staff, upload: &Upload, form: Option<Form>) -> Page {
    let report = &*upload.report.lock();
    let profile = [&report.profile, &report.plan.profile, "dc"].into_iter().find_map(|name: &str| staff.profile(name));
    let form = form.unwrap_or_else(|| report.plan.to_form(&report.columns));
    let body = Review { staff, link: super::link(staff, upload), report, form, profile };
    let mut page = Page::new("/uploads", &upload.name, &body);
    page.refreshes = report.is_running();
    page
}

impl Review<'_> {
    fn profiles(&self) -> Choices {
        super::profiles(self.staff)
    }

    fn encodings(&self) -> Choices {
        let named = ["UTF-8", "GB18030", "Big5", "UTF-16LE"].map(|name| (name.to_owned(), name.to_owned()));
        [(String::new(), self.staff.t("自动识别", "Recognise it").to_owned())].into_iter().chain(named).collect()
    }

    fn id_columns(&self) -> Choices {
        let columns = self.report.columns.iter().take(COLUMNS).enumerate();
        let columns = columns.map(|(number, column)| (number.to_string(), column.heading.clone()));
        [(String::new(), self.staff.t("无", "None").to_owned())].into_iter().chain(columns).collect()
    }

    /// Each column with what it was read as, and the control that changes that.
    fn mapping(&self) -> Vec<(&Column, String, Input)> {
        let elements = self.profile.iter().flat_map(|profile| profile.all_elements());
        let paths = elements.filter(|element| element.kind() != Kind::Group).map(|element| element.path());
        let targets: Choices = ["moid", "url", "level"]
            .into_iter()
            .chain(paths)
            .map(|path| (path.to_owned(), self.target(path)))
            .collect();
        let row = |(number, column): (usize, &Column)| {
            let by_heading = (String::new(), self.staff.t("按列名识别", "By its heading").to_owned());
            let is_element = self.profile.as_ref().is_some_and(|profile| profile.element(&column.target).is_some());
            let closed = (is_element || !column.known)
                .then(|| (CLOSED.to_owned(), self.staff.t("保留但不公开", "Keep it closed").to_owned()));
            let choices = [by_heading].into_iter().chain(closed).chain(targets.iter().cloned()).collect();
            self.form.input(&format!("map.{number}"), &column.heading).select(choices)
        };
        let columns = self.report.columns.iter().take(COLUMNS).enumerate();
        columns.map(|(number, column)| (column, self.target(&column.target), row((number, column)))).collect()
    }

    fn target(&self, path: &str) -> String {
        match path {
            "moid" => "MOID".to_owned(),
            "url" => self.staff.t("访问地址", "URL").to_owned(),
            "level" => self.staff.t("级别", "Level").to_owned(),
            _ => self.staff.path(self.profile.as_deref(), path),
        }
    }
}
