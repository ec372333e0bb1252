//! Boxes and periods in the visitor's words.

use moid_metadata::{Bounds, Span};

use super::Visit;

/// What a value of coverage means, if it is written for programs.
pub(super) fn meaning(visit: &Visit, text: &str) -> Option<String> {
    if let Some(bounds) = Bounds::of(text).filter(|_| text.contains('=')) {
        let (longitudes, latitudes) = in_words(visit, &bounds);
        return Some([longitudes, latitudes].join(visit.t("，", ", ")));
    }
    match text.split_once('/').filter(|_| Span::of(text).is_some())? {
        (start, "..") => Some(visit.t(format!("{start} 至今"), format!("since {start}"))),
        ("..", end) => Some(visit.t(format!("截至 {end}"), format!("until {end}"))),
        _ => None,
    }
}

pub(crate) fn width(bounds: &Bounds) -> f64 {
    bounds.parts().iter().map(|part| part.east - part.west).sum()
}

pub(crate) fn label(degrees: f64, below_zero: &str, above_zero: &str) -> String {
    let side = if degrees < 0.0 { below_zero } else { above_zero };
    format!("{}°{}", degrees.abs(), if degrees % 180.0 == 0.0 { "" } else { side })
}

pub(crate) fn in_words(visit: &Visit, bounds: &Bounds) -> (String, String) {
    let range = |ends: [f64; 2], chinese: [&str; 2], english: [&str; 2]| {
        let [from, to] = ends.map(|degrees| {
            let degrees = (degrees * 1e4).round() / 1e4;
            let side = if degrees == 0.0 { "" } else { chinese[usize::from(degrees > 0.0)] };
            visit.t(format!("{side}{}°", degrees.abs()), label(degrees, english[0], english[1]))
        });
        if ends[0] == ends[1] { from } else { format!("{from}{}{to}", visit.t(" 至", " to ")) }
    };
    let longitudes = match width(bounds) {
        360.0 => visit.t("全部经度", "All longitudes").to_owned(),
        _ => range([bounds.west, bounds.east], ["西经 ", "东经 "], ["W", "E"]),
    };
    let across = if bounds.west > bounds.east { visit.t("（跨 180° 经线）", " (across 180°)") } else { "" };
    let latitudes = range([bounds.south, bounds.north], ["南纬 ", "北纬 "], ["S", "N"]);
    (longitudes + across, latitudes)
}
