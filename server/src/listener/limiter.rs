//! Counts what a listener's requests hold, in all and by address, and says whether there is room for one more.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};

use http::HeaderMap;
use metrics::{Counter, counter};
use moid_proto::{Kind, Refusal, notice};
use parking_lot::Mutex;

use super::limits::{LANE_BYTES, Limits, SHARE, TICKS};

/// A kind of request. Each has room of its own, so that a queue of searches or of writes keeps no look-up out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lane {
    /// Reads one record.
    Lookup,
    /// Any other read.
    Query,
    /// May change something, so once it has arrived it is never given up.
    Write,
    /// Is answered only after a stream from a member, which may pause for as long as it likes.
    Session,
    /// Asks how the node is, and is answered whatever the load.
    Probe,
}

const LANES: usize = Lane::Probe as usize + 1;

/// What ran out.
#[derive(Clone, Copy)]
pub(super) enum Limit {
    Connections,
    Rate,
    Requests,
    Memory,
    Deadline,
}

/// A limit that was reached by one address, or by all together.
#[derive(Clone, Copy)]
pub(super) enum Excess {
    Own(Limit),
    All(Limit),
}

#[derive(Default)]
pub(super) struct Load {
    /// Requests that wait for the node.
    pub(super) working: AtomicUsize,
    pub(super) bytes: AtomicUsize,
}

/// An IPv4 address, or an IPv6 /64.
#[derive(Default)]
pub(super) struct Remote {
    pub(super) connections: AtomicUsize,
    loads: [Load; LANES],
    /// A leaky bucket. A request adds `TICKS`, and a tick takes away the rate.
    spent: AtomicU64,
}

pub(super) struct Limiter {
    pub(super) limits: Limits,
    loads: [Load; LANES],
    remotes: Mutex<HashMap<IpAddr, Arc<Remote>>>,
    tick: AtomicU32,
    limited: [Counter; 5],
}

impl Lane {
    fn most_working(self) -> usize {
        match self {
            Self::Lookup | Self::Write => 1_024,
            Self::Query | Self::Session => 256,
            Self::Probe => usize::MAX,
        }
    }

    /// Whether a request can be dropped at any point, and sent again.
    pub(super) fn only_reads(self) -> bool {
        matches!(self, Self::Lookup | Self::Query | Self::Probe)
    }
}

impl Limiter {
    pub(super) fn new(face: &'static str, limits: Limits) -> Self {
        let limited = ["connections", "rate", "requests", "memory", "deadline"]
            .map(|limit| counter!("moid_limited_total", "face" => face, "limit" => limit));
        Self { limits, loads: Default::default(), remotes: Mutex::default(), tick: AtomicU32::new(0), limited }
    }

    pub(super) fn now(&self) -> u32 {
        self.tick.load(Relaxed)
    }

    pub(super) fn tick(&self) {
        self.tick.fetch_add(1, Relaxed);
        self.remotes.lock().retain(|_, remote| {
            let leaked = remote.spent.update(Relaxed, Relaxed, |spent| spent.saturating_sub(self.limits.rate.into()));
            leaked > 0 || Arc::strong_count(remote) > 1
        });
    }

    /// The account of an address, unless it is spared.
    pub(super) fn remote(&self, address: IpAddr) -> Option<Arc<Remote>> {
        let network = match address.to_canonical() {
            own if own.is_loopback() && !self.limits.limit_loopback => return None,
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        };
        Some(Arc::clone(self.remotes.lock().entry(network).or_default()))
    }

    /// The account of the caller that a proxy names.
    pub(super) fn forwarded(&self, headers: &HeaderMap) -> Option<Arc<Remote>> {
        self.remote(forwarded_address(headers)?)
    }

    /// Each load that a request counts in.
    pub(super) fn loads<'a>(&'a self, lane: Lane, remote: Option<&'a Remote>) -> impl Iterator<Item = &'a Load> {
        remote.map(|it| &it.loads[lane as usize]).into_iter().chain([&self.loads[lane as usize]])
    }

    pub(super) fn within_rate(&self, remote: Option<&Remote>) -> Result<(), Excess> {
        let Some(remote) = remote.filter(|_| self.limits.rate > 0) else { return Ok(()) };
        let (cost, most) = (u64::from(TICKS), u64::from(TICKS) * u64::from(self.limits.rate));
        let spent = remote.spent.try_update(Relaxed, Relaxed, |spent| Some(spent + cost).filter(|it| *it <= most));
        spent.map(drop).map_err(|_| Excess::Own(Limit::Rate))
    }

    pub(super) fn can_work(&self, lane: Lane, remote: Option<&Remote>) -> Result<(), Excess> {
        self.below(lane, remote, Limit::Requests, lane.most_working(), |load| &load.working)
    }

    pub(super) fn can_hold(&self, lane: Lane, remote: Option<&Remote>) -> Result<(), Excess> {
        self.below(lane, remote, Limit::Memory, LANE_BYTES, |load| &load.bytes)
    }

    fn below(
        &self,
        lane: Lane,
        remote: Option<&Remote>,
        limit: Limit,
        most: usize,
        count: impl Fn(&Load) -> &AtomicUsize,
    ) -> Result<(), Excess> {
        if remote.is_some_and(|it| count(&it.loads[lane as usize]).load(Relaxed) >= most / SHARE) {
            Err(Excess::Own(limit))
        } else if count(&self.loads[lane as usize]).load(Relaxed) >= most {
            Err(Excess::All(limit))
        } else {
            Ok(())
        }
    }

    pub(super) fn count(&self, limit: Limit) {
        self.limited[limit as usize].increment(1);
    }

    /// Counts a refusal, and words it. It must be for a request that has changed nothing.
    #[cold]
    pub(super) fn refuse(&self, excess: Excess) -> Refusal {
        let (kind, limit) = match excess {
            Excess::Own(limit) => (Kind::Busy, limit),
            Excess::All(limit) => (Kind::Unavailable, limit),
        };
        self.count(limit);
        let message = match excess {
            Excess::Own(Limit::Connections) => notice!(ADDRESS_CONNECTION_LIMIT),
            Excess::All(Limit::Connections) => notice!(NODE_CONNECTION_LIMIT),
            Excess::Own(Limit::Requests) => notice!(ADDRESS_REQUEST_LIMIT),
            Excess::All(Limit::Requests) => notice!(NODE_REQUEST_LIMIT),
            Excess::Own(Limit::Memory) => notice!(ADDRESS_MEMORY_LIMIT),
            Excess::All(Limit::Memory) => notice!(NODE_MEMORY_LIMIT),
            Excess::Own(Limit::Rate) | Excess::All(Limit::Rate) => {
                notice!(ADDRESS_RATE_LIMIT, limit = self.limits.rate)
            }
            Excess::Own(Limit::Deadline) | Excess::All(Limit::Deadline) => {
                notice!(REQUEST_TIMED_OUT, seconds = self.limits.timeout.as_secs())
            }
        };
        kind.because(notice!(NOT_DONE, message))
    }
}

/// The caller that a proxy names. Only the last address is the proxy's word; the caller wrote the rest.
pub(super) fn forwarded_address(headers: &HeaderMap) -> Option<IpAddr> {
    let list = headers.get_all("x-forwarded-for").iter().next_back()?;
    let last = str::from_utf8(list.as_bytes().rsplit(|byte| *byte == b',').next()?).ok()?.trim();
    last.parse().or_else(|_| last.parse().map(|it: SocketAddr| it.ip())).ok()
}
