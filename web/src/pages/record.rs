//! A record's page, which is also that of a tombstone and of a service.

use std::sync::Arc;

use askama::Template;
use axum::response::Response;
use http::{StatusCode, Uri};
use moid_metadata::write::{self, Format};
use moid_metadata::{Profile, is_target_url};
use moid_proto::v1::{
    Level, Record, Relation, RelationKind, Relationship, Role, ServiceStatus, State, TraceResponse, TracedRecord,
};
use moid_proto::{Explanation, Identifier, Moid, Notice, Refusal, limits};
use moid_resolver::{Batch, Query, Services};

use super::drawing::{Drawing, Side};
use super::extent::ExtentMap;
use super::head::{Head, Tab};
use super::{number, qr};
use crate::html::{Fields, Visit};

#[derive(Template)]
#[template(path = "pages/record.html")]
struct Page<'a> {
    visit: &'a Visit,
    record: &'a Record,
    head: Head<'a>,
    /// The visitor asked for this version by its number.
    is_pinned: bool,
    profile: Option<Arc<Profile>>,
    /// Only those that registration would take, whatever a mirrored log holds.
    urls: Vec<&'a String>,
    link: String,
    segments: Vec<Explanation>,
    /// The record, and those that it names.
    near: TraceResponse,
}

pub(crate) async fn show(visit: &Visit, identifier: Identifier, uri: &Uri) -> Result<Response, Refusal> {
    let version = number(uri, "version")?;
    let query = Query { version, ..identifier.into() };
    let record = &visit.context.resolver.resolve(&visit.caller, query).await?.record();
    let moid: Moid = record.moid.parse()?;
    let page = Page {
        visit,
        record,
        head: Head { visit, record, tab: Tab::Record },
        is_pinned: version != 0,
        profile: visit.profile(&record.profile),
        urls: record.urls.iter().filter(|url| is_target_url(url)).collect(),
        link: qr::permanent_link(&visit.context, &moid),
        segments: Identifier::Named(moid).explain().split_off(4),
        near: neighbours(visit, record).await,
    };
    let mut response =
        visit.render(if page.is_gone() && version == 0 { StatusCode::GONE } else { StatusCode::OK }, &page);
    crate::signposting::add_to_page(&mut response, visit, record, page.is_pinned);
    Ok(response)
}

/// The first step of a trace, upward only: unlike a whole trace, it does not ask every node.
async fn neighbours(visit: &Visit, record: &Record) -> TraceResponse {
    let products = record.service.iter().flat_map(|service| &service.products);
    let delivered = products.map(|product| Relation::new(RelationKind::Delivers, product));
    let links: Vec<_> =
        record.relations.iter().cloned().chain(delivered).map(|it| it.link_from(&record.moid)).collect();
    let named = links.iter().map(|link| link.target.clone()).chain(Some(record.successor.clone()));
    let mut named: Vec<String> = named.filter(|moid| !moid.is_empty()).take(limits::PRODUCTS).collect();
    named.sort();
    named.dedup();
    let traced = |record: &Record| TracedRecord {
        moid: record.moid.clone(),
        title: visit.text_of(record, "title").unwrap_or_default().to_owned(),
        state: record.state,
        service: record.service.clone(),
        ..TracedRecord::default()
    };
    let mut views =
        Batch::new(&visit.context.resolver).resolve(&visit.caller, &named).await.unwrap_or_default().into_iter();
    // A title is a courtesy, and the page does without it.
    let others = named.into_iter().map(|moid| match views.next() {
        Some(Ok(view)) => traced(&view.record()),
        _ => TracedRecord { moid, ..TracedRecord::default() },
    });
    TraceResponse { records: [traced(record)].into_iter().chain(others).collect(), links, ..TraceResponse::default() }
}

impl Page<'_> {
    fn is_gone(&self) -> bool {
        self.record.state() == State::Withdrawn
    }

    /// Whether there is something to cite and download. Both are of the current version.
    fn is_offered(&self) -> bool {
        !self.record.stub && !self.is_gone() && !self.is_pinned
    }

    /// The form that applies for this record as a product, if it can be one and the visitor could send that.
    fn application_link(&self) -> Option<String> {
        let (record, caller) = (self.record, &self.visit.caller);
        let is_product =
            record.state() == State::Active && record.moid.parse().is_ok_and(|it: Moid| !it.class().is_service());
        (is_product && !self.is_pinned && (caller.is_anonymous() || caller.has(Role::Reader)))
            .then(|| self.visit.url_with("/console/services/new", &[("product", &record.moid)]))
    }

    fn has_certificate(&self) -> bool {
        let services = Services::new(&self.visit.context.resolver);
        self.is_offered()
            && (self.record.relationship() >= Relationship::Party
                || services.has_certificate(&self.visit.caller, &self.record.moid))
    }

    /// The link to this version's proof, if it had public content.
    fn proof_link(&self) -> Option<String> {
        let record = self.record;
        let is_published = !record.stub && !record.unpublished && record.state() != State::Reserved;
        let is_listed = record.moid.parse().is_ok_and(|it: Moid| !it.class().is_service());
        (is_published && is_listed && record.level() <= Level::Public)
            .then(|| format!("{}?version={}", self.visit.url_of("proof", &record.moid), record.version))
    }

    fn is_for_search_engines(&self) -> bool {
        self.is_offered() && self.record.level() <= Level::Public && self.record.service.is_none()
    }

    /// The record as text. The writer of JSON-LD escapes `<`, so that is safe in a script element.
    fn written(&self, format: Format) -> Option<String> {
        let bytes = self.is_offered().then(|| write::one(self.record, format, &self.visit.writing(format)))?;
        Some(String::from_utf8(bytes.ok()?).ok()?.trim_end().to_owned())
    }

    /// The links and names of the formats. Tables and a profile's XML cannot be made without the profile.
    fn downloads(&self) -> Vec<(String, &'static str)> {
        let visit = self.visit;
        let needs_profile = |format: &Format| matches!(format, Format::Csv | Format::Xlsx | Format::ProfileXml);
        let formats = Format::ALL.into_iter().filter(|format| self.profile.is_some() || !needs_profile(format));
        // A service is not cited, and a citation could not say how it stands.
        let formats = formats.filter(|format| *format != Format::Citation || self.record.service.is_none());
        let name = |format| match format {
            Format::Json => "JSON",
            Format::Csv => "CSV",
            Format::Xlsx => "Excel",
            Format::OaiDc => "Dublin Core",
            Format::DataCite => "DataCite",
            Format::JsonLd => "JSON-LD",
            Format::Wcmp2 => "WCMP2",
            Format::ProfileXml => "XML",
            Format::Citation => visit.t("引文", "Citation"),
            other => other.name(),
        };
        let page = visit.record_url(&self.record.moid);
        formats.map(|format| (format!("{}format={format}", page.trim_end_matches("info")), name(format))).collect()
    }

    /// Nothing for a service, which is not for WMO's catalogues.
    fn wcmp2_lacks(&self) -> Vec<Notice> {
        if self.record.service.is_some() {
            return Vec::new();
        }
        write::wcmp2::lacks(self.record, &self.visit.writing(Format::Wcmp2))
    }

    /// The names of what was dropped or masked.
    fn withheld(&self) -> String {
        let names: Vec<_> =
            self.record.redacted.iter().map(|path| self.visit.path(self.profile.as_deref(), path)).collect();
        names.join(self.visit.t("、", ", "))
    }

    /// The title of a record that this one names, or nothing.
    fn title_of(&self, moid: &str) -> &str {
        self.near.records.iter().find(|it| it.moid == moid).map_or("", |it| &it.title)
    }

    fn drawing(&self) -> Option<Drawing<'_>> {
        Drawing::of(self.visit, &self.near, Side::Sources).filter(|_| !self.record.relations.is_empty())
    }

    fn extent(&self) -> Option<ExtentMap<'_>> {
        ExtentMap::of(self.visit, self.record)
    }
}
