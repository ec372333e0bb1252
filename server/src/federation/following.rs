//! One task for each followed node keeps its mirror: it streams the log, stores what it verified, and comes back after
//! any failure. The root follows every node.

use std::collections::BTreeSet;
use std::fs;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use metrics::{counter, gauge};
use moid_ledger::{Mirror, SyncError};
use moid_proto::peer::peer_client::PeerClient;
use moid_proto::peer::{SyncRequest, SyncResponse};
use moid_proto::{Kind, notice};
use moid_resolver::routing::{Failure, Followed, LIVE, Plan, Replacement};
use parking_lot::Mutex;
use tokio::task::{JoinSet, spawn_blocking};
use tokio::time::{sleep, timeout};

use super::answers::{MESSAGE_BYTES, SILENCE, patiently, refusal, silent};
use super::backoff::Backoff;
use super::local::LocalNode;

/// A stream is replaced before the two nodes' clocks can drift apart by much.
const STREAM_LIFE: Duration = Duration::from_secs(3_600);
/// Messages that have already arrived are stored together, up to this many entries.
const MERGED_ENTRIES: usize = 1_000;

struct Follower {
    local: Arc<LocalNode>,
    node: String,
    mirror: Arc<Mutex<Option<Mirror>>>,
    backoff: Backoff,
}

/// Keeps a follower running for each node that is to be mirrored. One that is no longer wanted deletes its mirror.
pub(super) async fn supervise(local: Arc<LocalNode>) {
    let (mut changes, mut followers) = (local.ledger.node_changes(), JoinSet::new());
    let stored = fs::read_dir(&local.settings.mirrors).into_iter().flatten().flatten();
    let mut nodes: BTreeSet<String> = stored.filter_map(|folder| folder.file_name().into_string().ok()).collect();
    loop {
        let delegated: Vec<String> = local.ledger.state().nodes().delegations().map(|it| it.node.clone()).collect();
        nodes.extend(delegated.into_iter().filter(|node| local.peers.plan(node).is_some()));
        for node in std::mem::take(&mut nodes) {
            if let std::collections::btree_map::Entry::Vacant(place) = local.peers.followed.write().entry(node.clone())
            {
                place.insert(Followed::default());
                let (local, mirror, backoff) = (Arc::clone(&local), Arc::default(), Backoff::new());
                followers.spawn(Follower { local, node, mirror, backoff }.run());
            }
        }
        tokio::select! {
            _ = changes.changed() => {}
            Some(_) = followers.join_next() => {}
        }
    }
}

impl Follower {
    async fn run(mut self) {
        let mut changes = self.local.ledger.node_changes();
        while let Some(plan) = self.local.peers.plan(&self.node) {
            let ended = self.stream(&plan).await.err();
            self.update(|followed| (followed.caught_up, followed.heard) = (None, None));
            if let Some(failure) = ended {
                self.report(failure);
                tokio::select! {
                    () = sleep(self.backoff.next()) => {}
                    _ = changes.changed() => {}
                }
            }
        }
        self.update(|followed| followed.close());
        let folder = self.local.settings.mirrors.join(&self.node);
        let mirror = self.mirror.lock().take();
        let removed = spawn_blocking(move || mirror.map_or_else(|| fs::remove_dir_all(folder), Mirror::delete)).await;
        if let Ok(Err(error)) = removed {
            tracing::warn!(peer = self.node, %error, "the mirror cannot be deleted");
        }
        self.local.peers.followed.write().remove(&self.node);
        // A series cannot be removed, and its last value would look ever more stale.
        self.measure([f64::NAN; 3]);
    }

    /// Follows one stream. It ends well when another is needed at once.
    async fn stream(&mut self, plan: &Plan) -> Result<(), Failure> {
        let mut changes = self.local.ledger.node_changes();
        let prefixes = plan.prefixes.clone();
        self.update(|followed| followed.prefixes.clone_from(&prefixes));
        let prepare = move |mirror: &mut Mirror| {
            mirror.rescope(mirror.is_full(), &prefixes)?;
            Ok(SyncRequest { after: mirror.ledger().state().position(), prefixes, full: mirror.is_full() })
        };
        let request = self.with_mirror(prepare).await?;

        let mut client =
            PeerClient::new(self.local.peers.channel(&plan.source)?).max_decoding_message_size(MESSAGE_BYTES);
        let node = self.node.clone();
        let asked = Instant::now();
        let mut messages = patiently(&node, client.sync(request)).await?.into_inner();
        // The source's count of time began between the question and the answer; connecting may have taken long.
        let began = asked + asked.elapsed().saturating_sub(LIVE / 3);
        let mut ahead = None;
        while began.elapsed() < STREAM_LIFE && self.local.peers.plan(&self.node).as_ref() == Some(plan) {
            let message = match ahead.take() {
                Some(message) => message,
                None => tokio::select! {
                    message = timeout(SILENCE, messages.message()) => message.map_err(|_| silent(&node))?,
                    _ = changes.changed() => continue,
                },
            };
            let Some(mut message) = message.map_err(|status| refusal(&node, &status))? else {
                let ended = notice!(AT_UNAVAILABLE_PEER, node, message = notice!(PEER_ENDED_STREAM));
                return Err(Kind::Unavailable.because(ended).into());
            };
            while ahead.is_none() && message.entries.len() < MERGED_ENTRIES {
                match messages.message().now_or_never() {
                    Some(Ok(Some(mut next))) if next.full == message.full => {
                        message.entries.append(&mut next.entries);
                        message = SyncResponse { entries: message.entries, ..next };
                    }
                    None => break,
                    other => ahead = other,
                }
            }
            let age = began.elapsed().saturating_sub(Duration::from_millis(message.elapsed_ms));
            if !self.take(message, age, plan).await? {
                break;
            }
        }
        Ok(())
    }

    /// Takes a message that the source wrote `age` ago, and gives whether the stream can go on.
    async fn take(&mut self, message: SyncResponse, age: Duration, plan: &Plan) -> Result<bool, Failure> {
        let (source, prefixes) = (Arc::clone(&plan.source), plan.prefixes.clone());
        let (end, has_entries) = (message.number, !message.entries.is_empty());
        let (written, written_ms) =
            (Instant::now().checked_sub(age), self.local.ledger.now_ms() - age.as_millis() as i64);
        // Before the entries are stored, as that may take long or fail.
        self.update(|followed| (followed.source_end, followed.heard) = (end, written));
        let accept = move |mirror: &mut Mirror| {
            if mirror.prepare_for(&message, &source, &prefixes)? {
                Ok(false)
            } else {
                mirror.accept(message, &source)?;
                mirror.take_over_at(end).map(|()| true)
            }
        };
        let goes_on = self.with_mirror(accept).await?;
        // The first message of a stream proves nothing: the next may be refused as before.
        let mut has_progressed = has_entries;
        self.update(|followed| {
            if goes_on && followed.lag() == 0 {
                (followed.caught_up, followed.as_of_ms, has_progressed) = (written, written_ms, true);
            }
            if has_progressed && followed.failure.take().is_some() {
                tracing::info!(peer = self.node, "following again");
            }
        });
        if has_progressed {
            self.backoff = Backoff::new();
        }
        Ok(goes_on)
    }

    /// Works on the mirror off the async workers, opening it first if need be, and shows requests the result.
    async fn with_mirror<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Mirror) -> Result<T, SyncError> + Send + 'static,
    ) -> Result<T, Failure> {
        let (place, folder, node) = (Arc::clone(&self.mirror), self.local.settings.mirrors.clone(), self.node.clone());
        let clock = self.local.ledger.clock().clone();
        let is_in_force = self.local.peers.plan(&node).is_some_and(|plan| plan.is_in_force);
        let done = spawn_blocking(move || {
            let mut place = place.lock();
            let mut mirror = place.take().map_or_else(|| Mirror::open_with(&folder, &node, &clock, is_in_force), Ok)?;
            let result = work(&mut mirror);
            // After a failed write nobody knows what the disk holds, so the mirror is opened afresh.
            *place = (!matches!(result, Err(SyncError::Store(_)))).then_some(mirror);
            result
        });
        let result = done.await.map_err(|_| Failure { state: "down", cause: notice!(MIRROR_WRITE_STOPPED) })?;
        let mirror = self.mirror.lock();
        self.update(|followed| match &*mirror {
            Some(mirror) => self.show(mirror, followed),
            None => followed.close(),
        });
        drop(mirror);
        result.map_err(|error| {
            let SyncError::Refused(fault, cause) = error else {
                return Failure { state: "down", cause: error.into() };
            };
            counter!("moid_sync_faults_total", "peer" => self.node.clone(), "fault" => fault).increment(1);
            Failure { state: "refused", cause }
        })
    }

    /// Requests read the former mirror for as long as there is one.
    fn show(&self, mirror: &Mirror, followed: &mut Followed) {
        let shown = mirror.former().unwrap_or(mirror);
        (followed.verified, followed.is_filling) = (mirror.verified(), mirror.is_filling());
        followed.held_prefixes = shown.prefixes().to_vec();
        followed.show(&self.local.peers, shown.ledger(), shown.is_full(), shown.copy().to_owned());
        followed.replacement = mirror.former().map(|former| Replacement {
            ledger: Arc::clone(mirror.ledger()),
            full: mirror.is_full(),
            position: mirror.ledger().state().position(),
            is_ahead: followed.verified != former.verified(),
        });
        let state = shown.ledger().state();
        // The clock of the source may have been far ahead.
        let written_ms = Some(state.time_ms()).filter(|it| *it <= state.now_ms()).unwrap_or_default();
        (followed.position, followed.as_of_ms) = (state.position(), followed.as_of_ms.max(written_ms));
    }

    /// Logs a failure once, however often it repeats.
    fn report(&self, failure: Failure) {
        self.update(|followed| {
            if followed.failure.as_ref() != Some(&failure) {
                tracing::warn!(peer = self.node, state = failure.state, cause = %failure.cause, "cannot follow");
            }
            followed.failure = Some(failure);
        });
    }

    fn update(&self, change: impl FnOnce(&mut Followed)) {
        if let Some(followed) = self.local.peers.followed.write().get_mut(&self.node) {
            change(followed);
            // While a backlog is being fetched, the least that it can be is worth drawing.
            let is_telling = followed.is_lag_known() || followed.failure.is_none() && followed.lag() > 0;
            let lag = if is_telling { followed.lag() as f64 } else { f64::NAN };
            self.measure([followed.position as f64, lag, followed.as_of_ms as f64 / 1e3]);
        }
    }

    fn measure(&self, [position, lag, complete_at]: [f64; 3]) {
        gauge!("moid_mirror_position", "peer" => self.node.clone()).set(position);
        gauge!("moid_mirror_lag_entries", "peer" => self.node.clone()).set(lag);
        gauge!("moid_mirror_complete_timestamp_seconds", "peer" => self.node.clone()).set(complete_at);
    }
}
