//! The formats that records are written in, and their names.

use std::fmt;
use std::str::FromStr;

use moid_proto::notice::{list, words};
use moid_proto::{Language, Notice, notice};

/// JSON, CSV, xlsx and a profile's XML are lossless; the others hold the Dublin Core of a record.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// One record a line.
    Json,
    Csv,
    Xlsx,
    OaiDc,
    DataCite,
    /// schema.org.
    JsonLd,
    ProfileXml,
    /// GB/T 7714.
    Citation,
    /// WMO Core Metadata Profile 2.
    Wcmp2,
}

impl Format {
    pub const ALL: [Self; 9] = [
        Self::Json,
        Self::Csv,
        Self::Xlsx,
        Self::OaiDc,
        Self::DataCite,
        Self::JsonLd,
        Self::Wcmp2,
        Self::ProfileXml,
        Self::Citation,
    ];

    /// The word for it in commands and URLs.
    pub fn name(self) -> &'static str {
        self.words()[0]
    }

    /// A file's extension, without its dot.
    pub fn extension(self) -> &'static str {
        self.words()[1]
    }

    /// A media type that no other format has, without parameters. Text is always UTF-8.
    pub fn media_type(self) -> &'static str {
        self.words()[2]
    }

    /// Whether the format is a table, with a row for each record.
    pub fn is_table(self) -> bool {
        matches!(self, Self::Csv | Self::Xlsx)
    }

    /// The reader's language, if the format is for people. Programs get the same whoever asks.
    pub fn language_for(self, reader: Language) -> Option<Language> {
        (self == Self::Citation).then_some(reader)
    }

    /// Whether several records make one JSON value.
    pub(super) fn is_json_document(self) -> bool {
        matches!(self, Self::JsonLd | Self::Wcmp2)
    }

    /// Whether the format holds every element of a record, with the rules for who may read it.
    pub fn is_lossless(self) -> bool {
        self.is_table() || matches!(self, Self::Json | Self::ProfileXml)
    }

    fn words(self) -> [&'static str; 3] {
        match self {
            Self::Json => ["json", "json", "application/json"],
            Self::Csv => ["csv", "csv", "text/csv"],
            Self::Xlsx => ["xlsx", "xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"],
            Self::OaiDc => ["oai_dc", "xml", "application/oai_dc+xml"],
            Self::DataCite => ["datacite", "xml", "application/vnd.datacite.datacite+xml"],
            Self::JsonLd => ["jsonld", "jsonld", "application/ld+json"],
            Self::Wcmp2 => ["wcmp2", "json", "application/geo+json"],
            Self::ProfileXml => ["xml", "xml", "application/xml"],
            Self::Citation => ["citation", "txt", "text/x-bibliography"],
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = Notice;

    fn from_str(word: &str) -> Result<Self, Notice> {
        use crate::spelling::key;
        let found = Self::ALL.into_iter().find(|format| key(format.name()) == key(word));
        found.or((key(word) == "jsonl").then_some(Self::Json)).ok_or_else(|| {
            notice!(UNKNOWN_WORD, word, kind = words("format", "格式", ""), choices = list(Self::ALL.map(Self::name)))
        })
    }
}
