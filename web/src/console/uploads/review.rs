//! The page of one upload: its progress, then its plan, then its result. Further pages list all lines of one outcome.

use std::io;

use askama::Template;
use moid_proto::v1::BatchLine;
use moid_proto::{Kind, Refusal, notice};
use moid_registrar::temporary_file_failed;
use tokio::task::spawn_blocking;

use super::controls::Controls;
use super::notes::Topic;
use super::report::Report;
use super::store::Upload;
use crate::console::form::{Form, wrong_field};
use crate::console::frame::{Page, Pager, ROWS};
use crate::console::lines::{self, Lines, Tally};
use crate::console::staff::Staff;

#[derive(Template)]
#[template(path = "console/upload.html")]
struct Review<'a> {
    staff: &'a Staff,
    link: String,
    report: &'a Report,
    controls: Controls<'a>,
}

#[derive(Template)]
#[template(path = "console/upload_lines.html")]
struct Listing<'a> {
    staff: &'a Staff,
    link: String,
    name: String,
    count: usize,
    lines: Lines<'a>,
    pager: Pager<'a>,
}

/// `form` is one that was refused.
pub(super) fn page(staff: &Staff, upload: &Upload, form: Option<Form>) -> Page {
    let report = &*upload.report.lock();
    let body = Review { staff, link: super::link(staff, upload), report, controls: Controls::new(staff, report, form) };
    let mut page = Page::new("/uploads", &upload.name, &body);
    page.refreshes = report.is_running();
    page
}

/// One page of the lines that have the query's outcome.
pub(super) async fn listing(staff: &Staff, upload: &Upload) -> Result<Page, Refusal> {
    let word = Tally::WORDS.into_iter().find(|word| *word == staff.query.get("outcome"));
    let (word, start): (_, usize) = (word.ok_or_else(|| wrong_field("outcome"))?, staff.query.parsed("from")?);
    let (outcomes, count) = {
        let report = upload.report.lock();
        (report.outcomes()?, report.tally.count(word))
    };
    let is_dry_run = outcomes.is_dry_run();
    let read = spawn_blocking(move || -> io::Result<Vec<BatchLine>> {
        let lines = outcomes.lines().filter(|line| !line.as_ref().is_ok_and(|line| line.word() != word));
        lines.skip(start.min(count)).take(ROWS).collect()
    });
    let read = read.await.map_err(|_| Kind::Unavailable.because(notice!(UPLOAD_FAILED)))?;
    let lines = Lines { visit: staff, lines: &read.map_err(temporary_file_failed)?, is_dry_run };
    let next = Some(start.saturating_add(ROWS)).filter(|next| *next < count).map(|next| next.to_string());
    let pager = staff.pager(&format!("/console/uploads/{}", upload.id), next);
    let (link, name) = (super::link(staff, upload), lines::outcome_name(staff, word, is_dry_run));
    Ok(Page::new("/uploads", &upload.name, &Listing { staff, link, name, count, lines, pager }))
}

impl Review<'_> {
    /// The ID, class, heading and texts of each box of notes.
    fn notes(&self) -> Vec<(&'static str, &'static str, &'static str, Vec<String>)> {
        let boxes = [
            (Topic::Marks, "marks", "bad", self.staff.t("文件带有密级标志", "The file has security marks")),
            (Topic::LeftOut, "left-out", "warn", self.staff.t("不作为记录导入的内容", "Not read as records")),
            (Topic::Other, "notes", "", self.staff.t("读取说明", "Notes on the reading")),
        ];
        let told = |topic| self.report.notes.on(topic).iter().map(|note| self.staff.say(note)).collect::<Vec<_>>();
        let boxes = boxes.into_iter().map(|(topic, id, class, heading)| (id, class, heading, told(topic)));
        boxes.filter(|(.., texts)| !texts.is_empty()).collect()
    }

    /// A batch that has changed nothing is not kept.
    fn batch(&self) -> Option<String> {
        let is_kept = !self.report.is_dry_run && self.report.tally.changed() > 0;
        is_kept.then(|| self.staff.url(&format!("/console/batches/{}", self.report.batch)))
    }

    /// What confirming does, in a sentence.
    fn summary(&self) -> String {
        let [created, updated, failed] = ["created", "updated", "failed"].map(|word| self.report.tally.count(word));
        let [created, updated, failed] = [created, updated, failed].map(|count| self.staff.count(count));
        self.staff.t(
            format!("将新建 {created} 条，更新 {updated} 条；{failed} 条有错误。"),
            format!("{created} to create, {updated} to update; {failed} failed."),
        )
    }
}
