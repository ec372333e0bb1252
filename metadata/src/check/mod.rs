//! Checking a description against its profile. A check normalises in place, reports every fault at once,
//! and changes nothing when run again on its own result.

mod characters;

mod elements;
mod files;
pub(crate) mod levels;
pub(crate) mod marks;
mod moves;
mod obligations;
mod overrides;

#[cfg(test)]
mod tests;
pub(crate) mod urls;
pub(crate) mod values;

use moid_proto::limits::{NESTING, RECORD_BYTES};
use moid_proto::notice;
use moid_proto::notice::{Argument, list};
use moid_proto::v1::{Description, Element, Level};
use prost::Message;

use crate::path;

use crate::{Fault, Findings, Profile};

/// More faults than anyone reads; the bound keeps the report of a hostile record small.
const FAULTS: usize = 500;

impl Profile {
    /// Normalises a description and reports all that is wrong with it.
    ///
    /// Elements get their identifiers as names and the profile's order; those that it does not know follow, by name.
    /// The level rises to that of the security class in the metadata or the source document.
    pub fn check(&self, description: &mut Description) -> Findings {
        let mut checker = Checker { profile: self, findings: Findings::default(), class: None };
        if checker.fits(description) {
            checker.elements(&mut description.metadata, Some(&self.top), None);
            checker.obligations(&description.metadata, &self.top, None);
            checker.level(description);
            checker.urls(&mut description.urls);
            checker.files(&mut description.files);
            checker.overrides(description);
            if description
                .source
                .as_ref()
                .is_some_and(|source| !source.media_type.bytes().all(|byte| matches!(byte, b' '..=b'~')))
            {
                checker.error(Fault::new("source", notice!(MEDIA_TYPE_NOT_ASCII)));
            }
            // Escapes and identifiers can be longer than what they replaced, and a move can deepen.
            checker.fits(description);
        }
        checker.findings
    }

    /// Checks a record whose parent is not at hand. What it may yet inherit is a warning, in place of errors.
    /// `implied` is the record that it will be registered under.
    pub fn check_alone(&self, description: &mut Description, implied: Option<&str>) -> Findings {
        let mut findings = self.check(description);
        let Some(parent) = self.parent(&description.metadata).or(implied) else { return findings };
        let is_left_to_parent = |fault: &mut Fault| {
            let own = self.top.by_id(fault.element()).filter(|own| own.row.inherit.is_some());
            own.is_some_and(|own| path::values(&description.metadata, own.id()).is_empty())
        };
        let left: Vec<_> = findings.errors.extract_if(.., is_left_to_parent).collect();
        if !left.is_empty() {
            let elements = list(left.iter().map(|fault| self.label(fault.element())));
            let message = notice!(LEFT_TO_PARENT, elements, parent);
            findings.warnings.push(Fault::new("", message));
        }
        findings
    }
}

fn is_deeper(elements: &[Element], levels: usize) -> bool {
    let mut values = elements.iter().flat_map(|element| &element.values);
    !elements.is_empty() && (levels == 0 || values.any(|value| is_deeper(&value.elements, levels - 1)))
}

struct Checker<'a> {
    profile: &'a Profile,
    findings: Findings,
    /// The highest security class so far, and what holds it.
    class: Option<(Level, Argument)>,
}

impl Checker<'_> {
    fn fits(&mut self, description: &Description) -> bool {
        if is_deeper(&description.metadata, NESTING) {
            self.error(Fault::new("", notice!(NESTED_TOO_DEEP, limit = NESTING)));
            return false;
        }
        let bytes = description.encoded_len();
        if bytes > RECORD_BYTES {
            self.error(Fault::new("", notice!(RECORD_TOO_LARGE, size = bytes, limit = RECORD_BYTES)));
        }
        bytes <= RECORD_BYTES
    }

    fn error(&mut self, fault: Fault) {
        note(&mut self.findings.errors, fault);
    }

    fn warn(&mut self, fault: Fault) {
        note(&mut self.findings.warnings, fault);
    }
}

fn note(faults: &mut Vec<Fault>, fault: Fault) {
    if faults.len() < FAULTS {
        faults.push(fault);
    } else if faults.len() == FAULTS {
        faults.push(Fault::new("", notice!(TOO_MANY_FAULTS, limit = FAULTS)));
    }
}
