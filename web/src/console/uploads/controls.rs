//! The controls of an upload's page: how its file is read, and what the import may do.

use std::sync::Arc;

use askama::Template;
use moid_metadata::read::{CLOSED, Column, service_columns};
use moid_metadata::{Kind, Profile};
use moid_proto::notice::codes;

use super::plan::{COLUMNS, NO_ID};
use super::report::Report;
use crate::console::form::{Choices, Form, Input};
use crate::console::staff::Staff;

/// As a template, it is the card on how the file is read.
#[derive(Template)]
#[template(path = "console/upload_reading.html")]
pub(super) struct Controls<'a> {
    staff: &'a Staff,
    report: &'a Report,
    pub(super) form: Form,
    profile: Option<Arc<Profile>>,
}

/// A column, what it was read as, and the control that changes that.
struct Mapped<'a> {
    column: &'a Column,
    target: String,
    is_closed: bool,
    is_remembered: bool,
    is_id: bool,
    control: Input,
}

impl<'a> Controls<'a> {
    /// `form` is one that was refused.
    pub(super) fn new(staff: &'a Staff, report: &'a Report, form: Option<Form>) -> Self {
        let names = [&report.found.profile, &report.plan.profile, "dc"];
        let of_services = report.plan.services.then(service_columns);
        let profile = of_services.or_else(|| names.into_iter().find_map(|name: &str| staff.profile(name)));
        let shown: Vec<u64> = report.found.preview.iter().map(|(number, _)| *number).collect();
        let form = form.unwrap_or_else(|| report.plan.to_form(&report.found.columns, &shown));
        Self { staff, report, form, profile }
    }

    pub(super) fn on_conflict(&self) -> Input {
        let choices = [
            ("", self.staff.t("不导入该行，列出双方的值", "Fail the row, and show both values")),
            ("file", self.staff.t("以文件为准", "The file wins")),
            ("record", self.staff.t("以记录为准", "The record wins")),
        ];
        let input = self.form.input("on_conflict", self.staff.t("双方都有改动时", "Where both have changed"));
        input.select(choices.map(|(value, words)| (value.to_owned(), words.to_owned())).into())
    }

    fn profiles(&self) -> Choices {
        super::profiles(self.staff)
    }

    fn encodings(&self) -> Choices {
        let named = ["UTF-8", "GB18030", "Big5", "UTF-16LE"].map(|name| (name.to_owned(), name.to_owned()));
        [(String::new(), self.staff.t("自动识别", "Recognise it").to_owned())].into_iter().chain(named).collect()
    }

    fn id_columns(&self) -> Choices {
        let Report { plan, found, reading, .. } = self.report;
        let remembered =
            reading.as_ref().and_then(|reading| reading.remembered.id_column.as_ref()).filter(|id| !id.is_empty());
        let by_itself = match found.used.id_column.as_ref().filter(|_| plan.id_column.is_none()) {
            Some(id) if remembered.is_some() => self.staff.t(format!("沿用以前的：{id}"), format!("As before: {id}")),
            Some(id) => self.staff.t(format!("模板自带：{id}"), format!("The template's: {id}")),
            None if plan.id_column.is_none() => self.staff.t("未指定", "Not chosen").to_owned(),
            None => self.staff.t("沿用以前的（如有）", "As before, if there was one").to_owned(),
        };
        let none = (NO_ID.to_owned(), self.staff.t("不使用编号列", "No ID column").to_owned());
        let columns = found.columns.iter().take(COLUMNS).enumerate();
        let columns = columns.map(|(number, column)| (number.to_string(), column.heading.clone()));
        [(String::new(), by_itself), none].into_iter().chain(columns).collect()
    }

    /// Each row of the preview with its number, as wide as the widest, and whether it is left out.
    fn preview(&self) -> Vec<(u64, Vec<&str>, bool)> {
        let rows = &self.report.found.preview;
        let width = rows.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0);
        let rows = rows.iter().map(|(number, cells)| {
            let cells = cells.iter().map(String::as_str).chain(std::iter::repeat("")).take(width);
            (*number, cells.collect(), self.form.has(&format!("skip.{number}")))
        });
        rows.collect()
    }

    /// A form has no row of headings. To choose one is to have it read as a table.
    fn heads(&self, number: &u64) -> bool {
        self.report.found.header_row == Some(*number) && !self.report.notes.has(codes::READ_AS_FORM)
    }

    fn mapping(&self) -> Vec<Mapped<'a>> {
        let elements = self.profile.iter().flat_map(|profile| profile.all_elements());
        let paths = elements.filter(|element| element.kind() != Kind::Group).map(|element| element.path());
        let is_offered =
            |path: &&str| !self.report.plan.services || !["url", "moid:passthrough", "code"].contains(path);
        let paths = ["moid", "url", "level", "moid:passthrough"].into_iter().chain(paths).filter(is_offered);
        let targets: Choices = paths.map(|path| (path.to_owned(), self.target(path))).collect();
        let columns = self.report.found.columns.iter().take(COLUMNS).enumerate();
        columns.map(|(number, column)| self.mapped(number, column, &targets)).collect()
    }

    fn mapped(&self, number: usize, column: &'a Column, targets: &Choices) -> Mapped<'a> {
        let Report { plan, found, reading, .. } = self.report;
        let heading = &column.heading;
        let target_in = |map: &[(String, String)]| map.iter().find(|(it, _)| it == heading).map(|(_, to)| to.clone());
        // To map a column to its own heading is to have it read as it stands.
        let used = target_in(&found.used.map).filter(|target| target != heading);
        let is_remembered = used.is_some() && target_in(&plan.map).is_none();
        let could_be = is_remembered
            || target_in(&plan.map).is_some() && reading.iter().any(|it| target_in(&it.remembered.map).is_some());
        let choice =
            |value: &str, chinese: &str, english| (value.to_owned(), self.staff.t(chinese, english).to_owned());
        let mut choices: Choices = could_be.then(|| choice("", "沿用以前的设置", "As before")).into_iter().collect();
        choices.push(choice(if could_be { heading } else { "" }, "按列名识别", "By its heading"));
        if plan.services {
            choices.push(choice(CLOSED, "不导入", "Leave it out"));
        } else if !column.known
            || self.profile.as_ref().is_some_and(|profile| profile.element(&column.target).is_some())
        {
            choices.push(choice(CLOSED, "保留但不公开", "Keep it closed"));
        }
        choices.extend(targets.iter().filter(|(path, _)| !could_be || path != heading).cloned());
        Mapped {
            column,
            target: self.target(&column.target),
            is_closed: used.as_deref() == Some(CLOSED),
            is_remembered,
            is_id: found.used.id_column.as_ref() == Some(heading),
            control: self.form.input(&format!("map.{number}"), heading).select(choices),
        }
    }

    fn target(&self, path: &str) -> String {
        match path {
            "moid" if self.report.plan.services => self.staff.t("服务编码", "Service code").to_owned(),
            "moid" => "MOID".to_owned(),
            "url" => self.staff.t("访问地址", "URL").to_owned(),
            "level" => self.staff.t("级别", "Level").to_owned(),
            "moid:passthrough" => self.staff.t("后缀透传", "Suffix passthrough").to_owned(),
            "moid:files" => self.staff.t("文件", "Files").to_owned(),
            _ => self.staff.path(self.profile.as_deref(), path),
        }
    }
}
