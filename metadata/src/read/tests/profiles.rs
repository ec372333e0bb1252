use serde_json::json;

use super::*;

#[test]
fn a_metafile_and_a_table_give_the_same_record() {
    let table = read("档案馆编码,A2,A3,A4,A5,A8,A9,A10\n河北,某馆,观测簿,记录本,30503,1968.0,2009,12.0\n").metadata();
    // QX/T 514 prints its example with dots between the rows.
    let metafile = r#"<?xml version="1.0" encoding="GB2312"?><Metafile Type="LB">
        .....
        <element A1="10" A2="某馆" A3="观测簿" A4="记录本" A5="30503" A8="1968" A9="2009" A10="12"/></Metafile >"#;
    let outcome = read(encoded(metafile, encoding_rs::GBK));
    assert_eq!((outcome.metadata(), &outcome.format[..]), (table, "archive-category XML"));
    read(metafile.replace("LB", "XX")).expect(&[("line 3: bad", "AJ, LB, WJ")]);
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
    assert!(read("title,date\na,44393.25\n").notes.contains("Excel's number for a day"));
}

#[test]
fn a_bad_cell_hides_no_other_fault_of_its_row() {
    let text = "id,title,level,url,moid\n,a,L2,javascript:x,\n1,a,L2,javascript:x,1.2.3\n";
    let outline = read_with(text, &with_id("id")).unwrap().outline();
    for (line, own) in outline.iter().zip(["is empty", "1.2.3"]) {
        assert!([own, "\"L2\" is not a level", "urls"].iter().all(|fault| line.contains(fault)), "{outline:?}");
    }
}

#[test]
fn a_column_added_to_an_export_is_told_of() {
    let notes = read("title,moid:profile,库房\na,dc,\nb,dc,7\n").notes;
    assert!(notes.contains("line 3: column \"库房\" is no element"), "{notes}");
}
