//! One connection to the primary. Its socket is served by a thread of its own, so any thread can wait on it.

use std::error::Error;
use std::future::poll_fn;
use std::io;
use std::pin::pin;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use moid_proto::{Notice, notice};
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};
use tokio_postgres::{AsyncMessage, Client};

use super::{Database, tls};
use crate::store::error::StoreError;

const CONNECT: Duration = Duration::from_secs(3);
/// How long a statement may take, the wait for a standby included.
const PATIENCE: Duration = Duration::from_secs(10);
const PING: Duration = Duration::from_secs(1);
/// How often the other hosts are asked whether one has been promoted.
const PROBE: Duration = Duration::from_secs(2);

/// The server ends a session that has stopped pinging, and so frees the lock of a process that is frozen or cut off.
/// That timeout does not run within a statement, so there the server's TCP has to notice a dead link.
/// A commit must wait for the disk and the standby, and warn if it has not, whatever the role's defaults.
const SETTINGS: &str = "
    SET idle_session_timeout = '5s';
    SET tcp_keepalives_idle = 2;
    SET tcp_keepalives_interval = 1;
    SET tcp_keepalives_count = 4;
    SET tcp_user_timeout = '6s';
    SET lock_timeout = '8s';
    SET client_min_messages = warning;
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') IN ('off', 'local')";
/// Each promotion starts a timeline, whose number begins the name of every file of the write-ahead log.
const TIMELINE: &str = "SELECT ('x' || left(pg_walfile_name(pg_current_wal_lsn()), 8))::bit(32)::integer";

/// Dropping it closes the connection.
pub(super) struct Session {
    connection: Arc<Connection>,
    _open: oneshot::Sender<()>,
}

/// A connection to a host that takes writes.
struct Connection {
    client: Client,
    timeline: u32,
    /// A commit's wait for the standby was cancelled. The server then only warns, and reports success.
    is_unconfirmed: Arc<AtomicBool>,
}

impl Session {
    pub(super) fn open(database: &Database) -> Result<Self, StoreError> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let ((report, outcome), (_open, closed)) = (mpsc::channel(), oneshot::channel());
        let database = database.clone();
        thread::Builder::new().name("moid-postgres".into()).spawn(move || {
            runtime.block_on(async {
                let found = primary(&database).await.map(|(host, connection)| (host, Arc::new(connection)));
                report.send(found.clone().map(|(_, connection)| connection)).ok();
                let Ok((host, connection)) = found else { return };
                let superseded = async {
                    while database.timeline.load(Relaxed) <= connection.timeline {
                        sleep(PROBE).await;
                        let others = (0..database.hosts.len()).filter(|other| *other != host);
                        join_all(others.map(|other| connect(&database, other))).await;
                    }
                };
                let ping = async {
                    while connection.client.batch_execute("").await.is_ok() {
                        sleep(PING).await;
                    }
                };
                tokio::select! {
                    () = ping => {}
                    () = superseded => {}
                    _ = closed => {}
                }
            });
        })?;
        let connection =
            outcome.recv().map_err(|_| notice!(POSTGRES_CONNECTION_LOST)).flatten().map_err(StoreError::Database)?;
        Ok(Self { connection, _open })
    }

    pub(super) fn client(&self) -> &Client {
        &self.connection.client
    }

    /// Blocks until a statement has ended, or has taken too long.
    pub(super) fn wait<T>(
        &self,
        statement: impl Future<Output = Result<T, tokio_postgres::Error>>,
    ) -> Result<T, StoreError> {
        let (mut statement, deadline) = (pin!(statement), Instant::now() + PATIENCE);
        let waker = Waker::from(Arc::new(Parked(thread::current())));
        loop {
            if let Poll::Ready(result) = statement.as_mut().poll(&mut Context::from_waker(&waker)) {
                if self.connection.is_unconfirmed.load(Relaxed) {
                    return Err(StoreError::Database(notice!(POSTGRES_COMMIT_UNCONFIRMED)));
                }
                return result.map_err(|error| StoreError::Database(cause(&error)));
            }
            let left = deadline.checked_duration_since(Instant::now());
            thread::park_timeout(left.ok_or_else(|| StoreError::Database(notice!(POSTGRES_STATEMENT_TIMED_OUT)))?);
        }
    }
}

/// Of the hosts that take writes, the one that was promoted last: an old primary that comes back must not be used.
async fn primary(database: &Database) -> Result<(usize, Connection), Notice> {
    let attempts = join_all((0..database.hosts.len()).map(|host| connect(database, host))).await;
    let mut faults = Vec::new();
    for (host, attempt) in attempts.into_iter().enumerate() {
        let fault = match attempt {
            Ok(connection) if connection.timeline >= database.timeline.load(Relaxed) => return Ok((host, connection)),
            Ok(_) => notice!(POSTGRES_MISSED_PROMOTION),
            Err(fault) => fault,
        };
        faults.push(notice!(AT_POSTGRES_HOST, host = database.hosts[host].name, message = fault));
    }
    Err(notice!(POSTGRES_NO_PRIMARY, faults))
}

/// Succeeds only with a host that takes writes, and notes its timeline.
async fn connect(database: &Database, host: usize) -> Result<Connection, Notice> {
    let connected = timeout(CONNECT, async {
        let (client, mut connection) = database.hosts[host].connect().await?;
        let is_unconfirmed = Arc::<AtomicBool>::default();
        let is_warned = Arc::clone(&is_unconfirmed);
        // A warning is handed over here before the result of its statement is. Its text depends on the language.
        tokio::spawn(async move {
            while let Some(Ok(message)) = poll_fn(|context| connection.poll_message(context)).await {
                if matches!(message, AsyncMessage::Notice(it) if it.routine() == Some("SyncRepWaitForLSN")) {
                    is_warned.store(true, Relaxed);
                }
            }
        });
        let timeline = prepare(&client).await.map_err(|error| cause(&error))?;
        database.timeline.fetch_max(timeline, Relaxed);
        Ok(Connection { client, timeline, is_unconfirmed })
    });
    connected.await.map_err(|_| notice!(POSTGRES_HOST_SILENT))?
}

/// Gives the server's timeline.
async fn prepare(client: &Client) -> Result<u32, tokio_postgres::Error> {
    client.batch_execute(SETTINGS).await?;
    Ok(client.query_typed_one(TIMELINE, &[]).await?.try_get::<_, i32>(0)? as u32)
}

/// A server's error without its details, which can quote a row.
pub(super) fn cause(error: &tokio_postgres::Error) -> Notice {
    if let Some(error) = error.as_db_error() {
        return notice!(POSTGRES_SERVER_ERROR, detail = error.message());
    } else if let Some(failure) = tls::failure(error) {
        return failure;
    }
    let source = error.source().unwrap_or(error);
    match source.downcast_ref::<io::Error>() {
        Some(system) if system.raw_os_error().is_some() => system.into(),
        _ => notice!(POSTGRES_DRIVER_ERROR, detail = source.to_string()),
    }
}

struct Parked(Thread);

impl Wake for Parked {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}
