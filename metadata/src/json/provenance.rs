//! Relations, services and traces in JSON.

use moid_proto::signing::hex;
use moid_proto::v1::{Link, Relation, RelationKind, Service, ServiceEvent, ServiceStatus, TraceResponse, TracedRecord};
use moid_proto::{Notice, notice};
use serde_json::{Value as Json, json};

use super::{Tree, object, text};

/// An object with a list of targets for each kind.
pub(crate) fn relations(relations: &[Relation]) -> Json {
    let of_kind = |kind: RelationKind| {
        let targets: Vec<_> = relations.iter().filter(|it| it.kind() == kind).map(|it| it.target.as_str()).collect();
        (!targets.is_empty()).then(|| (kind.word().to_owned(), json!(targets)))
    };
    Json::Object(RelationKind::OF_RECORDS.into_iter().filter_map(of_kind).collect())
}

pub(super) fn read_relations(tree: Tree) -> Result<Vec<Relation>, Notice> {
    let mut relations = Vec::new();
    for (name, targets) in object("relations", tree)? {
        let key = format!("relations.{name}");
        let kind = RelationKind::OF_RECORDS.into_iter().find(|kind| kind.word() == name);
        let kind = kind.ok_or_else(|| notice!(JSON_UNKNOWN_RELATION, key))?;
        for target in targets.items() {
            relations.push(Relation::new(kind, text(&key, target)?.unwrap_or_default()));
        }
        if targets.items().is_empty() {
            relations.push(Relation::new(kind, ""));
        }
    }
    Ok(relations)
}

/// A service or an application, without the fields that are empty. One that was taken back is `rejected` with
/// `taken_back`, so that a program meets no status that it does not know.
pub fn service(service: &Service) -> Json {
    let is_taken_back = service.taken_back || service.status() == ServiceStatus::TakenBack;
    let status = if is_taken_back { ServiceStatus::Rejected } else { service.status() };
    let files = service.files.iter().map(|it| json!({"name": it.name, "size": it.size, "sha256": hex(&it.sha256)}));
    filled(json!({
        "application": service.application, "moid": service.moid, "status": status.word(),
        "taken_back": is_taken_back.then_some(true),
        "provider": service.provider, "from": service.first_day, "until": service.last_day,
        "products": service.products, "with_parts": service.with_parts.then_some(true), "user": service.user, "purpose": service.purpose, "kind": service.kind,
        "rights": service.rights, "applicant": service.applicant, "reason": service.reason,
        "deliveries": service.deliveries, "files": files.collect::<Json>(),
    }))
}

pub fn service_event(event: &ServiceEvent) -> Json {
    filled(json!({
        "time": super::time(event.time_ms), "action": event.action().word(), "organisation": event.organisation,
        "by": event.by, "until": event.last_day, "reason": event.reason, "note": event.note,
    }))
}

pub fn trace(trace: &TraceResponse) -> Json {
    let record = |it: &TracedRecord| {
        let (state, service) = (it.state().word(), it.service.as_ref().map(service));
        filled(json!({"moid": it.moid, "title": it.title, "state": state, "owner": it.owner, "service": service}))
    };
    let link = |it: &Link| {
        filled(json!({"source": it.source, "kind": it.kind().word(), "target": it.target, "user": it.user}))
    };
    json!({
        "moid": trace.records.first().map(|first| &first.moid),
        "records": trace.records.iter().map(record).collect::<Json>(),
        "links": trace.links.iter().map(link).collect::<Json>(),
        "truncated": trace.truncated, "partial": !trace.unreachable.is_empty(), "unreachable": trace.unreachable,
    })
}

pub(super) fn filled(mut object: Json) -> Json {
    if let Json::Object(members) = &mut object {
        members.retain(|_, value| !(value.is_null() || *value == "" || *value == 0 || *value == json!([])));
    }
    object
}
