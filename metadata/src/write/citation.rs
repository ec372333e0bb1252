//! A reference in the form that GB/T 7714 gives for electronic resources:
//! `creators. title[type/OL]. publisher, year[date cited]. link. identifier.`

use super::summary::{Summary, day};

pub(super) fn line(summary: &Summary, now_ms: i64) -> String {
    let record = summary.record;
    let link = summary.link.as_ref().or(record.urls.first());
    let mut parts = Vec::new();

    let mut creators: Vec<_> = summary.values("creator").into_iter().map(|value| value.text.as_str()).collect();
    if creators.len() > 3 {
        let chinese = creators[0].contains(|c| ('\u{4e00}'..='\u{9fff}').contains(&c));
        creators.splice(3.., [if chinese { "等" } else { "et al" }]);
    }
    parts.push(creators.join(", "));

    let kind = match summary.first("type").unwrap_or_default().to_lowercase().as_str() {
        _ if record.profile.starts_with("archive") => "A",
        "software" => "CP",
        "text" | "image" => "Z",
        _ => "DS",
    };
    let online = if link.is_some() { "/OL" } else { "" };
    parts.extend(summary.first("title").map(|title| format!("{title}[{kind}{online}]")));

    let date = summary.date();
    let imprint: Vec<_> = summary.publisher().into_iter().chain(date.as_ref().map(|date| &date[..4])).collect();
    let cited = day(now_ms).filter(|_| link.is_some()).map(|day| format!("[{day}]"));
    parts.push(imprint.join(", ") + &cited.unwrap_or_default());

    parts.extend(link.cloned());
    parts.extend((!record.moid.is_empty()).then(|| format!("MOID:{}", record.moid)));
    let sentences = parts.iter().filter(|part| !part.is_empty()).map(|part| format!("{}.", part.trim_end_matches('.')));
    sentences.collect::<Vec<_>>().join(" ").split_whitespace().collect::<Vec<_>>().join(" ") + "\n"
}
