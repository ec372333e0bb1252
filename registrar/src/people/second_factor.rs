//! The second factor: TOTP as authenticators make it by default (RFC 6238 with SHA-1, six digits and 30 seconds), and
//! recovery codes that stand in for it once each.

use bytes::Bytes;
use data_encoding::BASE32_NOPAD;
use moid_ledger::{Member, folded_name};
use moid_proto::log::account::Change;
use moid_proto::log::{Account, SecondFactor};
use moid_proto::signing::{SigningKey, hash};

use super::accounts;
use crate::writer::Writer;

pub(super) const STEP_MS: i64 = 30_000;
const RECOVERY_CODES: usize = 8;
/// Without the letters and digits that are taken for each other. Sixteen of them hold 79 bits.
const RECOVERY_LETTERS: &[u8] = b"abcdefghjkmnpqrstuvwxyz23456789";

/// A second factor that a person has yet to confirm by a code.
pub struct Enrolment {
    /// The account's name.
    pub name: String,
    /// The secret in Base32, for the authenticator.
    pub key: String,
    /// It comes back with the code.
    pub ticket: String,
}

impl Enrolment {
    pub(super) fn new(account: &Account, secret: &[u8], ticket: String) -> Self {
        Self { name: account.name.clone(), key: BASE32_NOPAD.encode(secret), ticket }
    }
}

/// What the log holds of a new second factor, and its recovery codes.
pub(super) fn make(key: &SigningKey, account: &Account, secret: &[u8]) -> (SecondFactor, Vec<String>) {
    let letter = |_| char::from(RECOVERY_LETTERS[rand::random_range(..RECOVERY_LETTERS.len())]);
    let code = |_| [(); 4].map(|()| (0..4).map(letter).collect::<String>()).join("-");
    let codes: Vec<String> = (0..RECOVERY_CODES).map(code).collect();
    let recovery_hashes = codes.iter().map(|code| recovery_hash(account, code)).collect();
    (SecondFactor { sealed_secret: key.seal(&purpose(account), secret).into(), recovery_hashes }, codes)
}

pub(super) fn secret(key: &SigningKey, account: &Account) -> Option<Vec<u8>> {
    key.unseal(&purpose(account), &account.second_factor.as_ref()?.sealed_secret)
}

/// The step of time whose code this is. The one before now and the one after count too, for clocks that differ.
pub(super) fn step_of(code: &str, secret: &[u8], now_ms: i64) -> Option<u64> {
    let totp = totp_rs::Builder::new().with_secret(<[u8; 20]>::try_from(secret).ok()?).with_skew(1).build().ok()?;
    totp.check(&folded_name(code), u64::try_from(now_ms / 1_000).ok()?)
}

/// A code may be typed in either case, and with or without its hyphens.
pub(super) fn recovery_hash(account: &Account, code: &str) -> Bytes {
    hash(format!("{}\n{}", account.id, folded_name(code).replace('-', "")).as_bytes()).to_vec().into()
}

/// Appends every second factor again under the node's next key, in the commit that names that key.
pub(crate) fn seal_again(writer: &mut Writer, next: &SigningKey, by: &Member) {
    let all = writer.ledger.state().accounts().all().to_vec();
    for (mut account, _) in all {
        let sealed = secret(&writer.key, &account).map(|secret| next.seal(&purpose(&account), &secret));
        if let Some((factor, sealed)) = account.second_factor.as_mut().zip(sealed) {
            factor.sealed_secret = sealed.into();
            writer.append(accounts::facts(account, Change::SealedAgain), Some(by), []);
        }
    }
}

fn purpose(account: &Account) -> String {
    format!("second factor of {}", account.id)
}
