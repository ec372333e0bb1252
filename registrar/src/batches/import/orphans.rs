//! Rows that came before the parent that they inherit from, as they do in an export. They wait in a temporary file.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use moid_proto::Refusal;
use moid_proto::v1::ImportRow;
use prost::Message;

use crate::batches::run::{CHUNK, Chunk};
use crate::input::temporary_file_failed;

const CHUNK_BYTES: usize = 2 << 20;

#[derive(Default)]
pub(super) struct Orphans {
    file: Option<BufWriter<File>>,
    count: usize,
}

impl Orphans {
    pub(super) fn count(&self) -> usize {
        self.count
    }

    pub(super) fn push(&mut self, row: &ImportRow) -> Result<(), Refusal> {
        let mut write = || {
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(BufWriter::new(tempfile::tempfile()?)),
            };
            file.write_all(&(row.encoded_len() as u32).to_le_bytes())?;
            file.write_all(&row.encode_to_vec())
        };
        write().map_err(temporary_file_failed)?;
        self.count += 1;
        Ok(())
    }

    pub(super) fn into_chunks(self) -> Result<impl Iterator<Item = Result<Chunk<ImportRow>, Refusal>>, Refusal> {
        let rewound = |file: BufWriter<File>| {
            let mut file = file.into_inner()?;
            file.rewind().map(|()| BufReader::new(file))
        };
        let (mut file, mut left) = (self.file.map(rewound).transpose().map_err(temporary_file_failed)?, self.count);
        Ok(std::iter::from_fn(move || {
            let file = file.as_mut().filter(|_| left > 0)?;
            let read = read_some(file, left.min(CHUNK)).map_err(temporary_file_failed);
            left = read.as_ref().map_or(0, |rows| left - rows.len());
            Some(read.map(|items| Chunk { items, thousandths: 1_000 }))
        }))
    }
}

fn read_some(file: &mut impl Read, most: usize) -> io::Result<Vec<ImportRow>> {
    let (mut rows, mut total) = (Vec::new(), 0);
    while rows.len() < most && total < CHUNK_BYTES {
        let mut length = [0; 4];
        file.read_exact(&mut length)?;
        let mut bytes = vec![0; u32::from_le_bytes(length) as usize];
        file.read_exact(&mut bytes)?;
        total += bytes.len();
        rows.push(ImportRow::decode(&bytes[..])?);
    }
    Ok(rows)
}
