//! From a record of a file to the request that imports it. Every face that imports comes through here, so that a
//! file finds its records again whichever face it went through first.

use std::sync::Arc;

use moid_proto::v1::RegisterRequest;
use moid_proto::v1::register_request::Name;
use moid_proto::{Moid, Notice, Prefix, limits, notice};

use super::Item;
use crate::Profile;

impl Item {
    /// The request that registers this record under a prefix, or updates it if it was imported before.
    pub fn into_request(self, under: &Prefix, dry_run: bool) -> Result<RegisterRequest, Notice> {
        // The node would say the same, but one such record could break a whole stream.
        if let Some(excess) = limits::exceeded_by(&self.description) {
            return Err(excess);
        }
        let name = match own_moid(self.moid, Some(under))? {
            Some(moid) => Name::Moid(moid.to_string()),
            None => Name::Under(under.to_string()),
        };
        Ok(RegisterRequest {
            name: Some(name),
            description: Some(self.description),
            reserve: self.reserve,
            import_key: self.key,
            update_existing: true,
            dry_run,
            ..RegisterRequest::default()
        })
    }

    /// The record that this one inherits from, and so has to wait for.
    pub fn parent(&self, profiles: &[Arc<Profile>]) -> Option<Moid> {
        let profile = profiles.iter().find(|profile| profile.name() == self.description.profile)?;
        profile.parent(&self.description.metadata)?.parse().ok()
    }
}

/// The MOID that a record names, if any, which must lie under the prefix.
pub fn own_moid(moid: Option<String>, under: Option<&Prefix>) -> Result<Option<Moid>, Notice> {
    let moid = moid.map(|moid| moid.parse::<Moid>()).transpose()?;
    match (moid, under) {
        (Some(moid), Some(under)) if !under.covers(&moid) => Err(notice!(MOID_NOT_UNDER_PREFIX, moid, prefix = under)),
        (moid, _) => Ok(moid),
    }
}
