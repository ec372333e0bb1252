//! DNS over UDP: a socket and a thread for each core, outside the async runtime.

use std::io;
use std::net::{Shutdown, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use socket2::{Domain, Socket, Type};

#[cfg(target_os = "linux")]
use super::batch::Exchange;
use super::rate::Limit;
#[cfg(not(target_os = "linux"))]
use super::single::Exchange;
use super::zone::Zone;

/// Larger than any query that we would answer otherwise than as malformed.
pub(super) const QUERY_BYTES: usize = 1_536;
const SOCKET_BUFFER_BYTES: usize = 2 << 20;

/// The answering threads. Dropping this stops them.
pub(super) struct Threads {
    stop: Arc<AtomicBool>,
    running: Vec<(Socket, JoinHandle<()>)>,
}

pub(super) fn bind(address: SocketAddr) -> io::Result<Vec<Socket>> {
    let bind_one = |_| {
        let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
        socket.set_reuse_port(true)?;
        socket.set_recv_buffer_size(SOCKET_BUFFER_BYTES)?;
        socket.set_read_timeout(Some(Duration::from_secs(1)))?;
        socket.bind(&address.into())?;
        Ok(socket)
    };
    (0..thread::available_parallelism()?.get()).map(bind_one).collect()
}

pub(super) fn serve(sockets: Vec<Socket>, zone: &Arc<Zone>, limit: Limit) -> io::Result<Threads> {
    let limit = Arc::new(limit);
    let mut threads = Threads { stop: Arc::default(), running: Vec::new() };
    for socket in sockets {
        let (zone, limit, stop) = (Arc::clone(zone), Arc::clone(&limit), Arc::clone(&threads.stop));
        let mut exchange = Exchange::new(socket.try_clone()?.into())?;
        let thread = thread::Builder::new().name("moid-dns".into()).spawn(move || {
            while !stop.load(Relaxed) {
                // An error is a time-out, a signal, or one datagram's misfortune. None of them ends the service.
                let _ = exchange.run(|sender, query, answer| match limit.room_for(sender) {
                    Some(room) => zone.answer(query, room, answer),
                    None => answer.clear(),
                });
            }
        })?;
        threads.running.push((socket, thread));
    }
    Ok(threads)
}

impl Drop for Threads {
    fn drop(&mut self) {
        self.stop.store(true, Relaxed);
        for (socket, thread) in self.running.drain(..) {
            // Linux reports that the socket is not connected, and wakes its reader all the same.
            socket.shutdown(Shutdown::Read).ok();
            thread.join().ok();
        }
    }
}
