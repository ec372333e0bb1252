//! One datagram at a time, for systems without `recvmmsg`.

use std::io;
use std::net::{IpAddr, UdpSocket};

use super::udp::QUERY_BYTES;

pub(super) struct Exchange {
    socket: UdpSocket,
    answer: Vec<u8>,
}

impl Exchange {
    pub(super) fn new(socket: UdpSocket) -> io::Result<Self> {
        socket.set_nonblocking(false)?;
        Ok(Self { socket, answer: Vec::new() })
    }

    /// Waits for a query, and sends what `answer` writes for it, unless that is nothing.
    pub(super) fn run(&mut self, mut answer: impl FnMut(IpAddr, &[u8], &mut Vec<u8>)) -> io::Result<()> {
        let mut query = [0; QUERY_BYTES];
        let (length, sender) = self.socket.recv_from(&mut query)?;
        answer(sender.ip(), &query[..length], &mut self.answer);
        if !self.answer.is_empty() {
            self.socket.send_to(&self.answer, sender)?;
        }
        Ok(())
    }
}
