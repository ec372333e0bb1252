//! Files that only grow, by frames: a length, a CRC-32 and the content. A crash may tear a frame, and later ones then
//! follow it, so a reader passes over whatever is no frame.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use crate::store::sync_folder;

/// No frame has more, which keeps the search for the next one short.
pub(super) const CONTENT_BYTES: usize = 8 << 10;

pub(super) fn frame(content: &[u8], to: &mut Vec<u8>) {
    to.extend((content.len() as u32).to_le_bytes());
    to.extend(crc32fast::hash(content).to_le_bytes());
    to.extend(content);
}

pub(super) fn contents(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        while !bytes.is_empty() {
            if let Some((content, rest)) = first(bytes) {
                bytes = rest;
                return Some(content);
            }
            bytes = &bytes[1..];
        }
        None
    })
}

fn first(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = bytes.split_first_chunk()?;
    let (checksum, rest) = rest.split_first_chunk()?;
    let length = Some(u32::from_le_bytes(*length) as usize).filter(|length| (1..=CONTENT_BYTES).contains(length))?;
    rest.split_at_checked(length).filter(|(content, _)| crc32fast::hash(content) == u32::from_le_bytes(*checksum))
}

/// Adds to a file durably. It makes the file and its folder if need be.
pub(super) fn append(path: &Path, frames: &[u8]) -> io::Result<()> {
    let new_in = path.parent().filter(|_| !path.exists());
    new_in.map(fs::create_dir_all).transpose()?;
    let mut file = OpenOptions::new().append(true).create(true).mode(0o600).open(path)?;
    file.write_all(frames)?;
    file.sync_data()?;
    new_in.into_iter().flat_map(|folder| folder.ancestors().take(2)).try_for_each(sync_folder)
}

/// A file that is not there is empty.
pub(super) fn read(path: &Path) -> io::Result<Vec<u8>> {
    match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        read => read,
    }
}
