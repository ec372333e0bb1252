//! An ext4 file system in a loop file. The file holds only what the kernel has sent to the disk, so a copy of it is
//! what a power cut would leave.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::TempDir;

use crate::harness::{eventually, run, scratch};

/// It is mounted as `data` in `folder`.
pub(super) struct Disk {
    pub(super) folder: Arc<TempDir>,
    /// The loop device's counts of requests.
    statistics: PathBuf,
}

impl Disk {
    pub(super) fn new() -> Self {
        let folder = scratch();
        let (image, owner) = (folder.path().join("image"), fs::metadata(folder.path()).unwrap());
        fs::File::create(&image).unwrap().set_len(512 << 20).unwrap();
        let options = format!("root_owner={}:{},assume_storage_prezeroed=1", owner.uid(), owner.gid());
        run(Command::new("/sbin/mkfs.ext4").args(["-q", "-b", "4096", "-E", &options]).arg(image), "").ok();
        Self::mount(folder)
    }

    fn mount(folder: Arc<TempDir>) -> Self {
        let data = folder.path().join("data");
        fs::create_dir(&data).unwrap();
        run(as_root(&folder, "mount").args(["-o", "loop"]).arg(folder.path().join("image")).arg(&data), "").ok();
        let device = run(Command::new("findmnt").args(["-n", "-o", "SOURCE"]).arg(data), "").ok();
        Self { folder, statistics: format!("/sys/block/{}/stat", device.trim_start_matches("/dev/")).into() }
    }

    pub(super) fn data(&self) -> PathBuf {
        self.folder.path().join("data")
    }

    pub(super) fn sync(&self) {
        run(Command::new("sync").arg("-f").arg(self.data()), "").ok();
    }

    /// Freezes the process, and gives the disk as it would be if the power failed now. The process is then killed.
    pub(super) fn cut_power(&self, process: Pid) -> Self {
        kill(process, Signal::SIGSTOP).unwrap();
        eventually("every thread has stopped", || {
            let mut threads = fs::read_dir(format!("/proc/{process}/task")).unwrap().flatten();
            threads.all(|thread| {
                let status = fs::read_to_string(thread.path().join("stat")).unwrap_or_default();
                status.rsplit_once(") ").is_none_or(|(_, rest)| rest.starts_with(['T', 'Z']))
            })
        });
        let copy = scratch();
        // No real disk could hold a copy that was taken while the kernel wrote.
        eventually("the disk rests during a copy", || {
            let before = fs::read_to_string(&self.statistics).unwrap();
            let mut command = Command::new("cp");
            run(command.arg("--sparse=always").arg(self.folder.path().join("image")).arg(copy.path()), "").ok();
            let in_flight = before.split_whitespace().nth(8);
            in_flight == Some("0") && fs::read_to_string(&self.statistics).unwrap() == before
        });
        kill(process, Signal::SIGKILL).unwrap();
        Self::mount(copy)
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        as_root(&self.folder, "umount").arg("--lazy").arg(self.data()).status().ok();
    }
}

fn as_root(own: &TempDir, program: &str) -> Command {
    if fs::metadata(own.path()).unwrap().uid() == 0 {
        return Command::new(program);
    }
    let mut sudo = Command::new("sudo");
    sudo.args(["-n", program]);
    sudo
}
