//! How an entry lies in a segment file, and the scan that finds the sound ones in any bytes.
//!
//! ```text
//! number: u64 | length: u32 | place in its commit: u32 | CRC-32 of the entry | CRC-32 of the header | entry
//! ```
//!
//! Integers are little-endian, and the top bit of the place marks a commit's last entry. The header's checksum also
//! covers its offset in the file, so a frame that was copied elsewhere, or quoted in a record, is not taken for one.

use std::io::{self, Read, Seek, SeekFrom};

pub(super) const HEADER: usize = 24;
const ENDS_COMMIT: u32 = 1 << 31;
const WINDOW: usize = 256 << 10;
static ZEROS: [u8; 512] = [0; 512];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Frame {
    pub(super) offset: u64,
    pub(super) number: u64,
    length: u32,
    place: u32,
    checksum: u32,
}

/// What a scan has found.
#[derive(Default)]
pub(super) struct Scan {
    /// The frames whose entries are sound, by ascending number and offset.
    pub(super) sound: Vec<Frame>,
    /// The first entry of the latest commit that left a header, or zero.
    pub(super) last_begun: u64,
    /// From this offset on there are only zeros.
    pub(super) written: u64,
}

impl Frame {
    /// The frame of the entry `number` at the start of `bytes`, which lie at `offset` in their file, and that entry.
    pub(super) fn open(bytes: &[u8], offset: u64, number: u64) -> Option<&[u8]> {
        let frame = Self::parse(bytes.first_chunk()?, offset).filter(|frame| frame.number == number)?;
        bytes[HEADER..].get(..frame.length as usize).filter(|entry| crc32fast::hash(entry) == frame.checksum)
    }

    pub(super) fn end(&self) -> u64 {
        self.offset + HEADER as u64 + u64::from(self.length)
    }

    pub(super) fn ends_commit(&self) -> bool {
        self.place & ENDS_COMMIT != 0
    }

    /// The header of the same frame at another offset, around these bytes.
    pub(super) fn header_around(&self, entry: &[u8], offset: u64) -> [u8; HEADER] {
        Self { offset, length: entry.len() as u32, checksum: crc32fast::hash(entry), ..*self }.header()
    }

    fn header(&self) -> [u8; HEADER] {
        let mut header = [0; HEADER];
        header[..8].copy_from_slice(&self.number.to_le_bytes());
        header[8..12].copy_from_slice(&self.length.to_le_bytes());
        header[12..16].copy_from_slice(&self.place.to_le_bytes());
        header[16..20].copy_from_slice(&self.checksum.to_le_bytes());
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(&self.offset.to_le_bytes());
        checksum.update(&header[..20]);
        header[20..].copy_from_slice(&checksum.finalize().to_le_bytes());
        header
    }

    fn parse(header: &[u8; HEADER], offset: u64) -> Option<Self> {
        let word = |at: usize| u32::from_le_bytes([header[at], header[at + 1], header[at + 2], header[at + 3]]);
        let number = u64::from(word(4)) << 32 | u64::from(word(0));
        let frame = Self { offset, number, length: word(8), place: word(12), checksum: word(16) };
        (number != 0 && frame.header() == *header).then_some(frame)
    }
}

/// The bytes of a commit that will lie at `offset`, and the offset of each of its frames.
pub(super) fn commit(first: u64, entries: &[impl AsRef<[u8]>], offset: u64) -> (Vec<u8>, Vec<u64>) {
    let mut bytes = Vec::with_capacity(entries.iter().map(|entry| HEADER + entry.as_ref().len()).sum());
    let mut offsets = Vec::with_capacity(entries.len());
    for (place, entry) in (0..).zip(entries) {
        let (entry, is_last) = (entry.as_ref(), place as usize + 1 == entries.len());
        let frame = Frame {
            offset: offset + bytes.len() as u64,
            number: first + u64::from(place),
            length: entry.len() as u32,
            place: if is_last { place | ENDS_COMMIT } else { place },
            checksum: crc32fast::hash(entry),
        };
        offsets.push(frame.offset);
        bytes.extend(frame.header());
        bytes.extend(entry);
    }
    (bytes, offsets)
}

/// Reads a file whose first entry has the number `first`. Damage costs only the frames that it touches.
pub(super) fn scan(mut file: impl Read + Seek, first: u64) -> io::Result<Scan> {
    let size = file.seek(SeekFrom::End(0))?.min(u32::MAX.into());
    let mut window = Window { file, size, start: 0, bytes: Vec::new() };
    let (mut scan, mut offset, mut next) = (Scan::default(), 0, first);
    while offset < size {
        let bytes = window.at(offset, ZEROS.len())?;
        if bytes == ZEROS {
            // A header may begin with up to seven zeros.
            offset += (ZEROS.len() - 8) as u64;
            continue;
        }
        let possible = next..=first.saturating_add(offset / HEADER as u64);
        let frame = bytes.first_chunk().and_then(|header| Frame::parse(header, offset));
        let Some(frame) = frame.filter(|frame| possible.contains(&frame.number)) else {
            offset += 1;
            if bytes[0] != 0 {
                scan.written = offset;
            }
            continue;
        };
        if frame.end() <= size
            && crc32fast::hash(window.at(offset + HEADER as u64, frame.length as usize)?) == frame.checksum
        {
            scan.sound.push(frame);
        }
        scan.last_begun = scan.last_begun.max(frame.number.saturating_sub((frame.place & !ENDS_COMMIT).into()));
        (offset, next) = (frame.end().min(size), frame.number.saturating_add(1));
        scan.written = offset;
    }
    Ok(scan)
}

/// The part of a file that is in memory.
struct Window<R> {
    file: R,
    size: u64,
    start: u64,
    bytes: Vec<u8>,
}

impl<R: Read + Seek> Window<R> {
    /// Fewer bytes only where the file ends. Offsets must not go back.
    fn at(&mut self, offset: u64, length: usize) -> io::Result<&[u8]> {
        let left = (self.size - offset) as usize;
        let length = length.min(left);
        if offset + length as u64 > self.start + self.bytes.len() as u64 {
            self.bytes.resize(length.max(WINDOW).min(left), 0);
            self.file.seek(SeekFrom::Start(offset))?;
            self.file.read_exact(&mut self.bytes)?;
            self.start = offset;
        }
        Ok(&self.bytes[(offset - self.start) as usize..][..length])
    }
}
