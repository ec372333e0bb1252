//! The formulas whose saved result is not what their cell holds: links and pictures. No other is ever evaluated.

use super::{Cell, Kind};

/// Whether [`applied`] has any use for a formula.
pub(super) fn matters(formula: &str) -> bool {
    is_picture(formula) || call(formula, "HYPERLINK").is_some()
}

/// WPS writes `DISPIMG` for a picture in a cell, and Excel `IMAGE`.
fn is_picture(formula: &str) -> bool {
    call(formula, "DISPIMG").or_else(|| call(formula, "IMAGE")).is_some()
}

/// A cell with what its formula tells. `lookup` gives the text of a reference such as `B2`.
pub(super) fn applied(formula: &str, cell: Cell, lookup: impl Fn(&str) -> Option<String>) -> Cell {
    if is_picture(formula) {
        return Cell { kind: Kind::Picture, ..Cell::text("=") };
    }
    let Some((link, rest)) = call(formula, "HYPERLINK").and_then(|arguments| argument(arguments, &lookup)) else {
        return cell;
    };
    let shown = match rest.strip_prefix([',', ';']) {
        Some(rest) => argument(rest, &lookup).map(|(text, _)| text),
        None => Some(link.clone()),
    };
    let cell = match shown {
        Some(shown) if cell.kind == Kind::Uncalculated => Cell::text(shown.trim()),
        _ => cell,
    };
    Cell { link: link.contains("://").then(|| link.trim().into()), ..cell }
}

/// What follows `name(` at the start of a formula.
fn call<'a>(formula: &'a str, name: &str) -> Option<&'a str> {
    let formula = formula.trim_start_matches(['=', '@', ' ']).trim_start_matches("_xlfn.");
    let (start, rest) = formula.split_at_checked(name.len())?;
    rest.strip_prefix('(').filter(|_| start.eq_ignore_ascii_case(name))
}

/// The value of texts and references joined by `&`, and what follows it.
fn argument<'a>(mut rest: &'a str, lookup: &impl Fn(&str) -> Option<String>) -> Option<(String, &'a str)> {
    let mut value = String::new();
    // No cell of Excel's holds more.
    while value.len() < 1 << 17 {
        rest = rest.trim_start();
        if rest.starts_with('"') {
            while let Some(inside) = rest.strip_prefix('"') {
                let text;
                (text, rest) = inside.split_once('"')?;
                value.extend([text, if rest.starts_with('"') { "\"" } else { "" }]);
            }
        } else {
            let reference;
            (reference, rest) = rest.split_at(rest.find(['&', ',', ';', ')'])?);
            value.push_str(&lookup(&reference.trim().replace('$', ""))?);
        }
        match rest.trim_start().strip_prefix('&') {
            Some(more) => rest = more,
            None => return Some((value, rest.trim_start())),
        }
    }
    None
}
