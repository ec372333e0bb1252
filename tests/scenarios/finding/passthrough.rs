//! The rest of a longer path, appended to a record's URL.

use crate::harness::{D3, NOBODY, Node, path_of};

#[test]
fn a_suffix_goes_into_the_targets_folder_whatever_its_form() {
    let node = Node::start();
    let moid = node.register("HOURLY", &["--passthrough"]);
    assert_eq!(node.get(NOBODY, &format!("/{moid}/a")).status, 404);
    for (url, suffix, location) in [
        ("https://a.example/d/", "2026/01/Tem_00.nc", "https://a.example/d/2026/01/Tem_00.nc"),
        ("https://a.example/d", "sub/", "https://a.example/d/sub/"),
        ("https://a.example/d", "%E6%B0%94%20a+b.csv?x=1", "https://a.example/d/%E6%B0%94%20a%2Bb.csv"),
        ("https://a.example/d?key=/1#top", "a.nc", "https://a.example/d/a.nc?key=/1"),
        ("https://a.example/d#a?b", "50%25.csv", "https://a.example/d/50%25.csv"),
        ("https://a.example", "@b.example", "https://a.example/%40b.example"),
        ("https://a.example", ".b.example:81", "https://a.example/.b.example%3A81"),
        ("https://a.example?q", "a%3Fb%23c;d", "https://a.example/a%3Fb%23c%3Bd?q"),
        ("s3://bucket/d", "a..b/.hidden", "s3://bucket/d/a..b/.hidden"),
    ] {
        node.admin(&["update", &moid, "--url", url]);
        for accept in ["*/*", "text/html,*/*", "application/json"] {
            let answer = node.get_as(NOBODY, &format!("/{moid}/{suffix}"), accept);
            assert_eq!((answer.status, answer.header("location")), (302, location), "{url} {suffix} {accept}");
        }
        assert_eq!(node.get(NOBODY, &format!("/{moid}")).header("location"), url);
    }
    let oid = node.resolve(NOBODY, &moid)["oid"].as_str().unwrap().to_owned();
    for name in [oid, moid.to_lowercase()] {
        assert_eq!(node.request(NOBODY, "HEAD", &format!("/{name}/a"), &[], "").header("location"), "s3://bucket/d/a");
    }
    node.admin(&["withdraw", &moid, "--reason=moved to tape"]);
    let gone = node.get(NOBODY, &format!("/{moid}/a.nc"));
    assert!(gone.status == 410 && gone.body.contains("moved to tape"), "{gone:?}");
}

#[test]
fn a_suffix_that_could_leave_the_folder_is_refused() {
    let node = Node::start();
    let moid = node.register("HOURLY", &["--url=https://a.example/d/", "--passthrough"]);
    let long = "a".repeat(2_049);
    let suffixes = "../a a/../../b a/./b %2e%2E/a .%2e/a %252e%252e/a %%32%65%%32%65/a %u002e%u002e/a %c0%ae%c0%ae/a ..;x/a \
                    ..%20/a ..%3F %EF%BC%8E%EF%BC%8E/a %E2%80%A5/a ..%2Fa a%2f..%2f..%2fb ..\\a ..%5Ca a%EF%BC%8Fb \
                    /b.example a//b a%0D%0ASet-Cookie:%20a=b a%00 .%09./a";
    for suffix in suffixes.split_whitespace().chain([&long[..]]) {
        let answer = node.get(NOBODY, &format!("/{moid}/{suffix}"));
        assert_eq!((answer.status, answer.header("location")), (400, ""), "{suffix}");
        assert_eq!(answer.json()["code"], "SUFFIX_REFUSED", "{suffix}");
    }
    assert!(node.get_as(NOBODY, &format!("/{moid}/../a"), "text/html").body.contains("之后须为"));
}

#[test]
fn a_hidden_record_answers_as_an_absent_one_and_a_visible_one_keeps_its_path() {
    let node = Node::start();
    let stranger = node.member("NCC");
    let parent = node.register("P", &["--url=https://a.example/p", "--passthrough"]);
    let own = ["--url=https://a.example/own", "--passthrough"];
    node.register("P/SEEN", &own);
    for hidden in ["P/ZZA", "P.ZZA", "ZZA"] {
        node.register(hidden, &[&own[..], &["--level=secret"]].concat());
    }
    node.register("STUB", &[&own[..], &["--level=internal"]].concat());
    for token in [NOBODY, &stranger] {
        for path in ["P/ZZA", "P%2FZZA", "P/ZZA/a.nc", "P.ZZA", "P.ZZA/a.nc", "ZZA/a.nc", "ZZA/../a", "P/ZZA?info"] {
            let [hidden, absent] = ["ZZA", "ZZB"].map(|name| {
                let answer = node.get(token, &format!("/{D3}.{}", path.replace("ZZA", name)));
                format!("{} {} {}", answer.status, answer.header("location"), answer.body).replace(name, "")
            });
            assert_eq!(hidden, absent, "{path}");
        }
        assert_eq!(node.get(token, &format!("/{D3}.STUB/a.nc")).status, 404);
    }
    let location = |token: &str, path: &str| node.get(token, &format!("/{parent}{path}")).header("location").to_owned();
    assert_eq!(location(NOBODY, "/ZZA"), "https://a.example/p/ZZA");
    assert_eq!(location(&node.admin, "/ZZA"), "https://a.example/own");
    let cookie = crate::console::session_of(&node, &node.admin);
    let signed_in = node.request(NOBODY, "GET", &format!("/{parent}/ZZA"), &[&cookie], "");
    assert_eq!(signed_in.header("location"), "https://a.example/own");
    assert_eq!(location(NOBODY, "/seen"), "https://a.example/own");
    assert_eq!(location(NOBODY, "%2FSEEN/a.nc"), "https://a.example/own/a.nc");
    assert_eq!(location(NOBODY, "/"), "https://a.example/p");
    for path in [format!("/{parent}/?info"), format!("/{parent}?cinf"), format!("{}/history", path_of(&parent))] {
        assert_eq!(node.get(NOBODY, &path).status, 200, "{path}");
    }
}

#[test]
fn passthrough_is_off_until_a_command_the_api_or_an_import_sets_it() {
    let node = Node::start();
    let moid = node.register("A", &["--title=A", "--url=https://a.example/"]);
    let is_on = || node.get(NOBODY, &format!("/{moid}/a.nc")).status == 302;
    assert!(!is_on());
    for setting in [true, false] {
        node.admin(&["update", &moid, &format!("--passthrough={setting}")]);
        assert_eq!(is_on(), setting);
    }
    for setting in [true, false] {
        node.request(&node.admin, "PATCH", &path_of(&moid), &[], &format!(r#"{{"passthrough": {setting}}}"#));
        assert_eq!(is_on(), setting);
    }
    let moid = node.register("B", &["--title=B", "--url=https://b.example/"]);
    let import = |word| {
        node.run(
            &node.admin,
            &["import", "--under", D3, &node.file("b.csv", format!("moid,名称,后缀透传\n{moid},B,{word}\n"))],
        )
    };
    for (word, status) in [("是", 302), ("否", 404)] {
        import(word).ok();
        assert_eq!(node.get(NOBODY, &format!("/{moid}/a.nc")).status, status);
    }
    let wrong = import("也许");
    assert!(wrong.status == 1 && format!("{wrong:?}").contains("neither true nor false"), "{wrong:?}");
}
