//! Lays a trace out as an SVG drawing, in rows: a record stands below everything that it names.

use askama::Template;
use moid_proto::ROOT;
use moid_proto::v1::{RelationKind, State, TraceResponse, TracedRecord};

use crate::html::Visit;

/// A trace lists the nearest records first, and more than these make a tangle.
const MOST_RECORDS: usize = 24;
const WIDTH: i32 = 228;
const HEIGHT: i32 = 58;
const COLUMN: i32 = WIDTH + 20;
const ROW: i32 = HEIGHT + 58;
const MARGIN: i32 = 4;
/// Widths of text that fit a box, in Latin letters.
const TITLE_WIDTH: usize = 28;
const CODE_WIDTH: usize = 30;

#[derive(Template)]
#[template(path = "parts/drawing.html")]
pub(super) struct Drawing<'a> {
    visit: &'a Visit,
    width: i32,
    height: i32,
    boxes: Vec<Placed<'a>>,
    arrows: Vec<Arrow>,
    is_cut: bool,
}

struct Placed<'a> {
    record: &'a TracedRecord,
    x: i32,
    y: i32,
    title: String,
    code: String,
    class: &'static str,
}

struct Arrow {
    path: String,
    label: &'static str,
    x: i32,
    y: i32,
}

/// The places of the record that is named, and of the one that names it.
type Edge = (usize, usize);

impl<'a> Drawing<'a> {
    pub(super) fn of(visit: &'a Visit, trace: &'a TraceResponse) -> Self {
        let records = &trace.records[..trace.records.len().min(MOST_RECORDS)];
        let place = |moid: &str| records.iter().position(|record| record.moid == moid);
        let links =
            trace.links.iter().filter_map(|link| Some(((place(&link.target)?, place(&link.source)?), link.kind())));
        let (edges, kinds): (Vec<Edge>, Vec<RelationKind>) = links.filter(|((above, below), _)| above != below).unzip();
        let spots = arrange(records.len(), &edges);
        // An arrow that passes a row swings out to the right of it.
        let swings = edges.iter().any(|(above, below)| spots[*below].1 - spots[*above].1 != ROW);
        let (right, bottom) = spots.iter().fold((0, 0), |(right, bottom), (x, y)| (right.max(*x), bottom.max(*y)));
        let arrow = |((above, below), kind): (&Edge, RelationKind)| {
            Arrow::between(spots[*above], spots[*below], flow(visit, kind))
        };
        let placed = |(place, record): (usize, &'a TracedRecord)| Placed::at(visit, record, spots[place], place == 0);
        Self {
            visit,
            width: right + WIDTH + MARGIN + if swings { 80 } else { 0 },
            height: bottom + HEIGHT + MARGIN,
            boxes: records.iter().enumerate().map(placed).collect(),
            arrows: edges.iter().zip(kinds).map(arrow).collect(),
            is_cut: records.len() < trace.records.len(),
        }
    }
}

impl<'a> Placed<'a> {
    fn at(visit: &Visit, record: &'a TracedRecord, (x, y): (i32, i32), is_subject: bool) -> Self {
        let code = record.moid.strip_prefix(ROOT).unwrap_or(&record.moid).trim_start_matches('.');
        let title = match &record.service {
            Some(service) => &visit.service_status(service.status()),
            None if record.title.is_empty() => super::head::last_segment(code),
            None => &record.title,
        };
        let class = match (is_subject, record.state(), &record.service) {
            (true, ..) => "subject",
            (_, State::Withdrawn, _) => "withdrawn",
            (_, _, Some(_)) => "service",
            _ => "other",
        };
        // The end of a MOID tells it from its neighbours.
        let code = cut(code.chars().rev(), CODE_WIDTH).chars().rev().collect();
        Self { record, x, y, title: cut(title.chars(), TITLE_WIDTH), code, class }
    }
}

impl Arrow {
    fn between((x1, y1): (i32, i32), (x2, y2): (i32, i32), label: &'static str) -> Self {
        if y2 - y1 == ROW {
            // Arrows that meet at a box keep a little apart.
            let lean = ((x2 - x1) / 6).clamp(-WIDTH / 3, WIDTH / 3);
            let (x1, y1, x2, y2) = (x1 + WIDTH / 2 + lean, y1 + HEIGHT, x2 + WIDTH / 2 - lean, y2 - 2);
            let y = (y1 + y2) / 2;
            Self { path: format!("M{x1} {y1}C{x1} {y} {x2} {} {x2} {y2}", y - 8), label, x: (x1 + x2) / 2, y }
        } else {
            let (x1, y1, x2, y2) = (x1 + WIDTH, y1 + HEIGHT / 2, x2 + WIDTH + 2, y2 + HEIGHT / 2);
            let out = x1.max(x2) + 60;
            let (x, y) = ((x1 + x2 + 6 * out) / 8, (y1 + y2) / 2);
            Self { path: format!("M{x1} {y1}C{out} {y1} {out} {y2} {x2} {y2}"), label, x, y }
        }
    }
}

/// A link as read along its arrow, from the record that is named.
fn flow(visit: &Visit, kind: RelationKind) -> &'static str {
    match kind {
        RelationKind::Unspecified => "",
        RelationKind::DerivedFrom => visit.t("派生", "source of"),
        RelationKind::PartOf => visit.t("包含", "has part"),
        RelationKind::VersionOf => visit.t("新版本", "has version"),
        RelationKind::Replaces => visit.t("被替代为", "replaced by"),
        RelationKind::Delivers => visit.t("交付", "delivered by"),
    }
}

/// The top left corner of each box. Rows are centred, and ordered by where the boxes above them stand.
fn arrange(count: usize, edges: &[Edge]) -> Vec<(i32, i32)> {
    let mut known = vec![None; count];
    let mut rows: Vec<i32> = (0..count).map(|record| row_of(record, edges, &mut known)).collect();
    // A record that names nothing moves down to just above the first that names it.
    for record in (0..count).filter(|record| edges.iter().all(|edge| edge.1 != *record)) {
        let first = edges.iter().filter(|edge| edge.0 == record).map(|edge| rows[edge.1]).min();
        rows[record] = first.map_or(0, |row| (row - 1).max(0));
    }
    let members = |row: i32| (0..count).filter(|record| rows[*record] == row).collect::<Vec<_>>();
    let widest = (0..count as i32).map(|row| members(row).len() as i32).max().unwrap_or(0);
    let mut spots = vec![(0, 0); count];
    for row in 0..count as i32 {
        let mut members = members(row);
        members.sort_by_key(|record| {
            let above: Vec<i32> = edges.iter().filter(|edge| edge.1 == *record).map(|edge| spots[edge.0].0).collect();
            above.iter().sum::<i32>().checked_div(above.len() as i32).unwrap_or(i32::MAX)
        });
        let left = MARGIN + (widest - members.len() as i32) * COLUMN / 2;
        for (record, column) in members.into_iter().zip(0..) {
            spots[record] = (left + column * COLUMN, MARGIN + row * ROW);
        }
    }
    spots
}

/// One below the lowest of the records that it names. Relations can form a circle, which is cut where it is entered.
fn row_of(record: usize, edges: &[Edge], known: &mut [Option<i32>]) -> i32 {
    if let Some(row) = known[record] {
        return row;
    }
    known[record] = Some(-1);
    let named = edges.iter().filter(|edge| edge.1 == record);
    let row = named.map(|edge| row_of(edge.0, edges, known) + 1).max().unwrap_or(0);
    known[record] = Some(row);
    row
}

/// As much as fits in `width`, where a Chinese character counts twice.
fn cut(text: impl Iterator<Item = char>, width: usize) -> String {
    let (mut kept, mut used) = (String::new(), 0);
    for character in text {
        used += if character.is_ascii() { 1 } else { 2 };
        if used > width {
            kept.pop();
            return kept + "…";
        }
        kept.push(character);
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_stands_below_what_it_names_and_no_boxes_overlap() {
        let diamond = [(1, 0), (2, 0), (3, 1), (3, 2), (3, 0), (0, 4), (5, 4)];
        let spots = arrange(6, &diamond);
        assert!(diamond.iter().all(|(above, below)| spots[*above].1 < spots[*below].1), "{spots:?}");
        for spots in [spots, arrange(3, &[(0, 1), (1, 2), (2, 0)])] {
            for (place, (x, y)) in spots.iter().enumerate() {
                assert!(*x > 0 && *y > 0, "{spots:?}");
                assert!(spots[..place].iter().all(|other| (other.0 - x).abs() > WIDTH || other.1 != *y), "{spots:?}");
            }
        }
    }
}
