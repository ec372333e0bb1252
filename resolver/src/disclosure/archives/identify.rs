//! From a read to the one record that it names. Records and elements that the caller may not see take no part, so a
//! hidden record's tag gets the very answer of a tag that was never registered.

use moid_ledger::{ArcId, Label, State, Visibility};
use moid_metadata::tag;
use moid_proto::v1::{Finding, Sighting, Tag, TagRead};
use moid_proto::{Audience, Notice, notice};

use super::viewer::{Seen, Viewer};

const SOURCE_CHARACTERS: usize = 200;

pub(super) struct Identified {
    pub(super) tag: Option<Tag>,
    /// The factory identifier, or nothing.
    pub(super) chip: String,
    /// The record, or why there is none.
    pub(super) named: Result<ArcId, (Sighting, Notice)>,
    /// What is wrong with a tag that still names its record.
    pub(super) note: Option<Notice>,
}

pub(super) fn identify(viewer: &mut Viewer<'_>, state: &State, read: &TagRead) -> Identified {
    let unreadable = |chip, why| Identified { tag: None, chip, named: Err((Sighting::Unreadable, why)), note: None };
    let chip = match (!read.factory_id.is_empty()).then(|| tag::factory_id(&read.factory_id)).transpose() {
        Ok(chip) => chip.unwrap_or_default(),
        Err(error) => return unreadable(String::new(), notice!(IN_READ_FACTORY_ID, message = error)),
    };
    let tag = match (chip.is_empty() || !read.data.is_empty()).then(|| tag::decode_hex(&read.data)).transpose() {
        Ok(Some(mut tag)) if tag::may_be_cut_short(&tag) => {
            return unreadable(chip, tag.notices.pop().unwrap_or_default());
        }
        Ok(tag) => tag,
        Err(error) => return unreadable(chip, error),
    };
    let found = only_record(viewer, state, tag.as_ref(), &chip);
    let note = match (&found, &tag) {
        (Ok(seen), Some(tag)) if seen.visible.place && !names_own_shelf(seen, tag) => {
            Some(notice!(READ_TAG_OUTDATED, storeroom = tag.storeroom, location = tag.location))
        }
        _ => None,
    };
    Identified { named: found.map(|seen| seen.arc).map_err(|why| (Sighting::Unknown, why)), tag, chip, note }
}

fn only_record<'s>(
    viewer: &mut Viewer<'_>,
    state: &'s State,
    tag: Option<&Tag>,
    chip: &str,
) -> Result<Seen<'s>, Notice> {
    let mut bound = labelled(viewer, state, Label::FactoryId(chip));
    bound.retain(|seen| seen.visible.factory_id);
    let Some(tag) = tag else { return only(state, bound, || notice!(READ_CHIP_UNKNOWN)) };

    let (archive, code, carrier) = (&tag.storeroom[..2], &*tag.code, &*tag.carrier);
    let label = if code.is_empty() { Label::Carrier { archive, carrier } } else { Label::Code { archive, code } };
    let mut named = labelled(viewer, state, label);
    named.retain(|Seen { holding, visible, .. }| {
        let differs = !carrier.is_empty() && !holding.carrier.is_empty() && *holding.carrier != *carrier;
        if code.is_empty() { visible.carrier } else { visible.code && !(visible.carrier && differs) }
    });
    // Data can be copied from one chip to another, but a factory identifier cannot.
    if let Some(first) = bound.first() {
        named.retain(|seen| bound.iter().any(|bound| bound.arc == seen.arc));
        if named.is_empty() {
            return Err(notice!(READ_CHIP_HAS_OTHER_DATA, moid = state.index().name(first.arc)));
        }
    } else if let Some(first) = named.first().map(|seen| seen.arc).filter(|_| !chip.is_empty()) {
        named.retain(|seen| !seen.visible.factory_id || seen.holding.factory_id.is_empty());
        if named.is_empty() {
            return Err(notice!(READ_DATA_ON_OTHER_CHIP, moid = state.index().name(first)));
        }
    }
    prefer(&mut named, |seen| seen.visible.carrier && *seen.holding.carrier == *carrier);
    prefer(&mut named, |seen| seen.visible.place && names_own_shelf(seen, tag));
    // Anyone can register a look-alike, which must not keep an archive from finding its own.
    prefer(&mut named, |seen| state.visibility(viewer.caller, seen.arc) == Visibility::All);
    only(state, named, || notice!(READ_TAG_UNKNOWN))
}

fn labelled<'s>(viewer: &mut Viewer<'_>, state: &'s State, label: Label<'_>) -> Vec<Seen<'s>> {
    state.shelves().labelled(label).filter_map(|arc| viewer.see(state, arc)).collect()
}

impl Identified {
    /// All of a finding but its holding.
    pub(super) fn into_finding(self, read: &TagRead) -> Finding {
        let (sighting, note) = match self.named {
            Ok(_) => (Sighting::Found, self.note),
            Err((sighting, why)) => (sighting, Some(why)),
        };
        with_note(
            Finding { sighting: sighting.into(), tag: self.tag, source: source(read), ..Finding::default() },
            note,
        )
    }
}

/// The finding with this note in place of any other, as a notice and as text.
pub(super) fn with_note(finding: Finding, mut notice: Option<Notice>) -> Finding {
    let note = notice.as_mut().map(|notice| Audience::default().render(notice)).unwrap_or_default();
    Finding { note, notice, ..finding }
}

pub(super) fn source(read: &TagRead) -> String {
    read.source[..read.source.char_indices().nth(SOURCE_CHARACTERS).map_or(read.source.len(), |(end, _)| end)].into()
}

fn names_own_shelf(seen: &Seen<'_>, tag: &Tag) -> bool {
    seen.holding.place.split_once('-') == Some((&tag.storeroom, &tag.location))
}

/// Keeps those that fit, if any does.
fn prefer(among: &mut Vec<Seen<'_>>, fits: impl Fn(&Seen<'_>) -> bool) {
    if among.len() > 1 && among.iter().any(&fits) {
        among.retain(fits);
    }
}

fn only<'s>(state: &State, mut among: Vec<Seen<'s>>, if_none: fn() -> Notice) -> Result<Seen<'s>, Notice> {
    if let [first, second, ..] = &among[..] {
        let (first, second) = (state.index().name(first.arc), state.index().name(second.arc));
        return Err(notice!(READ_TAG_AMBIGUOUS, count = among.len(), first, second));
    }
    among.pop().ok_or_else(if_none)
}
