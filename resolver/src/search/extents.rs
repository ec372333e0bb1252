//! Boxes and periods in the index. Each is a range of numbers in a column, and a box has the same row in two. Like text,
//! they are divided by who may see them.

use moid_metadata::{Bounds, Extent, Span};
use tantivy::schema::{FAST, Field, SchemaBuilder};
use tantivy::{Result, SegmentReader, TantivyDocument};

use crate::disclosure::hits::{Mark, mark};

/// The columns of longitudes, latitudes and times, with the mark that a match in them earns.
const COLUMNS: [([&str; 3], Mark); 3] = [
    (["open_x", "open_y", "open_t"], mark::REDACTED | mark::PARTY | mark::OWNER),
    (["party_x", "party_y", "party_t"], mark::PARTY | mark::OWNER),
    (["owner_x", "owner_y", "owner_t"], mark::OWNER),
];
/// Rows that are read at a time.
const STRIDE: usize = 4_096;

/// Both ends are included.
type Ends = [u32; 2];

/// The area and the period that a search asks for.
#[derive(Clone, Copy, Default)]
pub(super) struct Reach {
    pub(super) bounds: Option<Bounds>,
    pub(super) span: Option<Span>,
}

pub(super) fn add_fields(schema: &mut SchemaBuilder) {
    for name in COLUMNS.iter().flat_map(|(names, _)| names) {
        schema.add_u64_field(name, FAST);
    }
}

/// `first` is the number of the first field that [`add_fields`] made.
pub(super) fn put(document: &mut TantivyDocument, first: u32, extents: &[Extent; 3]) {
    for (first, extent) in (first..).step_by(3).zip(extents) {
        let boxes = extent.boxes.iter().flat_map(|it| it.parts()).flat_map(|part| (0..).zip(sides(part)));
        for (column, [low, high]) in boxes.chain(extent.spans.iter().map(|span| (2, [span.first, span.last]))) {
            document.add_u64(Field::from_field_id(first + column), u64::from(low) << 32 | u64::from(high));
        }
    }
}

impl Reach {
    pub(super) fn is_set(&self) -> bool {
        self.bounds.is_some() || self.span.is_some()
    }

    /// Keeps of each document's mark the visibilities in which it touches the area and the period.
    pub(super) fn narrow(&self, segment: &SegmentReader, with_closed: bool, marks: &mut [Mark]) -> Result<()> {
        let boxes = self.bounds.map(|bounds| (0..2, shapes(bounds)));
        let spans = self.span.map(|span| (2..3, vec![vec![[span.first, span.last]]]));
        for (axes, shapes) in boxes.into_iter().chain(spans) {
            let mut earned = vec![!mark::ANYONE; marks.len()];
            for (names, earns) in COLUMNS.iter().filter(|(_, earns)| with_closed || earns & mark::REDACTED != 0) {
                for document in touching(segment, &names[axes.clone()], &shapes)? {
                    earned[document as usize] |= earns;
                }
            }
            marks.iter_mut().zip(earned).for_each(|(mark, earned)| *mark &= earned);
        }
        Ok(())
    }
}

/// The documents with a row that touches one of the shapes in every column. A shape has its ends for each column.
fn touching(segment: &SegmentReader, names: &[&str], shapes: &[Vec<Ends>]) -> Result<Vec<u32>> {
    let columns = names.iter().map(|name| segment.fast_fields().column_opt::<u64>(name)).collect::<Result<Vec<_>>>()?;
    let Some(columns) = columns.into_iter().collect::<Option<Vec<_>>>() else { return Ok(Vec::new()) };
    let (count, mut rows, mut values) = (columns[0].values.num_vals() as usize, Vec::new(), vec![0; STRIDE]);
    for start in (0..count).step_by(STRIDE) {
        let values = &mut values[..STRIDE.min(count - start)];
        // A bit for each shape that the row still touches.
        let mut touched = vec![u8::MAX; values.len()];
        for (axis, column) in columns.iter().enumerate() {
            column.values.get_range(start as u64, values);
            for (touched, value) in touched.iter_mut().zip(&*values) {
                let touches = |[low, high]: Ends| u8::from(((value >> 32) as u32 <= high) & (*value as u32 >= low));
                *touched &= shapes.iter().fold(0, |bits, shape| bits << 1 | touches(shape[axis]));
            }
        }
        rows.extend((start as u32..).zip(touched).filter(|(_, touched)| *touched != 0).map(|(row, _)| row));
    }
    columns[0].index.select_batch_in_place(0, &mut rows);
    Ok(rows)
}

/// The parts of an area. One that ends at 180° also touches what ends there from the other side.
fn shapes(area: Bounds) -> Vec<Vec<Ends>> {
    let edges = [area.west, area.east].into_iter().filter(|side| side.abs() == 180.0);
    let twins = edges.map(|side| Bounds { west: -side, east: -side, ..area });
    area.parts().into_iter().chain(twins).map(|part| sides(part).to_vec()).collect()
}

/// In millionths of a degree from 180° west, and from the south pole.
fn sides(bounds: Bounds) -> [Ends; 2] {
    let from = |origin: f64| move |degrees: f64| ((degrees - origin) * 1e6).round() as u32;
    [[bounds.west, bounds.east].map(from(-180.0)), [bounds.south, bounds.north].map(from(-90.0))]
}
