//! The files that a record's page offers.

use std::collections::BTreeSet;
use std::io::Cursor;

use calamine::{Reader, Xlsx};
use moid_metadata::write::Format;

use crate::harness::{D3, NOBODY, Node, moid, run};
use crate::pages::Catalogue;

#[test]
fn no_two_formats_of_a_record_have_one_name() {
    let node = Node::start();
    let record = node.register("A", &["--title=气温"]);
    let name =
        |format| node.get(NOBODY, &format!("/{record}?format={format}")).header("content-disposition").to_owned();
    assert_eq!(BTreeSet::from(Format::ALL.map(name)).len(), Format::ALL.len());
    assert!(name(Format::DataCite).contains(&format!("\"{D3}.A.datacite.xml\"")));
}

#[test]
fn a_service_has_its_status_period_and_products_and_a_stranger_gets_no_more() {
    let node = Node::start();
    let Catalogue { service, forecast, airport, .. } = Catalogue::on(&node);
    for format in Format::ALL.into_iter().filter(|format| ![Format::Citation, Format::Xlsx].contains(format)) {
        let [open, whole] = [NOBODY, &airport].map(|it| node.get(it, &format!("/{service}?format={format}")).body);
        for part in ["2020-01-01", "2999-12-31", &forecast] {
            assert!(open.contains(part) && whole.contains(part), "{part} is not in {open}");
        }
        assert!(open.contains("in-force") || open.contains("服务状态：有效"), "{open}");
        assert!(!open.contains("航班") && !open.replace(&forecast, "").contains("AIRPORT"), "{open}");
        assert_eq!(whole.contains("航班运行保障"), format.is_lossless(), "{whole}");
    }

    let book = node.download(&node.admin, &format!("/{service}?format=xlsx"), &[]);
    let cells = Xlsx::new(Cursor::new(&book)).unwrap().worksheet_range_at(0).unwrap().unwrap();
    let sheet: Vec<String> = cells.used_cells().map(|(.., cell)| cell.to_string()).collect();
    for part in ["moid:服务.状态", "有效", "2999-12-31", &forecast] {
        assert!(sheet.contains(&part.to_owned()), "{part} is not in {sheet:?}");
    }
    // The columns are for people, and become no elements.
    let table = node.get(&node.admin, &format!("/{service}?format=csv")).body;
    for file in [node.file("service.xlsx", &book), node.file("service.csv", table)] {
        let read = run(moid().args(["convert", &file, "--to", "json"]), "").json();
        assert_eq!(read[0]["metadata"], node.resolve(&node.admin, &service)["metadata"]);
    }
    let xml = node.file("service.xml", node.get(&node.admin, &format!("/{service}?format=xml")).body);
    run(moid().args(["convert", &xml, "--to", "json"]), "").refused("SERVICE_NOT_IMPORTABLE");
}
