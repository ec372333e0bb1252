//! Builds the tree of definitions from a file's rows, and refuses rows that contradict themselves or each other.
//! After this, the engine trusts every name that a definition mentions.

use std::collections::BTreeMap;
use std::sync::Arc;

use moid_proto::Notice;
use moid_proto::limits::NESTING;
use moid_proto::v1::Disclosure;

use super::definition::Siblings;
use super::file::{File, Group, Otherwise, Row, Test};
use super::{CodeList, Definition, Kind, Obligation};
use crate::spelling::key;

/// Groups within groups multiply, so a short file could otherwise fill the memory.
const DEFINITIONS: usize = 10_000;

pub(super) fn build(file: &File) -> Result<Siblings, Notice> {
    let mut lists = BTreeMap::new();
    for (name, list) in &file.lists {
        let list = list.clone().indexed().map_err(|cause| crate::profile::at(format!("list {name}"), cause))?;
        lists.insert(name.as_str(), Arc::new(list));
    }
    let top = Above { path: "", clause: file.clause.as_deref(), disclosure: Disclosure::Open };
    Builder { groups: &file.groups, lists, count: 0 }.siblings(file.elements.clone(), top)
}

struct Builder<'a> {
    groups: &'a BTreeMap<String, Group>,
    lists: BTreeMap<&'a str, Arc<CodeList>>,
    count: usize,
}

/// What children take from their parent.
#[derive(Clone, Copy)]
struct Above<'a> {
    path: &'a str,
    clause: Option<&'a str>,
    disclosure: Disclosure,
}

impl Above<'_> {
    fn path_of(&self, id: &str) -> String {
        if self.path.is_empty() { id.to_owned() } else { format!("{}.{id}", self.path) }
    }

    fn refuse(&self, id: &str, cause: impl Into<String>) -> Notice {
        crate::profile::at(format!("element {:?}", self.path_of(id)), cause)
    }
}

impl Builder<'_> {
    /// A row with a dotted `id` is a child of the row that its first part names.
    fn siblings(&mut self, rows: Vec<Row>, above: Above<'_>) -> Result<Siblings, Notice> {
        let (mut nested, own): (Vec<Row>, Vec<Row>) = rows.into_iter().partition(|row| row.id.contains('.'));
        let mut siblings = Siblings::default();
        for row in own {
            let start = format!("{}.", row.id);
            let children = nested.extract_if(.., |child| child.id.starts_with(&start));
            let children = children.map(|child| Row { id: child.id[start.len()..].to_owned(), ..child }).collect();
            siblings.all.push(self.definition(row, children, above)?);
        }
        if let Some(orphan) = nested.first() {
            return Err(above.refuse(&orphan.id, "its parent is not defined"));
        }
        for (position, definition) in siblings.all.iter().enumerate() {
            for name in definition.names() {
                if let Some(other) = siblings.by_key.insert(key(name), position).filter(|other| *other != position) {
                    let cause = format!("the name {name:?} also belongs to {}", siblings.all[other].id());
                    return Err(above.refuse(definition.id(), cause));
                }
            }
        }
        for position in 0..siblings.all.len() {
            let row = &siblings.all[position].row;
            check_mentions(row, &siblings).map_err(|cause| above.refuse(&row.id, cause))?;
            siblings.all[position].condition =
                condition(row, &siblings).map(|it| moid_proto::notice::words(&it, "", format!("required {it}")));
        }
        Ok(siblings)
    }

    fn definition(&mut self, mut row: Row, own: Vec<Row>, above: Above<'_>) -> Result<Definition, Notice> {
        let path = above.path_of(&row.id);
        let refuse = |cause: String| crate::profile::at(format!("element {path:?}"), cause);
        self.count += 1;
        if path.split('.').count() > NESTING {
            return Err(refuse(format!("is nested more than {NESTING} deep; does a group hold itself?")));
        } else if self.count > DEFINITIONS {
            return Err(refuse(format!("with its groups written out, the profile has over {DEFINITIONS} elements")));
        }
        let undefined = |what: &str, name: &str| refuse(format!("there is no {what} named {name:?}"));
        let group = row.group.as_ref().map(|name| self.groups.get(name).ok_or_else(|| undefined("group", name)));
        let list = row.list.as_deref().map(|name| self.lists.get(name).cloned().ok_or_else(|| undefined("list", name)));
        let (group, list) = (group.transpose()?, list.transpose()?);
        let disclosure = row.disclosure.as_deref().map(str::parse::<Disclosure>).transpose();
        let disclosure =
            disclosure.map_err(|error| refuse(error.to_string()))?.unwrap_or_default().max(above.disclosure);
        row.clause = row.clause.or(above.clause.map(str::to_owned));

        let shared = group.map_or(&[][..], |group| &group.elements);
        if let Some(again) = own.iter().find(|child| shared.iter().any(|row| row.id == child.id)) {
            return Err(refuse(format!("{} comes from its group; change it there", again.id)));
        }
        let clause = group.and_then(|group| group.clause.as_deref()).or(row.clause.as_deref());
        let children = self.siblings([shared, &own].concat(), Above { path: &path, clause, disclosure })?;
        let implied = match (&list, children.all.is_empty()) {
            (Some(_), _) => Kind::Code,
            (None, true) => Kind::Text,
            (None, false) => Kind::Group,
        };
        let definition = Definition {
            kind: row.kind.unwrap_or(implied),
            wrappers: group.iter().flat_map(|group| &group.wrappers).map(|name| key(name)).collect(),
            moves: group.map(|group| group.moves.clone()).unwrap_or_default(),
            path: path.clone(),
            row,
            list,
            disclosure,
            children,
            condition: None,
            dublin_core: None,
        };
        match contradiction(&definition) {
            Some(cause) => Err(refuse(cause.to_owned())),
            None => Ok(definition),
        }
    }
}

fn contradiction(definition: &Definition) -> Option<&'static str> {
    let Definition { row, kind, .. } = definition;
    let is_name = row.id.starts_with(|first: char| first.is_ascii_alphabetic())
        && row.id.len() <= 64
        && row.id.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-'));
    let tested = !row.when.is_empty() || !row.unless.is_empty();
    let conditional = tested || row.choice.is_some() || row.condition.is_some();
    let numeric = matches!(kind, Kind::Integer | Kind::Number);
    let dated = matches!(kind, Kind::Year | Kind::Date | Kind::DateTime);
    let (nested, has_children) = (definition.path.contains('.'), !definition.children().is_empty());
    let lenient = row.otherwise != Otherwise::Refuse;
    let is_below = |path: &str| {
        definition.children.at(path).is_some_and(|child| child.path == format!("{}.{path}", definition.path))
    };
    let rules = [
        (!is_name, "an id starts with a letter, and has at most 64 letters, digits, _ and -"),
        (key(&row.zh).is_empty() || key(&row.en).is_empty(), "needs its names, zh and en"),
        (definition.definition().is_empty(), "needs a definition or a definition_zh (QX/T 617, 8 d)"),
        (
            conditional != (row.obligation == Obligation::Conditional),
            "obligation C goes with when, unless, choice or condition",
        ),
        (tested && row.choice.is_some(), "choice cannot be combined with when or unless"),
        ((*kind == Kind::Code) != definition.list.is_some(), "type code goes with a list"),
        (*kind == Kind::Group && !has_children, "a group needs elements"),
        (has_children && !matches!(kind, Kind::Group | Kind::Text), "only a group or text can hold elements"),
        (!row.shapes.is_empty() && *kind != Kind::Text, "shapes are for text"),
        (row.min.or(row.max).or(row.above).is_some() && !numeric, "min, max and above are for numbers"),
        ((row.partial || row.unknown || row.compact) && !dated, "partial, unknown and compact are for dates"),
        (row.partial && row.compact, "a compact date cannot be partial"),
        (row.not_below.is_some() && !numeric && !dated, "not_below is for numbers and dates"),
        (row.mask.is_some() && *kind != Kind::Text, "a mask is for text"),
        (*kind == Kind::Moid && (nested || lenient), "a MOID stands at the top of a profile, and must be valid"),
        (
            definition.moves.iter().any(|step| !is_below(&step.to) || definition.children.at(&step.from).is_some()),
            "a move goes from a place that its group does not define, to one that it does",
        ),
        (row.inherit.is_some() && nested, "only elements at the top of a profile inherit"),
        (lenient && definition.codes().is_some_and(CodeList::sets_level), "an unknown security class must be refused"),
    ];
    rules.into_iter().find_map(|(broken, cause)| broken.then_some(cause))
}

/// A condition that names no sibling, or a code that is never stored, would silently never hold.
fn check_mentions(row: &Row, siblings: &Siblings) -> Result<(), String> {
    let sibling = |id: &str| siblings.by_id(id).ok_or_else(|| format!("no element beside it has the id {id:?}"));
    if let Some(other) = &row.not_below {
        sibling(other)?;
    }
    for test in row.when.iter().chain(&row.unless) {
        if test.elements.is_empty() {
            return Err("each test of when and unless needs an element".to_owned());
        }
        for id in &test.elements {
            let Some(list) = sibling(id)?.codes() else { continue };
            if let Some(text) = test.is.iter().find(|text| list.codes().iter().all(|code| code.code() != *text)) {
                return Err(format!("{text:?} is not a code of {id}"));
            }
        }
    }
    Ok(())
}

fn condition(row: &Row, siblings: &Siblings) -> Option<String> {
    if row.choice.is_some() {
        let others = siblings.all.iter().filter(|other| other.row.choice == row.choice && other.id() != row.id);
        return Some(format!("unless {} is given", others.map(Definition::id).collect::<Vec<_>>().join(" or ")));
    }
    let words = |start: &str, tests: &[Test], joint: &str| {
        let tests: Vec<String> = tests.iter().map(Test::to_string).collect();
        (!tests.is_empty()).then(|| format!("{start} {}", tests.join(joint)))
    };
    let tests: Vec<String> =
        words("when", &row.when, " and ").into_iter().chain(words("unless", &row.unless, " or ")).collect();
    match (&row.condition, tests.is_empty()) {
        (said, true) => said.clone(),
        (None, false) => Some(tests.join(", ")),
        (Some(said), false) => Some(format!("{said}: {}", tests.join(", "))),
    }
}
