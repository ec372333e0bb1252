//! The HTTP face of a moid node: redirects, the JSON API and pages.
