//! A file for its owner alone that gets its name only once it is whole, so that a kill leaves no copy of a key behind.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use moid_proto::notice;

use crate::failure::{Framed, Result};

pub(super) struct PrivateFile {
    file: File,
    path: PathBuf,
    /// `FILE.partial`. Where a file system has no files without names, it is the name from the start. A kill then leaves
    /// it in plain sight, and the next run replaces it.
    partial: PathBuf,
    is_named: bool,
}

impl PrivateFile {
    pub(super) fn create(path: &Path) -> Result<Self> {
        if path.exists() && !path.is_file() {
            return Err(notice!(OUTPUT_NOT_A_FILE, file = path).into());
        }
        let partial = path.with_added_extension("partial");
        let mut options = OpenOptions::new();
        options.read(true).write(true).mode(0o600);
        let (file, is_named) = match unnamed::create(&options, folder_of(path)) {
            Ok(file) => (Ok(file), false),
            Err(_) => {
                fs::remove_file(&partial).ok();
                (options.create_new(true).open(&partial), true)
            }
        };
        Ok(Self { file: file.writing(path)?, path: path.to_owned(), partial, is_named })
    }

    pub(super) fn as_file(&self) -> &File {
        &self.file
    }

    /// Makes it durable under its name, in place of any file that had that.
    pub(super) fn keep(mut self) -> Result<()> {
        let mut keep = || {
            self.file.sync_all()?;
            if !std::mem::replace(&mut self.is_named, true) {
                fs::remove_file(&self.partial).ok();
                unnamed::link(&self.file, &self.partial)?;
            }
            fs::rename(&self.partial, &self.path)?;
            self.is_named = false;
            File::open(folder_of(&self.path))?.sync_all()
        };
        keep().writing(&self.path)
    }
}

impl Drop for PrivateFile {
    fn drop(&mut self) {
        if self.is_named {
            fs::remove_file(&self.partial).ok();
        }
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."))
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;

    use nix::fcntl::{AT_FDCWD, AtFlags, OFlag};

    use super::{File, OpenOptions, OpenOptionsExt, Path, fs, io};

    pub(super) fn create(options: &OpenOptions, folder: &Path) -> io::Result<File> {
        let file = options.clone().custom_flags(OFlag::O_TMPFILE.bits()).open(folder)?;
        fs::symlink_metadata(path_of(&file)).map(|_| file)
    }

    pub(super) fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(nix::unistd::linkat(AT_FDCWD, path_of(file).as_str(), AT_FDCWD, path, AtFlags::AT_SYMLINK_FOLLOW)?)
    }

    fn path_of(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::{File, OpenOptions, Path, io};

    pub(super) fn create(_: &OpenOptions, _: &Path) -> io::Result<File> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(super) fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
