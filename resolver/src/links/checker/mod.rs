//! The checker. One thread surveys the index for links that are due, and starts their visits, a bounded number at a
//! time. It has a runtime of its own, so that slow name servers never take the threads that read the store.

mod addresses;
mod hosts;
mod outage;
mod plan;
mod request;
#[cfg(test)]
mod tests;
mod visit;

use std::collections::HashMap;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{io, slice};

use ipnet::IpNet;
use metrics::{counter, gauge};
use moid_ledger::ArcId;
use tokio::sync::watch;
use tokio::task::{self, JoinSet};
use tokio::time::{Instant, sleep, sleep_until};

use self::hosts::{Hosts, Turn};
use self::outage::{Network, Witnesses};
use self::plan::{Lane, Plan, Planner};
use self::request::{Client, system_lookup};
use self::visit::{Visit, Visitor};
use super::outcome::{Cause, Outcome, Route, Schedule};
use super::report::Tally;
use super::results::Results;
use crate::disclosure::Discloser;
use crate::disclosure::targets::Targets;

const VISITS: usize = 32;
const VISITS_OF_OWNER: usize = 8;
/// How often hosts that had to be left alone are looked at again, and the shortest rest between routine surveys.
const TICK: Duration = Duration::from_secs(1);
/// The rest after a survey, as a multiple of its length: as a routine, and when there is known to be more to do.
const ROUTINE_REST: u32 = 200;
const URGENT_REST: u32 = 4;
const LONGEST_REST: Duration = Duration::from_secs(600);
/// Results that cannot be kept are not worth a host's trouble.
const REST_AFTER_ERROR: Duration = Duration::from_secs(60);
/// How long an answer shows that the node's network works.
const NETWORK_MEMORY: Duration = Duration::from_secs(60);

pub struct LinkSettings {
    /// Networks that may be visited although they are not on the public internet.
    pub admitted: Vec<IpNet>,
    /// Between visits of a link.
    pub every_seconds: u32,
    /// Between visits of a failing link, and between failures that count.
    pub retry_seconds: u32,
    /// Between requests to one host.
    pub pause: Duration,
    /// For each of resolving, connecting and the answer.
    pub patience: Duration,
    pub user_agent: String,
}

/// The checker's thread, which is stopped when this is dropped.
pub(super) struct Checker(Option<(watch::Sender<()>, JoinHandle<()>)>);

/// What the thread and its visits work with.
struct Work {
    discloser: Arc<Discloser>,
    results: Arc<Results>,
    schedule: Schedule,
    visitor: Visitor,
    network: Network,
}

/// The visits under way.
#[derive(Default)]
struct Running {
    tasks: JoinSet<()>,
    /// Each one's link and owner.
    links: HashMap<task::Id, (ArcId, String)>,
}

impl Checker {
    pub(super) fn start(discloser: Arc<Discloser>, results: Arc<Results>, settings: LinkSettings) -> io::Result<Self> {
        let LinkSettings { admitted, every_seconds: every, retry_seconds: retry, pause, patience, user_agent } =
            settings;
        let client = Client::new(system_lookup(), admitted, user_agent, patience)?;
        let visitor = Visitor { client, hosts: Hosts::default(), pause, patience: 2 * (patience + pause) };
        let network = Network::new(NETWORK_MEMORY.min(Duration::from_secs(retry.into()) / 2));
        let work = Arc::new(Work { discloser, results, schedule: Schedule { every, retry }, visitor, network });
        counter!("moid_link_requests_total").increment(0);
        let (wake, woken) = watch::channel(());
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        builder.worker_threads(1).max_blocking_threads(2 * VISITS).thread_name("link-visits").enable_all();
        let runtime = builder.build()?;
        let thread = thread::Builder::new().name("link-checker".into()).spawn(move || {
            runtime.block_on(work.run(woken));
            // A look-up of a name cannot be cancelled, and must not keep the node from stopping.
            runtime.shutdown_background();
        })?;
        Ok(Self(Some((wake, thread))))
    }

    /// Has the index surveyed soon.
    pub(super) fn wake(&self) {
        if let Some((wake, _)) = &self.0 {
            wake.send_replace(());
        }
    }
}

impl Drop for Checker {
    fn drop(&mut self) {
        if let Some((wake, thread)) = self.0.take() {
            drop(wake);
            thread.join().ok();
        }
    }
}

impl Work {
    async fn run(self: Arc<Self>, mut woken: watch::Receiver<()>) {
        let (mut plan, mut running, mut is_woken) = (Plan::default(), Running::default(), false);
        let (mut routine, mut urgent) = (Instant::now(), Instant::now());
        loop {
            let started = Instant::now();
            if started >= routine || started >= urgent && (is_woken || plan.is_running_out()) {
                let surveyed = self.survey().inspect_err(report_error);
                let least = if surveyed.is_ok() { Duration::ZERO } else { REST_AFTER_ERROR };
                let (now, taken) = (Instant::now(), started.elapsed());
                routine = now + (taken * ROUTINE_REST).clamp(TICK.max(least), LONGEST_REST);
                urgent = now + (taken * URGENT_REST).max(least);
                (plan, is_woken) = (surveyed.unwrap_or_default(), false);
            }
            self.start_visits(&mut plan, &mut running);
            let survey = if is_woken || plan.is_running_out() { urgent } else { routine };
            tokio::select! {
                changed = woken.changed() => match changed {
                    Ok(()) => is_woken = true,
                    Err(_) => return running.tasks.shutdown().await,
                },
                Some(ended) = running.tasks.join_next_with_id() => {
                    running.links.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
                }
                () = sleep_until(survey.min(Instant::now() + TICK)) => {}
            }
        }
    }

    /// Goes through all targets: drops stale results, sets the metrics, chooses witnesses and makes a plan. It blocks
    /// this thread, but not the visits.
    fn survey(&self) -> io::Result<Plan> {
        let (mut planner, mut witnesses, mut tally) = (Planner::default(), Witnesses::default(), Tally::new());
        let (now, mut unconfirmed) = (self.now(), 0);
        for stride in self.targets().all() {
            for (target, outcome) in stride.targets.iter().zip(&self.results.read_and_prune(&stride)?) {
                tally.add(target, outcome);
                unconfirmed += u32::from(matches!(outcome.cause, Some(Cause::Unconfirmed | Cause::NoRoute)));
                witnesses.consider(target, outcome);
                if target.exemption.is_none() && outcome.is_due(now, self.schedule) {
                    planner.add(target, outcome);
                }
            }
        }
        for counted in tally.0 {
            gauge!("moid_links", "status" => counted.status().word()).set(counted.count as f64);
        }
        gauge!("moid_links_unconfirmed").set(unconfirmed);
        self.network.set_witnesses(witnesses);
        self.visitor.hosts.forget_idle();
        Ok(planner.finish())
    }

    fn start_visits(self: &Arc<Self>, plan: &mut Plan, running: &mut Running) {
        while running.links.len() < VISITS
            && let Some((arc, owner, turn)) = plan.next(|lane| self.admit(lane, running))
        {
            if running.links.values().any(|(other, _)| *other == arc) {
                continue;
            }
            let work = Arc::clone(self);
            let task = running.tasks.spawn(async move {
                if let Err(error) = work.check(arc, turn).await {
                    report_error(&error);
                    sleep(REST_AFTER_ERROR).await;
                }
            });
            running.links.insert(task.id(), (arc, owner));
        }
    }

    fn admit(&self, lane: &Lane, running: &Running) -> Option<Turn> {
        let Visitor { hosts, pause, patience, .. } = &self.visitor;
        let wait = hosts.wait(&lane.host)?;
        // Whoever asked is told that the host wants a long wait, and is not kept waiting for that long.
        let is_ready = wait <= *pause || lane.is_asked && wait > *patience;
        let of_owner = running.links.values().filter(|(_, owner)| *owner == lane.owner).count();
        if is_ready && of_owner < VISITS_OF_OWNER { hosts.try_turn(&lane.host) } else { None }
    }

    async fn check(&self, arc: ArcId, turn: Turn) -> io::Result<()> {
        // The record may have changed since the survey.
        let Some(target) = self.targets().at(arc).filter(|target| target.exemption.is_none()) else { return Ok(()) };
        let before = self.results.read(slice::from_ref(&target))?[0];
        if !before.is_due(self.now(), self.schedule) {
            return Ok(());
        }
        let started = Instant::now();
        let visit = self.visitor.visit(&target.url, turn).await;
        let cause = match self.confirmed(&visit, &before).await {
            Cause::Answered(404) if self.targets().passes_through(arc) => Cause::FolderNotShown,
            cause => cause,
        };
        if self.targets().at(arc).is_some_and(|now| now.url == target.url && now.exemption.is_none()) {
            if let (Cause::Moved, Some(to)) = (cause, &visit.moved_to) {
                self.results.set_move(&target, to.as_str())?;
            }
            let note = |it: &mut Outcome| it.note(cause, visit.answers.first().copied(), self.now(), self.schedule);
            self.results.change(slice::from_ref(&target), note)?;
        }
        // A visit keeps its place for a pause at least. That bounds the rate of all visits, and of one owner's, even
        // if every link has a host name of its own.
        if visit.last.is_some() && started.elapsed() < self.visitor.pause {
            sleep_until(started + self.visitor.pause).await;
        }
        Ok(())
    }

    /// The visit's cause, unless that is a silence which may be the node's own fault.
    async fn confirmed(&self, visit: &Visit, before: &Outcome) -> Cause {
        visit.answers.iter().for_each(|route| self.network.note_answer(*route));
        let Some((host, route)) = visit.last.as_ref().filter(|_| visit.cause.is_silence()) else { return visit.cause };
        let route = if visit.cause == Cause::Unresolved {
            let was_inner = visit.answers.is_empty() && before.answered.is_some_and(|(_, route)| route.is_inner);
            Route { is_inner: was_inner, needs_dns: true }
        } else {
            Route { needs_dns: false, ..*route }
        };
        let works = self.network.works(route, host, &self.visitor, |arc| self.targets().at(arc)).await;
        // With no other host to ask, a connection that was refused or taken is the only sign of a network.
        if works.unwrap_or(matches!(visit.cause, Cause::Refused | Cause::NoAnswer)) {
            visit.cause
        } else {
            Cause::Unconfirmed
        }
    }

    fn targets(&self) -> Targets<'_> {
        Targets::new(&self.discloser)
    }

    fn now(&self) -> u32 {
        (self.discloser.now_ms() / 1_000).clamp(1, u32::MAX.into()) as u32
    }
}

fn report_error(error: &io::Error) {
    tracing::error!(%error, "cannot use the results of link checks");
}
