//! Logs and metrics. Neither ever holds a token, an identifier that was asked for, or a value of a record.

use std::io::{self, IsTerminal};
use std::time::Duration;

use anyhow::Result;
use metrics::gauge;
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};
use tracing::Level;

const SECONDS: [f64; 12] = [0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1.0, 5.0];
/// Histograms keep each sample until the next upkeep.
const UPKEEP_EVERY: Duration = Duration::from_secs(1);

/// Logs go to standard error: as text on a terminal, and otherwise as JSON lines.
pub(super) fn start() -> Result<PrometheusHandle> {
    let logs = tracing_subscriber::fmt().with_writer(io::stderr).with_max_level(Level::INFO).with_target(false);
    if io::stderr().is_terminal() {
        logs.init();
    } else {
        logs.json().flatten_event(true).init();
    }

    let metrics = PrometheusBuilder::new().set_buckets(&SECONDS)?.install_recorder()?;
    gauge!("moid_build_info", "version" => env!("CARGO_PKG_VERSION")).set(1);
    let kept = metrics.clone();
    tokio::spawn(async move {
        loop {
            tokio::time::sleep(UPKEEP_EVERY).await;
            kept.run_upkeep();
        }
    });
    Ok(metrics)
}
