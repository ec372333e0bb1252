//! Keeping from a reader what they may not see (QX/T 617, 9 d). Whatever is not known to be open is closed.

mod again;
mod free_text;
mod redact;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::collections::HashSet;

use moid_proto::v1::{Disclosure, Element, FileDigest, Override};

pub use again::{mask_again, may_be_overmasked};
pub use free_text::{MASKING_EDITION, mask_text};
pub use redact::{Redacted, redact};

use crate::Profile;
use crate::path::Place;

/// Masks the contacts in the names of a record's files, and notes in `redacted` if there were any.
pub fn mask_file_names(files: &mut [FileDigest], redacted: &mut Vec<String>) {
    for file in files {
        if let Cow::Owned(masked) = mask_text(&file.name) {
            file.name = masked;
            if !redacted.iter().any(|path| path == "files.name") {
                redacted.push("files.name".to_owned());
            }
        }
    }
}

/// The dotted path of a value in `new` that is the masked form of one in `old`, and is not itself in `old`.
/// Storing it would replace a real value with its mask.
pub fn written_back(old: &[Element], new: &[Element], rules: &[(&Profile, &[Override])]) -> Option<String> {
    // Every mask holds a star, and few texts do.
    find(new, None, &mut |text| text.contains('*'))?;
    let views = [Disclosure::Open, Disclosure::Party].map(|clearance| redact(old, rules, clearance).elements);
    let mut masked = HashSet::new();
    for view in &views {
        find(view, None, &mut |text| {
            masked.insert(text);
            false
        });
    }
    find(old, None, &mut |text| {
        masked.remove(text);
        false
    });
    find(new, None, &mut |text| masked.contains(text.trim()))
}

/// The path of the first text that is `wanted`.
fn find<'a>(
    elements: &'a [Element],
    above: Option<&Place<'_>>,
    wanted: &mut impl FnMut(&'a str) -> bool,
) -> Option<String> {
    elements.iter().find_map(|element| {
        let place = Place::new(above, &element.name);
        element.values.iter().find_map(|value| {
            if !value.text.is_empty() && wanted(&value.text) {
                Some(place.path())
            } else {
                find(&value.elements, Some(&place), wanted)
            }
        })
    })
}
