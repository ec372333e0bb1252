//! What one caller may see of holdings. It asks the same redaction that makes views, once for each kind of record,
//! so that counting a storeroom reads nothing from the store.

use std::sync::Arc;

use foldhash::HashMap;
use moid_ledger::{ArcId, Caller, DisclosureRule, State, Visibility};
use moid_metadata::redact;
use moid_metadata::tag::{FACTORY_ID, Holding};
use moid_proto::v1::{self, Disclosure, Element};

pub(super) struct Viewer<'c> {
    pub(super) caller: &'c Caller,
    by_kind: HashMap<RecordKind, Visible>,
}

/// All that [`Visible`] depends on.
#[derive(PartialEq, Eq, Hash)]
struct RecordKind {
    rule: Arc<DisclosureRule>,
    generation: u32,
    visibility: Visibility,
    /// It tells a file from an item.
    presence: &'static str,
    explicit_code: bool,
}

/// Which parts of a holding the caller may see.
#[derive(Clone, Copy)]
pub(super) struct Visible {
    pub(super) code: bool,
    pub(super) carrier: bool,
    pub(super) place: bool,
    pub(super) factory_id: bool,
    pub(super) presence: bool,
}

pub(super) struct Seen<'s> {
    pub(super) arc: ArcId,
    pub(super) holding: &'s Holding,
    pub(super) visible: Visible,
}

impl<'c> Viewer<'c> {
    pub(super) fn new(caller: &'c Caller) -> Self {
        Self { caller, by_kind: HashMap::default() }
    }

    /// The holding at `arc`, if the caller may list its record and see more of it than a stub.
    pub(super) fn see<'s>(&mut self, state: &'s State, arc: ArcId) -> Option<Seen<'s>> {
        let (holding, rule) = state.shelves().get(arc)?;
        let visible = match state.visibility(self.caller, arc) {
            Visibility::All => Visible { code: true, carrier: true, place: true, factory_id: true, presence: true },
            visibility if visibility < Visibility::Redacted || !state.is_listed_for(self.caller, arc) => return None,
            visibility => {
                let (presence, explicit_code) = (holding.sources.presence, holding.explicit_code);
                let generation = state.generation();
                let kind = RecordKind { rule: Arc::clone(rule), generation, visibility, presence, explicit_code };
                *self.by_kind.entry(kind).or_insert_with(|| visible_parts(state, holding, rule, visibility))
            }
        };
        Some(Seen { arc, holding, visible })
    }

    /// The holding at `arc` as the caller may see it, but for its title.
    pub(super) fn holding(&mut self, state: &State, arc: ArcId) -> Option<v1::Holding> {
        let Seen { holding, visible, .. } = self.see(state, arc)?;
        let shown = |is_visible: bool, text: &str| if is_visible { text.to_owned() } else { String::new() };
        let (storeroom, location) = holding.place.split_once('-').unwrap_or_default();
        Some(v1::Holding {
            moid: state.index().name(arc),
            title: String::new(),
            storeroom: shown(visible.place, storeroom),
            location: shown(visible.place, location),
            carrier: shown(visible.carrier, &holding.carrier),
            code: shown(visible.code, &holding.code),
            in_house: visible.presence.then_some(holding.in_house),
            loan: state.loans().out(arc).and_then(|number| state.loan(self.caller, number)),
        })
    }
}

/// As in a view, both the profile that the record cites and today's must allow an element.
fn visible_parts(state: &State, holding: &Holding, rule: &DisclosureRule, visibility: Visibility) -> Visible {
    let profiles = [Some(rule.profile_version), None].map(|version| state.directory().profile(&rule.profile, version));
    let clearance = if visibility == Visibility::Party { Disclosure::Party } else { Disclosure::Open };
    let shows = |elements: &[&str]| {
        let [Ok((cited, _)), Ok((latest, _))] = &profiles else { return false };
        let probe: Vec<Element> = elements.iter().map(|name| Element::text(*name, "probe")).collect();
        redact(&probe, &[(cited, &rule.overrides), (latest, &rule.overrides)], clearance).elements == probe
    };
    let sources = holding.sources;
    Visible {
        code: shows(&sources.of_code(holding.explicit_code)),
        carrier: shows(&sources.of_carrier()),
        place: shows(&sources.of_place()),
        factory_id: shows(&[FACTORY_ID]),
        presence: shows(&[sources.presence]),
    }
}
