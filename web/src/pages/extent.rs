//! Where on the globe a record lies, drawn on a graticule. It has no coasts or borders, so it says nothing about
//! territory and needs nothing from another host.

use askama::Template;
use moid_metadata::{Bounds, Extent};
use moid_proto::v1::Record;

use crate::html::Visit;
use crate::html::coverage::{in_words, label, width};

/// The frame, in pixels. The labels stand to its left and below it.
const WIDTH: f64 = 288.0;
const HEIGHT: f64 = 144.0;
/// The degrees between lines. The frame is six steps wide and three high.
const STEPS: [f64; 7] = [1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 60.0];
const MOST_DRAWN: usize = 200;
const MOST_LISTED: usize = 5;
/// A smaller box is drawn as a dot.
const SMALLEST: f64 = 4.0;

#[derive(Template)]
#[template(path = "parts/extent.html")]
pub(super) struct ExtentMap<'a> {
    visit: &'a Visit,
    meridians: Vec<Rule>,
    parallels: Vec<Rule>,
    areas: Vec<Area>,
    /// The longitudes and the latitudes of the first boxes, in words.
    listed: Vec<(String, String)>,
    total: usize,
}

/// A line of the graticule.
struct Rule {
    at: f64,
    label: String,
    /// The equator, or the meridian of 0° or 180°.
    is_main: bool,
}

struct Area {
    x: f64,
    y: f64,
    width: f64,
    height: f64,
}

/// The part of the globe that is shown. Its longitudes go on beyond 180.
struct Frame {
    west: f64,
    north: f64,
    step: f64,
}

impl<'a> ExtentMap<'a> {
    /// `None` for a record without a box or a point.
    pub(super) fn of(visit: &'a Visit, record: &Record) -> Option<Self> {
        let boxes = Extent::of(record, None).boxes;
        let drawn = boxes.get(..boxes.len().min(MOST_DRAWN)).filter(|drawn| !drawn.is_empty())?;
        let frame = Frame::around(drawn);
        Some(Self {
            visit,
            meridians: frame.meridians(),
            parallels: frame.parallels(),
            areas: drawn.iter().flat_map(|bounds| frame.areas(bounds)).collect(),
            listed: boxes.iter().take(MOST_LISTED).map(|bounds| in_words(visit, bounds)).collect(),
            total: boxes.len(),
        })
    }
}

impl Frame {
    /// The closest frame that holds all the boxes.
    fn around(boxes: &[Bounds]) -> Self {
        let south = boxes.iter().map(|it| it.south).fold(90.0, f64::min);
        let north = boxes.iter().map(|it| it.north).fold(-90.0, f64::max);
        // The narrowest stretch that holds them starts at the west of one of them.
        let reach =
            |from: f64| boxes.iter().map(|it| (it.west - from).rem_euclid(360.0) + width(it)).fold(0.0, f64::max);
        let stretches = boxes.iter().map(|it| (it.west, reach(it.west)));
        let (west, span) = stretches.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((-180.0, 360.0));
        let centred = |step: f64| Self {
            west: ((west + span / 2.0) / step - 3.0).round() * step,
            north: (((south + north) / 2.0 / step + 1.5).round() * step).clamp(3.0 * step - 90.0, 90.0),
            step,
        };
        let holds = |it: &Self| {
            it.west <= west
                && west + span <= it.west + 6.0 * it.step
                && it.north - 3.0 * it.step <= south
                && north <= it.north
        };
        STEPS.into_iter().map(centred).find(holds).unwrap_or(Self { west: -180.0, north: 90.0, step: 60.0 })
    }

    fn pixels(&self, degrees: f64) -> f64 {
        (degrees / self.step * WIDTH / 6.0 * 10.0).round() / 10.0
    }

    fn meridians(&self) -> Vec<Rule> {
        let rule = |number: u8| {
            let offset = f64::from(number) * self.step;
            let longitude = (self.west + offset + 180.0).rem_euclid(360.0) - 180.0;
            Rule { at: self.pixels(offset), label: label(longitude, "W", "E"), is_main: longitude % 180.0 == 0.0 }
        };
        (0..=6).map(rule).collect()
    }

    /// The whole globe has them closer, so that the equator is one.
    fn parallels(&self) -> Vec<Rule> {
        let (step, count) = if self.step > 30.0 { (30.0, 6) } else { (self.step, 3) };
        let rule = |number: u8| {
            let latitude = self.north - f64::from(number) * step;
            Rule { at: self.pixels(self.north - latitude), label: label(latitude, "S", "N"), is_main: latitude == 0.0 }
        };
        (0..=count).map(rule).collect()
    }

    /// A box, in two parts if it leaves the frame on the right and comes back on the left.
    fn areas(&self, bounds: &Bounds) -> Vec<Area> {
        let left = (bounds.west - self.west).rem_euclid(360.0);
        let right = left + width(bounds);
        let parts = if right > 360.0 { vec![(left, 360.0), (0.0, right - 360.0)] } else { vec![(left, right)] };
        let area = |(left, right): (f64, f64)| Area {
            x: self.pixels(left),
            y: self.pixels(self.north - bounds.north),
            width: self.pixels(right - left),
            height: self.pixels(bounds.north - bounds.south),
        };
        parts.into_iter().map(area).collect()
    }
}

impl Area {
    fn is_dot(&self) -> bool {
        self.width.max(self.height) < SMALLEST
    }
}
