//! The mirrors in a backup.

use std::fs;

use hickory_proto::op::ResponseCode;
use hickory_proto::rr::RecordType;
use serde_json::json;

use super::Custodian;
use crate::federation::root;
use crate::harness::{NOBODY, Node, copy_folder, dns_name, eventually, files_under, moid, run};
use crate::safekeeping::{restore, restored};

#[test]
fn a_restored_root_has_every_mirror_that_it_could_not_fetch_again() {
    let mut root = root();
    let [mut revoked, suspended, mut gone, running] =
        ["CMA-AH", "CMA-BJ", "CMA-HE", "CMA-JS"].map(|it| root.province(it));
    revoked.admin(&["node", "trust", "CMA", "full"]);
    let secret = revoked.register_own("TRIAL", &["--level=secret"]);
    gone.admin(&["node", "rekey"]);
    let hidden = gone.register_own("HIDDEN", &[]);
    root.await_mirror_of(&gone);
    gone.admin(&["update", &hidden, "--level=secret"]);
    let records = [&revoked, &suspended, &gone].map(|node| node.register_own("DAY", &["--url=https://example.org/a"]));
    for node in [&suspended, &gone, &running] {
        root.await_mirror_of(node);
    }
    root.close(&mut revoked);
    root.admin(&["node", "suspend", "CMA-BJ"]);
    gone.stop();
    eventually("the root misses it", || root.mirror_of(&gone)["state"] == "down");

    let backup = root.backup();
    let mirrors = run(moid().args(["audit", &backup, "--json"]), "").json().remove(0)["mirrors"].clone();
    assert_eq!(Vec::from_iter(mirrors.as_object().unwrap().keys()), ["CMA-AH", "CMA-BJ", "CMA-HE"]);
    assert_eq!(mirrors["CMA-AH"], json!({"entries": root.mirror_of(&revoked)["position"], "full": true}));
    root.stop();

    // Its backup, taken as soon as it has started, has them too.
    let root = restored(&restored(&backup, &[]).backup(), &[]);
    for record in &records {
        root.await_redirect(record, "https://example.org/a");
    }
    assert_eq!(root.naptr(&records[0])["UINF"], "https://example.org/a");
    assert!([&secret, &hidden].iter().all(|moid| root.run(NOBODY, &["resolve", moid]).status == 3));
    root.admin(&["node", "epoch", "--without", "CMA-HE"]);
    let (custodian, _) = Custodian::appointed(&root, "CMA-AH").serve(&["--without", "CMA-HE", "CMA-JS"]);
    custodian.admin(&["update", &secret, "--title=试验"]);
}

#[test]
fn damage_to_a_mirror_fails_an_audit_and_costs_a_restore_only_that_mirror() {
    let mut root = root();
    let [mut anhui, mut beijing] = ["CMA-AH", "CMA-BJ"].map(|code| root.province(code));
    let records =
        [&anhui, &beijing].map(|node| node.register_own("DAY", &["--url", &format!("https://{}.example/", node.code)]));
    root.await_mirror_of(&anhui);
    root.await_mirror_of(&beijing);
    let before_closing = root.file("early.backup", fs::read(root.backup()).unwrap());
    root.close(&mut anhui);
    root.close(&mut beijing);
    let sound = fs::read(root.backup()).unwrap();

    // A signed byte, and the last of the mirror's own notes, which only the checksum covers.
    let signed = sound.windows(14).position(|window| window == b"CMA-AH.example").unwrap();
    for (place, damaged, kept) in [(signed, "CMA-AH", 1), (sound.len() - 6, "CMA-BJ", 0)] {
        let mut bytes = sound.clone();
        bytes[place] ^= 1;
        let file = root.file("damaged.backup", bytes);
        run(moid().args(["audit", &file]), "").refused(&format!("the mirror of {damaged}"));
        let (folder, ran) = restore(&file, &[]);
        assert!(ran.status == 0 && ran.err.contains(&format!("mirror of {damaged} is damaged")), "{ran:?}");
        let node = Node::launch(moid(), folder, &[]).unwrap();
        eventually("the other mirror answers", || node.run(NOBODY, &["resolve", &records[kept]]).status == 0);
        assert_eq!(node.run(NOBODY, &["resolve", &records[1 - kept]]).status, 3);
    }
    run(moid().args(["audit", &root.file("cut.backup", &sound[..sound.len() - 40])]), "")
        .refused("the mirror of CMA-BJ");

    // A move takes the mirrors that the backup was too early for.
    root.stop();
    let moved = restored(&before_closing, &["--replaces", root.path("data").to_str().unwrap()]);
    moved.await_redirect(&records[0], "https://CMA-AH.example/");
}

#[test]
fn a_closed_node_s_damaged_mirror_is_kept_and_can_be_replaced_from_a_backup() {
    let mut root = root();
    let mut anhui = root.province("CMA-AH");
    let day = anhui.register_own("DAY", &["--url=https://example.org/a"]);
    root.close(&mut anhui);
    let (backup, mirror) = (root.backup(), root.path("data/mirrors/CMA-AH"));
    root.stop();
    let segment = files_under(&mirror).into_iter().find(|file| file.extension().is_some_and(|it| it == "log")).unwrap();
    let mut bytes = fs::read(&segment).unwrap();
    let place = bytes.windows(13).position(|window| window == b"example.org/a").unwrap();
    bytes[place] ^= 1;
    fs::write(&segment, &bytes).unwrap();
    fs::remove_file(segment.parent().unwrap().with_file_name("snapshot")).ok();

    root.start_again();
    eventually("the root says so", || {
        root.mirror_of(&anhui)["problem"].to_string().contains("cannot be fetched again")
    });
    assert_eq!(root.ask(&dns_name(&day), RecordType::NAPTR).metadata.response_code, ResponseCode::ServFail);
    let refused = root.run(&root.admin, &["backup", "--out", &backup]);
    assert!(refused.status == 3 && refused.err.contains("the last copy"), "{refused:?}");
    root.stop();
    assert!(fs::read(&segment).unwrap() == bytes);

    let (spare, ran) = restore(&backup, &[]);
    ran.ok();
    fs::remove_dir_all(&mirror).unwrap();
    copy_folder(&spare.path().join("data/mirrors/CMA-AH"), &mirror);
    root.start_again();
    root.await_redirect(&day, "https://example.org/a");
}
