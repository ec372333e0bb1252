//! One change to every record of a selection.

use moid_ledger::{ArcId, Caller, Keys, Ledger, Version, Visibility, blocking};
use moid_metadata::{Profile, read, set_elements};
use moid_proto::log::BatchStart;
use moid_proto::notice::list;
use moid_proto::v1::bulk_request::Change;
use moid_proto::v1::{BatchKind, BatchLine, BulkRequest, Element, Level, State, UrlRewrite};
use moid_proto::{Kind, Notice, OrganisationCode, Prefix, Refusal, notice};

use super::run::{Driver, Step, Work, ended};
use crate::input::{REASON, known_organisation, own_arc};
use crate::records::{self, Current, Handover, latest_profile};

/// Arcs visited before the index is let go, so that a long walk never holds up a commit.
const STRIDE: usize = 4_096;

/// A change that has been checked.
struct Bulk(Change);

pub(super) async fn run(driver: Driver, request: BulkRequest, matches: Vec<ArcId>) -> Result<(), Refusal> {
    let (caller, prefix) = (driver.caller()?, request.prefix.parse::<Prefix>()?);
    own_arc(&driver.ledger().state(), &prefix)?;
    let scopes = &caller.member()?.write;
    if !scopes.iter().any(|scope| prefix.covers(scope)) {
        caller.writes_at(&prefix)?;
    }
    let mut change = request.change.ok_or_else(|| Kind::Malformed.because(notice!(BULK_WITHOUT_CHANGE)))?;
    let source = Some(checked(driver.ledger(), &mut change)?);
    let ledger = driver.ledger().clone();
    let (own, others) = blocking(move || Ok(changeable(&ledger, &caller, &matches))).await?;
    let start =
        BatchStart { kind: BatchKind::Bulk.into(), prefix: prefix.to_string(), source, ..BatchStart::default() };
    let (queue, caller, options) = (driver.queue.clone(), driver.caller()?, request.batch.unwrap_or_default());
    let handover = if let Change::Transfer(owner) = &change {
        let ledger = queue.ledger().clone();
        let products = own.clone().into_iter().map(move |arc| ledger.state().index().name(arc));
        Some(Handover {
            products,
            owner: owner.clone(),
            with_services: request.with_services,
            dry_run: options.dry_run,
        })
    } else {
        None
    };
    let run = driver.begin(start, options, Bulk(change))?;
    run.tell((others > 0).then(|| notice!(BULK_OTHERS_LEFT, count = others)).into_iter().collect()).await;
    run.decide_list(own).await?;
    if let Some(handover) = handover {
        run.tell(handover.settle(&queue, &caller).await).await;
    }
    Ok(())
}

/// Puts a change in its normal form, and says what it is.
fn checked(ledger: &Ledger, change: &mut Change) -> Result<Notice, Refusal> {
    Ok(match change {
        Change::Urls(UrlRewrite { from, to }) => {
            (*from, *to) = (from.trim().to_owned(), to.trim().to_owned());
            if from.is_empty() {
                return Err(Kind::Malformed.because(notice!(BULK_URL_START_MISSING)));
            }
            notice!(BATCH_OF_URLS, from = *from, to = *to)
        }
        Change::Set(setting) if !setting.elements.is_empty() => {
            notice!(BATCH_OF_ELEMENTS, elements = list(setting.elements.iter().map(|element| &element.name)))
        }
        Change::Level(number) if *number != 0 => {
            let unknown = |_| Kind::Malformed.because(notice!(UNKNOWN_LEVEL_NUMBER, number = *number));
            notice!(BATCH_OF_LEVEL, level = Level::try_from(*number).map_err(unknown)?)
        }
        Change::Set(_) | Change::Level(_) => return Err(Kind::Malformed.because(notice!(BULK_WITHOUT_CHANGE))),
        Change::Transfer(owner) => {
            let state = ledger.state();
            *owner = known_organisation(&state, owner)?.to_string();
            notice!(BATCH_OF_TRANSFER, organisation = OrganisationCode::shorten(owner, state.node()))
        }
        Change::Withdraw(reason) => {
            *reason = REASON.required(reason)?;
            notice!(BATCH_OF_WITHDRAWAL)
        }
    })
}

/// The live records that the caller may change, and the number of the other live ones.
fn changeable(ledger: &Ledger, caller: &Caller, matches: &[ArcId]) -> (Vec<ArcId>, usize) {
    let (mut own, mut others) = (Vec::new(), 0);
    for stride in matches.chunks(STRIDE) {
        let state = ledger.state();
        let is_live = |arc: &&ArcId| state.index().record(**arc).is_some_and(|it| it.state() != State::Withdrawn);
        for arc in stride.iter().filter(is_live) {
            let is_in_scope = || state.index().name(*arc).parse().is_ok_and(|name| caller.writes_at(&name).is_ok());
            if state.visibility(caller, *arc) == Visibility::All && is_in_scope() {
                own.push(*arc);
            } else {
                others += 1;
            }
        }
    }
    (own, others)
}

impl Work for Bulk {
    type Item = ArcId;

    fn decide(&mut self, step: &mut Step<'_>, arc: ArcId) -> Result<Option<BatchLine>, Refusal> {
        let (moid, mut line) = (step.writer.ledger.state().index().name(arc).parse()?, BatchLine::default());
        let decided = step.load(moid, &mut line).and_then(|current| {
            let next;
            (next, line.notices) = self.changed(step, &current)?;
            step.save(current, next, Keys::default(), &mut line)
        });
        Ok(Some(ended(line, decided)))
    }
}

impl Bulk {
    fn changed(&self, step: &mut Step<'_>, current: &Current) -> Result<(Version, Vec<Notice>), Refusal> {
        current.not_withdrawn()?;
        let (mut next, old_level) = (current.version.clone(), current.version.description.level());
        let (description, mut doubts) = (&mut next.description, Vec::new());
        match &self.0 {
            Change::Urls(rewrite) => description.urls.iter_mut().for_each(|url| rewrite_start(url, rewrite)),
            Change::Set(setting) => {
                let profile = latest_profile(step.writer, description)?;
                doubts = doubts_about(&profile, &setting.elements)?;
                set_elements(&profile, &mut description.metadata, setting.elements.clone())?;
            }
            Change::Level(level) => description.level = *level,
            Change::Transfer(owner) if *owner != next.owner => {
                records::may_change_hands(step.writer, step.caller, &next.moid)?;
                next.owner.clone_from(owner);
            }
            Change::Transfer(_) => {}
            Change::Withdraw(reason) => (next.state, next.reason) = (State::Withdrawn, reason.clone()),
        }
        if next.description == current.version.description {
            return Ok((next, Vec::new()));
        } else if !matches!(self.0, Change::Level(_)) {
            // A security class that is set raises the level.
            next.description.set_level(Level::Unspecified);
        }
        let (next, mut warnings) = records::edited(step.writer, step.caller, current, next.description)?;
        warnings.append(&mut doubts);
        let to = next.description.level();
        if to < old_level {
            // Naming a lower level is asking for it, except where a state secret would be swept along.
            if old_level >= Level::Secret && !step.plan.options.allow_lower {
                current.not_lowered(step.writer, &next)?;
            }
            warnings.push(notice!(LEVEL_LOWERED, from = old_level, to));
        }
        Ok((next, warnings))
    }
}

/// Refuses values that cannot exist, and warns of a name that may be mistyped.
fn doubts_about(profile: &Profile, elements: &[Element]) -> Result<Vec<Notice>, Refusal> {
    let mut metadata = Vec::new();
    set_elements(profile, &mut metadata, elements.to_vec())?;
    let faults = read::impossible_values(&metadata, profile);
    let unknown = metadata.iter().filter(|element| profile.element(&element.name).is_none());
    let warnings = unknown.map(|element| notice!(BULK_ELEMENT_UNKNOWN, element = element.name, profile));
    if faults.is_empty() { Ok(warnings.collect()) } else { Err(Refusal::invalid(faults)) }
}

/// A start that ends with a host's name is not that of a longer name. Where the new start extends the old one, a URL
/// that has it already is left, so that a second run does no harm.
fn rewrite_start(url: &mut String, UrlRewrite { from, to }: &UrlRewrite) {
    let Some(rest) = url.strip_prefix(from) else { return };
    let ends_with_host =
        from.split_once("://").is_some_and(|(_, host)| host.ends_with(char::is_alphanumeric) && !host.contains('/'));
    let is_other_host = ends_with_host && !rest.is_empty() && !rest.starts_with(['/', ':', '?', '#']);
    if !(is_other_host || to.starts_with(from) && url.starts_with(to)) {
        url.replace_range(..from.len(), to);
    }
}
