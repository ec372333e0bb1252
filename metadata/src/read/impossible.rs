//! Values that no place or day can have, in elements that keep a loose value.
//!
//! This is no part of a profile's check, so that a stored record with such a value can still be edited.

use moid_proto::v1::Element;
use moid_proto::{Notice, notice};

use crate::check::values::subject;
use crate::extent::{self, Axis, BoxFault};
use crate::path::Place;
use crate::profile::Siblings;
use crate::{Definition, Kind, Profile};

/// More than anyone reads of one record.
const FAULTS: usize = 50;

pub fn faults(metadata: &[Element], profile: &Profile) -> Vec<Notice> {
    let mut faults = Vec::new();
    walk(metadata, &profile.top, None, profile, &mut faults);
    faults
}

fn walk(
    elements: &[Element],
    known: &Siblings,
    above: Option<&Place<'_>>,
    profile: &Profile,
    faults: &mut Vec<Notice>,
) {
    for Element { name, values } in elements {
        let Some(definition) = known.named(name) else { continue };
        for (value, position) in values.iter().zip(1..) {
            let place =
                Place { position: (values.len() > 1).then_some(position), ..Place::new(above, definition.id()) };
            if let Some(cause) = cause(value.text.trim(), definition, profile).filter(|_| faults.len() < FAULTS) {
                faults.push(profile.fault_at(&place, Some(definition), cause).into());
            }
            walk(&value.elements, &definition.children, Some(&place), profile, faults);
        }
    }
}

fn cause(text: &str, definition: &Definition, profile: &Profile) -> Option<Notice> {
    let on_axis = |axis, text| match axis {
        Axis::Longitude => notice!(IMPOSSIBLE_LONGITUDE, value = subject(text, definition)),
        Axis::Latitude => notice!(IMPOSSIBLE_LATITUDE, value = subject(text, definition)),
    };
    let no_such_day = || notice!(IMPOSSIBLE_DATE, value = subject(text, definition));
    let is_coverage =
        || definition.dublin_core() == Some("coverage") || profile.name() == "dc" && definition.id() == "coverage";
    match definition.kind() {
        Kind::Text if is_coverage() => match extent::box_fault(text) {
            Some(BoxFault::Side(axis, side)) => Some(on_axis(axis, side)),
            Some(BoxFault::UpsideDown) => Some(notice!(IMPOSSIBLE_BOX, value = subject(text, definition))),
            None => extent::has_impossible_date(text).then(no_such_day),
        },
        // The check refuses these by itself.
        _ if !definition.is_lenient() => None,
        Kind::Number => Axis::of(definition).filter(|axis| axis.is_impossible(text)).map(|axis| on_axis(axis, text)),
        Kind::Date | Kind::DateTime => extent::is_impossible_date(text).then(no_such_day),
        _ => None,
    }
}
