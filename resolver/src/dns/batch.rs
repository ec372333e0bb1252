//! Many datagrams a system call, by `recvmmsg` and `sendmmsg`. All of moid's `unsafe` pointers are here.
//!
//! Its invariant: the headers' pointers are set afresh from `slots` before each call, and nothing else borrows
//! the slots while the call runs.
#![allow(unsafe_code)]

use std::net::{IpAddr, UdpSocket};
use std::os::fd::AsRawFd;
use std::{io, mem, ptr};

use libc::{c_int, iovec, mmsghdr};

use super::udp::QUERY_BYTES;

const BATCH: usize = 64;

pub(super) struct Exchange {
    socket: UdpSocket,
    slots: Vec<Slot>,
    /// The socket has the wildcard address, so each answer has to name the address that was asked.
    is_wildcard: bool,
}

struct Slot {
    query: [u8; QUERY_BYTES],
    answer: Vec<u8>,
    /// Large enough for either family. An IPv4 address lies where IPv6 has its flow label.
    sender: libc::sockaddr_in6,
    asked: PacketInfo,
}

/// One control message with an `in_pktinfo` or an `in6_pktinfo`.
#[repr(C)]
struct PacketInfo {
    header: libc::cmsghdr,
    data: [u8; 24],
}

impl Exchange {
    pub(super) fn new(socket: UdpSocket) -> io::Result<Self> {
        let address = socket.local_addr()?.ip();
        if address.is_unspecified() {
            let (level, option) = match address {
                IpAddr::V4(_) => (libc::IPPROTO_IP, libc::IP_PKTINFO),
                IpAddr::V6(_) => (libc::IPPROTO_IPV6, libc::IPV6_RECVPKTINFO),
            };
            let on: c_int = 1;
            // SAFETY: the pointer and the length describe `on`, which outlives the call.
            check(unsafe {
                libc::setsockopt(socket.as_raw_fd(), level, option, (&raw const on).cast(), size_of::<c_int>() as _)
            })?;
        }
        // SAFETY: both are plain C structures, for which all zeros is a value.
        let slot =
            |_| unsafe { Slot { query: [0; _], answer: Vec::new(), sender: mem::zeroed(), asked: mem::zeroed() } };
        Ok(Self { socket, slots: (0..BATCH).map(slot).collect(), is_wildcard: address.is_unspecified() })
    }

    /// Waits for a query, takes all that have come, and sends what `answer` writes for each, unless that is nothing.
    pub(super) fn run(&mut self, mut answer: impl FnMut(IpAddr, &[u8], &mut Vec<u8>)) -> io::Result<()> {
        let socket = self.socket.as_raw_fd();
        // SAFETY: both are plain C structures, for which all zeros is a value.
        let (mut headers, mut buffers): ([mmsghdr; BATCH], [iovec; BATCH]) = unsafe { mem::zeroed() };
        for ((header, buffer), slot) in headers.iter_mut().zip(&mut buffers).zip(&mut self.slots) {
            *buffer = iovec { iov_base: slot.query.as_mut_ptr().cast(), iov_len: QUERY_BYTES };
            point(header, buffer, slot);
            header.msg_hdr.msg_namelen = size_of::<libc::sockaddr_in6>() as _;
            header.msg_hdr.msg_controllen = if self.is_wildcard { size_of::<PacketInfo>() as _ } else { 0 };
        }
        // SAFETY: every header points into `buffers` and `self.slots`, with their true sizes.
        let received = check(unsafe {
            libc::recvmmsg(socket, headers.as_mut_ptr(), BATCH as _, libc::MSG_WAITFORONE as _, ptr::null_mut())
        })?;

        let mut ready = 0;
        for (place, (slot, buffer)) in self.slots.iter_mut().zip(&mut buffers).enumerate().take(received) {
            let mut header = headers[place];
            answer(slot.sender_address(), &slot.query[..header.msg_len as usize], &mut slot.answer);
            if slot.answer.is_empty() {
                continue;
            } else if slot.asked.header.cmsg_level == libc::IPPROTO_IP {
                // Keep the address that was asked, but let routing choose the interface.
                slot.asked.data[..size_of::<c_int>()].fill(0);
            }
            *buffer = iovec { iov_base: slot.answer.as_mut_ptr().cast(), iov_len: slot.answer.len() };
            point(&mut header, buffer, slot);
            headers[ready] = header;
            ready += 1;
        }
        let mut unsent = &mut headers[..ready];
        while !unsent.is_empty() {
            // SAFETY: as above; the lengths of the addresses and control messages are the kernel's own.
            let sent = check(unsafe { libc::sendmmsg(socket, unsent.as_mut_ptr(), unsent.len() as _, 0) });
            // A failure is the first datagram's alone.
            unsent = &mut unsent[sent.unwrap_or(1).max(1)..];
        }
        Ok(())
    }
}

impl Slot {
    fn sender_address(&self) -> IpAddr {
        if c_int::from(self.sender.sin6_family) == libc::AF_INET {
            self.sender.sin6_flowinfo.to_ne_bytes().into()
        } else {
            self.sender.sin6_addr.s6_addr.into()
        }
    }
}

fn point(header: &mut mmsghdr, buffer: &mut iovec, slot: &mut Slot) {
    header.msg_hdr.msg_iov = buffer;
    header.msg_hdr.msg_iovlen = 1;
    header.msg_hdr.msg_name = (&raw mut slot.sender).cast();
    header.msg_hdr.msg_control = (&raw mut slot.asked).cast();
}

fn check(result: c_int) -> io::Result<usize> {
    usize::try_from(result).map_err(|_| io::Error::last_os_error())
}
