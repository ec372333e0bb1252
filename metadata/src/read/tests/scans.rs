use std::io::Cursor;

use crate::read::Scans;
use crate::tag;

const TAG: &str = "3131395F4B30314630345F31412D30312D422D30322D303330303031";
const CHIP: &str = "E2003412012C0000000A1B2C";

/// Each read as its line, its carrier or "bad", its chip and its shelf.
fn brief(scans: Scans) -> Vec<String> {
    let brief = |read: moid_proto::v1::TagRead| {
        let data =
            tag::decode_hex(&read.data).map_or(if read.data.is_empty() { "-" } else { "bad" }.into(), |it| it.carrier);
        let parts = [&read.source[5..], &data, &read.factory_id.replace(CHIP, "chip"), &read.shelf];
        parts.join(" ").trim_end().to_owned()
    };
    scans.map(|read| brief(read.unwrap())).collect()
}

fn read(text: impl Into<Vec<u8>>) -> Vec<String> {
    brief(Scans::of_file(Cursor::new(text.into())).unwrap())
}

#[test]
fn hex_is_read_however_a_reader_prints_it() {
    let bytes: Vec<&str> = (0..TAG.len()).step_by(2).map(|at| &TAG[at..at + 2]).collect();
    for line in [
        TAG.to_lowercase(),
        format!("0x{TAG}"),
        bytes.join(" "),
        bytes.join(":"),
        bytes.join("-"),
        format!("0x{}", bytes.join(" 0x")),
        format!("\u{2}{TAG}\u{3}"),
        format!("=\"{TAG}\""),
        format!("2025-03-01 08:00:00 ant1 {TAG} -61"),
        format!("7;{TAG};\"a;b\""),
    ] {
        assert_eq!(read(format!("# handheld 3\r\n\r\n{line}\r\n")), ["3 F04_1"], "{line}");
    }
    assert_eq!(read(format!("{CHIP} {TAG}\r{CHIP}\r{TAG},{CHIP}")), ["1 F04_1 chip", "2 - chip", "3 F04_1 chip"]);
}

#[test]
fn headings_name_the_chip_and_the_shelf_in_any_encoding() {
    let text = format!(
        "三号库房盘点\n序号,EPC,TID,用户区,架位\n1,E280{0},{CHIP},{TAG},A-01\n2,E280{0},{CHIP},,\n",
        "0".repeat(20)
    );
    let wide: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.clone().into_bytes(), encoding_rs::GBK.encode(&text).0.into_owned(), wide] {
        assert_eq!(read(bytes), ["3 F04_1 chip A-01", "4 - chip"]);
    }
    assert!(Scans::of_file(Cursor::new(b"PK\x03\x04")).err().unwrap().to_string().contains("save its reads as CSV"));
}

#[test]
fn a_chip_is_told_from_an_epc_under_any_headings() {
    let epc = format!("E280{}", "0".repeat(20));
    assert_eq!(read(format!("EPC码,芯片号,内容\n{epc},{CHIP},{TAG}\n{epc},{CHIP},\n")), ["2 F04_1 chip", "3 - chip"]);
    assert_eq!(read(format!("EPC\n{TAG}\n{epc}\n")), ["2 F04_1", "3 bad"]);
}

#[test]
fn a_remark_may_run_over_lines_but_never_over_a_read() {
    let text = format!("note,data\n\"one\ntwo\",{TAG}\n5\",{TAG}\n7\",{TAG}\n合计,3\n");
    assert_eq!(read(text), ["2 F04_1", "4 bad", "5 bad"]);
}

#[test]
fn no_damaged_line_goes_unseen_or_hides_another() {
    let other = TAG.replace("345F31", "345F32");
    let text = format!("user,note\n{TAG},\"open\n{other},\nFF{TAG},\nno read,\n#{TAG}\n{TAG},{other}\n,timeout\n");
    let expected = ["2 F04_1", "3 F04_2", "4 bad", "5 bad", "6 bad", "7 F04_1", "7 F04_2", "8 bad"];
    assert_eq!(read(text.clone()), expected);
    assert_eq!(brief(Scans::live(Cursor::new(text))), expected);
    assert_eq!(brief(Scans::live(Cursor::new([b"\xff\xfe\x01\n", TAG.as_bytes()].concat()))), ["1 bad", "2 F04_1"]);
    assert!(brief(Scans::live(Cursor::new("3".repeat(100_000)))).iter().all(|read| read.ends_with("bad")));
}
