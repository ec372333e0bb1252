//! The advisory lock that gives one connection its turn to write. Every release takes the same one.
//!
//! The server frees it when the holder's session ends. But if a link is cut in the middle of a statement, and a proxy
//! keeps the server's end open, the server waits for the rest for ever. So whoever waits for the lock ends such a
//! session. That is always safe: a statement is committed whole or not at all, and its sender is left in doubt.

use std::time::{Duration, Instant};

use moid_proto::notice;
use tokio_postgres::error::SqlState;

use super::session::Session;
use crate::store::error::StoreError;

/// "moid" in ASCII.
const CLASS: u32 = 1_836_018_020;
/// Nodes in different schemas of one database do not wait for each other.
const OBJECT: &str = "hashtext(current_schema())";
const PATIENCE: Duration = Duration::from_secs(8);
/// Of a row of `pg_stat_activity`. A sound session changes its state at least with each ping.
const IS_STUCK: &str = "state_change < clock_timestamp() - interval '5 seconds'";

pub(super) fn take(session: &Session) -> Result<(), StoreError> {
    let started = Instant::now();
    while !try_for_a_second(session)? {
        if started.elapsed() > PATIENCE {
            return Err(StoreError::Database(notice!(POSTGRES_LOCK_BUSY)));
        }
        end_stuck_holder(session)?;
    }
    Ok(())
}

fn try_for_a_second(session: &Session) -> Result<bool, StoreError> {
    let statements = format!("SET LOCAL lock_timeout = '1s'; SELECT pg_advisory_lock({CLASS}, {OBJECT})");
    session.wait(async {
        match session.client().batch_execute(&statements).await {
            Err(error) if error.code() == Some(&SqlState::LOCK_NOT_AVAILABLE) => Ok(false),
            taken => taken.map(|()| true),
        }
    })
}

/// A holder that waits for a standby is left alone: to end it would show entries that no standby has.
fn end_stuck_holder(session: &Session) -> Result<(), StoreError> {
    let statement = format!(
        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity
         WHERE pid IN ({}) AND wait_event IN ('ClientRead', 'ClientWrite') AND {IS_STUCK}",
        holder()
    );
    if !session.wait(session.client().query_typed(&statement, &[]))?.is_empty() {
        tracing::warn!("ended a database session that had the lock and had lost its client");
    }
    Ok(())
}

/// Whether no connection has the lock.
pub(super) fn is_free(session: &Session) -> Result<bool, StoreError> {
    Ok(session.wait(session.client().query_typed(&holder(), &[]))?.is_empty())
}

/// A condition: the holder's commit has long waited for a standby.
pub(super) fn is_held_for_standby() -> String {
    let holder = holder();
    format!("EXISTS (SELECT FROM pg_stat_activity WHERE pid IN ({holder}) AND wait_event = 'SyncRep' AND {IS_STUCK})")
}

/// A query for the server process that has the lock.
fn holder() -> String {
    format!(
        "SELECT pid FROM pg_locks
         WHERE locktype = 'advisory' AND granted AND classid = {CLASS} AND objid = {OBJECT}::oid AND objsubid = 2
           AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
    )
}
