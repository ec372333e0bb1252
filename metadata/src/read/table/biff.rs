//! The records of an xls file (MS-XLS, 2.4), for what calamine does not read.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, Read};

/// Names a sheet, and says where its records start.
const BOUND_SHEET: u16 = 0x85;

/// Passes on each record of these kinds, with the name of its sheet.
pub(super) fn records(file: &File, kinds: &[u16], mut take: impl FnMut(Option<&str>, u16, &[u8])) -> io::Result<()> {
    let mut stream = Vec::new();
    let mut compound = cfb::CompoundFile::open(BufReader::new(file))?;
    // Before Excel 97 the stream had another name, and no Unicode.
    if compound.is_stream("Workbook") {
        compound.open_stream("Workbook")?.read_to_end(&mut stream)?;
    }
    let (mut book, mut starts, mut sheet) = (&stream[..], HashMap::new(), None::<String>);
    while let [kind_low, kind_high, low, high, rest @ ..] = book {
        sheet = starts.remove(&(stream.len() - book.len())).or(sheet);
        let Some((data, after)) = rest.split_at_checked(u16::from_le_bytes([*low, *high]).into()) else { break };
        match (u16::from_le_bytes([*kind_low, *kind_high]), data) {
            (BOUND_SHEET, [a, b, c, d, _, _, count, text @ ..]) => {
                starts.insert(u32::from_le_bytes([*a, *b, *c, *d]) as usize, unicode(text, (*count).into()).0);
            }
            (kind, _) if kinds.contains(&kind) => take(sheet.as_deref(), kind, data),
            _ => {}
        }
        book = after;
    }
    Ok(())
}

/// So many characters after a byte that says whether they take one byte or two, and what follows them.
pub(super) fn unicode(bytes: &[u8], count: usize) -> (String, &[u8]) {
    let Some((flags, bytes)) = bytes.split_first() else { return (String::new(), bytes) };
    let is_wide = flags & 1 == 1;
    let (text, rest) = bytes.split_at((count << usize::from(is_wide)).min(bytes.len()));
    let encoding = if is_wide { encoding_rs::UTF_16LE } else { encoding_rs::WINDOWS_1252 };
    (encoding.decode_without_bom_handling(text).0.into_owned(), rest)
}
