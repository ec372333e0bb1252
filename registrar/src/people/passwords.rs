//! Which passwords are taken, and their hashes: Argon2id with 19 MiB and two passes. Hashing blocks.

use std::collections::BTreeSet;

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use moid_ledger::folded_name;
use moid_proto::{Kind, Refusal, notice};

/// In characters.
pub const LEAST_PASSWORD: usize = 10;
const MOST_PASSWORD: usize = 128;
/// What guessers try first.
const COMMON: &[&str] = &[
    "password",
    "passw0rd",
    "p@ssw0rd",
    "admin",
    "moid",
    "welcome",
    "iloveyou",
    "woaini",
    "qwertyuiop",
    "qwerty",
    "qwer",
    "asdfghjkl",
    "asdf",
    "zxcvbnm",
    "zxcv",
    "1qaz",
    "2wsx",
    "3edc",
    "!qaz",
    "@wsx",
    "1q2w3e4r",
];
/// What must be left of a password without those, the name, and runs such as `abcd` or `1111`.
const LEAST_VARIETY: usize = 5;

/// Refuses a password that is too short, too long or too easy to guess.
pub(super) fn check(password: &str, name: &str) -> Result<(), Refusal> {
    if !(LEAST_PASSWORD..=MOST_PASSWORD).contains(&password.chars().count()) {
        return Err(Kind::Invalid.because(notice!(PASSWORD_LENGTH, least = LEAST_PASSWORD, most = MOST_PASSWORD)));
    }
    let name = folded_name(name);
    let known = COMMON.iter().copied().chain(Some(&name[..]).filter(|name| name.len() > 2));
    let rest: Vec<char> = known.fold(folded_name(password), |rest, word| rest.replace(word, "")).chars().collect();
    let outside_runs =
        rest.windows(2).filter(|pair| u32::from(pair[0]).abs_diff(pair[1].into()) > 1).map(|pair| pair[1]);
    let variety: BTreeSet<char> = outside_runs.chain(rest.first().copied()).collect();
    if variety.len() < LEAST_VARIETY || rest.iter().all(char::is_ascii_digit) {
        return Err(Kind::Invalid.because(notice!(PASSWORD_TOO_PLAIN)));
    }
    Ok(())
}

/// In the PHC string format.
pub(super) fn hashed(password: &str) -> String {
    let hash = Argon2::default().hash_password_with_salt(password.as_bytes(), &rand::random::<[u8; 16]>());
    hash.expect("the salt and the costs are valid, and a form is shorter than 4 GiB").to_string()
}

/// It takes as long where there is no hash, so that the time tells nothing of the account.
pub(super) fn matches(password: &str, hash: &str) -> bool {
    match PasswordHash::new(hash) {
        Ok(hash) => Argon2::default().verify_password(password.as_bytes(), &hash).is_ok(),
        Err(_) => {
            std::hint::black_box(hashed(password));
            false
        }
    }
}
