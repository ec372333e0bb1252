//! What `convert` and `export` need for the formats of other catalogues: names in place of codes, and WIS2's centre.

use std::collections::HashMap;
use std::sync::Arc;

use moid_client::Client;
use moid_metadata::write::{Format, Names, wcmp2};
use moid_proto::{Language, Notice, OrganisationCode, notice};

use crate::failure::{Failure, Result};

#[derive(clap::Args)]
pub(super) struct Centre {
    /// For wcmp2: your centre in WIS2, such as cn-cma. A record without an identifier of WMO's gets one under it
    #[arg(long, value_name = "ID", value_parser = centre_id)]
    centre_id: Option<String>,
}

impl Centre {
    pub(super) fn id_for(&self, format: Format) -> Result<Option<String>> {
        if self.centre_id.is_some() && format != Format::Wcmp2 {
            return Err(Failure::usage(notice!(USAGE_CENTRE_ID_NEEDS_WCMP2)));
        }
        Ok(self.centre_id.clone())
    }
}

fn centre_id(text: &str) -> std::result::Result<String, Notice> {
    if wcmp2::is_centre_id(text) { Ok(text.to_owned()) } else { Err(notice!(USAGE_NOT_A_CENTRE_ID)) }
}

/// The names of the owners at `node`, and of the nodes. A node of an earlier release gives a stranger no owners.
pub(super) async fn names(client: &Client, node: &str, language: Language) -> Names {
    let mut names = HashMap::new();
    for owner in client.owners().await.unwrap_or_default() {
        names.extend(OrganisationCode::parse(&owner.code, node).ok().map(|code| (code.to_string(), owner.name)));
    }
    let listed = |code: &str| Some(moid_proto::node_names(code).map(|(zh, en)| language.pick(zh, en))?.to_owned());
    names.extend(listed(node).map(|name| (format!("{node}/{node}"), name)));
    for entry in client.nodes().await.unwrap_or_default().into_iter().filter(|entry| entry.number != 0) {
        let name = entry.applicant.map(|it| language.pick(it.name_zh, it.name_en)).unwrap_or_default();
        if !name.is_empty() && name != entry.code {
            names.insert(format!("{0}/{0}", entry.code), name);
        }
    }
    Arc::new(move |code: &OrganisationCode| names.get(code.as_str()).cloned())
}
