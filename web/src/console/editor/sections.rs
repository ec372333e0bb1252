//! A profile's elements in sections, so that a long form opens short: only those sections are open that may have to
//! be filled in, or that hold a value or a fault.

use moid_metadata::{Definition, Kind, Obligation, Profile};
use moid_proto::v1::Element;

use super::controls::{Controls, Rendered};

/// A profile may ask for nothing, and a record is still of little use without these.
const USUAL: [&str; 4] = ["title", "creator", "subject", "description"];

pub(super) struct Section {
    pub(super) title: String,
    pub(super) controls: String,
    pub(super) count: usize,
    pub(super) is_open: bool,
}

/// In the order of the form.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Main,
    /// A group by itself, with its place in the profile.
    Group(usize),
    Conditional,
    Inherited,
    Optional,
    Unknown,
}

pub(super) fn of(controls: &Controls<'_>, metadata: &[Element], profile: &Profile) -> Vec<Section> {
    let rank = |place: usize, definition: Option<&Definition>, rendered: &Rendered| {
        let Some(definition) = definition else { return Rank::Unknown };
        let is_usual = definition.dublin_core().is_some_and(|term| USUAL.contains(&term));
        match (definition.obligation(), definition.kind()) {
            _ if controls.inherited.iter().any(|element| element.name == definition.id()) => Rank::Inherited,
            (Obligation::Mandatory, Kind::Group) => Rank::Group(place),
            (_, Kind::Group) if rendered.is_in_use => Rank::Group(place),
            (Obligation::Mandatory, _) => Rank::Main,
            (Obligation::Conditional, _) => Rank::Conditional,
            (Obligation::Optional, _) if is_usual => Rank::Main,
            (Obligation::Optional, _) => Rank::Optional,
        }
    };
    let all = controls.top(metadata, profile).into_iter().enumerate();
    let mut ranked: Vec<_> = all.map(|(place, (it, rendered))| (rank(place, it, &rendered), rendered)).collect();
    ranked.sort_by_key(|(rank, _)| *rank);
    let section = |members: &[(Rank, Rendered)]| {
        let (visit, rank) = (controls.visit, members[0].0);
        let title = match rank {
            Rank::Main => visit.t("基本信息", "Main elements"),
            Rank::Group(place) => visit.label(&profile.elements()[place]),
            Rank::Conditional => visit.t("视情况必填", "Required in some cases"),
            Rank::Inherited => visit.t("沿用上级记录的内容", "Inherited"),
            Rank::Optional => visit.t("选填", "Optional"),
            Rank::Unknown => visit.t("方案之外的元素", "Outside the profile"),
        };
        Section {
            title: title.to_owned(),
            controls: members.iter().map(|(_, it)| it.html.as_str()).collect(),
            count: members.len(),
            is_open: rank <= Rank::Conditional || members.iter().any(|(_, it)| it.is_in_use),
        }
    };
    ranked.chunk_by(|one, other| one.0 == other.0).map(section).collect()
}
