//! Crosswalks from other communities' standards to the `dc` profile.
//!
//! They take what Dublin Core can say; the source document, kept with the record, holds the rest. A person to
//! contact goes only into `contact`, and never into an open element. An author is a creator.

pub(super) mod datacite;
pub(super) mod dcat;
pub(super) mod dublin_core;
mod geometry;
pub(super) mod iso19139;
pub(super) mod schema_org;
pub(super) mod unread;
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
