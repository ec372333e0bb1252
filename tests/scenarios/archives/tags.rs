//! Writing tags, and finding records and shelves by them.

use serde_json::json;

use super::{Archive, CHIP, OTHER_CHIP, column};
use crate::harness::{NOBODY, moid, run};

const EXAMPLE: [&str; 12] = [
    "--storeroom",
    "19_K01",
    "--carrier",
    "F04_1",
    "--location",
    "A-01-B-02-03",
    "--code",
    "31511/T-A01_4205_19980101-19990101_0001",
    "--level",
    "0",
    "--retention",
    "001",
];

#[test]
fn the_standards_example_is_written_and_read_offline_and_from_its_record() {
    let hex = run(moid().args(["tag", "encode"]).args(EXAMPLE), "").ok();
    assert_eq!((hex.len(), hex.trim_end_matches("00").len()), (2 * 80, 2 * 67));
    let read = run(moid().args(["tag", "decode", &hex.to_uppercase(), "--json"]), "").json().remove(0);
    let expected = json!({
        "version": 2, "storeroom": "19_K01", "carrier": "F04_1", "location": "A-01-B-02-03", "code": EXAMPLE[7],
        "level": 0, "retention": "001", "used_bytes": 67, "capacity_bytes": 80, "warnings": [],
    });
    assert_eq!(read, expected);
    let explained = run(moid().args(["tag", "decode", "--file", "-"]), &format!("{hex}\n{hex}\n3231395f58\n"));
    assert!(explained.out.matches("640 bits").count() == 1 && explained.out.contains("蓝光光盘"), "{explained:?}");
    explained.refused("line 3: storeroom, byte 5: expected K or Z");

    let archive = Archive::open();
    let file = archive.file(1, &["carrier=F04_1"]);
    assert_eq!(file.tag, hex);
    assert_eq!(archive.keeper(&["tag", "encode", &file.moid, "--tag-version", "10"]).len(), 2 * 512);
    let astray = archive.node.run(&archive.keeper, &["tag", "encode", &file.moid, "--carrier", "F04_2"]);
    assert!(astray.status == 0 && astray.err.contains("will not find"), "{astray:?}");
    archive.keeper(&["update", &file.moid, "--set", "carrier=", "--set", "B28=光盘", "--set", "B18=20"]);
    archive.node.run(&archive.keeper, &["tag", "encode", &file.moid]).refused("needs the element carrier");
    let dataset = archive.node.register("A", &["--title", "气温"]);
    archive.node.run(&archive.keeper, &["tag", "encode", &dataset]).refused("not an archive");
    archive.node.run(&archive.node.admin, &["tag", "bind", &dataset, CHIP]).refused("not an archive");
}

#[test]
fn shelves_follow_their_records_through_moves_withdrawal_and_a_restart() {
    let mut archive = Archive::open();
    let first = archive.file(1, &["B23=K01-02-A-01-01"]);
    let (second, third) = (archive.file(2, &[]), archive.file(3, &["B23=Z01-01-B-02-03"]));
    let shelf = |archive: &Archive, place: &[&str]| {
        let arguments = [&["archive", "locate", "--json", "--storeroom"], place].concat();
        column(&archive.node.run(&archive.keeper, &arguments).json(), "moid")
    };
    assert_eq!(shelf(&archive, &["19_K01"]), [&*second.moid, &first.moid]);
    assert_eq!(shelf(&archive, &["19_k01", "--shelf", "2-a"]), [&*first.moid]);

    archive.keeper(&["update", &third.moid, "--set", "B23=K01-01-A-09-09"]);
    archive.keeper(&["withdraw", &first.moid, "--reason", "destroyed"]);
    archive.node.restart();
    assert_eq!(shelf(&archive, &["19_K01"]), [&*third.moid, &second.moid]);
    assert!(shelf(&archive, &["19_Z01"]).is_empty());
    let moved = archive.node.run(&archive.keeper, &["archive", "locate", &third.tag, &second.moid, "--json"]);
    assert!(moved.err.contains("its tag says 19_Z01-A-01-B-02-03"), "{moved:?}");
    let moved = moved.json();
    assert_eq!(column(&moved, "location"), ["A-01-A-09-09", "A-01-B-02-03"]);
    assert!(moved[0]["moid"] == third.moid && moved[0]["title"] == "气温月报表" && moved[0]["in_house"] == true);
    archive.node.run(&archive.keeper, &["archive", "locate", &first.tag]).refused("no record has this tag");
    archive.node.run(&archive.keeper, &["archive", "locate", "--storeroom", "K01"]).refused("storeroom, byte 1");
}

#[test]
fn a_bound_chip_finds_its_record_and_tells_twins_apart() {
    let archive = Archive::open();
    let file = archive.file(1, &[]);
    let twin = archive.file_of(&archive.keeper, &format!("{}.TWIN", file.moid), 1, &[]);
    let locate = |read: &str| archive.node.run(&archive.keeper, &["archive", "locate", read, "--json"]);
    locate(&file.tag).refused("2 records have this tag");
    locate(CHIP).refused("no record is bound");
    archive.keeper(&["tag", "bind", &twin.moid, &CHIP.to_lowercase()]);
    assert_eq!(locate(CHIP).json()[0]["moid"], twin.moid);
    assert_eq!(locate(&format!("{CHIP},{}", file.tag)).json()[0]["moid"], twin.moid);
    assert_eq!(locate(&format!("{OTHER_CHIP},{}", file.tag)).json()[0]["moid"], file.moid);
    archive.keeper(&["tag", "bind", &twin.moid, ""]);
    locate(CHIP).refused("no record is bound");
}

#[test]
fn a_tag_a_shelf_and_an_inventory_tell_only_what_the_record_would() {
    let archive = Archive::open();
    let node = &archive.node;
    let (member, party) = (node.member("NMC"), node.member("NMIC"));
    let open = archive.file(1, &[&format!("tagId={CHIP}"), "carrier=A01_9"]);
    let internal = archive.file(2, &["B19=内部"]);
    let secret = archive.file(3, &["B19=秘密", "B20=示例保密办"]);
    let coded = archive.file(4, &["tagCode=31511_4205_1998-1999_0004"]);
    let guarded = archive.file(5, &[]);
    archive.keeper(&["update", &guarded.moid, "--disclose", "B23=owner"]);
    archive.keeper(&["grant", super::D1, "--org", "NMIC"]);
    archive.lend(&open);
    let never = archive.keeper(&["tag", "encode", &open.moid, "--code", "31511/T-A01_4205_19980101-19990101_0009"]);

    let locate = |token: &str, read: &str| node.run(token, &["archive", "locate", read, "--json"]);
    for (token, hidden) in [
        (NOBODY, vec![&*internal.tag, &secret.tag, &coded.tag]),
        (&member, vec![&internal.tag, &secret.tag, &coded.tag]),
        (&party, vec![&secret.tag]),
    ] {
        let unknown = format!("{:?}", locate(token, &never));
        hidden.iter().for_each(|tag| assert_eq!(format!("{:?}", locate(token, tag)), unknown));
        let answer = |moid: &str| format!("{:?}", locate(token, moid)).replace(moid, "M");
        assert_eq!(answer(&secret.moid), answer(&secret.moid.replace("F3", "F9")));
    }
    let stranger = json!({
        "moid": open.moid, "title": "气温月报表", "storeroom": null, "location": null, "carrier": null,
        "code": "31511/T-A01_4205_19980101-19990101_0001", "in_house": null, "loan": null,
    });
    assert_eq!(locate(NOBODY, &open.tag).json()[0], stranger);
    assert_eq!(locate(&member, &format!("{OTHER_CHIP},{}", open.tag)).json(), [stranger], "the binding is closed too");
    locate(&member, CHIP).refused("no record is bound");
    locate(&member, &open.moid).refused("closed to you");
    locate(&party, &guarded.moid).refused("closed to you");
    node.run(&member, &["tag", "encode", &open.moid]).refused("closed to you");
    let seen = locate(&party, CHIP).json().remove(0);
    assert!(seen["location"] == "A-01-B-02-03" && seen["in_house"] == false && seen["loan"].is_null(), "{seen}");

    let shelf = |token: &str| node.run(token, &["archive", "locate", "--storeroom", "19_K01", "--json"]).json();
    assert_eq!((shelf(NOBODY).len(), shelf(&member).len(), shelf(&archive.keeper).len()), (0, 0, 5));
    assert_eq!(column(&shelf(&party), "moid"), [&*open.moid, &internal.moid, &coded.moid]);

    let export = node.file("reads.txt", [&*secret.tag, &never, &guarded.tag].join("\n"));
    let count = |token: &str| node.run(token, &["archive", "inventory", &export, "--storeroom", "19_K01", "--json"]);
    count(NOBODY).refused("needs a token");
    assert_eq!(column(&count(&member).lines(), "status"), ["unknown"; 3]);
    let counted = count(&party).lines();
    assert_eq!(column(&counted, "moid"), [&*internal.moid, &coded.moid, "", "", "", &open.moid]);
    assert!(counted[2]["note"] == counted[3]["note"] && counted[5]["loan"].is_null(), "{counted:?}");
}
