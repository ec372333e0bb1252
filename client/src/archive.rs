//! One method for each call of the `Archive` service: RFID tags, shelves and loans (QX/T 656).

use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use moid_proto::limits;
use moid_proto::v1::archive_client::ArchiveClient;
use moid_proto::v1::*;
use tonic::Response;

use crate::calls::{call, messages};
use crate::{Client, Error};

/// Reads in one request: few enough to fit it, even if each is as long as a tag can be.
const READS: usize = 1_000;

impl Client {
    /// The tag of a record, or of the given fields, or of both.
    pub async fn encode_tag(&self, request: EncodeTagRequest) -> Result<Tag, Error> {
        call!(self, ArchiveClient.encode_tag, request)
    }

    /// One finding for each read, in order.
    pub async fn identify(&self, reads: &[TagRead]) -> Result<Vec<Finding>, Error> {
        let mut findings = Vec::with_capacity(reads.len());
        for reads in reads.chunks(READS) {
            findings.extend(call!(self, ArchiveClient.identify, IdentifyRequest { reads: reads.to_vec() })?.findings);
        }
        Ok(findings)
    }

    pub async fn locate(&self, moid: &str) -> Result<Holding, Error> {
        call!(self, ArchiveClient.locate, LocateRequest { moid: moid.to_owned() })
    }

    /// What belongs in a place, in the order of the shelves.
    pub async fn shelf(&self, place: Place) -> Result<Vec<Holding>, Error> {
        messages(self.audience, call!(self, ArchiveClient.list_shelf, place)?).try_collect().await
    }

    /// Compares what was read in a place with what belongs there.
    pub async fn inventory(
        &self,
        place: Place,
        reads: Vec<TagRead>,
    ) -> Result<impl Stream<Item = Result<Finding, Error>> + Unpin + use<>, Error> {
        let first = InventoryRequest { place: Some(place), reads: Vec::new() };
        let rest = stream::iter(reads).chunks(READS).map(|reads| InventoryRequest { place: None, reads });
        let answers = messages(self.audience, call!(self, ArchiveClient.inventory, stream::iter([first]).chain(rest))?);
        Ok(answers.map_ok(|answer| stream::iter(answer.findings).map(Ok)).try_flatten())
    }

    /// One verdict for each read, in order and as they come. Treat a read that gets none as an alarm.
    pub async fn gate<S: Stream<Item = TagRead> + Send + 'static>(
        &self,
        reads: S,
    ) -> Result<impl Stream<Item = Result<Verdict, Error>> + Unpin + use<S>, Error> {
        Ok(messages(self.audience, call!(self, ArchiveClient.gate, reads)?))
    }

    pub async fn lend(&self, request: LendRequest) -> Result<Loan, Error> {
        call!(self, ArchiveClient.lend, request)
    }

    pub async fn approve_loan(&self, request: ApproveLoanRequest) -> Result<Loan, Error> {
        call!(self, ArchiveClient.approve_loan, request)
    }

    pub async fn reject_loan(&self, request: RejectLoanRequest) -> Result<Loan, Error> {
        call!(self, ArchiveClient.reject_loan, request)
    }

    pub async fn return_loan(&self, request: ReturnLoanRequest) -> Result<Loan, Error> {
        call!(self, ArchiveClient.return_loan, request)
    }

    /// The loans that the caller may see, oldest first.
    pub async fn loans(&self, request: ListLoansRequest) -> Result<Vec<Loan>, Error> {
        messages(self.audience, call!(self, ArchiveClient.list_loans, request)?).try_collect().await
    }
}
