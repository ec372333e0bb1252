//! A gRPC load generator for `benches/run.py`. It drives moid and etcd alike, on one thread and straight over HTTP/2,
//! so that the load costs little. Every answer is checked, and the first wrong one ends the run with an error.
//! The last line of output is a summary in JSON.

mod etcd;
mod work;

use std::cell::Cell;
use std::net::SocketAddr;
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::process::ExitCode;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use bytes::{Buf, Bytes, BytesMut};
use clap::Parser;
use h2::client::SendRequest;
use http::{HeaderMap, HeaderValue, Request, Uri};
use tokio::net::TcpStream;
use tokio::signal::unix::{SignalKind, signal};
use tokio::task::{JoinSet, LocalSet, spawn_local};

use self::work::{Kind, Work};

const WINDOW_BYTES: u32 = 16 << 20;
/// A compression flag and a length stand before each gRPC message.
const PREFIX_BYTES: usize = 5;
/// A server that answers nothing for this long has hung.
const PATIENCE: Duration = Duration::from_secs(120);

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[derive(Parser)]
struct Options {
    work: Kind,
    server: SocketAddr,
    /// Keys, one a line; for `register`, a record
    file: PathBuf,
    /// Stop after this long. Otherwise the run ends with the keys, or at SIGINT
    #[arg(long)]
    seconds: Option<u64>,
    #[arg(long, default_value_t = 8)]
    connections: usize,
    /// Calls in flight on each connection
    #[arg(long, default_value_t = 16)]
    streams: usize,
    /// Calls a second, in place of as many as the server takes
    #[arg(long)]
    rate: Option<NonZeroU32>,
    /// Keys in each call of `resolve-batch`, `deliver` and `etcd-put`
    #[arg(long, default_value = "1")]
    batch: NonZeroUsize,
    #[arg(long)]
    token_file: Option<PathBuf>,
    /// For `deliver`: the number of the first delivery
    #[arg(long, default_value_t = 0)]
    first: usize,
    /// For `deliver`: how many to record
    #[arg(long, default_value_t = 0)]
    count: usize,
    /// For `etcd-put`: a value for each key, one a line
    #[arg(long, required_if_eq("work", "etcd-put"))]
    values: Option<PathBuf>,
    /// For `register`: the prefix to mint under
    #[arg(long, required_if_eq("work", "register"))]
    under: Option<String>,
    /// For `register`: write the acknowledged MOIDs here, in order
    #[arg(long)]
    receipts: Option<PathBuf>,
}

/// What all the callers share.
struct Run {
    work: Work,
    uri: Uri,
    headers: HeaderMap,
    rate: Option<NonZeroU32>,
    started: Instant,
    calls: Cell<usize>,
    stopping: Cell<bool>,
}

#[derive(Default)]
struct Tally {
    answers: usize,
    latencies: Vec<Duration>,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let outcome = LocalSet::new().run_until(generate(Options::parse())).await;
    outcome.inspect_err(|error| eprintln!("error: {error:#}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

async fn generate(options: Options) -> Result<()> {
    let work = Work::new(&options)?;
    let mut connections = Vec::new();
    for _ in 0..options.connections {
        connections
            .push(connect(options.server).await.with_context(|| format!("cannot connect to {}", options.server))?);
    }
    let mut interrupt = signal(SignalKind::interrupt())?;
    let run = Rc::new(Run {
        work,
        uri: format!("http://{}/{}", options.server, options.work.method()).parse()?,
        headers: headers(&options)?,
        rate: options.rate,
        started: Instant::now(),
        calls: Cell::new(0),
        stopping: Cell::new(false),
    });
    println!("started");

    let mut callers = JoinSet::new();
    for connection in connections.into_iter().flat_map(|connection| vec![connection; options.streams]) {
        callers.spawn_local(Rc::clone(&run).keep_calling(connection));
    }
    let (stopper, length) = (Rc::clone(&run), options.seconds.map_or(Duration::MAX, Duration::from_secs));
    spawn_local(async move {
        tokio::time::timeout(length, interrupt.recv()).await.ok();
        stopper.stopping.set(true);
    });

    let (mut total, mut calls_seen) = (Tally::default(), 0);
    loop {
        match tokio::time::timeout(PATIENCE, callers.join_next()).await {
            Ok(None) => break,
            Ok(Some(tally)) => {
                let tally = tally??;
                total.answers += tally.answers;
                total.latencies.extend(tally.latencies);
            }
            Err(_) => {
                let calls = run.calls.get();
                ensure!(calls > std::mem::replace(&mut calls_seen, calls), "the server has stopped answering");
            }
        }
    }
    let seconds = run.started.elapsed().as_secs_f64();
    if let Some(file) = &options.receipts {
        std::fs::write(file, run.work.receipts()).with_context(|| format!("cannot write {}", file.display()))?;
    }
    total.print(seconds)
}

async fn connect(server: SocketAddr) -> Result<SendRequest<Bytes>> {
    let stream = TcpStream::connect(server).await?;
    stream.set_nodelay(true)?;
    let mut settings = h2::client::Builder::new();
    settings.initial_window_size(WINDOW_BYTES).initial_connection_window_size(WINDOW_BYTES);
    let (sender, connection) = settings.handshake(stream).await?;
    // If the connection fails, so does every call on it.
    spawn_local(connection);
    Ok(sender)
}

fn headers(options: &Options) -> Result<HeaderMap> {
    let mut headers = HeaderMap::new();
    headers.insert("content-type", HeaderValue::from_static("application/grpc"));
    headers.insert("te", HeaderValue::from_static("trailers"));
    if let Some(file) = &options.token_file {
        headers.insert("authorization", format!("Bearer {}", work::read(file)?.trim()).parse()?);
    }
    Ok(headers)
}

impl Run {
    async fn keep_calling(self: Rc<Self>, mut connection: SendRequest<Bytes>) -> Result<Tally> {
        let mut tally = Tally::default();
        loop {
            let number = self.calls.replace(self.calls.get() + 1);
            if let Some(rate) = self.rate {
                tokio::time::sleep_until((self.started + Duration::from_secs(number as u64) / rate.get()).into()).await;
            }
            if self.stopping.get() {
                break;
            }
            let Some(call) = self.work.call(number)? else { break };
            let sent = Instant::now();
            let (status, message) = self.exchange(&mut connection, call.body).await?;
            tally.latencies.push(sent.elapsed());
            let code = status.get("grpc-status").context("an answer has no gRPC status")?;
            ensure!(code == self.work.expected_status(), "an answer has the wrong status: {status:?}");
            tally.answers += self.work.check(&call.keys, message)?;
        }
        Ok(tally)
    }

    /// Gives the headers that hold the status, and the message, which is empty if there was none.
    async fn exchange(&self, connection: &mut SendRequest<Bytes>, body: Bytes) -> Result<(HeaderMap, Bytes)> {
        let mut request = Request::post(self.uri.clone()).body(())?;
        *request.headers_mut() = self.headers.clone();
        std::future::poll_fn(|context| connection.poll_ready(context)).await?;
        let (response, mut sending) = connection.send_request(request, false)?;
        sending.send_data(body, true)?;

        let (head, mut receiving) = response.await?.into_parts();
        let mut message = BytesMut::new();
        while let Some(chunk) = receiving.data().await.transpose()? {
            receiving.flow_control().release_capacity(chunk.len())?;
            message.extend_from_slice(&chunk);
        }
        message.advance(PREFIX_BYTES.min(message.len()));
        Ok((receiving.trailers().await?.unwrap_or(head.headers), message.freeze()))
    }
}

impl Tally {
    fn print(mut self, seconds: f64) -> Result<()> {
        ensure!(self.answers > 0, "no call was answered");
        self.latencies.sort_unstable();
        let ms = |percent: usize| self.latencies[self.latencies.len() * percent / 100].as_secs_f64() * 1e3;
        println!(
            "{}",
            serde_json::json!({"answers": self.answers, "seconds": seconds, "p50_ms": ms(50), "p99_ms": ms(99)})
        );
        Ok(())
    }
}
