//! A custodian that has only what the public saw of the closed node's last entries, or of all of them.

use std::fs;

use super::{Custodian, PHONE};
use crate::federation::{AH, root};
use crate::harness::{NOBODY, eventually, files_under};
use crate::profiles::{CATEGORY, FILE, imported};

/// A profile that requires an element which the public never sees.
const STATION: &str = r#"
format = 1
name = "station"
zh = "台站"
en = "Station"
elements = [
  { id = "name", zh = "名称", en = "Name", definition = "Its name", obligation = "M" },
  { id = "keeper", zh = "保管人", en = "Keeper", definition = "Who keeps it", obligation = "M", disclosure = "party" },
]
"#;

#[test]
fn from_an_open_mirror_it_maintains_what_the_public_saw_and_issues_no_names() {
    let root = root();
    let mut anhui = root.province("CMA-AH");
    let member = anhui.member("AH-MIC");
    let (day, phone) = (format!("{AH}.DAY"), format!("--set=contact.phone={PHONE}"));
    let opened = ["--set=station=合肥", "--disclose=station=open"];
    anhui
        .run(&member, &[&["register", "--moid", &day, "--url=https://old.example/", &phone], &opened[..]].concat())
        .ok();
    anhui.admin(&["profile", "add", &anhui.file("station.toml", STATION)]);
    let station = anhui.register_own("STATION", &["--profile=station", "--set=name=合肥", "--set=keeper=ZZMARK"]);
    let [stub, secret] = ["internal", "secret"]
        .map(|level| anhui.register_own(&level.to_uppercase(), &["--level", level, "--title=ZZMARK"]));
    let [hidden, gone, edited] = ["HIDDEN", "GONE", "EDITED"].map(|own| anhui.register_own(own, &["--title=早先"]));
    let category = imported(&anhui, CATEGORY, "1.2.156.416.CMA-AH.D1");
    let file = imported(&anhui, FILE, &category);
    root.await_mirror_of(&anhui);
    anhui.admin(&["update", &hidden, "--level=secret"]);
    anhui.admin(&["update", &edited, "--disclose=title=party"]);
    anhui.admin(&["withdraw", &gone, "--reason=replaced", "--successor", &day]);
    let before = [&gone, &stub, &edited].map(|moid| (moid, anhui.resolve(NOBODY, moid)));
    let (day_before, oid) = (anhui.resolve(NOBODY, &day), anhui.resolve(NOBODY, &station)["oid"].clone());
    root.close(&mut anhui);

    let (mut custodian, report) = Custodian::appointed(&root, "CMA-AH").serve(&[]);
    assert!(report["issues_names"] == false && report["made_secret"][0] == hidden, "{report}");
    for (moid, mut before) in before {
        let mut now = custodian.resolve(NOBODY, moid);
        [&mut before, &mut now].into_iter().for_each(|it| drop(it.as_object_mut().unwrap().remove("redacted")));
        assert_eq!(now, before);
    }
    let now = custodian.resolve(NOBODY, &day);
    assert_eq!(now["metadata"]["station"][0], "合肥");
    assert!(["owner", "oid", "urls", "created", "updated"].iter().all(|key| now[key] == day_before[key]), "{now}");
    assert!(!custodian.run(NOBODY, &["history", &edited]).ok().contains("早先"));
    for moid in [&hidden, &secret] {
        custodian.run(NOBODY, &["resolve", moid]).refused("not found");
    }
    for moid in [&day, &gone, &stub, &edited, &hidden] {
        for page in ["/versions", "/console/records"] {
            let session = crate::console::session_of(&custodian, &custodian.admin);
            let shown = custodian.request(NOBODY, "GET", &format!("{page}/{moid}"), &[&session], "");
            assert_eq!(shown.status, 200, "{page}/{moid}");
        }
    }

    let owner = custodian.admin(&["token", "create", "--org", "AH-MIC", "--write", AH]);
    custodian.run(&owner, &["update", &day, "--url=https://new.example/", &phone]).ok();
    custodian.admin(&["update", &stub, "--title=补录", "--level=public"]);
    let updated = custodian.run(&custodian.admin, &["update", &station, "--url=https://new.example/station"]);
    assert!(updated.status == 0 && updated.err.contains("keeper"), "{updated:?}");
    custodian.run(&custodian.admin, &["update", &station, "--set=name="]).refused("name");
    custodian.admin(&["update", &category, "--level=secret"]);
    custodian.run(NOBODY, &["resolve", &file]).refused("not found");
    custodian.restart();
    for name in [["--moid", &secret], ["--under", AH]] {
        custodian.run(&custodian.admin, &[&["register"], &name[..]].concat()).refused("issues no new ones");
    }
    root.await_mirror_of(&custodian);
    root.await_redirect(oid.as_str().unwrap(), "https://new.example/station");
    root.await_redirect(&day, "https://new.example/");
    custodian.audit();
    let has_marker = |file: &std::path::PathBuf| {
        fs::read(file).is_ok_and(|bytes| bytes.windows(6).any(|window| window == b"ZZMARK"))
    };
    assert!(!files_under(&custodian.path("data/log/segments")).iter().any(has_marker));
}

#[test]
fn an_old_backup_is_brought_up_to_date_from_the_mirror_and_opens_nothing_again() {
    let mut root = root();
    let mut anhui = root.province("CMA-AH");
    let phone = format!("--set=contact.phone={PHONE}");
    let [kept, moved, hidden] =
        ["KEPT", "MOVED", "HIDDEN"].map(|own| anhui.register_own(own, &["--title=早先", &phone]));
    let secret = anhui.register_own("SECRET", &["--level=secret"]);
    let backup = anhui.backup();
    // A mirror that starts after a record was hidden is told nothing of it.
    root.stop();
    fs::remove_dir_all(root.path("data/mirrors")).unwrap();
    anhui.admin(&["update", &hidden, "--level=secret"]);
    anhui.admin(&["update", &moved, "--url=https://example.org/moved", "--disclose=title=party"]);
    let later = anhui.register_own("LATER", &["--url=https://example.org/later"]);
    root.start_again();
    root.close(&mut anhui);

    let (custodian, report) = Custodian::appointed(&root, "CMA-AH").serve(&["--from", &backup]);
    assert!(report["issues_names"] == false && report["made_secret"] == serde_json::json!([hidden]), "{report}");
    custodian.await_redirect(&moved, "https://example.org/moved");
    custodian.await_redirect(&later, "https://example.org/later");
    custodian.run(NOBODY, &["resolve", &hidden]).refused("not found");
    assert!(!custodian.run(NOBODY, &["history", &moved]).ok().contains("早先"));
    for arguments in [&[&kept[..]][..], &[&hidden], &[&moved, "--at-version=1"]] {
        assert!(custodian.admin(&[&["resolve"], arguments].concat()).contains(PHONE));
    }
    custodian.admin(&["update", &secret, "--title=仍可维护"]);
    root.await_mirror_of(&custodian);
    eventually("the root finds them again", || root.run(NOBODY, &["search", "早先"]).out.contains(&kept));
    root.run(NOBODY, &["resolve", &hidden]).refused("not found");
}

#[test]
fn an_element_that_a_record_had_closed_stays_closed_when_it_is_given_again() {
    let root = root();
    let mut anhui = root.province("CMA-AH");
    let day = anhui.register_own("DAY", &["--title=气温", "--set=rights=内部说明", "--disclose=rights=party"]);
    root.close(&mut anhui);
    let (custodian, _) = Custodian::appointed(&root, "CMA-AH").serve(&[]);
    custodian.admin(&["update", &day, "--set=rights=内部说明"]);
    assert!(!custodian.resolve(NOBODY, &day).to_string().contains("内部说明"));
}
