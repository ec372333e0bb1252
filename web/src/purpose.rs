//! What a request is for, as far as its head tells, so that a listener can choose what to turn away.

use http::{Method, Request, Uri};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Reads one record.
    Lookup,
    /// Any other read.
    Query,
    /// May change something.
    Write,
    /// Asks how the node is.
    Probe,
}

impl Purpose {
    /// `base` is the path of the public URL, which a proxy may leave on.
    pub(crate) fn of<B>(request: &Request<B>, base: &str) -> Self {
        // A preflight is answered from memory.
        if request.method() == Method::OPTIONS {
            return Self::Lookup;
        }
        Self::of_method(request.method(), request.uri(), base)
    }

    pub(crate) fn of_method(method: &Method, uri: &Uri, base: &str) -> Self {
        let whole = uri.path();
        let path = below(base, whole).unwrap_or(whole);
        let names_record = || {
            let name = path.strip_prefix("/api/v1/records").map_or(path, |it| it.strip_suffix("/check").unwrap_or(it));
            name.starts_with("/1.") && (name.len() == path.len() || !name[1..].contains('/'))
        };
        if !matches!(*method, Method::GET | Method::HEAD) {
            if matches!(path, "/api/v1/resolve" | "/oai") { Self::Query } else { Self::Write }
        } else if names_record() && uri.query().is_none_or(|query| !query.contains("cinf")) {
            Self::Lookup
        } else if matches!(path, "/healthz" | "/readyz" | "/metrics") {
            Self::Probe
        } else {
            Self::Query
        }
    }
}

/// What follows `base` in a request's target, if that is `base` or lies under it.
pub(crate) fn below<'a>(base: &str, target: &'a str) -> Option<&'a str> {
    target.strip_prefix(base).filter(|rest| rest.is_empty() || rest.starts_with(['/', '?']))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_read_of_one_record_is_a_lookup_with_or_without_the_base() {
        for (method, target, purpose) in [
            ("GET", "/1.2.156.416.CMA.D3.A?info", Purpose::Lookup),
            ("GET", "/api/v1/records/1.2.156.416.CMA.D3.A", Purpose::Lookup),
            ("GET", "/api/v1/records/1.2.156.416.CMA.D3.A/trace", Purpose::Query),
            ("GET", "/api/v1/records/1.2.156.416.CMA.D3-S.A/check?product=P", Purpose::Lookup),
            ("GET", "/1.2.156.416.CMA.D3.A?cinf", Purpose::Query),
            ("GET", "/browse/1.2.156.416.CMA.D3", Purpose::Query),
            ("GET", "/browse/healthz", Purpose::Query),
            ("GET", "/healthz", Purpose::Probe),
            ("POST", "/oai", Purpose::Query),
            ("POST", "/console/edit/oai", Purpose::Write),
        ] {
            for (base, sent) in [("", ""), ("/moid", ""), ("/moid", "/moid")] {
                let request = Request::builder().method(method).uri(format!("{sent}{target}")).body(()).unwrap();
                assert_eq!(Purpose::of(&request, base), purpose, "{method} {sent}{target}");
            }
        }
    }
}
