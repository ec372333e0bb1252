//! Asking again for what changes nothing.

use std::time::{Duration, Instant};

use crate::Error;

const RETRIES: usize = 2;
/// No further attempt begins later than this after the first.
const PATIENCE: Duration = Duration::from_secs(5);

pub(crate) async fn read<T, F: Future<Output = Result<T, Error>>>(attempt: impl Fn() -> F) -> Result<T, Error> {
    let began = Instant::now();
    for _ in 0..RETRIES {
        match attempt().await {
            Err(Error { retry_after: Some(wait), .. }) if began.elapsed().saturating_add(wait) <= PATIENCE => {
                tokio::time::sleep(wait).await;
            }
            outcome => return outcome,
        }
    }
    attempt().await
}
