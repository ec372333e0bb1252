//! The DNS face, and the files behind it.

mod connections;
mod delegations;
pub(crate) mod secondary;
mod transfers;

use hickory_proto::op::ResponseCode::{NXDomain, NoError, Refused};
use hickory_proto::rr::RecordType;

use crate::harness::{D3, NOBODY, Node, dns_name};

#[test]
fn names_exist_only_on_the_way_to_what_the_public_may_know() {
    let node = Node::start();
    let open = node.register("SURF.DAY", &[]);
    node.register("TRIAL.A", &["--level", "secret"]);
    let ask = |name: &str| {
        let response = node.ask(name, RecordType::NAPTR);
        (response.metadata.response_code, response.answers.len(), response.authorities.len())
    };
    assert_eq!(ask(&dns_name(&open)), (NoError, 3, 0));
    assert_eq!(ask(&format!("ors-dummy.{}", dns_name(&open))), (NoError, 3, 0));
    assert_eq!(ask(&dns_name(&format!("{D3}.SURF"))), (NoError, 0, 1));
    assert_eq!(ask(&dns_name(&format!("{D3}.TRIAL"))), (NXDomain, 0, 1));
    assert_eq!(ask(&dns_name("1.2.156.416.CMA-AH.D3.SURF.DAY")), (Refused, 0, 0));
    assert_eq!(ask("example.org"), (Refused, 0, 0));
    node.admin(&["update", &open, "--level", "secret"]);
    assert_eq!(ask(&dns_name(D3)), (NXDomain, 0, 1));
}

#[test]
fn both_steps_give_the_view_of_whoever_asks() {
    let node = Node::with(&["--dns-root", "oid.example."]);
    let moid = node.register("SURF", &["--title", "气温", "--set=contact.phone=13812340000"]);
    let dns = node.dns.to_string();
    let resolve = |token: &str, moid: &str| {
        node.run(token, &["resolve", moid, "--via=dns", "--dns", &dns, "--dns-root=oid.example", "--json"])
    };
    for (token, phone) in [(NOBODY, "138****0000"), (&node.admin, "13812340000")] {
        let record = resolve(token, &moid).json().remove(0);
        assert_eq!(record["metadata"]["contact"][0]["phone"][0], phone);
        let registration = node.get(token, record["ors"]["rinf"].as_str().unwrap()).body;
        assert!(
            registration.contains("<description>气温</description>")
                && registration.contains(&format!("<phone>{phone}</phone>"))
        );
    }
    resolve(NOBODY, &format!("{moid}.MISSING")).refused("not found");
}

#[test]
fn a_token_never_follows_dns_to_another_host() {
    let (home, elsewhere) = (Node::start(), Node::start());
    let moid = home.register("A", &["--title", "at home"]);
    elsewhere.register("A", &["--title", "forged"]);
    let resolved = home.run(&home.admin, &["resolve", &moid, "--via=dns", "--dns", &elsewhere.dns.to_string()]).ok();
    assert!(resolved.contains("at home"));
    assert!(elsewhere.get(NOBODY, "/metrics").body.contains(r#"face="http",outcome="refused"} 0"#));
}

#[test]
fn the_children_file_lists_what_its_reader_may_list() {
    let node = Node::start();
    let parent = node.register("SURF", &[]);
    assert!(!node.naptr(&parent).contains_key("CINF"));
    for (own, level) in
        [("SURF.2024", "internal"), ("SURF.DAY.A", "public"), ("SURF.DAY.B", "public"), ("SURF.TRIAL", "secret")]
    {
        node.register(own, &["--level", level]);
    }
    let link = &node.naptr(&parent)["CINF"];
    let (public, owners) = (node.get(NOBODY, link).body, node.get(&node.admin, link).body);
    assert_eq!((public.matches("<disclosedChild>").count(), owners.matches("<disclosedChild>").count()), (2, 3));
    assert!(
        public.contains("<numericLabel>2024</numericLabel></unicodeLabels>") && public.contains("<labels>DAY</labels>")
    );
    assert!(public.contains("<otherChildren>-1</otherChildren>") && !public.contains("TRIAL"));
}

#[test]
fn a_url_that_does_not_fit_gives_way_to_one_that_does() {
    let node = Node::start();
    let awkward = node.register("A", &["--url", "https://example.org/a!b"]);
    assert_eq!(node.naptr(&awkward)["UINF"], "https://example.org/a%21b");
    let long_url = node.register("B", &["--url", &format!("https://example.org/{}", "x".repeat(229))]);
    assert!(node.naptr(&long_url)["UINF"].ends_with("D3.B?info"));

    let long_name = node.register(&["#".repeat(60), "%".repeat(60)].join("."), &[]);
    let short = &node.naptr(&long_name)["RINF"];
    assert_eq!(node.get_as(NOBODY, short, "application/json").json()["moid"], long_name);
    node.admin(&["update", &long_name, "--level", "secret"]);
    assert_eq!((node.get(NOBODY, short).status, node.get(&node.admin, short).status), (404, 200));
}

#[test]
fn a_secure_look_up_refuses_an_unsigned_answer_and_an_unsigned_denial() {
    let node = Node::start();
    for moid in [node.register("A", &[]), format!("{D3}.NONE")] {
        node.run(NOBODY, &["resolve", &moid, "--via=dns", "--dns", &node.dns.to_string(), "--secure"])
            .refused("is not validated");
        assert_eq!(node.run(NOBODY, &["resolve", &moid, "--secure"]).status, 2);
    }
}
