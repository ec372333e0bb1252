//! The record that a new one will inherit from, as an archive's item does from its file.

use moid_metadata::Profile;
use moid_proto::v1::{Description, Element, Record};

use super::description;
use crate::console::form::Form;
use crate::console::records::owned;
use crate::console::staff::Staff;

pub(super) struct Parent {
    pub(super) record: Record,
    /// What the new record gets for the elements that it leaves empty.
    pub(super) inherited: Vec<Element>,
}

impl Parent {
    /// The one that the metadata names, or else the one that the record will stand under.
    pub(super) async fn of_form(staff: &Staff, form: &Form, profile: &Profile, metadata: &[Element]) -> Option<Self> {
        profile.parent_link()?;
        let record = owned(staff, profile.parent(metadata).unwrap_or(arc_above(form))).await.ok()?;
        let (mut own, its_profile) = (Description::default(), staff.profile(&record.profile)?);
        profile.inherit(&mut own, &its_profile, &description::of_record(&record)).ok()?;
        Some(Self { record, inherited: own.metadata })
    }
}

fn arc_above(form: &Form) -> &str {
    let name = form.get("name");
    if form.has("exact") { name.rsplit_once('.').map_or("", |(above, _)| above) } else { name }
}
