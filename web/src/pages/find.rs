//! The page of exact look-ups. A file is hashed in the browser, so only its digest arrives here.

use askama::Template;
use axum::response::Response;
use http::{StatusCode, Uri};
use moid_metadata::digests;
use moid_proto::v1::{FileDigest, FindResponse, Record};
use moid_proto::{Refusal, notice};
use moid_resolver::Finder;

use super::parameter;
use crate::html::Visit;
use crate::{finding, problem};

/// The forms and the answer, which the console shows too.
#[derive(Template)]
#[template(path = "parts/find.html")]
pub(crate) struct Lookup<'a> {
    visit: &'a Visit,
    identifier: String,
    url: String,
    sha256: String,
    /// Absent until something is asked.
    found: Option<Result<FindResponse, Refusal>>,
}

#[derive(Template)]
#[template(path = "pages/find.html")]
struct Page<'a> {
    visit: &'a Visit,
    lookup: Lookup<'a>,
}

pub(super) async fn show(visit: Visit, uri: Uri) -> Response {
    let lookup = Lookup::of(&visit, &uri).await;
    visit.render(lookup.status(), &Page { visit: &visit, lookup })
}

impl<'a> Lookup<'a> {
    pub(crate) async fn of(visit: &'a Visit, uri: &Uri) -> Self {
        let [identifier, url, sha256] = ["identifier", "url", "sha256"].map(|name| parameter(uri, name));
        let mut found = None;
        if [&identifier, &url, &sha256].iter().any(|value| !value.is_empty()) {
            found = Some(match finding::request(&identifier, &url, &sha256) {
                Ok(request) => Finder::new(&visit.context.resolver).find(&visit.caller, request).await,
                Err(refusal) => Err(refusal),
            });
        }
        Self { visit, identifier, url, sha256, found }
    }

    pub(crate) fn status(&self) -> StatusCode {
        if let Some(Err(refusal)) = &self.found { problem::status(refusal) } else { StatusCode::OK }
    }

    fn warnings(&self, found: &FindResponse) -> Vec<String> {
        let names = |nodes: &[String]| notice::list(nodes.iter().map(|node| self.visit.node_name(node)));
        let notices = [
            found.truncated.then(|| notice!(FIND_HAS_MORE)),
            found.more_deliveries.then(|| notice!(FIND_HAS_MORE_DELIVERIES)),
            (!found.unreachable.is_empty()).then(|| notice!(FIND_LACKS_NODES, nodes = names(&found.unreachable))),
            (!found.incomplete.is_empty()).then(|| notice!(FIND_INDEX_BEHIND, nodes = names(&found.incomplete))),
        ];
        notices.iter().flatten().map(|notice| self.visit.say(notice)).collect()
    }

    /// The record's files that have the digest which was asked for.
    fn matching<'r>(&self, record: &'r Record) -> Vec<&'r FileDigest> {
        let digest = digests::sha256(&self.sha256).ok();
        record.files.iter().filter(|file| digest.is_some_and(|digest| file.sha256 == digest)).collect()
    }
}
