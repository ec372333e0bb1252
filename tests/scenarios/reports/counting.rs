//! What counts as a resolution, and who is told.

use futures_util::{StreamExt, stream};
use hickory_proto::rr::RecordType;
use moid_client::v1::{ResolveRequest, UsageRequest};

use crate::harness::{D3, NOBODY, Node, dns_name, path_of};
use crate::services::{Office, day};

const URL: &str = "--url=https://example.org/data";

#[tokio::test]
async fn every_face_counts_each_answer_once_and_nothing_else() {
    let office = Office::open();
    let (node, absent) = (&office.node, format!("{D3}.NONE"));
    let record = office.register("SURF", &[URL, "--passthrough", "--derived-from", &office.product]);
    let secret = office.register("SECRET", &["--level=secret"]);

    for _ in 0..2 {
        node.resolve(NOBODY, &record);
    }
    let client = node.client(&office.user).await;
    client.resolve_batch(vec![record.clone(), absent.clone(), record.clone(), secret.clone()]).await.unwrap();
    let requests = [(&record, 0), (&absent, 0), (&record, 1)];
    let requests = requests.map(|(moid, version)| ResolveRequest { moid: moid.clone(), version, ..Default::default() });
    assert_eq!(client.resolve_stream(stream::iter(requests)).await.unwrap().count().await, 3);

    assert_eq!(node.get(NOBODY, &format!("/{record}")).status, 302);
    assert_eq!(node.get(NOBODY, &format!("/{record}/2030/a.nc")).status, 302);
    for query in ["?info", "?rinf", "?format=csv"] {
        assert_eq!(node.get(NOBODY, &format!("/{record}{query}")).status, 200);
    }
    assert_eq!(node.get(&office.stranger, &format!("/{record}")).status, 302);
    node.get_as(&office.stranger, &format!("/{record}"), "application/json").json();
    node.get(&office.stranger, &path_of(&record)).json();
    let batch = format!(r#"{{"moids": ["{record}", "{absent}"]}}"#);
    assert_eq!(node.request(&office.stranger, "POST", "/api/v1/resolve", &[], &batch).status, 200);
    assert!(!node.naptr(&record).is_empty());

    // Misses, other questions, and the look-ups that the node makes for a page or a trace.
    node.ask(&dns_name(&record), RecordType::A);
    node.naptr(&secret);
    let others =
        [secret.clone(), format!("{record}?cinf"), format!("{record}?format=none"), format!("{record}?info&version=9")];
    let pages = ["provenance", "versions", "console/records"].map(|page| format!("{page}/{record}"));
    for path in others.iter().chain(&pages) {
        node.get(&office.stranger, &format!("/{path}"));
    }
    assert_eq!(node.get(&office.owner, &format!("/console/records/{record}")).status, 200);
    for command in ["trace", "history", "list"] {
        node.admin(&[command, &record]);
    }
    node.report(&node.admin, &[]);

    let counted = ["grpc - 2", "grpc AIRPORT 4", "http - 5", "http NCC 4", "dns - 1"];
    assert_eq!(node.usage(&office.owner, "record,face,organisation"), counted.map(|it| format!("{record} {it}")));
    let days = node.usage(&office.owner, "day");
    assert!(days.iter().all(|line| line.starts_with(&day(0)) || line.starts_with(&day(-1))), "{days:?}");
    let whole = node.get(&office.owner, "/api/v1/usage?from=2000-01-01").json();
    assert_eq!(whole["rows"], serde_json::json!([{"resolutions": 16}]));
    let chinese = node.chinese(&office.owner, &["usage", "--by", "face,organisation"]).ok();
    assert!(chinese.starts_with("接口  机构      解析次数\ngRPC  （公众）  2\n"), "{chinese}");
    assert_eq!(node.run(&office.owner, &["usage", "--from", &day(1), "--until", &day(9), "--json"]).ok(), "");
}

#[test]
fn a_stranger_learns_nothing_and_counts_follow_a_transfer() {
    let office = Office::open();
    let (node, stranger) = (&office.node, &office.stranger);
    let asked = |token: &str| {
        let paths = [
            "/api/v1/usage?by=day,record,face,organisation".to_owned(),
            format!("/api/v1/usage?prefix={D3}.ZZMARK"),
            "/api/v1/report".to_owned(),
            "/console/reports".to_owned(),
        ];
        let shown =
            |path: String| node.get(token, &path).body.lines().filter(|it| !it.contains("csrf")).collect::<String>();
        let printed = ["usage", "report"].map(|command| node.run(token, &[command]).ok());
        paths.map(shown).into_iter().chain(printed).collect::<Vec<_>>()
    };
    let before = [asked(stranger), asked(&office.user)];
    let record = office.register("ZZMARK", &["--level=internal", "--title=zzmark"]);
    let service = office.service(&office.owner, &["approve", &office.apply(&[&record], [0, 9]).ok()]).ok();
    office.service(&office.owner, &["deliver", &service, "--file", &node.file("zzmark.csv", "1")]).ok();
    for token in [stranger, &office.user] {
        node.resolve(token, &record);
    }
    assert_eq!([asked(stranger), asked(&office.user)], before);
    assert!(
        asked(&office.owner).iter().all(|answer| answer.contains("ZZMARK") || answer.contains(r#""resolutions":2"#))
    );
    for path in ["/api/v1/usage", "/api/v1/report"] {
        assert_eq!(node.get(NOBODY, path).status, 401);
    }
    node.run(NOBODY, &["usage"]).refused("TOKEN_NEEDED");

    node.run(&office.owner, &["transfer", &record, "--org", "NCC"]).ok();
    assert_eq!(node.usage(stranger, "record"), [format!("{record} 2")]);
    node.admin(&["update", &record, "--level=secret"]);
    assert!(!asked(&office.owner).concat().contains("ZZMARK"));
    assert_eq!(
        super::spaced(&node.report(&office.owner, &["--from=2000-01-01"])["products"]["unattributed"]),
        "0 1 1 1 0"
    );
}

#[tokio::test]
async fn pages_of_any_size_give_the_same_rows() {
    let node = Node::start();
    let records = ["B.1", "A.1", "B.2", "B"].map(|own| node.register(own, &[URL]));
    for (place, record) in records.iter().enumerate().rev() {
        (0..=place).for_each(|_| drop(node.get(NOBODY, &format!("/{record}"))));
        node.resolve(&node.admin, record);
    }
    let client = node.client(&node.admin).await;
    let by = ["day", "record", "face", "organisation"].map(String::from).to_vec();
    let request = UsageRequest { prefix: format!("{D3}.B"), by, ..Default::default() };
    let whole = client.usage(request.clone()).await.unwrap().rows;
    assert_eq!(whole.iter().map(|row| row.resolutions).collect::<Vec<_>>(), [1, 4, 1, 1, 1, 3]);
    for page_size in [1, 2, 5, 6] {
        let (mut request, mut rows) = (UsageRequest { page_size, ..request.clone() }, Vec::new());
        loop {
            let page = client.usage(request.clone()).await.unwrap();
            rows.extend(page.rows);
            request.page_token = page.next_page_token;
            if request.page_token.is_empty() {
                break;
            }
        }
        assert_eq!(rows, whole, "{page_size}");
    }
}

#[test]
fn each_mistake_has_its_code() {
    let node = Node::start();
    for (query, status, code) in [
        ("usage?by=address", 400, "COUNTS_UNKNOWN_GROUPING"),
        ("usage?by=day&page_token=.1..", 400, "COUNTS_PAGE_TOKEN_INVALID"),
        ("usage?prefix=1.2.156.416.CMA-AH", 409, "COUNTS_KEPT_ELSEWHERE"),
        ("usage?until=2030-02-30", 400, "NOT_A_DAY"),
        ("report?from=2030-02-01&until=2030-01-31", 422, "REPORT_PERIOD_REVERSED"),
        ("report?format=pdf", 400, "PARAMETER_NOT_A_CHOICE"),
        ("report?national=true", 409, "NATIONAL_REPORT_AT_ROOT"),
    ] {
        let answer = node.get(&node.admin, &format!("/api/v1/{query}"));
        assert_eq!((answer.status, answer.json()["code"].as_str()), (status, Some(code)), "{query}");
    }
    assert_eq!(node.run(&node.admin, &["report", "--out", "report.csv"]).status, 2);
}
