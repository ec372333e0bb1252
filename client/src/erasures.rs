//! The calls for erasure. They are for the `moid` program, and no part of what this crate promises.

use moid_proto::limits;
use moid_proto::v1::erasures_client::ErasuresClient;
use moid_proto::v1::*;
use tonic::Response;

use crate::calls::{call, read};
use crate::{Client, Error};

#[doc(hidden)]
impl Client {
    pub async fn erase(&self, request: EraseRequest) -> Result<ErasureReport, Error> {
        call!(self, ErasuresClient.erase, request)
    }

    pub async fn erasures(&self) -> Result<ListErasuresResponse, Error> {
        read!(self, ErasuresClient.list, ListErasuresRequest {})
    }
}
