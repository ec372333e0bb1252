//! `moid find`.

use std::path::PathBuf;

use moid_client::certificate;
use moid_metadata::{digests, json};
use moid_proto::notice;
use moid_proto::signing::Hash;
use moid_proto::v1::FindRequest;
use moid_proto::v1::find_request::Key;

use super::delivery;
use super::old_mirrors::OldMirrors;
use super::read::print_briefly;
use crate::failure::{Failure, Framed, Result};
use crate::output::{self, Subject};
use crate::session::Session;

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub(crate) struct Find {
    /// A DOI in any spelling, a dataset code, or another identifier
    #[arg(long, value_name = "ID")]
    identifier: Option<String>,
    /// A file. Only its SHA-256 is sent
    #[arg(long)]
    file: Option<PathBuf>,
    /// The SHA-256 of a file
    #[arg(long, value_name = "HEX", value_parser = digests::sha256)]
    sha256: Option<Hash>,
    /// Any of a record's URLs
    #[arg(long)]
    url: Option<String>,
}

impl Find {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let key = self.key()?;
        let found = session.connect().await?.find(FindRequest { key }).await?;
        found.records.iter().try_for_each(|record| print_briefly(session, record))?;
        if !found.deliveries.is_empty() {
            session.table(Subject::Delivery, &delivery::COLUMNS, found.deliveries.iter().map(json::delivery))?;
        }
        OldMirrors::warn_of(&found.records);
        if found.more_deliveries {
            output::warning(&notice!(FIND_HAS_MORE_DELIVERIES));
        }
        if found.truncated {
            output::warning(&notice!(FIND_HAS_MORE));
        }
        if !found.unreachable.is_empty() {
            output::warning(&notice!(FIND_LACKS_NODES, nodes = notice::list(&found.unreachable)));
        }
        if !found.incomplete.is_empty() {
            output::warning(&notice!(FIND_INDEX_BEHIND, nodes = notice::list(&found.incomplete)));
        }
        if !found.records.is_empty() || !found.deliveries.is_empty() {
            Ok(())
        } else if found.unreachable.is_empty() && found.incomplete.is_empty() {
            Err(notice!(FIND_NO_MATCH).into())
        } else {
            // A script must not take this for "there is none".
            Err(Failure::reported(true))
        }
    }

    fn key(self) -> Result<Option<Key>> {
        let digest = match &self.file {
            Some(file) => Some(certificate::digest(file).reading(file)?.sha256),
            None => self.sha256.map(Vec::from),
        };
        Ok(digest.map(Key::Sha256).or(self.identifier.map(Key::Identifier)).or(self.url.map(Key::Url)))
    }
}
