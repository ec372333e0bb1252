//! Giving a form another profile. A value moves to the element that means the same. One that has no place is set
//! aside, in fields that start with `aside.PROFILE.`: it is shown, is not registered, and comes back with its profile.

use moid_metadata::Profile;
use moid_proto::Refusal;
use moid_proto::v1::{Description, Level};

use super::description;
use crate::console::form::{Form, wrong_field};
use crate::console::staff::Staff;
use crate::html::Fields;

/// The starts of the names of the fields that belong to a profile.
const OF_ELEMENTS: [&str; 3] = ["text.", "language.", "disclosure."];

/// What was entered by one profile, and has no place in the form's.
pub(super) struct Aside {
    /// The profile's title.
    pub(super) title: String,
    pub(super) values: String,
    pub(super) fields: Vec<(String, String)>,
}

impl Aside {
    pub(super) fn all(staff: &Staff, form: &Form) -> Vec<Self> {
        let of_profile = |profile: &Profile| {
            let kept = kept(form, profile).ok().filter(|kept| !kept.metadata.is_empty())?;
            Some(Self {
                title: staff.t(profile.zh(), profile.en()).to_owned(),
                values: Fields::among(staff, &kept.metadata, profile.elements()).to_string(),
                fields: aside_fields(profile, &kept),
            })
        };
        staff.resolver().profiles().iter().filter_map(|profile| of_profile(profile)).collect()
    }
}

/// Whether the visitor has chosen another profile than the one that the form was made from.
pub(super) fn is_asked(form: &Form) -> bool {
    form.has("made_by") && form.get("made_by") != form.get("profile")
}

pub(super) fn switched(staff: &Staff, form: &Form) -> Result<Form, Refusal> {
    let profile = |field| staff.profile(form.get(field)).ok_or_else(|| wrong_field("profile"));
    let (old, new) = (profile("made_by")?, profile("profile")?);
    let (mut entered, _) = description::read(form, Description::default(), &[])?;
    let (mut own, mut next) = (kept(form, &new)?, form.clone());
    next.0.retain(|(name, _)| !name.starts_with("aside.") && !OF_ELEMENTS.iter().any(|it| name.starts_with(it)));

    // A security class may be among what is set aside, and the record must not open for that.
    let mut checked = entered.clone();
    old.check(&mut checked);
    if checked.level() > entered.level().max(Level::Public) {
        next.set("level", checked.level().word());
    }

    new.take_over(&mut own.metadata, &old, &mut entered);
    next.0.extend(aside_fields(&old, &entered));
    for other in staff.resolver().profiles().iter().filter(|it| ![old.name(), new.name()].contains(&it.name())) {
        let mut earlier = kept(form, other)?;
        new.take_over(&mut own.metadata, other, &mut earlier);
        next.0.extend(aside_fields(other, &earlier));
    }
    next.0.extend(description::element_fields(&own));
    next.set("made_by", new.name());
    Ok(next)
}

fn kept(form: &Form, profile: &Profile) -> Result<Description, Refusal> {
    let start = format!("aside.{}.", profile.name());
    let own = form.0.iter().filter_map(|(name, value)| Some((name.strip_prefix(&start)?.to_owned(), value.clone())));
    Ok(description::read(&Form(own.collect()), Description::default(), &[])?.0)
}

fn aside_fields(profile: &Profile, kept: &Description) -> Vec<(String, String)> {
    let fields = description::element_fields(kept).into_iter();
    fields.map(|(name, value)| (format!("aside.{}.{name}", profile.name()), value)).collect()
}
