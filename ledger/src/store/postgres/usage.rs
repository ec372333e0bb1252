//! The table in which the processes of a node share their counts of resolutions. It has a connection of its own, which
//! is made when it is first needed, so it never holds up the log.

use moid_proto::log::UsageFile;
use tokio_postgres::types::Type;

use super::{Database, PostgresStore, cell};
use crate::store::StoreError;

/// Every process has the files too, so nothing here waits for a standby. The lock keeps two processes from making the
/// table at once.
const PREPARE: &str = r#"
    SET synchronous_commit = local;
    SELECT pg_advisory_xact_lock(4160, 1) WHERE to_regclass('moid_usage') IS NULL;
    CREATE TABLE IF NOT EXISTS moid_usage (name text COLLATE "C" PRIMARY KEY, content bytea NOT NULL)"#;

pub(crate) struct UsageTable(PostgresStore);

impl UsageTable {
    pub(crate) fn new(database: Database) -> Self {
        Self(PostgresStore::new(database))
    }

    /// The names that sort after `start`. This connects, if need be.
    pub(crate) fn names_from(&self, start: &str) -> Result<Vec<String>, StoreError> {
        if self.0.connect()? {
            self.0.execute(PREPARE)?;
        }
        let rows = self.0.query("SELECT name FROM moid_usage WHERE name >= $1", &[(&start, Type::TEXT)])?;
        rows.iter().map(|row| cell(Some(row), 0)).collect()
    }

    pub(crate) fn get(&self, name: &str) -> Result<Option<Vec<u8>>, StoreError> {
        let rows = self.0.query("SELECT content FROM moid_usage WHERE name = $1", &[(&name, Type::TEXT)])?;
        rows.first().map(|row| cell(Some(row), 0)).transpose()
    }

    pub(crate) fn put(&self, UsageFile { name, content }: &UsageFile) -> Result<(), StoreError> {
        let insert = "INSERT INTO moid_usage VALUES ($1, $2) ON CONFLICT DO NOTHING";
        self.0.query(insert, &[(name, Type::TEXT), (&&content[..], Type::BYTEA)]).map(drop)
    }

    pub(crate) fn delete(&self, names: &[String]) -> Result<(), StoreError> {
        self.0.query("DELETE FROM moid_usage WHERE name = ANY($1)", &[(&names, Type::TEXT_ARRAY)]).map(drop)
    }
}
