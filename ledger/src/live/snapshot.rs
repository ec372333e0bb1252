//! The state in a file, so that a start need apply only the entries after it.
//!
//! A snapshot is never needed. It counts only for the program that wrote it, and only if the log has the very entry at
//! which it was taken, so its layout may change freely. The file is that stamp, the state, and a CRC-32 of both.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;
use std::sync::OnceLock;

use borsh::{BorshDeserialize, BorshSerialize};
use moid_proto::signing::{Hash, hash};

use super::ledger::Ledger;
use crate::clock::Clock;
use crate::log::Entry;
use crate::state::{State, saving};
use crate::store::{EmbeddedStore, Store, StoreError, free_bytes};

const FILE: &str = "snapshot";
const UNFINISHED: &str = "snapshot.new";
const BUFFER: usize = 256 << 10;
/// What a snapshot leaves to the log, beside its own generous estimate of this much for an entry.
const DISK_RESERVE: u64 = 64 << 20;
const ENTRY_BYTES: u64 = 256;

/// What a file that is derived from a log belongs to.
#[derive(PartialEq, BorshSerialize, BorshDeserialize)]
pub(crate) struct Stamp {
    /// Two mirrors of one log hold different parts of it.
    folder: Hash,
    pub entry: u64,
    hash: Hash,
}

/// Counts the checksum of what is written through it.
struct Summing(File, crc32fast::Hasher);

impl Stamp {
    pub(crate) fn at(store: &EmbeddedStore, entry: u64) -> Result<Self, StoreError> {
        let folder = hash(store.folder().file_name().unwrap_or_default().as_encoded_bytes());
        let hash = if entry == 0 { Hash::default() } else { Entry::decode(entry, store.read(entry)?)?.hash() };
        Ok(Self { folder, entry, hash })
    }

    pub(crate) fn is_of(&self, store: &EmbeddedStore) -> bool {
        Self::at(store, self.entry).is_ok_and(|stamp| stamp == *self)
    }
}

/// The state at the store's snapshot, if it has one that counts.
pub(crate) fn load(store: &EmbeddedStore, clock: &Clock) -> Option<State> {
    let path = store.folder().join(FILE);
    if store.is_converting() || !path.exists() {
        return None;
    }
    let ignored = |cause: &io::Error| tracing::warn!(file = %path.display(), %cause, "the snapshot is ignored");
    read(&path, store, clock).inspect_err(ignored).ok()
}

/// Makes the next start read, and so check, every entry.
pub(crate) fn discard(folder: &Path) {
    for file in [FILE, UNFINISHED] {
        fs::remove_file(folder.join(file)).ok();
    }
}

/// Gives the entry at which it was taken. Commits wait while the state is written, but readers do not.
pub(crate) fn save(ledger: &Ledger) -> Result<u64, StoreError> {
    let (store, folder) = (ledger.files(), ledger.files().folder());
    if free_bytes(folder)? < DISK_RESERVE + ENTRY_BYTES * store.end() {
        return Err(StoreError::Full);
    }
    let unfinished = folder.join(UNFINISHED);
    let saved =
        write(&unfinished, ledger).and_then(|entry| Ok(fs::rename(&unfinished, folder.join(FILE)).map(|()| entry)?));
    saved.inspect_err(|_| drop(fs::remove_file(&unfinished)))
}

fn write(path: &Path, ledger: &Ledger) -> Result<u64, StoreError> {
    let mut file = BufWriter::with_capacity(BUFFER, Summing(File::create(path)?, crc32fast::Hasher::new()));
    let (position, reapplied) = ledger.with_still_state(|state| {
        (program()?, Stamp::at(ledger.files(), state.position())?).serialize(&mut file)?;
        saving::write_records(state, &mut file)?;
        Ok::<_, StoreError>((state.position(), state.reapplied().to_vec()))
    })?;
    for number in reapplied {
        (number, &ledger.store().read(number)?[..]).serialize(&mut file)?;
    }
    let Summing(mut file, checksum) = file.into_inner().map_err(io::IntoInnerError::into_error)?;
    file.write_all(&checksum.finalize().to_le_bytes())?;
    file.sync_data()?;
    Ok(position)
}

fn read(path: &Path, store: &EmbeddedStore, clock: &Clock) -> io::Result<State> {
    let mut file = BufReader::with_capacity(BUFFER, File::open(path)?);
    // No length in the file is believed before this.
    let length = verified_length(&mut file)?;
    file.rewind()?;
    if Hash::deserialize_reader(&mut file)? != program()? {
        return Err(io::Error::other("another build of moid wrote it"));
    } else if !Stamp::deserialize_reader(&mut file)?.is_of(store) {
        return Err(io::Error::other("the log does not have the entry at which it was taken"));
    }
    let mut state = saving::read_records(&mut file, clock.clone())?;
    let left = length - file.stream_position()?;
    let mut entries = file.take(left);
    while entries.limit() > 0 {
        let (number, bytes) = <(u64, Vec<u8>)>::deserialize_reader(&mut entries)?;
        state.reapply(&Entry::decode(number, bytes.into()).map_err(io::Error::other)?);
    }
    Ok(state)
}

/// The length of all that comes before the checksum.
fn verified_length(file: &mut BufReader<File>) -> io::Result<u64> {
    let damaged = || io::Error::other("it fails its checksum");
    let length = file.get_ref().metadata()?.len().checked_sub(4).ok_or_else(damaged)?;
    let (mut content, mut checksum) = (file.take(length), crc32fast::Hasher::new());
    while let bytes @ [_, ..] = content.fill_buf()? {
        let read = bytes.len();
        checksum.update(bytes);
        content.consume(read);
    }
    if u32::deserialize_reader(file)? == checksum.finalize() { Ok(length) } else { Err(damaged()) }
}

/// Tells this build from any other. The head of an executable holds its build ID and the sizes of all its parts.
fn program() -> io::Result<Hash> {
    static PROGRAM: OnceLock<Hash> = OnceLock::new();
    if let Some(program) = PROGRAM.get() {
        return Ok(*program);
    }
    // After an upgrade the program's path leads to the new one, while the first of these is still the one that runs.
    let file = File::open("/proc/self/exe").or_else(|_| File::open(std::env::current_exe()?))?;
    let mut head = file.metadata()?.len().to_le_bytes().to_vec();
    file.take(64 << 10).read_to_end(&mut head)?;
    Ok(*PROGRAM.get_or_init(|| hash(&head)))
}

impl Write for Summing {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.0.write(bytes)?;
        self.1.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
