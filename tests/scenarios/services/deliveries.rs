//! Deliveries: recording them, again and in bulk, listing them, and their receipts.

use std::fs;

use moid_client::certificate::Anchor;
use moid_client::v1::{Delivery, FileDigest, ListDeliveriesRequest};
use moid_ledger::system_time_ms;
use nix::sys::signal::Signal;
use serde_json::{Value, json};

use super::{Office, day};
use crate::harness::{NOBODY, files_under, moid, run};

/// An hourly file, delivered a moment ago.
pub(crate) fn hourly(service: &str, product: &str, hour: u32, now_ms: i64) -> Delivery {
    let name = format!("Z_SURF_C_BABJ_{hour:014}_O_AWS_FTM_PQC.txt");
    let file = FileDigest { name, size: 1 << 20, sha256: moid_proto::signing::hash(&hour.to_be_bytes()).into() };
    let (moid, product, time_ms) = (service.to_owned(), product.to_owned(), now_ms - 10_000 + i64::from(hour));
    Delivery { moid, product, time_ms, file: Some(file), ..Delivery::default() }
}

#[tokio::test]
async fn thousands_are_recorded_once_at_a_small_cost_and_outlast_a_crash_and_their_index() {
    let mut office = Office::open();
    let (gateway, services) = (office.gateway(), [(); 2].map(|()| office.approved([-1, 9])));
    let now_ms = system_time_ms();
    let all: Vec<Delivery> =
        (0..1_250).flat_map(|hour| services.each_ref().map(|it| hourly(it, &office.product, hour, now_ms))).collect();
    let send = async |office: &Office| {
        let (client, mut numbers) = (office.node.client(&gateway).await, Vec::new());
        for request in all.chunks(1_000) {
            numbers.extend(client.record_deliveries(request.to_vec()).await.unwrap().into_iter().map(Result::unwrap));
        }
        numbers
    };
    let size = |office: &Office| fs::metadata(office.node.backup()).unwrap().len();
    let before = size(&office);
    // Two senders meet, as a retry meets its first attempt.
    let (numbers, again) = tokio::join!(send(&office), send(&office));
    assert_eq!(numbers, again);
    assert!((size(&office) - before) / 2_500 < 200);
    let position = office.node.status()["position"].clone();

    office.node.signal(Signal::SIGKILL);
    office.node.start_again();
    assert_eq!(send(&office).await, numbers);
    for is_spoilt in [false, true] {
        office.node.stop();
        let index = files_under(&office.node.path("data/log/deliveries"));
        assert!(!index.is_empty());
        for file in index {
            if is_spoilt { fs::write(file, [7; 999]) } else { fs::remove_file(file) }.unwrap();
        }
        office.node.start_again();
        assert_eq!(send(&office).await, numbers);
    }
    assert_eq!(office.node.status()["position"], position);

    let listed = office.deliveries(&office.user, &services[1]);
    let newest_first: Vec<u64> = numbers.iter().rev().step_by(2).copied().collect();
    assert_eq!(listed.iter().map(|it| it["delivery"].as_u64().unwrap()).collect::<Vec<_>>(), newest_first);
    let shown = office.node.resolve(&office.user, &services[1]);
    let files = shown["service"]["files"].as_array().unwrap();
    assert_eq!((&shown["version"], &shown["service"]["deliveries"]), (&json!(1), &json!(1_250)));
    assert_eq!((files.len(), &files[999]["name"]), (1_000, &listed[0]["name"]));

    let (owner, mut found) = (office.node.client(&office.owner).await, Vec::new());
    let sha256 = all[0].file.clone().unwrap().sha256;
    let mut request = ListDeliveriesRequest { sha256, page_size: 1, ..Default::default() };
    for is_last in [false, true] {
        let page = owner.deliveries(request.clone()).await.unwrap();
        assert_eq!(page.next_page_token.is_empty(), is_last);
        found.extend(page.deliveries.into_iter().map(|it| (it.number, it.user)));
        request.page_token = page.next_page_token;
    }
    assert_eq!(found, [(numbers[0], "CMA/AIRPORT".into()), (numbers[1], "CMA/AIRPORT".into())]);
    let of_other =
        ListDeliveriesRequest { moid: services[1].clone(), page_token: numbers[0].to_string(), ..Default::default() };
    assert_eq!(owner.deliveries(of_other).await.unwrap_err().code(), "DELIVERIES_PAGE_TOKEN_WRONG");
    assert_eq!(owner.record_deliveries(all[..1_001].to_vec()).await.unwrap_err().code(), "TOO_MANY_DELIVERIES");
    office.node.audit();
}

#[test]
fn a_bad_delivery_fails_alone_with_its_line_and_its_code() {
    let office = Office::open();
    let Office { node, owner, product, .. } = &office;
    let (gateway, service, over) = (office.gateway(), office.approved([-3, 9]), office.approved([-9, -5]));
    let line = |change: Value| {
        let mut line =
            json!({"moid": service, "time": day(-1), "name": "逐小时.csv", "size": 0, "sha256": "aB".repeat(32)});
        line.as_object_mut().unwrap().extend(change.as_object().unwrap().clone());
        line
    };
    let (lines, expected): (Vec<Value>, Vec<&str>) = [
        (json!({}), "created"),
        (json!({"product": product}), "unchanged"),
        (json!({"time": format!("{}T00:00:01+08:00", day(-1))}), "created"),
        (json!({"time": day(-4)}), "DELIVERY_OUTSIDE_PERIOD"),
        (json!({"time": day(2)}), "DELIVERY_IN_FUTURE"),
        (json!({"time": "昨天"}), "NOT_A_TIME"),
        (json!({"moid": over}), "DELIVERY_OUTSIDE_PERIOD"),
        (json!({"moid": over, "time": day(-5)}), "created"),
        (json!({"moid": product}), "NOT_A_SERVICE"),
        (json!({"moid": "1.2.156.416.CMA-XX.D3-S.A"}), "NODE_NOT_IN_FEDERATION"),
        (json!({"product": office.register("WIND", &[])}), "PRODUCT_NOT_COVERED"),
        (json!({"sha256": "ab"}), "BODY_WRONG_FILE_DIGEST"),
        (json!({"name": " "}), "FIELD_MISSING"),
    ]
    .into_iter()
    .map(|(change, outcome)| (line(change), outcome))
    .unzip();
    let outcome = |it: &Value| it.get("code").unwrap_or(&it["outcome"]).as_str().unwrap().to_owned();

    let text: String = lines.iter().map(|line| format!("{line}\r\n")).collect();
    let log = node.file("log.jsonl", format!("\u{feff}{text}\r\n{{\"moid\": \r\n{}\n{}", "x".repeat(99_999), lines[0]));
    let sent = node.run(&gateway, &["gateway", "send", &log, "--json"]);
    let tail = ["JSON_UNFINISHED", "DELIVERY_LINE_TOO_LONG", "unchanged"];
    assert_eq!(sent.lines().iter().map(outcome).collect::<Vec<_>>(), [&expected[..], &tail].concat());
    assert_eq!((sent.status, &sent.lines()[13]["line"]), (1, &json!(15)));
    node.run(&gateway, &["gateway", "send", &log, "--lang", "zh"]).refused("第 5 行：交付时间晚于当前时间");

    let answer = node.request(&gateway, "POST", "/api/v1/deliveries", &[], &json!({"deliveries": lines}).to_string());
    let again: Vec<_> = expected.iter().map(|it| it.replace("created", "unchanged")).collect();
    assert_eq!(answer.json()["results"].as_array().unwrap().iter().map(outcome).collect::<Vec<_>>(), again);

    // What took place before a revocation may be reported after it.
    office.service(owner, &["revoke", &service, "--reason", "终止"]).ok();
    let file = node.file("late.csv", "1");
    office.service(&gateway, &["deliver", &service, "--file", &file]).refused("SERVICE_REVOKED");
    office.service(&gateway, &["deliver", &service, "--file", &file, "--time", &day(-2)]).ok();
    office.service(owner, &["deliver", &over, "--file", &file]).refused("DELIVERY_OUTSIDE_PERIOD");
    assert_eq!(office.deliveries(owner, &service).len(), 3);

    // The first release's route still takes a provider's files on any day, and nobody else's.
    let files = json!({"files": [{"name": "a", "size": 1, "sha256": "00".repeat(32)}]}).to_string();
    let post =
        |token: &str| node.request(token, "POST", &format!("/api/v1/records/{over}/deliver"), &[], &files).json();
    assert_eq!(post(&gateway)["code"], "DELIVERY_OUTSIDE_PERIOD");
    assert_eq!(post(owner)["notices"][0]["code"], "DELIVERED_OUTSIDE_PERIOD");
}

#[test]
fn files_of_an_approval_and_of_each_gateway_are_listed_to_those_whom_they_concern() {
    let office = Office::open();
    let Office { node, owner, user, product, .. } = &office;
    let [a, b, c] = ["a", "b", "c"].map(|name| node.file(name, name));
    let id = office.apply(&[product, &office.register("WIND", &[])], [-1, 9]).ok();
    let (gateway, service) = (office.gateway(), office.service(owner, &["approve", &id, "--file", &a, &b]).ok());
    office.service(owner, &["renew", &service, "--until", &day(10)]).ok();
    office.service(owner, &["approve", &id, "--file", &a, &c]).ok();
    office.service(&gateway, &["deliver", &service, "--file", &a]).refused("DELIVERY_NEEDS_PRODUCT");
    office.service(&gateway, &["deliver", &service, "--file", &a, "--product", product]).ok();

    let seen = |token: &str| -> Vec<String> {
        let word = |it: &Value, key: &str| it[key].as_str().unwrap_or("-").to_owned();
        office
            .deliveries(token, &service)
            .iter()
            .map(|it| ["name", "gateway", "user"].map(|key| word(it, key)).join(" "))
            .collect()
    };
    let all = ["a CMA/GATE CMA/AIRPORT", "c CMA/NMIC CMA/AIRPORT", "b CMA/NMIC CMA/AIRPORT", "a CMA/NMIC CMA/AIRPORT"];
    assert_eq!([seen(owner), seen(user)], [all, all]);
    assert_eq!(seen(&gateway), ["a CMA/GATE -"]);
    assert_eq!(office.service(owner, &["deliveries", "--file", &a, "--json"]).json().len(), 2);
    assert_eq!(node.resolve(user, &service)["service"]["files"].as_array().unwrap().len(), 3);
    assert!(office.service(owner, &["deliveries", &service, "--lang", "zh"]).ok().starts_with("交付编号"));
    office.service(owner, &["revoke", &service, "--reason", "终止"]).ok();
    office.service(user, &["deliveries", &service]).refused("DELIVERIES_FOR_PARTIES_ONLY");
}

#[test]
fn a_receipt_is_checked_with_no_node_even_after_a_revocation_and_no_byte_of_it_can_change() {
    let mut office = Office::open();
    let (gateway, service) = (office.gateway(), office.approved([-1, 9]));
    let (file, other) = (office.node.file("预报.csv", "58321,3.2\n"), office.node.file("other.csv", "0"));
    let number =
        office.service(&gateway, &["deliver", &service, "--file", &file, "--json"]).json()[0]["deliveries"][0].clone();
    let [_, anchor] = office.papers(&service);
    office.service(&office.owner, &["revoke", &service, "--reason", "终止"]).ok();
    let [der, pem] = ["receipt.der", "receipt.pem"].map(|name| office.node.file(name, ""));
    office.service(&office.owner, &["receipt", &service, &number.to_string(), "--out", &der]).ok();
    office.service(&gateway, &["receipt", &service, &number.to_string(), "--pem", "--out", &pem]).ok();
    for wrong in [0, 1_024, number.as_u64().unwrap() + 1, u64::MAX] {
        office.service(&office.owner, &["receipt", &service, &wrong.to_string()]).refused("DELIVERY_NOT_FOUND");
    }
    assert_eq!(office.node.get(NOBODY, &format!("/api/v1/records/{service}/receipt?delivery={number}")).status, 401);
    office.node.stop();

    let verify = |receipt: &str, file: &str| {
        run(moid().args(["verify", receipt, "--trust", &anchor, "--json", "--file", file]), "")
    };
    let shown = verify(&der, &file).json().remove(0);
    assert_eq!([&shown["moid"], &shown["product"], &shown["name"]], [&service, &office.product, "预报.csv"]);
    assert_eq!([&shown["user"]["code"], &shown["gateway"]["code"]], ["CMA/AIRPORT", "CMA/GATE"]);
    assert_eq!((&shown["delivery"], &verify(&pem, &file).json()[0]["user"]), (&number, &Value::Null));
    verify(&der, &other).refused("VERIFY_FILE_NOT_IN_RECEIPT");

    let (trusted, whole) = (Anchor::read(&fs::read(&anchor).unwrap()).unwrap(), fs::read(der).unwrap());
    assert!(trusted.verify_receipt(&whole).is_ok() && trusted.verify(&whole).is_err());
    for place in 0..whole.len() {
        let mut changed = whole.clone();
        changed[place] ^= 1;
        assert!(trusted.verify_receipt(&changed).is_err(), "byte {place}");
    }
}
