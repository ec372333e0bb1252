//! A record as a GeoJSON feature of OGC API Records, which is also WMO Core Metadata Profile 2 if the record has all
//! that WMO requires. No value is made up to meet a requirement: the feature then does not claim WCMP2.
//!
//! What WCMP2 has no place for is in properties that start with `moid:`, which our reader takes back.

mod extent;
mod requirements;

use moid_proto::v1::{Disclosure, Record, Relationship};
use moid_proto::{Moid, Notice};
use serde_json::{Map, Value as Json, json};

pub use self::requirements::is_centre_id;
use self::requirements::{DISCIPLINES, data_policy, discipline, is_wmo_id};
use super::Context;
use super::signposts::media_type_of;
use super::summary::{Summary, is_web_link};
use crate::doi::doi;
use crate::extent::{Bounds, open_periods};
use crate::resource_type::ResourceType;
use crate::{is_target_url, redact};

const RECORD_CORE: &str = "http://www.opengis.net/spec/ogcapi-records-1/1.0/conf/record-core";
const WCMP2_CORE: &str = "http://wis.wmo.int/spec/wcmp/2/conf/core";

/// The feature of any record. Its `id` is the record's identifier of WMO's form, or else its MOID. If it does not
/// conform to WCMP2, the property `moid:lacks` has the codes of [`lacks`].
pub fn feature(record: &Record, context: &Context) -> Json {
    let record = for_the_public(record, context);
    let mut feature = unclaimed(&Summary::new(&record, context));
    match &requirements::unmet(&feature)[..] {
        [] => feature["conformsTo"] = json!([WCMP2_CORE, RECORD_CORE]),
        lacks => feature["properties"]["moid:lacks"] = lacks.iter().map(|lack| lack.code.as_str()).collect(),
    }
    feature
}

/// What keeps the record's feature from conforming to WCMP2.
pub fn lacks(record: &Record, context: &Context) -> Vec<Notice> {
    requirements::unmet(&unclaimed(&Summary::new(&for_the_public(record, context), context)))
}

/// The feature is made to be published, so an owner's has the masks of the public's view too.
fn for_the_public(record: &Record, context: &Context) -> Record {
    let mut record = record.clone();
    if !matches!(record.relationship(), Relationship::Public | Relationship::Member) {
        let open =
            context.profile(&record).map(|it| redact(&record.metadata, &[(&it, &record.overrides)], Disclosure::Open));
        (record.metadata, record.dc) = (open.map(|it| it.elements).unwrap_or_default(), Vec::new());
    }
    context.crosswalked(&record).into_owned()
}

fn unclaimed(summary: &Summary) -> Json {
    let (mut periods, places) = summary.periods_and_places();
    periods.extend(summary.profile.iter().flat_map(|profile| open_periods(summary.record, profile)));
    let mut boxes: Vec<_> = places.into_iter().filter_map(Bounds::of).collect();
    boxes.dedup();
    let mut feature =
        json!({"id": id(summary), "conformsTo": [RECORD_CORE], "type": "Feature", "bbox": extent::bbox(&boxes)});
    drop_empty(&mut feature);
    feature["geometry"] = extent::geometry(&boxes);
    feature["time"] = extent::time(&periods);
    feature["properties"] = properties(summary);
    feature["links"] = links(summary);
    feature
}

/// Only a record that no node has seen can be without one.
fn id(summary: &Summary) -> Option<String> {
    if let Some(stated) = summary.texts("identifier").find(|text| is_wmo_id(text)) {
        return Some(stated.to_owned());
    }
    let moid = summary.record.moid.parse::<Moid>().ok();
    let other = summary.first("identifier").map(str::to_owned);
    let local = moid.as_ref().map(|moid| moid.to_path()).or_else(|| other.clone());
    let made =
        summary.context.centre_id.as_ref().zip(local).map(|(centre, local)| format!("urn:wmo:md:{centre}:{local}"));
    made.filter(|id| is_wmo_id(id)).or(moid.map(|moid| moid.to_string())).or(other)
}

fn properties(summary: &Summary) -> Json {
    let record = summary.record;
    let kind = match summary.resource_type() {
        ResourceType::ARCHIVE => "archive".to_owned(),
        ResourceType { general: "Workflow", .. } => "process".to_owned(),
        other => other.general.to_ascii_lowercase(),
    };
    let concepts = summary.texts("subject").filter_map(|text| Some((discipline(text)?, text)));
    let concepts: Vec<_> =
        concepts.map(|(id, title)| json!({"id": id, "title": title, "url": format!("{DISCIPLINES}/{id}")})).collect();
    let rights: Vec<_> = summary.texts("rights").filter(|it| !is_web_link(it) && data_policy(it).is_none()).collect();
    let all = |name, key: &str| summary.texts(name).map(|text| json!({key: text})).collect::<Json>();
    let mut properties = json!({
        "type": kind,
        "title": summary.chosen("title").unwrap_or(&record.moid),
        "description": summary.chosen("description"),
        "keywords": summary.texts("subject").collect::<Json>(),
        "themes": (!concepts.is_empty()).then(|| json!([{"concepts": concepts, "scheme": DISCIPLINES}])),
        "contacts": contacts(summary),
        "externalIds": external_ids(summary),
        "resourceLanguages": all("language", "code"),
        "formats": all("format", "name"),
        "created": created(summary),
        "updated": timestamp(record.updated_ms),
        "wmo:dataPolicy": summary.texts("rights").find_map(data_policy),
        "rights": rights.join("\n"),
        "moid:creators": summary.texts("creator").collect::<Json>(),
    });
    drop_empty(&mut properties);
    // Also when there is none, so that no reader of ours takes the day of registration for that of publication.
    properties["moid:dates"] = summary.texts("date").collect();
    for (key, value) in summary.restrictions() {
        properties[format!("moid:{key}")] = value;
    }
    properties
}

/// When the metadata record was made, not the data. One that came from WMO's catalogue has that as its first date, and
/// one that no node has seen is being made now.
fn created(summary: &Summary) -> Option<String> {
    let stated = summary.first("date").and_then(|date| date.parse::<jiff::Timestamp>().ok());
    let record = summary.record;
    match stated.filter(|_| summary.texts("identifier").any(is_wmo_id)) {
        Some(stated) => Some(stated.to_string()),
        None if record.created_ms == 0 && !record.stub => timestamp(super::now().as_millisecond()),
        None => timestamp(record.created_ms),
    }
}

fn timestamp(ms: i64) -> Option<String> {
    jiff::Timestamp::from_second(ms / 1000).ok().filter(|_| ms != 0).map(|time| time.to_string())
}

/// Organisations only. WCMP2 takes no contact without one, and the people to contact are closed. A name with a mask in it
/// is someone's.
fn contacts(summary: &Summary) -> Json {
    let organisations = |name| summary.texts(name).filter(|text| !summary.is_person(text));
    let publisher = summary.publisher();
    let producers = organisations("creator").map(|name| (name, Some("producer")));
    let hosts = publisher.as_deref().into_iter().map(|name| (name, Some("host")));
    let others = organisations("contributor").chain(summary.contact_organisations()).map(|name| (name, None));
    let mut roles = Map::new();
    for (name, role) in producers.chain(hosts).chain(others).filter(|(name, _)| !name.contains(['*', '@'])) {
        if let Json::Array(held) = roles.entry(name).or_insert(json!([])) {
            held.extend(role.map(Json::from).filter(|role| !held.contains(role)));
        }
    }
    let contact = |(organisation, roles)| {
        let mut contact = json!({"organization": organisation, "roles": roles});
        drop_empty(&mut contact);
        contact
    };
    roles.into_iter().map(contact).collect()
}

fn external_ids(summary: &Summary) -> Json {
    let moid = &summary.record.moid;
    let own = (!moid.is_empty()).then(|| json!({"scheme": "MOID", "value": moid}));
    let other = |text| match doi(text) {
        Some(doi) => json!({"scheme": "doi", "value": doi}),
        None => json!({"value": text}),
    };
    own.into_iter().chain(summary.texts("identifier").filter(|text| text != moid).map(other)).collect()
}

fn links(summary: &Summary) -> Json {
    let link = |relation: &str, target: &str| {
        let mut link = json!({"rel": relation, "href": target, "type": media_type_of(target)});
        drop_empty(&mut link);
        link
    };
    let mut links: Vec<_> =
        summary.record.urls.iter().filter(|url| is_target_url(url)).map(|url| link("data", url)).collect();
    links.extend(summary.link.iter().map(|permanent| json!({"rel": "cite-as", "href": permanent})));
    for (name, relation) in [("rights", "license"), ("source", "related"), ("relation", "related")] {
        links.extend(summary.texts(name).filter(|text| is_web_link(text)).map(|target| link(relation, target)));
    }
    Json::Array(links)
}

fn drop_empty(object: &mut Json) {
    if let Json::Object(members) = object {
        members.retain(|_, value| !(value.is_null() || *value == "" || value.as_array().is_some_and(Vec::is_empty)));
    }
}
