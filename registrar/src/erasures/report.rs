//! What an erasure tells its author. It reaches every record, but names only those that the author may know of, and
//! quotes only what the author may read.

use moid_ledger::{Caller, Examined, Finding, Kept, Ledger, Version, Visibility, is_still_public};
use moid_metadata::erasure::ERASED;
use moid_proto::log::closed_part::Fact;
use moid_proto::log::open_part;
use moid_proto::notice::{Argument, list, words};
use moid_proto::v1::{ErasedPlace, ErasureReport, Level};
use moid_proto::{Notice, notice};

const PLACES: usize = 200;
/// Of spellings, and of the versions of one place.
const SOME: usize = 20;

#[derive(Default)]
pub(super) struct Tally {
    pub(super) new_versions: u64,
    entries: u64,
    /// Each with its kind and its field in words.
    places: Vec<(ErasedPlace, [Argument; 2])>,
    unlisted: u64,
    spellings: Vec<String>,
    in_names: u64,
    in_longer: u64,
}

/// How much the author is told of one entry.
#[derive(Clone, Copy, PartialEq)]
enum Told {
    Nothing,
    Place,
    /// What the public reads of it today.
    OpenWords,
    Words,
}

impl Tally {
    pub(super) fn add(&mut self, ledger: &Ledger, caller: &Caller, examined: &Examined) {
        self.entries += u64::from(examined.changes());
        let (told, version) = (told(ledger, caller, examined), examined.version().ok().flatten());
        let has = |kept| examined.findings.iter().any(|finding| finding.kept == Some(kept));
        self.in_names += u64::from(has(Kept::InName));
        self.in_longer += u64::from(has(Kept::InLonger));
        let is_in = |field: &String, open| {
            examined.findings.iter().any(|it| (&it.field.0, it.is_in_open_part) == (field, open))
        };
        // Both parts may have a field. The closed one has it whole, and the open one as anybody may read it.
        let prefers_open = told == Told::OpenWords;
        let is_twin = |it: &Finding| it.is_in_open_part != prefers_open && is_in(&it.field.0, prefers_open);
        for finding in examined.findings.iter().filter(|finding| !is_twin(finding)) {
            let is_quoted = told == Told::Words || prefers_open && finding.is_in_open_part;
            let is_new = self.spellings.len() < SOME && !self.spellings.contains(&finding.spelling);
            self.spellings.extend((is_quoted && is_new && finding.kept.is_none()).then(|| finding.spelling.clone()));
            let is_listed = told != Told::Nothing && self.list(ledger, examined, version.as_ref(), finding, is_quoted);
            self.unlisted += u64::from(!is_listed);
        }
    }

    /// Gives whether there was room.
    fn list(
        &mut self,
        ledger: &Ledger,
        examined: &Examined,
        version: Option<&Version>,
        finding: &Finding,
        is_quoted: bool,
    ) -> bool {
        let (kind, zh) = kind(examined.entry.closed_fact());
        let subject = match version {
            Some(version) => version.moid.to_string(),
            None if examined.subject.is_empty() => examined.entry.header.number.to_string(),
            None => examined.subject.clone(),
        };
        let ((field, field_zh), kept) = (&finding.field, finding.kept.is_some());
        let context = if is_quoted { finding.context.clone() } else { String::new() };
        let is_it = |it: &ErasedPlace| {
            (&it.subject, &*it.kind, &it.field, &it.context, it.kept) == (&subject, kind, field, &context, kept)
        };
        let place = self.places.iter().position(|(place, _)| is_it(place)).unwrap_or(self.places.len());
        if place == PLACES {
            return false;
        } else if place == self.places.len() {
            let profile = version.and_then(|it| ledger.state().directory().profile(&it.description.profile, None).ok());
            let label = match profile {
                Some((profile, _)) if field_zh.is_empty() => profile.label(field),
                _ => words(field, *field_zh, ""),
            };
            let new =
                ErasedPlace { kind: kind.into(), subject, field: field.clone(), context, kept, ..Default::default() };
            self.places.push((new, [words(kind, zh, ""), label]));
        }
        let versions = &mut self.places[place].0.versions;
        versions.extend(version.map(|it| it.version).filter(|it| versions.len() < SOME && !versions.contains(it)));
        true
    }

    /// `number` is zero if nothing has been logged, and `more` are further notices.
    pub(super) fn report(self, number: u64, more: impl IntoIterator<Item = Notice>) -> ErasureReport {
        let Self { new_versions, entries, places, unlisted, spellings, in_names, in_longer } = self;
        let outcome = match (entries, number) {
            (0, _) => notice!(ERASURE_FINDS_NOTHING),
            (_, 0) => notice!(ERASURE_WILL_CHANGE, entries, mark = ERASED),
            _ => notice!(ERASURE_HAS_CHANGED, number, entries),
        };
        let effects = [
            Some(outcome),
            (new_versions > 0).then(|| notice!(ERASURE_NEW_VERSIONS, count = new_versions)),
            (!spellings.is_empty()).then(|| notice!(ERASURE_SPELLINGS, spellings = list(&spellings))),
            (unlisted > 0).then(|| notice!(ERASURE_UNLISTED, listed = PLACES, count = unlisted)),
        ];
        let notices = [
            (in_names > 0).then(|| notice!(ERASURE_KEEPS_NAMES, count = in_names)),
            (in_longer > 0).then(|| notice!(ERASURE_KEEPS_LONGER, count = in_longer)),
            places.iter().any(|(it, _)| it.context.is_empty()).then(|| notice!(ERASURE_NOT_QUOTED)),
            (entries > 0).then(|| notice!(ERASURE_CANNOT_REACH)),
        ];
        let worded = |(place, names): (ErasedPlace, _)| ErasedPlace { notice: Some(sentence(&place, names)), ..place };
        ErasureReport {
            number,
            entries,
            new_versions,
            places: places.into_iter().map(worded).collect(),
            unlisted,
            spellings,
            effects: effects.into_iter().flatten().collect(),
            notices: more.into_iter().chain(notices.into_iter().flatten()).collect(),
            position: 0,
        }
    }
}

fn told(ledger: &Ledger, caller: &Caller, examined: &Examined) -> Told {
    let state = ledger.state();
    let Some(arc) = examined.arc else {
        let is_kept_by_caller =
            matches!(examined.entry.closed_fact(), Some(Fact::Token(_) | Fact::Organisation(_) | Fact::Erasure(_)));
        return if caller.administers().is_ok() || is_kept_by_caller { Told::Words } else { Told::Place };
    };
    // A read of a classified record would have to go into the security log.
    let is_classified = state.index().record(arc).is_some_and(|record| record.level() >= Level::Secret);
    if caller.administers().is_ok() || state.visibility(caller, arc) == Visibility::All {
        if is_classified { Told::Place } else { Told::Words }
    } else if state.is_listed_for(caller, arc) {
        let is_current = state.index().record(arc).is_some_and(|it| it.entry() == examined.entry.header.number);
        let is_public = state.visibility(&Caller::ANONYMOUS, arc) == Visibility::Redacted
            && matches!(examined.entry.open_fact(), Some(open_part::Fact::Record(open)) if is_still_public(&state, open));
        if is_current && is_public { Told::OpenWords } else { Told::Place }
    } else {
        Told::Nothing
    }
}

fn kind(fact: Option<&Fact>) -> (&'static str, &'static str) {
    match fact {
        Some(Fact::Record(record)) if record.service.is_some() => ("service", "服务"),
        Some(Fact::Record(_)) => ("record", "记录"),
        Some(Fact::ServiceApplication(_) | Fact::ServiceRejection(_)) => ("application", "服务申请"),
        Some(Fact::Loan(_)) => ("loan", "借阅"),
        Some(Fact::Deliveries(_)) => ("delivery", "交付记录"),
        Some(Fact::Batch(_)) => ("batch", "批次"),
        Some(Fact::Organisation(_)) => ("organisation", "机构"),
        Some(Fact::Token(_)) => ("token", "令牌"),
        Some(Fact::Application(_) | Fact::Joining(_)) => ("node", "节点申请"),
        Some(Fact::Erasure(_)) => ("erasure", "删除"),
        _ => ("other", "其他"),
    }
}

fn sentence(it: &ErasedPlace, [kind, field]: [Argument; 2]) -> Notice {
    let mut place = notice!(ERASURE_PLACE, kind, subject = it.subject, field);
    if !it.versions.is_empty() {
        place = notice!(ERASURE_PLACE_IN_VERSIONS, place, versions = list(&it.versions));
    }
    if !it.context.is_empty() {
        place = notice!(ERASURE_PLACE_IN_CONTEXT, place, context = it.context);
    }
    if it.kept { notice!(ERASURE_PLACE_KEPT, place) } else { place }
}
