//! Who reads a notice, and the words that it has for them.

use tonic::metadata::MetadataMap;

use super::catalogue::FRAMED;
use super::template::{Piece, pieces};
use super::{Argument, Entry, Notice};
use crate::notice;

/// Characters of someone's input that a message repeats.
const QUOTED_CHARACTERS: usize = 60;
/// Bytes of a series of notices that are told before the rest are only counted.
const SERIES_BYTES: usize = 1_100;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Language {
    Zh,
    #[default]
    En,
}

/// Where a notice is read. Advice differs: a flag is of no use in a browser.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Face {
    Command,
    Browser,
    #[default]
    Api,
}

/// The default is a program that asked for no language, which gets English.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Audience {
    pub language: Language,
    pub face: Face,
}

impl Language {
    /// The language of a tag such as `zh-Hans-CN`, or of a locale such as `zh_CN.UTF-8`.
    pub fn from_tag(tag: &str) -> Option<Self> {
        let primary = tag.trim().split(['-', '_', '.']).next()?;
        [Self::Zh, Self::En].into_iter().find(|language| primary.eq_ignore_ascii_case(language.word()))
    }

    /// The one that an `Accept-Language` header prefers (RFC 9110, 12.5.4), if it takes either.
    pub fn preferred(header: &str) -> Option<Self> {
        let mut best: Option<(Self, f32)> = None;
        for range in header.split(',') {
            let (tag, weight) = range.split_once(';').unwrap_or((range, ""));
            let weight = weight.trim().get(2..).and_then(|number| number.parse().ok()).unwrap_or(1.0);
            if let Some(language) = Self::from_tag(tag)
                && weight > best.map_or(0.0, |(_, best)| best)
            {
                best = Some((language, weight));
            }
        }
        best.map(|(language, _)| language)
    }

    /// `zh` or `en`.
    pub fn word(self) -> &'static str {
        self.pick("zh", "en")
    }

    pub fn pick<T>(self, zh: T, en: T) -> T {
        match self {
            Self::Zh => zh,
            Self::En => en,
        }
    }
}

impl Face {
    pub const ALL: [Self; 3] = [Self::Command, Self::Browser, Self::Api];
    /// The gRPC metadata in which a caller names its face.
    pub const METADATA: &str = "moid-face";

    pub fn word(self) -> &'static str {
        match self {
            Self::Command => "command",
            Self::Browser => "browser",
            Self::Api => "api",
        }
    }
}

impl Audience {
    /// The audience that a gRPC call asks for.
    pub fn of_call(metadata: &MetadataMap) -> Self {
        let value = |name| metadata.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();
        let face = value(Face::METADATA);
        Self {
            language: Language::preferred(value("accept-language")).unwrap_or_default(),
            face: Face::ALL.into_iter().find(|known| known.word() == face).unwrap_or_default(),
        }
    }

    /// The whole notice in words. One that a later release made may be unknown here, and then keeps its own text.
    pub fn text(self, notice: &Notice) -> String {
        let framed = |inner: String, frame| self.fill(frame, &inner);
        let text = self.fill(notice, "").and_then(|inner| notice.frames.iter().try_fold(inner, framed));
        text.unwrap_or_else(|| if notice.text.is_empty() { &notice.code } else { &notice.text }.clone())
    }

    /// Sets the `text` of a notice that is about to be sent, and gives that text for the plain field beside it.
    pub fn render(self, notice: &mut Notice) -> String {
        notice.text = self.text(notice);
        notice.text.clone()
    }

    /// [`Self::render`], for a list of warnings.
    pub fn render_all(self, notices: &mut [Notice]) -> Vec<String> {
        notices.iter_mut().map(|notice| self.render(notice)).collect()
    }

    /// Several notices in one line, however many they are.
    pub fn joined(self, notices: &[Notice]) -> String {
        notices.iter().map(|notice| self.text(notice)).collect::<Vec<_>>().join(self.semicolon())
    }

    /// An argument as people read it.
    pub fn argument(self, argument: &Argument) -> String {
        let named = self.language.pick(&argument.zh, &argument.en);
        if !argument.notices.is_empty() {
            self.series(&argument.notices)
        } else if !argument.items.is_empty() {
            let items: Vec<String> = argument.items.iter().map(|item| self.argument(item)).collect();
            items.join(self.language.pick("、", ", "))
        } else {
            if named.is_empty() { &argument.value } else { named }.clone()
        }
    }

    /// The notice without its frames, if the catalogue has its code and it has every argument.
    fn fill(self, notice: &Notice, framed: &str) -> Option<String> {
        let entry = Entry::find(&notice.code)?;
        let mut text = String::new();
        for (place, texts) in [entry.texts].into_iter().chain(entry.advice(self.face)).enumerate() {
            if place > 0 {
                text += self.semicolon();
            }
            for piece in pieces(texts.get(self.language)) {
                match piece {
                    Piece::Words(words) => text += words,
                    Piece::Place { name: FRAMED, .. } => text += framed,
                    Piece::Place { name, quoted } => {
                        let told = self.argument(notice.arguments.iter().find(|argument| argument.name == name)?);
                        text += &if quoted { self.quoted(&told) } else { told };
                    }
                }
            }
        }
        Some(text)
    }

    fn series(self, notices: &[Notice]) -> String {
        let mut text = String::new();
        for (told, notice) in notices.iter().enumerate() {
            let next = self.text(notice);
            if told > 0 {
                text += self.semicolon();
                if text.len() + next.len() > SERIES_BYTES {
                    return text + &self.text(&notice!(AND_MORE, count = notices.len() - told));
                }
            }
            text += &next;
        }
        text
    }

    /// Someone's input as a message may repeat it: quoted, escaped and short.
    fn quoted(self, text: &str) -> String {
        let end = text.char_indices().nth(QUOTED_CHARACTERS).map_or(text.len(), |(end, _)| end);
        let escaped = format!("{:?}", &text[..end]);
        let cut = if end < text.len() { self.language.pick("……", "...") } else { "" };
        match self.language {
            Language::Zh => format!("“{}{cut}”", &escaped[1..escaped.len() - 1]),
            Language::En => escaped + cut,
        }
    }

    fn semicolon(self) -> &'static str {
        self.language.pick("；", "; ")
    }
}
