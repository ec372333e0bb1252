//! The catalogue, as the build made it from the files in `notices/`.

use super::{Argument, Face, Language, Notice};

/// The argument that makes an entry a frame.
pub(super) const FRAMED: &str = "message";

/// One constant for each code.
pub mod codes {
    use super::{Entry, Texts};

    include!(concat!(env!("OUT_DIR"), "/catalogue.rs"));
}

/// What the catalogue says of one code.
#[derive(Debug)]
pub struct Entry {
    pub code: &'static str,
    /// The name of its file in the catalogue.
    pub area: &'static str,
    pub arguments: &'static [&'static str],
    pub texts: Texts,
    /// In the order of [`Face::ALL`].
    advice: [Option<Texts>; 3],
}

/// The same thing said in both languages.
#[derive(Clone, Copy, Debug)]
pub struct Texts {
    pub en: &'static str,
    pub zh: &'static str,
}

impl Entry {
    /// Every entry, in the order of the codes.
    pub fn all() -> &'static [&'static Self] {
        codes::ALL
    }

    pub fn find(code: &str) -> Option<&'static Self> {
        codes::ALL.binary_search_by_key(&code, |entry| entry.code).ok().map(|place| codes::ALL[place])
    }

    /// Whether the notice has this code.
    pub fn is(&self, notice: &Notice) -> bool {
        notice.code == self.code
    }

    /// Whether it is only ever said around another notice, whose code it leaves alone.
    pub fn is_frame(&self) -> bool {
        self.arguments.contains(&FRAMED)
    }

    /// What to do about it on this face.
    pub fn advice(&self, face: Face) -> Option<Texts> {
        self.advice[face as usize]
    }

    /// For `notice!`, which checks names while it compiles.
    #[doc(hidden)]
    pub const fn takes(&self, names: &[&str]) -> bool {
        let (mut place, mut found) = (0, 0);
        while place < self.arguments.len() {
            let mut other = 0;
            while other < names.len() && !same(self.arguments[place].as_bytes(), names[other].as_bytes()) {
                other += 1;
            }
            found += (other < names.len()) as usize;
            place += 1;
        }
        found == self.arguments.len() && found == names.len()
    }

    /// For `notice!`.
    #[doc(hidden)]
    pub fn notice(&self, mut arguments: Vec<Argument>) -> Notice {
        let framed = arguments.iter().position(|argument| argument.name == FRAMED).map(|at| arguments.remove(at));
        let notice = Notice { code: self.code.to_owned(), arguments, ..Notice::default() };
        match framed {
            Some(mut framed) => {
                let mut inner = framed.notices.pop().unwrap_or_else(|| crate::notice!(UNCODED, text = framed.value));
                inner.frames.push(notice);
                inner
            }
            None => notice,
        }
    }
}

impl Texts {
    pub fn get(self, language: Language) -> &'static str {
        language.pick(self.zh, self.en)
    }
}

const fn same(one: &[u8], other: &[u8]) -> bool {
    match (one, other) {
        ([], []) => true,
        ([first, one @ ..], [second, other @ ..]) => *first == *second && same(one, other),
        _ => false,
    }
}
