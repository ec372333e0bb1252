//! Simple Dublin Core as OAI-PMH defines it.

use std::collections::HashSet;

use super::markup::{Markup, SCHEMA_INSTANCE};
use super::summary::Summary;

const ELEMENTS: &str = "title creator subject description publisher contributor date type format identifier \
                        source language relation coverage rights";
const ROOT: [(&str, &str); 4] = [
    ("xmlns:oai_dc", "http://www.openarchives.org/OAI/2.0/oai_dc/"),
    ("xmlns:dc", "http://purl.org/dc/elements/1.1/"),
    SCHEMA_INSTANCE,
    (
        "xsi:schemaLocation",
        "http://www.openarchives.org/OAI/2.0/oai_dc/ http://www.openarchives.org/OAI/2.0/oai_dc.xsd",
    ),
];

pub(super) fn element(summary: &Summary) -> String {
    let record = summary.record;
    let mut xml = Markup::default();
    xml.group("oai_dc:dc", &ROOT, |xml| {
        xml.instruction(summary.restrictions());
        for name in ELEMENTS.split(' ') {
            let (tag, values) = (format!("dc:{name}"), summary.values(name));
            if name == "identifier" {
                let ours = [&record.moid].into_iter().chain(&summary.link).chain(&record.urls);
                let stated: HashSet<&String> = values.iter().map(|value| &value.text).collect();
                let new = |id: &&String| !id.is_empty() && !stated.contains(id);
                ours.filter(new).for_each(|id| xml.leaf(&tag, &[], id));
            }
            for value in values {
                xml.leaf(&tag, &[("xml:lang", &value.language)], &value.text);
            }
        }
    });
    xml.finish()
}
