//! A selection: a prefix of this node, with the words and filters of a search. A page's address holds all of it.

use moid_ledger::ArcId;
use moid_proto::v1::SearchRequest;
use moid_proto::{Class, Kind, Refusal, notice};

use crate::console::form::Form;
use crate::console::staff::Staff;

/// Records that are exported or changed at a time.
pub(super) const RECORDS: usize = 200_000;
const KEYS: [&str; 10] = ["prefix", "q", "node", "class", "profile", "owner", "from", "until", "bbox", "datetime"];

#[derive(Clone)]
pub(super) struct Selection(pub(super) Form);

impl Selection {
    /// Without a prefix, it is of the whole node.
    pub(super) fn of(staff: &Staff) -> Self {
        let mut form = Form::of(&KEYS.map(|key| (key, staff.query.get(key))));
        if !form.has("prefix") {
            form.set("prefix", &staff.node_arc());
        }
        Self(form)
    }

    pub(super) fn filter(&self) -> SearchRequest {
        let [_, query, node, class, profile, owner, from, until, bbox, datetime] = KEYS.map(|key| self.0.text(key));
        SearchRequest { query, node, class, profile, owner, from, until, bbox, datetime, ..SearchRequest::default() }
    }

    /// The records that match, of those that the visitor may list.
    pub(super) async fn matches(&self, staff: &Staff) -> Result<Vec<ArcId>, Refusal> {
        staff.resolver().search().select(&staff.caller, self.0.get("prefix").parse()?, self.filter()).await
    }

    /// The matches, unless there are none or too many to work on.
    pub(super) async fn records(&self, staff: &Staff) -> Result<Vec<ArcId>, Refusal> {
        let matches = self.matches(staff).await?;
        workable(matches.len()).map(|()| matches)
    }

    /// The link to its page.
    pub(super) fn link(&self, staff: &Staff) -> String {
        staff.url_with("/console/selection", &KEYS.map(|key| (key, self.0.get(key))))
    }

    /// Each part that is set, with its name.
    pub(super) fn parts(&self, staff: &Staff) -> Vec<(&'static str, String)> {
        let part = |key: &str| {
            let value = self.0.get(key);
            let (name, words) = match key {
                "prefix" => (staff.t("前缀", "Prefix"), None),
                "q" => (staff.t("关键词", "Words"), None),
                "node" => (staff.t("节点", "Node"), Some(staff.node_name(value))),
                "class" => (staff.t("类别", "Class"), Class::from_code(value.as_bytes()).map(|it| staff.class(it))),
                "profile" => {
                    let words = staff.profile(value).map(|it| staff.t(it.zh(), it.en()).to_owned());
                    (staff.t("元数据方案", "Profile"), words)
                }
                "owner" => (staff.t("所有者", "Owner"), Some(staff.unit(value))),
                "bbox" => (staff.t("区域（西、南、东、北）", "Area (west, south, east, north)"), None),
                "datetime" => (staff.t("资料时段", "Period covered"), None),
                "from" => (staff.t("注册日期从", "Registered from"), None),
                _ => (staff.t("注册日期到", "Registered until"), None),
            };
            (name, words.unwrap_or_else(|| value.to_owned()))
        };
        KEYS.into_iter().filter(|key| self.0.has(key)).map(part).collect()
    }
}

pub(super) fn workable(count: usize) -> Result<(), Refusal> {
    match count {
        0 => Err(Kind::NotFound.because(notice!(SELECTION_EMPTY))),
        1..=RECORDS => Ok(()),
        _ => Err(Kind::TooLarge.because(notice!(SELECTION_TOO_LARGE, count, limit = RECORDS))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_selection_over_the_limit_is_refused_with_both_numbers() {
        assert!(workable(RECORDS).is_ok());
        let refusal = workable(RECORDS + 1).unwrap_err();
        assert_eq!(refusal.notice, notice!(SELECTION_TOO_LARGE, count = 200_001, limit = 200_000));
    }
}
