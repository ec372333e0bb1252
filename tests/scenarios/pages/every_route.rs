//! What must hold on every route that answers GET.

use super::crawl::{crawl, routes};
use super::{Catalogue, between, serve, under_d3, visit};
use crate::console;
use crate::harness::{D3, NOBODY, Node};

/// Each is followed by `zzmark` in something that no stranger may see.
const CLOSED: [&str; 21] = [
    "name", "mail", "address", "prose", "unknown", "owner", "former", "internal", "link", "secret", "draft", "arc",
    "purpose", "rights", "file", "upload", "borrower", "item", "waiting", "returned", "note",
];
const MARKUP: &str = r#"'"></script></title><x-evil y="1">&amp;]]>"#;
const ESCAPED: &str = "&#39;&#34;&#62;&#60;/script&#62;&#60;/title&#62;&#60;x-evil y=&#34;1&#34;&#62;&#38;amp;]]&#62;";

#[test]
fn no_route_shows_a_stranger_a_marker() {
    let node = Node::start();
    let [stranger, _] = ["NCC", "AIRPORT"].map(|code| node.member(code));
    let hidden = node.register("ARCZZMARK.A", &["--level=secret"]);
    let open = node.register(
        "OPEN",
        &[
            "--title=Rainfall",
            "--set=contact.name=某namezzmark",
            "--set=contact.email=mailzzmark@example.org",
            "--set=contact.address=addresszzmark",
            "--set=description=write to prosezzmark@example.org",
            "--set=shelf=unknownzzmark",
            "--set=rights=ownerzzmark",
            "--set=source=formerzzmark",
            "--disclose=rights=owner",
            "--derived-from",
            &hidden,
        ],
    );
    node.admin(&["update", &open, "--disclose=source=party"]);
    let closed = |own, more: &[&str]| node.register(own, &[&["--derived-from", &open], more].concat());
    let internal =
        closed("OPEN.A", &["--title=internalzzmark", "--url=https://example.org/linkzzmark", "--level=internal"]);
    let secret = closed("OPEN.B", &["--title=secretzzmark", "--level=secret"]);
    let draft = closed("OPEN.C", &["--title=draftzzmark", "--reserve"]);
    let gone = node.register("GONE", &[]);
    node.admin(&["withdraw", &gone, "--reason=moved", "--successor", &hidden]);
    let service = serve(&node, &open, &["--purpose=purposezzmark", "--rights=rightszzmark"], "filezzmark");
    let file = crate::archives::register_file(&node, &node.admin, &under_d3("FILE"), 1, &[]);
    node.admin(&["archive", "lend", &file, "--borrower=borrowerzzmark"]);
    let item =
        ["C4=1", "C5=itemzzmark", "C8=19980101", "C9=1", "C17=纸质", "C21=1", "C23=无"].map(|it| format!("--set={it}"));
    let item = item.iter().map(String::as_str).chain(["--profile=archive-item", "--reserve"]);
    node.register("FILE.ITEM", &Vec::from_iter(item));
    let revoked = serve(&node, &open, &["--purpose=p"], "a");
    node.admin(&["service", "revoke", &revoked, "--reason=ended", "--note=notezzmark"]);
    let (clerk, reviewed) = (node.member("NMIC"), format!("{open}.R"));
    node.admin(&["review", "require", &reviewed]);
    let [_, returned] =
        [(); 2].map(|()| node.run(&clerk, &["register", "--under", &reviewed, "--title=waitingzzmark"]).ok());
    node.admin(&["review", "send-back", &returned, "1", "--reason=returnedzzmark"]);
    console::import(&node, "a.csv", "title,level\nuploadzzmark,internal\n");
    let mut paths = routes(
        &node,
        &[&open, &internal, &secret, &draft, &gone, &service, &file, &revoked].map(String::as_str),
        &["rainfall"],
    );
    let application = &node.get(&node.admin, &format!("/api/v1/records/{revoked}")).json()["service"]["application"];
    paths.extend(["/console/reviews?status=sent-back", "/api/v1/reviews?sent_back=true"].map(String::from));
    paths.push("/api/v1/changes?prefix=1.2.156.416.CMA&after=0&page_size=1000".into());
    paths.push(format!("/api/v1/services/{application}/timeline"));
    for route in ["/search", "/api/v1/search", "/ogc/collections/records/items"] {
        let queries = ["q=rainfall", "datetime=2001", "bbox=0,0,1,1", &format!("prefix={open}")];
        paths.extend(queries.map(|query| format!("{route}?{query}")));
    }
    paths.extend([format!("/browse/{D3}?name=ARC"), format!("/{D3}.ARCZZMRAK"), format!("/browse/{D3}.ARCZMARK.A")]);

    // The owner goes first, so that the markers are known to be there, and a cache that confused callers would leak.
    let owners = crawl(&node, &node.admin, paths).answers;
    let all = format!("{owners:?}").to_lowercase();
    CLOSED.iter().for_each(|marker| assert!(all.contains(&format!("{marker}zzmark")), "{marker}"));
    // Strangers try every address that the owner came to.
    let guessed: Vec<String> = owners.keys().filter(|path| !path.contains("ZZMARK")).cloned().collect();
    for token in [NOBODY, &stranger] {
        let answers = crawl(&node, token, guessed.clone()).answers;
        for (path, answer) in &answers {
            let text = format!("{} {}", answer.head, answer.body);
            assert!(!text.to_lowercase().contains("zzmark") && answer.status < 500, "{path}: {text}");
            for unlisted in [&secret, &draft, &service] {
                assert!(path.contains(unlisted) || !text.contains(unlisted), "{path} names {unlisted}: {text}");
            }
        }
        for path in ["/search", "/api/v1/search?q=rainfall", "/oai?verb=ListRecords&metadataPrefix=oai_dc"] {
            assert!(node.get(token, path).body.contains("Rainfall"), "{path}");
        }
        for marker in CLOSED.map(|marker| format!("{marker}zzmark")) {
            let page = |word: &str| visit(&node, token, &format!("/search?q={word}")).body.replace(word, "");
            assert_eq!(page(&marker), page("neverzzmark"), "{marker}");
        }
    }
    for (path, answer) in owners.iter().filter(|(_, answer)| answer.body.contains("zzmark")) {
        assert_eq!(answer.header("cache-control"), "private, no-store", "{path}");
    }
}

#[test]
fn markup_stays_text_on_every_route() {
    let node = Node::start();
    let quoted = serde_json::to_string(MARKUP).unwrap();
    let profile = format!(
        "format = 1\nname = \"odd\"\nextends = \"dc\"\nzh = {quoted}\nen = {quoted}\n\
         elements = [{{ id = \"odd\", zh = {quoted}, en = \"Odd\", definition = {quoted} }}]"
    );
    node.admin(&["profile", "add", &node.file("odd.toml", profile)]);
    node.admin(&["org", "add", "AIRPORT", "--name", MARKUP]);
    let sets = ["title", "creator", "description", "odd", "shelf", "contact.organization", "contact.address"];
    let sets = sets.map(|element| format!("--set={element}={MARKUP}"));
    let mut fields = vec!["--profile=odd", "--url=https://example.org/\"><x-evil>", "--set=source=javascript:alert(1)"];
    fields.extend(sets.iter().map(String::as_str));
    let source = node.register("A&B", &fields);
    let record = node.register("C", &[&fields[..], &["--derived-from", &source]].concat());
    node.admin(&["update", &record, &format!("--title=2{MARKUP}")]);
    let gone = node.register("D", &fields);
    node.admin(&["withdraw", &gone, "--reason", MARKUP, "--successor", &record]);
    let terms = ["purpose", "kind", "rights"].map(|term| format!("--{term}={MARKUP}"));
    let service = serve(&node, &record, &terms.each_ref().map(String::as_str), "\"><x-evil y=\"1\">");
    node.admin(&["transfer", &source, "--org=AIRPORT"]);

    let file = crate::archives::register_file(&node, &node.admin, &under_d3("FILE"), 1, &[&format!("B3={MARKUP}")]);
    node.admin(&["archive", "lend", &file, "--borrower", MARKUP, "--purpose", MARKUP]);

    let cell = format!("\"{}\"", MARKUP.replace('"', "\"\""));
    console::import(&node, "<x-evil>.csv", &format!("title,level,{cell}\n{cell},,{cell}\n{cell},{cell},\n"));

    let typed: String = MARKUP.bytes().map(|byte| format!("%{byte:02X}")).collect();
    let mut paths =
        routes(&node, &[&source, &record, &gone, &service].map(String::as_str), &[&typed, &under_d3(&typed)]);
    paths.extend(
        ["q", "node", "class", "profile", "owner", "from", "page", "prefix", "bbox", "datetime", "west"]
            .map(|key| format!("/search?{key}={typed}")),
    );
    paths.extend([
        format!("/search?{typed}=1"),
        format!("/{typed}"),
        format!("/oai?verb={typed}"),
        format!("/oai?verb=ListRecords&set={typed}"),
    ]);
    paths.extend([format!("/browse/{D3}?name={typed}"), format!("/{record}{typed}")]);
    let answers = crawl(&node, &node.admin, paths).answers;
    for (path, answer) in &answers {
        let (kind, mut body) = (answer.header("content-type"), answer.body.to_lowercase());
        // In XML, all is text up to the end of a processing instruction.
        while let Some((start, end)) =
            body.find("<?").zip(body.find("?>")).filter(|_| kind.contains("xml;") || kind.ends_with("xml"))
        {
            body.replace_range(start..end + 2, "");
        }
        assert!(kind.is_empty() || answer.header("x-content-type-options") == "nosniff", "{path}");
        if kind.contains("html") || kind.contains("xml") && !kind.contains("spreadsheet") {
            assert!(!body.contains("<x-evil") && !body.contains("href=\"javascript:"), "{path}: {}", answer.body);
        }
        if kind.contains("html") {
            let policy = answer.header("content-security-policy");
            assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"), "{path}");
            assert!(!body.contains("y=\"1\"") && !body.contains(" style=") && !body.contains("<style"), "{path}");
            let is_inert = |tag: &String| tag.starts_with(" src=\"/") || tag == " type=\"application/ld+json\"";
            assert!(between(&body, "<script", ">").iter().all(is_inert), "{path}");
        }
    }
    let pages = ["versions", "provenance"].map(|page| format!("/{page}/{record}"));
    let others = [format!("/{record}?info"), format!("/{gone}"), format!("/certificate/{service}"), "/search".into()];
    for path in pages.into_iter().chain(others) {
        assert!(answers[&path].body.contains(ESCAPED), "{path}: {}", answers[&path].body);
    }
}

#[test]
fn every_link_works_under_a_public_url_with_a_path() {
    let node = Node::with(&["--public-url", "https://example.org/id/moid"]);
    let Catalogue { daily, withdrawn, .. } = Catalogue::on(&node);
    let odd = node.register(r"A/B#C%2F\D&E", &["--derived-from", &daily]);
    node.admin(&["register", "--under", &odd]);
    let site = crawl(&node, &node.admin, vec!["/id/moid".to_owned()]);
    for link in &site.links {
        let answer = &site.answers[link];
        let is_gone = answer.status == 410 && link.contains(&withdrawn);
        assert!(link.starts_with("/id/moid/") && (answer.status < 400 || is_gone), "{link}: {answer:?}");
    }
    let odd = "1.2.156.416.CMA.D3.A%2FB%23C%252F%5CD%26E";
    for page in ["browse", "versions", "provenance", "qr"] {
        assert!(site.links.contains(&format!("/id/moid/{page}/{odd}")), "{page}");
    }
    assert!(site.links.iter().any(|link| link.starts_with("/id/moid/certificate/")));
    // A proxy may also strip the path.
    let stripped = visit(&node, NOBODY, &format!("/{odd}?info")).body;
    assert!(stripped.contains(&format!(">https://example.org/id/moid/{odd}<")), "{stripped}");
    assert_eq!(stripped, visit(&node, NOBODY, &format!("/id/moid/{odd}?info")).body);
}
