//! What the checker never visits. Each refused address is that of a server of the test's own, which must stay unasked.

use super::checking;
use super::site::Site;
use crate::harness::{D3, Node, moid, run, scratch};

#[test]
fn an_inner_address_is_refused_in_every_spelling_and_after_a_redirect() {
    let (admitted, inner, proxy) = (Site::at(1), Site::at(2), Site::at(1));
    let mut program = moid();
    program.envs(["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"].map(|name| (name, proxy.url("/"))));
    let flags = ["--check-links", "--check-links-allow=127.0.0.1/32", "--check-links-pause-ms=0"];
    let node = Node::launch(program, scratch(), &flags).unwrap();
    let hosts = "127.0.0.2 127.0.0.2. 127.2 2130706434 0x7f000002 0177.0.0.02 %31%32%37.0.0.2 [::ffff:127.0.0.2] \
                 [::ffff:7f00:2] 127.0.0.1@127.0.0.2";
    let direct = hosts.split(' ').map(|host| format!("http://{host}:{}/200", inner.address.port()));
    let urls = direct.flat_map(|url| [admitted.url(&format!("/302?{url}")), url]);
    node.link(&node.admin, urls.zip(0..).map(|(url, place)| (format!("L{place}"), url)));
    let links = node.check_links(&node.admin);
    assert!(links.len() == 20 && links.iter().all(|it| it.ends_with("skipped LINK_ADDRESS_NOT_ALLOWED")), "{links:#?}");
    assert!(admitted.connections() >= 10);
    assert_eq!((inner.connections(), proxy.connections()), (0, 0));
}

#[test]
fn nothing_is_visited_by_default_and_loopback_only_once_the_settings_admit_it() {
    let (site, mut node) = (Site::at(1), Node::start());
    node.link(&node.admin, [("A", site.url("/200"))]);
    for command in ["check", "list"] {
        node.run(&node.admin, &["links", command, D3]).refused("--check-links` [LINK_CHECKER_OFF]");
    }
    assert_eq!(node.get(&node.admin, &format!("/api/v1/links?prefix={D3}")).json()["code"], "LINK_CHECKER_OFF");

    let restart = |node: &mut Node, settings: &str| {
        node.stop();
        let file = node.file("moid.toml", format!("check-links = true\ncheck-links-pause-ms = 0\n{settings}"));
        *node = Node::launch(moid(), node.folder.clone(), &["--config", &file]).unwrap();
        node.check_links(&node.admin)
    };
    assert_eq!(restart(&mut node, ""), ["A skipped LINK_ADDRESS_NOT_ALLOWED"]);
    assert_eq!(site.connections(), 0);
    assert_eq!(restart(&mut node, "check-links-allow = [\"127.0.0.1/32\"]"), ["A alive LINK_WORKS"]);

    for (line, words) in [
        ("check-links-allow = [\"127.0.0.1/33\"]", "\"127.0.0.1/33\" is not a network"),
        ("check-links-allow = \"127.0.0.1/32\"", "give a list of networks"),
        ("check-links-every = 0", "give a positive whole number"),
    ] {
        run(moid().args(["config", "check", &node.file("wrong.toml", line)]), "").refused(words);
    }
}

#[test]
fn the_network_learns_of_no_classified_record_no_draft_and_no_user_name() {
    let (site, node) = (Site::at(1), checking(&[]));
    node.register("SECRET", &["--url", &site.url("/200/zzmark"), "--level=secret"]);
    node.register("DRAFT", &["--url", &site.url("/200/zzmark"), "--reserve"]);
    node.register("INTERNAL", &["--url", &format!("http://zzmark@{}/200", site.address), "--level=internal"]);
    let expected = ["SECRET skipped LINK_CLASSIFIED", "DRAFT skipped LINK_NOT_PUBLISHED", "INTERNAL alive LINK_WORKS"];
    assert_eq!(node.check_links(&node.admin), expected);
    let sent = site.heads().concat().to_lowercase();
    assert!(["zzmark", "authorization", D3].iter().all(|word| !sent.contains(&word.to_lowercase())), "{sent}");
}
