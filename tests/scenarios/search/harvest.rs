//! OAI-PMH, as it is on the wire.

use serde_json::json;

use super::encoded;
use crate::federation::root;
use crate::harness::{D3, NOBODY, Node, eventually};

impl Node {
    #[track_caller]
    fn oai(&self, arguments: &str) -> String {
        let answer = self.get(NOBODY, &format!("/oai?{arguments}"));
        assert_eq!((answer.status, answer.header("content-type")), (200, "text/xml; charset=utf-8"), "{answer:?}");
        answer.body
    }

    /// The MOIDs on the first page of a list.
    pub(crate) fn harvest(&self, more: &str) -> Vec<String> {
        moids(&self.oai(&format!("verb=ListIdentifiers&metadataPrefix=oai_dc{more}")))
    }

    pub(crate) fn response_date(&self) -> String {
        texts(&self.oai("verb=Identify"), "responseDate").remove(0)
    }
}

fn texts(xml: &str, tag: &str) -> Vec<String> {
    xml.split(&format!("<{tag}>")).skip(1).map(|rest| rest.split('<').next().unwrap().to_owned()).collect()
}

fn moids(xml: &str) -> Vec<String> {
    texts(xml, "identifier").iter().map(|uri| uri.strip_prefix("moid:").unwrap().to_owned()).collect()
}

#[test]
fn each_verb_answers_by_get_and_by_post() {
    let node = Node::with(&["--contact-email", "duty@example.org"]);
    let moid = node.register("A/B#C%2F", &["--title", "T<0 & \"RH\">90%", "--set", "contact.phone=13857770001"]);
    assert_eq!(texts(&node.oai("verb=Identify"), "adminEmail"), ["duty@example.org"]);
    assert_eq!(texts(&node.oai("verb=ListMetadataFormats"), "metadataPrefix"), ["oai_dc", "datacite"]);
    let sets = texts(&node.oai("verb=ListSets"), "setSpec");
    let list = node.oai("verb=ListRecords&metadataPrefix=oai_dc");
    assert_eq!(texts(&list, "dc:title"), ["T&lt;0 &amp; \"RH\"&gt;90%"]);
    for set in texts(&list, "setSpec") {
        assert!(sets.contains(&set) && node.harvest(&format!("&set={set}")).len() == 1, "{set}");
    }
    for identifier in [texts(&list, "identifier").remove(0), moid.to_lowercase()] {
        let form = format!("verb=GetRecord&metadataPrefix=datacite&identifier={}", encoded(&identifier));
        let posted =
            node.request(&node.admin, "POST", "/oai", &["Content-Type: application/x-www-form-urlencoded"], &form);
        for record in [posted.body, node.oai(&form)] {
            assert!(record.contains(&format!("\"MOID\">{moid}<")) && !record.contains("5777"), "{record}");
        }
    }
}

#[test]
fn every_error_has_its_code() {
    let node = Node::start();
    let gone = node.register("GONE", &[]);
    node.admin(&["withdraw", &gone, "--reason", "replaced"]);
    let list = "verb=ListRecords&metadataPrefix=oai_dc";
    for (arguments, code) in [
        ("", "badVerb"),
        ("verb=Harvest", "badVerb"),
        ("verb=Identify&verb=Identify", "badVerb"),
        ("verb=Identify&%3Cx=1", "badArgument"),
        ("verb=ListRecords", "badArgument"),
        ("verb=GetRecord&metadataPrefix=oai_dc&identifier=%03", "badArgument"),
        (&format!("{list}&metadataPrefix=oai_dc"), "badArgument"),
        (&format!("{list}&resumptionToken=x"), "badArgument"),
        (&format!("{list}&from=2030-02-30"), "badArgument"),
        (&format!("{list}&from=2030-01-02&until=2030-01-01"), "badArgument"),
        (&format!("{list}&from=2030-01-01&until=2030-01-01T00:00:00Z"), "badArgument"),
        (&format!("{list}&set=a%20b"), "badArgument"),
        ("verb=ListRecords&resumptionToken=%22%3C", "badResumptionToken"),
        ("verb=ListRecords&resumptionToken=oai_dc~~~~CMA.0BAD.1", "badResumptionToken"),
        ("verb=ListSets&resumptionToken=x", "badResumptionToken"),
        ("verb=ListIdentifiers&metadataPrefix=marc21", "cannotDisseminateFormat"),
        ("verb=GetRecord&metadataPrefix=oai_dc&identifier=oai:example.org:1", "idDoesNotExist"),
        (&format!("verb=ListMetadataFormats&identifier=moid:{D3}.NEVER"), "idDoesNotExist"),
        (&format!("verb=ListMetadataFormats&identifier=moid:{gone}"), "noMetadataFormats"),
        (&format!("{list}&set=D1"), "noRecordsMatch"),
        (&format!("{list}&set=CMA:X"), "noRecordsMatch"),
        (&format!("{list}&until=1999-01-01"), "noRecordsMatch"),
    ] {
        let answer = node.oai(arguments);
        assert!(answer.contains(&format!("<error code=\"{code}\">")), "{arguments}: {answer}");
        assert_eq!(answer.contains("<request>"), matches!(code, "badVerb" | "badArgument"), "{answer}");
        assert!(!answer.contains("\"<"), "{answer}");
    }
}

#[test]
fn only_public_records_are_given_and_withdrawn_ones_as_deleted() {
    let node = Node::start();
    let [open, gone, raised] = ["OPEN", "GONE", "RAISED"].map(|own| node.register(own, &["--title", own]));
    node.admin(&["withdraw", &gone, "--reason", "replaced"]);
    assert_eq!(node.harvest("").len(), 3);
    node.admin(&["update", &raised, "--level", "domestic"]);
    let draft = node.register("DRAFT", &["--reserve"]);
    node.admin(&["withdraw", &draft, "--reason", "never published"]);
    let service = node.admin(&["register", "--moid", "1.2.156.416.CMA.D3-S.X"]);

    let list = node.oai("verb=ListRecords&metadataPrefix=oai_dc");
    assert_eq!((moids(&list), texts(&list, "dc:title")), (vec![open, gone.clone()], vec!["OPEN".to_owned()]));
    assert!(list.contains(&format!("<header status=\"deleted\">\n<identifier>moid:{gone}<")), "{list}");
    for closed in [raised, draft, service, node.register("SECRET", &["--level", "secret"])] {
        let answer = node.get(&node.admin, &format!("/oai?verb=GetRecord&metadataPrefix=oai_dc&identifier={closed}"));
        assert!(answer.body.contains("idDoesNotExist"), "{answer:?}");
    }
}

#[test]
fn both_ends_of_a_range_count() {
    let node = Node::start();
    let moid = node.register("A", &[]);
    let second = texts(&node.oai("verb=ListIdentifiers&metadataPrefix=oai_dc"), "datestamp").remove(0);
    assert!(texts(&node.oai("verb=Identify"), "earliestDatestamp")[0] <= second);
    for end in [&second[..10], &second] {
        assert_eq!(node.harvest(&format!("&from={end}&until={end}")), [moid.as_str()]);
    }
    let next = second.parse::<jiff::Timestamp>().unwrap() + jiff::SignedDuration::from_secs(1);
    assert_eq!(node.harvest(&format!("&from={next}")), super::NONE);
}

#[test]
fn pages_neither_repeat_nor_skip_and_the_token_alone_keeps_the_filter() {
    let node = Node::start();
    node.import_numbered(250, &json!({"title": "t"}));
    node.admin(&["register", "--moid", "1.2.156.416.CMA.D1.OTHER"]);
    let mut page = node.oai("verb=ListRecords&metadataPrefix=oai_dc&set=D3&from=2000-01-01");
    for number in [5, 200] {
        node.admin(&["update", &format!("{D3}.N.{number}"), "--title", "changed"]);
    }
    // This is the record that the token points to.
    node.admin(&["update", &format!("{D3}.N.100"), "--level", "secret"]);
    node.register("N.250", &[]);
    let mut seen = moids(&page);
    while let Some(token) = texts(&page, "resumptionToken").pop().filter(|token| !token.is_empty()) {
        page = node.oai(&format!("verb=ListRecords&resumptionToken={token}"));
        seen.extend(moids(&page));
    }
    assert!(page.contains("<resumptionToken></resumptionToken>"));
    assert_eq!(seen, (0..=250).filter(|it| *it != 100).map(|number| format!("{D3}.N.{number}")).collect::<Vec<_>>());
}

#[test]
fn a_record_that_reaches_a_mirror_late_is_dated_by_its_arrival() {
    let root = root();
    let mut province = root.province("CMA-AH");
    let (moid, written) = (root.register("EARLY", &[]), root.response_date());
    eventually("a second has passed", || province.response_date() > written);
    let from = province.response_date();
    province.admin(&["follow", "1.2.156.416.CMA"]);
    province.await_mirror_of(&root);
    province.restart();
    province.await_mirror_of(&root);
    let list = province.oai(&format!("verb=ListIdentifiers&metadataPrefix=oai_dc&from={from}"));
    assert!(moids(&list) == [moid] && texts(&list, "datestamp")[0] >= from, "{list}");
}
