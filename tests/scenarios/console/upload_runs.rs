//! Long imports in the console: ending them early, and the memory that they take.

use super::uploader::Uploader;
use super::{between, shows};
use crate::harness::{D3, Node, eventually};

const ROWS: usize = 5_000;

fn count(node: &Node) -> usize {
    node.admin(&["list", D3]).lines().count()
}

/// Starts an import, and interrupts it once it has registered its first rows.
fn interrupted<'a>(node: &'a Node, token: &str, interrupt: impl FnOnce(&Uploader)) -> Uploader<'a> {
    let rows: String = (0..ROWS).map(|row| format!("站{row}\n")).collect();
    let uploader = Uploader::of(node, token, "a.csv", format!("名称\n{rows}"));
    std::thread::scope(|scope| {
        scope.spawn(|| assert_eq!(uploader.press("confirm", &[]).status, 303));
        eventually("the first rows are in", || {
            let page = uploader.browser.get(&uploader.path).body;
            page.contains("value=\"stop\"") && between(&page, "<dt>created</dt><dd>", "<") != "0"
        });
        interrupt(&uploader);
    });
    uploader
}

#[test]
fn a_revoked_token_ends_its_import() {
    let node = Node::start();
    let token = node.member("NMIC");
    let tokens = node.run(&node.admin, &["token", "list", "--json"]).json();
    let id = tokens.iter().find(|it| it["org"] == "NMIC").unwrap()["id"].as_str().unwrap();
    let mut before = 0;
    let uploader = interrupted(&node, &token, |_| {
        node.admin(&["token", "revoke", id]);
        before = count(&node);
    });
    assert_eq!(uploader.browser.get(&uploader.path).status, 401);

    // The writer takes these in turn with whatever is left of the import.
    (0..3).for_each(|number| drop(node.register(&format!("LATER{number}"), &["--title=甲"])));
    assert!(before < ROWS && count(&node) == before + 3, "{before}");
}

#[test]
fn a_stopped_import_tells_of_all_that_it_registered_and_can_be_finished() {
    let node = Node::start();
    let stop =
        |uploader: &Uploader| drop(uploader.browser.follow(&uploader.browser.post(&uploader.path, &[("do", "stop")])));
    let mut uploader = interrupted(&node, &node.admin, stop);
    uploader.page = uploader.browser.get(&uploader.path);
    shows(&uploader.page, 200, "data-code=\"UPLOAD_STOPPED\"");
    shows(&uploader.page, 200, "/console/batches/");
    let (done, sheet) = (count(&node), String::from_utf8(uploader.sheet()).unwrap());
    assert!(done < ROWS);
    assert_eq!((sheet.matches(D3).count(), sheet.lines().count()), (done, ROWS + 1));

    uploader.check(&[]);
    uploader.confirm();
    assert_eq!(count(&node), ROWS);
}

#[test]
fn rows_whose_parent_is_missing_stay_in_bounded_memory() {
    let node = Node::start();
    node.admin(&["profile", "add", &node.file("part.toml", crate::batches::PART)]);
    let title = "long ".repeat(1_400);
    let import = |rows: usize| {
        let orphans: String = (0..rows).map(|row| format!("part,{title}{row},{D3}.X\n")).collect();
        let sheet = format!("moid:profile,title,whole\npart,root{rows},\n{orphans}");
        let mut uploader = Uploader::of(&node, &node.admin, "a.csv", sheet);
        assert!(uploader.confirm().body.len() < 100_000);
        assert!(uploader.part("faults").contains("data-code=\"PARENT_NOT_FOUND\""));
        assert_eq!(uploader.sheet().split(|byte| *byte == b'\n').count(), rows + 3);
        node.peak_memory()
    };
    let before = import(1_000);
    let growth = import(4_000) - before;
    // The further rows have 21 MB. The peak of one and the same import varies by about as much.
    assert!(growth < 48 << 20, "it grew by {growth} bytes");
}
