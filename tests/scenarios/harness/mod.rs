//! A node in a process of its own, and short ways to talk to each of its faces.

mod run;
mod wire;

use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};
use std::{fs, thread};

use moid_client::Client;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use tempfile::TempDir;

pub(crate) use self::run::{Ran, in_english, moid, run};
pub(crate) use self::wire::{Answer, dns_name, path_of};

pub(crate) const D3: &str = "1.2.156.416.CMA.D3";
/// The token of a caller who has none.
pub(crate) const NOBODY: &str = "";
const PATIENCE: Duration = Duration::from_secs(60);

pub(crate) struct Node {
    process: Process,
    pub(crate) folder: Arc<TempDir>,
    pub(crate) code: String,
    pub(crate) admin: String,
    pub(crate) grpc: SocketAddr,
    pub(crate) http: SocketAddr,
    pub(crate) dns: SocketAddr,
    pub(crate) peer: SocketAddr,
    arguments: Vec<String>,
    log: Arc<Mutex<String>>,
}

/// A child that is killed when dropped.
pub(crate) struct Process(pub(crate) Child);

impl Node {
    pub(crate) fn start() -> Self {
        Self::with(&[])
    }

    pub(crate) fn with(arguments: &[&str]) -> Self {
        Self::launch(moid(), scratch(), arguments).unwrap()
    }

    /// Runs `program serve` on `folder/data`, on free ports unless told others. If it will not start, gives its log.
    pub(crate) fn launch(mut program: Command, folder: Arc<TempDir>, arguments: &[&str]) -> Result<Self, String> {
        in_english(&mut program).arg("serve").arg("--data").arg(folder.path().join("data")).args(arguments);
        for face in ["--grpc", "--http", "--dns", "--peer"].into_iter().filter(|face| !arguments.contains(face)) {
            program.args([face, "127.0.0.1:0"]);
        }
        let output = fs::File::create(folder.path().join("stdout")).unwrap();
        let mut process = Process(program.stdout(output).stderr(Stdio::piped()).spawn().unwrap());
        let (lines, log) = (BufReader::new(process.0.stderr.take().unwrap()).lines(), Arc::<Mutex<String>>::default());
        let ((ready, readiness), kept) = (mpsc::channel(), Arc::clone(&log));
        thread::spawn(move || {
            for line in lines.map_while(Result::ok) {
                *kept.lock().unwrap() += &format!("{line}\n");
                let event = serde_json::from_str::<Value>(&line).ok();
                event.filter(|event| event["message"] == "ready").map(|event| ready.send(event));
            }
        });
        let event = match readiness.recv_timeout(PATIENCE) {
            Ok(event) => event,
            Err(mpsc::RecvTimeoutError::Timeout) => {
                panic!("the node neither starts nor stops: {}", log.lock().unwrap())
            }
            Err(_) => return Err(format!("{}: {}", process.0.wait().unwrap(), log.lock().unwrap())),
        };
        let address = |face: &str| {
            let listening: SocketAddr = event[face].as_str().unwrap().parse().unwrap();
            if listening.ip().is_unspecified() {
                SocketAddr::from(([127, 0, 0, 1], listening.port()))
            } else {
                listening
            }
        };
        let admin = fs::read_to_string(folder.path().join("data/admin.token")).unwrap().trim().to_owned();
        let arguments = arguments.iter().map(|argument| argument.to_string()).collect();
        Ok(Self {
            process,
            folder,
            code: event["node"].as_str().unwrap().to_owned(),
            admin,
            grpc: address("grpc"),
            http: address("http"),
            dns: address("dns"),
            peer: address("peer"),
            arguments,
            log,
        })
    }

    /// Ends the process, and gives its exit status.
    pub(crate) fn signal(&mut self, signal: Signal) -> ExitStatus {
        self.send(signal);
        self.process.0.wait().unwrap()
    }

    pub(crate) fn send(&self, signal: Signal) {
        kill(self.pid(), signal).unwrap();
    }

    pub(crate) fn pid(&self) -> Pid {
        self.process.pid()
    }

    pub(crate) fn stop(&mut self) {
        assert!(self.signal(Signal::SIGTERM).success(), "{}", self.log());
    }

    /// Starts again after `stop` or `signal`.
    pub(crate) fn start_again(&mut self) {
        let arguments: Vec<&str> = self.arguments.iter().map(String::as_str).collect();
        *self = Self::launch(moid(), Arc::clone(&self.folder), &arguments).unwrap();
    }

    pub(crate) fn restart(&mut self) {
        self.stop();
        self.start_again();
    }

    /// The most bytes that the process has had in memory.
    pub(crate) fn peak_memory(&self) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.0.id())).unwrap();
        let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        kilobytes.unwrap().trim().parse::<u64>().unwrap() << 10
    }

    pub(crate) fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file beside the data folder, and gives its path.
    pub(crate) fn file(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        fs::write(self.path(name), content).unwrap();
        self.path(name).display().to_string()
    }

    /// A client command for this node, not yet run.
    pub(crate) fn command(&self, token: &str, arguments: &[&str]) -> Command {
        let mut command = moid();
        command.env("MOID_SERVER", format!("http://{}", self.grpc)).env("MOID_TOKEN", token).args(arguments);
        command
    }

    pub(crate) fn run(&self, token: &str, arguments: &[&str]) -> Ran {
        run(&mut self.command(token, arguments), "")
    }

    /// Runs a command that must succeed as the administrator, and gives its output.
    pub(crate) fn admin(&self, arguments: &[&str]) -> String {
        self.run(&self.admin, arguments).ok()
    }

    /// Registers `D3.<own>` as the administrator, and gives the MOID.
    pub(crate) fn register(&self, own: &str, more: &[&str]) -> String {
        self.admin(&[&["register", "--moid", &format!("{D3}.{own}")], more].concat())
    }

    pub(crate) fn resolve(&self, token: &str, moid: &str) -> Value {
        self.run(token, &["resolve", moid, "--json"]).json().remove(0)
    }

    /// Adds an organisation, and gives a token of it that writes anywhere.
    pub(crate) fn member(&self, code: &str) -> String {
        self.admin(&["org", "add", code, "--name", &format!("Test unit {code}")]);
        self.admin(&["token", "create", "--org", code, "--write", &format!("1.2.156.416.{}", self.code)])
    }

    pub(crate) async fn client(&self, token: &str) -> Client {
        let builder = Client::builder(&self.grpc.to_string());
        if token.is_empty() { builder } else { builder.token(token) }.connect().await.unwrap()
    }
}

impl Process {
    pub(crate) fn pid(&self) -> Pid {
        Pid::from_raw(self.0.id() as i32)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

pub(crate) fn scratch() -> Arc<TempDir> {
    Arc::new(tempfile::tempdir().unwrap())
}

/// Waits until `condition` holds.
#[track_caller]
pub(crate) fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < PATIENCE, "never happened: {what}");
        thread::sleep(Duration::from_millis(20));
    }
}

/// Every file under a folder.
pub(crate) fn files_under(folder: &std::path::Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

pub(crate) fn copy_folder(from: &std::path::Path, to: &std::path::Path) {
    for file in files_under(from) {
        let copy = to.join(file.strip_prefix(from).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(file, copy).unwrap();
    }
}
