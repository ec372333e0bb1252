//! Backups in the age format (age-encryption.org/v1). Encrypting needs only public keys, so the machine that takes the
//! backups need not be able to read them.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};
use std::path::{Path, PathBuf};

use age::{DecryptError, Decryptor, Encryptor, IdentityFile};
use moid_proto::notice;

use crate::failure::{Failure, Framed, Result};

const MAGIC: &[u8] = b"age-encryption.org/";
const BUFFER_BYTES: usize = 1 << 20;

#[derive(clap::Args)]
pub(super) struct Recipients {
    /// Encrypt the backup to this age public key. Repeat it for more; the identity of any one can read the backup
    #[arg(long, value_name = "KEY", env = "MOID_BACKUP_RECIPIENT", hide_env_values = true, value_delimiter = ',')]
    recipient: Vec<String>,
}

#[derive(clap::Args)]
pub(super) struct Identity {
    /// For an encrypted backup: the file of an age identity, as `age-keygen` writes it
    #[arg(long, value_name = "FILE")]
    identity: Option<PathBuf>,
}

/// What is decrypted, with a failure to do so as a notice.
struct Decrypted<R>(R);

impl Recipients {
    /// `None` if there are none.
    pub(super) fn encryptor(&self) -> Result<Option<Encryptor>> {
        if self.recipient.is_empty() {
            return Ok(None);
        }
        // A wrong one is not repeated, as it may be the private key.
        let recipients: Option<Vec<_>> = self.recipient.iter().map(|text| recipient(text.trim())).collect();
        let recipients = recipients.ok_or_else(|| Failure::usage(notice!(NOT_AN_AGE_RECIPIENT))).at("--recipient")?;
        let encryptor = Encryptor::with_recipients(recipients.iter().map(|it| &**it));
        encryptor.map(Some).map_err(|_| Failure::usage(notice!(AGE_RECIPIENTS_MIXED)))
    }
}

#[allow(deprecated, reason = "the age of today's distributions makes only X25519 keys")]
fn recipient(text: &str) -> Option<Box<dyn age::Recipient>> {
    match text.parse::<age::pq::Recipient>() {
        Ok(recipient) => Some(Box::new(recipient)),
        Err(_) => Some(Box::new(text.parse::<age::x25519::Recipient>().ok()?)),
    }
}

impl Identity {
    /// Reads a backup from a file, or from standard input for `-`, and decrypts it if it is encrypted and there is an identity.
    pub(super) fn open(&self, backup: &Path) -> Result<Box<dyn BufRead>> {
        let mut file: Box<dyn Read> =
            if backup == "-" { Box::new(io::stdin().lock()) } else { Box::new(File::open(backup).reading(backup)?) };
        let Some(identity) = &self.identity else { return Ok(Box::new(BufReader::with_capacity(BUFFER_BYTES, file))) };
        let mut start = Vec::new();
        file.by_ref().take(MAGIC.len() as u64).read_to_end(&mut start).reading(backup)?;
        let is_encrypted = start == MAGIC;
        let file = BufReader::with_capacity(BUFFER_BYTES, Cursor::new(start).chain(file));
        if !is_encrypted {
            return Ok(Box::new(file));
        }

        let keys = IdentityFile::from_buffer(BufReader::new(File::open(identity).reading(identity)?));
        let keys = keys.ok().and_then(|file| file.into_identities().ok()).filter(|keys| !keys.is_empty());
        let keys = keys.ok_or(notice!(NOT_AN_AGE_IDENTITY)).reading(identity)?;
        let decrypted = Decryptor::new_buffered(file).and_then(|it| it.decrypt(keys.iter().map(|key| &**key as _)));
        let explain = |error| match error {
            DecryptError::NoMatchingKeys => notice!(BACKUP_FOR_OTHER_IDENTITY, file = identity),
            DecryptError::Io(error) => explained(error).into(),
            _ => notice!(ENCRYPTED_BACKUP_DAMAGED),
        };
        Ok(Box::new(BufReader::with_capacity(BUFFER_BYTES, Decrypted(decrypted.map_err(explain).reading(backup)?))))
    }
}

impl<R: Read> Read for Decrypted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(explained)
    }
}

fn explained(error: io::Error) -> io::Error {
    match error.kind() {
        ErrorKind::InvalidData | ErrorKind::UnexpectedEof => io::Error::other(notice!(ENCRYPTED_BACKUP_DAMAGED)),
        _ => error,
    }
}
