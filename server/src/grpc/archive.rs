//! The `Archive` service. Reads go to the resolver, and loans are decided by the registrar.

use futures_util::StreamExt;
use moid_ledger::RestrictedLedger;
use moid_proto::v1::{self, Findings, Holding, Loan, TagRead, Verdict, archive_server};
use moid_registrar::Registrar;
use moid_resolver::{Archive, Resolver};
use tonic::{Request, Streaming};

use super::call::{Messages, Reply, answer, answer_with_stream};
use super::status::CallError;

pub(crate) struct ArchiveService {
    pub(crate) ledger: RestrictedLedger,
    pub(crate) resolver: Resolver,
    pub(crate) registrar: Registrar,
}

#[tonic::async_trait]
impl archive_server::Archive for ArchiveService {
    type ListShelfStream = Messages<Holding>;
    type InventoryStream = Messages<Findings>;
    type GateStream = Messages<Verdict>;
    type ListLoansStream = Messages<Loan>;

    async fn encode_tag(&self, request: Request<v1::EncodeTagRequest>) -> Reply<v1::Tag> {
        answer(&self.ledger, request, async |caller, request| {
            Archive::new(&self.resolver).encode_tag(&caller, request).await
        })
        .await
    }

    async fn identify(&self, request: Request<v1::IdentifyRequest>) -> Reply<Findings> {
        answer(&self.ledger, request, async |caller, request| {
            Archive::new(&self.resolver).identify(&caller, request.reads).await
        })
        .await
    }

    async fn locate(&self, request: Request<v1::LocateRequest>) -> Reply<Holding> {
        answer(&self.ledger, request, async |caller, request| {
            Archive::new(&self.resolver).locate(&caller, request.moid.parse()?).await
        })
        .await
    }

    async fn list_shelf(&self, request: Request<v1::Place>) -> Reply<Self::ListShelfStream> {
        answer_with_stream(&self.ledger, request, async |credential, place| {
            Ok(Archive::new(&self.resolver).shelf(credential, place).await?)
        })
        .await
    }

    async fn inventory(&self, request: Request<Streaming<v1::InventoryRequest>>) -> Reply<Self::InventoryStream> {
        answer_with_stream(&self.ledger, request, async |credential, requests| {
            Archive::new(&self.resolver)
                .inventory(credential, requests.map(|request| request.map_err(CallError::from)))
                .await
        })
        .await
    }

    async fn gate(&self, request: Request<Streaming<TagRead>>) -> Reply<Self::GateStream> {
        answer_with_stream(&self.ledger, request, async |credential, reads| {
            self.ledger.authenticate(&credential)?.authenticated()?;
            let resolver = self.resolver.clone();
            Ok(reads.then(move |read| {
                let (resolver, caller) = (resolver.clone(), resolver.authenticate(&credential));
                async move { Ok::<_, CallError>(Archive::new(&resolver).gate(&caller?, read?).await?) }
            }))
        })
        .await
    }

    async fn lend(&self, request: Request<v1::LendRequest>) -> Reply<Loan> {
        answer(&self.ledger, request, |caller, request| self.registrar.archives.lend(caller, request)).await
    }

    async fn approve_loan(&self, request: Request<v1::ApproveLoanRequest>) -> Reply<Loan> {
        answer(&self.ledger, request, |caller, request| self.registrar.archives.approve_loan(caller, request)).await
    }

    async fn reject_loan(&self, request: Request<v1::RejectLoanRequest>) -> Reply<Loan> {
        answer(&self.ledger, request, |caller, request| self.registrar.archives.reject_loan(caller, request)).await
    }

    async fn return_loan(&self, request: Request<v1::ReturnLoanRequest>) -> Reply<Loan> {
        answer(&self.ledger, request, |caller, request| self.registrar.archives.return_loan(caller, request)).await
    }

    async fn list_loans(&self, request: Request<v1::ListLoansRequest>) -> Reply<Self::ListLoansStream> {
        answer_with_stream(&self.ledger, request, async |credential, request| {
            Ok(Archive::new(&self.resolver).loans(credential, request).await?)
        })
        .await
    }
}
