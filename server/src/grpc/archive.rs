//! The `Archive` service. Reads go to the resolver, and loans are decided by the registrar.

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use moid_ledger::Credential;
use moid_proto::Refusal;
use moid_proto::v1::{self, Findings, Holding, Loan, TagRead, Verdict, archive_server};
use moid_registrar::Registrar;
use moid_resolver::{Archive, Resolver};
use tonic::{Request, Response, Status, Streaming};

use super::{Reply, caller};

type Answers<T> = BoxStream<'static, Result<T, Status>>;

pub(crate) struct ArchiveService {
    pub(crate) resolver: Resolver,
    pub(crate) registrar: Registrar,
}

#[tonic::async_trait]
impl archive_server::Archive for ArchiveService {
    type ListShelfStream = Answers<Holding>;
    type InventoryStream = Answers<Findings>;
    type GateStream = Answers<Verdict>;
    type ListLoansStream = Answers<Loan>;

    async fn encode_tag(&self, request: Request<v1::EncodeTagRequest>) -> Reply<v1::Tag> {
        let caller = caller(&self.registrar, &request)?;
        Ok(Response::new(Archive::new(&self.resolver).encode_tag(&caller, request.into_inner()).await?))
    }

    async fn identify(&self, request: Request<v1::IdentifyRequest>) -> Reply<Findings> {
        let caller = caller(&self.registrar, &request)?;
        let findings = Archive::new(&self.resolver).identify(&caller, request.into_inner().reads).await?;
        Ok(Response::new(Findings { findings }))
    }

    async fn locate(&self, request: Request<v1::LocateRequest>) -> Reply<Holding> {
        let caller = caller(&self.registrar, &request)?;
        let identifier = request.get_ref().moid.parse().map_err(Refusal::from)?;
        Ok(Response::new(Archive::new(&self.resolver).locate(&caller, identifier).await?))
    }

    async fn list_shelf(&self, request: Request<v1::Place>) -> Reply<Self::ListShelfStream> {
        let holdings = Archive::new(&self.resolver).shelf(Credential::of_grpc(&request), request.into_inner()).await?;
        Ok(Response::new(holdings.map_err(Status::from).boxed()))
    }

    async fn inventory(&self, request: Request<Streaming<v1::InventoryRequest>>) -> Reply<Self::InventoryStream> {
        let stretches =
            Archive::new(&self.resolver).inventory(Credential::of_grpc(&request), request.into_inner()).await?;
        Ok(Response::new(stretches.map_ok(|findings| Findings { findings }).map_err(Status::from).boxed()))
    }

    async fn gate(&self, request: Request<Streaming<TagRead>>) -> Reply<Self::GateStream> {
        caller(&self.registrar, &request)?.authenticated()?;
        let (credential, resolver) = (Credential::of_grpc(&request), self.resolver.clone());
        let verdicts = request.into_inner().and_then(move |read| {
            let (resolver, caller) = (resolver.clone(), resolver.authenticate(&credential));
            async move { Ok(Archive::new(&resolver).gate(&caller?, read).await?) }
        });
        Ok(Response::new(verdicts.boxed()))
    }

    async fn lend(&self, request: Request<v1::LendRequest>) -> Reply<Loan> {
        Ok(Response::new(self.registrar.archives.lend(caller(&self.registrar, &request)?, request.into_inner()).await?))
    }

    async fn approve_loan(&self, request: Request<v1::ApproveLoanRequest>) -> Reply<Loan> {
        Ok(Response::new(
            self.registrar.archives.approve_loan(caller(&self.registrar, &request)?, request.into_inner()).await?,
        ))
    }

    async fn reject_loan(&self, request: Request<v1::RejectLoanRequest>) -> Reply<Loan> {
        Ok(Response::new(
            self.registrar.archives.reject_loan(caller(&self.registrar, &request)?, request.into_inner()).await?,
        ))
    }

    async fn return_loan(&self, request: Request<v1::ReturnLoanRequest>) -> Reply<Loan> {
        Ok(Response::new(
            self.registrar.archives.return_loan(caller(&self.registrar, &request)?, request.into_inner()).await?,
        ))
    }

    async fn list_loans(&self, request: Request<v1::ListLoansRequest>) -> Reply<Self::ListLoansStream> {
        let loans = Archive::new(&self.resolver).loans(Credential::of_grpc(&request), request.into_inner()).await?;
        Ok(Response::new(loans.map_err(Status::from).boxed()))
    }
}
