//! A record's own files, as text. A line has a file's SHA-256, its size and its name, with a space between them.

use moid_proto::signing::{Hash, from_hex, hex};
use moid_proto::v1::FileDigest;
use moid_proto::{Notice, notice};

use crate::spelling::{is_invisible, narrow, trimmed};

/// A SHA-256 digest as people paste it: in either case, perhaps in groups or after `sha256:`.
pub fn sha256(text: &str) -> Result<Hash, Notice> {
    let digits: String = text.chars().map(narrow).filter(|it| !it.is_whitespace() && !is_invisible(*it)).collect();
    let digits = digits.to_ascii_lowercase();
    from_hex(digits.strip_prefix("sha256:").unwrap_or(&digits)).ok_or_else(|| notice!(NOT_A_SHA256))
}

/// Logs store hashes of these lines, so their form is permanent.
pub fn line(file: &FileDigest) -> String {
    format!("{} {} {}", hex(&file.sha256), file.size, file.name)
}

pub fn from_line(line: &str) -> Result<FileDigest, Notice> {
    let (digest, rest) = first_word(line);
    let (size, name) = first_word(rest);
    from_parts(name, size, digest)
}

pub(crate) fn from_parts(name: &str, size: &str, digest: &str) -> Result<FileDigest, Notice> {
    let sha256 = sha256(digest)?.to_vec();
    // JSON has one kind of number, and some writers spell a whole one as 389.0.
    let size = size.strip_suffix(".0").unwrap_or(size).parse().map_err(|_| notice!(RECORD_FILE_WRONG_SIZE))?;
    Ok(FileDigest { name: trimmed(name).to_owned(), size, sha256 })
}

fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_once(char::is_whitespace).unwrap_or((text, ""))
}
