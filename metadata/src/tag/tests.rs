use moid_proto::v1::Element;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::tables::{CARRIERS, LEVELS, RETENTION, Table, WEATHER};
use super::*;

const CODE: &str = "31511/T-A01_4205_19980101-19990101_0001";
/// Table A.1, with the version that it needs.
const EXAMPLE: &str = "219_K01F04_1A-01-B-02-0331511/T-A01_4205_19980101-19990101_00010001";

fn example() -> Tag {
    let [storeroom, carrier, location, code, level, retention] =
        ["19_K01", "F04_1", "A-01-B-02-03", CODE, "0", "001"].map(str::to_owned);
    Tag { storeroom, carrier, location, code, level, retention, ..Tag::default() }
}

fn fields(tag: &Tag) -> [&str; 6] {
    [&tag.storeroom, &tag.carrier, &tag.location, &tag.code, &tag.level, &tag.retention]
}

fn read(text: &str) -> Result<Tag, String> {
    decode(format!("{text}\0").as_bytes()).map_err(|error| error.to_string())
}

#[test]
fn the_example_of_table_a1_takes_version_2() {
    let tag = encode(&example()).unwrap();
    assert_eq!((tag.version, tag.used_bytes, tag.data.len(), &tag.warnings[..]), (2, 67, 80, &[][..]));
    assert_eq!(tag.data, [EXAMPLE.as_bytes(), &[0; 13]].concat());
    assert_eq!(decode(&tag.data).unwrap(), tag);
    assert_eq!(fields(&tag), fields(&example()));

    let meanings: Vec<String> = explain(&tag).iter().map(|it| format!("{} {} {}", it.field, it.zh, it.en)).collect();
    for words in
        ["640 bits", "湖北气象档案馆 1 号主库房", "Blu-ray", "A 区 1 排反面 2 组 3 层", "气温", "永久", "13 bytes"]
    {
        assert!(meanings.iter().any(|meaning| meaning.contains(words)), "{words}: {meanings:#?}");
    }
}

#[test]
fn every_version_has_its_capacity_and_an_overfull_tag_is_only_read() {
    let short = Tag { carrier: String::new(), ..example() };
    for (version, bits) in (1..).zip([512, 640, 768, 896, 1024, 1536, 2048, 2560, 3072, 4096]) {
        let tag = encode(&Tag { version, ..short.clone() }).unwrap();
        assert_eq!((tag.data.len() * 8, decode(&tag.data).unwrap().version), (bits, version));
        assert_eq!(tag.warnings.is_empty(), version > 1, "{tag:?}");
    }
    assert!(encode(&Tag { version: 11, ..short }).unwrap_err().to_string().contains("no version 11"));
    assert!(encode(&Tag { version: 1, ..example() }).unwrap_err().to_string().contains("67 bytes"));
    let overfull = read(&EXAMPLE.replacen('2', "1", 1)).unwrap();
    assert!(overfull.code == CODE && overfull.warnings[0].contains("holds only 64"), "{overfull:?}");
}

#[test]
fn the_tables_are_whole() {
    let codes = |table: &'static Table| table.iter().map(|row| row.code).collect::<Vec<_>>().join(" ");
    assert_eq!(
        codes(&CARRIERS),
        "A01 B01 C01 D01 E01 F01 F02 F03 F04 H01 H02 H11 H12 H13 H22 H31 H32 H33 H34 H35 H36 H37 H38 H41 L01 L02 M01"
    );
    assert_eq!(codes(&WEATHER), "A B C D E F G H L P R S T U V W X Z");
    assert_eq!((&*codes(&LEVELS), &*codes(&RETENTION)), ("0 1 2 3 4 5", "001 002 003"));
}

#[test]
fn an_error_names_the_field_and_the_byte() {
    for (right, wrong, start) in [
        ("219_", "019_", "version, byte 1:"),
        ("219_", "1119_", "version, byte 1: there is no version 11"),
        ("219_", "0219_", "version, byte 1: there is no version 02"),
        ("219_", "242_", "storeroom, byte 2:"),
        ("K01", "X01", "storeroom, byte 5:"),
        ("F04", "F09", "carrier, byte 8: expected a carrier of table D.2, such as A01 or F04, but found \"F09\""),
        ("F04_1", "F04_01", "carrier, byte 12:"),
        ("-B-", "-C-", "location, byte 18:"),
        ("-02-", "-2-", "location, byte 21:"),
        ("/T", "/Q", "code, byte 31:"),
        ("_4205", "_42", "code, byte 39:"),
        ("19980101", "19980230", "code, byte 42: 19980230 is not a date"),
        ("19990101", "19970101", "code, byte 51: the period ends"),
        ("00010001", "00016001", "level, byte 64:"),
        ("00010001", "00010004", "retention, byte 65:"),
        ("00010001", "00010001é", "retention, byte 68: expected the end, but found \"\\xc3\""),
    ] {
        let error = read(&EXAMPLE.replacen(right, wrong, 1)).unwrap_err();
        assert!(error.starts_with(start), "{wrong}: {error}");
    }
    assert!(decode(&[0; 80]).unwrap_err().to_string().contains("blank"));
    assert!(decode_hex("3231G9").unwrap_err().to_string().starts_with("byte 3: expected a hex digit"));
    assert!(decode_hex("32313").unwrap_err().to_string().starts_with("byte 3: it has only one"));
    let typed = encode(&Tag { location: "A-01-B-02".into(), ..example() }).unwrap_err().to_string();
    assert!(typed.starts_with("location, byte 10:"), "{typed}");
}

#[test]
fn paper_needs_a_code_and_an_electronic_archive_a_carrier() {
    let with = |carrier: &str, code: &str| encode(&Tag { carrier: carrier.into(), code: code.into(), ..example() });
    assert!(with("", "").unwrap_err().to_string().starts_with("code:"));
    assert!(with("A01_7", "").unwrap_err().to_string().starts_with("code:"));
    assert!(with("", &CODE.replace("A01", "H35")).unwrap_err().to_string().starts_with("carrier:"));
    assert_eq!(decode(&with("H35_12", "").unwrap().data).unwrap().version, 1);
    assert!(read("119_K01A-01-B-02-030001").unwrap_err().starts_with("code, byte 20:"));
}

#[test]
fn foreign_tags_are_read_unless_they_are_ambiguous() {
    let ending = |end: &str| {
        let tag = read(&format!("219_K01A-01-B-02-0331511_4205_19980101_19990101_0001{end}"))?;
        let copy = tag.code.strip_prefix("31511_4205_19980101-19990101_0001").unwrap();
        Ok::<_, String>(format!("{copy}|{}|{}|{}", tag.level, tag.retention, tag.warnings.len()))
    };
    for (end, meaning) in [
        ("", "|||0"),
        ("2", "|2||0"),
        ("003", "||003|0"),
        ("F", "F|||0"),
        ("F0", "F|0||0"),
        ("F12", "F1|2||0"),
        ("F002", "F||002|0"),
        ("F0002", "F|0|002|0"),
        ("F1002", "F|1|002|1"),
        ("F21002", "F2|1|002|0"),
    ] {
        assert_eq!(ending(end).unwrap(), meaning, "{end}");
    }
    assert!(ending("F1").unwrap_err().starts_with("code, byte 54: the tag is ambiguous"));

    let reserved = decode(&[EXAMPLE.as_bytes(), b"\0\0\x07"].concat()).unwrap();
    assert!(
        reserved.warnings[0].starts_with("reserved, byte 70") && explain(&reserved).pop().unwrap().value == "000007"
    );
    assert!(may_be_cut_short(&decode(&EXAMPLE.as_bytes()[..63]).unwrap()));
    assert!(!may_be_cut_short(&decode(EXAMPLE.as_bytes()).unwrap()));
}

#[test]
fn what_people_type_is_tidied_and_a_long_code_only_warns() {
    let [storeroom, code, level, retention] =
        [" 19＿k01", "31511/t-a01_54738.2_88888888_19998888_0001f1", "内部级", "2"].map(str::to_owned);
    let tag = encode(&Tag { storeroom, code, level, retention, ..example() }).unwrap();
    let code = "31511/T-A01_54738.2_88888888-19998888_0001F1";
    assert_eq!(fields(&tag), ["19_K01", "F04_1", "A-01-B-02-03", code, "2", "002"]);
    assert!(tag.version == 3 && tag.warnings[0].contains("44 bytes"), "{tag:?}");
    assert_eq!(place("19_k01", "3-b").unwrap(), "19_K01-A-03-B");
    assert!(place("19_K01", "A-").is_err() && place("19_K01", "A-01-B-02-03-04").is_err());
}

#[test]
fn a_record_gives_its_tag_or_names_the_element_to_fill_in() {
    let file = [
        ("B1", "19"),
        ("B5", "30503/P"),
        ("B6", "57461"),
        ("B8", "1998-01-01"),
        ("B9", "1998-88-88"),
        ("B10", "00012F1"),
        ("B19", "内部"),
        ("B21", "长期"),
        ("B23", "Z02-3-B-2-5"),
        ("B28", "纸质"),
    ];
    let metadata = |base: &[(&str, &str)], changes: &[(&str, &str)]| -> Vec<Element> {
        let kept = base.iter().filter(|(name, _)| changes.iter().all(|(changed, _)| changed != name));
        kept.chain(changes).map(|(name, text)| Element::text(*name, *text)).collect()
    };
    let tag = |base, changes| {
        let tag = fields_of(&metadata(base, changes), Tag::default()).and_then(|fields| encode(&fields));
        tag.map_or_else(|error| error.to_string(), |tag| fields(&tag).join(" "))
    };
    assert_eq!(tag(&file, &[]), "19_Z02  A-03-B-02-05 30503/P_57461_19980101-19988888_0012F1 2 002");
    for (changes, words) in [
        (&[("B5", "102"), ("B23", "K01-C-11-A-01-01")][..], "C-11-A-01-01 102_57461_1998-1998_0012F1"),
        (&[("B6", ""), ("tagCode", CODE)], CODE),
        (&[("B6", ""), ("B28", "光盘"), ("carrier", "F04_7")], "F04_7 A-03-B-02-05  2"),
        (&[("B6", "")], "needs the element B6; fill it in, or give the whole code in the element tagCode"),
        (&[("B10", "12345")], "element tagCode"),
        (&[("B28", "光盘")], "needs the element carrier"),
        (&[("B23", "K01-03-C-02-05")], "correct the element B23"),
    ] {
        let said = tag(&file, changes);
        assert!(said.contains(words), "{changes:?}: {said}");
    }

    let item = [("C1", "10"), ("C3", "305"), ("C4", "7"), ("C7", "A1234"), ("C8", "20010203_0800")];
    let item = [&item[..], &[("C14", "公开"), ("C16", "永久"), ("C27", "K01-01-A-01-01")]].concat();
    assert_eq!(tag(&item, &[]), "10_K01  A-01-A-01-01 305_A1234_20010203-20010203_0007 0 001");
    let stands_alone = |changes| Holding::of(&metadata(&item, changes)).is_some();
    assert!(stands_alone(&[]) && stands_alone(&[("parent", "M"), ("tagCode", CODE)]));
    assert!(!stands_alone(&[("parent", "M")]));
}

fn one_of(table: &'static Table) -> impl Strategy<Value = &'static str> {
    select(table.iter().map(|row| row.code).collect::<Vec<_>>())
}

prop_compose! {
    fn codes()(
        class in "[1-9][0-9]{0,4}",
        element in proptest::option::of(one_of(&WEATHER)),
        carrier in proptest::option::of(one_of(&CARRIERS)),
        region in "[0-9]{3,6}|[A-Z][0-9]{4}|[0-9]{5}\\.2",
        period in "(19[0-9]{2}|8888)((0[1-9]|88)([01][1-9]|88))?-(20[0-9]{2}|8888)(1[012](2[0-9]|30))?",
        serial in "[0-9]{4}([A-Z][1-9]?)?",
    ) -> String {
        let marked = |mark, part: Option<&str>| part.map(|part| format!("{mark}{part}")).unwrap_or_default();
        format!("{class}{}{}_{region}_{period}_{serial}", marked("/", element), marked("-", carrier))
    }
}

prop_compose! {
    fn tags()(
        version in prop_oneof![Just(0), 3..=10u32],
        storeroom in "([0-3][0-9]|4[01])_[KZ][0-9]{2}",
        (carrier, number) in (one_of(&CARRIERS), 1..1_000_000_000),
        location in "[A-Z]-[0-9]{2}-[AB]-[0-9]{2}-[0-9]{2}",
        code in codes(),
        (level, retention) in (one_of(&LEVELS), one_of(&RETENTION)),
        leaves_out in 0..3,
    ) -> Tag {
        let (level, retention, carrier) = (level.into(), retention.into(), format!("{carrier}_{number}"));
        let mut tag = Tag { version, storeroom, carrier, location, code, level, retention, ..Tag::default() };
        match leaves_out {
            0 if !tag.carrier.starts_with("A01") => tag.code.clear(),
            1 if !tag.code.split('_').next().unwrap().contains('-') => tag.carrier.clear(),
            _ => {}
        }
        tag
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1_000,
        rng_seed: RngSeed::Fixed(656),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn what_is_written_is_read(asked in tags()) {
        let written = encode(&asked)?;
        let read = decode_hex(&moid_proto::signing::hex(&written.data))?;
        prop_assert_eq!((fields(&read), read.version), (fields(&asked), written.version));
        prop_assert!(asked.version == read.version || read.used_bytes + 10 <= read.capacity_bytes);
        prop_assert!(explain(&read).iter().all(|meaning| !meaning.zh.is_empty() && !meaning.en.is_empty()));
    }

    #[test]
    fn any_bytes_are_a_tag_or_an_error_that_names_a_byte(
        tag in tags(),
        keep in 0..100usize,
        noise in proptest::collection::vec(prop_oneof![any::<u8>(), select(&b"\x00019AF_-/."[..])], 0..40),
        resumes in any::<bool>(),
    ) {
        let sound = encode(&tag)?.data;
        let (start, rest) = sound.split_at(keep.min(sound.len()));
        let noise = &noise[..if resumes { noise.len().min(2) } else { noise.len() }];
        for bytes in [noise, &[start, noise, if resumes { rest.get(1..).unwrap_or_default() } else { &[] }].concat()] {
            match decode(bytes) {
                Ok(read) => {
                    let text = format!("{}{}", read.version, fields(&read).concat()).replace('-', "_");
                    let given = String::from_utf8_lossy(&bytes[..read.used_bytes as usize]).replace('-', "_");
                    prop_assert_eq!(text, given);
                    prop_assert!(explain(&read).len() >= 5);
                }
                Err(error) => prop_assert!(error.to_string().contains(", byte "), "{}", error),
            }
        }
    }
}
