//! What writers need to know beside a record, and the record as the formats of other communities get it.

use std::borrow::Cow;
use std::sync::Arc;

use moid_proto::v1::{Disclosure, Override, Record};
use moid_proto::{Language, Moid, OrganisationCode, node_names, notice};

use super::{Format, WriteError, service};
use crate::{Profile, redact};

/// Gives an organisation's name, if it is known. `NODE/NODE` is the node itself.
pub type Names = Arc<dyn Fn(&OrganisationCode) -> Option<String> + Send + Sync>;

/// What writers need to know beside the record.
#[derive(Clone, Default)]
pub struct Context {
    /// A node's own profiles. They win over built-in ones of the same name.
    pub profiles: Vec<Arc<Profile>>,
    /// Where the node's records resolve, such as `https://moid.example.org`. May be empty.
    pub public_url: String,
    /// Chooses among translations where a format has room for one. Without it, the record's first is taken.
    pub language: Option<Language>,
    pub names: Option<Names>,
    /// The writer's centre in WIS2, under which a record without an identifier of WMO's gets one.
    pub centre_id: Option<String>,
}

impl Context {
    pub(super) fn profile(&self, record: &Record) -> Result<Arc<Profile>, WriteError> {
        let name = if record.profile.is_empty() { "dc" } else { &record.profile };
        let own = self.profiles.iter().find(|profile| profile.name() == name).cloned();
        own.or_else(|| Profile::built_in(name))
            .ok_or_else(|| WriteError::Unfit(notice!(RECORD_PROFILE_UNAVAILABLE, name)))
    }

    /// The permanent link of a MOID, if the node's address is known.
    pub(super) fn link(&self, moid: &str) -> Option<String> {
        let base = Some(self.public_url.trim_end_matches('/')).filter(|base| !base.is_empty())?;
        Some(format!("{base}/{}", moid.parse::<Moid>().ok()?.to_path()))
    }

    /// The name of the record's owner or, where that is not known, of the node that registered it. Never a code.
    pub(super) fn owner_name(&self, record: &Record) -> Option<String> {
        let moid = record.moid.parse::<Moid>().ok().filter(|_| !record.owner.is_empty())?;
        let named = |code: &str| {
            let full = OrganisationCode::parse(code, moid.node()).ok()?;
            self.names.as_ref()?(&full).filter(|name| !name.is_empty() && !name.eq_ignore_ascii_case(code))
        };
        let listed = || node_names(moid.node()).map(|(zh, en)| self.language.unwrap_or(Language::Zh).pick(zh, en));
        named(&record.owner).or_else(|| named(moid.node())).or_else(|| listed().map(str::to_owned))
    }

    /// The record with its Dublin Core, less what the record itself closes: the formats of other communities
    /// could not say that it is closed.
    pub(super) fn crosswalked<'r>(&self, record: &'r Record) -> Cow<'r, Record> {
        let profile = self.profile(record).ok();
        let mut record = Cow::Borrowed(record);
        if record.overrides.iter().any(closes) {
            let for_owner = |it: &Override| Override { disclosure: Disclosure::Owner.into(), ..it.clone() };
            let closed: Vec<_> = record.overrides.iter().filter(|it| closes(it)).map(for_owner).collect();
            // A party's clearance leaves the other texts unmasked. Without the profile, nothing is known to be open.
            let open = |it: &Profile| redact(&record.metadata, &[(it, &closed[..])], Disclosure::Party).elements;
            let metadata = profile.as_deref().map(open).unwrap_or_default();
            let copy = record.to_mut();
            (copy.metadata, copy.dc) = (metadata, Vec::new());
        }
        // A record that no node has seen comes without its Dublin Core too.
        if let Some(profile) = profile.filter(|profile| record.dc.is_empty() && profile.name() != "dc") {
            record.to_mut().dc = profile.dublin_core(&record.metadata);
        }
        if let Some(terms) = &record.service {
            let elements = service::dublin_core(terms, |product| self.link(product));
            record.to_mut().metadata.extend(elements);
        }
        record
    }
}

/// Whether the format leaves out elements of this record because the record closes them.
pub fn withholds(record: &Record, format: Format) -> bool {
    !format.is_lossless() && record.overrides.iter().any(closes)
}

fn closes(exception: &Override) -> bool {
    exception.disclosure() > Disclosure::Open
}
