//! This program beside the release of format version 1, which `.ci/released` builds.

use std::fs;
use std::sync::Arc;

use super::released;
use crate::federation::lasting_port;
use crate::files::{ARCHIVE, archive};
use crate::harness::{D3, NOBODY, Node, moid, run, scratch};
use crate::services::Office;

#[test]
#[ignore = "needs .ci/released"]
fn released_nodes_follow_and_forward_and_are_followed() {
    for [at_root, at_province] in [[moid, released], [released, moid]] {
        let peer = format!("127.0.0.1:{}", lasting_port());
        let root = Node::launch(at_root(), scratch(), &["--root", "--peer", &peer]).unwrap();
        let province = Node::launch(at_province(), scratch(), &["--node", "CMA-AH"]).unwrap();
        root.admit(&province);
        let national = root.register("SURF", &["--title", "地面气温"]);
        assert_eq!(province.resolve(NOBODY, &national)["metadata"]["title"][0], "地面气温");

        province.admin(&["node", "trust", "CMA", "full"]);
        province.admin(&["follow", "1.2.156.416.CMA"]);
        // A batch has entries that the release does not know, and so has a row that only gains a key.
        for node in [&root, &province] {
            let (file, under) = (node.file("a.csv", "id,title\n1,a\n"), format!("1.2.156.416.{}.D3", node.code));
            node.admin(&["import", &file, "--under", &under]);
            node.admin(&["import", &file, "--under", &under, "--id-column", "id"]);
        }
        let own = province.register_own("RAIN", &["--title", "降水"]);
        root.await_mirror_of(&province);
        province.await_mirror_of(&root);
        assert_eq!(root.resolve(NOBODY, &own)["metadata"]["title"][0], "降水");
        root.admin(&["update", &national, "--level", "secret"]);
        province.await_mirror_of(&root);
        province.run(NOBODY, &["resolve", &national]).refused("not found");
    }
}

#[test]
#[ignore = "needs .ci/released"]
fn the_release_leaves_a_converted_folder_alone_and_restores_a_new_backup() {
    let mut old = Node::launch(released(), scratch(), &[]).unwrap();
    let record = old.register("SURF", &[]);
    old.stop();
    let mut new = Node::launch(moid(), Arc::clone(&old.folder), &[]).unwrap();
    let (later, backup) = (new.register("LATER", &[]), new.backup());
    new.stop();
    let position = fs::read(new.path("data/log/position")).unwrap();
    assert!(Node::launch(released(), Arc::clone(&old.folder), &[]).err().unwrap().contains("use a newer moid"));
    assert!(fs::read(new.path("data/log/position")).unwrap() == position && !new.path("data/log/sled").exists());

    let folder = scratch();
    run(released().args(["restore", &backup, "--data"]).arg(folder.path().join("data")), "").ok();
    Node::launch(released(), folder, &[]).unwrap().admin(&["resolve", &record, &later]);
}

#[test]
#[ignore = "needs .ci/released"]
fn the_commands_work_with_a_released_node_which_sends_no_codes() {
    let node = Node::launch(released(), scratch(), &[]).unwrap();
    // The first record comes before its parent.
    assert!(node.admin(&["import", &node.file("a.jsonl", archive()), "--under", ARCHIVE]).starts_with("5 created"));
    let orphan = node.file("orphan.jsonl", archive().lines().next().unwrap().replace("D4.", "D4.X"));
    node.run(&node.admin, &["import", &orphan, "--under", ARCHIVE]).refused("line 1: parent");

    let register = ["register", "--moid", &format!("{ARCHIVE}.A_B"), "--lang", "zh"];
    assert!(node.run(&node.admin, &register).err.starts_with("警告：segment A_B"));
    node.run(&node.admin, &register).refused("is already registered");
    assert_eq!(node.run(NOBODY, &["resolve", &format!("{ARCHIVE}.NONE"), "--json"]).lines()[0]["code"], "UNCODED");
}

#[test]
#[ignore = "needs .ci/released"]
fn what_the_release_imported_is_merged_and_its_command_lowers_nothing() {
    let mut old = Node::launch(released(), scratch(), &[]).unwrap();
    let import = |mut program: std::process::Command, node: &Node, row: &str| {
        let file = node.file("a.csv", format!("id,title,url,level\n{row}\n"));
        program.env("MOID_SERVER", format!("http://{}", node.grpc)).env("MOID_TOKEN", &node.admin);
        run(program.args(["import", &file, "--under", D3, "--id-column", "id", "--json"]), "")
    };
    let first = import(released(), &old, "1,a,https://old.example/1,public").json();
    let record = first[0]["moid"].as_str().unwrap();
    old.admin(&["update", record, "--title", "edited", "--level", "secret"]);
    old.stop();

    let new = Node::launch(moid(), Arc::clone(&old.folder), &[]).unwrap();
    import(released(), &new, "1,a,https://new.example/1,public").refused("would lower");
    assert_eq!(import(moid(), &new, "1,a,https://new.example/1,public").json()[0]["outcome"], "updated");
    assert_eq!(import(released(), &new, "1,a,https://new.example/1,public").json()[0]["outcome"], "unchanged");
    let now = new.resolve(&new.admin, record);
    assert_eq!(
        [&now["metadata"]["title"][0], &now["level"], &now["urls"][0]],
        ["edited", "secret", "https://new.example/1"]
    );
}

#[test]
#[ignore = "needs .ci/released"]
fn the_files_that_the_release_delivered_are_deliveries_and_its_commands_still_deliver() {
    let mut office = Office::at(Node::launch(released(), scratch(), &[]).unwrap());
    let service = office.approved([-1, 9]);
    let files = ["a", "b", "c", "d"].map(|name| office.node.file(name, name));
    let old_command = |office: &Office, arguments: &[&str]| {
        let server = format!("http://{}", office.node.grpc);
        run(released().env("MOID_SERVER", server).env("MOID_TOKEN", &office.owner).args(arguments), "").ok()
    };
    old_command(&office, &["service", "deliver", &service, "--file", &files[0], &files[1]]);
    let warned =
        office.service(&office.owner, &["deliver", &service, "--file", &files[2], "--product", &office.product]);
    assert!(warned.status == 0 && warned.err.contains("an earlier release"), "{warned:?}");
    office.node.stop();

    office.node = Node::launch(moid(), Arc::clone(&office.node.folder), &[]).unwrap();
    old_command(&office, &["service", "deliver", &service, "--file", &files[1], &files[3]]);
    let names: Vec<_> = office.deliveries(&office.owner, &service).iter().map(|it| it["name"].clone()).collect();
    assert_eq!(names, ["d", "c", "b", "a"]);
    assert_eq!(
        office.service(&office.owner, &["deliveries", "--file", &files[0], "--json"]).json()[0]["moid"],
        service
    );
    let [certificate, anchor] = office.papers(&service);
    old_command(&office, &["verify", &certificate, "--trust", &anchor, "--file", &files[0], &files[3]]);
}

#[test]
#[ignore = "needs .ci/released"]
fn a_released_root_follows_gateways_and_deliveries_and_is_said_to_have_none() {
    let peer = format!("127.0.0.1:{}", lasting_port());
    let root = Node::launch(released(), scratch(), &["--root", "--peer", &peer]).unwrap();
    let province = root.province("CMA-AH");
    province.admin(&["node", "trust", "CMA", "full"]);
    let product = province.register_own("RAIN", &[]);
    let id = crate::services::apply(&province, &province.admin, "CMA/CMA", &[&product, "--with-parts"], [-1, 9]).ok();
    let service = province.admin(&["service", "approve", &id]);
    province.admin(&["gateway", "add", "CMA/CMA"]);
    province.admin(&["service", "deliver", &service, "--file", &province.file("a", "a")]);
    root.await_mirror_of(&province);
    assert_eq!(root.resolve(&root.admin, &service)["service"]["status"], "in-force");
    let check = ["service", "check", "1.2.156.416.CMA.D3-S.A", "--product", &product];
    province.run(&province.admin, &check).refused("NODE_TOO_OLD_FOR_DELIVERIES");
}

#[test]
#[ignore = "needs .ci/released"]
fn the_release_fetches_a_backup_with_counts_and_is_missing_from_a_national_report() {
    let root = crate::federation::root();
    let province = Node::launch(released(), scratch(), &["--node", "CMA-AH"]).unwrap();
    root.admit(&province);
    assert_eq!(root.report(&root.admin, &["--national"])["missing"][0]["code"], "PEER_HAS_NO_REPORTS");

    root.naptr(&root.register("SURF", &[]));
    let (backup, mut command) = (root.file("node.backup", ""), released());
    command.env("MOID_SERVER", format!("http://{}", root.grpc)).env("MOID_TOKEN", &root.admin);
    run(command.args(["backup", "--out", &backup]), "").ok();
    let copy = crate::safekeeping::restored(&backup, &[]);
    assert_eq!(copy.usage(&copy.admin, "face"), ["dns 1"]);
    run(released().args(["restore", &backup, "--data"]).arg(root.path("restored")), "").ok();
}

#[test]
#[ignore = "needs .ci/released"]
fn a_released_node_follows_the_roots_new_key_once_it_is_upgraded() {
    let root = crate::federation::root();
    let mut old = Node::launch(released(), scratch(), &["--node", "CMA-AH"]).unwrap();
    root.admit(&old);
    let backup = old.run(&old.admin, &["backup", "--out", &old.file("old.backup", "")]);
    assert!(backup.status == 0 && !backup.err.contains("warning"), "{backup:?}");
    root.admin(&["node", "rekey"]);
    let meanwhile = old.register_own("MEANWHILE", &[]);
    old.stop();

    let upgraded = Node::launch(moid(), Arc::clone(&old.folder), &[]).unwrap();
    upgraded.await_word_of(&root);
    root.await_mirror_of(&upgraded);
    assert!(root.resolve(NOBODY, &meanwhile)["partial"].is_null());
}
