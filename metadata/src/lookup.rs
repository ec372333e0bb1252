//! The keys of exact look-ups. What is asked for and what a record holds are folded by the same functions, so spellings
//! that mean the same give one key. The search index holds these keys: a change here needs a new format of it.

use moid_proto::signing::hex;
use moid_proto::v1::{Element, Record};
use percent_encoding::percent_decode_str;
use url::Host;

use crate::spelling::{is_invisible, narrow, trimmed};
use crate::{Profile, path};

/// The words that may stand before a DOI, as in `https://dx.doi.org/` and `urn:doi:`.
const BEFORE_DOI: [&str; 11] = ["doi", "http", "https", "dx", "www", "org", "urn", "info", "hdl", "handle", "net"];
/// What a sentence or a quotation leaves at the end of a DOI.
const STRAY: &str = ".,;:!?/'\"`“”‘’、》」』】〉";
const BRACKETS: [(char, char); 4] = [('(', ')'), ('[', ']'), ('{', '}'), ('<', '>')];
const DEFAULT_PORTS: [(&str, &str); 3] = [("http", ":80"), ("https", ":443"), ("ftp", ":21")];
/// The characters whose escapes mean something else than they do (RFC 3986, 2.2), and the sign of an escape.
const RESERVED: &[u8] = b"/?#&=+;%";

/// A value by which a record is found.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LookupKey(String);

impl LookupKey {
    /// `None` if the text is blank.
    pub fn identifier(text: &str) -> Option<Self> {
        Self::doi(text).or_else(|| {
            let folded = plain(text).to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ");
            (!folded.is_empty()).then(|| Self(format!("id {folded}")))
        })
    }

    /// `None` unless the text starts as a record's URL may.
    pub fn url(text: &str) -> Option<Self> {
        let (scheme, rest) = trimmed(text).split_once("://")?;
        let scheme = scheme.to_ascii_lowercase();
        if !crate::check::urls::SCHEMES.contains(&scheme.as_str()) {
            return None;
        } else if let Some(Self(doi)) = Self::doi(text) {
            return Some(Self(format!("url {doi}")));
        }
        let (authority, rest) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        let port = DEFAULT_PORTS.iter().find(|(known, _)| *known == scheme).map_or("", |(_, port)| port);
        let authority = authority.strip_suffix(port).unwrap_or(authority);
        // Browsers copy a Chinese host in Punycode.
        let (host, port) = authority.split_at(authority.rfind(':').unwrap_or(authority.len()));
        let in_ascii = (!host.is_ascii()).then(|| Host::parse(host).ok()).flatten().map(|host| format!("{host}{port}"));
        let authority = escaped_alike(in_ascii.as_deref().unwrap_or(authority)).to_ascii_lowercase();
        Some(Self(format!("url {scheme}://{authority}/{}", escaped_alike(rest.strip_prefix('/').unwrap_or(rest)))))
    }

    pub fn sha256(digest: &[u8]) -> Self {
        Self(format!("sha256 {}", hex(digest)))
    }

    /// The keys of a record as one caller sees it. Without its profile, only Dublin Core says what identifies it.
    pub fn of(record: &Record, profile: Option<&Profile>) -> Vec<Self> {
        let mut identifiers: Vec<&str> = texts_named(&record.dc, "identifier").collect();
        identifiers.extend(texts_named(&record.metadata, "identifier"));
        for path in profile.iter().flat_map(|profile| profile.identifier_paths()) {
            identifiers.extend(path::values_at(&record.metadata, path).into_iter().map(|value| value.text.as_str()));
        }
        let mut keys: Vec<Self> = identifiers.into_iter().filter_map(Self::identifier).collect();
        keys.extend(texts_named(&record.metadata, "doi").filter_map(Self::doi));
        // A record that leads to a DOI is about that object, unless it states a DOI of its own.
        if !keys.iter().any(|key| key.0.starts_with("doi ")) {
            keys.extend(record.urls.first().and_then(|url| Self::doi(url)));
        }
        keys.extend(record.urls.iter().filter_map(|url| Self::url(url)));
        keys.extend(record.files.iter().map(|file| Self::sha256(&file.sha256)));
        keys.sort_unstable();
        keys.dedup();
        keys
    }

    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }

    fn doi(text: &str) -> Option<Self> {
        // A break comes from a page that wrapped the DOI, and a space from a query that did not escape its plus.
        Some(Self(format!("doi {}", pasted_doi(text)?.replace(['\n', '\r', '\t'], "").replace(' ', "+"))))
    }
}

/// The DOI that a text is, bare and in lower case, however it was spelled and whatever punctuation came with it.
pub fn pasted_doi(text: &str) -> Option<String> {
    if text.is_ascii() && !text.contains("10.") && !text.contains('%') {
        return None;
    }
    let mut text = plain(text).replace(['。', '｡'], ".");
    if text.contains("://") {
        // A DOI may end in #, which links often leave unescaped.
        let end = text.find(['?', '#']).filter(|at| text[at + 1..].contains(char::is_alphanumeric));
        text.truncate(end.unwrap_or(text.len()));
    }
    // A link that was itself put in a link is escaped twice.
    for _ in 0..3 {
        text = plain(&percent_decode_str(&text).decode_utf8_lossy());
    }
    let text = text.to_lowercase();
    let (before, doi) = text.split_at(text.find("10.")?);
    let words: Vec<&str> = before.split(|it: char| !it.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let is_spelled = words.iter().all(|word| BEFORE_DOI.contains(word))
        && (words.is_empty() || words.contains(&"doi") || words.contains(&"handle"));
    let doi = without_strays(doi);
    crate::doi::doi(doi).filter(|_| is_spelled).map(str::to_owned)
}

/// A closing bracket is part of a DOI that has opened it.
fn without_strays(mut doi: &str) -> &str {
    let mut unopened =
        BRACKETS.map(|(open, close)| doi.matches(close).count().saturating_sub(doi.matches(open).count()));
    while let Some(last) = doi.chars().next_back() {
        match BRACKETS.iter().position(|(_, close)| *close == last) {
            Some(bracket) if unopened[bracket] > 0 => unopened[bracket] -= 1,
            None if last.is_whitespace() || STRAY.contains(last) => {}
            _ => break,
        }
        doi = &doi[..doi.len() - last.len_utf8()];
    }
    doi
}

fn plain(text: &str) -> String {
    text.chars().filter(|character| !is_invisible(*character)).map(narrow).collect()
}

/// A part of a URL with one spelling for each byte: an escape only where it is needed or makes a difference.
fn escaped_alike(text: &str) -> String {
    let (mut alike, mut rest) = (String::with_capacity(text.len()), text.as_bytes());
    while let [first, after @ ..] = rest {
        let digits = after.first_chunk::<2>().filter(|_| *first == b'%');
        let escaped = digits.and_then(|digits| data_encoding::HEXLOWER_PERMISSIVE.decode(digits).ok()?.pop());
        let byte = escaped.unwrap_or(*first);
        if byte.is_ascii_graphic() && !(escaped.is_some() && RESERVED.contains(&byte)) {
            alike.push(char::from(byte));
        } else {
            alike.extend(["%", &hex(&[byte])]);
        }
        rest = if escaped.is_some() { &after[2..] } else { after };
    }
    alike
}

fn texts_named<'a>(elements: &'a [Element], name: &'a str) -> impl Iterator<Item = &'a str> {
    let named = elements.iter().filter(move |element| element.name.eq_ignore_ascii_case(name));
    named.flat_map(|element| &element.values).map(|value| value.text.as_str())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_doi_gives_one_key_and_another_doi_another() {
        let key = LookupKey::identifier("10.5067/Terra+Aqua/CERES(3).004");
        for spelling in [
            "DOI: 10.5067/TERRA+AQUA/ceres(3).004.",
            "(doi:10.5067/terra+aqua/ceres(3).004),",
            "<https://dx.doi.org/10.5067/terra+aqua/ceres(3).004>",
            "HTTP://DOI.ORG/10.5067%2Fterra%2Baqua%2Fceres%283%29.004?utm_source=x#top",
            "https%3A%2F%2Fdoi.org%2F10.5067%252Fterra%252Baqua%252Fceres(3).004",
            "“ＤＯＩ：１０．５０６７／ｔｅｒｒａ＋aqua/ceres（3）。004”。",
            "doi.org/10.5067/terra aqua/\nceres(3).004\u{200b}/",
            "info:doi/10.5067/terra+aqua/ceres(3).004",
        ] {
            assert_eq!(LookupKey::identifier(spelling), key, "{spelling}");
        }
        for other in [
            "10.5067/terra+aqua/ceres(3).0041",
            "10.5067/terra-aqua/ceres(3).004",
            "110.5067/terra+aqua/ceres(3).004",
            "see 10.5067/terra+aqua/ceres(3).004",
            "https://example.org/10.5067/terra+aqua/ceres(3).004",
        ] {
            assert_ne!(LookupKey::identifier(other), key, "{other}");
        }
        for whole in ["10.1000/a(1)", "10.1002/(sici)1097(1996)12:3<1::aid-x>3.0.co;2-#"] {
            assert_eq!(pasted_doi(&format!("https://doi.org/{whole}")).as_deref(), Some(whole));
        }
    }

    #[test]
    fn urls_are_alike_only_where_they_must_name_the_same() {
        let key = LookupKey::url;
        assert_eq!(key("HTTPS://Example.ORG:443"), key("https://example.org/"));
        assert_eq!(key("https://example.org/气温 a~"), key("https://example.org/%e6%b0%94%E6%B8%A9%20%61%7E"));
        for other in ["http://h/a/b", "https://h/A/b", "https://h/a%2Fb", "https://h/a/b/", "https://h:80/a/b"] {
            assert_ne!(key(other), key("https://h/a/b"), "{other}");
        }
        assert_eq!(key("https://数据.example.org:81/a"), key("https://XN--vxup8b.example.org:81/a"));
        assert_eq!(key("example.org/a"), None);
    }
}
