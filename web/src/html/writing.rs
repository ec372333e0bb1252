//! What the writers of files need to know of a visit.

use std::sync::Arc;

use moid_metadata::write::{self, Format};
use moid_proto::{Language, OrganisationCode};

use super::Visit;

impl Visit {
    /// The node's profiles and address, and the names of organisations as far as this visitor may know them.
    pub(crate) fn writing(&self, format: Format) -> write::Context {
        let (language, mut visit) = (format.language_for(self.language), self.clone());
        visit.language = language.unwrap_or(Language::Zh);
        write::Context {
            profiles: self.context.resolver.profiles(),
            public_url: self.context.public_url.clone(),
            language,
            names: Some(Arc::new(move |code: &OrganisationCode| visit.organisation_name(code.as_str(), ""))),
            centre_id: self.context.centre_id.clone(),
        }
    }
}
