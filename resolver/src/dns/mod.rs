//! The DNS face: an authoritative server for the node's arc, in the style of GB/T 35299.
//!
//! `query` reads a packet, `zone` decides the answer, `reply` writes it; none of them allocates for a look-up.
//! `udp` and `tcp` only carry bytes. `secondaries` hands whole zones to other servers, which may sign them.

#[cfg(target_os = "linux")]
mod batch;
mod delegation;
#[cfg(fuzzing)]
pub mod fuzzing;
mod naptr;
mod query;
mod rate;
mod records;
mod reply;
mod secondaries;
#[cfg(any(test, not(target_os = "linux")))]
mod single;
mod tcp;
#[cfg(test)]
mod tests;
mod udp;
mod zone;

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use moid_proto::Notice;
use tokio::task::JoinSet;

pub use self::secondaries::{Key, NameServer, Secondaries, Transfers};
use self::zone::Zone;
use crate::resolver::Resolver;

/// The longest public URL that leaves room for a short link in a NAPTR record.
pub const PUBLIC_URL_BYTES: usize = 200;

/// How the face presents itself.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The domain under which the OID tree hangs.
    pub root: String,
    /// The HTTP face, without a final slash.
    pub public_url: String,
    /// The address that the zone's name server is said to have.
    pub address: Option<IpAddr>,
    /// UDP answers a second for each remote network; zero for no limit.
    pub rate: u32,
    /// Apply that limit to loopback too.
    pub limit_loopback: bool,
}

/// The face's sockets, bound but not yet served.
pub struct Sockets {
    tcp: std::net::TcpListener,
    udp: Vec<socket2::Socket>,
}

/// The running face. Dropping it stops it.
pub struct Server {
    _tasks: JoinSet<()>,
    _udp: udp::Threads,
}

impl Sockets {
    /// Binds TCP, and a UDP socket for each core, on one port.
    pub fn bind(address: SocketAddr) -> io::Result<Self> {
        let mut tries = 0;
        loop {
            // TCP first: it cannot share a port, so it finds another server that the UDP sockets would join silently.
            let tcp = std::net::TcpListener::bind(address)?;
            match udp::bind(tcp.local_addr()?) {
                Err(_) if address.port() == 0 && tries < 10 => tries += 1,
                udp => return Ok(Self { tcp, udp: udp? }),
            }
        }
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.tcp.local_addr()
    }

    /// Starts answering. It must be called inside a tokio runtime.
    pub fn serve(self, resolver: Resolver, settings: &Settings, secondaries: Secondaries) -> Result<Server, Notice> {
        let mut zone = Zone::new(resolver, settings)?;
        zone = zone.with_name_servers(secondaries.name_servers).with_ds_records(secondaries.ds_records);
        let mut notify = Vec::new();
        if let Some(transfers) = secondaries.transfers {
            notify.clone_from(&transfers.notify);
            zone = zone.with_transfers(transfers)?;
        }
        self.start(zone, settings, notify).map_err(|error| Notice::from(&error))
    }

    fn start(self, zone: Zone, settings: &Settings, notify: Vec<SocketAddr>) -> io::Result<Server> {
        let (zone, own, mut tasks) = (Arc::new(zone), self.address()?.ip(), JoinSet::new());
        self.tcp.set_nonblocking(true)?;
        let listener = tokio::net::TcpListener::from_std(self.tcp)?;
        tasks.spawn(tcp::serve(listener, Arc::clone(&zone), settings.limit_loopback));
        let udp = udp::serve(self.udp, &zone, rate::Limit::new(settings.rate, settings.limit_loopback))?;
        for secondary in notify {
            tasks.spawn(secondaries::notify::serve(Arc::clone(&zone), own, secondary));
        }
        Ok(Server { _tasks: tasks, _udp: udp })
    }
}
