//! The `Reviews` service.

use moid_ledger::RestrictedLedger;
use moid_proto::v1::{self, Receipt, ReviewRules};
use moid_registrar::Reviews;
use tonic::Request;

use super::call::{Reply, answer};

pub(crate) struct ReviewsService {
    pub(crate) ledger: RestrictedLedger,
    pub(crate) reviews: Reviews,
}

#[tonic::async_trait]
impl v1::reviews_server::Reviews for ReviewsService {
    async fn set_rule(&self, request: Request<v1::SetReviewRuleRequest>) -> Reply<ReviewRules> {
        answer(&self.ledger, request, |caller, request| self.reviews.set_rule(caller, request)).await
    }

    async fn list_rules(&self, request: Request<v1::ListReviewRulesRequest>) -> Reply<ReviewRules> {
        answer(&self.ledger, request, async |caller, _| self.reviews.rules(&caller)).await
    }

    async fn list(&self, request: Request<v1::ListReviewsRequest>) -> Reply<v1::ListReviewsResponse> {
        answer(&self.ledger, request, |caller, request| self.reviews.list(caller, request)).await
    }

    async fn approve(&self, request: Request<v1::ApproveReviewRequest>) -> Reply<Receipt> {
        answer(&self.ledger, request, |caller, request| self.reviews.approve(caller, request)).await
    }

    async fn approve_all(
        &self,
        request: Request<v1::ApproveAllReviewsRequest>,
    ) -> Reply<v1::ApproveAllReviewsResponse> {
        answer(&self.ledger, request, |caller, request| self.reviews.approve_all(caller, request)).await
    }

    async fn send_back(&self, request: Request<v1::SendBackRequest>) -> Reply<Receipt> {
        answer(&self.ledger, request, |caller, request| self.reviews.send_back(caller, request)).await
    }
}
