//! A verified copy of another node's log, or of the parts of it that this node may see.
//!
//! A mirror is derived data: when its scope changes, or its files are damaged, it starts again from nothing. Only the
//! last verified position outlives that, so that a rebuild cannot hide a fork. Meanwhile the `former` mirror
//! goes on answering.

mod accepting;
mod arrivals;
mod feed;
mod former;
mod saved;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use moid_proto::delegation::Delegation;
use moid_proto::peer::SyncResponse;
use moid_proto::signing::hex;
use moid_proto::{Notice, notice};
use prost::Message;

pub use self::arrivals::Arrivals;
pub use self::feed::{Feed, is_still_public};
pub(crate) use self::saved::create_saved;
pub use self::saved::{MIRRORS, SavedMirror};
use crate::clock::Clock;
use crate::live::{Ledger, Upkeep};
use crate::log::Head;
use crate::store::{EmbeddedStore, StoreError, remove_folder, write_private};

pub struct Mirror {
    folder: PathBuf,
    scope: Scope,
    ledger: Arc<Ledger>,
    upkeep: Upkeep,
    /// The mirror that this one replaces, until this one is complete. It has no former mirror of its own.
    former: Option<Box<Mirror>>,
    is_filling: bool,
}

/// The file `scope`: what the mirror holds, and where.
#[derive(Clone, PartialEq, Message)]
struct Scope {
    /// The folder of the store. Readers may still hold the last one while the next is made.
    #[prost(string, tag = 1)]
    store: String,
    #[prost(bool, tag = 2)]
    full: bool,
    #[prost(string, repeated, tag = 3)]
    prefixes: Vec<String>,
    /// The furthest entry that an earlier mirror verified.
    #[prost(uint32, tag = 4)]
    pinned_epoch: u32,
    #[prost(uint64, tag = 5)]
    pinned_number: u64,
    #[prost(bytes, tag = 6)]
    pinned_hash: Vec<u8>,
}

/// Why a mirror did not take a message.
#[derive(Debug)]
pub enum SyncError {
    /// The source's log failed a check. The word names the kind of fault, for a metric.
    Refused(&'static str, Notice),
    Uncertified,
    Store(StoreError),
}

impl From<StoreError> for SyncError {
    fn from(error: StoreError) -> Self {
        Self::Store(error)
    }
}

impl From<SyncError> for Notice {
    fn from(error: SyncError) -> Self {
        match error {
            SyncError::Refused(_, cause) => cause,
            SyncError::Uncertified => notice!(SOURCE_UNCERTIFIED),
            SyncError::Store(error) => notice!(MIRROR_NOT_STORED, cause = Self::from(error)),
        }
    }
}

impl Mirror {
    /// Opens the mirror of `node` under `mirrors`, or makes an empty one. This reads the store, so it blocks.
    pub fn open(mirrors: &Path, node: &str, clock: &Clock) -> Result<Self, SyncError> {
        Self::open_with(mirrors, node, clock, true)
    }

    /// The same, but unless it `can_be_fetched` again, a damaged mirror is an error, and its files are left alone.
    pub fn open_with(mirrors: &Path, node: &str, clock: &Clock, can_be_fetched: bool) -> Result<Self, SyncError> {
        let folder = mirrors.join(node);
        let scope = Scope::read(&folder.join("scope"));
        let former = former::open(&folder, scope.as_ref(), node, clock)?;
        let kept = former.as_ref().map(|former| &former.scope);
        let mirror = match scope.map(|scope| (load(&folder, &scope, node, clock), scope)) {
            Some((Ok((ledger, upkeep)), scope)) => Self::of(folder, scope, ledger, upkeep),
            Some((Err(StoreError::Damaged(cause)), _)) if !can_be_fetched && former.is_none() => {
                return Err(SyncError::Refused("damaged", notice!(LAST_MIRROR_DAMAGED, cause, folder)));
            }
            Some((Err(StoreError::Damaged(cause)), scope)) => {
                tracing::warn!(peer = node, %cause, "the mirror is damaged, and is fetched again");
                Self::create(folder, node, scope, kept, clock)?
            }
            Some((Err(error), _)) => return Err(error.into()),
            None => {
                let scope = former.as_ref().map(|it| it.pinned(it.scope.full, &it.scope.prefixes)).unwrap_or_default();
                Self::create(folder, node, scope, kept, clock)?
            }
        };
        let mirror = Self { former, ..mirror };
        mirror.delete_other_stores()?;
        Ok(mirror)
    }

    pub fn ledger(&self) -> &Arc<Ledger> {
        &self.ledger
    }

    /// A name that changes whenever the mirror starts again.
    pub fn copy(&self) -> &str {
        &self.scope.store
    }

    /// Whether it holds the closed parts too.
    pub fn is_full(&self) -> bool {
        self.scope.full
    }

    pub fn prefixes(&self) -> &[String] {
        &self.scope.prefixes
    }

    /// Makes the mirror one of these prefixes and this trust. Gives whether it had to start again.
    pub fn rescope(&mut self, full: bool, prefixes: &[String]) -> Result<bool, SyncError> {
        if full == self.scope.full && (full || prefixes == self.scope.prefixes) {
            return Ok(false);
        }
        self.start_again(self.pinned(full, prefixes))
    }

    /// Deletes all its files. This blocks.
    pub fn delete(mut self) -> io::Result<()> {
        self.upkeep.abandon();
        self.former.iter_mut().for_each(|former| former.upkeep.abandon());
        remove_folder(&self.folder)
    }

    fn pinned(&self, full: bool, prefixes: &[String]) -> Scope {
        let (pinned_epoch, pinned_number, pinned_hash) = self.verified();
        Scope { full, prefixes: prefixes.to_vec(), pinned_epoch, pinned_number, pinned_hash, ..Scope::default() }
    }

    /// The latest epoch, and the furthest entry with its hash, that this mirror or an earlier one has verified.
    pub fn verified(&self) -> (u32, u64, Vec<u8>) {
        let (head, Scope { pinned_epoch, pinned_number, pinned_hash, .. }) = (self.head(), &self.scope);
        let hash = if head.number > *pinned_number { &head.hash[..] } else { pinned_hash };
        (head.epoch.max(*pinned_epoch), head.number.max(*pinned_number), hash.to_vec())
    }

    /// Makes the mirror fit for a message, and gives whether it had to start again. It does for an epoch that the root
    /// has allowed, and if it has failed its check. A source that has lost entries cannot make it: it may be their last
    /// copy.
    pub fn prepare_for(
        &mut self,
        message: &SyncResponse,
        source: &Delegation,
        prefixes: &[String],
    ) -> Result<bool, SyncError> {
        if message.epoch <= self.verified().0 {
            self.check_end(message)?;
            if self.ledger.is_damaged() {
                tracing::warn!(peer = self.head().node, "the mirror is damaged, and is fetched again");
                return self.start_again(self.pinned(message.full, prefixes));
            }
            return self.rescope(message.full, prefixes);
        } else if message.epoch > source.epoch {
            return Err(SyncError::Refused("epoch", notice!(SOURCE_EPOCH_NOT_ALLOWED, epoch = message.epoch)));
        }
        let scope =
            Scope { full: message.full, prefixes: prefixes.to_vec(), pinned_epoch: message.epoch, ..Scope::default() };
        self.start_again(scope)
    }

    fn head(&self) -> Head {
        self.ledger.state().head().clone()
    }

    /// Deletes whatever the folder held before, except for the mirror with the scope `kept`.
    fn create(
        folder: PathBuf,
        node: &str,
        scope: Scope,
        kept: Option<&Scope>,
        clock: &Clock,
    ) -> Result<Self, SyncError> {
        let scope = Scope { store: hex(&rand::random::<[u8; 4]>()), ..scope };
        let replace = || -> io::Result<()> {
            fs::create_dir_all(&folder)?;
            former::keep_only(&folder, kept, None)?;
            write_private(&folder.join("scope"), &scope.encode_to_vec())
        };
        replace().map_err(StoreError::from)?;
        let (ledger, upkeep) = load(&folder, &scope, node, clock)?;
        write_private(&ledger.files().folder().join(former::FILLING), b"").map_err(StoreError::from)?;
        Ok(Self::of(folder, scope, ledger, upkeep))
    }

    fn of(folder: PathBuf, scope: Scope, ledger: Arc<Ledger>, upkeep: Upkeep) -> Self {
        let is_filling = ledger.files().folder().join(former::FILLING).exists();
        Self { folder, scope, ledger, upkeep, former: None, is_filling }
    }
}

impl Scope {
    fn read(file: &Path) -> Option<Self> {
        Self::decode(&fs::read(file).ok()?[..]).ok()
    }
}

fn load(folder: &Path, scope: &Scope, node: &str, clock: &Clock) -> Result<(Arc<Ledger>, Upkeep), StoreError> {
    let ledger = Arc::new(Ledger::load(EmbeddedStore::open(&folder.join(&scope.store))?, node, scope.full, clock)?);
    ledger.files().keep_conversion()?;
    let upkeep = Upkeep::start(&ledger)?;
    Ok((ledger, upkeep))
}
