//! One connection to the primary. Its socket is served by a thread of its own, so any thread can wait on it.

use std::error::Error;
use std::pin::pin;
use std::sync::{Arc, mpsc};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};
use tokio_postgres::{Client, Config};

use super::Database;
use crate::store::StoreError;

const CONNECT: Duration = Duration::from_secs(3);
/// How long a statement may take, the wait for the lock or for a standby included.
const PATIENCE: Duration = Duration::from_secs(10);
const PING: Duration = Duration::from_secs(1);

/// The server ends a session that has stopped pinging, and so frees the lock of a process that is frozen or cut off.
/// A commit must wait for the disk and the standby, whatever the role's defaults.
const SETTINGS: &str = "
    SET idle_session_timeout = '5s';
    SET lock_timeout = '8s';
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') IN ('off', 'local')";
/// Each promotion starts a timeline, whose number begins the name of every file of the write-ahead log.
const TIMELINE: &str = "SELECT left(pg_walfile_name(pg_current_wal_lsn()), 8)";

/// Dropping it closes the connection.
pub(super) struct Session {
    pub(super) client: Arc<Client>,
    _open: oneshot::Sender<()>,
}

impl Session {
    pub(super) fn open(database: &Database) -> Result<Self, StoreError> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let ((report, outcome), (_open, closed)) = (mpsc::channel(), oneshot::channel());
        let database = database.clone();
        thread::Builder::new().name("moid-postgres".into()).spawn(move || {
            runtime.block_on(async {
                let found = primary(&database).await.map(Arc::new);
                report.send(found.clone()).ok();
                let Ok(client) = found else { return };
                let ping = async {
                    while client.batch_execute("").await.is_ok() {
                        sleep(PING).await;
                    }
                };
                tokio::select! {
                    () = ping => {}
                    _ = closed => {}
                }
            });
        })?;
        let client = outcome.recv().map_err(|error| error.to_string()).flatten().map_err(StoreError::Database)?;
        Ok(Self { client, _open })
    }
}

/// Of the hosts that take writes, the one that was promoted last: an old primary that comes back must not be used.
async fn primary(database: &Database) -> Result<Client, String> {
    let attempt = async |(name, config): &(String, Config)| {
        let connected = timeout(CONNECT, async {
            let (client, connection) = config.connect(database.tls.clone()).await?;
            tokio::spawn(connection);
            client.batch_execute(SETTINGS).await?;
            Ok((client.query_typed_one(TIMELINE, &[]).await?.try_get::<_, String>(0)?, client))
        });
        let connected = connected.await.map_err(|_| format!("{name}: no answer"))?;
        connected.map_err(|error| format!("{name}: {}", cause(&error)))
    };
    let attempts = join_all(database.hosts.iter().map(attempt)).await;
    let faults: Vec<String> = attempts.iter().filter_map(|attempt| attempt.as_ref().err().cloned()).collect();
    let newest = attempts.into_iter().flatten().rev().max_by_key(|(timeline, _)| timeline.clone());
    newest.map(|(_, client)| client).ok_or_else(|| faults.join("; "))
}

/// Blocks until a statement has ended, or has taken too long.
pub(super) fn wait<T>(statement: impl Future<Output = Result<T, tokio_postgres::Error>>) -> Result<T, StoreError> {
    let (mut statement, deadline) = (pin!(statement), Instant::now() + PATIENCE);
    let waker = Waker::from(Arc::new(Parked(thread::current())));
    loop {
        if let Poll::Ready(result) = statement.as_mut().poll(&mut Context::from_waker(&waker)) {
            return result.map_err(|error| StoreError::Database(cause(&error)));
        }
        let left = deadline.checked_duration_since(Instant::now());
        thread::park_timeout(left.ok_or_else(|| StoreError::Database("no answer in ten seconds".into()))?);
    }
}

/// A server's error without its details, which can quote a row.
pub(super) fn cause(error: &tokio_postgres::Error) -> String {
    match (error.as_db_error(), error.source()) {
        (Some(error), _) => error.message().to_owned(),
        (None, Some(source)) => source.to_string(),
        (None, None) => error.to_string(),
    }
}

struct Parked(Thread);

impl Wake for Parked {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}
