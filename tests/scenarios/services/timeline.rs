//! Taking an application back, who decided and when, and the closed note of a revocation.

use moid_client::v1::{ListServicesRequest, ServiceStatus};
use serde_json::Value;

use super::{Office, day};
use crate::federation::root;
use crate::harness::{D3, NOBODY, files_under};

fn column(office: &Office, token: &str, id: &str, key: &str) -> Vec<String> {
    let events = office.service(token, &["timeline", id, "--json"]).json();
    events.iter().map(|event: &Value| event[key].as_str().unwrap_or_default().to_owned()).collect()
}

#[tokio::test]
async fn an_application_that_was_taken_back_says_so_and_a_released_program_still_reads_it() {
    let office = Office::open();
    let Office { node, owner, user, product, .. } = &office;
    let [taken, old_way, rejected] = [(); 3].map(|()| office.apply(&[product], [0, 9]).ok());
    office.service(owner, &["take-back", &taken]).refused("NOT_APPLICANT");
    for _ in 0..2 {
        let answer = node.request(user, "POST", &format!("/api/v1/services/{taken}/take-back"), &[], "");
        assert_eq!(answer.json()["status"], "taken-back");
    }
    assert_eq!(
        office.service(user, &["reject", &old_way, "--reason=不再需要", "--json"]).json()[0]["status"],
        "rejected"
    );
    office.service(owner, &["reject", &rejected, "--reason=材料不全"]).ok();
    office.service(user, &["take-back", &rejected]).refused("its status is rejected");
    office.service(&node.admin, &["approve", &taken]).refused("its status is taken-back");

    assert_eq!(office.service(user, &["list", "--status=taken-back"]).ok().matches("taken-back").count(), 2);
    assert_eq!(office.service(user, &["list", "--status=rejected", "--json"]).json().len(), 3);
    assert_eq!(column(&office, user, &old_way, "action"), ["applied", "taken-back"]);
    assert_eq!(column(&office, user, &rejected, "organisation"), ["AIRPORT", "NMIC"]);
    let listed = node.client(user).await.services(ListServicesRequest::default()).await.unwrap().services;
    assert!(listed.iter().all(|service| service.status() == ServiceStatus::Rejected));
    assert_eq!(listed.iter().map(|service| service.taken_back).collect::<Vec<_>>(), [false, true, true]);
}

#[test]
fn the_timeline_names_the_decider_and_gives_the_note_to_the_provider_alone() {
    let office = Office::open();
    let Office { node, owner, user, stranger, product } = &office;
    let labelled = node.admin(&["token", "create", "--org=NMIC", "--write", D3, "--label=审批岗"]);
    let id = office.apply(&[product], [0, 9]).ok();
    let service = office.service(&labelled, &["approve", &id]).ok();
    office.service(owner, &["renew", &service, "--until", &day(20)]).ok();
    office.service(owner, &["shorten", &service, "--until", &day(15)]).ok();
    let named = office.service(owner, &["revoke", &service, "--reason=test unit  airport 欠费", "--note=欠费三个月"]);
    assert!(named.status == 0 && format!("{named:?}").contains("belongs in the closed note"), "{named:?}");
    assert!(node.get(NOBODY, &format!("/api/v1/records/{service}?version=4")).body.contains("欠费"));
    office.service(owner, &["revoke", &service, "--reason=合同终止"]).ok();

    for token in [owner, user] {
        let actions = ["applied", "approved", "renewed", "shortened", "revoked", "corrected"];
        assert_eq!(column(&office, token, &id, "action"), actions);
        assert_eq!(column(&office, token, &id, "until")[..4], [9, 9, 20, 15].map(day));
    }
    assert_eq!([owner, user].map(|token| column(&office, token, &id, "by").remove(1)), ["审批岗", ""]);
    assert_eq!(
        [owner, &node.admin, user].map(|token| column(&office, token, &id, "note").remove(5)),
        ["欠费三个月", "欠费三个月", ""]
    );
    assert_eq!(column(&office, user, &id, "reason")[4..], ["", "合同终止"]);
    for path in ["/history", "?version=4"].map(|end| format!("/api/v1/records/{service}{end}")) {
        let has_old_reason = |token| node.get(token, &path).body.contains("test unit  airport");
        assert_eq!([NOBODY, user, owner].map(has_old_reason), [false, false, true], "{path}");
    }
    office.service(stranger, &["timeline", &id]).refused("APPLICATION_NOT_FOUND");
}

#[test]
fn a_closed_note_reaches_no_page_search_or_mirror() {
    let root = root();
    let node = root.province("CMA-AH");
    let (product, owner, user) = (node.register_own("SURF", &[]), node.admin.clone(), node.member("AIRPORT"));
    let mut office = Office { node, owner, user, stranger: String::new(), product };
    let service = office.approved([0, 9]);
    office.service(&office.owner, &["revoke", &service, "--reason=ended", "--note=notezzmark"]).ok();
    root.await_mirror_of(&office.node);
    let paths = [
        format!("/{service}?info"),
        format!("/versions/{service}"),
        format!("/api/v1/records/{service}"),
        format!("/api/v1/records/{service}/history"),
        "/api/v1/services".to_owned(),
    ];
    for (node, token) in [(&office.node, NOBODY), (&office.node, office.user.as_str()), (&root, root.admin.as_str())] {
        assert!(paths.iter().all(|path| !node.get(token, path).body.contains("notezzmark")));
        assert_eq!(node.get(token, "/api/v1/search?q=notezzmark").json()["total"], 0);
    }
    office.node.stop();
    let holds = |node: &crate::harness::Node| {
        let contents = files_under(&node.path("")).into_iter().filter_map(|file| std::fs::read(file).ok());
        contents.into_iter().any(|bytes| String::from_utf8_lossy(&bytes).contains("notezzmark"))
    };
    assert_eq!([holds(&office.node), holds(&root)], [true, false]);
}
