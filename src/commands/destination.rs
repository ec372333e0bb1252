//! Where `convert`, `export` and `template` write.
//!
//! Files are made in a folder beside their place, and moved there once all are complete. A run in which anything
//! failed replaces no file, and no run replaces a file that it read. They may hold closed data, so the folder that a
//! kill leaves behind is in plain sight, and the next run removes it.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use moid_metadata::write::{Context, Folder, Format, WriteError, Writer, wcmp2, withholds};
use moid_proto::notice::ToArgument;
use moid_proto::v1::Record;
use moid_proto::{Notice, notice};
use tempfile::TempDir;

use crate::failure::{self, Failure, Framed, Result};
use crate::output;

const STAGE: &str = "moid-unfinished-";

pub(super) struct Destination {
    sink: Sink,
    /// None where the output is a stream.
    stage: Option<Stage>,
    format: Format,
    written: u64,
    /// Records that were written without the elements that they close.
    abridged: u64,
    failures: u64,
    context: Context,
    /// By its code, each thing that records lack for WCMP2, and how many do.
    lacks: BTreeMap<String, (Notice, u64)>,
}

enum Sink {
    File(Box<Writer<BufWriter<Box<dyn Write>>>>),
    Folder(Folder),
}

/// Files that wait to be moved into a folder.
struct Stage {
    waiting: TempDir,
    /// Tells other runs that the folder is in use.
    _lock: File,
    folder: PathBuf,
    /// The path as the user gave it.
    shown: PathBuf,
    /// The devices and inodes of the inputs.
    inputs: HashSet<(u64, u64)>,
}

pub(super) fn is_folder(path: &Path) -> bool {
    path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/")
}

/// Writes one file, and prints its path.
pub(super) fn write_whole(path: &Path, bytes: &[u8], inputs: &[PathBuf]) -> Result<()> {
    if write_quietly(path, bytes, inputs)? {
        output::line(path.display())?;
    }
    Ok(())
}

/// Gives whether the path was that of a file, and not of a stream.
pub(super) fn write_quietly(path: &Path, bytes: &[u8], inputs: &[PathBuf]) -> Result<bool> {
    let (mut out, stage) = open_file(path, Format::Xlsx, inputs)?;
    out.write_all(bytes).and_then(|()| out.flush())?;
    stage.map_or(Ok(false), |stage| stage.commit(true).map(|_| true))
}

/// Fails now, if writing a file later would.
pub(super) fn check_writable(path: &Path, inputs: &[PathBuf]) -> Result<()> {
    open_file(path, Format::Xlsx, inputs).map(drop)
}

impl Destination {
    pub(super) fn open(path: &Path, format: Format, context: &Context, inputs: &[PathBuf]) -> Result<Self> {
        let (sink, stage) = if is_folder(path) {
            let stage = Stage::new(path, path, inputs)?;
            (Sink::Folder(Folder::new(format, stage.waiting.path().to_owned(), context)), Some(stage))
        } else {
            let (out, stage) = open_file(path, format, inputs)?;
            (Sink::File(Box::new(Writer::new(format, BufWriter::new(out), context))), stage)
        };
        Ok(Self {
            sink,
            stage,
            format,
            written: 0,
            abridged: 0,
            failures: 0,
            context: context.clone(),
            lacks: BTreeMap::new(),
        })
    }

    /// A record that does not fit the format is reported, and the others go on.
    pub(super) fn push(&mut self, place: impl ToArgument, record: &Record) -> Result<()> {
        let pushed = match &mut self.sink {
            Sink::File(writer) => writer.push(record),
            Sink::Folder(folder) => folder.push(record),
        };
        match pushed {
            Ok(()) => {
                self.written += 1;
                self.abridged += u64::from(withholds(record, self.format));
                if self.format == Format::Wcmp2 {
                    self.warn_of_lacks(place, record);
                }
            }
            Err(WriteError::Unfit(cause)) => self.fail(place, &[cause]),
            Err(error) => return Err(error).framed(unwritten),
        }
        Ok(())
    }

    /// A line with the codes for each record. What they mean is said once, at the end.
    fn warn_of_lacks(&mut self, place: impl ToArgument, record: &Record) {
        let lacks = wcmp2::lacks(record, &self.context);
        if !lacks.is_empty() {
            let message = notice!(OUTPUT_NOT_WCMP2, codes = notice::list(lacks.iter().map(|lack| &lack.code)));
            output::warning(&notice!(AT_PLACE, place, message));
        }
        for lack in lacks {
            self.lacks.entry(lack.code.clone()).or_insert((lack, 0)).1 += 1;
        }
    }

    /// Reports a record that is missing from the output.
    pub(super) fn fail(&mut self, place: impl ToArgument, errors: &[Notice]) {
        self.failures += 1;
        errors.iter().for_each(|message| output::error(&notice!(AT_PLACE, place, message)));
    }

    pub(super) fn finish(self) -> Result<()> {
        let Self { sink, stage, format, written, abridged, failures, lacks, .. } = self;
        for (lack, count) in lacks.into_values() {
            output::coded_note(&notice!(OUTPUT_WCMP2_LACK, count, written, message = lack));
        }
        if abridged > 0 {
            output::note(&notice!(OUTPUT_OMITS_CLOSED_ELEMENTS, count = abridged, format = format.name()));
        }
        if written > 0 || failures == 0 {
            match sink {
                Sink::File(writer) => writer.finish().map(drop),
                Sink::Folder(folder) => folder.finish(),
            }
            .framed(unwritten)?;
            if let Some(stage) = stage {
                stage.commit(failures == 0 && written > 0)?;
                output::note(&notice!(OUTPUT_TOTALS, written, file = stage.shown, failed = failures));
            }
        }
        failure::unless_any(failures)
    }
}

fn unwritten(message: Notice) -> Notice {
    notice!(COMMAND_CANNOT_PRINT, message)
}

fn open_file(path: &Path, format: Format, inputs: &[PathBuf]) -> Result<(Box<dyn Write>, Option<Stage>)> {
    if path == "-" && format == Format::Xlsx && io::stdout().is_terminal() {
        return Err(Failure::usage(notice!(USAGE_WORKBOOK_TO_TERMINAL)));
    } else if path == "-" || path == "/dev/stdout" {
        return Ok((Box::new(io::stdout().lock()), None));
    } else if path.metadata().is_ok_and(|found| !found.is_file()) {
        return Ok((Box::new(File::create(path).writing(path)?), None));
    }
    // Writing to a link replaces the file that it leads to.
    let real = path.canonicalize().or_else(|_| std::path::absolute(path)).writing(path)?;
    let (Some(folder), Some(name)) = (real.parent(), real.file_name()) else {
        return Err(notice!(OUTPUT_NOT_A_FILE, file = path).into());
    };
    let stage = Stage::new(folder, path, inputs)?;
    stage.spare_input(&real)?;
    Ok((Box::new(File::create_new(stage.waiting.path().join(name)).writing(path)?), Some(stage)))
}

impl Stage {
    fn new(folder: &Path, shown: &Path, inputs: &[PathBuf]) -> Result<Self> {
        let (waiting, _lock) = new_stage_in(folder).writing(shown)?;
        let inputs = inputs.iter().filter_map(|input| identity(input)).collect();
        Ok(Self { waiting, _lock, folder: folder.to_owned(), shown: shown.to_owned(), inputs })
    }

    fn spare_input(&self, target: &Path) -> Result<()> {
        if identity(target).is_some_and(|target| self.inputs.contains(&target)) {
            return Err(Failure::usage(notice!(USAGE_OUTPUT_IS_INPUT, file = target)));
        }
        Ok(())
    }

    fn commit(&self, may_replace: bool) -> Result<()> {
        let path = &self.shown;
        let names = fs::read_dir(self.waiting.path())?.map(|entry| Ok(entry?.file_name()));
        let names: Vec<_> = names.collect::<io::Result<_>>().writing(path)?;
        let paths = || names.iter().map(|name| (self.waiting.path().join(name), self.folder.join(name)));
        for (new, target) in paths() {
            let Ok(old) = target.metadata() else { continue };
            self.spare_input(&target)?;
            if !may_replace {
                return Err(notice!(OUTPUT_INCOMPLETE, file = target).into());
            } else if old.permissions().readonly() || old.is_dir() {
                return Err(notice!(OUTPUT_NOT_REPLACEABLE, file = target).into());
            }
            // The old file may have been kept from other users; and a power cut must leave one of the two.
            let new = File::open(new).writing(path)?;
            new.set_permissions(old.permissions()).and_then(|()| new.sync_all()).writing(path)?;
        }
        paths().try_for_each(|(new, target)| fs::rename(new, target)).writing(path)
    }
}

fn new_stage_in(folder: &Path) -> io::Result<(TempDir, File)> {
    fs::create_dir_all(folder)?;
    // No other run may see the new stage before it is locked. Without locks, nothing is known to be abandoned.
    let turn = File::open(folder).ok().filter(|folder| folder.lock().is_ok());
    for other in turn.iter().flat_map(|_| fs::read_dir(folder)).flatten().flatten() {
        if other.file_name().as_encoded_bytes().starts_with(STAGE.as_bytes())
            && other.file_type().is_ok_and(|it| it.is_dir())
            && File::open(other.path()).is_ok_and(|stage| stage.try_lock().is_ok())
        {
            fs::remove_dir_all(other.path()).ok();
        }
    }
    let stage = tempfile::Builder::new().prefix(STAGE).tempdir_in(folder)?;
    let lock = File::open(stage.path())?;
    lock.try_lock().ok();
    Ok((stage, lock))
}

fn identity(path: &Path) -> Option<(u64, u64)> {
    path.metadata().ok().map(|found| (found.dev(), found.ino()))
}
