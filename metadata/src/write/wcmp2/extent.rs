//! A record's coverage as a feature's `geometry` (RFC 7946) and `time` (OGC API Records).

use jiff::civil::DateTime;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value as Json, json};

use crate::extent::{Bounds, Span};

const OPEN: &str = "..";

/// Null without a box or a point.
pub(super) fn geometry(boxes: &[Bounds]) -> Json {
    match boxes {
        [] => Json::Null,
        [one] => shape(*one),
        // The polygons of a MultiPolygon must not overlap, and a record's boxes may.
        _ => json!({"type": "GeometryCollection", "geometries": boxes.iter().copied().map(shape).collect::<Json>()}),
    }
}

/// Only a `bbox` can say that a shape lies across 180°, and not all round the globe (RFC 7946, 5.2).
pub(super) fn bbox(boxes: &[Bounds]) -> Option<Json> {
    let [Bounds { west, south, east, north }] = *boxes else { return None };
    (west > east).then(|| [west, south, east, north].into_iter().map(number).collect())
}

/// A box across 180° is cut there (3.1.9), and a ring runs counterclockwise (3.1.6).
fn shape(bounds: Bounds) -> Json {
    let point = |east: f64, north: f64| json!([number(east), number(north)]);
    let (is_narrow, is_flat) = (bounds.west == bounds.east, bounds.south == bounds.north);
    let coordinates = |Bounds { west, south, east, north }: Bounds| match (is_narrow, is_flat) {
        (true, true) => point(west, south),
        (false, false) => {
            let corners = [(west, south), (east, south), (east, north), (west, north), (west, south)];
            json!([corners.map(|(east, north)| point(east, north))])
        }
        _ => json!([point(west, south), point(east, north)]),
    };
    let kind = match (is_narrow, is_flat) {
        (true, true) => "Point",
        (false, false) => "Polygon",
        _ => "LineString",
    };
    match bounds.parts()[..] {
        [whole] => json!({"type": kind, "coordinates": coordinates(whole)}),
        ref parts => {
            json!({"type": format!("Multi{kind}"), "coordinates": parts.iter().copied().map(coordinates).collect::<Json>()})
        }
    }
}

/// To a tenth of a metre, and without `.0`.
fn number(degrees: f64) -> Json {
    let degrees = (degrees * 1e6).round() / 1e6;
    if degrees.fract() == 0.0 { json!(degrees as i64) } else { json!(degrees) }
}

/// From the start of the first exact period to the end of the last, or null. It is in days unless every end has a
/// time and a zone, as a time without a zone cannot be given in UTC.
pub(super) fn time(periods: &[String]) -> Json {
    let exact: Vec<_> = periods.iter().filter_map(|period| Some((period.as_str(), Span::of(period)?))).collect();
    let Some((first, last)) = exact.iter().min_by_key(|it| it.1.first).zip(exact.iter().max_by_key(|it| it.1.last))
    else {
        return Json::Null;
    };
    let written = [first.0.split('/').next(), last.0.rsplit('/').next()].map(Option::unwrap_or_default);
    let instant =
        |end: &str| if end == OPEN { Some(OPEN.to_owned()) } else { Some(end.parse::<Timestamp>().ok()?.to_string()) };
    let day = |end: &str, minutes: u32| match DateTime::ZERO.checked_add(SignedDuration::from_mins(minutes.into())) {
        // The day in its own zone, as the other end's is.
        _ if end.contains('T') => end.chars().take(10).collect(),
        Ok(time) if end != OPEN => time.date().to_string(),
        _ => OPEN.to_owned(),
    };
    let (key, start, end) = match written.map(instant) {
        [Some(start), Some(end)] => ("timestamp", start, end),
        _ => ("date", day(written[0], first.1.first), day(written[1], last.1.last)),
    };
    if start == end && start != OPEN { json!({key: start}) } else { json!({"interval": [start, end]}) }
}
