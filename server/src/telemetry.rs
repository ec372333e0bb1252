//! Logs and metrics. Neither ever holds a token, an identifier that was asked for, or a value of a record.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use metrics::gauge;
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};
use parking_lot::Mutex;
use tracing::Level;

const SECONDS: [f64; 12] = [0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1.0, 5.0];
/// Each metric's name, a tab and its `HELP`.
const HELP: &str = include_str!("metrics.tsv");
/// Histograms keep each sample until the next upkeep.
const UPKEEP_EVERY: Duration = Duration::from_secs(1);

static TIMINGS: Mutex<Vec<(&str, Arc<Timings>)>> = Mutex::new(Vec::new());

#[derive(Clone)]
pub(crate) struct Metrics {
    exporter: PrometheusHandle,
}

/// One face's part of `moid_request_seconds`. The exporter's histograms date and queue each sample, which is too dear
/// for a redirect.
#[derive(Default)]
pub(crate) struct Timings {
    buckets: [AtomicU64; SECONDS.len() + 1],
    micros: AtomicU64,
}

/// Logs go to standard error: as text on a terminal, and otherwise as JSON lines.
pub(crate) fn start() -> Metrics {
    let logs = tracing_subscriber::fmt().with_writer(io::stderr).with_max_level(Level::INFO).with_target(false);
    if io::stderr().is_terminal() {
        logs.init();
    } else {
        logs.json().flatten_event(true).init();
    }

    let exporter = PrometheusBuilder::new().set_buckets(&SECONDS).expect("there are buckets");
    let metrics = exporter.install_recorder().expect("a process opens one node");
    gauge!("moid_build_info", "version" => env!("CARGO_PKG_VERSION")).set(1);
    let kept = metrics.clone();
    tokio::spawn(async move {
        loop {
            tokio::time::sleep(UPKEEP_EVERY).await;
            kept.run_upkeep();
        }
    });
    Metrics { exporter: metrics }
}

impl Metrics {
    /// In Prometheus's text format.
    pub(crate) fn render(&self) -> String {
        let mut text = String::new();
        for line in self.exporter.render().lines().chain(["# TYPE moid_request_seconds histogram"]) {
            let name = line.strip_prefix("# TYPE ").and_then(|rest| rest.split(' ').next());
            if let Some((name, help)) = name.and_then(described) {
                text += &format!("# HELP {name} {help}\n");
            }
            text.extend([line, "\n"]);
        }
        for (face, timings) in TIMINGS.lock().iter() {
            let mut count = 0;
            for (bound, bucket) in SECONDS.iter().map(f64::to_string).chain(["+Inf".into()]).zip(&timings.buckets) {
                count += bucket.load(Relaxed);
                text += &format!("moid_request_seconds_bucket{{face=\"{face}\",le=\"{bound}\"}} {count}\n");
            }
            let sum = timings.micros.load(Relaxed) as f64 / 1e6;
            text += &format!("moid_request_seconds_sum{{face=\"{face}\"}} {sum}\n");
            text += &format!("moid_request_seconds_count{{face=\"{face}\"}} {count}\n");
        }
        text
    }
}

fn described(metric: &str) -> Option<(&'static str, &'static str)> {
    HELP.lines().filter_map(|line| line.split_once('\t')).find(|(name, _)| *name == metric)
}

impl Timings {
    pub(crate) fn of(face: &'static str) -> Arc<Self> {
        let timings = Arc::default();
        TIMINGS.lock().push((face, Arc::clone(&timings)));
        timings
    }

    pub(crate) fn record(&self, taken: Duration) {
        let seconds = taken.as_secs_f64();
        self.buckets[SECONDS.iter().take_while(|bound| seconds > **bound).count()].fetch_add(1, Relaxed);
        self.micros.fetch_add((seconds * 1e6 + 0.5) as u64, Relaxed);
    }
}
