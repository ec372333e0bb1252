//! From a read to the one record that it names. Records and elements that the caller may not see take no part, so a
//! hidden record's tag gets the very answer of a tag that was never registered.

use moid_ledger::{ArcId, Label, State, Visibility};
use moid_metadata::tag;
use moid_proto::v1::{Finding, Sighting, Tag, TagRead};

use super::viewer::{Seen, Viewer};

const SOURCE_CHARACTERS: usize = 200;

pub(super) struct Identified {
    pub(super) tag: Option<Tag>,
    /// The factory identifier, or nothing.
    pub(super) chip: String,
    /// The record, or why there is none.
    pub(super) named: Result<ArcId, (Sighting, String)>,
    /// What is wrong with a tag that still names its record.
    pub(super) note: String,
}

pub(super) fn identify(viewer: &mut Viewer<'_>, state: &State, read: &TagRead) -> Identified {
    let unreadable =
        |chip, why| Identified { tag: None, chip, named: Err((Sighting::Unreadable, why)), note: String::new() };
    let chip = match (!read.factory_id.is_empty()).then(|| tag::factory_id(&read.factory_id)).transpose() {
        Ok(chip) => chip.unwrap_or_default(),
        Err(error) => return unreadable(String::new(), format!("factory identifier: {error}")),
    };
    let tag = match (chip.is_empty() || !read.data.is_empty()).then(|| tag::decode_hex(&read.data)).transpose() {
        Ok(Some(mut tag)) if tag::may_be_cut_short(&tag) => {
            return unreadable(chip, tag.warnings.pop().unwrap_or_default());
        }
        Ok(tag) => tag,
        Err(error) => return unreadable(chip, error.to_string()),
    };
    let found = only_record(viewer, state, tag.as_ref(), &chip);
    let note = match (&found, &tag) {
        (Ok(seen), Some(tag)) if seen.visible.place && !names_own_shelf(seen, tag) => {
            format!("its tag says {}-{}; write the tag again", tag.storeroom, tag.location)
        }
        _ => String::new(),
    };
    Identified { named: found.map(|seen| seen.arc).map_err(|why| (Sighting::Unknown, why)), tag, chip, note }
}

fn only_record<'s>(
    viewer: &mut Viewer<'_>,
    state: &'s State,
    tag: Option<&Tag>,
    chip: &str,
) -> Result<Seen<'s>, String> {
    let mut bound = labelled(viewer, state, Label::FactoryId(chip));
    bound.retain(|seen| seen.visible.factory_id);
    let Some(tag) = tag else { return only(state, bound, "no record is bound to this factory identifier") };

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
            return Err(format!("its chip is bound to {}, and its data is not", state.index().name(first.arc)));
        }
    } else if let Some(first) = named.first().map(|seen| seen.arc).filter(|_| !chip.is_empty()) {
        named.retain(|seen| !seen.visible.factory_id || seen.holding.factory_id.is_empty());
        if named.is_empty() {
            return Err(format!("it holds the data of {}, which is bound to another chip", state.index().name(first)));
        }
    }
    prefer(&mut named, |seen| seen.visible.carrier && *seen.holding.carrier == *carrier);
    prefer(&mut named, |seen| seen.visible.place && names_own_shelf(seen, tag));
    // Anyone can register a look-alike, which must not keep an archive from finding its own.
    prefer(&mut named, |seen| state.visibility(viewer.caller, seen.arc) == Visibility::All);
    only(state, named, "no record has this tag")
}

fn labelled<'s>(viewer: &mut Viewer<'_>, state: &'s State, label: Label<'_>) -> Vec<Seen<'s>> {
    state.shelves().labelled(label).filter_map(|arc| viewer.see(state, arc)).collect()
}

impl Identified {
    /// All of a finding but its holding.
    pub(super) fn into_finding(self, read: &TagRead) -> Finding {
        let (sighting, note) = self.named.err().unwrap_or((Sighting::Found, self.note));
        Finding { notice: None, sighting: sighting.into(), holding: None, tag: self.tag, source: source(read), note }
    }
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

fn only<'s>(state: &State, mut among: Vec<Seen<'s>>, if_none: &str) -> Result<Seen<'s>, String> {
    if let [first, second, ..] = &among[..] {
        let (first, second) = (state.index().name(first.arc), state.index().name(second.arc));
        return Err(format!("{} records have this tag, such as {first} and {second}", among.len()));
    }
    among.pop().ok_or_else(|| if_none.to_owned())
}
