//! Authorising gateways, and their question.

use serde_json::json;

use super::{Office, PURPOSE, day};
use crate::harness::{D3, NOBODY, path_of};

#[test]
fn a_gateway_gets_a_yes_or_a_coded_reason_for_as_long_as_it_is_authorised() {
    let mut office = Office::open();
    let gateway = office.node.member("GATE");
    let (service, product) = (office.approved([-1, 9]), office.product.clone());
    assert_eq!(office.check(&gateway, &service, &product), "NOT_A_GATEWAY");
    // Another provider's word is worth nothing here.
    office.node.run(&office.stranger, &["gateway", "add", "GATE"]).ok();
    assert_eq!(office.check(&gateway, &service, &product), "NOT_A_GATEWAY");
    for _ in 0..2 {
        office.node.run(&office.owner, &["gateway", "add", "GATE", "--prefix", &product]).ok();
    }
    office.node.restart();
    let Office { node, owner, user, .. } = &office;
    let listed = node.run(owner, &["gateway", "list", "--json"]).json();
    assert_eq!(listed, [json!({"organisation": "GATE", "prefix": product, "provider": "NMIC"})]);
    assert_eq!([&gateway, user].map(|token| node.run(token, &["gateway", "list", "--json"]).json().len()), [2, 0]);

    let ask =
        |code: &str, more: &[&str]| office.service(&gateway, &[&["check", code, "--product", &product], more].concat());
    assert_eq!(ask(&service, &["--user", "airport"]).ok(), "allowed");
    assert_eq!(
        ask(&service.to_lowercase(), &["--user", "CMA/AIRPORT", "--json"]).json(),
        [json!({"allowed": true, "status": "in-force", "until": day(9)})]
    );
    ask(&service, &["--user", "NCC", "--lang", "zh"]).refused("该服务的用户不是 CMA/NCC [SERVICE_OF_OTHER_USER]");
    ask(&service, &["--user", ""]).refused("NOT_AN_ORGANISATION_CODE");
    let misspelt = node.get(&gateway, &format!("{}/check?product={product}&usr=NCC", path_of(&service)));
    assert_eq!(misspelt.json()["code"], "CHECK_PARAMETER_UNKNOWN");
    let other = office.register("WIND", &[]);
    for (code, product, reason) in [
        (&*office.approved([1, 9]), &*product, "SERVICE_NOT_BEGUN"),
        (&office.approved([-9, -1]), &product, "SERVICE_EXPIRED"),
        (&format!("{service}X"), &product, "NOT_FOUND"),
        (&product, &product, "NOT_A_SERVICE"),
        (&service, &format!("{product}.X"), "PRODUCT_NOT_COVERED"),
        (&service, &other, "NOT_A_GATEWAY"),
    ] {
        assert_eq!(office.check(&gateway, code, product), reason);
    }
    assert_ne!(office.check(&gateway, "无效的码", &product), "yes");
    office.service(NOBODY, &["check", &service, "--product", &product]).refused("TOKEN_NEEDED");

    let path = format!("{}/check?product={product}&user=NCC", path_of(&service));
    let no = node.request(&gateway, "GET", &path, &["Accept-Language: zh"], "").json();
    assert_eq!(
        [&no["allowed"], &no["code"], &no["detail"]],
        [&json!(false), &json!("SERVICE_OF_OTHER_USER"), &json!("该服务的用户不是 CMA/NCC")]
    );

    node.run(owner, &["gateway", "remove", "GATE"]).ok();
    assert_eq!(office.check(&gateway, &service, &product), "NOT_A_GATEWAY");
    node.run(owner, &["gateway", "remove", "GATE"]).refused("GATEWAY_NOT_FOUND");
    node.run(owner, &["gateway", "add", "GAET"]).refused("UNKNOWN_ORGANISATION");
    let reader = node.admin(&["token", "create", "--org", "NMIC"]);
    node.run(&reader, &["gateway", "add", "GATE"]).refused("TOKEN_ONLY_READS");

    let added = node.request(&node.admin, "POST", "/api/v1/gateways", &[], r#"{"organisation": "GATE"}"#);
    assert_eq!(added.json(), json!({"organisation": "GATE", "prefix": "1.2.156.416.CMA"}));
    assert_eq!(office.check(&gateway, &service, &product), "yes");
    node.run(owner, &["withdraw", &product, "--reason", "停发"]).ok();
    assert_eq!(office.check(&gateway, &service, &product), "PRODUCT_NOT_ACTIVE");
    office.service(owner, &["revoke", &service, "--reason", "终止"]).ok();
    assert_eq!(office.check(&gateway, &service, &product), "SERVICE_REVOKED");
}

#[test]
fn a_classified_product_needs_grants_to_the_gateway_and_to_the_user() {
    let office = Office::open();
    let Office { node, owner, product, .. } = &office;
    let (gateway, service) = (office.gateway(), office.approved([-1, 9]));
    node.run(owner, &["update", product, "--level", "secret"]).ok();
    // A record under it shows its name, and not that the service is of it.
    office.register("FCST.OPEN", &[]);
    assert_eq!(office.check(&gateway, &service, product), "PRODUCT_NOT_COVERED");
    let deliver = |token: &str| office.service(token, &["deliver", &service, "--file", &node.file("a", "a")]);
    deliver(&gateway).refused("DELIVERY_NEEDS_PRODUCT");
    deliver(owner).ok();
    assert_eq!(office.deliveries(&office.user, &service)[0].get("product"), None);
    node.run(owner, &["grant", product, "--org", "GATE"]).ok();
    assert_eq!(office.check(&gateway, &service, product), "PRODUCT_CLASSIFIED");
    node.run(owner, &["grant", product, "--org", "AIRPORT"]).ok();
    assert_eq!(office.check(&gateway, &service, product), "yes");
}

#[test]
fn no_call_of_a_gateway_tells_a_stranger_or_a_gateway_what_is_closed() {
    let office = Office::open();
    let Office { node, owner, user, stranger, product } = &office;
    let hidden = office.register("HIDDENMARK", &[]);
    let service = office.service(owner, &["approve", &office.apply(&[product, &hidden], [-1, 9]).ok()]).ok();
    let (gateway, file) = (office.gateway(), node.file("FILEMARK.csv", "58321,3.2\n"));
    let delivered = office.service(owner, &["deliver", &service, "--file", &file, "--product", &hidden, "--json"]);
    let number = delivered.json()[0]["deliveries"][0].to_string();
    node.run(owner, &["update", &hidden, "--level", "secret"]).ok();
    let (record, same) = (path_of(&service), node.file("same", "58321,3.2\n"));
    let sha256 = office.deliveries(owner, &service)[0]["sha256"].as_str().unwrap().to_owned();

    let told = |token: &str| {
        let commands: [&[&str]; 8] = [
            &["find", "--file", &same, "--json"],
            &["service", "check", &service, "--product", product, "--json"],
            &["service", "deliveries", &service, "--json"],
            &["service", "deliveries", &service, "--file", &same],
            &["service", "deliveries", "--file", &same],
            &["service", "receipt", &service, &number],
            &["resolve", &service, "--json"],
            &["gateway", "list"],
        ];
        let paths = [
            format!("{record}/check?product={product}"),
            format!("/api/v1/deliveries?service={service}"),
            format!("/api/v1/deliveries?service={service}&page_token={number}"),
            format!("/api/v1/deliveries?sha256={sha256}"),
            format!("/api/v1/find?sha256={sha256}"),
            format!("/find?sha256={sha256}"),
            "/api/v1/gateways".to_owned(),
        ];
        let receipt = format!("{record}/receipt?delivery={number}");
        let is_given = token == owner || token == user;
        let receipt =
            if is_given { node.download(token, &receipt, &[]) } else { node.get(token, &receipt).body.into_bytes() };
        let commands = commands.map(|command| format!("{:?}", node.run(token, command)));
        commands.concat() + &paths.map(|path| node.get(token, &path).body).concat() + &String::from_utf8_lossy(&receipt)
    };
    let markers = ["FILEMARK", "AIRPORT", PURPOSE, "HIDDENMARK", r#"deliveries\":1"#];
    for (token, shown) in [(&**owner, 5), (user, 3), (&gateway, 0), (stranger, 0), (NOBODY, 0)] {
        let text = told(token);
        assert_eq!(markers[..4].iter().filter(|it| text.contains(*it)).count(), shown.min(4), "{text}");
        assert_eq!(text.contains(markers[4]), shown > 0, "{text}");
        assert_eq!(text.contains("GATE\""), token == owner || token == gateway, "{text}");
    }

    // A guess at the user, or at a hidden product, gets the same answer whether it is right or wrong.
    let guess = |token: &str, product: &str, user: &str| {
        let asked = office.service(token, &["check", &service, "--product", product, "--user", user]);
        let sent = office.service(token, &["deliver", &service, "--file", &same, "--product", product]);
        format!("{asked:?} {sent:?}").replace(product, "P")
    };
    let absent = format!("{D3}.ABSENT");
    assert_eq!(guess(stranger, product, "AIRPORT"), guess(stranger, product, "NCC"));
    for token in [stranger, &gateway] {
        assert_eq!(guess(token, &hidden, "AIRPORT"), guess(token, &absent, "NCC"));
    }
}
