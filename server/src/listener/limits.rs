//! The numbers that bound a listener, and how they follow from the settings and the process's file limit.

use std::io;
use std::time::Duration;

use moid_proto::{Notice, notice};
use nix::sys::resource::{Resource, getrlimit, setrlimit};

use crate::settings::Settings;

/// A listener looks over its connections this often a second, and counts time in these ticks, so that a request sets
/// no timer.
pub(super) const TICKS: u32 = 4;
/// Requests on one HTTP/2 connection.
pub(super) const STREAMS: u32 = 256;
/// The head of an HTTP/1 request, and a piece of an answer.
pub(super) const BUFFER_BYTES: usize = 64 << 10;
/// What an open request is taken to hold, apart from a large body or answer.
pub(super) const BASE_BYTES: usize = 16 << 10;
/// What the open requests of one lane may hold.
pub(super) const LANE_BYTES: usize = 128 << 20;
/// What a connection may hold even when its lane is full, so that others' large bodies keep no small request out.
pub(super) const OWN_BYTES: usize = 128 << 10;
/// One address may have this part of a lane.
pub(super) const SHARE: usize = 4;
/// A body earns a second more for each so many bytes that have arrived.
pub(super) const SLOWEST_BYTES: usize = 16 << 10;

/// Files for the store, the search index, DNS and calls to other nodes.
const OTHER_FILES: usize = 1_024;
/// gRPC, HTTP and the peer port.
const FACES: usize = 3;
const SCRAPERS: usize = 16;

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub(super) connections: usize,
    /// Requests a second from one address; zero for any number.
    pub(super) rate: u32,
    pub(super) timeout: Duration,
    pub(super) limit_loopback: bool,
    /// Every connection is a proxy's, and a request names its sender in `X-Forwarded-For`.
    pub(super) is_proxied: bool,
}

impl Limits {
    /// Raises the process's limit on open files as far as it may go, and keeps within that.
    pub(crate) fn of(settings: &Settings) -> Result<Self, Notice> {
        let (soft, hard) = getrlimit(Resource::RLIMIT_NOFILE)
            .map_err(|errno| notice!(FILE_LIMIT_UNKNOWN, cause = io::Error::from(errno)))?;
        let files = setrlimit(Resource::RLIMIT_NOFILE, hard, hard).map_or(soft, |()| hard);
        let files = usize::try_from(files).unwrap_or(usize::MAX);
        // A ninth is left for the connections that are turned away.
        let room = ((files - OTHER_FILES.min(files / 2)) / FACES / 9 * 8).max(1);
        if room < settings.connections() {
            tracing::warn!("the process may open only {files} files, so each face takes {room} connections");
        }
        Ok(Self {
            connections: settings.connections().min(room),
            rate: settings.rate(),
            timeout: settings.timeout(),
            limit_loopback: settings.limit_loopback,
            is_proxied: settings.behind_tls_proxy,
        })
    }

    /// For the peer port, whose TLS no proxy can end.
    pub(crate) fn for_peers(self) -> Self {
        Self { is_proxied: false, ..self }
    }

    pub(crate) fn for_metrics(self) -> Self {
        Self { connections: SCRAPERS, is_proxied: false, ..self }
    }

    /// How many connections one address may have, and how many may be waiting to hear that they are one too many.
    pub(super) fn few_connections(self) -> usize {
        self.connections.div_ceil(8)
    }

    /// Ticks for the TLS handshake and the head of the first request.
    pub(super) fn first_request(self) -> u32 {
        self.ticks().min(10 * TICKS)
    }

    /// Ticks for which a connection may stay idle, or leave an answer unread.
    pub(super) fn silence(self) -> u32 {
        2 * self.ticks()
    }

    fn ticks(self) -> u32 {
        self.timeout.as_secs() as u32 * TICKS
    }
}
