//! Names the formats that are not read, so that none is taken for text, and its user learns what to do.

use std::fs::File;
use std::io::{BufReader, Read};

use moid_proto::{Notice, notice};

#[derive(Clone, Copy)]
enum Sort {
    Document,
    Archive,
    Picture,
    Data,
}

use Sort::{Archive, Data, Document, Picture};

/// Bytes at an offset. Short ones could start a heading, so all count only in a file that is not text.
const SIGNATURES: [(usize, &[u8], Sort, &str); 29] = [
    (0, b"Rar!\x1a\x07", Archive, "RAR"),
    (0, b"7z\xbc\xaf\x27\x1c", Archive, "7z"),
    (0, b"PK\x05\x06", Archive, "zip"),
    (0, b"PK\x07\x08", Archive, "zip"),
    (0, b"BZh", Archive, "bzip2"),
    (0, b"\xfd7zXZ\0", Archive, "xz"),
    (0, b"\x28\xb5\x2f\xfd", Archive, "Zstandard"),
    (0, b"\x1f\x9d", Archive, "Z"),
    (257, b"ustar", Archive, "tar"),
    (0, b"\x89PNG", Picture, "PNG"),
    (0, b"\xff\xd8\xff", Picture, "JPEG"),
    (0, b"GIF8", Picture, "GIF"),
    (0, b"II*\0", Picture, "TIFF"),
    (0, b"MM\0*", Picture, "TIFF"),
    (8, b"WEBP", Picture, "WebP"),
    (4, b"ftypheic", Picture, "HEIC"),
    (0, b"CDF\x01", Data, "NetCDF"),
    (0, b"CDF\x02", Data, "NetCDF"),
    (0, b"CDF\x05", Data, "NetCDF"),
    (0, b"\x89HDF", Data, "HDF5 / NetCDF-4"),
    (0, b"\x0e\x03\x13\x01", Data, "HDF4"),
    (0, b"mdfs", Data, "MICAPS"),
    (0, b"\0\0\x27\x0a", Data, "Shapefile"),
    (0, b"PAR1", Data, "Parquet"),
    (0, b"SQLite format 3", Document, "SQLite"),
    (4, b"Standard Jet DB", Document, "Access"),
    (4, b"Standard ACE DB", Document, "Access"),
    (4, b"ftyp", Data, "MP4"),
    (0, b"ID3", Data, "MP3"),
];

/// How formats of text start.
const OPENINGS: [(&str, Sort, &str); 13] = [
    ("%PDF-", Document, "PDF"),
    ("%!PS", Document, "PostScript"),
    ("{\\rtf", Document, "RTF"),
    ("MIME-Version:", Document, "MHT"),
    ("From: <Saved by", Document, "MHT"),
    ("%YAML", Document, "YAML"),
    ("TY  - ", Document, "RIS"),
    ("@prefix ", Document, "Turtle"),
    ("@article{", Document, "BibTeX"),
    ("@misc{", Document, "BibTeX"),
    ("@dataset{", Document, "BibTeX"),
    ("ID;PWXL", Document, "SYLK"),
    ("TABLE\n0,1\n", Document, "DIF"),
];

/// Refuses a file by its first bytes. `name` is the file's, which counts only where the bytes tell nothing.
pub(super) fn check_start(start: &[u8], name: Option<&str>) -> Result<(), Notice> {
    let is_at = |offset: usize, bytes: &[u8]| start.get(offset..).is_some_and(|rest| rest.starts_with(bytes));
    let is_binary = start.iter().any(|byte| *byte < b'\t');
    let is_utf16 = is_at(0, b"\xff\xfe") || is_at(0, b"\xfe\xff");
    let signed = SIGNATURES.iter().find(|(offset, bytes, ..)| {
        is_at(*offset, bytes) && !is_utf16 && (is_binary || !bytes.iter().all(|byte| (b' '..=b'~').contains(byte)))
    });
    // A bulletin's heading may come before a message, whose eighth byte is its edition.
    let is_message = |word: &[u8]| start.windows(8).take(128).any(|it| it.starts_with(word) && it[7] < 5);
    let found = if let Some((.., sort, format)) = signed {
        Some((*sort, *format))
    } else if let Some(format) = ["GRIB", "BUFR"].into_iter().find(|word| is_message(word.as_bytes())) {
        Some((Data, format))
    } else if is_at(0, b"BM") && is_at(6, b"\0\0\0\0") {
        Some((Picture, "BMP"))
    } else {
        of_text(&String::from_utf8_lossy(start)).or_else(|| of_name(name?, is_binary && !is_utf16))
    };
    found.map_or(Ok(()), |(sort, format)| Err(refusal(sort, format)))
}

fn of_text(text: &str) -> Option<(Sort, &'static str)> {
    let text = text.trim_start_matches('\u{feff}').trim_start().replace('\r', "");
    if let Some((_, sort, format)) = OPENINGS.iter().find(|(opening, ..)| text.starts_with(opening)) {
        return Some((*sort, format));
    }
    let mut words = text.split_whitespace();
    let is_rule =
        |line: &str| line.starts_with('|') && line.contains("---") && line.chars().all(|c| "|-: ".contains(c));
    match (words.next()?, words.next()?, words.next()) {
        ("diamond", kind, _) if kind.parse::<u16>().is_ok() => Some((Data, "MICAPS")),
        ("netcdf", _, Some("{")) => Some((Data, "NetCDF CDL")),
        ("From:" | "Subject:", ..) if text.contains("\nMIME-Version:") => Some((Document, "MHT")),
        (first, ..) if first.starts_with(['|', '#']) && text.lines().any(is_rule) => Some((Document, "Markdown")),
        _ => None,
    }
}

fn of_name(name: &str, is_binary: bool) -> Option<(Sort, &'static str)> {
    let ending = name.rsplit_once('.')?.1.to_ascii_lowercase();
    let format = match ending.as_str() {
        "yaml" | "yml" => "YAML",
        "toml" => "TOML",
        "sql" => "SQL",
        "dbf" if is_binary => "dBASE",
        "et" if is_binary => "WPS et",
        "wps" if is_binary => "WPS",
        "caj" if is_binary => "CAJ",
        "mrc" | "iso" if is_binary => "ISO 2709",
        _ => return None,
    };
    Some((Document, format))
}

/// The name of the first element of XML or HTML, without a prefix and in lower case.
pub(super) fn root(mut head: &str) -> String {
    while let Some((_, rest)) = head.split_once('<') {
        head = match rest.strip_prefix("!--") {
            Some(comment) => comment.split_once("-->").map_or("", |(_, after)| after),
            None if rest.starts_with(['?', '!', '%']) => rest,
            None => {
                let name = rest.split(|c: char| c.is_whitespace() || c == '>' || c == '/').next().unwrap_or_default();
                return name.rsplit(':').next().unwrap_or_default().to_ascii_lowercase();
            }
        };
    }
    String::new()
}

/// Refuses XML that is a picture or a text document.
pub(super) fn check_root(root: &str, head: &str) -> Result<(), Notice> {
    match root {
        "svg" => Err(refusal(Picture, "SVG")),
        "worddocument" => Err(refusal(Document, "Word XML")),
        "package" if head.contains("schemas.microsoft.com/office") => Err(refusal(Document, "Office XML")),
        "document" if head.contains("opendocument.text") => Err(refusal(Document, "fodt")),
        "kml" => Err(refusal(Data, "KML")),
        _ => Ok(()),
    }
}

/// The workbooks that are files of several parts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Container {
    Xlsx,
    Ods,
    Xls,
}

/// Tells a workbook from other zip files. One that is damaged is left to the reader of xlsx to report.
pub(super) fn zipped(file: &File) -> Result<Container, Notice> {
    let Ok(mut archive) = zip::ZipArchive::new(BufReader::new(file)) else { return Ok(Container::Xlsx) };
    let mut media_type = String::new();
    if let Ok(part) = archive.by_name("mimetype") {
        part.take(100).read_to_string(&mut media_type).unwrap_or_default();
    }
    let has = |part: &str| archive.index_for_name(part).is_some();
    let format = match media_type.trim().trim_end_matches("-template").rsplit(['.', '/']).next().unwrap_or_default() {
        "spreadsheet" => return Ok(Container::Ods),
        "text" => "odt",
        "presentation" => "odp",
        "epub+zip" => "EPUB",
        _ if has("xl/workbook.bin") => "xlsb",
        _ if has("word/document.xml") => "Word docx",
        _ if has("ppt/presentation.xml") => "PowerPoint pptx",
        _ if has("OFD.xml") => "OFD",
        _ if has("uof.xml") || has("_meta/meta.xml") => "UOF",
        _ if has("Index/Document.iwa") => "Apple iWork",
        _ if has("[Content_Types].xml") || has("xl/workbook.xml") || has("xl\\workbook.xml") => {
            return Ok(Container::Xlsx);
        }
        _ => return Err(refusal(Archive, "zip")),
    };
    Err(refusal(Document, format))
}

/// Tells a workbook from the other files of Office 97 and WPS.
pub(super) fn compound(file: &File, name: Option<&str>) -> Result<Container, Notice> {
    let Ok(parts) = cfb::CompoundFile::open(BufReader::new(file)) else { return Ok(Container::Xls) };
    let by_name = name.and_then(|name| of_name(name, true)).map(|(_, format)| format);
    let format = if parts.exists("Workbook") || parts.exists("Book") {
        return Ok(Container::Xls);
    } else if parts.exists("EncryptedPackage") {
        return Err(notice!(WORKBOOK_HAS_PASSWORD));
    } else if parts.exists("WordDocument") {
        by_name.unwrap_or("Word doc")
    } else if parts.exists("PowerPoint Document") {
        "PowerPoint ppt"
    } else {
        by_name.unwrap_or("OLE")
    };
    Err(refusal(Document, format))
}

fn refusal(sort: Sort, format: &str) -> Notice {
    match sort {
        Document => notice!(FORMAT_NOT_READ, format),
        Archive => notice!(FILE_IS_ARCHIVE, format),
        Picture => notice!(FILE_IS_PICTURE, format),
        Data => notice!(FILE_IS_DATA, format),
    }
}
