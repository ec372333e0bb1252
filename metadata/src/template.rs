//! The columns of a profile's template, by which a filled one is also recognised.

use crate::heading::{Field, Target};
use crate::{Definition, Obligation, Profile};

/// The hidden sheet that holds the code lists.
pub(crate) const CODES_SHEET: &str = "codes";
/// The hidden sheet whose first cell names the profile.
pub(crate) const PROFILE_SHEET: &str = "moid-profile";

pub(crate) enum Holds<'a> {
    Element { definition: &'a Definition, required: bool },
    Field { field: Field, hint: &'static str },
}

/// Each column's heading, and what it holds.
pub(crate) fn columns(profile: &Profile) -> Vec<(String, Holds<'_>)> {
    let mut columns = Vec::new();
    gather(profile, profile.elements(), "", true, &mut columns);
    let mut fields = vec![(Field::Url, "网址", "数据的访问地址"), (Field::Moid, "MOID", "留空则自动生成")];
    if profile.classes.is_empty() {
        fields.insert(1, (Field::Level, "密级", "留空为公开"));
    }
    for (field, name, hint) in fields {
        let name = match Target::of(name, profile) {
            Target::Field(..) => name.to_owned(),
            Target::Element(_) => format!("moid:{}", field.heading()),
        };
        columns.push((name, Holds::Field { field, hint }));
    }
    columns
}

/// The elements that hold text, each under its path in Chinese, with a `*` if every record needs it.
fn gather<'a>(
    profile: &Profile,
    all: &'a [Definition],
    above: &str,
    needed: bool,
    columns: &mut Vec<(String, Holds<'a>)>,
) {
    for definition in all {
        let name = format!("{above}{}", definition.zh());
        let required = needed && definition.obligation() == Obligation::Mandatory;
        if definition.children().is_empty() {
            let reads_back = Target::of(&name, profile).path() == definition.path();
            let name = if reads_back { &name } else { definition.path() };
            let heading = format!("{name}{}", if required { "*" } else { "" });
            columns.push((heading, Holds::Element { definition, required }));
        } else {
            gather(profile, definition.children(), &format!("{name}."), required, columns);
        }
    }
}

/// The path of the element that tells a profile's records apart.
pub(crate) fn identifier(profile: &Profile) -> Option<&str> {
    profile.source_of("identifier").filter(|path| profile.element(path).is_some_and(|element| !element.repeats()))
}
