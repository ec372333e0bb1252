//! A box on the globe, whichever way its longitudes were counted.

/// The coarsest global grids in use have cells of this width.
const WIDEST_CELL: f64 = 5.0;

/// In degrees, with longitudes from -180 to 180. Where `west` is greater than `east`, the box lies across 180°.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub west: f64,
    pub south: f64,
    pub east: f64,
    pub north: f64,
}

impl Bounds {
    /// Longitudes may also be counted from 0 to 360. Gives nothing for a box that cannot exist.
    pub fn new(west: f64, south: f64, east: f64, north: f64) -> Option<Self> {
        let are_longitudes = [west, east].iter().all(|it| (-180.0..=360.0).contains(it));
        if !(are_longitudes && -90.0 <= south && south <= north && north <= 90.0) {
            return None;
        }
        if east - west >= 360.0 {
            return Some(Self { west: -180.0, south, east: 180.0, north });
        }
        let turned = |it: f64| if it > 180.0 { ((it - 360.0) * 1e6).round() / 1e6 } else { it };
        let (west, east) = match (turned(west), turned(east)) {
            (180.0, east) if east != 180.0 => (-180.0, east),
            (west, -180.0) if west != -180.0 => (west, 180.0),
            sides => sides,
        };
        Some(Self { west, south, east, north })
    }

    /// The same for the extent of data, where a grid that is counted from 0° and ends a cell short goes all round.
    pub(super) fn of_grid(west: f64, south: f64, east: f64, north: f64) -> Option<Self> {
        let bounds = Self::new(west, south, east, north)?;
        let is_all_round = east > 180.0 && east - west >= 360.0 - WIDEST_CELL;
        Some(if is_all_round { Self { west: -180.0, east: 180.0, ..bounds } } else { bounds })
    }

    /// The box itself or, if it lies across 180°, its western and its eastern part.
    pub fn parts(self) -> Vec<Self> {
        if self.west <= self.east {
            vec![self]
        } else {
            vec![Self { east: 180.0, ..self }, Self { west: -180.0, ..self }]
        }
    }
}
