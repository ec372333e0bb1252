//! The URLs behind the cells of xlsx and xls workbooks.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, Read};

use calamine::{Xlsx, XlsxError};

use super::biff;

const HLINK: u16 = 0x1b8;
/// The class of a link to a URL, and not to a file or a cell.
const URL_MONIKER: &[u8] = b"\xe0\xc9\xea\x79\xf9\xba\xce\x11\x8c\x82\x00\xaa\x00\x4b\xa9\x0b";

/// Text for some cells, by row and column.
pub(super) type ByPlace = HashMap<(u32, u32), Box<str>>;

pub(super) fn any_in_xlsx(file: &File) -> io::Result<bool> {
    let mut archive = zip::ZipArchive::new(BufReader::new(file))?;
    for index in 0..archive.len() {
        let part = archive.by_index(index)?;
        if part.name_raw().ends_with(b".rels") {
            let mut start = Vec::new();
            part.take(1 << 20).read_to_end(&mut start)?;
            if String::from_utf8_lossy(&start).contains("/hyperlink") {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// A link over several cells counts for the first, which holds the text if they are merged.
pub(super) fn of_xlsx(book: &mut Xlsx<BufReader<File>>, sheet: &str) -> Result<ByPlace, XlsxError> {
    let links = book.hyperlinks_by_sheet_name(sheet)?.into_iter().filter_map(|link| {
        let target = link.target.filter(|target| target.contains("://"))?;
        let url = link.location.map(|fragment| format!("{target}#{fragment}")).unwrap_or(target);
        Some((link.range.start, url.into()))
    });
    Ok(links.collect())
}

/// For each sheet, by its name.
pub(super) fn of_xls(file: &File) -> io::Result<HashMap<String, ByPlace>> {
    let mut links = HashMap::<_, ByPlace>::new();
    biff::records(file, &[HLINK], |sheet, _, data| {
        if let (Some(sheet), [row_low, row_high, _, _, low, high, ..], Some(url)) = (sheet, data, url(data)) {
            let place = (u16::from_le_bytes([*row_low, *row_high]).into(), u16::from_le_bytes([*low, *high]).into());
            links.entry(sheet.to_owned()).or_default().insert(place, url.into());
        }
    })?;
    Ok(links)
}

/// After the cells, a class and a version come flags that say which texts follow (MS-OSHARED, 2.3.7.1).
fn url(record: &[u8]) -> Option<String> {
    let (flags, mut rest) = record.get(28..)?.split_first_chunk()?;
    let has = |flag: u32| u32::from_le_bytes(*flags) & flag != 0;
    // The text that is shown, and a frame's name.
    for _ in [0x10, 0x80].into_iter().filter(|flag| has(*flag)) {
        rest = text(rest, 2)?.1;
    }
    let (target, rest) = if has(0x100) { text(rest, 2)? } else { text(rest.strip_prefix(URL_MONIKER)?, 1)? };
    let url = if has(0x08) { format!("{target}#{}", text(rest, 2)?.0) } else { target };
    url.contains("://").then_some(url)
}

/// UTF-16 that ends with a zero, after its length in units of so many bytes; and what follows it.
fn text(bytes: &[u8], unit: usize) -> Option<(String, &[u8])> {
    let (length, bytes) = bytes.split_first_chunk()?;
    let (text, rest) = bytes.split_at_checked((u32::from_le_bytes(*length) as usize).checked_mul(unit)?)?;
    let (text, _) = encoding_rs::UTF_16LE.decode_without_bom_handling(text);
    Some((text.split('\0').next()?.to_owned(), rest))
}
