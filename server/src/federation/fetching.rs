//! Fetches a stopped node's entries from a follower's mirror, for a repair. There is no ledger here, only a key.

use std::io;

use moid_proto::log::Entry;
use moid_proto::peer::RecoverRequest;
use moid_proto::peer::peer_client::PeerClient;
use moid_proto::signing::PublicKey;
use moid_resolver::routing::channel_as;
use tokio::runtime::Handle;
use tokio::time::timeout;
use tonic::Status;

use super::following::{MESSAGE_BYTES, SILENCE};

/// The entries after `after` that the follower at `address` has of the node whose key this is. Reading them blocks, while
/// another thread drives `runtime`.
pub fn fetch_mirror(
    runtime: Handle,
    (address, fingerprint): (&str, &str),
    (public, private): (PublicKey, Vec<u8>),
    after: u64,
) -> io::Result<impl Iterator<Item = io::Result<Entry>> + use<>> {
    let (first, mut messages) = runtime.block_on(async {
        let channel = channel_as(public, private, address, fingerprint).map_err(io::Error::other)?;
        let mut client = PeerClient::new(channel).max_decoding_message_size(MESSAGE_BYTES);
        let mut messages = patiently(client.recover(RecoverRequest { after })).await?.into_inner();
        io::Result::Ok((patiently(messages.message()).await?.unwrap_or_default(), messages))
    })?;
    if !first.full {
        return Err(io::Error::other(
            "it has no mirror with the closed parts, which only a fully trusted follower has",
        ));
    }
    let messages = std::iter::from_fn(move || runtime.block_on(patiently(messages.message())).transpose());
    Ok(messages.flat_map(|message| match message {
        Ok(message) => message.entries.into_iter().map(Ok).collect(),
        Err(error) => vec![Err(error)],
    }))
}

async fn patiently<T>(answer: impl Future<Output = Result<T, Status>>) -> io::Result<T> {
    let answer = timeout(SILENCE, answer).await.map_err(|_| io::Error::other("it does not answer"))?;
    answer.map_err(|status| io::Error::other(status.message().to_owned()))
}
