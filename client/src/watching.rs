//! Watching the changes under a prefix.

use futures_util::Stream;
use moid_proto::limits;
use moid_proto::v1::resolver_client::ResolverClient;
use moid_proto::v1::{self, Change};
use tonic::Response;

use crate::calls::{call, messages};
use crate::{Client, Error};

/// What to watch. It is the API's message without the epoch, as released programs name both its fields.
#[derive(Clone, PartialEq, Eq, Hash, prost::Message)]
pub struct WatchRequest {
    /// A MOID, or its first five or more segments.
    #[prost(string, tag = "1")]
    pub prefix: String,
    /// The position to start after. Without one, the changes start now.
    #[prost(uint64, optional, tag = "2")]
    pub after: Option<u64>,
}

impl Client {
    /// The changes under a prefix, as they come. The first has only the position that they start after.
    pub async fn watch(
        &self,
        request: WatchRequest,
    ) -> Result<impl Stream<Item = Result<Change, Error>> + Unpin + use<>, Error> {
        self.watch_in_epoch(request, 0).await
    }

    /// The same, but it fails once the log is in another epoch than the one that came with the position. Zero is any.
    pub async fn watch_in_epoch(
        &self,
        WatchRequest { prefix, after }: WatchRequest,
        epoch: u32,
    ) -> Result<impl Stream<Item = Result<Change, Error>> + Unpin + use<>, Error> {
        Ok(messages(self.audience, call!(self, ResolverClient.watch, v1::WatchRequest { prefix, after, epoch })?))
    }
}
