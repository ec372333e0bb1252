//! The words for the things that many pages name, in both languages.

use std::fmt::Display;

use jiff::Timestamp;
use jiff::tz::Offset;
use moid_metadata::in_language;
use moid_proto::notice::ToArgument;
use moid_proto::v1::{Level, Record, RelationKind, Relationship, Role, ServiceStatus, State};
use moid_proto::{Class, OrganisationCode, node_names};

use super::Visit;

impl Visit {
    /// A value of an enumeration. Its Chinese name is the one that notices use; a page's English is more than the
    /// API's word.
    pub(crate) fn word(&self, value: impl ToArgument, english: &str) -> String {
        self.t(value.to_argument().zh, english.to_owned())
    }

    pub(crate) fn role(&self, role: Role) -> String {
        let english = match role {
            Role::Unspecified | Role::Reader => "Reader",
            Role::Registrant => "Registrant",
            Role::Approver => "Approver",
            Role::SystemAdministrator => "System administrator",
            Role::SecurityAdministrator => "Security administrator",
            Role::Auditor => "Auditor",
        };
        self.word(role, english)
    }

    pub(crate) fn roles(&self, roles: impl IntoIterator<Item = Role>) -> String {
        roles.into_iter().map(|role| self.role(role)).collect::<Vec<_>>().join(self.t("、", ", "))
    }

    pub(crate) fn level(&self, level: Level) -> String {
        match level {
            Level::Unspecified | Level::Public => self.word(Level::Public, "Public"),
            Level::Domestic => self.word(level, "Domestic"),
            Level::Internal => self.word(level, "Internal"),
            Level::Secret => self.word(level, "Secret"),
            Level::Confidential => self.word(level, "Confidential"),
            Level::TopSecret => self.word(level, "Top secret"),
        }
    }

    pub(crate) fn state(&self, state: State) -> String {
        match state {
            State::Reserved => self.word(state, "Reserved"),
            State::Unspecified | State::Active => self.word(State::Active, "Active"),
            State::Withdrawn => self.word(state, "Withdrawn"),
        }
    }

    pub(crate) fn relationship(&self, relationship: Relationship) -> String {
        match relationship {
            Relationship::Unspecified | Relationship::Public => self.word(Relationship::Public, "the public"),
            Relationship::Member => self.word(relationship, "a member"),
            Relationship::Party => self.word(relationship, "a party"),
            Relationship::Owner => self.word(relationship, "the owner"),
        }
    }

    /// What a record is to the one that it names.
    pub(crate) fn relation(&self, kind: RelationKind) -> String {
        match kind {
            RelationKind::Unspecified => self.t("关联", "related to").to_owned(),
            _ => self.word(kind, &kind.word().replace('_', " ")),
        }
    }

    pub(crate) fn service_status(&self, status: ServiceStatus) -> String {
        let of_service = |english| format!("{}{}", self.t("服务", ""), self.word(status, english));
        match status {
            ServiceStatus::Unspecified => self.t("状态不明", "Status unknown").to_owned(),
            ServiceStatus::Waiting => self.word(status, "Waiting"),
            ServiceStatus::Rejected => self.word(status, "Rejected"),
            ServiceStatus::TakenBack => self.word(status, "Taken back"),
            ServiceStatus::Upcoming => of_service("Not yet in force"),
            ServiceStatus::InForce => of_service("In force"),
            ServiceStatus::Expired => of_service("Expired"),
            ServiceStatus::Revoked => of_service("Revoked"),
        }
    }

    /// The class of a status's badge.
    pub(crate) fn service_tone(&self, status: ServiceStatus) -> &'static str {
        match status {
            ServiceStatus::InForce => "good",
            ServiceStatus::TakenBack => "",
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
        in_beijing(*ms, "%F %R")
    }

    /// The same, to the second.
    pub(crate) fn second(&self, ms: i64) -> String {
        in_beijing(ms, "%F %T")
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
        let Some(full) = full_code(code, moid) else { return code.to_owned() };
        let shown = OrganisationCode::shorten(full.as_str(), self.context.resolver.node());
        self.organisation_name(code, moid).map_or_else(|| shown.to_owned(), |name| self.named(&name, shown))
    }

    /// Its name alone, if that is more than its code and the visitor may know it.
    pub(crate) fn organisation_name(&self, code: &str, moid: &str) -> Option<String> {
        let (full, resolver) = (full_code(code, moid)?, &self.context.resolver);
        let name = match full.as_str().split_once('/') {
            Some((node, own)) if node == own => Some(self.node_name(node)).filter(|name| name != node),
            _ => None,
        };
        let name = name.or_else(|| resolver.organisation_name_for(&self.caller, &full));
        name.filter(|name| name != OrganisationCode::shorten(full.as_str(), resolver.node()))
    }

    /// A name with its code after it.
    pub(crate) fn named(&self, name: &str, code: &str) -> String {
        self.t(format!("{name}（{code}）"), format!("{name} ({code})"))
    }

    /// The record's title in the visitor's language, else its first, else its MOID.
    pub(crate) fn title<'r>(&self, record: &'r Record) -> &'r str {
        self.text_of(record, "title").unwrap_or(&record.moid)
    }

    /// A Dublin Core element's first text in the visitor's language, else its first.
    pub(crate) fn text_of<'r>(&self, record: &'r Record, element: &str) -> Option<&'r str> {
        let values = &record.dublin_core().iter().find(|it| it.name == element)?.values;
        in_language(values, self.language).map(|value| value.text.as_str()).filter(|text| !text.is_empty())
    }
}

/// A code as the record `moid` writes it, with its node.
fn full_code(code: &str, moid: &str) -> Option<OrganisationCode> {
    OrganisationCode::parse(code, moid.split('.').nth(4).unwrap_or_default()).ok()
}

fn in_beijing(ms: i64, format: &str) -> String {
    Offset::constant(8).to_datetime(Timestamp::from_millisecond(ms).unwrap_or_default()).strftime(format).to_string()
}
