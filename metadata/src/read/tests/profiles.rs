use moid_proto::v1::Level;
use serde_json::json;

use super::*;

/// The example of QX/T 514, 8.2.5, with its dots, its repeated attribute and the space in its last tag.
const METAFILE: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<Metafile Type="LB">
  <Element A1="10" A2="河北省气象档案馆" A3="气压自记纸" A4="记载气压变化迹线的记录纸" A5="30503/P" A8="1965" A9="2009" A10="1965" A11="851200"/>
  .....
  <Element A1="10" A2="河北省气象档案馆" A3="降水自记纸" A4="记载降水量变化迹线的记录纸" A5="30503/R" A7="雨量自记纸" A8="1968" A9="2009" A8="1965" A11="660000"/>
  <Element A1="10" A2="河北省气象档案馆" A3="观测簿" A4="记载每日气象观测值的记录本" A5="30503" A6="QB-1" A8="1968" A9="2009" A10="1965" A11="660000"/>
</Metafile >"#;

#[test]
fn the_standards_own_example_has_two_good_rows_and_one_bad() {
    let in_gbk = encoded(&METAFILE.replace("UTF-8", "GB2312").replace("Element", "element"), encoding_rs::GBK);
    for bytes in [METAFILE.into(), in_gbk] {
        let mut outcome = read(bytes);
        outcome.expect(&[("line 3", ""), ("line 5: bad", "attribute A8 occurs twice"), ("line 6", "")]);
        assert_eq!(outcome.format, "archive-category XML");
        outcome.rows.remove(1);
        let items = outcome.items();
        assert_eq!(
            crate::json::elements(&items[0].description.metadata),
            json!({"A1": ["10"], "A2": ["河北省气象档案馆"], "A3": ["气压自记纸"], "A4": ["记载气压变化迹线的记录纸"],
                   "A5": ["30503/P"], "A8": ["1965"], "A9": ["2009"], "A10": ["1965"], "A11": ["851200"]})
        );
        assert_eq!(crate::path::text_at(&items[1].description.metadata, "A6"), Some("QB-1"));
    }
    read(METAFILE.replace("\"LB\"", "\"XX\"")).expect(&[
        ("line 3: bad", "AJ, LB, WJ"),
        ("line 5: bad", ""),
        ("line 6: bad", ""),
    ]);
}

/// Files from other programs have no `<?moid?>` instruction and no `moid:profile` column.
#[test]
fn every_profile_is_recognised_from_its_elements_alone() {
    use crate::write::{Context, Format, one};
    for profile in Profile::built_in_texts().iter().filter_map(|(name, _)| Profile::built_in(name)) {
        let Description { metadata, level, .. } = profile.example(7);
        let record = moid_proto::v1::Record { profile: profile.name().into(), metadata, ..Default::default() };
        let text = |format| String::from_utf8(one(&record, format, &Context::default()).unwrap()).unwrap();
        let xml: String = text(Format::ProfileXml).split_inclusive('\n').filter(|l| !l.contains("<?moid")).collect();
        let harvest = format!(
            "<OAI-PMH><GetRecord><record><header><identifier>a</identifier></header><metadata>{}</metadata></record>\
             </GetRecord></OAI-PMH>",
            xml.split_once("?>").unwrap().1
        );
        for text in [text(Format::Csv).replace("moid:profile", "remark"), xml, harvest] {
            let [item] = &read(&text).items()[..] else { panic!("{text}") };
            assert_eq!((&item.description.profile[..], item.description.level), (profile.name(), level), "{text}");
        }
    }
}

#[test]
fn an_ambiguous_cell_is_named_and_never_guessed() {
    let sheet = |headings: &[&str], row: &[&str]| {
        read(crate::write::sheet(headings, [row.iter().map(|cell| cell.to_string()).collect()].into_iter()).unwrap())
    };
    let outcome = sheet(&["名称", "日期"], &["气温", "03/04/2021"]);
    assert!(outcome.notes.contains("cell B2 (日期) is ambiguous"), "{}", outcome.notes);
    assert_eq!(outcome.metadata()["date"], json!(["03/04/2021"]));
    let outcome = sheet(&["名称", "日期"], &["气温", "16/07/2021"]);
    assert_eq!((&outcome.notes[..], &outcome.metadata()["date"]), ("", &json!(["2021-07-16"])));
    assert!(read("title,date\na,2021\nb,3.4.2021\n").notes.contains("line 3: column \"date\" is ambiguous"));
}

#[test]
fn a_bad_cell_hides_no_other_fault_of_its_row() {
    let outline = read_with("id,title,level,url,moid\n,a,L2,javascript:x,1.2.3\n", &with_id("id")).unwrap().outline();
    for fault in ["is empty", "\"L2\" is not a level", "urls", "1.2.3"] {
        assert!(outline[0].contains(fault), "{outline:?}");
    }
    assert_eq!(read("title,level\na,3\n").items()[0].description.level(), Level::Secret);
}
