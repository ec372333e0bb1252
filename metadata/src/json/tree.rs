//! JSON as it was written: numbers keep their digits (`1.10` is not `1.1`), and a repeated key is an error.

use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use moid_proto::{Notice, notice};

/// As deep as serde_json goes.
const DEPTH: usize = 127;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Tree {
    Null,
    /// A number, `true` or `false`.
    Bare(String),
    Text(String),
    List(Vec<Tree>),
    Object(Vec<(String, Tree)>),
}

impl Tree {
    pub(crate) fn parse(text: &str) -> Result<Self, Notice> {
        Self::parse_from(text, 1)
    }

    /// Parses a part of a file, which starts on `first_line`.
    pub(crate) fn parse_from(text: &str, first_line: u64) -> Result<Self, Notice> {
        let mut parser = serde_json::Deserializer::from_str(text);
        let mut builder = Builder { rest: text, depth: 0, repeated_key: None };
        let error = match builder.deserialize(&mut parser).and_then(|tree| parser.end().map(|()| tree)) {
            Ok(tree) => return Ok(tree),
            Err(error) => error,
        };
        let line = first_line + error.line().saturating_sub(1) as u64;
        // The library counts bytes, and an editor characters.
        let bytes = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
        let column = bytes[..bytes.ceil_char_boundary(error.column())].chars().count();
        Err(match builder.repeated_key {
            Some(key) => notice!(JSON_KEY_REPEATED, key, line, column),
            None if error.is_eof() => notice!(JSON_UNFINISHED, line, column),
            None if builder.depth >= DEPTH => notice!(JSON_TOO_DEEP, limit = DEPTH, line, column),
            None => notice!(JSON_SYNTAX, line, column),
        })
    }

    /// The member of that name, or null.
    pub(crate) fn get(&self, key: &str) -> &Tree {
        self.members().iter().find(|(name, _)| name == key).map_or(&Tree::Null, |(_, member)| member)
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        !matches!(self.get(key), Tree::Null)
    }

    pub(crate) fn members(&self) -> &[(String, Tree)] {
        match self {
            Tree::Object(members) => members,
            _ => &[],
        }
    }

    /// The items of a list. Anything else but null counts as a list of one.
    pub(crate) fn items(&self) -> &[Tree] {
        match self {
            Tree::Null => &[],
            Tree::List(items) => items,
            one => std::slice::from_ref(one),
        }
    }

    /// The trimmed text of a string or number; empty for anything else.
    pub(crate) fn text(&self) -> &str {
        match self {
            Tree::Bare(text) | Tree::Text(text) => text.trim(),
            _ => "",
        }
    }

    /// The text of this value itself, or else of the first of these members that has any.
    pub(crate) fn text_or(&self, keys: &[&str]) -> &str {
        let members = keys.iter().map(|key| self.get(key));
        std::iter::once(self).chain(members).map(Tree::text).find(|text| !text.is_empty()).unwrap_or_default()
    }
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let comma = |index| if index == 0 { "" } else { "," };
        match self {
            Tree::Null => f.write_str("null"),
            Tree::Bare(text) => f.write_str(text),
            Tree::Text(text) => write!(f, "{}", serde_json::Value::from(text.as_str())),
            Tree::List(items) => {
                f.write_str("[")?;
                for (index, item) in items.iter().enumerate() {
                    write!(f, "{}{item}", comma(index))?;
                }
                f.write_str("]")
            }
            Tree::Object(members) => {
                f.write_str("{")?;
                for (index, (key, member)) in members.iter().enumerate() {
                    write!(f, "{}{}:{member}", comma(index), serde_json::Value::from(key.as_str()))?;
                }
                f.write_str("}")
            }
        }
    }
}

/// Makes a tree of what the parser meets.
struct Builder<'a> {
    /// The text after the last number. serde hands numbers over already converted, but in document order, so their
    /// digits can be picked up here. serde_json's `arbitrary_precision` would do the same, at the price of changing
    /// every other use of that crate in the program.
    rest: &'a str,
    /// How many lists and objects are open.
    depth: usize,
    repeated_key: Option<String>,
}

impl Builder<'_> {
    fn take(&mut self) -> Tree {
        let (mut quoted, mut escaped) = (false, false);
        let start = self.rest.bytes().position(|byte| {
            quoted ^= byte == b'"' && !escaped;
            escaped = byte == b'\\' && !escaped;
            !quoted && (byte == b'-' || byte.is_ascii_digit())
        });
        let rest = &self.rest[start.unwrap_or(self.rest.len())..];
        let end = rest.find(|c| !matches!(c, '0'..='9' | '-' | '+' | '.' | 'e' | 'E')).unwrap_or(rest.len());
        self.rest = &rest[end..];
        Tree::Bare(rest[..end].to_owned())
    }
}

impl<'de> DeserializeSeed<'de> for &mut Builder<'_> {
    type Value = Tree;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<Tree, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Builder<'_> {
    type Value = Tree;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<Tree, E> {
        Ok(Tree::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Tree, E> {
        Ok(Tree::Bare(value.to_string()))
    }

    fn visit_i64<E>(self, _: i64) -> Result<Tree, E> {
        Ok(self.take())
    }

    fn visit_u64<E>(self, _: u64) -> Result<Tree, E> {
        Ok(self.take())
    }

    fn visit_f64<E>(self, _: f64) -> Result<Tree, E> {
        Ok(self.take())
    }

    fn visit_str<E>(self, text: &str) -> Result<Tree, E> {
        Ok(Tree::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Tree, A::Error> {
        let mut items = Vec::new();
        self.depth += 1;
        while let Some(item) = list.next_element_seed(&mut *self)? {
            items.push(item);
        }
        self.depth -= 1;
        Ok(Tree::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Tree, A::Error> {
        let mut members: Vec<(String, Tree)> = Vec::new();
        self.depth += 1;
        while let Some(key) = object.next_key()? {
            members.push((key, object.next_value_seed(&mut *self)?));
        }
        self.depth -= 1;
        let mut keys: Vec<_> = members.iter().map(|(key, _)| key).collect();
        keys.sort_unstable();
        match keys.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => {
                self.repeated_key = Some(pair[0].clone());
                Err(de::Error::custom("a repeated key"))
            }
            None => Ok(Tree::Object(members)),
        }
    }
}
