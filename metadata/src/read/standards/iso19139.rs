//! ISO 19115 in its ISO 19139 encoding, of which WCMP 1.3 is a profile.

use moid_proto::v1::Level;
use moid_proto::{Notice, notice};

use super::{address, bounding_box, geometry, period};
use crate::read::draft::Draft;
use crate::read::xml::Node;

/// Paths below the identification, and the elements that take their text.
const CROSSWALK: [(&str, &str); 14] = [
    ("citation/*/title", "title"),
    ("citation/*/alternateTitle", "title"),
    ("abstract", "description"),
    ("purpose", "description"),
    ("descriptiveKeywords/*/keyword", "subject"),
    ("topicCategory", "subject"),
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

/// A national or other profile gives the root a name of its own.
pub(in crate::read) fn recognises(node: &Node) -> bool {
    let is_root = |name: &str| name.ends_with("MD_Metadata") || name.ends_with("MI_Metadata");
    let is_own = |child: &Node| {
        (child.is("fileIdentifier") || child.is("identificationInfo"))
            && child.namespace.ends_with("isotc211.org/2005/gmd")
    };
    node.is("MD_Metadata")
        || node.is("MI_Metadata")
        || is_root(&node.name)
        || is_root(node.attribute("isoType"))
        || node.children.iter().take(20).any(is_own)
}

pub(in crate::read) fn read(root: &Node) -> Result<Draft, Notice> {
    if root.namespace.contains("19115/-") || root.child("metadataIdentifier").is_some() {
        return Err(notice!(ISO_19115_3_NOT_READ));
    }
    let mut draft = Draft::default();
    draft.identify(first(root, "fileIdentifier"));
    for identification in root.select("identificationInfo/*") {
        for (path, element) in CROSSWALK {
            identification.select(path).into_iter().for_each(|node| add_text(&mut draft, element, node, root));
        }
        // A record is cited by its first date.
        let mut dates = identification.select("citation/*/date/*");
        dates.sort_by_key(|date| !is_code(first(date, "dateType"), &["publication", "002", "出版", "发布"]));
        dates.into_iter().for_each(|date| draft.add("date", first(date, "date")));
        add_extent(&mut draft, identification);
    }
    for (path, element) in ROOT_CROSSWALK {
        root.select(path).into_iter().for_each(|node| add_text(&mut draft, element, node, root));
    }
    add_parties(&mut draft, root);
    let transfers = root.find("MD_DigitalTransferOptions").into_iter().flat_map(|it| it.select("onLine/*"));
    let mut links: Vec<_> = transfers.map(|resource| (Link::of(resource), first(resource, "linkage"))).collect();
    links.push((Link::Other, first(root, "dataSetURI")));
    links.sort_by_key(|(kind, _)| *kind);
    for (_, link) in links {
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

/// What a link leads to, from the best target for a person to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Link {
    Page,
    Other,
    Download,
    Service,
}

impl Link {
    fn of(resource: &Node) -> Self {
        let [url, protocol, function] =
            ["linkage", "protocol", "function"].map(|it| first(resource, it).to_lowercase());
        let has = |text: &str, words: &str| words.split(' ').any(|word| text.contains(word));
        let last_step = url.trim_end_matches(['?', '/']).rsplit('/').next().unwrap_or_default();
        if has(&protocol, "ogc esri wms wfs wcs wmts csw dap image")
            || has(&url, "service= request=get")
            || is_code(last_step, &["wms", "wfs", "wcs", "wmts", "ows", "csw", "mapserver", "wmsserver"])
            || function == "browsegraphic"
        {
            Self::Service
        } else if has(&protocol, "download ftp file") || function == "download" || url.starts_with("ftp:") {
            Self::Download
        } else if has(&protocol, "www:link") && !has(&protocol, "related partners") || function == "information" {
            Self::Page
        } else {
            Self::Other
        }
    }
}

fn is_code(text: &str, names: &[&str]) -> bool {
    names.iter().any(|name| name.eq_ignore_ascii_case(text))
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
    let boxes = identification.find("EX_GeographicBoundingBox");
    if boxes.is_empty() {
        let is_left_out = |area: &Node| is_code(first(area, "extentTypeCode"), &["false", "0"]);
        for area in identification.find("EX_BoundingPolygon").into_iter().filter(|area| !is_left_out(area)) {
            draft.add("coverage", &geometry::of_gml(&area.select("polygon")));
        }
    }
    for bounds in boxes {
        let sides = ["westBoundLongitude", "southBoundLatitude", "eastBoundLongitude", "northBoundLatitude"];
        draft.add("coverage", &bounding_box(sides.map(|side| first(bounds, side))));
    }
    for time in identification.find("EX_TemporalExtent").into_iter().flat_map(|time| time.select("extent/*")) {
        // A time beside "now" is only when the document was written. Before or after a time, that time is still the
        // best start that is known, but no end.
        let position = |end: &str, open: &[&str]| {
            let nodes = [format!("{end}Position"), format!("{end}/*/timePosition")].map(|path| time.select(&path));
            let is_open =
                |node: &Node| is_code(node.attribute("indeterminatePosition"), open) || is_code(node.text(), open);
            let mut known = nodes.into_iter().flatten().filter(|node| !is_open(node)).map(Node::text);
            known.find(|text| !text.is_empty()).unwrap_or_default()
        };
        let (start, end) = (position("begin", &["now", "unknown"]), position("end", &["now", "unknown", "after"]));
        draft.add("coverage", &period(start, end));
        draft.add("coverage", time.text_of("timePosition"));
    }
}

fn add_parties(draft: &mut Draft, root: &Node) {
    let cited = root.select("identificationInfo/*/citation/*/citedResponsibleParty/*");
    let of_data = [&cited[..], &root.select("identificationInfo/*/pointOfContact/*")].concat();
    for (index, party) in of_data.iter().enumerate() {
        let (element, is_author) = match first(party, "role") {
            "author" | "coAuthor" | "principalInvestigator" => ("creator", true),
            // The person in a point of contact answers for the originator, and is not cited.
            "originator" => ("creator", index < cited.len()),
            "publisher" => ("publisher", false),
            "owner" | "custodian" | "processor" | "resourceProvider" => ("contributor", false),
            _ => continue,
        };
        let author = Some(first(party, "individualName")).filter(|name| is_author && !name.is_empty());
        draft.add(element, author.unwrap_or(first(party, "organisationName")));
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
