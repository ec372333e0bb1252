//! The log in a table of PostgreSQL, over one connection.
//!
//! A commit is one statement, and an entry's number is its primary key, so two writers can never both succeed. The lock
//! only spares them the attempt. Any failure closes the connection and so frees the lock, and nothing but
//! [`PostgresStore::connect`] opens another: a writer cannot go on without noticing.

mod address;
mod erasure;
mod lock;
mod passfile;
mod security;
mod session;
mod tls;
mod usage;

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use bytes::Bytes;
use moid_proto::notice;
use moid_proto::signing::hex;
use parking_lot::Mutex;
use tokio_postgres::Row;
use tokio_postgres::types::{FromSqlOwned, ToSql, Type};

pub use self::address::Database;
pub(crate) use self::erasure::ErasedTable;
pub(crate) use self::security::SecurityTables;
use self::session::Session;
pub(crate) use self::usage::UsageTable;
use super::{FORMAT, Store, StoreError};

const TABLES: &str = "
    CREATE TABLE moid_store (format integer NOT NULL, hold bytea NOT NULL);
    CREATE TABLE moid_log (number bigint PRIMARY KEY, entry bytea NOT NULL)";
const APPEND: &str = "
    INSERT INTO moid_log SELECT $1 + place - 1, entry FROM unnest($2) WITH ORDINALITY AS given (entry, place)";
/// Up to `$2` entries from `$1` on, but none that begins after 8 MiB.
const READ: &str = "
    SELECT number, entry FROM (
        SELECT number, entry, sum(octet_length(entry)) OVER (ORDER BY number) - octet_length(entry) AS before
        FROM moid_log WHERE number >= $1 AND number < $1 + $2
    ) AS stretch WHERE before < 8388608 ORDER BY number";
/// Commits wait for a standby, and none is connected. A role that may not see a standby's state has to count any.
const HAS_NO_STANDBY: &str = "
    current_setting('synchronous_standby_names') <> '' AND current_setting('max_wal_senders') <> '0'
    AND NOT EXISTS (SELECT FROM pg_stat_replication WHERE coalesce(sync_state, 'sync') IN ('sync', 'quorum'))";

pub(crate) struct PostgresStore {
    database: Database,
    session: Mutex<Option<Session>>,
    /// Both as of the last [`Self::refresh`] or change.
    end: AtomicU64,
    hold: Mutex<Bytes>,
    /// The log's end at this connection's last commit. A commit returns once the standby has it, and so all before it.
    confirmed: AtomicU64,
}

impl PostgresStore {
    pub(crate) fn new(database: Database) -> Self {
        let (session, end, hold, confirmed) = Default::default();
        Self { database, session, end, hold, confirmed }
    }

    pub(crate) fn database(&self) -> &Database {
        &self.database
    }

    /// Gives whether that took a new connection, which may be to another server.
    pub(crate) fn connect(&self) -> Result<bool, StoreError> {
        let mut session = self.session.lock();
        let is_new = session.as_ref().is_none_or(|session| session.client().is_closed());
        if is_new {
            self.confirmed.store(0, Relaxed);
            *session = Some(Session::open(&self.database)?);
        }
        Ok(is_new)
    }

    pub(crate) fn disconnect(&self) {
        *self.session.lock() = None;
    }

    /// Whether the database has a log, be it empty.
    pub(crate) fn exists(&self) -> Result<bool, StoreError> {
        cell(self.query("SELECT to_regclass('moid_store') IS NOT NULL", &[])?.first(), 0)
    }

    pub(crate) fn create(&self, hold: &[u8]) -> Result<(), StoreError> {
        self.execute(&format!("{TABLES}; INSERT INTO moid_store VALUES ({FORMAT}, decode('{}', 'hex'))", hex(hold)))
    }

    /// Undoes a restore that failed.
    pub(crate) fn destroy(&self) -> Result<(), StoreError> {
        self.execute("DROP TABLE moid_store, moid_log")
    }

    /// Waits until no other connection has the lock. Waiters get it in turn.
    pub(crate) fn lock(&self) -> Result<(), StoreError> {
        self.in_session(lock::take)
    }

    /// Frees the lock, however often it was taken.
    pub(crate) fn unlock(&self) -> Result<(), StoreError> {
        self.execute("SELECT pg_advisory_unlock_all()")
    }

    pub(crate) fn is_unlocked(&self) -> Result<bool, StoreError> {
        self.in_session(lock::is_free)
    }

    /// Asks where the log ends now.
    pub(crate) fn refresh(&self) -> Result<u64, StoreError> {
        let rows =
            self.query("SELECT format, (SELECT coalesce(max(number), 0) FROM moid_log), hold FROM moid_store", &[])?;
        let (format, end) = (cell::<i32>(rows.first(), 0)? as u32, cell::<i64>(rows.first(), 1)? as u64);
        if format > FORMAT {
            return Err(StoreError::Newer(format));
        }
        *self.hold.lock() = cell::<Vec<u8>>(rows.first(), 2)?.into();
        self.end.store(end, Relaxed);
        self.confirmed.fetch_min(end, Relaxed);
        Ok(end)
    }

    /// The last entry that is known to be as safe as an acknowledged one. To have read an entry does not show that:
    /// one whose commit never reached the standby becomes visible when the primary restarts.
    pub(crate) fn confirmed(&self) -> u64 {
        self.confirmed.load(Relaxed)
    }

    /// Waits as a commit does, and changes nothing. Only a real write waits for the standby. The caller has the lock.
    pub(crate) fn confirm(&self) -> Result<(), StoreError> {
        self.execute("UPDATE moid_store SET format = format")?;
        self.confirmed.store(self.end(), Relaxed);
        Ok(())
    }

    /// Whether a commit would now wait for a standby in vain, as far as that shows without making one.
    pub(crate) fn is_standby_absent(&self) -> Result<bool, StoreError> {
        cell(self.query(&format!("SELECT ({HAS_NO_STANDBY}) OR {}", lock::is_held_for_standby()), &[])?.first(), 0)
    }

    fn stretch(&self, first: u64, most: i64) -> Result<Vec<Bytes>, StoreError> {
        let rows = self.query(READ, &[(&(first as i64), Type::INT8), (&most, Type::INT8)])?;
        let unbroken = (first as i64..).zip(&rows).take_while(|(number, row)| row.try_get(0).ok() == Some(*number));
        unbroken.map(|(_, row)| cell::<Vec<u8>>(Some(row), 1).map(Bytes::from)).collect()
    }

    fn query(&self, statement: &str, values: &[(&(dyn ToSql + Sync), Type)]) -> Result<Vec<Row>, StoreError> {
        self.in_session(|session| session.wait(session.client().query_typed(statement, values)))
    }

    fn execute(&self, statements: &str) -> Result<(), StoreError> {
        self.in_session(|session| session.wait(session.client().batch_execute(statements)))
    }

    fn in_session<T>(&self, work: impl FnOnce(&Session) -> Result<T, StoreError>) -> Result<T, StoreError> {
        let mut session = self.session.lock();
        let result =
            session.as_ref().ok_or_else(|| StoreError::Database(notice!(POSTGRES_CONNECTION_LOST))).and_then(work);
        result.inspect_err(|_| *session = None)
    }
}

impl Store for PostgresStore {
    fn append(&self, first: u64, entries: &[Bytes]) -> Result<(), StoreError> {
        let entries: Vec<&[u8]> = entries.iter().map(|entry| &entry[..]).collect();
        self.query(APPEND, &[(&(first as i64), Type::INT8), (&entries, Type::BYTEA_ARRAY)])?;
        self.end.store(first + entries.len() as u64 - 1, Relaxed);
        self.confirmed.store(self.end(), Relaxed);
        Ok(())
    }

    fn read(&self, number: u64) -> Result<Bytes, StoreError> {
        self.stretch(number, 1)?.pop().ok_or_else(|| StoreError::Damaged(notice!(ENTRY_MISSING, entry = number)))
    }

    fn read_from(&self, first: u64) -> Result<Vec<Bytes>, StoreError> {
        self.stretch(first, 2_000)
    }

    fn end(&self) -> u64 {
        self.end.load(Relaxed)
    }

    fn hold(&self) -> Result<Bytes, StoreError> {
        Ok(self.hold.lock().clone())
    }

    fn set_hold(&self, hold: &[u8]) -> Result<(), StoreError> {
        self.query("UPDATE moid_store SET hold = $1", &[(&hold, Type::BYTEA)])?;
        *self.hold.lock() = Bytes::copy_from_slice(hold);
        Ok(())
    }
}

fn cell<T: FromSqlOwned>(row: Option<&Row>, column: usize) -> Result<T, StoreError> {
    row.and_then(|row| row.try_get(column).ok()).ok_or_else(|| StoreError::Damaged(notice!(POSTGRES_TABLES_ALTERED)))
}
