//! The profiles' own XML: a row of attributes (QX/T 514), or nested tags (the others).
//!
//! Names are left as the file spells them; the profile's check knows their variants.

use std::sync::Arc;

use moid_proto::limits::NESTING;
use moid_proto::notice::{codes, list};
use moid_proto::v1::{Element, Value};
use moid_proto::{Notice, notice};

use super::Node;
use crate::read::Setting;
use crate::read::draft::Draft;
use crate::read::name_index::NameIndex;
use crate::{Definition, Fault, Kind, Profile, Xml, json, path};

/// The user's choice comes first, so that it wins among profiles of one form.
fn candidates(setting: &Setting) -> impl Iterator<Item = &Arc<Profile>> {
    let built_in = setting.profiles.iter().filter(|profile| Profile::built_in(profile.name()).is_some());
    setting.chosen.iter().chain(built_in).chain(setting.profiles.iter())
}

/// The profile that one of our own exports names.
fn stated(node: &Node, setting: &Setting) -> Option<Arc<Profile>> {
    let fields = json::Tree::parse(node.instruction.as_ref()?).ok().filter(|fields| fields.has("profile"))?;
    setting.profile(fields.get("profile").text()).ok()
}

/// The profile of a row, by its root's `Type`. None if the node is no row.
pub(super) fn of_row(node: &Node, root: &Node, setting: &Setting) -> Option<Result<Arc<Profile>, Notice>> {
    let with_xml = candidates(setting).filter_map(|profile| Some((profile, profile.xml()?)));
    let forms: Vec<_> =
        with_xml.filter(|(_, xml)| root.is(xml.root()) && xml.row().is_some_and(|row| node.is(row))).collect();
    let kind = root.attribute("type");
    let typed = forms.iter().find(|(_, xml)| xml.root_type().is_none_or(|own| own.eq_ignore_ascii_case(kind)));
    let profile = typed.map(|(profile, _)| stated(node, setting).unwrap_or_else(|| Arc::clone(profile)));
    (!forms.is_empty()).then(|| {
        profile.ok_or_else(|| {
            let kinds: std::collections::BTreeSet<_> = forms.iter().filter_map(|(_, xml)| xml.root_type()).collect();
            notice!(XML_UNKNOWN_TYPE, tag = root.name, kind, choices = list(kinds))
        })
    })
}

/// The profile whose elements the node's children are, if the node stands where a record could.
pub(super) fn of_tags(node: &Node, parent: Option<&Node>, setting: &Setting) -> Option<Arc<Profile>> {
    let is_root_of = |profile: &Profile| profile.xml().is_some_and(|xml| xml.row().is_none() && node.is(xml.root()));
    let named = node.is("metadata") || node.is("record") || setting.profiles.iter().any(|profile| is_root_of(profile));
    if !(named || parent.is_none_or(|parent| parent.is("records"))) || node.child("header").is_some() {
        return None;
    }
    stated(node, setting).or_else(|| {
        let known =
            |profile: &Profile| node.children.iter().filter(|child| profile.element(&child.name).is_some()).count();
        let scored = candidates(setting).map(|profile| (known(profile), profile));
        let (count, profile) = scored.min_by_key(|(count, _)| std::cmp::Reverse(*count))?;
        // Under a root of another name, a few common words without a title are some other format's.
        let title = profile.title_element().split('.').next();
        let has_title = node.children.iter().any(|child| profile.element(&child.name).map(Definition::id) == title);
        (count > 0 && (named || has_title) && (count * 2 >= node.children.len() || count > 1 && is_root_of(profile)))
            .then(|| profile.clone())
    })
}

pub(super) fn read_row(row: &Node, profile: &Profile) -> Result<Draft, Notice> {
    let attributes = row.attributes.iter().map(|(name, text)| Element::text(name.replace('.', "_"), text.trim()));
    finish(attributes.chain(elements(row, &|name| profile.element(name), 1)?).collect(), row, profile)
}

/// Reads tags that fit the profile `found` best. The user's choice of another wins, unless the record names its own.
pub(super) fn read_as_chosen(root: &Node, found: &Profile, setting: &Setting) -> Result<Draft, Notice> {
    let mut draft = read_tags(root, found)?;
    let other = setting.chosen.as_ref().filter(|it| it.name() != found.name() && root.instruction.is_none());
    let Some(chosen) = other else { return Ok(draft) };
    // The security class is known only to the profile that the tags are of, and must not be lost with it.
    let may_hide_class = |fault: &Fault| match found.element(fault.element()) {
        Some(element) => element.codes().is_some_and(|list| list.codes().iter().any(|code| code.level().is_some())),
        None => true,
    };
    let errors = found.check(&mut draft.description).errors.into_iter().filter(may_hide_class);
    let is_missing = |fault: &Notice| codes::ELEMENT_MISSING.is(fault);
    if let Some(fault) = errors.map(Notice::from).find(|fault| !is_missing(fault)) {
        return Err(fault);
    }
    setting.crosswalked(&mut draft);
    if draft.description.profile == chosen.name() && found.name() != "dc" {
        setting.notes.once("crosswalked", || notice!(DOCUMENT_CROSSWALKED, found, chosen = **chosen));
        draft.description.metadata = found.dublin_core(&draft.description.metadata);
        draft.reset_indexes();
        return Ok(draft);
    }
    let mut own = read_tags(root, chosen)?;
    own.raise(draft.description.level());
    Ok(own)
}

fn read_tags(root: &Node, profile: &Profile) -> Result<Draft, Notice> {
    finish(elements(root, &|name| profile.element(name), 1)?, root, profile)
}

fn finish(mut metadata: Vec<Element>, node: &Node, profile: &Profile) -> Result<Draft, Notice> {
    for element in &mut metadata {
        if let Some(definition) = profile.element(&element.name) {
            definition.id().clone_into(&mut element.name);
        }
    }
    let mut draft = Draft::default();
    (draft.description.metadata, draft.description.profile) = (metadata, profile.name().to_owned());
    apply_instruction(&mut draft, node)?;
    draft.close_gaps();
    let identifier = crate::template::identifier(profile);
    let id = identifier.and_then(|path| path::text_at(&draft.description.metadata, path)).map(str::to_owned);
    // A record that has its MOID needs no other name, and may share this one with another record of an export.
    draft.id = id.filter(|_| draft.moid.is_none());
    Ok(draft)
}

fn elements<'a>(
    node: &Node,
    defined: &dyn Fn(&str) -> Option<&'a Definition>,
    depth: usize,
) -> Result<Vec<Element>, Notice> {
    if depth > NESTING && !node.children.is_empty() {
        return Err(notice!(NESTED_TOO_DEEP, limit = NESTING));
    }
    let (mut all, mut index) = (Vec::new(), NameIndex::default());
    for child in &node.children {
        let definition = defined(&child.name);
        let is_simple = definition.is_some_and(|definition| definition.children().is_empty());
        let is_typed = definition.is_some_and(|definition| definition.kind() != Kind::Text);
        // A code often stands in a tag of its own, as in <role><RoleCd value="007"/></role>.
        let holder = match &child.children[..] {
            [only] if is_simple && only.children.is_empty() && (is_typed || !only.attribute("value").is_empty()) => {
                only
            }
            _ => child,
        };
        let texts = [holder.text(), holder.attribute("value"), holder.attribute("codeListValue")];
        let value = match texts.into_iter().find(|text| !text.is_empty()) {
            Some(text) if is_simple || holder.children.is_empty() => {
                Value { language: holder.language.clone(), ..Value::text(text) }
            }
            text => {
                // An unknown tag may only wrap its parent's elements.
                let inner = |name: &str| definition.map_or_else(|| defined(name), |definition| definition.child(name));
                Value { elements: elements(holder, &inner, depth + 1)?, ..Value::text(text.unwrap_or_default()) }
            }
        };
        let name = definition.map_or_else(|| child.name.replace('.', "_"), |definition| definition.id().to_owned());
        index.values_of(&mut all, &name).push(value);
    }
    Ok(all)
}

/// Takes in the `<?moid ...?>` instruction of an export, which holds what its standard has no place for.
pub(super) fn apply_instruction(draft: &mut Draft, node: &Node) -> Result<(), Notice> {
    let Some(instruction) = &node.instruction else { return Ok(()) };
    let submission =
        json::submission(instruction.as_bytes()).map_err(|error| notice!(AT_KEY, key = "<?moid?>", message = error))?;
    let Draft { moid, reserve, deleted, standing, description: extra, .. } = Draft::submitted(submission)?;
    (draft.moid, draft.reserve, draft.deleted, draft.standing) = (moid, reserve, deleted, standing);
    draft.raise(extra.level());
    draft.description.urls.extend(extra.urls);
    (draft.description.overrides, draft.description.relations) = (extra.overrides, extra.relations);
    (draft.description.files, draft.description.passthrough) = (extra.files, extra.passthrough);
    if !extra.profile.is_empty() {
        draft.description.profile = extra.profile;
    }
    for element in extra.metadata {
        // An attribute holds several values as one text. If that was edited since, the edit stands.
        let values = draft.index.values_of(&mut draft.description.metadata, &element.name);
        if values.iter().all(|value| value.text == Xml::attribute_text(&element.values)) {
            *values = element.values;
        }
    }
    draft.reset_indexes();
    Ok(())
}
