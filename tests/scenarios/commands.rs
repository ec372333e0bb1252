//! The conventions of the command line.

use std::fs;
use std::process::Command;
use std::sync::Arc;

use crate::harness::{D3, NOBODY, Node, moid, run, scratch};
use crate::serving::self_signed;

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

#[test]
fn a_configuration_is_checked_as_a_start_would_check_it() {
    let folder = scratch();
    let file = folder.path().join("moid.toml").display().to_string();
    let check = |settings: &str| {
        fs::write(&file, settings).unwrap();
        run(moid().args(["config", "check", &file]).current_dir(folder.path()), "")
    };
    let [(chain, key), (_, other_key)] = ["one", "other"].map(|name| self_signed(&folder, name));
    let good = format!("node = 'CMA-GD'\nrate = 0\ntls-cert = '{chain}'\ntls-key = '{key}'");
    assert!(check(&good).ok().ends_with("is valid"));

    let unknown = check("node = 'CMA-GD'\n\ndns-rot = 'x'");
    assert!(unknown.err.contains("moid.toml") && unknown.err.contains("line 3"), "{unknown:?}");
    unknown.refused("unknown field `dns-rot`");
    for (settings, words) in [
        ("\nhttp = 'nowhere'", "line 2"),
        ("timeout = 0", "nonzero"),
        ("connections = -1", "connections"),
        ("node = 'a b'", "node: "),
        ("public-url = 'ftp://example.org'", "public-url: "),
        ("public-peer = 'example.org'", "public-peer: "),
        ("contact-email = 'duty'", "contact-email: "),
        ("dns-root = 'a b.org'", "dns-root: "),
        ("store = 'sqlite:x'", "store"),
        (&format!("tls-cert = '{chain}'"), "both tls-cert and tls-key"),
        (&format!("tls-cert = '{key}'\ntls-key = '{key}'"), "cannot read a certificate"),
        (&format!("tls-cert = '{chain}'\ntls-key = '{other_key}'"), "cannot use"),
    ] {
        check(settings).refused(words);
        let said = Node::launch(moid(), Arc::clone(&folder), &["--config", &file]).err().unwrap();
        assert!(said.contains(words), "{said}");
    }
    assert!(!folder.path().join("data").exists() && !folder.path().join("moid-data").exists());
    run(moid().args(["config", "check", "absent.toml"]), "").refused("absent.toml");
}

#[test]
fn completions_and_manual_pages_cover_nested_commands() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(run(moid().args(["completions", shell]), "").ok().contains("behind-tls-proxy"), "{shell}");
    }
    assert_eq!(run(moid().args(["completions", "teco"]), "").status, 2);

    let folder = scratch();
    let man = |out: &str| run(moid().args(["man", "--out", out]).current_dir(folder.path()), "");
    man("man/man1").ok();
    let page = |name: &str| fs::read_to_string(folder.path().join("man/man1").join(name)).unwrap();
    assert!(page("moid.1").contains(".TH moid 1") && page("moid-token-create.1").contains(r"\-\-org"));
    man("man/man1/moid.1").refused("cannot write to man/man1/moid.1");
}

#[test]
#[ignore = "needs bash"]
fn bash_completes_a_flag() {
    let script = run(moid().args(["completions", "bash"]), "").ok();
    run(Command::new("bash").arg("-n"), &script).ok();
    let typed = "COMP_WORDS=(moid serve --behind); COMP_CWORD=2; _moid moid --behind serve; echo ${COMPREPLY[@]}";
    assert_eq!(run(&mut Command::new("bash"), &format!("{script}\n{typed}")).ok(), "--behind-tls-proxy");
}
