//! A record as one kind of caller gets it, and what its owner should know before the public does.

use askama::Template;
use moid_ledger::Entitlement;
use moid_proto::Refusal;
use moid_proto::v1::{Level, Record};

use super::staff::Staff;
use crate::html::Fields;

#[derive(Template)]
#[template(path = "console/seen.html")]
pub(super) struct Seen<'a> {
    pub(super) staff: &'a Staff,
    /// Absent where that caller gets "not found".
    pub(super) seen: Option<Record>,
}

impl<'a> Seen<'a> {
    pub(super) async fn by(staff: &'a Staff, record: &Record, entitlement: Entitlement) -> Result<Self, Refusal> {
        let view = staff.resolver().preview(&staff.caller, record.moid.parse()?, entitlement).await?;
        Ok(Self { staff, seen: view.map(|view| view.record()) })
    }

    fn withheld(&self, seen: &Record) -> String {
        let profile = self.staff.profile(&seen.profile);
        let names: Vec<_> = seen.redacted.iter().map(|path| self.staff.path(profile.as_deref(), path)).collect();
        names.join(self.staff.t("、", ", "))
    }
}

/// What breaks no rule, and is seldom meant in a record that is published.
pub(super) fn cautions(staff: &Staff, record: &Record) -> Vec<String> {
    let untitled = staff.t("此记录没有名称，他人将很难检索到它。", "It has no title, so it will be hard to find.");
    let nowhere = staff.t(
        "此记录没有访问地址，解析它的标识符时只显示记录页面。",
        "It has no URL, so its identifier will lead only to its page.",
    );
    let is_on_paper =
        moid_metadata::tag::is_archive_profile(staff.profile(&record.profile).as_ref().map_or("", |it| it.text()));
    let lacks_url = record.urls.is_empty() && record.level() == Level::Public && !is_on_paper;
    let all = [(record.title().is_none(), untitled), (lacks_url, nowhere)];
    all.into_iter().filter(|(holds, _)| *holds).map(|(_, text)| text.to_owned()).collect()
}
