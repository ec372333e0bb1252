//! The change that a form asks for, and its words.

use std::sync::Arc;

use moid_metadata::{Definition, Kind, Profile};
use moid_proto::Refusal;
use moid_proto::v1::bulk_request::Change;
use moid_proto::v1::{Element, ElementSetting, Level, UrlRewrite, Value};

use super::selection::Selection;
use crate::console::form::{Choices, Form, wrong_field};
use crate::console::staff::Staff;

pub(super) fn of(staff: &Staff, selection: &Selection, form: &Form) -> Result<Change, Refusal> {
    Ok(match form.get("do") {
        "urls" => Change::Urls(UrlRewrite { from: form.text("url_from"), to: form.text("url_to") }),
        "set" => Change::Set(ElementSetting { elements: vec![element(staff, selection, form)?] }),
        "level" => Change::Level(form.parsed::<Level>("level")?.into()),
        "transfer" => Change::Transfer(form.text("organisation")),
        "withdraw" => Change::Withdraw(form.text("reason")),
        _ => return Err(wrong_field("do")),
    })
}

fn element(staff: &Staff, selection: &Selection, form: &Form) -> Result<Element, Refusal> {
    let profile = profile(staff, selection);
    let definition = profile.as_ref().and_then(|profile| profile.element(form.get("element")));
    let definition = definition.filter(|it| holds_text(it)).ok_or_else(|| wrong_field("element"))?;
    // The lines of a description are its paragraphs.
    let is_list = definition.repeats() && definition.dublin_core() != Some("description");
    let texts = if is_list { form.lines("value") } else { vec![form.text("value")] };
    Ok(Element::new(definition.path(), texts.into_iter().map(Value::text).collect()))
}

/// The elements that can be set, by their names.
pub(super) fn elements(staff: &Staff, selection: &Selection) -> Choices {
    let Some(profile) = profile(staff, selection) else { return Vec::new() };
    let choice = |it: &Definition| (it.path().to_owned(), staff.path(Some(&profile), it.path()));
    profile.all_elements().filter(|it| holds_text(it)).map(choice).collect()
}

/// Where the records may be of any profile it is Dublin Core, whose names reach the elements behind them in the others.
fn profile(staff: &Staff, selection: &Selection) -> Option<Arc<Profile>> {
    staff.profile(if selection.0.has("profile") { selection.0.get("profile") } else { "dc" })
}

fn holds_text(definition: &Definition) -> bool {
    definition.kind() != Kind::Group
}

pub(super) fn words(staff: &Staff, selection: &Selection, change: &Change) -> String {
    match change {
        Change::Urls(UrlRewrite { from, to }) => staff.t(
            format!("把访问地址的开头由“{from}”改为“{to}”"),
            format!("Rewrite the start of URLs from “{from}” to “{to}”"),
        ),
        Change::Set(ElementSetting { elements }) => {
            let set = |element: &Element| {
                let name = staff.path(profile(staff, selection).as_deref(), &element.name);
                let texts: Vec<&str> = element.values.iter().map(|value| value.text.as_str()).collect();
                match shortened(&texts.join(staff.t("；", "; "))) {
                    text if text.is_empty() => staff.t(format!("清空“{name}”"), format!("Clear “{name}”")),
                    text => staff.t(format!("把“{name}”设为“{text}”"), format!("Set “{name}” to “{text}”")),
                }
            };
            elements.iter().map(set).collect()
        }
        Change::Level(level) => {
            let level = staff.level(Level::try_from(*level).unwrap_or_default());
            staff.t(format!("把级别设为“{level}”"), format!("Set the level to “{level}”"))
        }
        Change::Transfer(owner) => format!("{}{}", staff.t("移交给：", "Transfer to "), staff.unit(owner)),
        Change::Withdraw(reason) => {
            format!("{}{}", staff.t("撤销记录，原因：", "Withdraw, because: "), shortened(reason))
        }
    }
}

fn shortened(text: &str) -> String {
    let mut characters = text.chars();
    characters.by_ref().take(200).collect::<String>() + characters.next().map_or("", |_| "…")
}
