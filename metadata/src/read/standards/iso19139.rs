//! ISO 19115 in its ISO 19139 encoding, of which WCMP 1.3 is a profile.

use moid_proto::v1::Level;
use moid_proto::{Notice, notice};

use super::{address, bounding_box, period};
use crate::read::draft::Draft;
use crate::read::xml::Node;

/// Paths below the identification, and the elements that take their text.
const CROSSWALK: [(&str, &str); 15] = [
    ("citation/*/title", "title"),
    ("citation/*/alternateTitle", "title"),
    ("abstract", "description"),
    ("purpose", "description"),
    ("descriptiveKeywords/*/keyword", "subject"),
    ("topicCategory", "subject"),
    ("citation/*/date/*/date", "date"),
    ("citation/*/identifier/*/code", "identifier"),
    ("language", "language"),
    ("resourceFormat/*/name", "format"),
    ("extent/*/description", "coverage"),
    ("extent/*/geographicElement/*/geographicIdentifier/*/code", "coverage"),
    ("resourceConstraints/*/useLimitation", "rights"),
    ("resourceConstraints/*/otherConstraints", "rights"),
    ("aggregationInfo/*/aggregateDataSetIdentifier/*/code", "relation"),
];

/// The same from the root.
const ROOT_CROSSWALK: [(&str, &str); 5] = [
    ("fileIdentifier", "identifier"),
    ("hierarchyLevel", "type"),
    ("parentIdentifier", "relation"),
    ("distributionInfo/*/distributionFormat/*/name", "format"),
    ("dataQualityInfo/*/lineage/*/statement", "source"),
];

/// MD_ClassificationCode. Its "confidential" is the lower class, the other way round from ours.
const CLASSES: [([&str; 3], Level); 5] = [
    (["001", "unclassified", "未分级"], Level::Public),
    (["002", "restricted", "内部"], Level::Internal),
    (["003", "confidential", "秘密"], Level::Secret),
    (["004", "secret", "机密"], Level::Confidential),
    (["005", "topSecret", "绝密"], Level::TopSecret),
];

pub(in crate::read) fn recognises(node: &Node) -> bool {
    node.is("MD_Metadata") || node.is("MI_Metadata")
}

pub(in crate::read) fn read(root: &Node) -> Result<Draft, Notice> {
    if root.namespace.contains("19115/-3") {
        return Err(notice!(ISO_19115_3_NOT_READ));
    }
    let mut draft = Draft::default();
    draft.identify(first(root, "fileIdentifier"));
    for identification in root.select("identificationInfo/*") {
        for (path, element) in CROSSWALK {
            identification.select(path).into_iter().for_each(|node| add_text(&mut draft, element, node, root));
        }
        add_extent(&mut draft, identification);
    }
    for (path, element) in ROOT_CROSSWALK {
        root.select(path).into_iter().for_each(|node| add_text(&mut draft, element, node, root));
    }
    add_parties(&mut draft, root);
    let transfers = root.find("MD_DigitalTransferOptions").into_iter().flat_map(|t| t.select("onLine/*/linkage"));
    for link in transfers.map(text).chain([first(root, "dataSetURI")]) {
        if !draft.add_url(link) && !link.starts_with("mailto:") {
            draft.add("relation", link);
        }
    }
    for class in root.find("classification") {
        // The code and its label should agree. If they do not, the stricter one counts.
        let words = [text(class), class.children.first().map_or("", Node::text)];
        let level = |word: &str| CLASSES.iter().find(|(names, _)| names.iter().any(|n| n.eq_ignore_ascii_case(word)));
        if level(words[0]).is_none() && !words[0].is_empty() {
            return Err(notice!(ISO_UNKNOWN_SECURITY_CLASS, text = words[0]));
        }
        // A class is only a floor, so "unclassified" leaves alone a level that was raised by hand.
        let levels = words.into_iter().filter_map(level).map(|(_, level)| *level);
        levels.filter(|level| *level > Level::Public).for_each(|level| draft.raise(level));
    }
    Ok(draft)
}

/// A property's value, which stands in a child that names its type.
fn text(property: &Node) -> &str {
    let typed = property.children.iter().flat_map(|c| [c.attribute("codeListValue"), c.text(), c.attribute("href")]);
    typed.chain([property.text()]).find(|text| !text.is_empty()).unwrap_or_default()
}

fn first<'a>(node: &'a Node, path: &str) -> &'a str {
    node.select(path).first().map_or("", |property| text(property))
}

fn add_text(draft: &mut Draft, element: &str, property: &Node, root: &Node) {
    draft.add(element, text(property));
    for translation in property.find("LocalisedCharacterString") {
        let id = translation.attribute("locale").trim_start_matches('#');
        let locale = root.select("locale/*").into_iter().find(|locale| locale.attribute("id") == id);
        let language = locale.map_or(id.trim_start_matches("locale-"), |locale| first(locale, "languageCode"));
        let is_tag = (2..=3).contains(&language.len()) && language.bytes().all(|byte| byte.is_ascii_alphabetic());
        draft.add_in(element, translation.text(), &if is_tag { language.to_ascii_lowercase() } else { String::new() });
    }
}

fn add_extent(draft: &mut Draft, identification: &Node) {
    for bounds in identification.find("EX_GeographicBoundingBox") {
        let sides = ["westBoundLongitude", "southBoundLatitude", "eastBoundLongitude", "northBoundLatitude"];
        draft.add("coverage", &bounding_box(sides.map(|side| first(bounds, side))));
    }
    for time in identification.find("EX_TemporalExtent").into_iter().flat_map(|time| time.select("extent/*")) {
        let [start, end] = ["begin", "end"].map(|end| match time.text_of(&format!("{end}Position")) {
            "" => first(time, &format!("{end}/*/timePosition")),
            position => position,
        });
        draft.add("coverage", &period(start, end));
        draft.add("coverage", time.text_of("timePosition"));
    }
}

fn add_parties(draft: &mut Draft, root: &Node) {
    let cited = root.select("identificationInfo/*/citation/*/citedResponsibleParty/*");
    let of_data = [cited, root.select("identificationInfo/*/pointOfContact/*")].concat();
    for party in &of_data {
        let element = match first(party, "role") {
            "originator" | "author" | "principalInvestigator" => "creator",
            "publisher" => "publisher",
            "owner" | "custodian" | "processor" | "resourceProvider" => "contributor",
            _ => continue,
        };
        draft.add(element, first(party, "organisationName"));
    }
    let distributors = root.find("distributorContact").into_iter().flat_map(|contact| &contact.children);
    for party in of_data.into_iter().chain(root.select("contact/*")).chain(distributors) {
        let all = |path: &str| party.select(path).into_iter().map(text);
        let lines = party.select("contactInfo/*/address/*/*");
        let postal = address(lines.into_iter().filter(|line| !line.is("electronicMailAddress")).map(text));
        draft.add_contact(
            [("organization", first(party, "organisationName")), ("name", first(party, "individualName"))]
                .into_iter()
                .chain(all("contactInfo/*/phone/*/voice").map(|phone| ("phone", phone)))
                .chain(all("contactInfo/*/address/*/electronicMailAddress").map(|email| ("email", email)))
                .chain([("address", postal.as_str())]),
        );
    }
}
