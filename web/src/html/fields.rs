//! A view's metadata as HTML, in its profile's order and words. What the profile does not know, or all of it if this
//! node lacks the profile, follows under its own names.

use std::sync::Arc;

use askama::Template;
use moid_metadata::{Definition, Profile, is_target_url};
use moid_proto::v1::{Element, Record, Value};
use moid_proto::{Moid, ROOT};

use super::{Visit, coverage};

const FEW: usize = 3;
const TERM_BYTES: usize = 60;

/// Write it in a template as `{{ Fields::of(visit, record)|safe }}`.
#[derive(Template)]
#[template(path = "parts/fields.html")]
pub(crate) struct Fields<'a> {
    fields: Vec<Field<'a>>,
}

struct Field<'a> {
    label: String,
    hint: String,
    values: Vec<Shown<'a>>,
    /// The values run on, as keywords do, and do not take a line each.
    is_compact: bool,
}

struct Shown<'a> {
    value: &'a Value,
    /// What the value means, if it is a code, a box or an open period.
    meaning: Option<String>,
    link: Option<String>,
    /// The rendered elements inside the value.
    nested: Option<String>,
}

impl<'a> Fields<'a> {
    pub(crate) fn of(visit: &Visit, record: &'a Record) -> Self {
        let profile = visit.profile(&record.profile);
        Self::among(visit, &record.metadata, profile.as_deref().map_or(&[], Profile::elements))
    }

    /// Some elements, given the definitions of them and their siblings.
    pub(crate) fn among(visit: &Visit, elements: &'a [Element], definitions: &[Definition]) -> Self {
        let place = |element: &Element| definitions.iter().position(|it| it.id() == element.name);
        let mut placed: Vec<_> = elements.iter().map(|element| (place(element), element)).collect();
        placed.sort_by_key(|(place, _)| place.unwrap_or(usize::MAX));
        let field = |(place, element): (Option<usize>, &'a Element)| {
            let definition = place.map(|place| &definitions[place]);
            Field {
                label: definition.map_or(element.name.as_str(), |it| visit.label(it)).to_owned(),
                hint: definition.map_or("", |it| visit.t(it.definition_zh(), it.definition())).to_owned(),
                values: element.values.iter().map(|value| Shown::of(visit, value, definition)).collect(),
                is_compact: is_compact(element, definition),
            }
        };
        Self { fields: placed.into_iter().map(field).collect() }
    }
}

fn is_compact(element: &Element, definition: Option<&Definition>) -> bool {
    let is_subject = element.name == "subject" || definition.and_then(Definition::dublin_core) == Some("subject");
    let texts = element.values.iter().map(|value| value.text.as_str());
    element.values.iter().all(|value| value.elements.is_empty())
        && ((is_subject && element.values.len() > 1) || are_terms(texts))
}

/// Whether the texts are many and short.
pub(crate) fn are_terms<'t>(mut texts: impl ExactSizeIterator<Item = &'t str>) -> bool {
    texts.len() > FEW && texts.all(|text| text.len() <= TERM_BYTES && !text.contains('\n'))
}

impl<'a> Shown<'a> {
    fn of(visit: &Visit, value: &'a Value, definition: Option<&Definition>) -> Self {
        let text = value.text.as_str();
        let code = definition.and_then(|it| it.codes()?.find(text));
        let name = code.map(|it| visit.t(it.zh(), it.en())).filter(|name| *name != text).map(str::to_owned);
        let is_moid = text.starts_with(ROOT) && text.parse::<Moid>().is_ok();
        let children = definition.map_or(&[][..], Definition::children);
        Self {
            value,
            meaning: name
                .or_else(|| definition.filter(|it| it.id() == "coverage").and_then(|_| coverage::meaning(visit, text))),
            link: is_moid.then(|| visit.record_url(text)).or_else(|| is_target_url(text).then(|| text.to_owned())),
            nested: (!value.elements.is_empty()).then(|| Fields::among(visit, &value.elements, children).to_string()),
        }
    }
}

impl Visit {
    /// This node's latest profile of that name.
    pub(crate) fn profile(&self, name: &str) -> Option<Arc<Profile>> {
        self.context.resolver.profiles().into_iter().find(|profile| profile.name() == name)
    }

    /// The names of the elements along a dotted path. A view also names the closed parts of a service so.
    pub(crate) fn path(&self, profile: Option<&Profile>, path: &str) -> String {
        let mut siblings = profile.map_or(&[][..], Profile::elements);
        let names = path.split('.').map(|id| {
            let definition = siblings.iter().find(|it| it.id() == id);
            siblings = definition.map_or(&[], Definition::children);
            definition.map_or(id, |it| self.label(it))
        });
        match path {
            "service.user" => self.t("使用方", "User").to_owned(),
            "service.purpose" => self.t("用途", "Purpose").to_owned(),
            "service.products" => self.t("部分数据产品", "Some products").to_owned(),
            "files.name" => self.t("部分文件名", "The names of some files").to_owned(),
            "relations" => self.t("部分关联", "Some relations").to_owned(),
            _ => names.collect::<Vec<_>>().join(" / "),
        }
    }

    /// An element's name.
    pub(crate) fn label<'d>(&self, element: &'d Definition) -> &'d str {
        Some(self.t(element.zh(), element.en())).filter(|name| !name.is_empty()).unwrap_or(element.id())
    }
}
