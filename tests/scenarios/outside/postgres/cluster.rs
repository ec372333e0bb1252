//! A PostgreSQL server of a test's own, on loopback.

use std::fs;
use std::io::Write;
use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::TempDir;

pub(crate) const PASSWORD: &str = "correct-horse";
/// PostgreSQL refuses to run as root.
const NOBODY: u32 = 65_534;

pub(crate) struct Cluster {
    folder: TempDir,
    pub(crate) port: u16,
    server: Option<Child>,
}

impl Cluster {
    pub(crate) fn start() -> Self {
        let mut cluster = Self::empty();
        let password = format!("--pwfile={}", cluster.file("password", PASSWORD).display());
        cluster
            .run("initdb", &["-D", "data", "-U", "moid", "--no-sync", "--auth=scram-sha-256", "--locale=C", &password]);
        cluster.start_again();
        cluster
    }

    /// A standby that every commit waits for.
    pub(crate) fn synchronous_standby(&self) -> Self {
        let mut standby = Self::empty();
        standby.run("pg_basebackup", &["-D", "data", "-d", &self.url(), "-R", "--checkpoint=fast", "--no-sync"]);
        standby.start_again();
        self.set("synchronous_standby_names", "*");
        wait_until(|| self.sql("SELECT sync_state FROM pg_stat_replication") == "sync");
        standby
    }

    /// Makes every commit wait for a standby that is not there.
    pub(crate) fn require_an_absent_standby(&self) {
        self.set("synchronous_standby_names", "absent");
        // The checkpointer is the process that puts this setting into force.
        self.sql("CHECKPOINT");
    }

    pub(crate) fn url(&self) -> String {
        format!("postgres://moid:{PASSWORD}@127.0.0.1:{}/postgres", self.port)
    }

    /// Makes a database whose owner has no right beyond it, and gives its URL.
    pub(crate) fn plain_database(&self) -> String {
        self.sql(&format!("CREATE ROLE plain LOGIN PASSWORD '{PASSWORD}'"));
        self.sql("CREATE DATABASE plain OWNER plain");
        format!("postgres://plain:{PASSWORD}@127.0.0.1:{}/plain", self.port)
    }

    pub(crate) fn url_with(&self, other: &Self) -> String {
        format!("postgres://moid:{PASSWORD}@127.0.0.1:{},127.0.0.1:{}/postgres", self.port, other.port)
    }

    pub(crate) fn sql(&self, statement: &str) -> String {
        self.run("psql", &["-XAtq", "-d", &self.url(), "-c", statement])
    }

    pub(crate) fn set(&self, setting: &str, value: &str) {
        self.sql(&format!("ALTER SYSTEM SET {setting} = '{value}'"));
        self.sql("SELECT pg_reload_conf()");
    }

    /// Writes a file that only the server can read.
    pub(crate) fn file(&self, name: &str, content: &str) -> PathBuf {
        let path = self.folder.path().join(name);
        let mut file = fs::OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(&path).unwrap();
        file.write_all(content.as_bytes()).unwrap();
        chown(&path, user(), user()).unwrap();
        path
    }

    pub(crate) fn start_again(&mut self) {
        let settings = [
            "unix_socket_directories=",
            "listen_addresses=127.0.0.1",
            "shared_buffers=16MB",
            "dynamic_shared_memory_type=mmap",
        ];
        let mut server = self.command("postgres");
        server.args(["-D", "data", "-p", &self.port.to_string()]).args(settings.into_iter().flat_map(|it| ["-c", it]));
        self.server = Some(server.stderr(fs::File::create(self.folder.path().join("log")).unwrap()).spawn().unwrap());
        wait_until(|| self.command("pg_isready").args(["-d", &self.url()]).output().unwrap().status.success());
    }

    /// Sends a signal to the server and to each of its processes, as if to its machine.
    pub(crate) fn send(&self, signal: Signal) {
        let server = self.server.as_ref().unwrap().id();
        kill(Pid::from_raw(server as i32), Signal::SIGSTOP).unwrap();
        let children = fs::read_to_string(format!("/proc/{server}/task/{server}/children")).unwrap();
        for process in children.split_whitespace().map(|id| id.parse().unwrap()).chain([server as i32]) {
            kill(Pid::from_raw(process), signal).unwrap();
        }
    }

    pub(crate) fn kill(&mut self) {
        self.send(Signal::SIGKILL);
        self.server.take().unwrap().wait().unwrap();
    }

    /// Ends every session at once, and leaves the folder fit to start again.
    pub(crate) fn stop(&mut self) {
        if let Some(mut server) = self.server.take() {
            kill(Pid::from_raw(server.id() as i32), Signal::SIGQUIT).unwrap();
            kill(Pid::from_raw(server.id() as i32), Signal::SIGCONT).unwrap();
            server.wait().unwrap();
        }
    }

    fn empty() -> Self {
        let folder = tempfile::tempdir().unwrap();
        chown(folder.path(), user(), user()).unwrap();
        // Below the ports that the system hands out, so that nothing takes it while the server is down.
        let mut ports = std::iter::repeat_with(|| rand::random_range(30_000..32_000));
        Self { folder, port: ports.find(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok()).unwrap(), server: None }
    }

    fn run(&self, program: &str, arguments: &[&str]) -> String {
        let output = self.command(program).args(arguments).output().unwrap();
        assert!(output.status.success(), "{program}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8_lossy(&output.stdout).trim().to_owned()
    }

    fn command(&self, program: &str) -> Command {
        let versions =
            fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten().map(|it| it.path().join("bin"));
        let debian = versions.filter(|programs| programs.join("postgres").exists()).max();
        let mut command = Command::new(debian.as_deref().unwrap_or(Path::new("")).join(program));
        command.current_dir(self.folder.path());
        if let Some(user) = user() {
            command.uid(user).gid(user).env("HOME", self.folder.path());
        }
        command
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.stop();
    }
}

fn user() -> Option<u32> {
    (fs::metadata("/proc/self").unwrap().uid() == 0).then_some(NOBODY)
}

fn wait_until(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(60), "PostgreSQL is not ready");
        std::thread::sleep(Duration::from_millis(50));
    }
}
