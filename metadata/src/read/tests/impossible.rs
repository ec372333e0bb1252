//! Values that no place or day can have, from a file to what is written of it.

use moid_proto::v1::Record;
use serde_json::json;

use super::documents::sample;
use super::*;
use crate::write::{Context, Format, Writer};

fn written(description: Description, format: Format) -> String {
    let Description { profile, metadata, .. } = description;
    let mut writer = Writer::new(format, Vec::new(), &Context::default());
    writer.push(&Record { profile, metadata, ..Record::default() }).unwrap();
    String::from_utf8(writer.finish().unwrap()).unwrap()
}

#[test]
fn an_impossible_value_fails_its_row_and_a_loose_one_is_kept() {
    let table = "数据集名称,最西经度,最北纬度,起始时间,终止时间,时间范围\n甲,1145,,,,\n乙,,95°N,,,\n丙,,,2021-13-45,,\n\
                 丁,,,,2月30日,\n戊,,,,,2021年1月1日至2021年2月30日\n己,全球,不详,约1950年代,至今,汛期\n";
    read(table).expect(&[
        ("line 2: bad: westLongitude", "\"1145\" cannot be a longitude"),
        ("line 3: bad: northLatitude", "cannot be a latitude"),
        ("line 4: bad: startTime", "2021-13-45"),
        ("line 5: bad: endTime", "2月30日"),
        ("line 6: bad: timeExtent", "does not exist"),
        ("line 7: 己", ""),
    ]);
    for (text, part) in [
        (sample("iso-dates.xml").replace("2013-05-06", "2013-02-30"), "date[2]"),
        (sample("wcmp2-dateline.json").replace("170", "1700"), "longitude"),
        (sample("iso-now.xml").replace("2005-06-01", "2005-06-31"), "coverage[2]"),
        (json!({"title": "a", "coverage": "southlimit=34; northlimit=29"}).to_string(), "southern edge"),
    ] {
        read(text).expect(&[("line 1: bad", part)]);
    }
}

#[test]
fn extents_go_out_as_boxes_and_dates() {
    let mut outcome = read(sample("extent-forms.csv"));
    outcome.expect(&[("line 2: 甲", ""), ("line 3: bad", "\"1140500\" cannot be a longitude"), ("line 4: 丙", "")]);
    outcome.rows.remove(1);
    let expected = [
        ["\"Coverage\">1951-01/..<", "<westBoundLongitude>73.666667<", "<northBoundLatitude>53.55<"],
        ["\"Coverage\">1961-01-01T08:00/2020-12-31T20:00<", "<westBoundLongitude>114<", "<northBoundLatitude>34<"],
    ];
    for (item, parts) in outcome.items().into_iter().zip(expected) {
        let xml = written(item.description, Format::DataCite);
        assert!(parts.iter().all(|part| xml.contains(part)) && !xml.contains("geoLocationPlace"), "{xml}");
    }
}

#[test]
fn a_stored_impossible_value_passes_the_check_and_reaches_no_other_community() {
    let metadata = json!({"title": "乙", "spatialExtent": "安徽", "productionTime": "2021-02-30",
        "westLongitude": "1140500", "eastLongitude": "1193000", "southLatitude": "2930", "northLatitude": "3445",
        "startTime": "195101", "endTime": "202012"});
    let text = json!({"profile": "weather-dataset", "metadata": metadata}).to_string();
    let mut description = crate::json::submission(text.as_bytes()).unwrap().description;
    assert_eq!(Profile::built_in("weather-dataset").unwrap().check(&mut description).errors, []);
    for format in [Format::DataCite, Format::JsonLd, Format::OaiDc] {
        let text = written(description.clone(), format);
        assert!(text.contains("安徽") && !text.contains("1140500") && !text.contains("02-30"), "{text}");
        assert!(format == Format::OaiDc || text.contains("1951-01/2020-12"), "{text}");
    }
    assert!(written(description, Format::Json).contains("1140500"));
}
