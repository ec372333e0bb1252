//! Builds the tree of definitions from a file's rows, and refuses rows that contradict themselves or each other.
//! After this, the engine trusts every name that a definition mentions.

use std::collections::BTreeMap;
use std::sync::Arc;

use moid_proto::limits::NESTING;
use moid_proto::v1::Disclosure;
use moid_proto::{Notice, notice};

use super::definition::Siblings;
use super::file::{File, Group, Otherwise, Row};
use super::{CodeList, Definition, Kind, Obligation, wording};
use crate::spelling::key;

/// Groups within groups multiply, so a short file could otherwise fill the memory.
const DEFINITIONS: usize = 10_000;

pub(super) fn build(file: &File) -> Result<Siblings, Notice> {
    let mut lists = BTreeMap::new();
    for (name, list) in &file.lists {
        let list = list.clone().indexed().map_err(|cause| notice!(IN_CODE_LIST, list = name, message = cause))?;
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

    fn refuse(&self, id: &str, message: Notice) -> Notice {
        notice!(IN_PROFILE_ELEMENT, path = self.path_of(id), message)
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
            return Err(above.refuse(&orphan.id, notice!(PROFILE_PARENT_UNDEFINED)));
        }
        for (position, definition) in siblings.all.iter().enumerate() {
            for name in definition.names() {
                if let Some(other) = siblings.by_key.insert(key(name), position).filter(|other| *other != position) {
                    let cause = notice!(PROFILE_NAME_TAKEN, name, other = siblings.all[other].id());
                    return Err(above.refuse(definition.id(), cause));
                }
            }
        }
        for position in 0..siblings.all.len() {
            let row = &siblings.all[position].row;
            check_mentions(row, &siblings).map_err(|cause| above.refuse(&row.id, cause))?;
            siblings.all[position].condition = wording::condition(row, &siblings);
        }
        Ok(siblings)
    }

    fn definition(&mut self, mut row: Row, own: Vec<Row>, above: Above<'_>) -> Result<Definition, Notice> {
        let path = above.path_of(&row.id);
        let refuse = |message: Notice| notice!(IN_PROFILE_ELEMENT, path, message);
        self.count += 1;
        if path.split('.').count() > NESTING {
            return Err(refuse(notice!(PROFILE_TOO_DEEP, limit = NESTING)));
        } else if self.count > DEFINITIONS {
            return Err(refuse(notice!(PROFILE_TOO_LARGE, limit = DEFINITIONS)));
        }

        let group = row
            .group
            .as_ref()
            .map(|name| self.groups.get(name).ok_or_else(|| refuse(notice!(PROFILE_UNKNOWN_GROUP, name))));
        let list = row
            .list
            .as_deref()
            .map(|name| self.lists.get(name).cloned().ok_or_else(|| refuse(notice!(PROFILE_UNKNOWN_LIST, name))));
        let (group, list) = (group.transpose()?, list.transpose()?);
        let disclosure = row.disclosure.as_deref().map(str::parse::<Disclosure>).transpose();
        let disclosure = disclosure.map_err(|error| refuse(error.into()))?.unwrap_or_default().max(above.disclosure);
        row.clause = row.clause.or(above.clause.map(str::to_owned));

        let shared = group.map_or(&[][..], |group| &group.elements);
        if let Some(again) = own.iter().find(|child| shared.iter().any(|row| row.id == child.id)) {
            return Err(refuse(notice!(PROFILE_ELEMENT_FROM_GROUP, id = again.id)));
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
            Some(cause) => Err(refuse(cause)),
            None => Ok(definition),
        }
    }
}

/// Whether a rule is broken, and what to say if so.
type Rule = (bool, fn() -> Notice);

fn contradiction(definition: &Definition) -> Option<Notice> {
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
    let rules: [Rule; _] = [
        (!is_name, || notice!(PROFILE_WRONG_ID)),
        (key(&row.zh).is_empty() || key(&row.en).is_empty(), || notice!(PROFILE_NAMES_MISSING)),
        (definition.definition().is_empty(), || notice!(PROFILE_DEFINITION_MISSING)),
        (conditional != (row.obligation == Obligation::Conditional), || notice!(PROFILE_CONDITION_MISMATCH)),
        (tested && row.choice.is_some(), || notice!(PROFILE_CHOICE_WITH_TESTS)),
        ((*kind == Kind::Code) != definition.list.is_some(), || notice!(PROFILE_LIST_MISMATCH)),
        (*kind == Kind::Group && !has_children, || notice!(PROFILE_EMPTY_GROUP)),
        (has_children && !matches!(kind, Kind::Group | Kind::Text), || notice!(PROFILE_CHILDREN_MISPLACED)),
        (!row.shapes.is_empty() && *kind != Kind::Text, || notice!(PROFILE_SHAPES_MISPLACED)),
        (row.min.or(row.max).or(row.above).is_some() && !numeric, || notice!(PROFILE_RANGE_MISPLACED)),
        ((row.partial || row.unknown || row.compact) && !dated, || notice!(PROFILE_DATE_KEYS_MISPLACED)),
        (row.partial && row.compact, || notice!(PROFILE_COMPACT_AND_PARTIAL)),
        (row.not_below.is_some() && !numeric && !dated, || notice!(PROFILE_ORDER_MISPLACED)),
        (row.mask.is_some() && *kind != Kind::Text, || notice!(PROFILE_MASK_MISPLACED)),
        (*kind == Kind::Moid && (nested || lenient), || notice!(PROFILE_MOID_MISPLACED)),
        (
            definition.moves.iter().any(|step| !is_below(&step.to) || definition.children.at(&step.from).is_some()),
            || notice!(PROFILE_WRONG_MOVE),
        ),
        (row.inherit.is_some() && nested, || notice!(PROFILE_INHERIT_MISPLACED)),
        (lenient && definition.codes().is_some_and(CodeList::sets_level), || notice!(PROFILE_LENIENT_SECURITY_CLASS)),
    ];
    rules.into_iter().find_map(|(broken, cause)| broken.then(cause))
}

/// A condition that names no sibling, or a code that is never stored, would silently never hold.
fn check_mentions(row: &Row, siblings: &Siblings) -> Result<(), Notice> {
    let sibling = |id: &str| siblings.by_id(id).ok_or_else(|| notice!(PROFILE_UNKNOWN_SIBLING, id));
    if let Some(other) = &row.not_below {
        sibling(other)?;
    }
    for test in row.when.iter().chain(&row.unless) {
        if test.elements.is_empty() {
            return Err(notice!(PROFILE_TEST_WITHOUT_ELEMENT));
        }
        for id in &test.elements {
            let Some(list) = sibling(id)?.codes() else { continue };
            if let Some(text) = test.is.iter().find(|text| list.codes().iter().all(|code| code.code() != *text)) {
                return Err(notice!(PROFILE_UNKNOWN_CODE, text, id));
            }
        }
    }
    Ok(())
}
