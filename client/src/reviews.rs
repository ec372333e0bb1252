//! The calls for reviews by a second person.

use moid_proto::limits;
use moid_proto::v1::reviews_client::ReviewsClient;
use moid_proto::v1::*;
use tonic::Response;

use crate::calls::{call, read};
use crate::{Client, Error};

/// For the command line. A program learns from [`Receipt::awaits_review`] that a record waits.
#[doc(hidden)]
impl Client {
    pub async fn set_review_rule(&self, request: SetReviewRuleRequest) -> Result<ReviewRules, Error> {
        call!(self, ReviewsClient.set_rule, request)
    }

    pub async fn review_rules(&self) -> Result<ReviewRules, Error> {
        call!(self, ReviewsClient.list_rules, ListReviewRulesRequest {})
    }

    pub async fn reviews(&self, request: ListReviewsRequest) -> Result<ListReviewsResponse, Error> {
        read!(self, ReviewsClient.list, request)
    }

    pub async fn approve_review(&self, request: ApproveReviewRequest) -> Result<Receipt, Error> {
        call!(self, ReviewsClient.approve, request)
    }

    pub async fn approve_all_reviews(
        &self,
        request: ApproveAllReviewsRequest,
    ) -> Result<ApproveAllReviewsResponse, Error> {
        call!(self, ReviewsClient.approve_all, request)
    }

    pub async fn send_back(&self, request: SendBackRequest) -> Result<Receipt, Error> {
        call!(self, ReviewsClient.send_back, request)
    }
}
