//! What a column's heading means.
//!
//! A heading is a name that the profile knows, or a path such as `contact[2].phone` or `title[2]@en`. The headings
//! that only exports have start with `moid:`, so that nobody's own "state" column is taken for a record's state.

use crate::check::levels::CLASS_NAMES;
use crate::spelling::is_language_tag;
use crate::spelling::{key, narrowed, trimmed};
use crate::{Definition, Kind, Profile};

/// The highest position that a heading can give.
pub(crate) const POSITIONS: usize = 50;
/// What an export for a reader of Chinese has in place of `level`.
pub(crate) const LEVEL_IN_CHINESE: &str = "moid:级别";
/// And in place of `moid:service`.
pub(crate) const SERVICE_IN_CHINESE: &str = "moid:服务";

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Target {
    /// A field of the record, and the position of this column among that field's.
    Field(Field, usize),
    Element(Slot),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Field {
    Moid,
    Profile,
    State,
    Level,
    Url,
    Passthrough,
    Files,
    Relations,
    Disclosure,
    Redacted,
    /// Elements as JSON, where they do not fit in columns.
    Metadata,
    Version,
    Updated,
    Created,
    Owner,
    Reason,
    Successor,
    Unpublished,
    /// The terms of a service, such as `moid:service.status`. They are for people, and no import reads them.
    Service,
}

/// The place of one value in a record.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Slot {
    /// Names from the top, each with the position of a value, from 0.
    pub(crate) steps: Vec<(String, usize)>,
    pub(crate) language: String,
    /// None for an element that the profile does not know.
    pub(crate) kind: Option<Kind>,
}

/// Each field's own heading, and the other headings that mean it unless the profile has such an element.
const FIELDS: [(Field, &str, &str); 19] = [
    (Field::Moid, "moid", "moid标识 moid标识符 气象数字对象标识 气象数字对象标识符"),
    (Field::Url, "url", "urls link 网址 链接 链接地址 访问地址 访问链接"),
    (Field::Level, "level", CLASS_NAMES),
    (Field::Profile, "moid:profile", ""),
    (Field::State, "moid:state", ""),
    (Field::Passthrough, "moid:passthrough", "passthrough 后缀透传"),
    (Field::Files, "moid:files", ""),
    (Field::Relations, "moid:relations", ""),
    (Field::Disclosure, "moid:disclosure", ""),
    (Field::Redacted, "moid:redacted", ""),
    (Field::Metadata, "moid:metadata", ""),
    (Field::Version, "moid:version", ""),
    (Field::Updated, "moid:updated", ""),
    (Field::Created, "moid:created", ""),
    (Field::Owner, "moid:owner", ""),
    (Field::Reason, "moid:reason", ""),
    (Field::Successor, "moid:successor", ""),
    (Field::Unpublished, "moid:unpublished", ""),
    (Field::Service, "moid:service", ""),
];

impl Field {
    /// The field that a key of a record's JSON stands for.
    pub(crate) fn of_key(key: &str) -> Option<Self> {
        FIELDS.iter().find(|(_, heading, _)| heading.strip_prefix("moid:") == Some(key)).map(|(field, ..)| *field)
    }

    pub(crate) fn heading(self) -> &'static str {
        FIELDS.iter().find(|(field, ..)| *field == self).map_or("", |(_, heading, _)| heading)
    }
}

impl Target {
    pub(crate) fn of(heading: &str, profile: &Profile) -> Self {
        let heading = trimmed(heading);
        let narrow = narrowed(heading);
        let bare = bare(&narrow);
        let unprefixed = ["dc:", "dc.", "dcterms:", "dcterms."].into_iter().find_map(|prefix| {
            bare.split_at_checked(prefix.len()).filter(|(start, _)| start.eq_ignore_ascii_case(prefix))
        });
        let bare = unprefixed.map_or(bare, |(_, rest)| rest);
        let known = exact(bare, profile).or_else(|| annotated(bare, profile)).or_else(|| numbered(bare, profile));
        known.unwrap_or_else(|| {
            // A dot would make a path of the name.
            let name = heading.replace(char::is_control, " ").replace('.', "_");
            let name = name[..name.floor_char_boundary(255)].to_owned();
            let unknown = || Slot { steps: vec![(name.clone(), 0)], language: String::new(), kind: None };
            exact(&name, profile).unwrap_or_else(|| Self::Element(unknown()))
        })
    }

    pub(crate) fn is_known(&self) -> bool {
        !matches!(self, Self::Element(Slot { kind: None, .. }))
    }

    /// The field's heading or the element's dotted path, without positions.
    pub(crate) fn path(&self) -> String {
        match self {
            Self::Field(field, _) => field.heading().to_owned(),
            Self::Element(slot) => slot.steps.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join("."),
        }
    }
}

/// A heading without the mark of a required column, or a colon.
pub(crate) fn bare(heading: &str) -> &str {
    heading.trim_matches(['*', ':', ' '])
}

fn exact(heading: &str, profile: &Profile) -> Option<Target> {
    let (name, position) = positioned(heading);
    let name = key(name);
    if name == LEVEL_IN_CHINESE {
        return Some(Target::Field(Field::Level, position));
    } else if name
        .split_once('.')
        .is_some_and(|(start, _)| [Field::Service.heading(), SERVICE_IN_CHINESE].contains(&start))
    {
        return Some(Target::Field(Field::Service, position));
    }
    let own = |own: &str| name.strip_prefix("moid:") == Some(own) || name == own && profile.element(own).is_none();
    let field = |(field, ..): &(Field, &str, &str)| Target::Field(*field, position);
    let by_synonym = || FIELDS.iter().find(|(.., others)| others.split_whitespace().any(|other| other == name));
    let by_name = FIELDS.iter().find(|(_, heading, _)| own(heading));
    by_name.map(field).or_else(|| slot(heading, profile).map(Target::Element)).or_else(|| by_synonym().map(field))
}

fn slot(heading: &str, profile: &Profile) -> Option<Slot> {
    let (path, language) = heading.rsplit_once('@').filter(|(_, tag)| is_language_tag(tag)).unwrap_or((heading, ""));
    let mut names = path.split('.').map(positioned);
    let (first, position) = names.next()?;
    let mut definition: &Definition = profile.heading(first)?;
    let mut steps: Vec<_> = definition.path().split('.').map(|id| (id.to_owned(), 0)).collect();
    steps.last_mut()?.1 = position;
    let mut kind = Some(definition.kind());
    for (name, position) in names {
        match definition.child(name) {
            _ if kind.is_none() || definition.children().is_empty() || trimmed(name).is_empty() => return None,
            Some(child) => (definition, kind) = (child, Some(child.kind())),
            None => kind = None,
        }
        steps.push((if kind.is_some() { definition.id() } else { trimmed(name) }.to_owned(), position));
    }
    steps.iter().all(|(_, position)| *position < POSITIONS).then(|| Slot { steps, language: language.to_owned(), kind })
}

/// Splits `name[2]` into the name and a position from 0.
fn positioned(step: &str) -> (&str, usize) {
    let split = step.trim_end().strip_suffix(']').and_then(|step| step.rsplit_once('['));
    split.and_then(|(name, number)| Some((name, number.parse::<usize>().ok()?.checked_sub(1)?))).unwrap_or((step, 0))
}

/// `名称(必填)` or `名称 (Title)`. Any other remark may change the meaning, as in "description (internal)".
fn annotated(heading: &str, profile: &Profile) -> Option<Target> {
    let (name, remark) = heading.strip_suffix(')')?.rsplit_once('(')?;
    let target = exact(name.trim_matches(['*', ' ']), profile)?;
    let idle = ["必填", "必选", "选填", "可选", "required", "optional"].contains(&key(remark).as_str());
    (idle || exact(remark, profile).as_ref() == Some(&target)).then_some(target)
}

/// `关键词1`, `关键词2`.
fn numbered(heading: &str, profile: &Profile) -> Option<Target> {
    let name = heading.trim_end_matches(|c: char| c.is_ascii_digit());
    exact(&format!("{name}[{}]", &heading[name.len()..]), profile).filter(|target| match target {
        Target::Field(field, _) => *field == Field::Url,
        element => profile.element(&element.path()).is_some_and(Definition::repeats),
    })
}
