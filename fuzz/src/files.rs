//! The file readers: every file gives rows or a reason, and a valid record that was read survives being written and
//! read again.

use std::io::{Cursor, Write};

use moid_metadata::read::{self, Content, Item, Options, Row, Scans};
use moid_metadata::write::{self, Context, Format, Writer};
use moid_metadata::{Profile, json};
use moid_proto::signing::hex;
use moid_proto::v1::{Description, Record, State};
use zip::write::SimpleFileOptions;

/// Writing is slower than reading, so only a file's first records are written again.
const WRITTEN: usize = 2;

pub fn seeds() -> Vec<Vec<u8>> {
    let samples = crate::node::samples();
    let mut seeds: Vec<Vec<u8>> = include_str!("files.txt").split("\n\n").map(Vec::from).collect();
    seeds.push(include_bytes!("../../metadata/src/read/tests/catalogue.xls").into());
    seeds.push(format!("TID,User,架位\nE2801160,{},A-01\n", hex(&crate::tag::seeds()[2])).into());
    seeds.push("\u{FEFF}题名\t网址\r\n气温\thttp://example.org".encode_utf16().flat_map(u16::to_le_bytes).collect());
    // 题名 and 气温 in GBK.
    seeds.push(b"\xcc\xe2\xc3\xfb,url\n\xc6\xf8\xce\xc2,http://example.org".into());
    let records: Vec<Record> = rows(samples.as_bytes()).unwrap().into_iter().filter_map(item).map(record).collect();
    for format in Format::ALL {
        let mut writer = Writer::new(format, Vec::new(), &Context::default());
        records[1..4].iter().for_each(|record| writer.push(record).unwrap());
        seeds.push(writer.finish().unwrap());
    }
    for (name, _) in Profile::built_in_texts() {
        let profile = Profile::built_in(name).unwrap();
        let leaves = profile.all_elements().filter(|element| element.children().is_empty());
        let headings: Vec<_> = leaves.map(|element| element.path()).take(30).collect();
        let table = format!("moid:profile,{}\n{name}{}\n", headings.join(","), ",1998".repeat(headings.len()));
        let records = rows(table.as_bytes()).unwrap().into_iter().filter_map(item).map(record);
        seeds.extend(records.filter_map(|it| write::one(&it, Format::ProfileXml, &Context::default()).ok()));
        seeds.push(table.into());
    }
    seeds
}

pub fn check(data: &[u8]) {
    let lines = data.iter().filter(|byte| b"\r\n".contains(byte)).count() + 1;
    for read in Scans::of_file(Cursor::new(data.to_vec())).into_iter().flatten().map_while(Result::ok) {
        let line: usize = read.source.trim_start_matches("line ").parse().unwrap();
        assert!((1..=lines).contains(&line), "{read:?}");
    }
    let file = if data.starts_with(b"<worksheet") { &workbook(data) } else { data };
    let rows = match rows(file) {
        Ok(rows) => rows,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    for row in &rows {
        assert!(!matches!(&row.content, Content::Bad(fault) if fault.to_string().is_empty()), "{row:?}");
    }
    rows.into_iter().filter_map(item).take(WRITTEN).for_each(check_item);
}

fn check_item(mut item: Item) {
    assert!(item.moid.is_some() || !item.key.is_empty(), "another import would not find {item:?}");
    let profile = Profile::built_in(&item.description.profile).unwrap();
    if !profile.check(&mut item.description).errors.is_empty() {
        return;
    }
    let written = record(item);
    for format in [Format::Json, Format::Csv, Format::ProfileXml] {
        let file = write::one(&written, format, &Context::default()).unwrap();
        let shown = String::from_utf8_lossy(&file);
        let again = rows(&file).unwrap_or_else(|error| panic!("{error}: {shown}"));
        let [Row { content: Content::Record(again), .. }] = &again[..] else { panic!("{again:?}: {shown}") };
        let mut again = Item::clone(again);
        assert_eq!(profile.check(&mut again.description).errors, [], "{shown}");
        assert_eq!(json::record(&record(again)), json::record(&written), "{shown}");
    }
}

fn rows(bytes: &[u8]) -> Result<Vec<Row>, moid_proto::Notice> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    Ok(read::open(file.path(), &Options { unpack_limit: Some(16 << 20), ..Options::default() })?.collect())
}

fn item(row: Row) -> Option<Item> {
    if let Content::Record(item) = row.content { Some(*item) } else { None }
}

fn record(item: Item) -> Record {
    let Description { profile, level, urls, metadata, overrides, relations, .. } = item.description;
    let state = if item.reserve { State::Reserved } else { State::Active }.into();
    let moid = "1.2.156.416.CMA.D3.EXAMPLE".to_owned();
    Record { moid, state, profile, level, urls, metadata, overrides, relations, ..Record::default() }
}

/// An xlsx file around one sheet. A change to a packed sheet would get no further than its checksum.
fn workbook(sheet: &[u8]) -> Vec<u8> {
    let link = |kind: &str, target: &str| {
        let kind = format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!(r#"<Relationships><Relationship Id="a" Type="{kind}" Target="{target}"/></Relationships>"#)
    };
    let formats = [0, 2, 9, 14, 17, 22, 46].map(|format| format!(r#"<xf numFmtId="{format}"/>"#)).concat();
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, part) in [
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml").as_bytes()),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/a.xml").as_bytes()),
        ("xl/workbook.xml", br#"<workbook><sheets><sheet name="a" sheetId="1" r:id="a"/></sheets></workbook>"#),
        ("xl/styles.xml", format!("<styleSheet><cellXfs>{formats}</cellXfs></styleSheet>").as_bytes()),
        ("xl/sharedStrings.xml", b"<sst><si><t>title</t></si><si><t>date</t></si></sst>"),
        ("xl/worksheets/a.xml", sheet),
    ] {
        zip.start_file(name, SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored)).unwrap();
        zip.write_all(part).unwrap();
    }
    zip.finish().unwrap().into_inner()
}
