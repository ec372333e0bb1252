//! The `Archive` service. It only translates: reads go to `disclosure`, and loans are decided by the registrar.

use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};
use moid_ledger::{Caller, Credential};
use moid_proto::v1::{self, Findings, Holding, Loan, TagRead, Verdict, archive_server};
use moid_proto::{Identifier, Kind, Refusal, limits};
use moid_registrar::Registrar;
use tonic::{Request, Response, Status, Streaming};

use crate::Resolver;
use crate::disclosure::{Discloser, Inventory};

/// Things that are disclosed in one go. Their findings stay well under gRPC's usual limit of 4 MiB.
const STRETCH: usize = 250;

type Reply<T> = Result<Response<T>, Status>;
type Answers<T> = BoxStream<'static, Result<T, Status>>;

/// The work of an archive with its tags.
pub struct Archive(pub Resolver, pub Registrar);

#[tonic::async_trait]
impl archive_server::Archive for Archive {
    type ListShelfStream = Answers<Holding>;
    type InventoryStream = Answers<Findings>;
    type GateStream = Answers<Verdict>;
    type ListLoansStream = Answers<Loan>;

    async fn encode_tag(&self, request: Request<v1::EncodeTagRequest>) -> Reply<v1::Tag> {
        self.read(request, Discloser::encode_tag).await.map(Response::new)
    }

    async fn identify(&self, request: Request<v1::IdentifyRequest>) -> Reply<Findings> {
        let findings = self.read(request, |it, caller, request| it.identify(caller, bounded(&request.reads)?)).await?;
        Ok(Response::new(Findings { findings }))
    }

    async fn locate(&self, request: Request<v1::LocateRequest>) -> Reply<Holding> {
        let locate = |it: &Discloser, caller: &Caller, request: v1::LocateRequest| {
            it.locate_holding(caller, &request.moid.parse::<Identifier>()?)
        };
        self.read(request, locate).await.map(Response::new)
    }

    async fn list_shelf(&self, request: Request<v1::Place>) -> Reply<Self::ListShelfStream> {
        let credential = Credential::of_grpc(&request);
        let arcs = self.read(request, |it, _, place| it.shelf(&place)).await?;
        Ok(Response::new(singly(self.stretches(credential, arcs, Discloser::shelved))))
    }

    async fn inventory(&self, request: Request<Streaming<v1::InventoryRequest>>) -> Reply<Self::InventoryStream> {
        let (credential, mut requests) = (self.member(&request)?, request.into_inner());
        let mut next = requests.message().await?;
        let mut inventory = Inventory::of(&next.as_mut().and_then(|first| first.place.take()).unwrap_or_default())?;
        while let Some(request) = next {
            let count = move |it: &Discloser, caller: &Caller| {
                it.count(caller, &mut inventory, bounded(&request.reads)?).map(|()| inventory)
            };
            inventory = self.0.blocking(&self.0.authenticate(&credential)?, count).await?;
            next = requests.message().await?;
        }
        let lines = self.0.blocking(&Caller::ANONYMOUS, |it, _| Ok(it.close(inventory))).await?;
        let stretches = self.stretches(credential, lines, Discloser::findings);
        Ok(Response::new(stretches.map_ok(|findings| Findings { findings }).boxed()))
    }

    async fn gate(&self, request: Request<Streaming<TagRead>>) -> Reply<Self::GateStream> {
        let (credential, resolver) = (self.member(&request)?, self.0.clone());
        let verdicts = request.into_inner().and_then(move |read| {
            let (resolver, caller) = (resolver.clone(), resolver.authenticate(&credential));
            async move { Ok(resolver.blocking(&caller?, move |it, caller| it.gate(caller, &read)).await?) }
        });
        Ok(Response::new(verdicts.boxed()))
    }

    async fn lend(&self, request: Request<v1::LendRequest>) -> Reply<Loan> {
        Ok(Response::new(self.1.archives.lend(self.0.caller(&request)?, request.into_inner()).await?))
    }

    async fn approve_loan(&self, request: Request<v1::ApproveLoanRequest>) -> Reply<Loan> {
        Ok(Response::new(self.1.archives.approve_loan(self.0.caller(&request)?, request.into_inner()).await?))
    }

    async fn reject_loan(&self, request: Request<v1::RejectLoanRequest>) -> Reply<Loan> {
        Ok(Response::new(self.1.archives.reject_loan(self.0.caller(&request)?, request.into_inner()).await?))
    }

    async fn return_loan(&self, request: Request<v1::ReturnLoanRequest>) -> Reply<Loan> {
        Ok(Response::new(self.1.archives.return_loan(self.0.caller(&request)?, request.into_inner()).await?))
    }

    async fn list_loans(&self, request: Request<v1::ListLoansRequest>) -> Reply<Self::ListLoansStream> {
        let (credential, open) = (Credential::of_grpc(&request), request.get_ref().open);
        let numbers = self.read(request, |it, caller, request| it.loan_numbers(caller, &request.moid)).await?;
        let loans = self.stretches(credential, numbers, move |it, caller, numbers| Ok(it.loans(caller, numbers, open)));
        Ok(Response::new(singly(loans)))
    }
}

impl Archive {
    /// The credential of a caller who is not anonymous, for a stream to check again and again.
    fn member<T>(&self, request: &Request<T>) -> Result<Credential, Refusal> {
        self.0.caller(request)?.authenticated().map(|()| Credential::of_grpc(request))
    }

    async fn read<R: Send + 'static, T: Send + 'static>(
        &self,
        request: Request<R>,
        work: fn(&Discloser, &Caller, R) -> Result<T, Refusal>,
    ) -> Result<T, Status> {
        let (caller, request) = (self.0.caller(&request)?, request.into_inner());
        Ok(self.0.blocking(&caller, move |it, caller| work(it, caller, request)).await?)
    }

    /// Discloses things as the client takes them. The answers are regrouped, since short or empty stretches would
    /// count what was hidden.
    fn stretches<I: Send + 'static, T: Send + 'static>(
        &self,
        credential: Credential,
        things: Vec<I>,
        disclose: impl Fn(&Discloser, &Caller, Vec<I>) -> Result<Vec<T>, Refusal> + Copy + Send + 'static,
    ) -> Answers<Vec<T>> {
        let (resolver, mut things) = (self.0.clone(), things.into_iter());
        let stretches = std::iter::from_fn(move || Some(things.by_ref().take(STRETCH).collect::<Vec<I>>()));
        let disclosed = stream::iter(stretches.take_while(|stretch| !stretch.is_empty())).then(move |stretch| {
            let (resolver, caller) = (resolver.clone(), resolver.authenticate(&credential));
            async move { Ok(resolver.blocking(&caller?, move |it, caller| disclose(it, caller, stretch)).await?) }
        });
        singly(disclosed.boxed()).try_chunks(STRETCH).map_err(|failed| failed.1).boxed()
    }
}

fn singly<T: Send + 'static>(stretches: Answers<Vec<T>>) -> Answers<T> {
    stretches.map_ok(|stretch| stream::iter(stretch).map(Ok)).try_flatten().boxed()
}

fn bounded(reads: &[TagRead]) -> Result<&[TagRead], Refusal> {
    if reads.len() > limits::BATCH {
        return Err(Kind::TooLarge.because(format!(
            "the request has {} reads; the limit is {}",
            reads.len(),
            limits::BATCH
        )));
    }
    Ok(reads)
}
