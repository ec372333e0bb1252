//! Asking again for what changes nothing.

use std::time::Duration;

use crate::Error;

const RETRIES: usize = 2;
/// A longer wait is left to the caller.
const LONGEST_WAIT: Duration = Duration::from_secs(5);

pub(crate) async fn read<T, F: Future<Output = Result<T, Error>>>(attempt: impl Fn() -> F) -> Result<T, Error> {
    for _ in 0..RETRIES {
        match attempt().await {
            Err(Error { retry_after: Some(wait), .. }) if wait <= LONGEST_WAIT => tokio::time::sleep(wait).await,
            outcome => return outcome,
        }
    }
    attempt().await
}
