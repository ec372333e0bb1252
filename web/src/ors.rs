//! The XML files that the RINF and CINF records point to (ITU-T X.672). They are EXTENDED-XER, written directly.

use axum::response::{IntoResponse, Response};
use http::header::CONTENT_TYPE;
use moid_proto::Day;
use moid_proto::v1::{Element, Record};
use moid_resolver::Child;
use quick_xml::escape::escape;

use crate::context::Context;

/// The file has no pages. `otherChildren` always says that there may be more, and a list gives them all.
pub(crate) const MOST_CHILDREN: usize = 10_000;

pub(crate) fn registration(context: &Context, record: &Record) -> Response {
    if record.stub {
        return file("RegistrationInformation", "<noDisclosure/>");
    }
    let dc = record.dublin_core();
    let contact = dc.iter().find(|element| element.name == "contact").and_then(|contact| contact.values.first());
    let contact = contact.map_or(&[][..], |contact| &contact.elements);
    let owner = context.resolver.organisation_name(&record.owner).unwrap_or_else(|| record.owner.clone());
    let details = [("givenName", "name"), ("e-mailAddress", "email"), ("phone", "phone"), ("postalAddress", "address")];
    let details: String =
        details.iter().map(|(tag, element)| leaf(tag, Element::first_text(contact, element))).collect();
    let registrant =
        format!("<non-enciphered>{}{details}</non-enciphered>", leaf("familyNameOrOrganization", Some(&owner)));
    let date = |ms: i64| leaf("registrationDate", Some(&Day::at(ms).to_string()));
    let disclosure = [
        leaf("description", record.title().or(Some(&record.moid))),
        leaf("additionalInformation", Element::first_text(dc, "description")),
        // Who registered it first is not part of the current view, so only a first version can say.
        if record.version == 1 {
            format!(
                "<firstRegistration>{}<registrant>{registrant}</registrant></firstRegistration>",
                date(record.created_ms)
            )
        } else {
            String::new()
        },
        format!(
            "<currentRegistration>{}<registrant>{registrant}</registrant></currentRegistration>",
            date(record.updated_ms)
        ),
    ];
    file("RegistrationInformation", &format!("<disclosure>{}</disclosure>", disclosure.concat()))
}

pub(crate) fn children(children: &[Child]) -> Response {
    if children.is_empty() {
        return file("ChildInformation", "<noDisclosure/>");
    }
    let child = |Child { segment, number, is_record }: &Child| {
        let label = (*segment != number.to_string())
            .then(|| format!("<non-numeric>{}</non-numeric>", leaf("labels", Some(segment))));
        format!(
            "\n<disclosedChild><orsSupported>{is_record}</orsSupported>\
             <unicodeLabels><numericLabel>{number}</numericLabel>{}</unicodeLabels></disclosedChild>",
            label.unwrap_or_default()
        )
    };
    let children: String = children.iter().map(child).collect();
    let disclosure = format!("<disclosedChildren>{children}\n</disclosedChildren><otherChildren>-1</otherChildren>");
    file("ChildInformation", &format!("<disclosure>{disclosure}</disclosure>"))
}

fn leaf(tag: &str, text: Option<&str>) -> String {
    text.map(|text| format!("<{tag}>{}</{tag}>", escape(text))).unwrap_or_default()
}

fn file(root: &str, content: &str) -> Response {
    let xml = format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<{root}>{content}</{root}>\n");
    ([(CONTENT_TYPE, "application/xml; charset=utf-8")], xml).into_response()
}
