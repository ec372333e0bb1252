//! Identifiers (QX/T 617, clauses 4 and 6). One parser makes them all, and their canonical form is upper case.

mod explain;
mod grammar;
mod mint;
mod spelling;
mod tables;
#[cfg(test)]
mod tests;

use std::fmt;
use std::str::FromStr;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

pub use explain::{Explanation, moid_warnings};
pub use grammar::ParseError;
pub use mint::{mint_segment, verify_minted};
pub use tables::{node_names, node_number};

/// The four segments that every MOID starts with.
pub const ROOT: &str = "1.2.156.416";
/// The label that the international DNS tree puts in front of a name.
pub const DUMMY_LABEL: &str = "ors-dummy";
const ROOT_ARCS: [u32; 4] = [1, 2, 156, 416];

/// The characters of an identifier that need escaping in a URL's path.
const IN_PATH: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// A valid MOID in its canonical form, such as `1.2.156.416.CMA-AH.D3.SURF.DAY`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Moid(Prefix);

/// A node's arc or any arc under it: a MOID, or its first five or six segments.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Prefix(String);

/// The all-integer form of a MOID, which is a true ASN.1 object identifier.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Oid(Vec<u32>);

/// Either form of an identifier: what a resolver accepts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Identifier {
    Named(Moid),
    Numeric(Oid),
}

/// The sixth segment: `D1` to `D8`, or `D1-S` to `D8-S` for acts of service (clause 4).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Class(u8);

impl Moid {
    /// The class, which every MOID has.
    pub fn class(&self) -> Class {
        self.0.class().expect("a MOID has at least seven segments")
    }

    /// Why a node would refuse to register this MOID, though it is well formed.
    pub fn registration_fault(&self) -> Option<&'static str> {
        self.own_segments()
            .any(|segment| segment.eq_ignore_ascii_case(DUMMY_LABEL))
            .then_some(crate::notice::codes::MOID_RESERVED_SEGMENT.texts.en)
    }
}

impl std::ops::Deref for Moid {
    type Target = Prefix;

    fn deref(&self) -> &Prefix {
        &self.0
    }
}

impl Prefix {
    /// The arc of a node, by its code.
    pub fn of_node(code: &str) -> Result<Self, ParseError> {
        grammar::node_arc(code).map(Self)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The fifth segment.
    pub fn node(&self) -> &str {
        self.below_root().next().unwrap_or_default()
    }

    /// The sixth segment, if there is one.
    pub fn class(&self) -> Option<Class> {
        self.below_root().nth(1).and_then(|code| Class::from_code(code.as_bytes()))
    }

    /// The segments from the node's on.
    pub fn below_root(&self) -> impl Iterator<Item = &str> {
        self.0[ROOT.len() + 1..].split('.')
    }

    /// The segments from the seventh on.
    pub fn own_segments(&self) -> impl Iterator<Item = &str> {
        self.below_root().skip(2)
    }

    /// Whether `other` is this arc or lies under it.
    pub fn covers(&self, other: &Prefix) -> bool {
        other.0.strip_prefix(&self.0).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    }

    /// The MOID that has further segments, joined by dots, after these.
    pub fn join(&self, segments: &str) -> Result<Moid, ParseError> {
        grammar::named(format!("{}.{}", self.0, segments.to_ascii_uppercase()), 7).map(|text| Moid(Prefix(text)))
    }

    /// The identifier as one segment of a URL's path.
    pub fn to_path(&self) -> String {
        utf8_percent_encode(&self.0, IN_PATH).to_string()
    }
}

impl Oid {
    /// The OID with the given arcs under [`ROOT`]: the node's number, the class's, and the rest.
    pub fn under_root(arcs: impl IntoIterator<Item = u32>) -> Self {
        Self(ROOT_ARCS.into_iter().chain(arcs).collect())
    }

    /// The arcs from the node's on.
    pub fn below_root(&self) -> &[u32] {
        &self.0[ROOT_ARCS.len()..]
    }

    /// The number that a segment has by being a plain integer below 2³¹. The node draws one for any other.
    pub fn own_number(segment: &str) -> Option<u32> {
        grammar::plain_integer(segment).filter(|number| *number < 1 << 31)
    }

    /// The DER encoding, with its tag and length.
    pub fn to_der(&self) -> Vec<u8> {
        crate::der::encode_oid(&self.0)
    }
}

impl Identifier {
    /// What each segment means.
    pub fn explain(&self) -> Vec<Explanation> {
        explain::segments(self)
    }

    /// Where the identifier departs from the standard's advice. None of these makes it invalid.
    pub fn warnings(&self) -> Vec<String> {
        match self {
            Self::Named(moid) => moid.warnings(),
            Self::Numeric(_) => Vec::new(),
        }
    }

    /// The all-integer form, where it follows from the identifier alone.
    pub fn oid(&self) -> Option<Oid> {
        match self {
            Self::Numeric(oid) => Some(oid.clone()),
            Self::Named(moid) => {
                let fixed = [node_number(moid.node()), Some(moid.class().number())];
                let arcs: Option<Vec<u32>> =
                    fixed.into_iter().chain(moid.own_segments().map(Oid::own_number)).collect();
                arcs.map(Oid::under_root)
            }
        }
    }
}

impl Class {
    /// The class with this code, in either letter case.
    pub fn from_code(code: &[u8]) -> Option<Self> {
        match code {
            [b'D' | b'd', digit @ b'1'..=b'8'] => Some(Self(digit - b'0')),
            [b'D' | b'd', digit @ b'1'..=b'8', b'-', b'S' | b's'] => Some(Self(digit - b'0' + 10)),
            _ => None,
        }
    }

    /// The class with this integer arc.
    pub fn from_number(number: u32) -> Option<Self> {
        matches!(number, 1..=8 | 11..=18).then_some(Self(number as u8))
    }

    /// The integer arc: 1 to 8, or 11 to 18 for services.
    pub fn number(self) -> u32 {
        self.0.into()
    }

    /// The Chinese and English names in table 1. A class of services has those of the class that it serves.
    pub fn names(self) -> (&'static str, &'static str) {
        tables::CLASSES.find(&self.to_string()[..2]).map_or(("", ""), |row| (row.zh, row.en))
    }

    /// Whether records of this class are acts of service.
    pub fn is_service(self) -> bool {
        self.0 > 10
    }
}

impl FromStr for Identifier {
    type Err = ParseError;

    fn from_str(pasted: &str) -> Result<Self, ParseError> {
        let text = spelling::canonical(pasted);
        if grammar::is_numeric(&text) {
            grammar::numeric(&text).map(|arcs| Self::Numeric(Oid(arcs)))
        } else {
            grammar::named(text, 7).map(|text| Self::Named(Moid(Prefix(text))))
        }
    }
}

impl FromStr for Moid {
    type Err = ParseError;

    fn from_str(pasted: &str) -> Result<Self, ParseError> {
        grammar::named(spelling::canonical(pasted), 7).map(|text| Self(Prefix(text)))
    }
}

impl FromStr for Prefix {
    type Err = ParseError;

    fn from_str(pasted: &str) -> Result<Self, ParseError> {
        grammar::named(spelling::canonical(pasted), 5).map(Self)
    }
}

crate::notice::as_displayed!(Moid, Prefix, Oid, Identifier, Class);

impl From<Moid> for Prefix {
    fn from(moid: Moid) -> Self {
        moid.0
    }
}

impl fmt::Display for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl fmt::Display for Moid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for Oid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(ROOT)?;
        self.below_root().iter().try_for_each(|arc| write!(f, ".{arc}"))
    }
}

impl fmt::Display for Identifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(moid) => moid.fmt(f),
            Self::Numeric(oid) => oid.fmt(f),
        }
    }
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "D{}{}", self.0 % 10, if self.is_service() { "-S" } else { "" })
    }
}
