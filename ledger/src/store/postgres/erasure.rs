//! Erasure in PostgreSQL: replacing rows of the log, and the table in which each process says how far it has come in its
//! own files. Both have a connection of their own, so they never hold up a commit.

use std::collections::BTreeMap;

use bytes::Bytes;
use tokio_postgres::types::Type;

use super::{Database, PostgresStore, cell};
use crate::store::{Replace, StoreError};

/// Entries that are fetched at once. Few are large, but any may be.
const ROWS: usize = 32;
/// A row that another process has replaced since it was read is left as it is.
const REPLACE: &str = "
    UPDATE moid_log SET entry = given.new FROM unnest($1, $2, $3) AS given (number, old, new)
    WHERE moid_log.number = given.number AND moid_log.entry = given.old";
/// Each process notes this again at its start, so nothing here waits for a standby. The lock keeps two processes from
/// making the table at once.
const PREPARE: &str = "
    SET synchronous_commit = local;
    SELECT pg_advisory_xact_lock(4160, 90) WHERE to_regclass('moid_erased') IS NULL;
    CREATE TABLE IF NOT EXISTS moid_erased (process text, log text, entry bigint NOT NULL, PRIMARY KEY (process, log))";
const NOTE: &str = "
    WITH gone AS (DELETE FROM moid_erased WHERE process = $1 AND log <> ALL($2))
    INSERT INTO moid_erased SELECT $1, * FROM unnest($2, $3) ON CONFLICT (process, log) DO UPDATE SET entry = excluded.entry";

pub(crate) struct ErasedTable(PostgresStore);

impl PostgresStore {
    /// Puts what `replace` gives in place of each of these entries.
    pub(crate) fn replace(&self, numbers: &[u64], replace: Replace<'_>) -> Result<(), StoreError> {
        for numbers in numbers.chunks(ROWS) {
            let numbers: Vec<i64> = numbers.iter().map(|number| *number as i64).collect();
            while self.replace_once(&numbers, replace)? {}
        }
        Ok(())
    }

    /// Gives whether any row needed replacing.
    fn replace_once(&self, numbers: &[i64], replace: Replace<'_>) -> Result<bool, StoreError> {
        let read = "SELECT number, entry FROM moid_log WHERE number = ANY($1) ORDER BY number";
        let (mut changed, mut old, mut new) = (Vec::new(), Vec::new(), Vec::new());
        for row in self.query(read, &[(&numbers, Type::INT8_ARRAY)])? {
            let (number, entry): (i64, Vec<u8>) = (cell(Some(&row), 0)?, cell(Some(&row), 1)?);
            let replaced = replace(number as u64, Bytes::copy_from_slice(&entry))?;
            if replaced != entry {
                changed.push(number);
                old.push(entry);
                new.push(replaced.to_vec());
            }
        }
        if !changed.is_empty() {
            self.query(REPLACE, &[(&changed, Type::INT8_ARRAY), (&old, Type::BYTEA_ARRAY), (&new, Type::BYTEA_ARRAY)])?;
        }
        Ok(!changed.is_empty())
    }
}

impl ErasedTable {
    pub(crate) fn open(database: &Database) -> Result<Self, StoreError> {
        let store = PostgresStore::new(database.clone());
        store.connect()?;
        store.execute(PREPARE).map(|()| Self(store))
    }

    /// Replaces what a process has noted: for each log that it holds, the last entry of an erasure that it has finished.
    pub(crate) fn note(&self, process: &str, erased: &BTreeMap<String, u64>) -> Result<(), StoreError> {
        let (logs, entries): (Vec<&str>, Vec<i64>) = erased.iter().map(|(log, it)| (log.as_str(), *it as i64)).unzip();
        self.0.query(NOTE, &[(&process, Type::TEXT), (&logs, Type::TEXT_ARRAY), (&entries, Type::INT8_ARRAY)]).map(drop)
    }

    /// What each process has noted of one log.
    pub(crate) fn of(&self, log: &str) -> Result<BTreeMap<String, u64>, StoreError> {
        let rows = self.0.query("SELECT process, entry FROM moid_erased WHERE log = $1", &[(&log, Type::TEXT)])?;
        rows.iter().map(|row| Ok((cell(Some(row), 0)?, cell::<i64>(Some(row), 1)? as u64))).collect()
    }
}
