//! The threads that a node runs on.

use moid_proto::Notice;
use tokio::runtime::{Builder, Handle, Runtime};

/// Threads that read the store. More would only contend for it.
const STORE_READERS: usize = 16;
/// Lists, searches and batches have a runtime and readers of their own, so that a look-up never queues behind them.
const QUERY_READERS: usize = 8;

pub struct Runtimes {
    queries: Runtime,
    main: Runtime,
}

impl Runtimes {
    pub fn start() -> Result<Self, Notice> {
        let start = |readers| Builder::new_multi_thread().max_blocking_threads(readers).enable_all().build();
        Ok(Self { main: start(STORE_READERS)?, queries: start(QUERY_READERS)? })
    }

    pub fn block_on<T>(&self, work: impl Future<Output = T>) -> T {
        self.main.block_on(work)
    }

    /// Ends every task. That drops the last handle of the registrar, which finishes the queued writes and takes a
    /// snapshot.
    pub fn stop(self) {
        drop(self.queries);
        drop(self.main);
        tracing::info!("stopped");
    }

    pub(crate) fn queries(&self) -> Handle {
        self.queries.handle().clone()
    }
}
