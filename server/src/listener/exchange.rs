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
use moid_proto::{Kind, Refusal};
use moid_web::Wire;
use tokio::time::timeout_at;

use super::Served;
use super::bodies::{Arriving, Leaving};
use super::gate::{Excess, Lane, Limit, Remote};
use super::limits::{BASE_BYTES, SLOWEST_BYTES};
use super::link::{Link, Stage, Ticket};
use crate::faces::Face;

/// What the requests of one connection share.
pub(super) struct Conversation<F> {
    pub(super) served: Arc<Served<F>>,
    pub(super) link: Arc<Link>,
    proved: Option<(Handshake, SocketAddr)>,
    /// Requests whose tasks have yet to run.
    unstarted: AtomicU32,
}

type Answer<F> = Response<Leaving<<F as Face>::Body>>;

impl<F: Face> Conversation<F> {
    pub(super) fn new(served: Arc<Served<F>>, link: Arc<Link>, proved: Option<(Handshake, SocketAddr)>) -> Self {
        Self { served, link, proved, unstarted: 0.into() }
    }

    pub(super) fn accept(
        self: &Arc<Self>,
        request: Request<Incoming>,
    ) -> impl Future<Output = Result<Answer<F>, Infallible>> + use<F> {
        self.unstarted.fetch_add(1, Relaxed);
        Arc::clone(self).answer(request)
    }

    pub(super) fn has_unstarted(&self) -> bool {
        self.unstarted.load(Relaxed) > 0
    }

    async fn answer(self: Arc<Self>, mut request: Request<Incoming>) -> Result<Answer<F>, Infallible> {
        self.unstarted.fetch_sub(1, Relaxed);
        let (started, lane) = (Instant::now(), self.served.face.lane(&request));
        self.link.note_request();
        if let Some((handshake, from)) = &self.proved {
            request.extensions_mut().insert(handshake.clone());
            request.extensions_mut().insert(*from);
        }
        let is_last = self.link.turned_away.is_some() && request.version() < Version::HTTP_2;
        let mut answer = match self.admit(&request, lane) {
            Err(refusal) => self.refuse(refusal, lane),
            Ok(remote) if lane == Lane::Query => Box::pin(self.query(request, remote, started))
                .await
                .unwrap_or_else(|refusal| self.refuse(refusal, lane)),
            Ok(remote) => {
                // A redirect has no body, is answered at once, and has none to send; so it never needs a ticket.
                let open = || Ticket::new(&self.link, lane, remote.clone());
                let mut ticket = (!request.body().is_end_stream()).then(open);
                let mut work =
                    pin!(self.served.face.handle(request.map(|body| Arriving::new(body, ticket.clone(), F::IS_GRPC))));
                let response = match poll_fn(|task| Poll::Ready(work.as_mut().poll(task))).await {
                    Poll::Ready(response) => Ok(response),
                    Poll::Pending => Box::pin(wait(work, ticket.get_or_insert_with(open), started)).await,
                };
                let sent = response.and_then(|response| {
                    let ticket = ticket.or_else(|| (!response.body().is_end_stream()).then(open));
                    Self::send(response, ticket)
                });
                sent.unwrap_or_else(|refusal| self.refuse(refusal, lane))
            }
        };
        if is_last {
            answer.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
        }
        self.served.timings.record(started.elapsed());
        Ok(answer)
    }

    /// Gives the account of the sender's address, if it has one.
    fn admit(&self, request: &Request<Incoming>, lane: Lane) -> Result<Option<Arc<Remote>>, Refusal> {
        let Link { gate, remote, turned_away, .. } = &*self.link;
        if self.served.wire == Wire::Clear && request.headers().contains_key(AUTHORIZATION) {
            return Err(Wire::refusal());
        }
        let remote = if gate.limits.is_proxied { gate.forwarded(request.headers()) } else { remote.clone() };
        let remote = remote.filter(|_| !self.served.face.spares(request));
        let has_room = || {
            if lane != Lane::Probe {
                turned_away.map_or(Ok(()), Err)?;
                gate.within_rate(remote.as_deref())?;
                gate.can_work(lane, remote.as_deref())?;
            }
            self.link.can_hold(BASE_BYTES, lane, remote.as_deref())
        };
        has_room().map_err(|excess| gate.refuse(excess))?;
        Ok(remote)
    }

    /// A query may compute for long. On the listener's own threads, the queue would form ahead of the gate, where
    /// nothing is counted or refused, and look-ups would stand in it. It stays counted even if its caller leaves.
    async fn query(
        &self,
        request: Request<Incoming>,
        remote: Option<Arc<Remote>>,
        started: Instant,
    ) -> Result<Answer<F>, Refusal> {
        let (served, ticket) = (Arc::clone(&self.served), Ticket::new(&self.link, Lane::Query, remote));
        ticket.enter(Stage::Working);
        let request = request.map(|body| Arriving::new(body, Some(Arc::clone(&ticket)), F::IS_GRPC));
        let answered = self.served.queries.spawn(async move {
            let response = wait(pin!(served.face.handle(request)), &ticket, started).await?;
            Self::send(response, Some(ticket))
        });
        answered
            .await
            .unwrap_or_else(|_| Err(Kind::Unavailable.because("the node could not answer; its log has the cause")))
    }

    fn send(response: Response<F::Body>, ticket: Option<Arc<Ticket>>) -> Result<Answer<F>, Refusal> {
        let mut counted = 0;
        if let Some(ticket) = &ticket {
            // The face knows only that the body broke off.
            ticket.cut.get().cloned().map_or(Ok(()), Err)?;
            ticket.enter(Stage::Unread);
            let bytes = response.body().size_hint().lower() as usize;
            ticket.grow(&mut counted, bytes, ticket.lane.only_reads()).map_err(|it| ticket.link.gate.refuse(it))?;
        }
        Ok(response.map(|body| Leaving::new(body, ticket, counted, F::IS_GRPC)))
    }

    #[cold]
    fn refuse(&self, refusal: Refusal, lane: Lane) -> Answer<F> {
        F::refuse(refusal).map(|body| Leaving::new(body, Some(Ticket::new(&self.link, lane, None)), 0, F::IS_GRPC))
    }
}

/// For a request that could not be answered at once. Only now does it count as in progress, and get a timer.
async fn wait<T>(mut work: Pin<&mut impl Future<Output = T>>, ticket: &Ticket, started: Instant) -> Result<T, Refusal> {
    let gate = &ticket.link.gate;
    let mut work = poll_fn(|task| {
        let polled = work.as_mut().poll(task);
        if polled.is_pending() {
            ticket.enter(match ticket.awaits_body.load(Relaxed) {
                true if ticket.lane == Lane::Session => Stage::Streaming,
                true => Stage::Arriving,
                false => Stage::Working,
            });
        }
        polled
    });
    if ticket.lane == Lane::Session {
        return Ok(work.await);
    }
    let earned = || Duration::from_secs((ticket.received.load(Relaxed) / SLOWEST_BYTES) as u64);
    let mut deadline = started + gate.limits.timeout;
    loop {
        if let Ok(response) = timeout_at(deadline.into(), &mut work).await {
            return Ok(response);
        }
        let (due, now) = (started + gate.limits.timeout + earned(), Instant::now());
        if due <= now && (ticket.lane.only_reads() || ticket.awaits_body.load(Relaxed)) {
            return Err(gate.refuse(Excess::All(Limit::Deadline)));
        }
        deadline = due.max(now + Duration::from_secs(1));
    }
}

#[cfg(test)]
mod tests {
    use tokio::time::sleep;

    use super::super::{Gate, Limits};
    use super::*;

    fn link() -> Arc<Link> {
        let limits =
            Limits { connections: 8, rate: 0, timeout: Duration::ZERO, limit_loopback: true, is_proxied: false };
        Arc::new(Link::new(Arc::new(Gate::new("test", limits)), None, None))
    }

    #[tokio::test]
    async fn a_late_read_is_given_up_and_a_write_that_has_arrived_never_is() {
        let (read, write) = (Ticket::new(&link(), Lane::Query, None), Ticket::new(&link(), Lane::Write, None));
        let late = wait(pin!(std::future::pending::<()>()), &read, Instant::now()).await.unwrap_err();
        assert!(late.kind == Kind::Unavailable && late.invites_retry());
        assert!(wait(pin!(sleep(Duration::from_millis(1_200))), &write, Instant::now()).await.is_ok());
    }

    #[test]
    fn stuck_writes_fill_a_share_and_then_their_lane_but_no_other() {
        let link = link();
        let remotes = [1, 2, 3, 4, 5].map(|host| link.gate.remote([127, 0, 0, host].into()));
        let mut stuck = Vec::new();
        let outcomes = remotes.each_ref().map(|remote| {
            loop {
                if let Err(excess) = link.gate.can_work(Lane::Write, remote.as_deref()) {
                    break (link.gate.refuse(excess).kind, stuck.len());
                }
                stuck.push(Ticket::new(&link, Lane::Write, remote.clone()));
                stuck.last().unwrap().enter(Stage::Working);
            }
        });
        assert_eq!((outcomes[0], outcomes[4]), ((Kind::Busy, 256), (Kind::Unavailable, 1_024)));
        assert!(link.gate.can_work(Lane::Lookup, remotes[0].as_deref()).is_ok());
        stuck.clear();
        assert!(link.gate.can_work(Lane::Write, remotes[0].as_deref()).is_ok() && link.is_idle());
    }
}
