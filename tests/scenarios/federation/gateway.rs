//! A province's services, from the old system to the year's report, with the example gateway at another node.

use std::fs;
use std::io::Write;
use std::net::{SocketAddr, TcpStream};

use serde_json::json;

use super::{AH, root};
use crate::example_gateway::Gateway;
use crate::harness::{Answer, NOBODY, Node, eventually};
use crate::services::day;

/// Runs the example gateway until the runtime is dropped.
fn start_gateway(runtime: &tokio::runtime::Runtime, node: &Node, token: &str) -> SocketAddr {
    runtime.block_on(async {
        let customers = [("k1", "CMA-AH/AIRPORT"), ("k2", "CMA/AIRPORT")].map(|(key, user)| (key.into(), user.into()));
        let gateway =
            Gateway { client: node.client(token).await, files: node.path("files"), customers: customers.into() };
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        tokio::spawn(gateway.serve(listener));
        address
    })
}

fn download(gateway: SocketAddr, key: &str, service: &str, product: &str, name: &str) -> Answer {
    let mut stream = TcpStream::connect(gateway).unwrap();
    let head = format!("Host: gateway\r\nAuthorization: Bearer {key}\r\nConnection: close");
    write!(stream, "GET /{name}?service={service}&product={product} HTTP/1.1\r\n{head}\r\n\r\n").unwrap();
    Answer::read(stream)
}

#[test]
fn old_services_are_moved_in_served_at_another_node_traced_revoked_and_reported() {
    let root = root();
    let mut anhui = root.province("CMA-AH");
    let (provider, operator) = (anhui.member("AH-MIC"), root.member("PORTAL"));
    let product = anhui.run(&provider, &["register", "--moid", &format!("{AH}.FCST"), "--level", "internal"]).ok();
    let [service, over] = ["202504.GT30I", "202401.GT11A"].map(|own| format!("{AH}-S.{own}"));
    let sheet = format!(
        "服务编码,用户代码,用户名称,产品标识,开始日期,截止日期,用途,状态\n\
         {service},AIRPORT,示例机场,{product},2025年4月1日,{},航班运行保障,有效\n\
         {over},PORT,示例港口,{product},2024/1/1,2024/12/31,靠泊调度,已到期\n",
        day(9)
    );
    let moved_in = anhui.admin(&["service", "import", &anhui.file("services.csv", sheet), "--add-organisations"]);
    assert!(moved_in.starts_with("2 created"), "{moved_in}");
    fs::create_dir_all(root.path(&format!("files/{product}"))).unwrap();
    let file = root.file(&format!("files/{product}/00.csv"), "58321,3.2\n");
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let gateway = start_gateway(&runtime, &root, &operator);
    let get = |key: &str, name: &str| download(gateway, key, &service, &product, name);
    let reason = |answer: Answer| format!("{} {}", answer.status, answer.body.split(':').next().unwrap());

    assert_eq!(reason(get("k1", "00.csv")), "403 NOT_A_GATEWAY");
    anhui.run(&provider, &["gateway", "add", "CMA/PORTAL"]).ok();
    let served = get("k1", "00.csv");
    assert_eq!((served.status, &*served.body), (200, "58321,3.2\n"));
    assert_eq!(get("k1", "00.csv").status, 200);
    assert_eq!(reason(download(gateway, "k1", &over, &product, "00.csv")), "403 SERVICE_EXPIRED");
    assert_eq!(reason(get("k2", "00.csv")), "403 SERVICE_OF_OTHER_USER");
    assert_eq!(
        [get("k3", "00.csv").status, get("k1", "01.csv").status, get("k1", "..%2F..%2Fstdout").status],
        [401, 404, 404]
    );
    let check = ["service", "check", &service, "--product", &product, "--user", "AIRPORT"];
    root.run(&operator, &check).refused("CMA/AIRPORT or CMA-AH/AIRPORT");

    let listed = root.run(&operator, &["service", "deliveries", &service, "--json"]).json();
    assert_eq!((listed.len(), listed[1]["delivery"].to_string()), (2, served.header("moid-delivery").to_owned()));
    let [receipt, anchor] = ["receipt.der", "anchor.der"].map(|name| root.file(name, ""));
    root.run(&operator, &["service", "receipt", &service, served.header("moid-delivery"), "--out", &receipt]).ok();
    root.run(NOBODY, &["node", "anchor", "--out", &anchor]).ok();
    root.run(NOBODY, &["verify", &receipt, "--trust", &anchor, "--file", &file]).ok();
    // The root's administrator is nothing to the province's deliveries.
    root.run(&root.admin, &["service", "deliveries", &service]).refused("DELIVERIES_FOR_PARTIES_ONLY");
    root.run(&root.admin, &["service", "deliver", &service, "--file", &file]).refused("NOT_PROVIDER");

    anhui.run(&provider, &["update", &product, "--digest-of", &file]).ok();
    let traced = anhui.run(&provider, &["find", "--file", &file, "--json"]).json();
    assert_eq!((traced.len(), &traced[0]["moid"]), (3, &json!(product)));
    assert_eq!(
        [&traced[1]["moid"], &traced[1]["user"], &traced[1]["gateway"]],
        [&*service, "CMA-AH/AIRPORT", "CMA/PORTAL"]
    );
    root.run(&operator, &["find", "--file", &file]).refused("FIND_NO_MATCH");

    anhui.run(&provider, &["service", "revoke", &service, "--reason", "合同终止"]).ok();
    assert_eq!(reason(get("k1", "00.csv")), "403 SERVICE_REVOKED");

    for node in [&root, &anhui] {
        node.resolve(NOBODY, &service);
    }
    let report = |node: &Node, token: &str, more: &[&str]| {
        node.run(token, &[&["report", "--json", "--until", &day(1)], more].concat()).json().remove(0)
    };
    let own = || report(&anhui, &provider, &["--from", "2025-01-01"]);
    let done = json!({"registrations": 1, "services": 1, "deliveries": 2, "delivered_bytes": 20, "resolutions": 2});
    eventually("the root has sent its count", || own()["total"]["resolutions"] == 2);
    assert_eq!(own()["total"], done);
    let customer = own()["customers"]["rows"][0].take();
    assert_eq!([&customer["name"], &customer["deliveries"]], [&json!("示例机场"), &json!(2)]);
    let national = report(&root, &root.admin, &["--from", "2024-01-01", "--national"]);
    assert_eq!([&national["total"]["services"], &national["total"]["deliveries"]], [2, 2]);
    assert!(!national.to_string().contains("AIRPORT"), "{national}");

    // While the province is down nothing is handed out, and what is sent is kept by its sender.
    anhui.stop();
    assert_eq!(get("k1", "00.csv").status, 503);
    assert_eq!(report(&root, &root.admin, &["--national"])["missing"][0]["node"], "CMA-AH");
    let line = json!({"moid": service, "time": day(-1), "name": "late.csv", "size": 1, "sha256": "00".repeat(32)});
    let sent = root.run(&operator, &["gateway", "send", &root.file("log.jsonl", line.to_string()), "--json"]);
    assert_eq!((sent.status, &sent.lines()[0]["retry"]), (3, &json!(true)));
}
