//! Writing WMO's discovery metadata, and learning what a record lacks for it.

use serde_json::{Value, json};

use super::{convert, parsed};
use crate::harness::{D3, NOBODY, Node};

const WCMP2: &str = "http://wis.wmo.int/spec/wcmp/2/conf/core";

fn claims_wcmp2(feature: &Value) -> bool {
    feature["conformsTo"].as_array().unwrap().contains(&json!(WCMP2))
}

fn with_coverage(coverage: &[&str]) -> Value {
    parsed(&convert(&json!({"title": "T", "coverage": coverage}).to_string(), "wcmp2").ok())
}

#[test]
fn a_clerk_learns_what_a_record_lacks_and_mends_it() {
    let node = Node::start();
    let record =
        node.register("DAY", &["--profile=weather-dataset", "--title=气温日值", "--set=contact.phone=13812345678"]);
    let export =
        |more: &[&str]| node.run(&node.admin, &[&["export", D3, "--to", "wcmp2", "--out", "-"], more].concat());
    let page = || node.request(NOBODY, "GET", &format!("/{record}?info"), &["Accept-Language: zh"], "").body;

    let lacks = ["ID", "DESCRIPTION", "DISCIPLINE", "DATA_POLICY", "LINK"].map(|it| format!("WCMP2_LACKS_{it}"));
    let ran = export(&[]);
    assert!(
        ran.err.contains(&format!("{record}: is written, but does not conform to WCMP2: {}", lacks.join(", "))),
        "{ran:?}"
    );
    assert!(ran.err.contains("1 of 1 records: WCMP2 needs a description [WCMP2_LACKS_DESCRIPTION]"), "{ran:?}");
    assert!(export(&["--lang=zh"]).err.contains("WCMP2 要求记录有访问地址"));
    let feature = parsed(&ran.ok());
    assert!(!claims_wcmp2(&feature) && feature["id"] == record && feature["properties"]["moid:lacks"] == json!(lacks));
    assert_eq!(feature, node.get_as(NOBODY, &format!("/{record}"), "application/geo+json").json());
    assert!(lacks.iter().all(|code| page().contains(code)) && page().contains("天气、气候"), "{}", page());

    let more =
        ["--set=abstract=日值", "--set=keywords=气候", "--set=sharingLevel=推荐数据", "--url=https://example.org/a"];
    node.admin(&[&["update", &record], &more[..]].concat());
    let feature = parsed(&export(&["--centre-id=cn-cma"]).ok());
    assert_eq!(feature["properties"]["moid:lacks"], json!(["WCMP2_LACKS_LICENCE"]));
    node.admin(&["update", &record, "--set=sharingLevel=推荐数据", "--set=sharingLevel=https://example.org/licence"]);
    let ran = export(&["--centre-id=cn-cma"]);
    assert!(!ran.err.contains("WCMP2") && !ran.out.contains("5678"), "{ran:?}");
    let feature = parsed(&ran.ok());
    assert!(claims_wcmp2(&feature) && feature["id"] == format!("urn:wmo:md:cn-cma:{record}"), "{feature}");
    let properties = &feature["properties"];
    assert_eq!(properties["externalIds"], json!([{"scheme": "MOID", "value": record}]));
    assert_eq!(properties["contacts"], json!([{"organization": "中国气象局", "roles": ["host"]}]));
    assert_eq!(
        [&properties["wmo:dataPolicy"], &properties["themes"][0]["concepts"][0]["id"]],
        ["recommended", "climate"]
    );

    node.admin(&["update", &record, "--set=datasetCode=urn:wmo:md:cn-cma:day"]);
    assert!(claims_wcmp2(&node.get(NOBODY, &format!("/{record}?format=wcmp2")).json()) && !page().contains("WCMP2_"));
    node.admin(&["update", &record, "--level=internal"]);
    assert_eq!(parsed(&export(&[]).ok())["properties"]["moid:lacks"], json!(["WCMP2_NOT_PUBLIC"]));

    assert_eq!(export(&["--centre-id=CMA"]).status, 2);
    assert_eq!(node.run(NOBODY, &["export", D3, "--to", "csv", "--out", "-", "--centre-id=cn-cma"]).status, 2);
}

#[test]
fn boxes_and_periods_become_geojson() {
    let ring = |west, east| json!([[[west, -10], [east, -10], [east, 10], [west, 10], [west, -10]]]);
    let of_box = |west: &str, east: &str| {
        with_coverage(&[&format!("westlimit={west}; southlimit=-10; eastlimit={east}; northlimit=10")])
    };
    assert_eq!(of_box("0", "359.75")["geometry"], json!({"type": "Polygon", "coordinates": ring(-180, 180)}));
    assert_eq!(of_box("200", "250")["geometry"]["coordinates"], ring(-160, -110));
    for across in [of_box("170", "-170"), of_box("170", "190")] {
        assert_eq!(
            across["geometry"],
            json!({"type": "MultiPolygon", "coordinates": [ring(170, 180), ring(-180, -170)]})
        );
        let again = convert(&across.to_string(), "json").json();
        assert_eq!(again[0]["metadata"]["coverage"][0], "westlimit=170; southlimit=-10; eastlimit=-170; northlimit=10");
    }
    assert_eq!(
        with_coverage(&["east=117.3; north=31"])["geometry"],
        json!({"type": "Point", "coordinates": [117.3, 31]})
    );

    for (coverage, time) in [
        (&["195101/至今"][..], json!({"interval": ["1951-01-01", ".."]})),
        (&["2000/2020-02", "1990"], json!({"interval": ["1990-01-01", "2020-02-29"]})),
        (&["2021-07-16"], json!({"date": "2021-07-16"})),
        (&["2021-07-16T08:00:00+08:00"], json!({"timestamp": "2021-07-16T00:00:00Z"})),
        (&["1961010108/2020123120"], json!({"interval": ["1961-01-01", "2020-12-31"]})),
        (&["约1950年代", "安徽"], Value::Null),
    ] {
        let feature = with_coverage(coverage);
        assert_eq!([feature.get("time"), feature.get("geometry")], [Some(&time), Some(&Value::Null)], "{coverage:?}");
    }
}

#[test]
fn what_is_written_reads_back_with_its_level_its_authors_and_no_date_of_registration() {
    let node = Node::start();
    let fields =
        ["--title=气温", "--set=creator=张三", "--set=creator=某气候中心", "--set=relation=https://example.org/b"];
    let internal = node.register("A", &[&fields[..], &["--level=internal", "--set=date=2012"]].concat());
    node.register("B", &[]);
    let collection = node.run(&node.admin, &["export", D3, "--to", "wcmp2", "--out", "-"]).ok();
    assert_eq!(parsed(&collection)["features"].as_array().unwrap().len(), 2);
    let read = convert(&collection, "json").json();
    let metadata = &read[0]["metadata"];
    assert_eq!([&read[0]["level"], &metadata["identifier"][0], &metadata["title"][0]], ["internal", &internal, "气温"]);
    assert_eq!(
        [&metadata["creator"], &metadata["date"], &read[0]["urls"]],
        [&json!(["张三", "某气候中心"]), &json!(["2012"]), &json!([])]
    );
    assert!(["title", "date"].iter().all(|name| read[1]["metadata"].get(name).is_none()), "{read:?}");
    convert(&node.get(NOBODY, &format!("/{internal}?format=wcmp2")).body, "json").refused("redacted copy");

    // A collection that is larger than any one value of JSON that is read.
    let line = json!({"title": "T", "description": "x ".repeat(250_000)}).to_string() + "\n";
    let large = node.file("large.jsonl", line.repeat(35));
    let out = node.file("large.json", "");
    node.run(NOBODY, &["convert", &large, "--to", "wcmp2", "--out", &out]).ok();
    assert_eq!(node.run(NOBODY, &["convert", &out, "--to", "citation"]).ok().lines().count(), 35);
}
