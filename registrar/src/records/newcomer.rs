//! A record on its way to its first version: checked, then named.

use std::sync::Arc;

use moid_ledger::{Caller, Version};
use moid_metadata::Profile;
use moid_proto::v1::register_request::Name;
use moid_proto::v1::{Description, Level, State};
use moid_proto::{Kind, Moid, Prefix, Refusal, moid_warnings, notice};

use super::describe::{self, Checked, Lineage};
use super::naming::mint;
use super::relations::{self, Unknown};
use crate::writer::Writer;

pub(crate) enum Target {
    Named(Moid),
    Under(Prefix),
}

pub(crate) struct Newcomer {
    target: Target,
    /// Its warnings are all that the record has.
    pub(crate) checked: Checked,
}

impl Target {
    pub(super) fn parse(name: Option<&Name>) -> Result<Self, Refusal> {
        match name {
            Some(Name::Moid(moid)) => Ok(Self::Named(moid.parse()?)),
            Some(Name::Under(prefix)) => Self::under(prefix.parse()?),
            None => Err(Kind::Malformed.because(notice!(NAME_MISSING))),
        }
    }

    pub(crate) fn under(prefix: Prefix) -> Result<Self, Refusal> {
        if prefix.class().is_none() {
            return Err(Kind::Malformed.because(notice!(NO_CLASS_TO_MINT_UNDER, prefix)));
        }
        Ok(Self::Under(prefix))
    }

    pub(crate) fn arc(&self) -> &Prefix {
        match self {
            Self::Named(moid) => moid,
            Self::Under(prefix) => prefix,
        }
    }
}

impl Newcomer {
    pub(crate) fn check(
        writer: &mut Writer,
        caller: &Caller,
        target: Target,
        mut description: Description,
        unknown: Unknown,
    ) -> Result<Self, Refusal> {
        writer.ledger.state().may_issue()?;
        let (own, above) = match &target {
            Target::Named(moid) => (Some(moid), describe::arc_above(moid)),
            Target::Under(prefix) => (None, prefix.as_str()),
        };
        let named = std::mem::take(&mut description.relations);
        let doubts = relations::change(writer, caller, own, &mut description.relations, named, unknown)?;
        let asked = description.level();
        let mut checked =
            describe::check(writer, caller, description, Lineage { settled: "", implied: Some(above) }, None)?;
        checked.settle_level(asked, Level::Public)?;
        describe::not_a_lookalike(target.arc(), &checked.description)?;
        checked.warnings.splice(..0, own.map(moid_warnings).unwrap_or_default());
        checked.warnings.extend(doubts);
        Ok(Self { target, checked })
    }

    pub(crate) fn is_named(&self) -> bool {
        matches!(self.target, Target::Named(_))
    }

    /// The name that was asked for, composed by the class's naming rule, or minted.
    pub(crate) fn name(&self, writer: &mut Writer) -> Result<Moid, Refusal> {
        let prefix = match &self.target {
            Target::Named(moid) => return Ok(moid.clone()),
            Target::Under(prefix) => prefix,
        };
        let state = writer.ledger.state();
        let class = prefix.below_root().nth(1).filter(|_| prefix.own_segments().next().is_none());
        match class.and_then(|class| state.directory().naming_rules().get(class)) {
            Some((_, Some(rule))) => Ok(prefix.join(&rule.compose(&self.checked.profile, &self.checked.description)?)?),
            Some((_, None)) => Err(Kind::Unavailable.because(notice!(NAMING_RULE_TOO_NEW))),
            None => {
                drop(state);
                mint(writer, prefix)
            }
        }
    }

    /// Nothing may be committed between this and the appending of the version, which has drawn numbers.
    pub(crate) fn into_version(
        self,
        writer: &mut Writer,
        moid: Moid,
        owner: String,
        reserve: bool,
    ) -> (Version, Arc<Profile>) {
        let (parent, Checked { description, profile, profile_version, .. }) =
            (self.checked.parent_name(), self.checked);
        let first = Version::first(writer.numbers_for(&moid), moid, owner, description, writer.ledger.now_ms());
        let state = if reserve { State::Reserved } else { State::Active };
        (Version { state, draft: reserve, parent, profile_version, ..first }, profile)
    }
}
