//! The forms of a page, as its HTML gives them, and wrong ways to fill them in.

use super::english::unescape;
use crate::harness::D3;

/// A form with more fields than this gets a wrong value in all of its elements at once, as their faults come together.
const FIELDS_IN_TURN: usize = 36;

pub(super) type Pairs = Vec<(String, String)>;

#[derive(Clone)]
pub(super) struct Form {
    pub(super) is_post: bool,
    pub(super) action: String,
    pub(super) has_file: bool,
    /// As the page has them, with something plausible in those that must be filled in.
    fields: Pairs,
    checkboxes: Vec<String>,
    /// What the button that is pressed adds. A form with several buttons counts as several forms.
    button: Option<(String, String)>,
}

impl Form {
    /// `path` is the page's own.
    pub(super) fn all(path: &str, html: &str) -> Vec<Self> {
        let forms = html.split("<form").skip(1).map(|rest| rest.split_once("</form>").unwrap().0);
        forms.flat_map(|form| Self::read(path, form)).collect()
    }

    fn read(path: &str, html: &str) -> Vec<Self> {
        let opening = html.split_once('>').unwrap().0;
        let (mut fields, mut checkboxes, mut buttons, mut has_file) = (Pairs::new(), Vec::new(), Vec::new(), false);
        for (start, _) in html.match_indices('<') {
            let (tag, rest) = html[start + 1..].split_once('>').unwrap();
            let (name, value) = (attribute(tag, "name"), attribute(tag, "value").unwrap_or_default());
            let kind = attribute(tag, "type").unwrap_or_default();
            let value = match (tag.split(' ').next().unwrap(), kind.as_str()) {
                ("button", "") => {
                    // The buttons that add a value are all alike, and so are those that choose a heading row.
                    let button = name.map(|name| match &*name {
                        "add" => (name, "title".into()),
                        "heads" => (name, "2".into()),
                        _ => (name, value),
                    });
                    if !buttons.contains(&button) {
                        buttons.push(button);
                    }
                    continue;
                }
                ("input", "checkbox") => {
                    checkboxes.extend(name);
                    continue;
                }
                ("input", "file") => {
                    has_file |= name.is_some();
                    continue;
                }
                ("input", _) => value,
                ("textarea", _) => unescape(rest.split_once("</textarea>").unwrap().0),
                ("select", _) => {
                    let options: Vec<_> = rest.split_once("</select>").unwrap().0.split("<option").skip(1).collect();
                    let chosen = options.iter().find(|option| option.contains(" selected>")).unwrap_or(&options[0]);
                    attribute(chosen, "value").unwrap()
                }
                _ => continue,
            };
            let name = name.unwrap();
            let value = if value.is_empty() && tag.contains(" required") { plausible(&name) } else { value };
            fields.push((name, value));
        }
        let is_post = opening.contains("method=\"post\"");
        let action = attribute(opening, "action").unwrap_or_else(|| path.to_owned());
        let form = Self { is_post, action, has_file, fields, checkboxes, button: None };
        buttons.into_iter().map(|button| Self { button, ..form.clone() }).collect()
    }

    /// What tells it from the forms of other kinds. The same form for another record has the same.
    pub(super) fn signature(&self) -> String {
        let route: Vec<&str> = self.action.split(['/', '?']).take(3).collect();
        let names: Vec<&str> = self.fields.iter().map(|(name, _)| name.as_str()).collect();
        let names = if self.is_post { names.join(" ") } else { names.last().copied().unwrap_or_default().to_owned() };
        format!("{route:?} {} {:?} {names}", self.is_post, self.button)
    }

    /// The starts of the names that get a wrong value together. The empty one stands for all that people fill in.
    pub(super) fn targets(&self) -> Vec<String> {
        if let Some((name, _)) = self.button.as_ref().filter(|(name, _)| name == "add" || name == "heads") {
            return vec![name.clone()];
        } else if self.button.as_ref().is_some_and(|(_, value)| value == "switch") {
            return vec!["profile".to_owned()];
        }
        let mut targets: Vec<String> = Vec::new();
        for (name, _) in self.fields.iter().chain(&self.button) {
            let target = name.split_inclusive('.').next().filter(|_| self.is_wide()).unwrap_or(name).to_owned();
            if !targets.contains(&target) {
                targets.push(target);
            }
        }
        if self.fields.len() > 1 {
            targets.push(String::new());
        }
        targets
    }

    /// Those of `values` that are worth sending in the fields of `target`.
    pub(super) fn trials<'a>(&self, target: &str, values: &'a [String]) -> Vec<&'a str> {
        let is_many = target.is_empty() || target.ends_with('.');
        // What the page itself fills in, and what the wide forms share with the narrow one, needs only a few.
        let count = if self.is_wide() || ["csrf", "do", "check", "key", "add", "made_by"].contains(&target) {
            3
        } else {
            values.len()
        };
        // A query has less room than a body, and the body must hold all of its fields.
        let room = if self.is_post && !is_many { usize::MAX } else { 900 };
        // With no profile, its elements would be taken under their own names, which the visitor then has written.
        let skipped = usize::from(self.is_wide() && target == "profile");
        values.iter().take(count).skip(skipped).map(|value| &value[..value.floor_char_boundary(room)]).collect()
    }

    fn is_wide(&self) -> bool {
        self.fields.len() > FIELDS_IN_TURN
    }

    /// What is sent with `wrong` in the fields of `target`.
    pub(super) fn filled(&self, target: &str, wrong: &str) -> Pairs {
        let mut pairs: Pairs = self.fields.iter().chain(&self.button).cloned().collect();
        for (name, value) in &mut pairs {
            let is_typed =
                target.is_empty() && !["csrf", "do", "profile", "made_by", "version"].contains(&name.as_str());
            if is_typed || name == target || target.ends_with('.') && name.starts_with(target) {
                wrong.clone_into(value);
            }
        }
        // One of them makes a name the whole identifier, which can then be taken.
        if wrong.starts_with(D3) {
            pairs.extend(self.checkboxes.iter().map(|name| (name.clone(), "yes".to_owned())));
        }
        pairs
    }
}

pub(super) fn attribute(tag: &str, name: &str) -> Option<String> {
    Some(unescape(tag.split_once(&format!(" {name}=\""))?.1.split_once('"')?.0))
}

fn plausible(name: &str) -> String {
    match name {
        "name" | "under" | "arc" => D3.to_owned(),
        "products" => format!("{D3}.SURF.DAY"),
        "organisation" | "user" => "NCC".to_owned(),
        "code" => "NEW".to_owned(),
        "last_day" => "2999-12-31".to_owned(),
        _ => "测试".to_owned(),
    }
}
