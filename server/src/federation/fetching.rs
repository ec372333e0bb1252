//! Fetches a stopped node's entries from a follower's mirror, for a repair or a custodian. There is no ledger here, only
//! a key.

use std::io;

use moid_proto::log::Entry;
use moid_proto::peer::peer_client::PeerClient;
use moid_proto::peer::{RecoverRequest, RecoverResponse};
use moid_proto::signing::PublicKey;
use moid_proto::{Refusal, notice};
use moid_resolver::routing::channel_as;
use tokio::runtime::Handle;

use super::answers::{MESSAGE_BYTES, patiently};

/// The entries after `after` that the follower at `address` has of the node whose key this is. Reading them blocks, while
/// another thread drives `runtime`.
pub fn fetch_mirror(
    runtime: Handle,
    follower: (&str, &str),
    identity: (PublicKey, Vec<u8>),
    after: u64,
) -> io::Result<impl Iterator<Item = io::Result<Entry>> + use<>> {
    let (first, entries) = fetch(runtime, follower, identity, after)?;
    if first.full { Ok(entries) } else { Err(io::Error::other(notice!(FOLLOWER_NOT_FULLY_TRUSTED))) }
}

/// The same for any mirror, after what the follower says of it.
pub(super) fn fetch(
    runtime: Handle,
    (address, fingerprint): (&str, &str),
    (public, private): (PublicKey, Vec<u8>),
    after: u64,
) -> io::Result<(RecoverResponse, impl Iterator<Item = io::Result<Entry>> + use<>)> {
    let (first, mut messages) = runtime
        .block_on(async {
            let channel = channel_as(public, private, address, fingerprint)?;
            let mut client = PeerClient::new(channel).max_decoding_message_size(MESSAGE_BYTES);
            let mut messages = patiently(address, client.recover(RecoverRequest { after })).await?.into_inner();
            Ok::<_, Refusal>((patiently(address, messages.message()).await?.unwrap_or_default(), messages))
        })
        .map_err(failed)?;
    let address = address.to_owned();
    let messages = std::iter::from_fn(move || runtime.block_on(patiently(&address, messages.message())).transpose());
    let entries = messages.flat_map(|message| match message {
        Ok(message) => message.entries.into_iter().map(Ok).collect(),
        Err(refusal) => vec![Err(failed(refusal))],
    });
    Ok((first, entries))
}

/// The notice can be had from the error again.
fn failed(refusal: Refusal) -> io::Error {
    io::Error::other(refusal.notice)
}
