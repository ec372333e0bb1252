//! The organisations that a service import names: finding them by code or by name, and adding those that are new.

use foldhash::HashMap;
use moid_ledger::Facts;
use moid_metadata::narrow;
use moid_proto::log::{Organisation, closed_part};
use moid_proto::{Kind, Notice, OrganisationCode, Refusal, notice};

use crate::batches::run::Step;

/// How many of the added organisations the closing note names.
const NAMED: usize = 20;

pub(super) struct Organisations {
    may_add: bool,
    /// The names of those that this batch has added, by code. The state lacks them until they are committed, and in
    /// a dry run.
    added: HashMap<String, String>,
    first_added: Vec<String>,
    /// The code for each name, or `None` where several share it. It is filled when a row first needs it.
    by_name: Option<HashMap<String, Option<String>>>,
}

impl Organisations {
    pub(super) fn new(may_add: bool) -> Self {
        Self { may_add, added: HashMap::default(), first_added: Vec::new(), by_name: None }
    }

    /// The code that a text is, or else that of the organisation with this name.
    pub(super) fn code(&mut self, step: &Step<'_>, text: &str) -> Result<OrganisationCode, Notice> {
        let state = step.writer.ledger.state();
        let directory = state.directory();
        let not_a_code = match OrganisationCode::parse(&text.chars().map(narrow).collect::<String>(), state.node()) {
            Ok(code) => return Ok(OrganisationCode::parse(directory.survivor(code.as_str()), state.node())?),
            Err(error) => error,
        };
        let by_name = self.by_name.get_or_insert_with(|| {
            let known = directory.organisations().values().filter(|it| state.may_name(step.caller, &it.code));
            let known = known.map(|it| (&it.code, &it.name));
            let mut by_name = HashMap::default();
            known.chain(&self.added).for_each(|(code, name)| index(&mut by_name, directory.survivor(code), name));
            by_name
        });
        match by_name.get(text) {
            Some(Some(code)) => Ok(OrganisationCode::parse(code, state.node())?),
            Some(None) => Err(notice!(ORGANISATION_NAME_AMBIGUOUS, name = text)),
            None if text.is_ascii() && !text.contains(' ') => Err(not_a_code.into()),
            None => Err(notice!(ORGANISATION_NAME_UNKNOWN, name = text)),
        }
    }

    /// Refuses an organisation that this node lacks and the batch cannot add. Gives a warning if it has another name,
    /// as two systems may have given one code to different organisations.
    pub(super) fn check(
        &self,
        step: &Step<'_>,
        code: &OrganisationCode,
        name: &str,
    ) -> Result<Option<Notice>, Refusal> {
        let state = step.writer.ledger.state();
        let organisation = OrganisationCode::shorten(code.as_str(), state.node());
        match state.directory().organisation_name(code.as_str()).or(self.added.get(code.as_str()).map(String::as_str)) {
            Some(_) if state.directory().acts_as(code.as_str()).is_none() => {
                Err(Kind::Invalid.because(notice!(ORGANISATION_RETIRED, organisation)))
            }
            Some(known) if name.is_empty() || name == known => Ok(None),
            Some(known) => Ok(Some(notice!(ORGANISATION_NAMED_OTHERWISE, organisation, name, known))),
            None if !code.is_of(state.node()) => {
                Err(Kind::Invalid.because(notice!(ORGANISATION_OF_OTHER_NODE, organisation)))
            }
            None if self.may_add => Ok(None),
            None => {
                let message = notice!(UNKNOWN_ORGANISATION, organisation);
                Err(Kind::Invalid.because(notice!(OR_ADD_ORGANISATIONS, message)))
            }
        }
    }

    /// Adds an organisation that has passed [`Self::check`], unless it is there. Without a name, it is called by its code.
    pub(super) fn add(&mut self, step: &mut Step<'_>, code: &OrganisationCode, name: &str) {
        let state = step.writer.ledger.state();
        let is_known =
            || state.directory().organisations().contains_key(code.as_str()) || self.added.contains_key(code.as_str());
        if !self.may_add || !code.is_of(state.node()) || is_known() {
            return;
        }
        let short = OrganisationCode::shorten(code.as_str(), state.node());
        drop(state);
        let (code, name) = (code.to_string(), if name.is_empty() { short } else { name }.to_owned());
        self.first_added.extend((self.added.len() < NAMED).then(|| short.to_owned()));
        if let Some(by_name) = &mut self.by_name {
            index(by_name, &code, &name);
        }
        self.added.insert(code.clone(), name.clone());
        // No token names it yet, so no other decision has to wait for its commit.
        if !step.plan.options.dry_run {
            let fact = closed_part::Fact::Organisation(Organisation { code, name, foreign: false });
            step.writer.append(Facts::closed(fact), step.caller.as_member(), []);
        }
    }

    /// What was added, if anything was.
    pub(super) fn note(&self, dry_run: bool) -> Option<Notice> {
        let more = (self.added.len() > NAMED).then_some("…");
        let (count, organisations) =
            (self.added.len(), notice::list(self.first_added.iter().map(String::as_str).chain(more)));
        match count {
            0 => None,
            _ if dry_run => Some(notice!(ORGANISATIONS_TO_ADD, count, organisations)),
            _ => Some(notice!(ORGANISATIONS_ADDED, count, organisations)),
        }
    }
}

fn index(by_name: &mut HashMap<String, Option<String>>, code: &str, name: &str) {
    let found = by_name.entry(name.to_owned()).or_insert_with(|| Some(code.to_owned()));
    found.take_if(|other| other != code);
}
