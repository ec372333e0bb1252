//! The DNS face without its sockets, for the fuzzer in `fuzz/`.

use super::reply::Room;
use super::zone::Zone;
use super::{Key, Settings};
use crate::resolver::Resolver;

/// Gives a packet's answers: over TCP, over UDP, and over UDP to a network that is past its rate.
pub fn answerer(resolver: Resolver, settings: &Settings, key: Key) -> impl Fn(&[u8]) -> [Vec<u8>; 3] + use<> {
    let mut zone = Zone::new(resolver, settings).expect("the fuzzer's settings are valid");
    zone.key = Some(key);
    move |packet| {
        [Room::Stream, Room::Datagram, Room::None].map(|room| {
            let mut out = b"what the last answer left".to_vec();
            zone.answer(packet, room, &mut out);
            out
        })
    }
}
