//! The typed links of a record's landing page, by the FAIR Signposting profile.

use moid_proto::v1::{Record, State};

use super::summary::{Summary, is_web_link};
use super::{Context, Format};
use crate::is_target_url;

const DESCRIPTIONS: [Format; 5] = [Format::JsonLd, Format::DataCite, Format::OaiDc, Format::Wcmp2, Format::Json];
const MEDIA_TYPES: [(&str, &str); 12] = [
    (".nc", "application/x-netcdf"),
    (".bufr", "application/bufr"),
    (".grib2", "application/grib"),
    (".grb2", "application/grib"),
    (".csv", "text/csv"),
    (".txt", "text/plain"),
    (".html", "text/html"),
    (".json", "application/json"),
    (".xml", "application/xml"),
    (".pdf", "application/pdf"),
    (".zip", "application/zip"),
    (".gz", "application/gzip"),
];

/// A link from a landing page.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signpost {
    pub relation: &'static str,
    /// An absolute URI in ASCII.
    pub target: String,
    pub media_type: Option<&'static str>,
}

/// The links, the most needed first. A stub and a tombstone have only `cite-as`.
pub fn signposts(record: &Record, context: &Context) -> Vec<Signpost> {
    let record = context.crosswalked(record);
    let summary = Summary::new(&record, context);
    let Some(link) = &summary.link else { return Vec::new() };
    let mut posts = Vec::new();
    let mut add = |relation, target: &str, media_type| {
        let post = Signpost { relation, target: uri(target), media_type };
        // The bound keeps a huge list from taking quadratic time.
        if !posts.iter().take(1000).any(|present| *present == post) {
            posts.push(post);
        }
    };
    add("cite-as", link, None);
    if !record.stub && record.state() != State::Withdrawn {
        add("type", "https://schema.org/AboutPage", None);
        add("type", &format!("https://schema.org/{}", summary.resource_type().schema_org), None);
        for format in DESCRIPTIONS {
            add("describedby", &format!("{link}?format={format}"), Some(format.media_type()));
        }
        // The profile allows one licence.
        if let Some(licence) = summary.texts("rights").find(|text| is_web_link(text)) {
            add("license", licence, None);
        }
        for url in record.urls.iter().filter(|url| is_target_url(url)) {
            add("item", url, media_type_of(url));
        }
        summary.texts("creator").filter(|text| is_web_link(text)).for_each(|author| add("author", author, None));
    }
    posts
}

/// What a URL's ending says of its content.
pub(super) fn media_type_of(url: &str) -> Option<&'static str> {
    let url = url::Url::parse(url).ok()?;
    let path = url.path().to_ascii_lowercase();
    MEDIA_TYPES.iter().find(|(ending, _)| path.ends_with(ending)).map(|(_, media_type)| *media_type)
}

/// A URL with the characters escaped that a URI cannot hold (RFC 3987, 3.1), and so cannot end a header's link.
fn uri(url: &str) -> String {
    let mut uri = String::with_capacity(url.len());
    for (at, byte) in url.bytes().enumerate() {
        let is_escape = || url.as_bytes().get(at + 1..at + 3).is_some_and(|it| it.iter().all(u8::is_ascii_hexdigit));
        if byte.is_ascii_graphic() && !br#""<>\^`{|}"#.contains(&byte) && (byte != b'%' || is_escape()) {
            uri.push(char::from(byte));
        } else {
            uri += &format!("%{byte:02X}");
        }
    }
    uri
}
