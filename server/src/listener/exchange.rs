//! One request, from its admission to its answer. A refusal from here always means that nothing was changed: a write
//! is turned away before it has all arrived, or else awaited for as long as it takes.

use std::convert::Infallible;
use std::future::poll_fn;
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;
use std::time::{Duration, Instant};

use http::header::{AUTHORIZATION, CONNECTION};
use http::{HeaderValue, Request, Response, Version};
use hyper::body::{Body, Incoming};
use moid_ledger::Handshake;
use moid_proto::{Kind, Refusal, notice};
use moid_web::{Sender, Wire};
use tokio::time::timeout_at;

use super::Endpoint;
use super::accounting::{ConnectionAccount, RequestAccount, Stage};
use super::bodies::{RequestBody, ResponseBody};
use super::handler::Handler;
use super::limiter::{Excess, Lane, Limit, Remote, forwarded_address};
use super::limits::{BASE_BYTES, SLOWEST_BYTES};
use super::preferences::Preferences;

/// What the requests of one connection share.
pub(super) struct Exchanges<H> {
    pub(super) endpoint: Arc<Endpoint<H>>,
    pub(super) connection: Arc<ConnectionAccount>,
    from: SocketAddr,
    proved: Option<Handshake>,
    /// Requests whose tasks have yet to run.
    unstarted: AtomicU32,
}

type Answer<H> = Response<ResponseBody<<H as Handler>::Body>>;

impl<H: Handler> Exchanges<H> {
    pub(super) fn new(
        endpoint: Arc<Endpoint<H>>,
        connection: Arc<ConnectionAccount>,
        from: SocketAddr,
        proved: Option<Handshake>,
    ) -> Self {
        Self { endpoint, connection, from, proved, unstarted: 0.into() }
    }

    pub(super) fn accept(
        self: &Arc<Self>,
        request: Request<Incoming>,
    ) -> impl Future<Output = Result<Answer<H>, Infallible>> + use<H> {
        self.unstarted.fetch_add(1, Relaxed);
        Arc::clone(self).answer(request)
    }

    pub(super) fn has_unstarted(&self) -> bool {
        self.unstarted.load(Relaxed) > 0
    }

    async fn answer(self: Arc<Self>, mut request: Request<Incoming>) -> Result<Answer<H>, Infallible> {
        self.unstarted.fetch_sub(1, Relaxed);
        let (started, lane) = (Instant::now(), self.endpoint.handler.lane(&request));
        self.connection.note_request();
        if let Some(handshake) = &self.proved {
            request.extensions_mut().insert(handshake.clone());
            request.extensions_mut().insert(self.from);
        }
        if !H::IS_GRPC && lane == Lane::Write {
            let forwarded = self.connection.limiter.limits.is_proxied.then(|| forwarded_address(request.headers()));
            request.extensions_mut().insert(Sender(forwarded.flatten().unwrap_or(self.from.ip())));
        }
        let is_last = self.connection.turned_away.is_some() && request.version() < Version::HTTP_2;
        let preferences = Preferences::of(request.headers());
        let outcome = match self.admit(&request, lane) {
            Err(refusal) => Err(refusal),
            Ok(remote) if lane == Lane::Query => Box::pin(self.query(request, remote, started)).await,
            Ok(remote) => {
                // A redirect has no body, is answered at once, and has none to send; so it never needs an account.
                let open = || RequestAccount::new(&self.connection, lane, remote.clone());
                let mut account = (!request.body().is_end_stream()).then(open);
                let request = request.map(|body| RequestBody::new(body, account.clone(), H::IS_GRPC));
                let mut work = pin!(self.endpoint.handler.handle(request));
                let response = match poll_fn(|task| Poll::Ready(work.as_mut().poll(task))).await {
                    Poll::Ready(response) => Ok(response),
                    Poll::Pending => Box::pin(wait(work, account.get_or_insert_with(open), started)).await,
                };
                response.and_then(|response| {
                    let account = account.or_else(|| (!response.body().is_end_stream()).then(open));
                    Self::send(response, account)
                })
            }
        };
        let mut answer = outcome.unwrap_or_else(|refusal| self.refuse(refusal, lane, &preferences));
        if answer.body().is_end_stream() {
            H::reword(answer.headers_mut(), &preferences);
        } else if H::IS_GRPC {
            answer.body_mut().preferences = preferences;
        }
        if is_last {
            answer.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
        }
        self.endpoint.timings.record(started.elapsed());
        Ok(answer)
    }

    /// Gives the account of the sender's address, if it has one.
    fn admit(&self, request: &Request<Incoming>, lane: Lane) -> Result<Option<Arc<Remote>>, Refusal> {
        let ConnectionAccount { limiter, remote, turned_away, .. } = &*self.connection;
        if self.endpoint.wire == Wire::Clear && request.headers().contains_key(AUTHORIZATION) {
            return Err(Wire::refusal());
        }
        let remote = if limiter.limits.is_proxied { limiter.forwarded(request.headers()) } else { remote.clone() };
        let remote = remote.filter(|_| !self.endpoint.handler.spares(request));
        let has_room = || {
            if lane != Lane::Probe {
                if let Some(excess) = turned_away {
                    return Err(*excess);
                }
                limiter.within_rate(remote.as_deref())?;
                limiter.can_work(lane, remote.as_deref())?;
            }
            self.connection.can_hold(BASE_BYTES, lane, remote.as_deref())
        };
        has_room().map_err(|excess| limiter.refuse(excess))?;
        Ok(remote)
    }

    /// A query may compute for long. On the listener's own threads, the queue would form ahead of the limiter, where
    /// nothing is counted or refused, and look-ups would stand in it. It stays counted even if its caller leaves.
    async fn query(
        &self,
        request: Request<Incoming>,
        remote: Option<Arc<Remote>>,
        started: Instant,
    ) -> Result<Answer<H>, Refusal> {
        let (endpoint, account) =
            (Arc::clone(&self.endpoint), RequestAccount::new(&self.connection, Lane::Query, remote));
        account.enter(Stage::Working);
        let request = request.map(|body| RequestBody::new(body, Some(Arc::clone(&account)), H::IS_GRPC));
        let answered = self.endpoint.queries.spawn(async move {
            let response = wait(pin!(endpoint.handler.handle(request)), &account, started).await?;
            Self::send(response, Some(account))
        });
        answered.await.unwrap_or_else(|_| Err(Kind::Unavailable.because(notice!(REQUEST_FAILED))))
    }

    fn send(response: Response<H::Body>, account: Option<Arc<RequestAccount>>) -> Result<Answer<H>, Refusal> {
        let mut counted = 0;
        if let Some(account) = &account {
            // The face knows only that the body broke off.
            if let Some(refusal) = account.cut.get() {
                return Err(refusal.clone());
            }
            account.enter(Stage::Unread);
            let bytes = response.body().size_hint().lower() as usize;
            account
                .grow(&mut counted, bytes, account.lane.only_reads())
                .map_err(|it| account.connection.limiter.refuse(it))?;
        }
        Ok(response.map(|body| ResponseBody::new(body, account, counted, H::IS_GRPC)))
    }

    #[cold]
    fn refuse(&self, refusal: Refusal, lane: Lane, preferences: &Preferences) -> Answer<H> {
        let account = RequestAccount::new(&self.connection, lane, None);
        let response = self.endpoint.handler.refuse(refusal, preferences);
        response.map(|body| ResponseBody::new(body, Some(account), 0, H::IS_GRPC))
    }
}

/// For a request that could not be answered at once. Only now does it count as in progress, and get a timer.
async fn wait<T>(
    mut work: Pin<&mut impl Future<Output = T>>,
    account: &RequestAccount,
    started: Instant,
) -> Result<T, Refusal> {
    let limiter = &account.connection.limiter;
    let mut work = poll_fn(|task| {
        let polled = work.as_mut().poll(task);
        if polled.is_pending() {
            account.enter(match account.awaits_body.load(Relaxed) {
                true if account.lane == Lane::Session => Stage::Streaming,
                true => Stage::Arriving,
                false => Stage::Working,
            });
        }
        polled
    });
    if account.lane == Lane::Session {
        return Ok(work.await);
    }
    let earned = || Duration::from_secs((account.received.load(Relaxed) / SLOWEST_BYTES) as u64);
    let mut deadline = started + limiter.limits.timeout;
    loop {
        if let Ok(response) = timeout_at(deadline.into(), &mut work).await {
            return Ok(response);
        }
        let (due, now) = (started + limiter.limits.timeout + earned(), Instant::now());
        if due <= now && (account.lane.only_reads() || account.awaits_body.load(Relaxed)) {
            return Err(limiter.refuse(Excess::All(Limit::Deadline)));
        }
        deadline = due.max(now + Duration::from_secs(1));
    }
}

#[cfg(test)]
mod tests {
    use tokio::time::sleep;

    use super::super::{Limiter, Limits};
    use super::*;

    fn connection() -> Arc<ConnectionAccount> {
        let limits =
            Limits { connections: 8, rate: 0, timeout: Duration::ZERO, limit_loopback: true, is_proxied: false };
        Arc::new(ConnectionAccount::new(Arc::new(Limiter::new("test", limits)), None, None))
    }

    #[tokio::test]
    async fn a_late_read_is_given_up_and_a_write_that_has_arrived_never_is() {
        let (read, write) = (
            RequestAccount::new(&connection(), Lane::Query, None),
            RequestAccount::new(&connection(), Lane::Write, None),
        );
        let late = wait(pin!(std::future::pending::<()>()), &read, Instant::now()).await.unwrap_err();
        assert!(late.kind == Kind::Unavailable && late.invites_retry());
        assert!(wait(pin!(sleep(Duration::from_millis(1_200))), &write, Instant::now()).await.is_ok());
    }

    #[test]
    fn stuck_writes_fill_a_share_and_then_their_lane_but_no_other() {
        let connection = connection();
        let remotes = [1, 2, 3, 4, 5].map(|host| connection.limiter.remote([127, 0, 0, host].into()));
        let mut stuck = Vec::new();
        let outcomes = remotes.each_ref().map(|remote| {
            loop {
                if let Err(excess) = connection.limiter.can_work(Lane::Write, remote.as_deref()) {
                    break (connection.limiter.refuse(excess).kind, stuck.len());
                }
                stuck.push(RequestAccount::new(&connection, Lane::Write, remote.clone()));
                stuck.last().unwrap().enter(Stage::Working);
            }
        });
        assert_eq!((outcomes[0], outcomes[4]), ((Kind::Busy, 256), (Kind::Unavailable, 1_024)));
        assert!(connection.limiter.can_work(Lane::Lookup, remotes[0].as_deref()).is_ok());
        stuck.clear();
        assert!(connection.limiter.can_work(Lane::Write, remotes[0].as_deref()).is_ok() && connection.is_idle());
    }
}
