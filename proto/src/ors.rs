//! What server and client share of resolution over DNS, in the style of GB/T 35299 (ITU-T X.672).

use crate::Identifier;
pub use crate::identifier::DUMMY_LABEL;

/// The DNS root of the international tree. China's is not published, so every node can set its own.
pub const DEFAULT_ROOT: &str = "oid-res.org";

/// The NAPTR service whose payload is the all-integer OID-IRI.
pub const COID: &str = "ORS+COID";
/// The service whose payload is the object's URL.
pub const UINF: &str = "ORS+UINF";
/// The service whose payload is the URL of the registration information.
pub const RINF: &str = "ORS+RINF";
/// The service whose payload is the URL of the list of children.
pub const CINF: &str = "ORS+CINF";

/// What stands before a payload in a NAPTR's expression.
pub const PAYLOAD_START: &str = "!^.*$!";
/// What stands after it.
pub const PAYLOAD_END: &str = "!";

/// The labels of an identifier's DNS name, from the left.
pub fn labels(identifier: &Identifier, root: &str) -> Vec<String> {
    let dotted = identifier.to_string();
    let root = root.split('.').filter(|label| !label.is_empty());
    [DUMMY_LABEL].into_iter().chain(dotted.rsplit('.')).chain(root).map(str::to_ascii_lowercase).collect()
}

/// Cuts the payload out of a NAPTR's expression, which is never run.
pub fn payload(expression: &str) -> Option<&str> {
    expression.strip_prefix(PAYLOAD_START)?.strip_suffix(PAYLOAD_END)
}
