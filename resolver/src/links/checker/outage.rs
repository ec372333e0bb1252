//! Tells a dead host from an outage of the node's own network. A host's silence counts only if another host answers by
//! the same route. If none has lately, some **witnesses** are asked: links whose hosts were the last to answer.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::time::Duration;

use moid_ledger::ArcId;
use parking_lot::Mutex;
use tokio::time::Instant;
use url::Url;

use super::hosts::host_of;
use super::visit::Visitor;
use crate::disclosure::targets::Target;
use crate::links::outcome::{Cause, Outcome, Route};

/// For each route.
const WITNESSES: usize = 4;

pub(super) struct Network {
    /// How long an answer, or the witnesses' silence, is believed.
    memory: Duration,
    answers: Mutex<HashMap<Route, Instant>>,
    /// Its lock lets one visit at a time ask the witnesses.
    silences: tokio::sync::Mutex<HashMap<Route, Instant>>,
    witnesses: Mutex<Witnesses>,
}

/// For each route, the latest answers of different origins, newest first.
#[derive(Default)]
pub(super) struct Witnesses(HashMap<Route, Vec<(u32, Target)>>);

impl Witnesses {
    pub(super) fn consider(&mut self, target: &Target, outcome: &Outcome) {
        let Some((time, route)) = outcome.answered.filter(|_| !outcome.cause.is_some_and(Cause::is_silence)) else {
            return;
        };
        let chosen = self.0.entry(route).or_default();
        let rival = chosen.iter().position(|(_, other)| other.origin() == target.origin());
        match rival.or((chosen.len() == WITNESSES).then_some(WITNESSES - 1)) {
            Some(place) if chosen[place].0 >= time => return,
            Some(place) => chosen[place] = (time, target.clone()),
            None => chosen.push((time, target.clone())),
        }
        chosen.sort_by_key(|(time, _)| Reverse(*time));
    }
}

impl Network {
    pub(super) fn new(memory: Duration) -> Self {
        Self { memory, answers: Mutex::default(), silences: Default::default(), witnesses: Mutex::default() }
    }

    pub(super) fn set_witnesses(&self, witnesses: Witnesses) {
        *self.witnesses.lock() = witnesses;
    }

    pub(super) fn note_answer(&self, route: Route) {
        self.answers.lock().insert(route, Instant::now());
    }

    /// Whether some host other than `silent` answers by `route`, or `None` if no other is known to ask. `current` gives
    /// an arc's target as it is now, since a witness may have been withdrawn or classified.
    pub(super) async fn works(
        &self,
        route: Route,
        silent: &str,
        visitor: &Visitor,
        current: impl Fn(ArcId) -> Option<Target>,
    ) -> Option<bool> {
        if self.has_answered(route) {
            return Some(true);
        }
        let mut silences = self.silences.lock().await;
        if self.has_answered(route) {
            return Some(true);
        } else if silences.get(&route).is_some_and(|time| time.elapsed() < self.memory) {
            return Some(false);
        }
        let mut works = None;
        for (proven, witness) in self.witnesses_of(route) {
            let url = Url::parse(&witness.url).ok().filter(|url| host_of(url) != silent);
            let Some(url) = url.filter(|_| current(witness.arc).as_ref() == Some(&witness)) else { continue };
            if visitor.is_answering(&url).await == Some(true) {
                self.note_answer(proven);
                return Some(true);
            }
            works = Some(false);
        }
        if works.is_some() {
            silences.insert(route, Instant::now());
        }
        works
    }

    fn has_answered(&self, route: Route) -> bool {
        self.answers.lock().iter().any(|(by, time)| by.proves(route) && time.elapsed() < self.memory)
    }

    fn witnesses_of(&self, route: Route) -> Vec<(Route, Target)> {
        let witnesses = self.witnesses.lock();
        let fitting = witnesses.0.iter().filter(|(by, _)| by.proves(route));
        fitting.flat_map(|(by, chosen)| chosen.iter().map(|(_, target)| (*by, target.clone()))).collect()
    }
}
