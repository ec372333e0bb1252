//! Where what a cell holds decides how it is read: headings with two meanings, and cells with links or several values.

use std::sync::Arc;

use moid_proto::{Notice, notice};

use super::header::Header;
use super::{Cell, Kind, formula, urls};
use crate::Profile;
use crate::heading::{Field, POSITIONS, Slot, Target, bare};
use crate::read::Setting;
use crate::read::guesses::{dspace_name, is_export};
use crate::spelling::{key, narrowed};

/// The setting for a table's rows. `单位` is an organisation or a unit, and `地址` a postal address or a URL: most
/// of the first values decide, unless the user has.
pub(super) fn guessing(setting: &Setting, header: &Header) -> Setting {
    let headings: Vec<_> = header.headings.iter().map(String::as_str).collect();
    let profile = &header.profile;
    let mut setting = setting.guessing(&headings, profile);
    if is_export(&headings) {
        return setting;
    }
    for (index, column) in headings.into_iter().enumerate() {
        let is_mostly = |test: fn(&Cell) -> bool| {
            let cells = header.below.iter().filter_map(|row| row.cells.as_ref().ok()?.get(index));
            let filled: Vec<_> = cells.filter(|cell| !["", "-", "/", "—", "无"].contains(&&*cell.text)).collect();
            !filled.is_empty() && filled.iter().filter(|cell| test(cell)).count() * 2 >= filled.len()
        };
        let is_read_as = |path| {
            setting.mapped(column).is_none()
                && setting.remembered_target(column, profile).is_none()
                && setting.target(column, profile).path() == path
        };
        let (target, note) = match bare(&key(column)) {
            "单位" | "單位" if is_read_as("contact.organization") && is_mostly(|cell| is_unit(&cell.text)) => {
                let slot = Slot { steps: vec![(bare(column).to_owned(), 0)], language: String::new(), kind: None };
                (Target::Element(slot), notice!(COLUMN_READ_AS_UNITS, column))
            }
            "地址" | "address" if is_read_as("contact.address") && is_mostly(is_link) => {
                (Target::Field(Field::Url, POSITIONS), notice!(COLUMN_READ_AS_URL, column))
            }
            _ => continue,
        };
        setting.notes.once(&format!("contents of {column}"), || note);
        Arc::make_mut(&mut setting.guessed).insert(column.to_owned(), target);
    }
    setting
}

fn is_link(cell: &Cell) -> bool {
    // A postal address may have a map behind it, but is longer than "click here".
    urls::starts_with_url(&cell.text) || cell.link.is_some() && cell.text.chars().count() <= 4
}

/// Such as `℃`, `0.1mm`, `W/m²` or `米每秒`.
pub(super) fn is_unit(text: &str) -> bool {
    let known = || include_str!("../../../tables/units.txt").lines().skip(1).flat_map(str::split_whitespace);
    let text =
        ["平方", "立方", "每", "万"].iter().fold(narrowed(text).to_lowercase(), |text, it| text.replace(it, " "));
    let mut parts = text.split(|c: char| c.is_numeric() || " /.·*^-⁻(),、".contains(c)).filter(|it| !it.is_empty());
    text == "1" || parts.clone().next().is_some() && parts.all(|part| known().any(|unit| unit == part))
}

/// Empties a cell that holds a picture, and says whether it did.
pub(super) fn drop_picture(cell: &mut Cell) -> bool {
    let is_picture = cell.kind == Kind::Picture || cell.text.starts_with('=') && cell.text.contains("DISPIMG(\"");
    if is_picture {
        *cell = Cell::default();
    }
    is_picture
}

/// The targets in a cell, and a note if something is left out. Text without any is given back, to be refused.
pub(super) fn targets(cell: Cell) -> (Vec<String>, Option<Notice>) {
    let cell = match cell.text.starts_with('=') && cell.kind == Kind::Text {
        // A formula that was saved as text.
        true => formula::applied(&cell.text, Cell::uncalculated(), |_| None).link.map_or(cell, |it| Cell::text(&it)),
        false => cell,
    };
    let found = urls::find(&cell.text);
    // Pages cut a long URL short, and keep the whole behind it.
    let is_cut = cell.link.is_some() && (cell.text.ends_with('…') || cell.text.ends_with("..."));
    if found.urls.is_empty() || is_cut {
        return (vec![cell.link.map_or(cell.text, String::from)], None);
    }
    (found.urls.into_iter().map(str::to_owned).collect(), found.has_remark.then(|| notice!(CELL_URL_WITH_REMARK)))
}

/// The values of a cell that holds several. DSpace parts them with `||`, and adds an authority's key after `::`.
pub(super) fn several<'a>(text: &'a str, heading: &str, target: &Target, profile: &Profile) -> Option<Vec<&'a str>> {
    dspace_name(heading)?;
    let without_key = |value: &'a str| match value.rsplitn(3, "::").collect::<Vec<_>>()[..] {
        [confidence, _, name] if confidence.parse::<i32>().is_ok() => name.trim(),
        _ => value.trim(),
    };
    let repeats = profile.element(&target.path())?.repeats();
    repeats.then(|| text.split("||").map(without_key).filter(|value| !value.is_empty()).collect())
}
