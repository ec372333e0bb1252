//! The calls for batches. They are for the `moid` program, and no part of what this crate promises.

use futures_util::Stream;
use moid_proto::v1::batches_client::BatchesClient;
use moid_proto::v1::*;
use moid_proto::{later_filters, limits};
use tonic::Response;

use crate::calls::{call, messages, read};
use crate::{Client, Error};

#[doc(hidden)]
impl Client {
    pub async fn import<S: Stream<Item = ImportRequest> + Send + 'static>(
        &self,
        requests: S,
    ) -> Result<impl Stream<Item = Result<BatchProgress, Error>> + Unpin + use<S>, Error> {
        Ok(messages(self.audience, call!(self, BatchesClient.import, requests)?))
    }

    pub async fn import_services<S: Stream<Item = ImportServicesRequest> + Send + 'static>(
        &self,
        requests: S,
    ) -> Result<impl Stream<Item = Result<BatchProgress, Error>> + Unpin + use<S>, Error> {
        Ok(messages(self.audience, call!(self, BatchesClient.import_services, requests)?))
    }

    pub async fn bulk(
        &self,
        request: BulkRequest,
    ) -> Result<impl Stream<Item = Result<BatchProgress, Error>> + Unpin + use<>, Error> {
        // A node that ignored a filter would change records that were not meant.
        if let Some(filter) = request.filter.as_ref().filter(|filter| later_filters(filter).next().is_some()) {
            self.search(SearchRequest { page_size: 1, ..filter.clone() }).await?;
        }
        Ok(messages(self.audience, call!(self, BatchesClient.bulk, request)?))
    }

    pub async fn undo(
        &self,
        request: UndoRequest,
    ) -> Result<impl Stream<Item = Result<BatchProgress, Error>> + Unpin + use<>, Error> {
        Ok(messages(self.audience, call!(self, BatchesClient.undo, request)?))
    }

    pub async fn batches(&self, request: ListBatchesRequest) -> Result<ListBatchesResponse, Error> {
        read!(self, BatchesClient.list, request)
    }

    pub async fn recall(&self, under: &str) -> Result<Reading, Error> {
        read!(self, BatchesClient.recall, RecallRequest { under: under.to_owned() })
    }
}
