//! The calls of the link checker. They are for the `moid` program, and no part of what this crate promises.

use moid_proto::limits;
use moid_proto::v1::link_checker_client::LinkCheckerClient;
use moid_proto::v1::*;
use tonic::Response;

use crate::calls::{call, read};
use crate::{Client, Error};

#[doc(hidden)]
impl Client {
    pub async fn check_links(&self, request: CheckLinksRequest) -> Result<CheckLinksResponse, Error> {
        read!(self, LinkCheckerClient.check, request)
    }

    pub async fn checked_links(&self, request: ListCheckedLinksRequest) -> Result<ListCheckedLinksResponse, Error> {
        read!(self, LinkCheckerClient.list, request)
    }

    pub async fn summarize_links(&self, request: SummarizeLinksRequest) -> Result<LinkSummary, Error> {
        read!(self, LinkCheckerClient.summarize, request)
    }
}
