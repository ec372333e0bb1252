//! What feeds secondary name servers: zone transfers and NOTIFY, both under one TSIG key.

mod key;
pub(super) mod notify;
pub(super) mod serial;
#[cfg(test)]
mod tests;
pub(super) mod transfer;
pub(super) mod tsig;

use std::net::SocketAddr;
use std::path::PathBuf;

use moid_proto::v1::DsRecord;
use moid_proto::{Notice, notice};

pub use self::key::Key;
use super::query::wire_name;

/// The node's secondaries. By default it has none, and transfers nothing.
#[derive(Default)]
pub struct Secondaries {
    /// The zones' NS records; with none, they name this server.
    pub name_servers: Vec<NameServer>,
    /// Of the keys with which they sign the zones.
    pub ds_records: Vec<DsRecord>,
    pub transfers: Option<Transfers>,
}

/// Who gets the zones.
pub struct Transfers {
    pub key: Key,
    pub notify: Vec<SocketAddr>,
    /// The file that counts changes of settings, which the serial must show and the log does not hold.
    pub edition_file: PathBuf,
}

/// A host's name, in wire form.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct NameServer(pub(super) Vec<u8>);

impl std::str::FromStr for NameServer {
    type Err = Notice;

    fn from_str(text: &str) -> Result<Self, Notice> {
        let name = wire_name(text).filter(|_| text.parse::<std::net::IpAddr>().is_err());
        name.map(Self).ok_or_else(|| notice!(DNS_NAME_SERVER_INVALID, text))
    }
}
