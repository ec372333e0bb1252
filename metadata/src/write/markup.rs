//! Indented XML, with every text escaped exactly once.

use serde_json::{Map, Value as Json};

use crate::spelling::is_language_tag;

pub(super) const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
pub(super) const SCHEMA_INSTANCE: (&str, &str) = ("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance");

/// Attributes with an empty value are left out, and so is a language that no schema would take.
type Attributes<'a> = &'a [(&'a str, &'a str)];

#[derive(Default)]
pub(super) struct Markup {
    text: String,
    depth: usize,
}

impl Markup {
    /// An element with whatever `content` writes inside it.
    pub(super) fn group(&mut self, name: &str, attributes: Attributes, content: impl FnOnce(&mut Self)) {
        self.tag(name, attributes);
        self.text.push_str(">\n");
        let empty = self.text.len();
        self.depth += 1;
        content(self);
        self.depth -= 1;
        if self.text.len() == empty {
            self.text.replace_range(empty - 2.., "/>\n");
        } else {
            self.text.extend([&"  ".repeat(self.depth), "</", name, ">\n"]);
        }
    }

    pub(super) fn leaf(&mut self, name: &str, attributes: Attributes, text: &str) {
        self.tag(name, attributes);
        self.text.push('>');
        self.escape(text, false);
        self.text.extend(["</", name, ">\n"]);
    }

    /// Keeps what a standard has no place for, as JSON in a `<?moid ...?>` instruction. Schemas and other
    /// programs pass over it.
    pub(super) fn instruction(&mut self, fields: Map<String, Json>) {
        if !fields.is_empty() {
            let escaped = |json: String, c: char| json.replace(c, &format!("\\u{:04x}", u32::from(c)));
            let json = ['>', '\u{fffe}', '\u{ffff}'].into_iter().fold(Json::Object(fields).to_string(), escaped);
            self.text.extend([&"  ".repeat(self.depth), "<?moid ", &json, "?>\n"]);
        }
    }

    pub(super) fn finish(self) -> String {
        self.text
    }

    fn tag(&mut self, name: &str, attributes: Attributes) {
        self.text.extend([&"  ".repeat(self.depth), "<", name]);
        let is_valid =
            |(key, value): &&(&str, &str)| !value.is_empty() && (*key != "xml:lang" || is_language_tag(value));
        for (key, value) in attributes.iter().filter(is_valid) {
            self.text.extend([" ", key, "=\""]);
            self.escape(value, true);
            self.text.push('"');
        }
    }

    fn escape(&mut self, text: &str, in_attribute: bool) {
        for character in text.chars() {
            match character {
                '&' => self.text.push_str("&amp;"),
                '<' => self.text.push_str("&lt;"),
                '>' => self.text.push_str("&gt;"),
                '\r' => self.text.push_str("&#13;"),
                '"' if in_attribute => self.text.push_str("&quot;"),
                '\n' if in_attribute => self.text.push_str("&#10;"),
                '\t' if in_attribute => self.text.push_str("&#9;"),
                // Nodes refuse these at entry. One that was never checked must still not spoil the document.
                forbidden if !is_xml(forbidden) => self.text.push(char::REPLACEMENT_CHARACTER),
                other => self.text.push(other),
            }
        }
    }
}

fn is_xml(character: char) -> bool {
    matches!(character, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}
