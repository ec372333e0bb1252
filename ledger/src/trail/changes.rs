//! What an entry changed, in both languages. Of a record's metadata only the names of the elements are told.

use moid_proto::delegation::Delegation;
use moid_proto::log::closed_part::Fact as Closed;
use moid_proto::log::open_part::Fact as Open;
use moid_proto::log::{Account, Organisation, ServiceTerms, Token};
use moid_proto::notice::{Argument, ToArgument, list, words};
use moid_proto::v1::Description;
use moid_proto::{Day, OrganisationCode, Refusal, node_status};

use crate::live::Ledger;
use crate::log::{Entry, Version};
use crate::state::Action;

/// Names that one change lists. The record's versions have the rest.
const LISTED: usize = 12;

/// One aspect of an act.
pub struct Change {
    /// In Chinese and in English.
    pub name: (&'static str, &'static str),
    /// Absent where there was none before.
    pub old: Option<Argument>,
    pub new: Argument,
}

/// Aspects of a thing, by name.
type Aspects = Vec<((&'static str, &'static str), Argument)>;

const ORGANISATION: (&str, &str) = ("机构", "Organisation");

pub(super) fn of_version(ledger: &Ledger, version: &Version) -> Result<Vec<Change>, Refusal> {
    let before = (version.previous != 0).then(|| ledger.version(version.previous)).transpose()?;
    let mut changes = compared(before.as_ref().map(record), record(version));
    let parts = before.map(|before| changed_parts(ledger, &before, version)).unwrap_or_default();
    if !parts.is_empty() {
        changes.push(Change { name: ("改动", "Changed"), old: None, new: some_of(parts) });
    }
    Ok(changes)
}

pub(super) fn of_fact(ledger: &Ledger, entry: &Entry, action: Action) -> Result<Vec<Change>, Refusal> {
    let node = &entry.header.node;
    let one = |name, value: &dyn ToArgument| vec![(name, value.to_argument())];
    let aspects = match (entry.closed_fact(), entry.open_fact()) {
        (Some(Closed::Organisation(it)), _) => {
            let is_it = |fact| if let Closed::Organisation(old) = fact { Some(old) } else { None };
            let old = (action == Action::OrganisationChanged).then(|| earlier(ledger, entry, is_it)).transpose()?;
            return Ok(compared(old.flatten().as_ref().map(organisation), organisation(it)));
        }
        (Some(Closed::Account(it)), _) if action == Action::AccountRightsSet => {
            let old = earlier(ledger, entry, |fact| if let Closed::Account(old) = fact { Some(old) } else { None })?;
            return Ok(compared(old.map(|old| account(&old, node)), account(it, node)));
        }
        (Some(Closed::Account(it)), _) if action == Action::AccountAdded => account(it, node),
        (Some(Closed::Token(it)), _) => token(it, node),
        (Some(Closed::TokenRevoked(id)), _) => {
            let state = ledger.state();
            let issued = state.directory().tokens().values().find(|issued| issued.token.id == *id);
            issued.map(|issued| token(&issued.token, node)).unwrap_or_default()
        }
        (Some(Closed::Grant(it) | Closed::GrantRevoked(it)), _) => {
            let all = words("", "全部记录", "all records");
            let covered = if it.grantor.is_empty() { all } else { short(&it.grantor, node) };
            vec![(("获授权机构", "Grantee"), short(&it.organisation, node)), (("范围", "Covers"), covered)]
        }
        (Some(Closed::OrganisationEnd(it)), _) => one(("并入", "Into"), &short(&it.merged_into, node)),
        (Some(Closed::Gateway(it)), _) => one(ORGANISATION, &short(&it.organisation, node)),
        (Some(Closed::Loan(it)), _) => one(("借阅机构", "Borrower"), &short(&it.applicant, node)),
        (Some(Closed::ServiceApplication(it)), _) => it.terms.iter().flat_map(|it| terms(it, node)).collect(),
        (Some(Closed::Deliveries(it)), _) => one(("条数", "Deliveries"), &it.deliveries.len()),
        (Some(Closed::NameService(it)), _) => {
            let service = it.service.clone().unwrap_or_default();
            let key_tags = list(service.ds_records.iter().map(|record| record.key_tag));
            vec![(("域名服务器", "Name servers"), list(&service.name_servers)), (("密钥标签", "Key tags"), key_tags)]
        }
        (Some(Closed::Custody(it)), _) => vec![
            (("原日志条数", "Entries of the closed node"), it.number.to_argument()),
            (("其中完整接管的", "Taken over whole"), it.whole.to_argument()),
        ],
        (Some(Closed::Erasure(it)), _) => {
            [one(("原因", "Reason"), &it.reason), one(("改动的条目数", "Entries changed"), &it.entries)].concat()
        }
        (Some(Closed::Batch(it)), _) => one(("前缀", "Prefix"), &it.prefix),
        (Some(Closed::Retirement(it)), _) if it.moids.is_empty() => one(("原因", "Reason"), &it.reason),
        (Some(Closed::Retirement(it)), _) => one(("个数", "Identifiers"), &it.moids.len()),
        (None, Some(Open::Profile(rule) | Open::NamingRule(rule))) => one(("版本", "Version"), &rule.version),
        (None, Some(Open::Delegation(der))) => {
            let status = Delegation::from_der(der).map_or("", |it| it.status_at(entry.header.time_ms));
            one(("状态", "Status"), &node_status(status))
        }
        _ => Vec::new(),
    };
    Ok(compared(None, aspects))
}

/// The aspects that differ, or all that are not empty if there was nothing before.
fn compared(old: Option<Aspects>, new: Aspects) -> Vec<Change> {
    let change = |(name, new): (_, Argument)| {
        let old = old.iter().flatten().find(|(other, _)| *other == name).map(|(_, old)| old.clone());
        (*old.as_ref().unwrap_or(&Argument::default()) != new).then_some(Change { name, old, new })
    };
    new.into_iter().filter_map(change).collect()
}

/// The last fact of this kind about the entry's subject before it.
fn earlier<T>(ledger: &Ledger, entry: &Entry, of_kind: impl Fn(Closed) -> Option<T>) -> Result<Option<T>, Refusal> {
    let mut number = entry.header.number;
    loop {
        let Some(before) = ledger.state().acts().earlier(number).next() else { return Ok(None) };
        if let Some(fact) = ledger.entry(before)?.closed.and_then(|closed| of_kind(closed.fact?)) {
            return Ok(Some(fact));
        }
        number = before;
    }
}

fn record(version: &Version) -> Aspects {
    let node = version.moid.node();
    let mut aspects = match version.service.as_ref().and_then(|service| service.terms.as_ref()) {
        Some(it) => terms(it, node),
        None => vec![(("级别", "Level"), version.description.level().to_argument())],
    };
    aspects.push((("所有者", "Owner"), short(&version.owner, node)));
    aspects
}

fn changed_parts(ledger: &Ledger, before: &Version, after: &Version) -> Vec<Argument> {
    let (old, new): (&Description, &Description) = (&before.description, &after.description);
    let parts = [
        (old.profile != new.profile, "元数据方案", "profile"),
        (old.urls != new.urls || old.passthrough != new.passthrough, "网址", "URLs"),
        (old.overrides != new.overrides, "可见范围的例外", "overrides"),
        (old.relations != new.relations, "关联关系", "relations"),
        (old.files != new.files, "文件", "files"),
        (before.reason != after.reason, "撤销原因", "reason"),
        (before.successor != after.successor, "后继记录", "successor"),
    ];
    let parts = parts.into_iter().filter(|(is_changed, ..)| *is_changed).map(|(_, zh, en)| words(en, zh, ""));
    let gained = new.metadata.iter().filter(|it| !old.metadata.contains(it));
    let lost = old.metadata.iter().filter(|it| new.metadata.iter().all(|kept| kept.name != it.name));
    let profile = ledger.state().directory().profile(&new.profile, None).ok();
    let label = |name: &str| profile.as_ref().map_or_else(|| name.to_argument(), |(profile, _)| profile.label(name));
    gained.chain(lost).take(LISTED + 1).map(|element| label(&element.name)).chain(parts).collect()
}

fn terms(terms: &ServiceTerms, node: &str) -> Aspects {
    vec![
        (("使用方", "User"), short(&terms.user, node)),
        (("起始日期", "First day"), Day(terms.first_day).to_argument()),
        (("截止日期", "Last day"), Day(terms.last_day).to_argument()),
    ]
}

fn organisation(it: &Organisation) -> Aspects {
    let place = if it.foreign { words("foreign", "境外", "") } else { words("domestic", "境内", "") };
    vec![(("名称", "Name"), it.name.to_argument()), (("所在地", "Place"), place)]
}

fn account(it: &Account, node: &str) -> Aspects {
    vec![
        (ORGANISATION, short(&it.organisation, node)),
        (("角色", "Roles"), list(it.roles())),
        (("前缀", "Prefixes"), list(&it.prefixes)),
    ]
}

fn token(it: &Token, node: &str) -> Aspects {
    let rights = match (it.administrator, it.write.is_empty()) {
        (true, _) => (("权限", "May"), words("administer", "管理员", "")),
        (false, true) => (("权限", "May"), words("only read", "只读", "")),
        (false, false) => {
            (("可写的前缀", "Writes under"), some_of(it.write.iter().map(|it| it.to_argument()).collect()))
        }
    };
    let expires =
        if it.expires_ms == 0 { words("never", "长期", "") } else { Day::at(it.expires_ms - 1).to_argument() };
    vec![
        (("持有机构", "Holder"), short(&it.organisation, node)),
        (("备注", "Label"), it.label.to_argument()),
        rights,
        (("有效期至", "Expires"), expires),
    ]
}

fn some_of(mut names: Vec<Argument>) -> Argument {
    if names.len() > LISTED {
        names.truncate(LISTED);
        names.push("…".to_argument());
    }
    list(names)
}

fn short(organisation: &str, node: &str) -> Argument {
    OrganisationCode::shorten(organisation, node).to_argument()
}
