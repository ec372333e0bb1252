//! Transaction signatures (RFC 8945): checks that of a request, and signs the messages that we send.

use aws_lc_rs::hmac;

use super::Key;
use crate::dns::query::{Cursor, TSIG};

/// Seconds by which the two clocks may differ.
const FUDGE: u16 = 300;
/// Class ANY, and a TTL of zero.
const CLASS_AND_TTL: [u8; 6] = [0, 255, 0, 0, 0, 0];
const BAD_SIGNATURE: u16 = 16;
const BAD_KEY: u16 = 17;
const BAD_TIME: u16 = 18;

/// Signs the messages of one exchange, each of which covers the signature before it.
pub(in crate::dns) struct Tsig {
    /// None where the other side has not shown that it holds the key: then our record has no MAC.
    secret: Option<hmac::Key>,
    name: Vec<u8>,
    algorithm: Vec<u8>,
    previous: Vec<u8>,
    is_first: bool,
    error: u16,
    /// The other side's time, which a refusal echoes.
    their_time: Option<[u8; 6]>,
}

impl Tsig {
    /// For a request of our own.
    pub(super) fn new(key: &Key) -> Self {
        Self { secret: Some(key.secret.clone()), ..Self::keyless(key.name.clone(), key.algorithm.clone()) }
    }

    fn keyless(name: Vec<u8>, algorithm: Vec<u8>) -> Self {
        Self { secret: None, name, algorithm, previous: Vec::new(), is_first: true, error: 0, their_time: None }
    }

    /// For the response to `packet`, whose last `length` bytes are a TSIG record. `None` if that is malformed.
    pub(in crate::dns) fn answering(key: Option<&Key>, packet: &[u8], length: usize) -> Option<Self> {
        let (message, record) = packet.split_at(packet.len() - length);
        let mut cursor = Cursor(record);
        let name = cursor.whole_name(packet)?;
        cursor.take(10).filter(|fixed| fixed[2..8] == CLASS_AND_TTL)?;
        let mut tsig = Self::keyless(name, cursor.whole_name(packet)?);
        let (time, fudge): ([u8; 6], _) = (cursor.take(6)?.try_into().ok()?, cursor.word()?);
        let (mac, id, error, other) = (cursor.counted()?, cursor.take(2)?, cursor.word()?, cursor.counted()?);
        if !cursor.0.is_empty() {
            return None;
        }
        let Some(key) = key.filter(|key| key.name == tsig.name && key.algorithm == tsig.algorithm) else {
            return Some(Self { error: BAD_KEY, their_time: Some(time), ..tsig });
        };
        let mut signed = [id, &message[2..]].concat();
        count_additional(&mut signed, -1);
        signed.extend(tsig.variables(time, fudge, error, other));
        if hmac::verify(&key.secret, &signed, mac).is_err() {
            return Some(Self { error: BAD_SIGNATURE, their_time: Some(time), ..tsig });
        }
        (tsig.secret, tsig.previous) = (Some(key.secret.clone()), counted(mac));
        let seconds = |time: [u8; 6]| time.into_iter().fold(0, |sum, byte| sum << 8 | u64::from(byte));
        if seconds(time).abs_diff(seconds(now())) > fudge.min(FUDGE).into() {
            (tsig.error, tsig.their_time) = (BAD_TIME, Some(time));
        }
        Some(tsig)
    }

    /// Whether the request was signed with our key, and lately.
    pub(in crate::dns) fn is_valid(&self) -> bool {
        self.error == 0
    }

    /// How much [`Self::sign`] adds to a message.
    pub(in crate::dns) fn bytes(&self) -> usize {
        let mac = self.secret.as_ref().map_or(0, |secret| secret.algorithm().digest_algorithm().output_len());
        self.name.len() + self.algorithm.len() + 26 + mac + self.other().len()
    }

    /// Appends the TSIG record to a finished message.
    pub(in crate::dns) fn sign(&mut self, message: &mut Vec<u8>) {
        let (time, other) = (self.their_time.unwrap_or_else(now), self.other());
        let timers = [&time[..], &FUDGE.to_be_bytes()].concat();
        let covered = if self.is_first { &self.variables(time, FUDGE, self.error, &other) } else { &timers };
        let mac =
            self.secret.as_ref().map(|secret| hmac::sign(secret, &[&self.previous[..], message, covered].concat()));
        (self.previous, self.is_first) = (counted(mac.as_ref().map_or(&[], AsRef::as_ref)), false);
        let (id, error) = (&message[..2], self.error.to_be_bytes());
        let data = [&self.algorithm[..], &timers, &self.previous, id, &error, &counted(&other)].concat();
        message.extend([&self.name[..], &TSIG.to_be_bytes(), &CLASS_AND_TTL, &counted(&data)].concat());
        count_additional(message, 1);
    }

    /// A complaint about the time carries ours.
    fn other(&self) -> Vec<u8> {
        if self.error == BAD_TIME { now().to_vec() } else { Vec::new() }
    }

    /// What a MAC covers of its own record (section 4.3.3).
    fn variables(&self, time: [u8; 6], fudge: u16, error: u16, other: &[u8]) -> Vec<u8> {
        let (fudge, error) = (fudge.to_be_bytes(), error.to_be_bytes());
        [&self.name[..], &CLASS_AND_TTL, &self.algorithm, &time, &fudge, &error, &counted(other)].concat()
    }
}

/// The bytes, after their length.
pub(in crate::dns) fn counted(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u16).to_be_bytes(), bytes].concat()
}

fn count_additional(message: &mut [u8], change: i16) {
    let count = u16::from_be_bytes([message[10], message[11]]).wrapping_add_signed(change);
    message[10..12].copy_from_slice(&count.to_be_bytes());
}

fn now() -> [u8; 6] {
    let [_, _, seconds @ ..] = (moid_ledger::system_time_ms() / 1_000).to_be_bytes();
    seconds
}
