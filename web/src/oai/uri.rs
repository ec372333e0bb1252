//! Whether a text can be echoed where the schema wants a URI.

/// A URI or a relative reference by RFC 3986, but for one with an IPv6 address or a user's name.
pub(super) fn is_uri(text: &str) -> bool {
    let is_allowed = |it: char| it.is_ascii_alphanumeric() || "-._~!$&'()*+,;=:@/?#%".contains(it);
    let is_escape = |rest: &str| rest.get(..2).is_some_and(|pair| pair.bytes().all(|it| it.is_ascii_hexdigit()));
    let is_scheme = |scheme: &str| {
        scheme.starts_with(|it: char| it.is_ascii_alphabetic())
            && scheme.chars().all(|it| it.is_ascii_alphanumeric() || "+-.".contains(it))
    };
    let rest = match text.split_once(':').filter(|(start, _)| !start.contains(['/', '?', '#'])) {
        Some((scheme, rest)) if is_scheme(scheme) => rest,
        Some(_) => return false,
        None => text,
    };
    let authority = rest.strip_prefix("//").and_then(|rest| rest.split(['/', '?', '#']).next()).unwrap_or_default();
    let is_port = |port: &str| port.bytes().all(|it| it.is_ascii_digit()) && port.parse::<u16>().is_ok();
    text.chars().all(is_allowed)
        && text.split('%').skip(1).all(is_escape)
        && text.matches('#').count() <= 1
        && !authority.contains('@')
        && authority.split_once(':').is_none_or(|(_, port)| is_port(port))
}
