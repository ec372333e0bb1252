//! Crosswalks from other communities' standards to the `dc` profile.
//!
//! They take what Dublin Core can say; the source document, kept with the record, holds the rest. A person to
//! contact goes only into `contact`, and never into an open element.

pub(super) mod datacite;
pub(super) mod dublin_core;
pub(super) mod iso19139;
pub(super) mod schema_org;
pub(super) mod wcmp2;

/// A bounding box in DCMI's Box encoding; empty if a side is missing.
fn bounding_box([west, south, east, north]: [&str; 4]) -> String {
    if [west, south, east, north].contains(&"") {
        return String::new();
    }
    format!("westlimit={west}; southlimit={south}; eastlimit={east}; northlimit={north}")
}

/// The box around `[longitude, latitude]` points, with the digits as written.
fn box_around(points: &[[&str; 2]]) -> String {
    let extremes = |axis: usize| {
        let mut numbers: Vec<(f64, &str)> =
            points.iter().filter_map(|point| Some((point[axis].parse().ok()?, point[axis]))).collect();
        numbers.sort_by(|a, b| a.0.total_cmp(&b.0));
        [numbers.first(), numbers.last()].map(|number| number.map_or("", |(_, text)| *text))
    };
    let ([west, east], [south, north]) = (extremes(0), extremes(1));
    match points {
        [[east, north]] if !east.is_empty() && !north.is_empty() => format!("east={east}; north={north}"),
        _ => bounding_box([west, south, east, north]),
    }
}

/// An ISO 8601 interval, with `..` for an open end; empty if both ends are open.
fn period(start: &str, end: &str) -> String {
    match [start, end].map(|end| if end.is_empty() { ".." } else { end }) {
        ["..", ".."] => String::new(),
        ends => ends.join("/"),
    }
}

/// The parts of an address as one line.
fn address<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ")
}

/// The DOI in a bare, `doi:` or URL spelling.
pub(crate) fn doi(text: &str) -> Option<&str> {
    let (before, doi) = text.split_at(text.find("10.")?);
    let spelled = before.is_empty() || before.eq_ignore_ascii_case("doi:") || before.ends_with("doi.org/");
    let (registrant, suffix) = doi.split_once('/')?;
    let numeric = registrant.len() > 6 && registrant.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    (spelled && numeric && !suffix.is_empty()).then_some(doi)
}

/// The link that resolves a DOI.
fn doi_link(doi: &str) -> String {
    let escape = |link: String, c| link.replace(c, &format!("%{:02X}", c as u8));
    ['%', '"', '#', '?', '<', '>', ' '].into_iter().fold(format!("https://doi.org/{doi}"), escape)
}
