//! A TSIG key, read from the text that the usual tools write. No error quotes that text, as it holds the secret.

use std::str::FromStr;

use aws_lc_rs::hmac;
use moid_proto::{Notice, notice};

use crate::dns::query::wire_name;

const LEAST_SECRET_BYTES: usize = 16;

/// The secret that a node shares with its secondaries.
pub struct Key {
    /// Both in wire form and lower case.
    pub(super) name: Vec<u8>,
    pub(super) algorithm: Vec<u8>,
    pub(super) secret: hmac::Key,
}

impl FromStr for Key {
    type Err = Notice;

    fn from_str(text: &str) -> Result<Self, Notice> {
        let lines = text.lines().map(str::trim).filter(|line| !line.starts_with("//"));
        let words = lines.flat_map(|line| {
            line.split('#').next().unwrap_or_default().split(|c: char| c.is_whitespace() || "{};:\"".contains(c))
        });
        let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
        let (["key", "-", "id", name, "algorithm", algorithm, "secret", secret]
        | ["key", name, "algorithm", algorithm, "secret", secret]
        | [algorithm, name, secret]) = words[..]
        else {
            return Err(notice!(TSIG_KEY_FORM));
        };
        let hash = match algorithm.to_ascii_lowercase().as_str() {
            "hmac-sha256" => Some(hmac::HMAC_SHA256),
            "hmac-sha384" => Some(hmac::HMAC_SHA384),
            "hmac-sha512" => Some(hmac::HMAC_SHA512),
            _ => None,
        };
        let (hash, algorithm) = hash.zip(wire_name(algorithm)).ok_or_else(|| notice!(TSIG_ALGORITHM_UNKNOWN))?;
        let name = wire_name(name).ok_or_else(|| notice!(TSIG_NAME_INVALID))?;
        let secret = data_encoding::BASE64.decode(secret.as_bytes()).map_err(|_| notice!(TSIG_SECRET_NOT_BASE64))?;
        if secret.len() < LEAST_SECRET_BYTES {
            return Err(notice!(TSIG_SECRET_TOO_SHORT, size = secret.len(), least = LEAST_SECRET_BYTES));
        }
        Ok(Self { name, algorithm, secret: hmac::Key::new(hash, &secret) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECRET: &str = "//8AAQIDBAUGBwgJCgsMDQ4PEBESExQVFhcYGRobHB0=";

    #[test]
    fn each_tool_s_form_gives_the_same_key() {
        let plain = format!("hmac-sha256:a.b:{SECRET}\n");
        let knot = format!("# {plain}key:\n  - id: a.b\n    algorithm: hmac-sha256\n    secret: {SECRET}\n");
        let bind = format!("// Ours\nkey \"A.b.\" {{\n\talgorithm HMAC-SHA256;\n\tsecret \"{SECRET}\";\n}};\n");
        let secret: Vec<u8> = [255, 255].into_iter().chain(0..30).collect();
        let mac = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &secret), b"text");
        for text in [plain, knot, bind] {
            let key: Key = text.parse().unwrap();
            assert_eq!((&key.name[..], &key.algorithm[..]), (&b"\x01a\x01b\0"[..], &b"\x0bhmac-sha256\0"[..]));
            assert!(hmac::verify(&key.secret, b"text", mac.as_ref()).is_ok());
        }
    }

    #[test]
    fn a_bad_key_is_refused_without_its_secret() {
        for (text, cause) in [
            (String::new(), "give one key"),
            (format!("hmac-sha256:a:{SECRET}\nhmac-sha256:b:{SECRET}"), "give one key"),
            (format!("hmac-md5:a:{SECRET}"), "algorithm must be"),
            (format!("{SECRET}:a:hmac-sha256").replace("//", "AA"), "algorithm must be"),
            (format!("hmac-sha256:{SECRET}:a"), "not a domain name"),
            (format!("hmac-sha256:a:{SECRET}!"), "base 64"),
            ("hmac-sha256:a:AAAA".into(), "at least 16"),
        ] {
            let error = text.parse::<Key>().err().unwrap();
            assert!(
                error.to_string().contains(cause) && !format!("{error} {error:?}").contains(&SECRET[2..12]),
                "{error}"
            );
        }
    }
}
