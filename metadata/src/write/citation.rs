//! A reference in the form that GB/T 7714 gives for electronic resources:
//! `creators. title[type/OL]. publisher, year[date cited]. link. identifier.`

use moid_proto::Day;
use moid_proto::v1::Value;

use super::summary::Summary;
use crate::translation::{has_chinese, language_of};

pub(super) fn line(summary: &Summary, cited: Day) -> String {
    let record = summary.record;
    let link = summary.link.as_ref().or(record.urls.first());
    let mut parts = Vec::new();

    // Commas part the authors, so a name such as "Doe, Jane" loses its own.
    let name = |Value { text, .. }: &Value| match text.split_once(", ") {
        Some((family, given))
            if !given.contains(',') && !family.contains(' ') && !has_chinese(text) && summary.is_person(text) =>
        {
            format!("{family} {given}")
        }
        _ => text.clone(),
    };
    let mut creators: Vec<_> = creators(summary).into_iter().map(name).collect();
    if creators.len() > 3 {
        let others = if has_chinese(&creators[0]) { "等" } else { "et al" };
        creators.splice(3.., [others.to_owned()]);
    }
    parts.push(creators.join(", "));

    let (letters, online) = (summary.resource_type().letters, if link.is_some() { "/OL" } else { "" });
    parts.extend(summary.chosen("title").map(|title| format!("{title}[{letters}{online}]")));

    let year = summary.published().map(|date| date[..4].to_owned());
    let imprint: Vec<_> = summary.publisher().into_iter().chain(year).collect();
    parts.push(imprint.join(", ") + &link.map(|_| format!("[{cited}]")).unwrap_or_default());

    parts.extend(link.cloned());
    parts.extend((!record.moid.is_empty()).then(|| format!("MOID:{}", record.moid)));
    let sentences = parts.iter().filter(|part| !part.is_empty()).map(|part| format!("{}.", part.trim_end_matches('.')));
    sentences.collect::<Vec<_>>().join(" ").split_whitespace().collect::<Vec<_>>().join(" ") + "\n"
}

/// Organisations that are tagged with a language, as many in the reader's as in another, are taken for translations.
/// A person is never left out.
fn creators<'a>(summary: &Summary<'a>) -> Vec<&'a Value> {
    let all = summary.values("creator");
    let Some(language) = summary.context.language else { return all };
    let own: Vec<_> = all.iter().copied().filter(|value| language_of(value) == Some(language)).collect();
    let are_translations = own.len() * 2 == all.len()
        && all.iter().any(|value| !value.language.is_empty())
        && !all.iter().any(|value| summary.is_person(&value.text));
    if are_translations { own } else { all }
}
