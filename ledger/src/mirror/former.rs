//! A mirror that starts again keeps the one before it, until it is complete itself: the source may be down, or go down
//! halfway. Only a damaged mirror, or one with more than this node is still trusted with, is deleted at once.
//!
//! Both stores are in the source's folder. The file `former` is the scope of the older one. A store that neither scope
//! names is deleted, at the latest when the mirror is next opened.

use std::path::Path;
use std::{fs, io, mem};

use prost::Message;

use super::{Mirror, Scope, SyncError, load};
use crate::clock::Clock;
use crate::store::{StoreError, remove_folder, sync_folder, write_private};

pub(super) const FORMER: &str = "former";
/// This file is in the store of a mirror that has never reached the end of its source.
pub(super) const FILLING: &str = "filling";

impl Mirror {
    /// The mirror that requests are to read, while this one is not complete.
    pub fn former(&self) -> Option<&Self> {
        self.former.as_deref()
    }

    /// Whether it has never reached the end of its source, and so says nothing of where that is.
    pub fn is_filling(&self) -> bool {
        self.is_filling
    }

    /// Deletes the former mirror if this one has reached `end`, where the source's log ends. This blocks.
    pub fn take_over_at(&mut self, end: u64) -> Result<(), SyncError> {
        if self.is_filling && self.ledger.state().position() >= end {
            fs::remove_file(self.ledger.files().folder().join(FILLING)).map_err(StoreError::from)?;
            self.is_filling = false;
        }
        if self.ledger.state().position() >= end
            && let Some(mut former) = self.former.take()
        {
            former.upkeep.abandon();
            self.delete_other_stores()?;
        }
        Ok(())
    }

    pub(super) fn start_again(&mut self, scope: Scope) -> Result<bool, SyncError> {
        let is_worth_keeping =
            |it: &Self| it.head().number > 0 && !it.ledger.is_damaged() && (scope.full || !it.scope.full);
        let mut former = self.former.take();
        if let Some(mut unfit) = former.take_if(|it| !is_worth_keeping(it)) {
            unfit.upkeep.abandon();
        }
        let keeps_this = former.is_none() && is_worth_keeping(self);
        if !keeps_this {
            self.upkeep.abandon();
        }
        let kept = if keeps_this { Some(&self.scope) } else { former.as_ref().map(|it| &it.scope) };
        let next = Self::create(self.folder.clone(), &self.head().node, scope, kept, self.ledger.clock())?;
        let this = mem::replace(self, next);
        self.former = if keeps_this { Some(Box::new(this)) } else { former };
        Ok(true)
    }

    pub(super) fn delete_other_stores(&self) -> Result<(), StoreError> {
        Ok(keep_only(&self.folder, self.former().map(|it| &it.scope), Some(&self.scope))?)
    }
}

/// The former mirror in `folder`, if there is a sound one beside that of the scope `current`.
pub(super) fn open(
    folder: &Path,
    current: Option<&Scope>,
    node: &str,
    clock: &Clock,
) -> Result<Option<Box<Mirror>>, StoreError> {
    // After a kill between the writing of the two scopes, they are the same.
    let Some(scope) = Scope::read(&folder.join(FORMER)).filter(|it| Some(it) != current) else { return Ok(None) };
    match load(folder, &scope, node, clock) {
        Ok((ledger, upkeep)) => Ok(Some(Box::new(Mirror::of(folder.into(), scope, ledger, upkeep)))),
        Err(StoreError::Damaged(_)) => Ok(None),
        Err(error) => Err(error),
    }
}

/// Notes which mirror is the former one, and then deletes every store but these two.
pub(super) fn keep_only(folder: &Path, former: Option<&Scope>, current: Option<&Scope>) -> io::Result<()> {
    let file = folder.join(FORMER);
    match former {
        Some(_) if Scope::read(&file).as_ref() == former => {}
        Some(scope) => write_private(&file, &scope.encode_to_vec())?,
        None if file.exists() => fs::remove_file(file).and_then(|()| sync_folder(folder))?,
        None => {}
    }
    for found in fs::read_dir(folder)? {
        let path = found?.path();
        if path.is_dir() && !former.iter().chain(&current).any(|scope| path.ends_with(&scope.store)) {
            remove_folder(&path)?;
        }
    }
    Ok(())
}
