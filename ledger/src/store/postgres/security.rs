//! The tables in which the processes of a node share their sessions and their security log. Each has a connection of
//! its own, which is made when it is first needed, so it never holds up the log.

use moid_proto::Day;
use parking_lot::Mutex;
use tokio_postgres::Row;
use tokio_postgres::types::{ToSql, Type};

use super::{Database, PostgresStore, cell};
use crate::store::StoreError;

/// People must be able to sign in while the standby is absent, so nothing here waits for it. The lock keeps two
/// processes from making the tables at once.
const PREPARE: &str = "
    SET synchronous_commit = local;
    SELECT pg_advisory_xact_lock(4160, 2) WHERE to_regclass('moid_sessions') IS NULL;
    CREATE TABLE IF NOT EXISTS moid_sessions (key bytea PRIMARY KEY, value bytea NOT NULL, expires_ms bigint NOT NULL);
    CREATE TABLE IF NOT EXISTS moid_security_log (
        day integer, number bigserial, events bytea NOT NULL, PRIMARY KEY (day, number))";

pub(crate) struct SecurityTables(Mutex<PostgresStore>);

impl SecurityTables {
    pub(crate) fn new(database: Database) -> Self {
        Self(Mutex::new(PostgresStore::new(database)))
    }

    pub(crate) fn value(&self, key: &[u8], now_ms: i64) -> Result<Option<Vec<u8>>, StoreError> {
        let select = "SELECT value FROM moid_sessions WHERE key = $1 AND expires_ms > $2";
        let rows = self.query(select, &[(&key, Type::BYTEA), (&now_ms, Type::INT8)])?;
        rows.first().map(|row| cell(Some(row), 0)).transpose()
    }

    /// Stores a value, unless the key has one that expires after `replaces_until_ms`. Gives whether it did.
    pub(crate) fn insert(
        &self,
        key: &[u8],
        value: &[u8],
        expires_ms: i64,
        replaces_until_ms: i64,
    ) -> Result<bool, StoreError> {
        let insert = "
            INSERT INTO moid_sessions VALUES ($1, $2, $3) ON CONFLICT (key) DO UPDATE SET value = $2, expires_ms = $3
            WHERE moid_sessions.expires_ms <= $4 RETURNING true";
        let (expires, replaces) = ((&expires_ms as _, Type::INT8), (&replaces_until_ms as _, Type::INT8));
        Ok(!self.query(insert, &[(&key, Type::BYTEA), (&value, Type::BYTEA), expires, replaces])?.is_empty())
    }

    pub(crate) fn update(&self, key: &[u8], value: &[u8], expires_ms: i64, now_ms: i64) -> Result<(), StoreError> {
        let update = "UPDATE moid_sessions SET value = $2, expires_ms = $3 WHERE key = $1 AND expires_ms > $4";
        let (expires, now) = ((&expires_ms as _, Type::INT8), (&now_ms as _, Type::INT8));
        self.query(update, &[(&key, Type::BYTEA), (&value, Type::BYTEA), expires, now]).map(drop)
    }

    pub(crate) fn delete_expired(&self, now_ms: i64) -> Result<(), StoreError> {
        self.query("DELETE FROM moid_sessions WHERE expires_ms <= $1", &[(&now_ms, Type::INT8)]).map(drop)
    }

    pub(crate) fn days(&self) -> Result<Vec<Day>, StoreError> {
        let rows = self.query("SELECT DISTINCT day FROM moid_security_log", &[])?;
        rows.iter().map(|row| Ok(Day(cell::<i32>(Some(row), 0)? as u32))).collect()
    }

    pub(crate) fn events(&self, day: Day) -> Result<Vec<u8>, StoreError> {
        let select =
            "SELECT coalesce(string_agg(events, '' ORDER BY number), '') FROM moid_security_log WHERE day = $1";
        cell(self.query(select, &[(&(day.0 as i32), Type::INT4)])?.first(), 0)
    }

    pub(crate) fn add_events(&self, day: Day, events: &[u8]) -> Result<(), StoreError> {
        let insert = "INSERT INTO moid_security_log (day, events) VALUES ($1, $2)";
        self.query(insert, &[(&(day.0 as i32), Type::INT4), (&events, Type::BYTEA)]).map(drop)
    }

    pub(crate) fn delete_events_before(&self, day: Day) -> Result<(), StoreError> {
        self.query("DELETE FROM moid_security_log WHERE day < $1", &[(&(day.0 as i32), Type::INT4)]).map(drop)
    }

    fn query(&self, statement: &str, values: &[(&(dyn ToSql + Sync), Type)]) -> Result<Vec<Row>, StoreError> {
        let store = self.0.lock();
        if store.connect()? {
            store.execute(PREPARE)?;
        }
        store.query(statement, values)
    }
}
