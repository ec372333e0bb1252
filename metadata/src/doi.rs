//! Digital object identifiers, as the formats of other communities spell them.

/// The DOI in a bare, `doi:` or URL spelling.
pub(crate) fn doi(text: &str) -> Option<&str> {
    let (before, doi) = text.split_at(text.find("10.")?);
    let spelled = before.is_empty() || before.eq_ignore_ascii_case("doi:") || before.ends_with("doi.org/");
    let (registrant, suffix) = doi.split_once('/')?;
    let numeric = registrant.len() > 6 && registrant.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    (spelled && numeric && !suffix.is_empty()).then_some(doi)
}

/// The link that resolves a DOI.
pub(crate) fn doi_link(doi: &str) -> String {
    let escape = |link: String, c| link.replace(c, &format!("%{:02X}", c as u8));
    ['%', '"', '#', '?', '<', '>', ' '].into_iter().fold(format!("https://doi.org/{doi}"), escape)
}
