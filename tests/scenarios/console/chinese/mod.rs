//! The site and the console as staff who read only Chinese meet them, mistakes and all.

mod crawl;
mod english;
mod forms;

use std::fs;
use std::path::Path;

use self::crawl::Crawl;
use super::Browser;
use super::people::{PASSWORD, invite};
use crate::custody::Custodian;
use crate::federation::{AH, root};
use crate::harness::{D3, Node, eventually, files_under};
use crate::links::checking;
use crate::links::site::Site;
use crate::pages::Catalogue;

const UPLOADS: [(&str, &str); 18] = [
    ("秘密.CSV", "内部资料,\n名称,数量\n气温,3\n气温,3\n合计,6\n填表人：王某,\n"),
    ("RESULT.CSV", "名称,MOID,导入结果,导入说明\n改过的名称,1.2.156.416.CMA.D3.SURF.DAY,已新建,\n乙,,已略去,\n"),
    ("EMPTY.CSV", ""),
    ("UNKNOWN.CSV", "甲,乙\n一,二\n"),
    ("ROWS.CSV", "名称,级别,日期,网址,备用\n气温,很高,昨天,不是网址,一\n,,,,\n降水,,,,二,三,四\n\"未完,\n"),
    (
        "NAMES.CSV",
        "MOID,名称\n1.2.156.416.CMA.D3.OLD,甲\n1.2.156.416.CMA.D9.X,乙\n1.2.156.416.CMA.D4.X,丙\n1.2.156.416.CMA.D3.A_B,丁\n1.2.156.416.CMA.D3.A_B,戊\n",
    ),
    ("TWICE.CSV", "名称,名称,级别,级别\n甲,乙,公开,秘密\n"),
    ("CONTROL.CSV", "名称\n气\u{3}温\n"),
    ("CUT.JSON", "[{\"名称\": \"气温\"}, {\"名称\": "),
    ("SYNTAX.JSON", "{\"名称\" \"气温\"}"),
    (
        "SHAPE.JSON",
        "[{\"名称\": \"甲\", \"级别\": \"高\"}, [1], {\"名称\": [[1]]}, {\"名称\": \"乙\", \"名称\": \"丙\"}]",
    ),
    ("CUT.XML", "<?xml version=\"1.0\"?><甲><乙></甲>"),
    ("UNKNOWN.XML", "<甲><乙>一</乙></甲>"),
    ("ENTITY.XML", "<!DOCTYPE A [<!ENTITY B \"C\">]><A>&B;</A>"),
    ("CHARSET.XML", "<?xml version=\"1.0\" encoding=\"ZZ\"?><A/>"),
    (
        "DC.XML",
        "<dc xmlns=\"http://www.openarchives.org/OAI/2.0/oai_dc/\"><date xmlns=\"http://purl.org/dc/elements/1.1/\">昨天</date></dc>",
    ),
    ("BROKEN.XLSX", "PK\u{3}\u{4}不是工作簿"),
    ("BINARY.PDF", "%PDF-1.7\n\0\0\0\u{1}\u{2}"),
];

/// Those that no field takes come first, as one that is taken may end the form.
fn wrong_values() -> Vec<String> {
    let names = ["SURF.HOR", "OLD", "NEVER"].map(|own| format!("{D3}.{own}"));
    let others = ["乱写？ ZZ", "999", "2001-01-01", "CMA", "1.2.156.416.CMA.D9.X", "1.2.156.416.CMA-XX.D3.X"];
    [String::new(), "长".repeat(5_000)].into_iter().chain(others.map(String::from)).chain(names).collect()
}

/// The paths that take a form, with `{` where the rest is free. A router cannot list them, so its source is read.
fn form_routes() -> Vec<String> {
    let files = files_under(&Path::new(env!("CARGO_MANIFEST_DIR")).join("web/src/console"));
    let source: String = files.iter().map(|file| fs::read_to_string(file).unwrap()).collect();
    let routes = source.split(".route(").skip(1).map(|rest| rest.lines().next().unwrap());
    let posted = routes
        .filter(|route| route.contains("post("))
        .map(|route| format!("POST {}", route.split('"').nth(1).unwrap()));
    posted.chain(["GET /", "GET /search", "GET /console/records"].map(String::from)).collect()
}

#[track_caller]
fn assert_only_chinese(crawl: &Crawl) {
    let findings: Vec<_> = crawl.findings.iter().map(|(line, request)| format!("{line}\n    {request}")).collect();
    assert!(findings.is_empty(), "{}", findings.join("\n"));
    assert!(!crawl.codes.contains("UNCODED"));
}

/// A root with something on every page, and a token of a member that writes under one arc.
fn furnished() -> (Node, String) {
    let node = root();
    let Catalogue { daily, .. } = Catalogue::on(&node);
    node.admin(&["org", "add", "AIRPORT", "--name", "机场"]);
    node.admin(&["org", "add", "NCC", "--name", "气候中心"]);
    node.admin(&["grant", &daily, "--org", "NCC"]);
    node.admin(&["update", &daily, "--disclose=description=party"]);
    node.register("DRAFT", &["--title=草稿", "--reserve"]);
    let terms = ["--user=NCC", "--purpose=研究", "--from=2020-01-01", "--until=2999-12-31"];
    node.admin(&[&["service", "apply", "--product", &daily], &terms[..]].concat());
    let file = crate::archives::register_file(&node, &node.admin, &format!("{D3}.FILE"), 1, &[]);
    for borrower in ["预报员", "研究员"] {
        node.admin(&["archive", "lend", &file, "--borrower", borrower]);
    }
    let member = node.admin(&["token", "create", "--org", "NCC", "--write", &format!("{D3}.NCC")]);
    node.admin(&["review", "require", &format!("{D3}.NCC.REVIEWED")]);
    node.run(&member, &["register", "--under", &format!("{D3}.NCC.REVIEWED"), "--title=待复核"]).ok();
    (node, member)
}

#[test]
fn no_mistake_in_any_form_is_answered_in_english() {
    let (node, _) = furnished();
    let applicant = Node::with(&["--node", "CMA-HE"]);
    applicant.apply_to(&node).ok();
    let (mut crawl, values) = (Crawl::default(), wrong_values());

    let stranger = Browser::stranger(&node);
    let forms = crawl.read(&stranger, &["/"]);
    crawl.mistype(&stranger, forms, &values);

    let link = invite(&node, "乙", &["--role=registrant", "--write", D3]);
    let mut forms = crawl.read(&stranger, &[&link[link.find("/console").unwrap()..]]);
    forms.retain(|(_, form)| form.action == "/console/invitation");
    crawl.mistype(&stranger, forms, &values[..3]);
    let person = Browser::person(&node, "甲", &["--role=reader"]);
    let enrol = format!("csrf={}&do=enrol&own_password={}", person.csrf, PASSWORD.replace(' ', "+"));
    let enrolment = crawl.request(&person, "POST", "/console/account", &[], &enrol);
    let mut forms = crawl.read(&person, &["/console/account"]);
    forms.retain(|(_, form)| form.action == "/console/account");
    forms.extend(forms::Form::all("/console/account", &enrolment.body).into_iter().map(|form| (String::new(), form)));
    crawl.mistype(&person, forms, &values[..3]);

    let administrator = Browser::of(&node, &node.admin);
    administrator.follow(&administrator.upload(D3, "A.CSV", "名称,级别,备用\n气温,,一\n降水,很高,二\n"));
    let change = [("do", "set"), ("element", "subject"), ("value", "地面")];
    node.admin(&["bulk", &format!("{D3}.SURF"), "--set=subject=观测"]);
    administrator.follow(&administrator.post("/console/selection", &change));
    let profiles = ["weather-dataset", "archive-category", "archive-file", "archive-item", "agriculture", "seismic"];
    let editors = profiles.map(|profile| format!("/console/register?profile={profile}"));
    let forms = crawl
        .read(&administrator, &Vec::from_iter(editors.iter().map(String::as_str).chain(["/", "/console/reviews"])));
    let of_records = |form: &&forms::Form| form.action == "/console/uploads" && !form.signature().contains("services");
    let upload = forms.iter().map(|(_, form)| form).find(of_records).unwrap();
    for file in UPLOADS {
        assert!(crawl.send(&administrator, upload, &upload.filled("under", D3), file), "{}", file.0);
    }
    crawl.mistype(&administrator, forms, &values);
    crawl.get(&administrator, "/console/audit");

    // Only a node of its own may check links, as the others hold URLs that are not the test's.
    let (site, checker) = (Site::at(1), checking(&[]));
    let paths = [("A", "/301/200"), ("B", "/404"), ("C", "/403")];
    checker.link(&checker.admin, paths.map(|(own, path)| (own, site.url(path))));
    checker.admin(&["links", "check", D3]);
    let browser = Browser::of(&checker, &checker.admin);
    let mut forms = crawl.read(&browser, &["/console/links"]);
    forms.retain(|(_, form)| form.action == "/console/links");
    crawl.mistype(&browser, forms, &values);

    let routes = form_routes();
    assert!(routes.len() > 12, "{routes:?}");
    for route in routes {
        let is_it = |sent: &String| route.split_once('{').map_or(*sent == route, |(start, _)| sent.starts_with(start));
        assert!(crawl.sent.iter().any(is_it), "{route} is not among {:?}", crawl.sent);
    }
    for code in
        ["ALREADY_REGISTERED", "JSON_SYNTAX", "FORM_OUT_OF_DATE", "FORM_WRONG_FIELD", "STALE_VERSION", "NOT_A_DAY"]
    {
        assert!(crawl.codes.contains(code), "{code} is not among {:?}", crawl.codes);
    }
    assert_only_chinese(&crawl);
}

#[test]
fn nor_is_a_wrong_address_or_a_want_of_rights() {
    let (node, member) = furnished();
    let mut crawl = Crawl::default();
    let (record, never) = (format!("{D3}.SURF.DAY"), format!("{D3}.A_B.NEVER"));
    let mut paths: Vec<String> = Vec::new();
    for route in [
        "",
        "/browse",
        "/versions",
        "/provenance",
        "/certificate",
        "/qr",
        "/linkset",
        "/errors",
        "/language",
        "/assets",
    ] {
        paths.extend([&record, &never, "ZZ", "%FF"].map(|name| format!("{route}/{name}")));
    }
    for route in ["edit", "records", "services", "uploads", "templates", "batches", "runs", "revert"] {
        paths.extend([&record, &never, "999"].map(|name| format!("/console/{route}/{name}")));
    }
    paths.extend(["info&version=9", "info&version=Z", "format=ZZ"].map(|query| format!("/{record}?{query}")));
    paths.extend(["name=Z", "page=Z"].map(|query| format!("/browse/{D3}?{query}")));
    paths.extend(
        [("156", "165"), ("CMA", "CNA"), ("DAY", "0A1B2C3D4E5"), (".DAY", ",DAY"), (".DAY", "")]
            .map(|(right, wrong)| format!("/{}", record.replace(right, wrong))),
    );
    let pages = ["", "/audit", "/nodes", "/tokens", "/services", "/register", "/selection", "/batches"];
    paths.extend(pages.map(|page| format!("/console{page}?from=Z&status=Z&profile=Z")));
    let lists = ["records", "services", "tokens", "grants", "organisations"];
    paths.extend(lists.map(|list| format!("/console/{list}?page=Z&sort=Z")));
    paths.extend(
        ["/", "/search?page=Z", "/sitemap.xml?page=Z", "/sitemap.xml?page=9", "/-/ZZ", "/console/sign-out"]
            .map(String::from),
    );
    let paths: Vec<&str> = paths.iter().map(String::as_str).collect();

    crawl.read(&Browser::stranger(&node), &paths);
    let browser = Browser::of(&node, &member);
    let forms = crawl.read(&browser, &paths);
    let forms = forms.into_iter().filter(|(page, _)| !page.contains("profile=")).collect();
    crawl.mistype(&browser, forms, &["乱写".to_owned(), record]);
    crawl.request(&browser, "POST", "/console/grants", &["Origin: https://example.org"], "");
    let forged = Browser { cookie: "Cookie: moid_session_CMA=ZZ".into(), ..browser };
    assert_eq!(crawl.get(&forged, "/console").status, 401);
    assert_only_chinese(&crawl);

    // The same crawl does notice a page in English.
    crawl.get(&Browser { cookie: "Cookie: moid_language=en".into(), ..forged }, "/ZZ");
    assert!(crawl.findings.keys().any(|line| line.contains("a MOID must start with")), "{:?}", crawl.findings);
}

#[test]
fn nor_is_custody() {
    let root = root();
    let mut province = root.province("CMA-AH");
    let record = format!("/{}?info", province.register_own("OPEN", &["--title=气温"]));
    root.close(&mut province);
    let custodian = Custodian::of(&root, "CMA-AH");
    let fingerprint = custodian.take_over(&[]).ok();
    let (mut crawl, browser) = (Crawl::default(), Browser::of(&root, &root.admin));
    crawl.read(&browser, &["/console/nodes", &record]);
    let fields = [("csrf", &browser.csrf[..]), ("do", "appoint"), ("code", "CMA-AH"), ("fingerprint", &fingerprint)];
    let form = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
    for more in ["", "&confirmed=yes", "&confirmed=yes"] {
        crawl.request(&browser, "POST", "/console/nodes", &[], &format!("{form}{more}"));
    }
    let (node, _) = custodian.serve(&[]);
    crawl.read(&Browser::of(&node, &node.admin), &["/console/nodes", "/console/audit", &record]);
    assert!(crawl.codes.contains("CUSTODY_NEEDS_REVOCATION"), "{:?}", crawl.codes);
    assert_only_chinese(&crawl);
}

#[test]
fn nor_is_the_state_of_a_federation() {
    let mut root = root();
    let mut province = root.province("CMA-AH");
    let [open, closed] = [("OPEN", "public"), ("CLOSED", "secret")]
        .map(|(own, level)| format!("/{}?info", province.register_own(own, &["--title=气温", "--level", level])));
    root.await_mirror_of(&province);
    let rejected = Node::with(&["--node", "CMA-HE"]);
    rejected.apply_to(&root).ok();
    root.admin(&["node", "reject", "CMA-HE", "--reason", "材料不全"]);
    eventually("the node hears of it", || rejected.status()["status"] == "rejected");

    let mut crawl = Crawl::default();
    let paths = ["/console/nodes", &open, &closed, &format!("/{AH}.NEVER"), &format!("/{D3}.NEVER")];
    for node in [&root, &province, &rejected] {
        let browser = Browser::of(node, &node.admin);
        let forms = crawl.read(&browser, &paths);
        let forms = forms.into_iter().filter(|(_, form)| form.action == "/console/services/new").collect();
        crawl.mistype(&browser, forms, &[format!("{AH}.NEVER"), format!("{AH}.OPEN")]);
    }

    province.stop();
    eventually("the root misses it", || root.mirror_of(&province)["problem"].as_str().is_some_and(|it| !it.is_empty()));
    let browser = Browser::of(&root, &root.admin);
    assert!(crawl.get(&browser, "/console/nodes").body.contains("<small class=\"error\">"));
    crawl.read(&browser, &paths);

    root.stop();
    province.start_again();
    crawl.read(&Browser::of(&province, &province.admin), &paths);
    assert_only_chinese(&crawl);
}
