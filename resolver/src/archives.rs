//! The reads of an archive's work with its tags. Those that stream check their credential again for each chunk.

use futures_util::stream::{self, BoxStream};
use futures_util::{Stream, StreamExt, TryStreamExt};
use moid_ledger::{ArcId, Caller, Credential};
use moid_proto::v1::{self, Finding, Holding, Loan, TagRead, Verdict};
use moid_proto::{Identifier, Kind, Moid, Refusal, limits, notice};

use crate::disclosure::Discloser;
use crate::disclosure::archives::{Holdings, Inventory};
use crate::resolver::Resolver;

/// Things that are disclosed in one go. Their findings stay well under gRPC's usual limit of 4 MiB.
const CHUNK: usize = 250;

type Answers<T> = BoxStream<'static, Result<T, Refusal>>;

/// The work of an archive with its tags.
pub struct Archive<'a> {
    resolver: &'a Resolver,
}

impl<'a> Archive<'a> {
    pub fn new(resolver: &'a Resolver) -> Self {
        Self { resolver }
    }

    pub async fn encode_tag(&self, caller: &Caller, request: v1::EncodeTagRequest) -> Result<v1::Tag, Refusal> {
        self.resolver.blocking(caller, |it, caller| Holdings::new(it).encode_tag(caller, request)).await
    }

    pub async fn identify(&self, caller: &Caller, reads: Vec<TagRead>) -> Result<Vec<Finding>, Refusal> {
        self.resolver.blocking(caller, move |it, caller| Holdings::new(it).identify(caller, bounded(&reads)?)).await
    }

    pub async fn locate(&self, caller: &Caller, identifier: Identifier) -> Result<Holding, Refusal> {
        self.resolver.blocking(caller, move |it, caller| Holdings::new(it).locate(caller, &identifier)).await
    }

    pub async fn shelf(&self, credential: Credential, place: v1::Place) -> Result<Answers<Holding>, Refusal> {
        let caller = self.resolver.authenticate(&credential)?;
        let arcs = self.resolver.blocking(&caller, move |it, _| Holdings::new(it).shelf(&place)).await?;
        Ok(singly(self.chunks(credential, arcs, |it, caller, arcs| Holdings::new(it).shelved(caller, arcs))))
    }

    /// Counts every request, and only then gives the findings.
    pub async fn inventory<E: From<Refusal>>(
        &self,
        credential: Credential,
        mut requests: impl Stream<Item = Result<v1::InventoryRequest, E>> + Unpin,
    ) -> Result<Answers<Vec<Finding>>, E> {
        self.resolver.authenticate(&credential)?.authenticated()?;
        let mut next = requests.try_next().await?;
        let mut inventory = Inventory::of(&next.as_mut().and_then(|first| first.place.take()).unwrap_or_default())?;
        while let Some(request) = next {
            let count = move |it: &Discloser, caller: &Caller| {
                inventory.count(it, caller, bounded(&request.reads)?).map(|()| inventory)
            };
            inventory = self.resolver.blocking(&self.resolver.authenticate(&credential)?, count).await?;
            next = requests.try_next().await?;
        }
        let lines = self.resolver.blocking(&Caller::ANONYMOUS, |it, _| Ok(inventory.close(it))).await?;
        Ok(self.chunks(credential, lines, Inventory::findings))
    }

    pub async fn gate(&self, caller: &Caller, read: TagRead) -> Result<Verdict, Refusal> {
        self.resolver.blocking(caller, move |it, caller| Holdings::new(it).gate(caller, &read)).await
    }

    pub async fn loans(&self, credential: Credential, request: v1::ListLoansRequest) -> Result<Answers<Loan>, Refusal> {
        let (caller, open) = (self.resolver.authenticate(&credential)?, request.open);
        let numbers = self
            .resolver
            .blocking(&caller, move |it, caller| Holdings::new(it).loan_numbers(caller, &request.moid))
            .await?;
        Ok(singly(self.chunks(credential, numbers, move |it, caller, numbers| {
            Ok(Holdings::new(it).loans(caller, numbers, open))
        })))
    }

    pub async fn loan(&self, caller: &Caller, number: u64) -> Result<Loan, Refusal> {
        let read =
            move |it: &Discloser, caller: &Caller| Ok(Holdings::new(it).loans(caller, vec![number], false).pop());
        let loan = self.resolver.blocking(caller, read).await?;
        loan.ok_or_else(|| Kind::NotFound.because(notice!(LOAN_NOT_FOUND, loan = number)))
    }

    /// The applications for loans that wait for this caller's decision, oldest first.
    pub async fn waiting_loans(&self, caller: &Caller) -> Result<Vec<Loan>, Refusal> {
        self.resolver.blocking(caller, |it, caller| Ok(Holdings::new(it).waiting_loans(caller))).await
    }

    /// Whether the caller may apply for a loan of this record. Only for leaving out what would be refused.
    pub fn may_borrow(&self, caller: &Caller, moid: &Moid) -> bool {
        Holdings::new(self.resolver.discloser()).may_borrow(caller, moid)
    }

    /// Whether the caller decides on the loans of this record. Only for leaving out what would be refused.
    pub fn may_lend(&self, caller: &Caller, moid: &Moid) -> bool {
        Holdings::new(self.resolver.discloser()).may_lend(caller, moid)
    }

    /// The caller's records that name this one as their parent, oldest first, for [`Resolver::selected`].
    pub async fn items(&self, caller: &Caller, parent: Identifier) -> Result<Vec<ArcId>, Refusal> {
        self.resolver.blocking(caller, move |it, caller| Holdings::new(it).items(caller, &parent)).await
    }

    /// Discloses things as the client takes them. The answers are regrouped, since short or empty chunks would
    /// count what was hidden.
    fn chunks<I: Send + 'static, T: Send + 'static>(
        &self,
        credential: Credential,
        things: Vec<I>,
        disclose: impl Fn(&Discloser, &Caller, Vec<I>) -> Result<Vec<T>, Refusal> + Copy + Send + 'static,
    ) -> Answers<Vec<T>> {
        let (resolver, mut things) = (self.resolver.clone(), things.into_iter());
        let chunks = std::iter::from_fn(move || Some(things.by_ref().take(CHUNK).collect::<Vec<I>>()));
        let disclosed = stream::iter(chunks.take_while(|chunk| !chunk.is_empty())).then(move |chunk| {
            let (resolver, caller) = (resolver.clone(), resolver.authenticate(&credential));
            async move { resolver.blocking(&caller?, move |it, caller| disclose(it, caller, chunk)).await }
        });
        singly(disclosed.boxed()).try_chunks(CHUNK).map_err(|failed| failed.1).boxed()
    }
}

fn singly<T: Send + 'static>(chunks: Answers<Vec<T>>) -> Answers<T> {
    chunks.map_ok(|chunk| stream::iter(chunk).map(Ok)).try_flatten().boxed()
}

fn bounded(reads: &[TagRead]) -> Result<&[TagRead], Refusal> {
    if reads.len() > limits::BATCH {
        return Err(Kind::TooLarge.because(notice!(TOO_MANY_READS, count = reads.len(), limit = limits::BATCH)));
    }
    Ok(reads)
}
