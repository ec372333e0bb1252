//! `moid import`.

use serde_json::{Value, json};

use crate::harness::{D3, NOBODY, Node, Ran, path_of};

fn import(node: &Node, name: &str, content: &str, more: &[&str]) -> Ran {
    node.run(&node.admin, &[&["import", &node.file(name, content), "--under", D3, "--json"], more].concat())
}

fn outcomes(ran: &Ran) -> Vec<Value> {
    ran.lines().iter().map(|line| line["outcome"].clone()).collect()
}

#[test]
fn good_rows_are_registered_and_each_bad_one_is_named() {
    let node = Node::start();
    let table = "名称,主题,url,level,库房\n\
                 \"日值,\n两行\",气温,https://example.org/1,,SHELF-7\n\
                 月值,气温,javascript:x,,\n\
                 年值,降水,,restricted-ish,\n\
                 时值,降水,,internal,\n";
    let ran = import(&node, "a.csv", table, &[]);
    assert_eq!((ran.status, outcomes(&ran)), (1, ["created", "failed", "failed", "created"].map(Value::from).to_vec()));
    assert!(ran.err.contains("line 4") && ran.err.contains("line 5") && ran.err.contains("库房"), "{}", ran.err);

    let moid = ran.lines()[0]["moid"].as_str().unwrap().to_owned();
    let (whole, public) = (node.resolve(&node.admin, &moid), node.resolve(NOBODY, &moid));
    assert_eq!(whole["metadata"], json!({"title": ["日值,\n两行"], "subject": ["气温"], "库房": ["SHELF-7"]}));
    assert!(!public.to_string().contains("SHELF") && public["urls"][0] == "https://example.org/1");
    assert_eq!(outcomes(&import(&node, "a.csv", table, &[])), ["unchanged", "failed", "failed", "unchanged"]);
}

#[test]
fn importing_again_matches_by_the_id_column_and_keeps_what_was_done_by_hand() {
    let mut node = Node::start();
    let by_id = ["--id-column", "id", "--map", "Heading=title"];
    let first = import(&node, "a.tsv", "id\tHeading\n1\tone\n2\ttwo\n3\tthree\n", &by_id).json();
    let moids: Vec<&str> = first.iter().map(|line| line["moid"].as_str().unwrap()).collect();
    node.admin(&["update", moids[0], "--title", "edited"]);
    node.admin(&["update", moids[1], "--level", "internal", "--disclose", "title=owner"]);
    node.admin(&["withdraw", moids[2], "--reason", "ended"]);
    node.restart();

    let changed = "id\tHeading\n1\tone\n2\tTWO\n3\tTHREE\n4\tfour\n";
    let expected = ["unchanged", "updated", "skipped", "created"];
    assert_eq!(outcomes(&import(&node, "b.tsv", changed, &[&by_id[..], &["--dry-run"]].concat())), expected);
    assert_eq!(outcomes(&import(&node, "b.tsv", changed, &by_id)), expected);
    assert_eq!(node.resolve(NOBODY, moids[0])["metadata"]["title"][0], "edited");
    let second = node.resolve(&node.admin, moids[1]);
    assert_eq!(
        json!([second["metadata"]["title"], second["level"], second["disclosure"]]),
        json!([["TWO"], "internal", {"title": "owner"}])
    );
}

#[test]
fn json_lines_may_name_their_own_moids() {
    let node = Node::start();
    let lines = |title: &str| {
        let named = |moid: &str| json!({"moid": moid, "metadata": {"title": [title]}});
        format!("{}\n{{broken\n{}\n", named(&format!("{D3}.A")), named("1.2.156.416.CMA.D4.A"))
    };
    assert_eq!(outcomes(&import(&node, "a.jsonl", &lines("first"), &[])), ["created", "failed", "failed"]);
    assert_eq!(outcomes(&import(&node, "a.jsonl", &lines("first"), &[]))[0], "unchanged");
    assert_eq!(outcomes(&import(&node, "a.jsonl", &lines("second"), &[]))[0], "updated");
}

#[test]
fn many_batches_keep_their_order_and_an_unreadable_file_stops_no_other() {
    let node = Node::start();
    let rows: String = (0..2_500).map(|row| format!("{row}\n")).collect();
    let file = node.file("many.csv", format!("title\n{rows}"));
    let ran = node.run(&node.admin, &["import", "missing.csv", &file, "--under", D3, "--json"]);
    let lines = ran.lines();
    assert_eq!((ran.status, lines.len(), &lines[0]["source"]), (1, 2_501, &json!("missing.csv")));
    assert_eq!(node.resolve(NOBODY, lines[2_345]["moid"].as_str().unwrap())["metadata"]["title"][0], "2344");
    node.run(NOBODY, &["import", &file, "--under", D3]).refused("needs a token");
}

#[test]
fn a_harvest_counts_its_deleted_records_and_keeps_each_source_for_the_owner() {
    let node = Node::start();
    let harvest = "<OAI-PMH xmlns:dc='http://purl.org/dc/elements/1.1/'><ListRecords>\n\
        <record><header status='deleted'><identifier>a</identifier></header></record>\n\
        <record><header><identifier>b</identifier></header>\
        <metadata><dc><dc:title>气温</dc:title><!-- SHELF-7 --></dc></metadata></record></ListRecords></OAI-PMH>";
    let ran = import(&node, "harvest.txt", harvest, &[]);
    assert_eq!(outcomes(&ran), ["skipped", "created"]);
    assert!(ran.status == 0 && ran.err.contains("1 created, 0 updated, 0 unchanged, 1 skipped"), "{ran:?}");

    let moid = ran.lines()[1]["moid"].as_str().unwrap().to_owned();
    let party = node.member("NMIC");
    node.admin(&["grant", &moid, "--org", "NMIC"]);
    let has_source = |token: &str| {
        let by_http = node.get(token, &format!("{}?source=true", path_of(&moid))).body;
        let exported = node.run(token, &["export", D3, "--to", "json", "--out", "-"]).ok();
        [by_http, exported].map(|text| text.contains("SHELF-7"))
    };
    assert_eq!([&node.admin, &party, NOBODY].map(has_source), [[true; 2], [false; 2], [false; 2]]);

    // Its own export, read back in any lossless format, neither changes the record nor replaces its source.
    for format in ["json", "csv", "xml"] {
        let copy = node.admin(&["export", D3, "--to", format, "--out", "-"]);
        assert_eq!(outcomes(&import(&node, "copy", &copy, &[])), ["unchanged"], "{format}");
    }
}

#[test]
fn no_file_overwrites_the_records_of_another_in_the_same_import() {
    let node = Node::start();
    let tables = [("a.csv", "id,title\n1,one\n"), ("b.csv", "id,title\n2,two\n1,other\n")];
    let [a, b] = tables.map(|(name, text)| node.file(name, text));
    let ran = node.run(&node.admin, &["import", &a, &b, "--under", D3, "--id-column", "id", "--json"]);
    assert_eq!(outcomes(&ran), ["created", "created", "failed"]);
    ran.refused("a.csv, line 2");

    let document = |title: &str| json!({"doi": "10.5072/a", "titles": [{"title": title}]}).to_string();
    let [a, b] = ["first", "second"].map(|title| node.file(title, document(title)));
    for expected in [["created", "skipped"], ["unchanged", "skipped"]] {
        let ran = node.run(&node.admin, &["import", &a, &b, "--under", D3, "--json"]);
        assert!(outcomes(&ran) == expected && ran.status == 0 && ran.err.contains("first, line 1"), "{ran:?}");
    }
}
