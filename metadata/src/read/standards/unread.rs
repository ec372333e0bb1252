//! Formats that are known and not read. Their tags and keys are often a profile's too, so they must be refused by
//! name before anything is guessed from those.

use moid_proto::{Notice, notice};

use crate::json::Tree;
use crate::read::xml::Node;

const XML: &str = include_str!("../../../tables/unread.tsv");
/// Children that are looked at for the one that marks a format.
const FIRST_CHILDREN: usize = 30;

pub(in crate::read) fn refusal(format: &str) -> Notice {
    notice!(DOCUMENT_FORMAT_NOT_READ, format)
}

pub(in crate::read) fn of_xml(node: &Node) -> Option<&'static str> {
    static FORMATS: std::sync::LazyLock<Vec<Vec<&str>>> =
        std::sync::LazyLock::new(|| XML.lines().skip(1).map(|line| line.split('\t').collect()).collect());
    let has_mark = |mark: &str| {
        mark == "*"
            || node.namespace.to_ascii_lowercase().contains(mark)
            || node.children.iter().take(FIRST_CHILDREN).any(|child| child.is(mark))
    };
    FORMATS.iter().find_map(|row| match row[..] {
        [format, tag, mark] if node.is(tag) && has_mark(mark) => Some(format),
        _ => None,
    })
}

pub(in crate::read) fn of_json(tree: &Tree) -> Option<&'static str> {
    let has_all = |keys: &[&str]| keys.iter().all(|key| tree.has(key));
    let has_title = || ["title", "名称", "题名", "标题"].iter().any(|key| tree.has(key));
    let is_object = |key| matches!(tree.get(key), Tree::Object(_));
    let holds_objects = |key| tree.get(key).items().first().is_some_and(|item| !item.members().is_empty());
    Some(if tree.has("stac_version") {
        "STAC"
    } else if tree.get("type").text() == "Feature" && (tree.has("geometry") || tree.has("properties")) {
        let properties = tree.get("properties");
        if properties.has("title") || tree.has("conformsTo") || properties.has("wmo:dataPolicy") {
            return None;
        }
        "GeoJSON"
    } else if has_all(&["ShortName", "EntryTitle", "DataCenters"])
        || has_all(&["meta", "umm"])
        || tree.has("MetadataSpecification")
    {
        "NASA UMM"
    } else if has_all(&["help", "success", "result"]) {
        "CKAN"
    } else if tree.has("message-type") && is_object("message") {
        "Crossref"
    } else if is_object("datasetVersion") || is_object("metadataBlocks") {
        "Dataverse"
    } else if tree.has("nbformat") {
        "Jupyter"
    } else if (tree.has("openapi") || tree.has("swagger")) && is_object("info") {
        "OpenAPI"
    } else if tree.has("@context") || tree.has("@type") || tree.has("conformsTo") {
        let context = tree.get("@context").to_string();
        let is_prefixed = tree.members().iter().any(|(key, _)| key.ends_with(":name") || key.ends_with("/name"));
        if context.contains("schema.org") && !is_prefixed && !tree.get("@type").to_string().contains("dcat:") {
            return None;
        }
        let is_dcat = context.contains("dcat") || tree.get("@type").to_string().contains("dcat");
        match (holds_objects("dataset") || holds_objects("dcat:dataset"), has_title() || tree.has("name")) {
            (true, _) => "DCAT JSON",
            (false, false) if is_dcat => "DCAT JSON",
            (false, false) if is_prefixed => "JSON-LD (schema:name)",
            (false, false) if tree.has("@context") && !tree.has("@graph") => "JSON-LD",
            _ => return None,
        }
    } else {
        return None;
    })
}
