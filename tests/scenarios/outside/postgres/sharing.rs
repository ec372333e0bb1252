//! With the database up.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::sync::Arc;

use futures_util::future::join_all;
use moid_client::ErrorKind;
use moid_client::v1::RegisterRequest;
use moid_client::v1::register_request::Name;
use nix::sys::signal::Signal;

use super::cluster::PASSWORD;
use super::{Cluster, assert_one_log};
use crate::durability::{survive_kills, titled};
use crate::harness::{D3, NOBODY, Node, copy_folder, eventually, moid, run, scratch};
use crate::safekeeping::{restore, restored};
use crate::services::{Office, hourly};

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn racing_writers_on_three_processes_never_fork_or_mint_twice() {
    let cluster = Cluster::start();
    let first = Node::on(&cluster.url());
    let nodes = [first.another(&cluster.url()), first.another(&cluster.url()), first];
    let before = nodes[0].audit()["entries"].as_u64().unwrap();
    let clients = join_all(nodes.iter().map(|node| node.client(&node.admin))).await;
    // Each process is asked for the same name, for a mint under the same key, and for a mint of its own.
    let race = async |serial: usize, client: &moid_client::Client| {
        let named =
            RegisterRequest { name: Some(Name::Moid(format!("{D3}.ARC{}.N{serial}", serial / 10))), ..titled("n") };
        let keyed = RegisterRequest { request_key: serial.to_string(), ..titled("k") };
        (serial, tokio::join!(client.register(named), client.register(keyed), client.register(titled("m"))))
    };
    let (mut winners, mut by_key, mut minted) = (Vec::new(), BTreeMap::new(), BTreeSet::new());
    for round in 0..20 {
        let racers = (round * 10..round * 10 + 10).flat_map(|serial| clients.iter().map(move |it| (serial, it)));
        for (serial, (named, keyed, own)) in join_all(racers.map(|(serial, client)| race(serial, client))).await {
            match named {
                Ok(_) => winners.push(serial),
                Err(error) => assert_eq!(error.kind(), ErrorKind::Conflict, "{error}"),
            }
            let keyed = keyed.unwrap().moid;
            assert_eq!(*by_key.entry(serial).or_insert(keyed.clone()), keyed);
            minted.extend([keyed, own.unwrap().moid]);
        }
    }
    assert_eq!((winners, minted.len()), ((0..200).collect(), 200 + 600));
    assert_eq!(assert_one_log(&nodes)["entries"], before + 1_000);
    let lists = nodes.each_ref().map(|node| node.admin(&["list", D3, "--json"]));
    assert!(lists[0].lines().count() == 1_000 && lists[0] == lists[1] && lists[1] == lists[2]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_revocation_and_a_new_key_reach_the_other_process() {
    let cluster = Cluster::start();
    let first = Node::on(&cluster.url());
    let record = first.register("SURF", &["--title", "气温", "--set", "contact.phone=13800000000"]);
    let copy = scratch();
    copy_folder(&first.path("data"), &copy.path().join("data"));
    let mut second = Node::launch(moid(), copy, &["--store", &cluster.url()]).unwrap();
    let reader = first.member("NMC");
    first.admin(&["grant", &record, "--org", "NMC"]);
    eventually("the grant counts", || second.run(&reader, &["resolve", &record]).out.contains("13800000000"));
    first.admin(&["revoke", &record, "--org", "NMC"]);
    eventually("the grant has ended", || second.run(&reader, &["resolve", &record]).ok().contains("138****0000"));
    assert!(second.admin(&["search", "气温"]).contains(&record));

    first.admin(&["node", "rekey"]);
    let refused = second.run(&second.admin, &["register", "--under", D3, "--title", "t"]);
    assert!(refused.status == 3 && refused.err.contains("copy node.key"), "{refused:?}");
    for file in ["data/node.key", "data/node.key.old"] {
        fs::copy(first.path(file), second.path(file)).unwrap();
    }
    first.eventually_has(NOBODY, &second.register("AFTER", &[]));

    // The copy of the log is only that.
    second.stop();
    fs::write(second.path("data/copy/segments/00000000000000000001.log"), "spoiled").unwrap();
    second.start_again();
    assert!(!first.log().contains(PASSWORD));
    assert_one_log(&[first, second]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_frozen_or_killed_process_holds_up_no_other() {
    let cluster = Cluster::start();
    let first = Node::on(&cluster.url());
    let second = first.another(&cluster.url());
    let rows: String = (0..3_000).map(|row| format!("row {row}\n")).collect();
    let file = first.file("rows.csv", format!("title\n{rows}"));
    let holders = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND granted";
    std::thread::scope(|scope| {
        scope.spawn(|| first.run(&first.admin, &["import", &file, "--under", D3]));
        eventually("the process is frozen in its turn", || {
            first.send(Signal::SIGCONT);
            std::thread::sleep(std::time::Duration::from_millis(10));
            first.send(Signal::SIGSTOP);
            cluster.sql(holders) == "1"
        });
        second.register("MEANWHILE", &[]);
        first.send(Signal::SIGCONT);
    });
    eventually("the import ends", || first.run(&first.admin, &["import", &file, "--under", D3]).status == 0);
    assert_eq!(first.admin(&["list", D3, "--json"]).lines().count(), 3_001);
    survive_kills(first, 10);
    assert_one_log(&[second]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_node_moves_to_postgresql_and_back() {
    let (cluster, mut embedded) = (Cluster::start(), Node::start());
    let (url, early) = (cluster.url(), embedded.register("EARLY", &[]));
    let backup = embedded.backup();
    let late = embedded.register("LATE", &[]);
    embedded.stop();
    let refusal =
        |folder: &Arc<_>, arguments: &[&str]| Node::launch(moid(), Arc::clone(folder), arguments).err().unwrap();
    assert!(refusal(&embedded.folder, &["--store", &url]).contains("moid restore"));

    let cut = embedded.file("cut", fs::read(&backup).unwrap().split_last().unwrap().1);
    restore(&cut, &["--store", &url]).1.refused("cut off");
    let mut shared = restored(&backup, &["--store", &url, "--replaces", embedded.path("data").to_str().unwrap()]);
    restore(&backup, &["--store", &url]).1.refused("already has the tables");
    let latest = shared.register("LATEST", &[]);
    assert_eq!(run(moid().args(["audit", &url, "--json"]), "").json(), [shared.audit()]);

    let member = shared.member("NMC");
    let back = restored(&shared.backup(), &["--replaces", &url]);
    eventually("the old process knows", || shared.run(&member, &["resolve", &early]).err.contains("has moved"));
    shared.run(&shared.admin, &["register", "--under", D3]).refused("takes no writes");
    back.admin(&["resolve", &early, &late, &latest, &back.register("BACK", &[])]);

    shared.stop();
    assert!(refusal(&shared.folder, &[]).contains("give --store"));
    assert!(refusal(&scratch(), &["--store", &url]).contains("node.key is missing"));
    cluster.sql("CREATE DATABASE postgres_other");
    assert!(refusal(&shared.folder, &["--store", &format!("{url}_other")]).contains("not in this database"));
    cluster.sql("UPDATE moid_log SET entry = set_byte(entry, length(entry) - 9, get_byte(entry, length(entry) - 9) # 1) WHERE number = 3");
    run(moid().args(["audit", &url]), "").refused("entry 3 does not match");
    cluster.sql("UPDATE moid_store SET format = 2");
    assert!(refusal(&shared.folder, &["--store", &url]).contains("use a newer moid"));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn tls_verifies_the_server() {
    let cluster = Cluster::start();
    let [made, other] = [(); 2].map(|()| rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap());
    let (certificate, other) = (cluster.file("db.crt", &made.cert.pem()), cluster.file("other.crt", &other.cert.pem()));
    let trusting =
        |file: &std::path::Path| format!("{}?sslmode=verify-full&sslrootcert={}", cluster.url(), file.display());
    let refusal = |url: &str| Node::launch(moid(), scratch(), &["--store", url]).err().unwrap();
    assert!(refusal(&trusting(&certificate)).contains("does not support TLS"));

    cluster.set("ssl_cert_file", certificate.to_str().unwrap());
    cluster.set("ssl_key_file", cluster.file("db.key", &made.signing_key.serialize_pem()).to_str().unwrap());
    cluster.set("ssl", "on");
    eventually("TLS is on", || cluster.sql("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()") == "t");
    assert!(refusal(&trusting(&other)).contains("certificate"));
    let wrong = refusal(&trusting(&certificate).replace(PASSWORD, "wrong-horse"));
    assert!(wrong.contains("password authentication failed") && !wrong.contains("horse"), "{wrong}");
    let node = Node::on(&trusting(&certificate));
    for line in [
        format!("stor = '{}'", cluster.url()),
        format!("store = {}", cluster.url()),
        format!("grpc = '{}'", cluster.url()),
    ] {
        let checked = node.run(NOBODY, &["config", "check", &node.file("moid.toml", line)]);
        assert!(checked.err.contains("line 1") && !checked.err.contains(PASSWORD), "{checked:?}");
    }
    node.register("SECURE", &[]);
    let sessions =
        "SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'moid'";
    assert_eq!(cluster.sql(sessions), "t");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_delivery_that_two_processes_get_at_once_is_recorded_once() {
    let cluster = Cluster::start();
    let office = Office::at(Node::on(&cluster.url()));
    let (gateway, service, now_ms) = (office.gateway(), office.approved([-1, 9]), moid_ledger::system_time_ms());
    let other = office.node.another(&cluster.url());
    let (first, second) = (office.node.client(&gateway).await, other.client(&gateway).await);
    for hour in 0..30 {
        let send = async |client: &moid_client::Client| {
            let sent = client.record_deliveries(vec![hourly(&service, &office.product, hour, now_ms)]).await;
            sent.unwrap().remove(0).unwrap()
        };
        let (one, again) = tokio::join!(send(&first), send(&second));
        assert_eq!(one, again);
    }
    assert_eq!(other.run(&gateway, &["service", "deliveries", &service, "--json"]).json().len(), 30);
}
