//! RFID tags: reading loses no byte, what is written is read back the same, and a refusal names its byte.

use moid_metadata::tag::{decode, decode_hex, encode, explain};
use moid_proto::signing::hex;
use moid_proto::v1::Tag;

pub fn seeds() -> Vec<Vec<u8>> {
    let seeds = [
        "219_K01F04_1A-01-B-02-0331511/T-A01_4205_19980101-19990101_00010001\0\0\x07",
        "1010_Z02A-03-B-02-05305_A1234_1998_19998888_0012F21002",
        "119_K01H35_12A-01-B-02-03",
        " 19＿k01|f04_1|A-01-B-02-03|31511/t-a01_54738.2_88888888_19998888_0001f1|内部级|2",
    ];
    seeds.map(Vec::from).into_iter().chain([format!("0x{}", hex(seeds[2].as_bytes())).into()]).collect()
}

/// The input is tried as a tag's bytes, as hex, and as typed fields with `|` between them.
pub fn check(data: &[u8]) {
    let read = decode(data);
    if data.len() <= 1_024 {
        assert_eq!(decode_hex(&hex(data)), read);
    }
    match read {
        Ok(tag) => check_read(&tag),
        Err(error) => assert!(error.to_string().contains(", byte "), "{error}"),
    }
    let text = String::from_utf8_lossy(data);
    if let Ok(tag) = decode_hex(&text) {
        check_read(&tag);
    }
    let mut typed = text.split('|').map(str::to_owned);
    let [storeroom, carrier, location, code, level, retention] = [(); 6].map(|()| typed.next().unwrap_or_default());
    check_written(&Tag { storeroom, carrier, location, code, level, retention, ..Tag::default() });
}

fn check_read(tag: &Tag) {
    // A period may be written with either mark.
    let given = str::from_utf8(&tag.data[..tag.used_bytes as usize]).unwrap().replace('-', "_");
    assert_eq!(format!("{}{}", tag.version, fields(tag).concat()).replace('-', "_"), given);
    assert!(explain(tag).iter().all(|meaning| !meaning.zh.is_empty() && !meaning.en.is_empty()), "{tag:?}");
    let is_complete = !tag.level.is_empty() && !tag.retention.is_empty() && tag.used_bytes <= tag.capacity_bytes;
    assert_eq!(check_written(tag).as_ref().map(fields), is_complete.then(|| fields(tag)));
}

fn check_written(asked: &Tag) -> Option<Tag> {
    let written = encode(asked).ok()?;
    let read = decode(&written.data).unwrap();
    assert_eq!((read.version, fields(&read)), (written.version, fields(&written)));
    assert_eq!(written.data.len(), written.capacity_bytes as usize);
    Some(written)
}

fn fields(tag: &Tag) -> [&str; 6] {
    [&tag.storeroom, &tag.carrier, &tag.location, &tag.code, &tag.level, &tag.retention]
}
