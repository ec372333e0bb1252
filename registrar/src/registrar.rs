//! The handle through which every face writes.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use moid_proto::v1;
use moid_proto::v1::{PublishRequest, Receipt, RegisterRequest, TransferRequest, UpdateRequest, WithdrawRequest};
use tokio::sync::mpsc;

use crate::inheritance::Settler;
use crate::upkeep::Upkeep;
use crate::writer::{self, Job, Writer};
use crate::{Caller, Credential, Keyring, Kind, Ledger, OpenError, Options, Refusal, decide, opening};

/// Requests that may wait for the writer. Beyond that, callers are told to try again.
const QUEUE: usize = 4_096;

/// A node's write side. Clones share it, and dropping the last one finishes the queued writes.
#[derive(Clone)]
pub struct Registrar(Arc<Inner>);

struct Inner {
    ledger: Arc<Ledger>,
    keyring: Keyring,
    writer: Option<(mpsc::Sender<Job>, JoinHandle<()>)>,
    settler: Option<Settler>,
    /// It is dropped after the last commit, and takes a snapshot then.
    _upkeep: Upkeep,
}

impl Registrar {
    /// Opens a data folder. The ledger is for the resolver, which decides what of it a caller sees.
    pub fn open(options: &Options) -> Result<(Self, Arc<Ledger>), OpenError> {
        let writer = opening::open(options)?;
        writer.ledger.measure(true);
        let (ledger, keyring) = (Arc::clone(&writer.ledger), writer.keyring.clone());
        let _upkeep = Upkeep::start(&ledger).map_err(|error| OpenError::of(options, error))?;
        let (jobs, queue) = mpsc::channel(QUEUE);
        let own_queue = jobs.downgrade();
        let writer = thread::spawn(move || writer.serve(queue, own_queue));
        let settler = Some(Settler::start(Arc::clone(&ledger), jobs.clone()));
        let shared = Inner { ledger: Arc::clone(&ledger), keyring, writer: Some((jobs, writer)), settler, _upkeep };
        Ok((Self(Arc::new(shared)), ledger))
    }

    /// See [`Ledger::authenticate`].
    pub fn authenticate(&self, credential: &Credential) -> Result<Caller, Refusal> {
        self.0.ledger.authenticate(credential)
    }

    pub async fn register(&self, caller: Caller, request: RegisterRequest) -> Result<Receipt, Refusal> {
        Ok(self.after_heirs(self.decide(caller, request, decide::register).await?).await)
    }

    /// Registers each record by itself, so that a bad one spoils no other. The work is queued at once, and is done in
    /// the order of the calls.
    pub fn register_many(
        &self,
        caller: Caller,
        requests: Vec<RegisterRequest>,
    ) -> impl Future<Output = Result<Vec<Result<Receipt, Refusal>>, Refusal>> + use<> {
        self.decide(caller, requests, |writer, caller, requests| {
            let register = |request| writer.commit_if_full().map(|()| decide::register(writer, caller, request));
            requests.into_iter().map(register).collect()
        })
    }

    pub async fn update(&self, caller: Caller, request: UpdateRequest) -> Result<Receipt, Refusal> {
        Ok(self.after_heirs(self.decide(caller, request, decide::update).await?).await)
    }

    pub async fn publish(&self, caller: Caller, request: PublishRequest) -> Result<Receipt, Refusal> {
        self.decide(caller, request, decide::publish).await
    }

    pub async fn withdraw(&self, caller: Caller, request: WithdrawRequest) -> Result<Receipt, Refusal> {
        self.decide(caller, request, decide::withdraw).await
    }

    pub async fn transfer(&self, caller: Caller, request: TransferRequest) -> Result<Receipt, Refusal> {
        self.decide(caller, request, decide::transfer).await
    }

    pub async fn add_organisation(&self, caller: Caller, it: v1::Organisation) -> Result<v1::Organisation, Refusal> {
        self.decide(caller, it, decide::add_organisation).await
    }

    pub async fn create_token(
        &self,
        caller: Caller,
        request: v1::CreateTokenRequest,
    ) -> Result<v1::CreateTokenResponse, Refusal> {
        self.decide(caller, request, decide::create_token).await
    }

    pub async fn revoke_token(&self, caller: Caller, request: v1::RevokeTokenRequest) -> Result<v1::Token, Refusal> {
        self.decide(caller, request, decide::revoke_token).await
    }

    pub async fn add_grant(&self, caller: Caller, request: v1::GrantRequest) -> Result<v1::Grant, Refusal> {
        self.decide(caller, request, decide::add_grant).await
    }

    pub async fn revoke_grant(&self, caller: Caller, request: v1::GrantRequest) -> Result<v1::Grant, Refusal> {
        self.decide(caller, request, decide::revoke_grant).await
    }

    pub async fn add_profile(&self, caller: Caller, request: v1::AddProfileRequest) -> Result<v1::RuleText, Refusal> {
        self.decide(caller, request, decide::add_profile).await
    }

    pub async fn add_naming_rule(&self, caller: Caller, it: v1::AddNamingRuleRequest) -> Result<v1::RuleText, Refusal> {
        self.decide(caller, it, decide::add_naming_rule).await
    }

    /// See [`Ledger::check_writable`].
    pub fn check_writable(&self) -> Result<(), Refusal> {
        self.ledger().check_writable()
    }

    /// See [`Ledger::trail`].
    pub async fn trail(&self, caller: &Caller, before: u64, with_records: bool) -> Result<crate::Trail, Refusal> {
        self.shared_ledger().trail(caller, before, with_records).await
    }

    pub fn keyring(&self) -> &Keyring {
        &self.0.keyring
    }

    pub(crate) fn ledger(&self) -> &Ledger {
        &self.0.ledger
    }

    pub(crate) fn shared_ledger(&self) -> Arc<Ledger> {
        Arc::clone(&self.0.ledger)
    }

    /// Queues a decision. Anonymous callers are turned away here, so that they cannot fill the queue.
    pub(crate) fn decide<R: Send + 'static, T: Send + 'static>(
        &self,
        caller: Caller,
        request: R,
        decision: fn(&mut Writer, &Caller, R) -> Result<T, Refusal>,
    ) -> impl Future<Output = Result<T, Refusal>> + use<R, T> {
        let queued = caller.authenticated().map(|()| self.queue(move |writer| decision(writer, &caller, request)));
        async move { queued?.await }
    }

    /// Queues a decision at once, and gives its result once that is durable.
    pub(crate) fn queue<T: Send + 'static, D: FnOnce(&mut Writer) -> Result<T, Refusal> + Send + 'static>(
        &self,
        decision: D,
    ) -> impl Future<Output = Result<T, Refusal>> + use<T, D> {
        self.queue_while_held(move |writer| {
            writer.ledger.state().check_unheld()?;
            decision(writer)
        })
    }

    pub(crate) fn queue_while_held<T: Send + 'static, D: FnOnce(&mut Writer) -> Result<T, Refusal> + Send + 'static>(
        &self,
        decision: D,
    ) -> impl Future<Output = Result<T, Refusal>> + use<T, D> {
        let stopped = "the node has stopped writing";
        let (job, answer) = writer::job(decision);
        let queued = match self.0.writer.as_ref().map(|(jobs, _)| jobs.try_send(job)) {
            Some(Ok(())) => Ok(answer),
            Some(Err(mpsc::error::TrySendError::Full(_))) => {
                Err(Kind::Busy.because("too many writes are waiting; try again in a second"))
            }
            _ => Err(Kind::Unavailable.because(stopped)),
        };
        async move { queued?.await.unwrap_or_else(|_| Err(Refusal::in_doubt(stopped))) }
    }
}

impl Drop for Inner {
    fn drop(&mut self) {
        self.settler = None;
        if let Some((jobs, writer)) = self.writer.take() {
            drop(jobs);
            writer.join().ok();
        }
    }
}
