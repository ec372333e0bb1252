//! Counting shelves and storerooms.

use std::collections::BTreeSet;
use std::fmt::Write;

use futures_util::{TryStreamExt, stream};
use moid_client::v1::register_request::Name;
use moid_client::v1::{Description, Element, LendRequest, RegisterRequest};
use moid_metadata::read::{self, Content};
use moid_proto::signing::hex;
use rand::SeedableRng;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;

use super::{Archive, CHIP, D1, column};

/// The least that a record needs to stand on a shelf.
const BOXES: &str = r#"
format = 1
name = "boxes"
zh = "档案盒"
en = "Boxes"
elements = [
  { id = "B1", zh = "档案馆", en = "Archive", definition = "Who keeps it" },
  { id = "B22", zh = "在馆", en = "Present", definition = "Whether it is in" },
  { id = "B23", zh = "位置", en = "Place", definition = "Where it stands" },
  { id = "tagCode", zh = "档号", en = "Code", definition = "What its tag says" },
]
"#;
const TAGS: usize = 100_000;

#[test]
fn a_shelf_is_counted_and_reported_in_a_workbook() {
    let archive = Archive::open();
    let [found, missing, lent, back] = [1, 2, 3, 4].map(|number| archive.file(number, &["B3==气温"]));
    let (intruder, neighbour) = (archive.file(5, &["B23=K01-02-A-01-01"]), archive.file(6, &["B23=K01-02-A-01-01"]));
    archive.lend(&lent);
    archive.lend(&back);
    let [found_tag, back_tag, intruder_tag, neighbour_tag] = [&found, &back, &intruder, &neighbour].map(|it| &it.tag);
    let export = format!(
        "TID,User data,Shelf\n{CHIP},,\n{CHIP},{found_tag},K01-01-B-02-04\n{CHIP},{found_tag},1-B-2-3\n\
         ,{back_tag},\n,{intruder_tag},\n,{neighbour_tag},19_K01-A-02\n,3231,\n"
    );
    let (export, report) = (archive.node.file("reads.csv", export), archive.node.path("report.xlsx"));
    let arguments = ["archive", "inventory", &export, "--storeroom", "19_K01", "--shelf", "A-01-B"];
    let ran = archive.node.run(&archive.keeper, &[&arguments[..], &["--out", report.to_str().unwrap()]].concat());
    assert!(ran.out.ends_with("1 found, 2 on-loan, 1 unreadable, 0 unknown, 1 misplaced, 1 missing\n"), "{ran:?}");
    assert!(ran.status == 1 && ran.out.contains("reads.csv, line 8") && !ran.out.contains(&found.moid), "{ran:?}");

    let rows: Vec<_> = (read::open(&report, &read::Options::default()).unwrap())
        .map(|row| match row.content {
            Content::Record(item) => {
                let cell = |name| Element::first_text(&item.description.metadata, name).unwrap_or_default().to_owned();
                [cell("status"), item.moid.clone().unwrap_or_default(), cell("title"), cell("note")].join("|")
            }
            other => panic!("{other:?}"),
        })
        .collect();
    let unreadable = "storeroom, byte 3: expected the archive's two digits, as in 19_K01, but found nothing";
    let expected = [
        format!("missing|{}|=气温|", missing.moid),
        format!("misplaced|{}|气温月报表|it was read in 19_K01-A-01-B", intruder.moid),
        format!("unreadable|||{unreadable} (QX/T 656, annex C)"),
        format!("on-loan|{}|=气温|", lent.moid),
        format!("on-loan|{}|=气温|it was read on its shelf", back.moid),
        format!("found|{}||", found.moid),
    ];
    assert_eq!(rows, expected);

    let export = archive.node.file("reads.txt", format!("{intruder_tag}\n{neighbour_tag}\n"));
    let clean = archive.keeper(&["archive", "inventory", &export, "--storeroom", "19_K01", "--shelf", "A-02"]);
    assert_eq!(clean, "2 found, 0 on-loan, 0 unreadable, 0 unknown, 0 misplaced, 0 missing");
}

fn location(number: usize) -> String {
    let shelf = number / 25;
    format!("A-{:02}-{}-{:02}-{:02}", 1 + shelf / 100, ["A", "B"][shelf / 50 % 2], 1 + shelf / 5 % 10, 1 + shelf % 5)
}

fn code(number: usize) -> String {
    format!("30503/P_{}_19980101-19981231_{:04}", 57_000 + number / 1_000, number % 1_000)
}

/// Written here, and not by the codec that is to read it.
fn tag(room: &str, number: usize) -> String {
    format!("{:0<160}", hex(format!("219_{room}{}{}0001", location(number), code(number)).as_bytes()))
}

fn record(room: &str, number: usize) -> RegisterRequest {
    let elements = [("B1", "19".into()), ("B23", format!("{room}-{}", location(number))), ("tagCode", code(number))];
    let metadata = elements.into_iter().map(|(name, text)| Element::text(name, text)).collect();
    let description = Some(Description { profile: "boxes".into(), metadata, ..Default::default() });
    RegisterRequest { name: Some(Name::Moid(format!("{D1}.{number}"))), description, ..Default::default() }
}

#[tokio::test]
#[ignore = "slow"]
async fn an_inventory_of_100_000_tags_reports_exactly_the_planted_faults() {
    let archive = Archive::open();
    archive.node.admin(&["profile", "add", &archive.node.file("boxes.toml", BOXES)]);
    let client = archive.node.client(&archive.keeper).await;
    let (elsewhere, unregistered) = (TAGS..TAGS + 23, TAGS + 100..TAGS + 131);
    let records = (0..TAGS).map(|it| record("K01", it)).chain(elsewhere.clone().map(|it| record("K02", it)));
    let batches = futures_util::StreamExt::chunks(stream::iter(records), 2_000);
    let receipts: Vec<_> = client.register_bulk(batches).await.unwrap().try_concat().await.unwrap();
    receipts.into_iter().for_each(|receipt| drop(receipt.unwrap()));

    let mut random = StdRng::seed_from_u64(656);
    let mut numbers: Vec<usize> = (0..TAGS).collect();
    numbers.shuffle(&mut random);
    let (mut lines, mut planted) = (Vec::new(), BTreeSet::new());
    let mut plant = |status: &str, what: String| planted.insert((status.to_owned(), what));
    for (place, number) in numbers.into_iter().enumerate() {
        let (moid, tag, shelf) = (format!("{D1}.{number}"), tag("K01", number), location(number));
        match place {
            0..101 => drop(plant("missing", moid)),
            101..138 => {
                let request = LendRequest { moid, borrower: "预报员".into(), approve: true, ..Default::default() };
                plant("on-loan", client.lend(request).await.unwrap().moid);
            }
            138..191 => {
                lines.push((tag, location((number + 25) % TAGS), false));
                plant("misplaced", moid);
            }
            191..210 => {
                let at = 2 * (place - 185);
                lines.push((format!("{}ff{}", &tag[..at], &tag[at + 2..]), shelf, true));
                plant("missing", moid);
            }
            // No faults: read again, in other letters, and from the next shelf.
            210..2_000 => lines.extend([
                (tag.clone(), shelf.clone(), false),
                (tag.to_uppercase(), shelf.clone(), false),
                (tag.clone(), location((number + 25) % TAGS), false),
                (tag, shelf, false),
            ]),
            _ => lines.push((tag, shelf, false)),
        }
    }
    for number in elsewhere {
        lines.push((tag("K02", number), location(number), false));
        plant("misplaced", format!("{D1}.{number}"));
    }
    for number in unregistered {
        lines.extend([location(0), location(25)].map(|shelf| (tag("K01", number), shelf, false)));
        plant("unknown", code(number));
    }
    lines.shuffle(&mut random);
    let (mut export, path) = ("data,shelf\n".to_owned(), archive.node.path("reads.csv"));
    for (number, (data, shelf, is_damaged)) in (2..).zip(lines) {
        writeln!(export, "{data},{shelf}").unwrap();
        if is_damaged {
            plant("unreadable", format!("{}, line {number}", path.display()));
        }
    }

    let export = archive.node.file("reads.csv", export);
    let ran = archive.node.run(&archive.keeper, &["archive", "inventory", &export, "--storeroom", "19_K01", "--json"]);
    assert_eq!(ran.status, 1, "{}", ran.err);
    let (found, faults): (Vec<&str>, Vec<&str>) =
        ran.out.lines().partition(|line| line.contains(r#""status":"found""#));
    let faults: Vec<serde_json::Value> = faults.iter().map(|line| serde_json::from_str(line).unwrap()).collect();
    let subjects = faults.iter().map(|it| [&it["moid"], &it["tag"]["code"], &it["source"]].map(|it| it.as_str()));
    let subjects = subjects.map(|subject| subject.into_iter().flatten().next().unwrap().to_owned());
    assert_eq!(column(&faults, "status").into_iter().zip(subjects).collect::<BTreeSet<_>>(), planted);
    assert_eq!((faults.len(), found.len()), (planted.len(), TAGS - 210));
    assert!(found.iter().all(|line| line.ends_with(r#""note":null}"#)));
}
