//! The form for an area and a period. It has a field for each side and each end, which make `bbox` and `datetime`.

use http::Uri;

use crate::html::Visit;
use crate::pages::parameter;

/// Each side's field, and what stands for it if it is left empty.
const SIDES: [(&str, &str); 4] = [("west", "-180"), ("south", "-90"), ("east", "180"), ("north", "90")];
const ENDS: [(&str, &str); 2] = [("start", ".."), ("end", "..")];

pub(super) struct Input<'a> {
    pub(super) name: &'static str,
    pub(super) label: &'static str,
    pub(super) value: &'a str,
    pub(super) example: &'static str,
}

pub(super) fn is_field(name: &str) -> bool {
    SIDES.iter().chain(&ENDS).any(|(field, _)| *field == name)
}

/// The parameter that the fields make, if it is one of theirs and any of them is filled.
pub(super) fn joined(uri: &Uri, key: &str) -> Option<String> {
    let (fields, joint) = match key {
        "bbox" => (&SIDES[..], ","),
        "datetime" => (&ENDS[..], "/"),
        _ => return None,
    };
    // A day may be typed as 2020/1/5.
    let typed: Vec<String> = fields.iter().map(|(name, _)| parameter(uri, name).replace('/', "-")).collect();
    let parts =
        typed.iter().zip(fields).map(|(typed, (_, open))| if typed.is_empty() { *open } else { typed.as_str() });
    typed.iter().any(|typed| !typed.is_empty()).then(|| parts.collect::<Vec<_>>().join(joint))
}

pub(super) fn inputs<'a>(visit: &Visit, bbox: &'a str, datetime: &'a str) -> Vec<Input<'a>> {
    let mut sides: Vec<&str> = bbox.split([',', '，']).collect();
    if let [west, south, _, east, north, _] = sides[..] {
        sides = vec![west, south, east, north];
    }
    sides.resize(SIDES.len(), "");
    let (start, end) = datetime.split_once('/').unwrap_or((datetime, datetime));
    let values = sides.into_iter().chain([start, end].map(|end| if end == ".." { "" } else { end }));
    let words = [
        (visit.t("最西经度", "West"), "114.9"),
        (visit.t("最南纬度", "South"), "29.4"),
        (visit.t("最东经度", "East"), "119.7"),
        (visit.t("最北纬度", "North"), "34.7"),
        (visit.t("起始时间", "Start"), "1991"),
        (visit.t("终止时间", "End"), "2020-06"),
    ];
    let fields = SIDES.into_iter().chain(ENDS).zip(words).zip(values);
    fields.map(|(((name, _), (label, example)), value)| Input { name, label, value, example }).collect()
}
