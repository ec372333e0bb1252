//! The vocabulary of moid, with no I/O: identifiers, the gRPC messages, notices and refusals, the stored log and its
//! signed structures.

pub mod certificate;
pub mod delegation;
pub mod encoded;
mod identifier;
pub mod limits;
pub mod notice;
mod organisation;
pub mod ors;
mod period;
pub mod proof;
mod refusal;
pub mod signing;
mod words;

mod batch;
mod der;
mod elements;
mod figures;
mod name_service;
mod search;

pub use batch::BatchId;
pub use identifier::{
    Class, Explanation, Identifier, Moid, Oid, ParseError, Prefix, ROOT, mint_segment, moid_warnings, node_names,
    node_number, verify_minted,
};
pub use notice::{Audience, Face, Language, Notice};
pub use organisation::{OrganisationCode, OrganisationError};
pub use period::{Day, DayError, Period};
pub use refusal::{Kind, Refusal};
pub use search::later_filters;
pub use words::{UnknownWord, node_status};

/// The gRPC API, package `moid.v1`.
#[allow(clippy::large_enum_variant)]
pub mod v1 {
    include!(concat!(env!("OUT_DIR"), "/moid.v1.rs"));

    /// The API's `FileDescriptorSet`, for reflection.
    pub const DESCRIPTOR: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptor.bin"));

    /// The trailer of a `NOT_FOUND` status that names the nearest visible ancestor.
    pub const NEAREST_TRAILER: &str = "moid-nearest";
}

/// The stored form of the log, package `moid.log.v1`.
#[allow(clippy::large_enum_variant)]
pub mod log {
    include!(concat!(env!("OUT_DIR"), "/log/moid.log.v1.rs"));

    /// Its `FileDescriptorSet`, by which an erasure finds every text.
    pub const DESCRIPTOR: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/log/descriptor.bin"));
}

/// What nodes say to each other, package `moid.peer.v1`.
pub mod peer {
    include!(concat!(env!("OUT_DIR"), "/peer/moid.peer.v1.rs"));
}

impl From<&log::Application> for v1::NodeEntry {
    fn from(application: &log::Application) -> Self {
        let key = application.keys.last().map(|key| signing::PublicKey(key.to_vec()));
        Self {
            code: application.node.clone(),
            status: if application.rejection.is_empty() { "pending" } else { "rejected" }.to_owned(),
            fingerprint: key.unwrap_or_default().fingerprint(),
            address: application.address.clone(),
            applicant: application.applicant.clone(),
            reason: application.rejection.clone(),
            custodian: application.custodian,
            name_service: application.name_service.clone(),
            ..Self::default()
        }
    }
}

impl v1::CheckServiceResponse {
    /// The answer for a code that names no service.
    pub fn no(reason: Notice) -> Self {
        Self { reason: Some(reason), ..Self::default() }
    }
}
