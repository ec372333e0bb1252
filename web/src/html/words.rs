//! The words for the things that many pages name, in both languages.

use std::fmt::Display;

use jiff::Timestamp;
use jiff::tz::Offset;
use moid_proto::v1::{Level, Record, RelationKind, Relationship, ServiceStatus, State};
use moid_proto::{Class, OrganisationCode, node_names};

use super::Visit;
use super::language::Language;

impl Visit {
    pub(crate) fn level(&self, level: Level) -> &'static str {
        match level {
            Level::Unspecified | Level::Public => self.t("公开", "Public"),
            Level::Domestic => self.t("国内", "Domestic"),
            Level::Internal => self.t("内部", "Internal"),
            Level::Secret => self.t("秘密", "Secret"),
            Level::Confidential => self.t("机密", "Confidential"),
            Level::TopSecret => self.t("绝密", "Top secret"),
        }
    }

    pub(crate) fn state(&self, state: State) -> &'static str {
        match state {
            State::Reserved => self.t("预留", "Reserved"),
            State::Unspecified | State::Active => self.t("有效", "Active"),
            State::Withdrawn => self.t("已撤销", "Withdrawn"),
        }
    }

    pub(crate) fn relationship(&self, relationship: Relationship) -> &'static str {
        match relationship {
            Relationship::Unspecified | Relationship::Public => self.t("公众", "the public"),
            Relationship::Member => self.t("成员", "a member"),
            Relationship::Party => self.t("相关方", "a party"),
            Relationship::Owner => self.t("所有者", "the owner"),
        }
    }

    /// What a record is to the one that it names.
    pub(crate) fn relation(&self, kind: RelationKind) -> &'static str {
        match kind {
            RelationKind::Unspecified => self.t("关联", "related to"),
            RelationKind::DerivedFrom => self.t("派生自", "derived from"),
            RelationKind::PartOf => self.t("属于", "part of"),
            RelationKind::VersionOf => self.t("改版自", "version of"),
            RelationKind::Replaces => self.t("替代", "replaces"),
            RelationKind::Delivers => self.t("交付", "delivers"),
        }
    }

    pub(crate) fn service_status(&self, status: ServiceStatus) -> &'static str {
        match status {
            ServiceStatus::Unspecified => self.t("状态不明", "Status unknown"),
            ServiceStatus::Waiting => self.t("待审批", "Waiting"),
            ServiceStatus::Rejected => self.t("已驳回", "Rejected"),
            ServiceStatus::Upcoming => self.t("服务尚未生效", "Not yet in force"),
            ServiceStatus::InForce => self.t("服务有效", "In force"),
            ServiceStatus::Expired => self.t("服务已到期", "Expired"),
            ServiceStatus::Revoked => self.t("服务已撤销", "Revoked"),
        }
    }

    /// The class of a status's badge.
    pub(crate) fn service_tone(&self, status: ServiceStatus) -> &'static str {
        match status {
            ServiceStatus::InForce => "good",
            ServiceStatus::Unspecified | ServiceStatus::Waiting | ServiceStatus::Upcoming => "warn",
            ServiceStatus::Rejected | ServiceStatus::Expired | ServiceStatus::Revoked => "bad",
        }
    }

    pub(crate) fn class(&self, class: Class) -> String {
        let (chinese, english) = class.names();
        let service = if class.is_service() { self.t("的应用服务", ", acts of service") } else { "" };
        format!("{}{service}", self.t(chinese, english))
    }

    /// A number with its thousands set apart.
    pub(crate) fn count(&self, number: impl Display) -> String {
        let mut digits = number.to_string();
        (1..digits.len()).rev().skip(2).step_by(3).for_each(|place| digits.insert(place, ','));
        digits
    }

    /// So many records.
    pub(crate) fn records(&self, number: impl Display) -> String {
        let number = self.count(number);
        format!("{number} {}", self.t("条记录", if number == "1" { "record" } else { "records" }))
    }

    /// A time in milliseconds, to the minute. The footer says that times are Beijing's.
    pub(crate) fn time(&self, ms: &i64) -> String {
        let time = Timestamp::from_millisecond(*ms).unwrap_or_default();
        Offset::constant(8).to_datetime(time).strftime("%F %R").to_string()
    }

    /// A node's name, or failing that its code.
    pub(crate) fn node_name(&self, code: &str) -> String {
        let delegated = self.context.resolver.nodes().into_iter().find(|node| node.node == code);
        let delegated = delegated.map(|node| self.t(&node.name_zh, &node.name_en).clone());
        let listed = node_names(code).map_or(code, |(chinese, english)| self.t(chinese, english));
        delegated.filter(|name| !name.is_empty() && name != code).unwrap_or_else(|| listed.to_owned())
    }

    /// The name and code of an organisation that the record `moid` names.
    pub(crate) fn organisation(&self, code: &str, moid: &str) -> String {
        let node = moid.split('.').nth(4).unwrap_or_default();
        let Ok(full) = OrganisationCode::parse(code, node) else { return code.to_owned() };
        let shown = OrganisationCode::shorten(full.as_str(), self.context.resolver.node());
        let name = match full.as_str().split_once('/') {
            Some((node, own)) if node == own => Some(self.node_name(node)).filter(|name| name != node),
            _ => None,
        };
        match name.or_else(|| self.context.resolver.organisation_name(full.as_str())).filter(|name| name != shown) {
            Some(name) => self.named(&name, shown),
            None => shown.to_owned(),
        }
    }

    /// A name with its code after it.
    pub(crate) fn named(&self, name: &str, code: &str) -> String {
        self.t(format!("{name}（{code}）"), format!("{name} ({code})"))
    }

    /// The record's title in the visitor's language, else its first, else its MOID.
    pub(crate) fn title<'r>(&self, record: &'r Record) -> &'r str {
        self.text_of(record, "title").unwrap_or(&record.moid)
    }

    /// A Dublin Core element's first text in the visitor's language, else its first. Untagged text counts as Chinese.
    pub(crate) fn text_of<'r>(&self, record: &'r Record, element: &str) -> Option<&'r str> {
        let values = &record.dublin_core().iter().find(|it| it.name == element)?.values;
        let language = |tag: &str| if tag.is_empty() { Some(Language::Chinese) } else { Language::of_tag(tag) };
        let own = values.iter().find(|value| language(&value.language) == Some(self.language));
        own.or(values.first()).map(|value| value.text.as_str()).filter(|text| !text.is_empty())
    }
}
