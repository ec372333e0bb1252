//! Organisations, tokens and grants.

use futures_util::TryStreamExt;
use moid_client::ErrorKind;
use moid_client::v1::ResolveRequest;
use tokio_stream::wrappers::ReceiverStream;

use crate::harness::{D3, NOBODY, Node, eventually, files_under, path_of};

#[test]
fn a_token_writes_only_under_its_prefixes_and_administers_nothing() {
    let node = Node::start();
    node.admin(&["org", "add", "NMIC", "--name", "国家气象信息中心"]);
    let writer = node.admin(&["token", "create", "--org", "nmic", "--write", &format!("{D3}.SURF")]);
    let reader = node.admin(&["token", "create", "--org", "NMIC"]);
    let moid = node.run(&writer, &["register", "--under", &format!("{D3}.SURF")]).ok();
    node.run(&writer, &["register", "--moid", &format!("{D3}.SURFACE")]).refused("only under");
    node.run(&reader, &["update", &moid, "--title", "x"]).refused("only reads");
    node.run(NOBODY, &["update", &moid, "--set", "title=x"]).refused("needs a token");
    assert_eq!(node.resolve(&reader, &moid)["relationship"], "owner");

    node.run(&writer, &["org", "add", "NCC", "--name", "x"]).refused("administrator");
    node.run(&writer, &["token", "create", "--org", "NMIC", "--admin"]).refused("administrator");
    node.run(&writer, &["token", "revoke", node.admin.split('_').nth(1).unwrap()]).refused("no token");
    assert_eq!(node.run(&writer, &["token", "list", "--json"]).json().len(), 1);
    assert!(!node.admin(&["token", "list", "--json"]).contains(&writer));
    for file in files_under(&node.path("data/log")) {
        assert!(!String::from_utf8_lossy(&std::fs::read(file).unwrap()).contains(&writer));
    }
}

#[tokio::test]
async fn a_wrong_revoked_or_expired_token_is_an_error() {
    let mut node = Node::start();
    let (moid, token) = (node.register("A", &[]), node.member("NCC"));
    node.run("moid_wrong", &["resolve", &moid]).refused("token is not known");
    assert_eq!(node.get("moid_wrong", &format!("/{moid}")).status, 401);
    assert_eq!(node.request(NOBODY, "GET", &path_of(&moid), &["Authorization: Basic eDp5"], "").status, 401);

    let (requests, stream) = tokio::sync::mpsc::channel(1);
    let mut answers = node.client(&token).await.resolve_stream(ReceiverStream::new(stream)).await.unwrap();
    let request = ResolveRequest { moid: moid.clone(), ..Default::default() };
    requests.send(request.clone()).await.unwrap();
    answers.try_next().await.unwrap().unwrap().unwrap();
    node.admin(&["token", "revoke", token.split('_').nth(1).unwrap()]);
    requests.send(request).await.unwrap();
    assert_eq!(answers.try_next().await.unwrap_err().kind(), ErrorKind::Unauthenticated);

    let soon = jiff::Timestamp::from_millisecond(moid_ledger::system_time_ms() + 3_000).unwrap().to_string();
    let brief = node.admin(&["token", "create", "--org", "NCC", "--expires", &soon]);
    eventually("the token expires", || node.get(&brief, &path_of(&moid)).body.contains("expired"));
    node.signal(nix::sys::signal::Signal::SIGKILL);
    node.start_again();
    node.run(&token, &["resolve", &moid]).refused("revoked");
}

#[test]
fn a_grant_covers_only_what_its_grantor_owns() {
    let node = Node::start();
    let [ours, theirs, guest] = ["NMIC", "NCC", "NMC"].map(|code| node.member(code));
    let [own, other] = [&ours, &theirs].map(|token| node.run(token, &["register", "--under", D3]).ok());
    let relationships =
        || [&own, &other].map(|moid| node.resolve(&guest, moid)["relationship"].as_str().unwrap().to_owned());

    node.run(&ours, &["grant", &other, "--org", "NMC"]).refused("another organisation");
    node.run(&ours, &["grant", D3, "--org", "NMC"]).ok();
    assert_eq!(relationships(), ["party", "member"]);
    node.run(&theirs, &["revoke", D3, "--org", "NMC"]).refused("no grant");
    node.admin(&["grant", D3, "--org", "CMA/NMC"]);
    assert_eq!(relationships(), ["party", "party"]);
    assert_eq!(
        (node.run(&ours, &["grants", "--json"]).json().len(), node.admin(&["grants", "--json"]).lines().count()),
        (1, 2)
    );
    node.admin(&["revoke", D3, "--org", "NMC"]);
    node.admin(&["grant", D3, "--org", "CMA-AH/NMC"]);
    assert_eq!(relationships(), ["member", "member"]);
}

#[test]
fn a_lost_administrator_token_can_be_replaced() {
    let mut node = Node::start();
    node.stop();
    std::fs::remove_file(node.path("data/admin.token")).unwrap();
    let again = Node::launch(crate::harness::moid(), node.folder.clone(), &["--new-admin-token"]).unwrap();
    assert_ne!(again.admin, node.admin);
    assert_eq!(again.admin(&["token", "list", "--json"]).lines().count(), 2);
}
