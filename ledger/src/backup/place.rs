//! A stored log, opened by itself and without a node around it, to be audited, filled or moved.

use std::path::PathBuf;

use moid_proto::notice;
use moid_proto::notice::{Argument, ToArgument, words};

use crate::live::{COPY, LOG, folder};
use crate::store::{Database, EmbeddedStore, PostgresStore, Store, StoreError};

/// Where a log is kept.
#[derive(Clone, Debug)]
pub enum Place {
    /// A data folder.
    Folder(PathBuf),
    Database(Database),
}

pub(crate) enum OpenStore {
    Folder(EmbeddedStore),
    Database(PostgresStore),
}

impl Place {
    pub(super) fn open(&self) -> Result<OpenStore, StoreError> {
        match self {
            Self::Folder(data) if folder::has(data, LOG) => folder::open_store(data, LOG).map(OpenStore::Folder),
            Self::Folder(data) if folder::has(data, COPY) => {
                Err(StoreError::Unsuitable(notice!(GIVE_STORE_URL, message = notice!(LOG_IN_POSTGRES))))
            }
            Self::Folder(_) => Err(StoreError::Unsuitable(notice!(NOT_A_DATA_FOLDER))),
            Self::Database(database) => {
                let store = PostgresStore::new(database.clone());
                store.connect()?;
                if !store.exists()? {
                    return Err(StoreError::Unsuitable(notice!(DATABASE_HOLDS_NO_LOG)));
                }
                store.refresh().map(|_| OpenStore::Database(store))
            }
        }
    }
}

impl std::fmt::Display for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Folder(data) => data.display().fmt(f),
            Self::Database(database) => write!(f, "the database at {database:?}"),
        }
    }
}

impl ToArgument for Place {
    fn to_argument(&self) -> Argument {
        match self {
            Self::Folder(data) => data.to_argument(),
            Self::Database(database) => {
                words(format!("{database:?}"), format!("位于 {database:?} 的数据库"), self.to_string())
            }
        }
    }
}

impl OpenStore {
    pub(crate) fn store(&self) -> &dyn Store {
        match self {
            Self::Folder(store) => store,
            Self::Database(store) => store,
        }
    }

    /// Keeps every writer out for as long as this lives. To open a folder has done that already.
    pub(crate) fn exclude_writers(&self) -> Result<(), StoreError> {
        match self {
            Self::Folder(_) => Ok(()),
            Self::Database(store) => store.lock().and_then(|()| store.refresh()).map(drop),
        }
    }
}
