//! Typed relations. They are stored canonical and in order, so that saying the same again changes nothing.

use std::collections::BTreeSet;

use moid_metadata::Fault;
use moid_proto::v1::{Relation, RelationKind};
use moid_proto::{Kind, Moid, Notice, Refusal, limits, notice};

use super::naming::find;
use crate::writer::Writer;
use moid_ledger::{Caller, Visibility};

/// What becomes of a relation to a record of this node that the caller does not know.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unknown {
    Refuse,
    /// A file may name a record that comes later in it.
    Warn,
}

/// Puts each kind that `changes` has in place of that kind in `relations`, and gives warnings. An empty target only
/// clears its kind. `own` is the record's MOID, unless that is still to be minted.
pub(super) fn change(
    writer: &mut Writer,
    caller: &Caller,
    own: Option<&Moid>,
    relations: &mut Vec<Relation>,
    changes: Vec<Relation>,
    unknown: Unknown,
) -> Result<Vec<Notice>, Refusal> {
    let old = std::mem::take(relations);
    let changed: BTreeSet<i32> = changes.iter().map(|change| change.kind).collect();
    relations.extend(old.iter().filter(|kept| !changed.contains(&kept.kind)).cloned());
    if relations.len() + changes.iter().filter(|change| !change.target.is_empty()).count() > limits::RELATIONS {
        return Err(Kind::TooLarge.because(notice!(TOO_MANY_RELATIONS, limit = limits::RELATIONS)));
    }
    let (mut faults, mut warnings) = (Vec::new(), Vec::new());
    for change in changes {
        if !RelationKind::OF_RECORDS.contains(&change.kind()) {
            return Err(Fault::new("relations", notice!(WRONG_RELATION_KIND)).into());
        } else if change.target.is_empty() {
            continue;
        }
        let fault = |message: Notice| Fault::new(format!("relations.{}", change.kind()), message);
        let target: Moid = match change.target.parse() {
            Ok(target) => target,
            Err(error) => {
                faults.push(fault(Notice::from(error)));
                continue;
            }
        };
        let relation = Relation { kind: change.kind, target: target.to_string() };
        if own == Some(&target) {
            faults.push(fault(notice!(RELATION_TO_ITSELF)));
        } else if !old.contains(&relation) && is_missing(writer, caller, &target)? {
            match unknown {
                Unknown::Refuse => faults.push(fault(notice!(RELATION_TARGET_NOT_FOUND, target))),
                Unknown::Warn => warnings.push(fault(notice!(RELATION_TARGET_NOT_YET_FOUND, target)).into()),
            }
        }
        relations.push(relation);
    }
    if !faults.is_empty() {
        return Err(Refusal::invalid(faults));
    }
    relations.sort_by(|one, other| (one.kind, &one.target).cmp(&(other.kind, &other.target)));
    relations.dedup();
    Ok(warnings)
}

/// Another node's record is taken on trust here. It is looked up whenever the relation would be shown.
fn is_missing(writer: &mut Writer, caller: &Caller, target: &Moid) -> Result<bool, Refusal> {
    let is_known = find(writer, caller, target)?.is_some_and(|found| found.visibility > Visibility::Nothing);
    Ok(!is_known && target.node() == writer.ledger.state().node())
}
