//! Turns answers into messages. Notices are worded for the caller, and the same words fill the plain strings beside them.

use std::sync::OnceLock;

use moid_proto::encoded::resolution::Outcome;
use moid_proto::v1::bulk_result;
use moid_proto::{Audience, Notice, Refusal, encoded, v1};
use moid_resolver::View;
use prost::Message;
use tonic::metadata::MetadataMap;

const BULK_NOTICE_BYTES: usize = 8 << 20;

/// Whoever made a call. Its metadata is read only when there is something to tell it.
pub(super) struct Reader {
    metadata: MetadataMap,
    audience: OnceLock<Audience>,
}

/// What a method may answer with.
pub(super) trait Render {
    type Message;

    fn render(self, reader: &Reader) -> Self::Message;
}

impl Reader {
    pub(super) fn new(metadata: MetadataMap) -> Self {
        Self { metadata, audience: OnceLock::new() }
    }

    pub(super) fn audience(&self) -> Audience {
        *self.audience.get_or_init(|| Audience::of_call(&self.metadata))
    }

    fn word(&self, notice: &mut Option<Notice>, plain: &mut String) {
        if let Some(notice) = notice {
            *plain = self.audience().render(notice);
        }
    }

    fn word_all(&self, notices: &mut [Notice], plain: &mut Vec<String>) {
        if !notices.is_empty() {
            *plain = self.audience().render_all(notices);
        }
    }
}

macro_rules! without_notices {
    ($($message:ty),+ $(,)?) => {$(
        impl Render for $message {
            type Message = Self;

            fn render(self, _: &Reader) -> Self {
                self
            }
        }
    )+};
}

macro_rules! with_notices {
    ($($message:ty),+) => {$(
        impl Render for $message {
            type Message = Self;

            fn render(mut self, reader: &Reader) -> Self {
                reader.audience().render_all(&mut self.notices);
                self
            }
        }
    )+};
}

macro_rules! with_warnings {
    ($($message:ty),+) => {$(
        impl Render for $message {
            type Message = Self;

            fn render(mut self, reader: &Reader) -> Self {
                reader.word_all(&mut self.notices, &mut self.warnings);
                self
            }
        }
    )+};
}

without_notices!(v1::Account, v1::Invitation, v1::ListAccountsResponse);
without_notices!(v1::Consistency, v1::ProofFile, v1::SignedCheckpoint);
without_notices!(
    encoded::Change,
    encoded::ListChangesResponse,
    encoded::ListResponse,
    encoded::SearchResponse,
    v1::ApproveAllReviewsResponse,
    v1::AuditReport,
    v1::BackupChunk,
    v1::ConfirmBackupResponse,
    v1::ChangeKeyResponse,
    v1::CheckLinksResponse,
    v1::CreateTokenResponse,
    v1::FindResponse,
    v1::FollowResponse,
    v1::Holding,
    v1::LinkSummary,
    v1::LinksResponse,
    v1::ListDeliveriesResponse,
    v1::ListGatewaysResponse,
    v1::ListGrantsResponse,
    v1::ListNodesResponse,
    v1::ListOrganisationsResponse,
    v1::ListRulesResponse,
    v1::ListReviewsResponse,
    v1::ListTokensResponse,
    v1::Loan,
    v1::Node,
    v1::NodeEntry,
    v1::Organisation,
    v1::Reading,
    v1::RebuildSearchResponse,
    v1::RecoverNodeResponse,
    v1::RuleText,
    v1::SignedCertificate,
    v1::SignedDeliveryReceipt,
    v1::StartEpochResponse,
    v1::Timeline,
    v1::Token,
    v1::TraceResponse
);
with_notices!(v1::Gateway, v1::ReviewRules);
with_warnings!(v1::Grant, v1::Receipt, v1::ServiceReceipt, v1::Tag);

impl Render for v1::OrganisationPlan {
    type Message = Self;

    fn render(mut self, reader: &Reader) -> Self {
        for notices in [&mut self.effects, &mut self.openings, &mut self.notices] {
            reader.audience().render_all(notices);
        }
        self
    }
}

impl Render for View {
    type Message = encoded::Record;

    fn render(self, _: &Reader) -> Self::Message {
        self.into()
    }
}

impl Render for Result<View, Refusal> {
    type Message = encoded::Resolution;

    fn render(self, reader: &Reader) -> Self::Message {
        let outcome = match self {
            Ok(view) => Outcome::Record(view.into()),
            Err(refusal) => Outcome::Miss(refusal.to_miss(reader.audience())),
        };
        encoded::Resolution { outcome: Some(outcome) }
    }
}

impl Render for Vec<Result<View, Refusal>> {
    type Message = encoded::ResolveBatchResponse;

    fn render(self, reader: &Reader) -> Self::Message {
        encoded::ResolveBatchResponse { resolutions: self.into_iter().map(|view| view.render(reader)).collect() }
    }
}

impl Render for Vec<Result<v1::Receipt, Refusal>> {
    type Message = v1::RegisterBulkResponse;

    fn render(self, reader: &Reader) -> Self::Message {
        let results = self.into_iter().map(|result| match result {
            Ok(receipt) => bulk_result::Result::Receipt(receipt.render(reader)),
            Err(refusal) => bulk_result::Result::Refusal(refusal.to_result(reader.audience())),
        });
        bulk_response(results)
    }
}

impl Render for Vec<v1::Finding> {
    type Message = v1::Findings;

    fn render(mut self, reader: &Reader) -> Self::Message {
        for finding in &mut self {
            reader.word(&mut finding.notice, &mut finding.note);
        }
        v1::Findings { findings: self }
    }
}

impl Render for v1::BatchProgress {
    type Message = Self;

    fn render(mut self, reader: &Reader) -> Self {
        let of_lines = self.lines.iter_mut().flat_map(|line| line.fault.iter_mut().chain(&mut line.notices));
        of_lines.chain(&mut self.notes).for_each(|notice| drop(reader.audience().render(notice)));
        self
    }
}

impl Render for v1::ListBatchesResponse {
    type Message = Self;

    fn render(mut self, reader: &Reader) -> Self {
        self.batches.iter_mut().flat_map(|batch| &mut batch.source).for_each(|it| drop(reader.audience().render(it)));
        self
    }
}

impl Render for v1::CheckServiceResponse {
    type Message = Self;

    fn render(mut self, reader: &Reader) -> Self {
        reader.word(&mut self.reason, &mut String::new());
        self
    }
}

impl Render for v1::RecordDeliveriesResponse {
    type Message = Self;

    fn render(mut self, reader: &Reader) -> Self {
        for refusal in self.results.iter_mut().flat_map(|result| &mut result.refusal) {
            reader.word(&mut refusal.notice, &mut refusal.message);
        }
        self
    }
}

impl Render for v1::Verdict {
    type Message = Self;

    fn render(mut self, reader: &Reader) -> Self {
        if let Some(finding) = &mut self.finding {
            reader.word(&mut finding.notice, &mut finding.note);
        }
        self
    }
}

impl Render for v1::FederationStatus {
    type Message = Self;

    fn render(mut self, reader: &Reader) -> Self {
        reader.word(&mut self.notice, &mut self.problem);
        for mirror in &mut self.mirrors {
            reader.word(&mut mirror.notice, &mut mirror.problem);
        }
        self
    }
}

/// Notices must not make an answer too large for its client, who would lose the receipts of rows that were stored. So
/// once they have taken their share, a refusal keeps only its code and its message, and a warning only its text.
fn bulk_response(results: impl Iterator<Item = bulk_result::Result>) -> v1::RegisterBulkResponse {
    let mut used = 0;
    let bounded = results.map(|mut result| {
        match &mut result {
            bulk_result::Result::Receipt(receipt) => {
                used += receipt.notices.iter().map(Message::encoded_len).sum::<usize>();
                if used > BULK_NOTICE_BYTES {
                    receipt.notices.clear();
                }
            }
            bulk_result::Result::Refusal(refusal) => {
                used += refusal.notice.as_ref().map_or(0, Message::encoded_len);
                if used > BULK_NOTICE_BYTES {
                    refusal.notice = refusal.notice.take().map(|it| v1::Notice { code: it.code, ..Default::default() });
                }
            }
        }
        v1::BulkResult { result: Some(result) }
    });
    v1::RegisterBulkResponse { results: bounded.collect() }
}

#[cfg(test)]
mod tests {
    use moid_proto::{Audience, notice};

    use super::*;

    #[test]
    fn notices_add_a_bounded_size_to_a_bulk_answer_and_every_refusal_keeps_its_code() {
        let refusal = Refusal::invalid([notice!(NOT_A_DAY, text = "9".repeat(100_000))]).to_result(Audience::default());
        let response = bulk_response(std::iter::repeat_n(bulk_result::Result::Refusal(refusal.clone()), 200));
        assert!(response.encoded_len() < BULK_NOTICE_BYTES + 200 * (refusal.message.len() + 40));
        let [first, .., last] = &response.results[..] else { panic!("{}", response.results.len()) };
        assert_eq!(first.result, Some(bulk_result::Result::Refusal(refusal.clone())));
        let notice = Some(v1::Notice { code: "INVALID_RECORD".into(), ..Default::default() });
        assert_eq!(last.result, Some(bulk_result::Result::Refusal(v1::Refusal { notice, ..refusal })));
    }
}
