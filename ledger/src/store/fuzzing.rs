//! The frame reader, for the fuzz target.

use std::io::Cursor;

use super::frame::{self, Frame};

/// A segment file that begins with the entry `first`, and has these commits.
pub fn write(first: u64, commits: &[Vec<Vec<u8>>]) -> Vec<u8> {
    let (mut file, mut next) = (Vec::new(), first);
    for entries in commits {
        file.extend(frame::commit(next, entries, file.len() as u64).0);
        next += entries.len() as u64;
    }
    file
}

/// The entries that a scan finds sound, each with its number, as a read of its frame gives it.
pub fn read(first: u64, file: &[u8]) -> Vec<(u64, Option<&[u8]>)> {
    let scan = frame::scan(Cursor::new(file), first).expect("memory can be read");
    assert!(file[scan.written as usize..].iter().all(|byte| *byte == 0), "a torn end went unseen");
    scan.sound.iter().map(|it| (it.number, Frame::open(&file[it.offset as usize..], it.offset, it.number))).collect()
}
