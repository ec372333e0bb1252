//! Longitudes and latitudes, alone and in DCMI's Box and Point encodings.

use super::Bounds;
use crate::Definition;
use crate::spelling::{narrow, narrowed};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Axis {
    Longitude,
    Latitude,
}

const SIDES: [(&str, Axis); 4] = [
    ("westlimit", Axis::Longitude),
    ("southlimit", Axis::Latitude),
    ("eastlimit", Axis::Longitude),
    ("northlimit", Axis::Latitude),
];
const POINT: [(&str, Axis); 2] = [("east", Axis::Longitude), ("north", Axis::Latitude)];
const HEMISPHERES: [(&str, f64); 8] =
    [("东经", 1.0), ("西经", -1.0), ("北纬", 1.0), ("南纬", -1.0), ("E", 1.0), ("W", -1.0), ("N", 1.0), ("S", -1.0)];

impl Axis {
    /// A profile has no type for degrees, but their range gives them away.
    pub(crate) fn of(definition: &Definition) -> Option<Self> {
        match (definition.row.min?, definition.row.max?) {
            (-180.0, 180.0 | 360.0) => Some(Self::Longitude),
            (-90.0, 90.0) => Some(Self::Latitude),
            _ => None,
        }
    }

    pub(crate) fn is_impossible(self, text: &str) -> bool {
        // Models count longitudes from 0 to 360.
        let range = if self == Self::Longitude { -180.0..=360.0 } else { -90.0..=90.0 };
        degrees(text).is_some_and(|degrees| !range.contains(&degrees))
    }
}

/// Reads `114.5`, `114°30′E`, `东经114度30分` and the like. With more than 60 minutes or seconds, it is not a number.
fn degrees(text: &str) -> Option<f64> {
    let text = narrowed(text).to_uppercase();
    let text = text.trim().trim_start_matches('约');
    if let Ok(number) = text.replace(',', ".").parse::<f64>() {
        // With three digits after it, a comma may set off thousands, and the text is not guessed at.
        let is_doubtful = text.split_once(',').is_some_and(|(_, rest)| rest.len() == 3);
        return Some(number).filter(|number| number.is_finite() && !is_doubtful);
    }
    let named =
        HEMISPHERES.iter().find_map(|(name, sign)| Some((text.strip_prefix(name).or(text.strip_suffix(name))?, *sign)));
    let (text, sign) = named.unwrap_or((text, 1.0));
    let (text, sign) = text.trim().strip_prefix('-').map_or((text, sign), |rest| (rest, -1.0));
    let parts =
        text.split(|c: char| c.is_whitespace() || "°º˚度′'’分″\"”秒:".contains(c)).filter(|part| !part.is_empty());
    let number =
        |part: &str| part.parse::<f64>().ok().filter(|_| part.bytes().all(|it| it.is_ascii_digit() || it == b'.'));
    let parts: Vec<f64> = parts.map(number).collect::<Option<_>>()?;
    match parts[..] {
        [] | [_, _, _, _, ..] => None,
        [_, ref fractions @ ..] if fractions.iter().any(|part| *part > 60.0) => Some(f64::NAN),
        _ => Some(sign * parts.iter().zip([1.0, 60.0, 3600.0]).map(|(part, unit)| part / unit).sum::<f64>()),
    }
}

/// The value of a component. One that is in other units than degrees, or in a projection, is not looked at.
fn component<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    let find = |name: &str| {
        let mut parts = text.split(';').filter_map(|part| part.split_once('='));
        parts.find(|(key, _)| key.trim().eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
    };
    let value = find(name)?;
    let is_geographic =
        |projection: &str| ["wgs", "cgcs", "4326"].iter().any(|it| projection.to_lowercase().contains(it));
    let is_in_degrees = match find("units") {
        Some(units) => units.to_lowercase().contains("deg"),
        None => find("projection").is_none_or(|it| is_geographic(it) && !it.to_lowercase().contains("utm")),
    };
    is_in_degrees.then_some(value)
}

#[derive(Debug, PartialEq)]
pub(crate) enum BoxFault<'a> {
    Side(Axis, &'a str),
    UpsideDown,
}

/// What is impossible about a box, a point, or the degrees that a text names.
pub(crate) fn box_fault(text: &str) -> Option<BoxFault<'_>> {
    if !text.contains('=') {
        return impossible_in_words(text);
    }
    let mut sides = SIDES.into_iter().chain(POINT).filter_map(|(name, axis)| Some((axis, component(text, name)?)));
    if let Some((axis, side)) = sides.find(|(axis, side)| axis.is_impossible(side)) {
        return Some(BoxFault::Side(axis, side));
    }
    let [south, north] = ["southlimit", "northlimit"].map(|name| component(text, name).and_then(degrees));
    (south? > north?).then_some(BoxFault::UpsideDown)
}

/// Looks at the numbers beside each name of a hemisphere, as in `东经114°至119°` or `95°N`.
fn impossible_in_words(text: &str) -> Option<BoxFault<'_>> {
    const SIGNS: [char; 4] = ['°', 'º', '˚', '度'];
    let is_link = |c: char| "-~至到".contains(narrow(c));
    let is_part = |c: char| narrow(c).is_ascii_digit() || "°º˚度′'’分″\"”秒.".contains(narrow(c)) || is_link(c);
    let is_letter = |c: char| c.is_ascii_alphabetic();
    for (name, _) in HEMISPHERES {
        let axis = if name.contains(['经', 'E', 'W']) { Axis::Longitude } else { Axis::Latitude };
        for (at, _) in text.match_indices(name) {
            let (before, after) = (&text[..at], &text[at + name.len()..]);
            if name.is_ascii() && (before.ends_with(is_letter) || after.starts_with(is_letter)) {
                continue;
            }
            let (before, after) = (before.trim_end(), after.trim_start_matches([' ', ':', '：']));
            let behind = &before[before.trim_end_matches(is_part).len()..];
            let (mut ahead, rest) = after.split_at(after.len() - after.trim_start_matches(is_part).len());
            if rest.starts_with('年') {
                ahead = ahead.trim_end_matches(|c: char| c.is_numeric() || is_link(c));
            }
            // A letter follows its number, or else stands before it. Without a sign, that may be metres or a code.
            let numbers =
                if name.is_ascii() && !behind.is_empty() && !behind.ends_with(is_link) { behind } else { ahead };
            let is_whole = behind.len() + name.len() == text.len();
            let counts = |number: &&str| !name.is_ascii() || is_whole || number.contains(SIGNS);
            if let Some(number) = numbers.split(is_link).filter(counts).find(|number| axis.is_impossible(number)) {
                // In "E117° N30°" the number before the N is the longitude.
                let is_taken =
                    numbers == behind && before[..before.len() - behind.len()].ends_with(['N', 'S', 'E', 'W']);
                if !is_taken || behind.starts_with(is_link) {
                    return Some(BoxFault::Side(axis, number));
                }
            }
        }
    }
    None
}

impl Bounds {
    /// Reads a possible box or point, in DCMI's encoding or in words.
    pub fn of(text: &str) -> Option<Self> {
        if !text.contains('=') {
            return Self::of_words(text);
        }
        let read = |(name, _): (&str, Axis)| degrees(component(text, name)?);
        if let [Some(west), Some(south), Some(east), Some(north)] = SIDES.map(read) {
            return Self::of_grid(west, south, east, north);
        }
        let [east, north] = POINT.map(read);
        Self::new(east?, north?, east?, north?)
    }

    /// Reads `东经73°至135°，北纬18°至54°` and `18°N-54°N, 73°E-135°E`, after any label, and nothing looser.
    fn of_words(text: &str) -> Option<Self> {
        let text = narrowed(text);
        let (one, other) = text.rsplit(':').next()?.trim_end_matches('。').split_once([',', ';', '、'])?;
        let ends = |half: &str, names: [&str; 4]| {
            let (from, to) = half.split_once(['-', '~', '至', '到']).unwrap_or((half, half));
            let side = |end: &str| names.into_iter().find(|name| end.contains(name));
            let (from_side, to_side) = (side(from).or(side(to))?, side(to).or(side(from))?);
            let read = |end: &str, side: &str| degrees(&format!("{side}{}", end.replacen(side, "", 1)));
            let (from, to) = (read(from, from_side)?, read(to, to_side)?);
            // Only from the eastern hemisphere into the western is the greater number first: across 180°.
            Some(if from_side != to_side && names.contains(&"E") { [from, to] } else { [from.min(to), from.max(to)] })
        };
        let read =
            |(along, across)| ends(along, ["东经", "西经", "E", "W"]).zip(ends(across, ["北纬", "南纬", "N", "S"]));
        let ([west, east], [south, north]) = [(one, other), (other, one)].into_iter().find_map(read)?;
        Self::of_grid(west, south, east, north).filter(|_| box_fault(&text).is_none())
    }

    /// Reads `west,south,east,north`, as a search gives a box. With six numbers, the third and sixth are heights.
    pub fn of_list(text: &str) -> Option<Self> {
        let sides: Vec<f64> = narrowed(text).split(',').map(degrees).collect::<Option<_>>()?;
        match sides[..] {
            [west, south, east, north] | [west, south, _, east, north, _] => Self::new(west, south, east, north),
            _ => None,
        }
    }
}

/// The sides of a [`Bounds`] in decimal degrees, with the digits that were written: west, south, east and north.
pub(crate) struct WrittenBounds(pub(crate) [String; 4]);

impl WrittenBounds {
    pub(crate) fn of(text: &str) -> Option<Self> {
        let [west, south, east, north] = SIDES.map(|(name, _)| component(text, name));
        let bounds = Bounds::of(text)?;
        let sides = [(west?, bounds.west), (south?, bounds.south), (east?, bounds.east), (north?, bounds.north)];
        Some(Self(sides.map(|(written, degrees)| {
            if written.parse() == Ok(degrees) {
                written.to_owned()
            } else {
                ((degrees * 1e6).round() / 1e6).to_string()
            }
        })))
    }
}
