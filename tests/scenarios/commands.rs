//! The conventions of the command line.

use crate::harness::{D3, NOBODY, Node, moid, run};

#[test]
fn check_explains_in_both_languages_and_points_at_a_fault() {
    let explained = run(moid().args(["check", "1.2.156.416.cma-ah.d3-s.202504.min6.wb.nmic"]), "").ok();
    for words in ["安徽省气象局", "Anhui", "act of service", "2025年4月", "every 6 minutes", "文本", "国家气象信息中心"]
    {
        assert!(explained.contains(words), "{words}: {explained}");
    }
    run(moid().args(["check", "1.2.156.416.CMA.D3.A$B"]), "")
        .refused("1.2.156.416.CMA.D3.A$B\n                    ^\n");
    let both = run(moid().args(["check", "--json", "1.2.156.416.CMA.D3.7", "1.2.3"]), "");
    let lines = both.lines();
    assert!(both.status == 1 && lines[0]["der"] == "06082a811c8320010307" && lines[1]["position"] == 5, "{both:?}");
}

#[test]
fn the_exit_status_says_what_went_wrong() {
    let mut node = Node::start();
    let found = node.register("A", &[]);
    assert_eq!(node.run(NOBODY, &["register", "--title", "no name"]).status, 2);
    assert_eq!(node.run(NOBODY, &["update", &found, "--level", "high"]).status, 2);
    assert!(node.run(NOBODY, &["token", "create", "--version"]).ok().ends_with(env!("CARGO_PKG_VERSION")));

    let ran = run(&mut node.command(NOBODY, &["resolve", "-", "--json"]), &format!("{D3}.B\r\n\r\n{found}\r\n"));
    let lines = ran.lines();
    assert!(ran.status == 1 && lines[0]["input"] == format!("{D3}.B") && lines[1]["moid"] == found, "{ran:?}");
    let by_file =
        node.run(NOBODY, &["resolve", &found, "--token-file", node.path("data/admin.token").to_str().unwrap()]);
    assert!(by_file.ok().contains("owner"));

    node.stop();
    assert_eq!(node.run(NOBODY, &["resolve", &found]).status, 3);
}
