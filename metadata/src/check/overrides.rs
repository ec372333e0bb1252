//! A record's exceptions to its profile's disclosure. One that misses its element would leave it open
//! without a word, so each path is made canonical and must name something.

use moid_proto::v1::{Description, Disclosure};
use moid_proto::{Notice, notice};

use super::Checker;

use crate::{Fault, path};

const OVERRIDES: usize = 256;

impl Checker<'_> {
    pub(super) fn overrides(&mut self, description: &mut Description) {
        let Description { overrides, metadata, .. } = description;
        overrides.retain(|exception| exception.disclosure != Disclosure::Unspecified as i32);
        if overrides.len() > OVERRIDES {
            return self.error(Fault::new(
                "overrides",
                notice!(TOO_MANY_OVERRIDES, count = overrides.len(), limit = OVERRIDES),
            ));
        }
        for exception in overrides.iter_mut() {
            exception.element = self.profile.canonical_path(&exception.element);
            let path = &exception.element;
            let fault = |message: Notice| Fault::new("overrides", message);
            if Disclosure::try_from(exception.disclosure).is_err() {
                self.error(fault(notice!(OVERRIDE_WRONG_DISCLOSURE, path)));
            } else if path.split('.').any(str::is_empty) || path.contains(char::is_control) {
                self.error(fault(notice!(OVERRIDE_WRONG_PATH, path)));
            } else if self.profile.element(path).is_none() && path::values_at(metadata, path).is_empty() {
                let fault = fault(notice!(OVERRIDE_UNKNOWN_ELEMENT, path));
                if exception.disclosure() == Disclosure::Open { self.warn(fault) } else { self.error(fault) }
            }
        }
        // Of several for one element, the strictest stays.
        overrides.sort_by(|one, other| one.element.cmp(&other.element).then(other.disclosure.cmp(&one.disclosure)));
        overrides.dedup_by(|later, first| later.element == first.element);
    }
}
