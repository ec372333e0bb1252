//! Tells a peer that hangs from a call that is slow. A slow call has the peer probed with a question that costs nothing.
//! Only if no answer of any kind comes meanwhile is the peer silent: then all calls to it fail at once, and the probes go
//! on until it answers or the channel is no longer used.

use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use metrics::counter;
use moid_proto::peer::KnowsRequest;
use moid_proto::peer::peer_client::PeerClient;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tonic::Status;
use tonic::transport::Channel;

/// A call that has taken this long starts a probe.
const SLOW: Duration = Duration::from_millis(500);
/// A peer that then says nothing for this long is silent.
const PROBE: Duration = Duration::from_millis(1_500);
/// A silent peer is asked anew after this long, or after a pause if the connection fails.
const LONGEST_PROBE: Duration = Duration::from_secs(10);
const PAUSE: Duration = Duration::from_millis(250);

/// The channel that all requests to one peer share.
pub(super) struct WatchedChannel {
    pub(super) channel: Channel,
    is_silent: watch::Sender<bool>,
    is_probing: AtomicBool,
    /// The peer has answered a call since the probe began.
    has_answered: AtomicBool,
}

impl WatchedChannel {
    pub(super) fn new(channel: Channel) -> Arc<Self> {
        let (is_probing, has_answered) = Default::default();
        Arc::new(Self { channel, is_silent: watch::Sender::new(false), is_probing, has_answered })
    }

    /// The outcome of a call on the channel, unless the peer is or falls silent, or the call takes longer than `limit`.
    pub(super) async fn outcome<T>(
        self: &Arc<Self>,
        limit: Duration,
        call: impl Future<Output = Result<T, Status>>,
    ) -> Option<Result<T, Status>> {
        let mut is_silent = self.is_silent.subscribe();
        if *is_silent.borrow() {
            counter!("moid_forwards_skipped_total").increment(1);
            return None;
        }
        let fell_silent = async { is_silent.wait_for(|is_silent| *is_silent).await.is_ok() };
        let overdue = async {
            sleep(SLOW).await;
            if !self.is_probing.swap(true, Relaxed) {
                tokio::spawn(Arc::clone(self).probe());
            }
            sleep(limit.saturating_sub(SLOW)).await;
        };
        let outcome = tokio::select! {
            biased;
            outcome = call => outcome,
            _ = fell_silent => return None,
            () = overdue => return None,
        };
        if is_answer(&outcome) {
            self.has_answered.store(true, Relaxed);
        }
        Some(outcome)
    }

    async fn probe(self: Arc<Self>) {
        let ask = || async { PeerClient::new(self.channel.clone()).knows(KnowsRequest::default()).await };
        self.has_answered.store(false, Relaxed);
        if timeout(PROBE, ask()).await.is_err() && !self.has_answered.load(Relaxed) {
            self.is_silent.send_replace(true);
            // Only an answer ends the silence: a probe also fails fast when the old connection is given up.
            while Arc::strong_count(&self) > 1 && !timeout(LONGEST_PROBE, ask()).await.is_ok_and(|it| is_answer(&it)) {
                sleep(PAUSE).await;
            }
            self.is_silent.send_replace(false);
        }
        self.is_probing.store(false, Relaxed);
    }
}

/// Only a failure of the connection has a source. Any other status is the peer's own.
fn is_answer<T>(outcome: &Result<T, Status>) -> bool {
    outcome.as_ref().err().is_none_or(|status| status.source().is_none())
}
