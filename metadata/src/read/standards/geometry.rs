//! The box around a geometry, in GeoJSON or GML, with the digits as written.

use super::{bounding_box, box_around};
use crate::json::Tree;
use crate::read::xml::Node;

/// Longitude and latitude.
type Point<'a> = [&'a str; 2];

/// The box around the parts of a shape. A shape that crosses 180° is cut there into parts (RFC 7946, 3.1.9), and its
/// box then has a western edge that is east of the eastern one.
fn box_around_parts(parts: &[Vec<Point<'_>>]) -> String {
    let number = |text: &str| text.parse::<f64>().ok();
    let by_value = |a: &(f64, &str), b: &(f64, &str)| a.0.total_cmp(&b.0);
    let mut spans = Vec::new();
    for part in parts {
        let longitudes = || part.iter().filter_map(|[east, _]| Some((number(east)?, *east)));
        spans.extend(longitudes().min_by(by_value).zip(longitudes().max_by(by_value)));
    }
    spans.sort_by(|a, b| by_value(&a.0, &b.0));
    let points = parts.concat();
    let Some(&(first, mut reach)) = spans.first() else { return box_around(&points) };
    // The widest stretch that no part covers, with the edges that the box would have on its two sides.
    let mut gap = (0.0, "", "");
    for (west, east) in spans {
        if west.0 - reach.0 > gap.0 {
            gap = (west.0 - reach.0, west.1, reach.1);
        }
        reach = std::cmp::max_by(reach, east, by_value);
    }
    let (width, west, east) = gap;
    let is_cut = first.0 == -180.0 && reach.0 == 180.0;
    if !(width > 0.0 && is_cut || width > 180.0 && first.0 >= -180.0 && reach.0 <= 180.0) {
        return box_around(&points);
    }
    let latitudes = || points.iter().filter_map(|[_, north]| Some((number(north)?, *north)));
    let [south, north] =
        [latitudes().min_by(by_value), latitudes().max_by(by_value)].map(|it| it.map_or("", |it| it.1));
    bounding_box([west, south, east, north])
}

pub(super) fn of_geojson(feature: &Tree) -> String {
    let geometry = feature.get("geometry");
    let stated = [feature, geometry].into_iter().find_map(|holder| match holder.get("bbox").items() {
        [west, south, east, north] | [west, south, _, east, north, _] => {
            Some([west, south, east, north].map(Tree::text))
        }
        _ => None,
    });
    let crosses = |[west, _, east, _]: &[&str; 4]| west.parse::<f64>().ok() > east.parse::<f64>().ok();
    let mut parts = Vec::new();
    for shape in std::iter::once(geometry).chain(geometry.get("geometries").items()) {
        collect_parts(shape.get("coordinates"), shape.get("type").text() == "MultiPoint", &mut parts);
    }
    match stated {
        Some(sides) if parts.is_empty() || crosses(&sides) => bounding_box(sides),
        _ => box_around_parts(&parts),
    }
}

fn collect_parts<'a>(coordinates: &'a Tree, are_apart: bool, parts: &mut Vec<Vec<Point<'a>>>) {
    let point = |tree: &'a Tree| match tree.items() {
        [east, north, ..] if !east.text().is_empty() => Some([east.text(), north.text()]),
        _ => None,
    };
    let Tree::List(items) = coordinates else { return };
    if let Some(point) = point(coordinates) {
        parts.push(vec![point]);
    } else if !are_apart && items.first().and_then(point).is_some() {
        parts.push(items.iter().filter_map(point).collect());
    } else {
        items.iter().for_each(|item| collect_parts(item, are_apart, parts));
    }
}

/// Empty if the shape is in a projection.
pub(super) fn of_gml(shapes: &[&Node]) -> String {
    let mut parts = Vec::new();
    shapes.iter().for_each(|shape| collect_gml(shape, "", 2, &mut parts));
    box_around_parts(&parts)
}

fn collect_gml<'a>(node: &'a Node, system: &'a str, dimensions: usize, parts: &mut Vec<Vec<Point<'a>>>) {
    let system = Some(node.attribute("srsName")).filter(|own| !own.is_empty()).unwrap_or(system);
    let dimensions = node.attribute("srsDimension").parse().ok().filter(|own| *own >= 2).unwrap_or(dimensions);
    let mut pairs: Vec<Point<'a>> = Vec::new();
    let mut is_east_first = false;
    for child in &node.children {
        if child.is("coordinates") {
            is_east_first = true;
            let pair = |tuple: &'a str| Some([tuple.split(',').next()?, tuple.split(',').nth(1)?]);
            pairs.extend(child.text().split_whitespace().filter_map(pair));
        } else if ["posList", "pos", "lowerCorner", "upperCorner"].iter().any(|name| child.is(name)) {
            let own = child.attribute("srsDimension").parse().ok().filter(|own| *own >= 2);
            let numbers: Vec<_> = child.text().split_whitespace().collect();
            pairs.extend(numbers.chunks_exact(own.unwrap_or(dimensions)).map(|tuple| [tuple[0], tuple[1]]));
        } else {
            collect_gml(child, system, dimensions, parts);
        }
    }
    // WGS 84, CGCS2000 and their like have the latitude first, and CRS84 the longitude. Files do not always keep to
    // that, so numbers that cannot be latitudes decide.
    let is_geographic = |code: &str| code.len() == 4 && code.starts_with('4');
    let code = system.rsplit(|c: char| !c.is_ascii_digit()).next().unwrap_or_default();
    if pairs.is_empty() || !(system.is_empty() || code == "84" || is_geographic(code)) {
        return;
    }
    let exceeds = |axis: usize| pairs.iter().any(|pair| pair[axis].parse().is_ok_and(|it: f64| it.abs() > 90.0));
    let is_east_first = match (exceeds(0), exceeds(1)) {
        (true, false) => true,
        (false, true) => false,
        _ => {
            system.to_ascii_uppercase().contains("CRS") && code == "84" || is_east_first && !system.starts_with("urn:")
        }
    };
    parts.push(pairs.into_iter().map(|[a, b]| if is_east_first { [a, b] } else { [b, a] }).collect());
}
