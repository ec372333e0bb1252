//! The `Peer` service. But for `Join` and `GetAnchor`, every call needs a key whose delegation is in force, and a stream checks that
//! again before each message.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use moid_ledger::{Credential, Feed, Handshake, Ledger, blocking};
use moid_proto::log::UsageFile;
use moid_proto::peer::{
    AddUsageResponse, DelegationsRequest, DelegationsResponse, FindInMirrorRequest, GetAnchorRequest,
    GetAnchorResponse, JoinRequest, JoinResponse, KnowsRequest, KnowsResponse, RecoverRequest, RecoverResponse,
    SyncRequest, SyncResponse, TotalsRequest, TotalsResponse, peer_server,
};
use moid_proto::peer::{CosignRequest, CosignResponse, ErasedRequest, ErasedResponse};
use moid_proto::{Kind, Moid, Prefix, Refusal, limits, notice, v1};
use moid_resolver::{Erasures, Mirrors, Reports};
use parking_lot::Mutex;
use tokio::time::timeout;
use tonic::{Request, Response, Status};

use super::cosigning;
use super::local::{LONGEST_WAIT, LocalNode};

const HEARTBEAT: Duration = Duration::from_secs(1);
/// Each application is logged for ever, so strangers may send only so many in an hour: from one address, and in all.
const APPLICATIONS_PER_ADDRESS: usize = 10;
const APPLICATIONS: usize = 100;
const HOUR: Duration = Duration::from_secs(3_600);

type Reply<T> = Result<Response<T>, Status>;

pub(crate) struct PeerService {
    local: Arc<LocalNode>,
    /// At the root: who sent the applications of the last hour, and when.
    applicants: Mutex<Vec<(IpAddr, Instant)>>,
}

#[tonic::async_trait]
impl peer_server::Peer for PeerService {
    type DelegationsStream = BoxStream<'static, Result<DelegationsResponse, Status>>;
    type SyncStream = BoxStream<'static, Result<SyncResponse, Status>>;
    type RecoverStream = BoxStream<'static, Result<RecoverResponse, Status>>;

    async fn join(&self, request: Request<JoinRequest>) -> Reply<JoinResponse> {
        let (key, sender) = (key_of(&request)?, request.extensions().get::<SocketAddr>().copied());
        let JoinRequest { application, wait } = request.into_inner();
        let mut changes = self.local.ledger.node_changes();
        let application = application.unwrap_or_default();
        // A custodian asks from the command line, and again when it has heard of its appointment.
        let holds = wait && !application.custodian;
        let (is_member, is_news) = {
            let state = self.at_root()?;
            let nodes = state.nodes();
            let filed = nodes.application(&key);
            let stands = filed.is_some_and(|filed| *filed == application || (wait && !filed.rejection.is_empty()));
            (state.peer(&key).is_ok(), nodes.holder(&key).is_none() && !stands)
        };
        if is_news {
            self.count_application(sender)?;
        }
        if is_member || is_news {
            self.local.registrar.membership.receive(key.to_vec(), application).await?;
        }
        let decided = async {
            while holds && self.answer_to(&key) == JoinResponse::default() && changes.changed().await.is_ok() {}
        };
        timeout(LONGEST_WAIT, decided).await.ok();
        Ok(Response::new(self.answer_to(&key)))
    }

    async fn get_anchor(&self, _: Request<GetAnchorRequest>) -> Reply<GetAnchorResponse> {
        let anchor =
            self.local.ledger.state().anchor().map(|anchor| anchor.as_der().to_vec().into()).unwrap_or_default();
        Ok(Response::new(GetAnchorResponse { anchor }))
    }

    async fn resolve_in_mirror(&self, request: Request<v1::ResolveRequest>) -> Reply<v1::Record> {
        Ok(Response::new(self.mirrors(&request)?.resolve(request.into_inner()).await?))
    }

    async fn list_in_mirror(&self, request: Request<v1::ListRequest>) -> Reply<v1::ListResponse> {
        Ok(Response::new(self.mirrors(&request)?.list(request.into_inner()).await?))
    }

    async fn find_in_mirror(&self, request: Request<FindInMirrorRequest>) -> Reply<v1::FindResponse> {
        Ok(Response::new(self.mirrors(&request)?.find(request.into_inner()).await?))
    }

    async fn delegations(&self, request: Request<DelegationsRequest>) -> Reply<Self::DelegationsStream> {
        let (key, ledger) = (key_of(&request)?, Arc::clone(&self.local.ledger));
        self.at_root()?.peer(&key)?;
        let mut changes = ledger.node_changes();
        changes.mark_changed();
        let updates = stream::unfold(changes, async |mut changes| changes.changed().await.ok().map(|()| ((), changes)));
        let all = move |()| {
            let state = ledger.state();
            let nodes = state.nodes();
            state.peer(&key)?;
            Ok(DelegationsResponse { delegations: nodes.delegations().map(|it| it.as_der().to_vec().into()).collect() })
        };
        Ok(Response::new(updates.map(all).boxed()))
    }

    async fn sync(&self, request: Request<SyncRequest>) -> Reply<Self::SyncStream> {
        let (key, ledger) = (key_of(&request)?, Arc::clone(&self.local.ledger));
        let SyncRequest { after, prefixes, full } = request.into_inner();
        let prefixes = prefixes.iter().take(1_000).map(|prefix| prefix.parse()).collect::<Result<Vec<Prefix>, _>>();
        let is_trusted = is_fully_trusted(&ledger, &key)?;
        // Another process of this node may have sent entries that this one is about to get.
        timeout(HEARTBEAT, ledger.commits().wait_for(|end| *end >= after)).await.map(drop).ok();
        let feed = Feed::new(&ledger, after, Some(prefixes.map_err(Refusal::from)?).filter(|_| !is_trusted));
        let first = feed.heartbeat(&ledger);
        let rest = stream::try_unfold((full == is_trusted).then_some(feed), move |feed| {
            let (ledger, key) = (Arc::clone(&ledger), Arc::clone(&key));
            async move {
                let Some(feed) = feed else { return Ok(None) };
                let (message, feed) = next_message(feed, Arc::clone(&ledger)).await?;
                // Asked after the log was read, so that nothing written after trust ended goes out under it.
                let full = is_fully_trusted(&ledger, &key)?;
                let parting = || (SyncResponse { full, ..feed.heartbeat(&ledger) }, None);
                Ok::<_, Status>(Some(if full == is_trusted { (message, Some(feed)) } else { parting() }))
            }
        });
        Ok(Response::new(stream::iter([Ok(first)]).chain(rest).boxed()))
    }

    async fn recover(&self, request: Request<RecoverRequest>) -> Reply<Self::RecoverStream> {
        Ok(Response::new(self.give_back(key_of(&request)?, request.get_ref().after)?))
    }

    async fn cosign(&self, request: Request<CosignRequest>) -> Reply<CosignResponse> {
        let node = sound_peer(&self.local.ledger, &key_of(&request)?)?;
        self.at_root().map(drop)?;
        Ok(Response::new(cosigning::cosign(&self.local, &node, &request.get_ref().note).await?))
    }

    async fn knows(&self, request: Request<KnowsRequest>) -> Reply<KnowsResponse> {
        let caller = self.local.resolver.authenticate(&Credential::of_grpc(&request))?;
        let is_known =
            |moid: &String| moid.parse().is_ok_and(|it: Moid| self.local.resolver.is_listed_for(&caller, &it));
        let moids = request.into_inner().moids.into_iter().take(limits::BATCH).filter(is_known).collect();
        Ok(Response::new(KnowsResponse { moids }))
    }

    async fn add_usage(&self, request: Request<UsageFile>) -> Reply<AddUsageResponse> {
        let (sender, usage) = (sound_peer(&self.local.ledger, &key_of(&request)?)?, Arc::clone(&self.local.usage));
        blocking(move || usage.receive(&sender, request.get_ref())).await?;
        Ok(Response::new(AddUsageResponse {}))
    }

    async fn erased(&self, request: Request<ErasedRequest>) -> Reply<ErasedResponse> {
        let asker = self.local.ledger.state().peer(&key_of(&request)?)?.node.clone();
        Ok(Response::new(Erasures::new(&self.local.resolver).of_mirror(asker).await?))
    }

    async fn totals(&self, request: Request<TotalsRequest>) -> Reply<TotalsResponse> {
        let asker = sound_peer(&self.local.ledger, &key_of(&request)?)?;
        Ok(Response::new(Reports::new(&self.local.resolver).totals_for(&asker, request.get_ref()).await?))
    }
}

impl PeerService {
    pub(super) fn new(local: Arc<LocalNode>) -> Self {
        Self { local, applicants: Mutex::default() }
    }

    fn at_root(&self) -> Result<parking_lot::RwLockReadGuard<'_, moid_ledger::State>, Refusal> {
        let state = self.local.ledger.state();
        if !state.is_root() {
            return Err(Kind::WrongState.because(notice!(PEER_IS_NOT_A_ROOT)));
        }
        Ok(state)
    }

    fn mirrors<T>(&self, request: &Request<T>) -> Result<Mirrors<'_>, Refusal> {
        sound_peer(&self.local.ledger, &key_of(request)?).map(|_| Mirrors::new(&self.local.resolver))
    }

    /// Also for a key that is no longer current: a node that missed the answer to its change of key asks with that.
    fn answer_to(&self, key: &[u8]) -> JoinResponse {
        let state = self.local.ledger.state();
        let is_delegated = state.nodes().holder(key).is_some();
        let delegations = state.nodes().delegations().filter(|_| is_delegated);
        let predecessors = state.nodes().holder(key).into_iter().flat_map(|it| state.nodes().predecessors(&it.node));
        JoinResponse {
            predecessors: predecessors.map(|delegation| delegation.as_der().to_vec().into()).collect(),
            delegations: delegations.map(|delegation| delegation.as_der().to_vec().into()).collect(),
            rejection: state.nodes().application(key).map(|filed| filed.rejection.clone()).unwrap_or_default(),
        }
    }

    /// What this node holds of the node whose key is `key`.
    fn give_back(
        &self,
        key: Arc<[u8]>,
        after: u64,
    ) -> Result<BoxStream<'static, Result<RecoverResponse, Status>>, Refusal> {
        let state = self.local.ledger.state();
        let node = state.peer(&key)?.node.clone();
        let delegations = state.nodes().delegations().map(|it| it.as_der().to_vec().into()).collect();
        drop(state);
        let mut first = RecoverResponse { delegations, ..RecoverResponse::default() };
        let mut feed = None;
        if let Some(followed) = self.local.peers.followed.read().get(&node) {
            let (mirror, full) =
                followed.furthest().ok_or_else(|| Kind::Unavailable.because(notice!(PEER_MIRROR_NOT_OPEN)))?;
            let (epoch, verified, hash) = followed.verified.clone();
            (first.epoch, first.verified, first.hash) = (epoch, verified, hash.into());
            (first.full, first.as_of_ms, first.is_short) = (full, followed.as_of_ms, followed.is_short());
            feed = Some((Feed::new(&mirror, after, None), mirror));
        }
        let rest = stream::try_unfold(feed, async |feed| {
            let Some((mut feed, mirror)) = feed.filter(|(feed, mirror)| feed.is_behind(mirror)) else {
                return Ok(None);
            };
            let read = move || {
                let entries = feed.next(&mirror)?.entries;
                Ok(Some((RecoverResponse { entries, ..RecoverResponse::default() }, Some((feed, mirror)))))
            };
            blocking(read).await
        });
        let ledger = Arc::clone(&self.local.ledger);
        let allowed = move |message: Result<_, Refusal>| {
            ledger.check_current()?;
            ledger.state().peer(&key)?;
            Ok(message?)
        };
        Ok(stream::iter([Ok(first)]).chain(rest).map(allowed).boxed())
    }

    fn count_application(&self, sender: Option<SocketAddr>) -> Result<(), Refusal> {
        let sender = sender.map(|sender| sender.ip().to_canonical());
        let Some(sender) = sender.filter(|it| !it.is_loopback() || self.local.settings.limit_loopback) else {
            return Ok(());
        };
        let mut recent = self.applicants.lock();
        recent.retain(|(_, at)| at.elapsed() < HOUR);
        if recent.len() >= APPLICATIONS
            || recent.iter().filter(|(it, _)| *it == sender).count() >= APPLICATIONS_PER_ADDRESS
        {
            metrics::counter!("moid_limited_total", "face" => "peer", "limit" => "applications").increment(1);
            return Err(Kind::Busy.because(notice!(TOO_MANY_NODE_APPLICATIONS)));
        }
        recent.push((sender, Instant::now()));
        Ok(())
    }
}

async fn next_message(mut feed: Feed, ledger: Arc<Ledger>) -> Result<(SyncResponse, Feed), Refusal> {
    let mut commits = ledger.commits();
    if !feed.is_behind(&ledger) && timeout(HEARTBEAT, commits.changed()).await.is_err() {
        return Ok((feed.heartbeat(&ledger), feed));
    }
    blocking(move || Ok((feed.next(&ledger)?, feed))).await
}

fn is_fully_trusted(ledger: &Ledger, key: &[u8]) -> Result<bool, Refusal> {
    let node = sound_peer(ledger, key)?;
    Ok(ledger.state().nodes().trusts_fully(&node))
}

/// The node that has this key. A log that may lack entries serves no peer, which would take its end for the real one.
fn sound_peer(ledger: &Ledger, key: &[u8]) -> Result<String, Refusal> {
    ledger.check_current()?;
    let state = ledger.state();
    state.check_unheld().map_err(|_| Kind::Unavailable.because(notice!(PEER_AWAITS_RECOVERY)))?;
    Ok(state.peer(key)?.node.clone())
}

fn key_of<T>(request: &Request<T>) -> Result<Arc<[u8]>, Refusal> {
    match request.extensions().get() {
        Some(Handshake::Peer(key)) => Ok(Arc::clone(key)),
        _ => Err(Kind::Denied.because(notice!(PEER_PORT_ONLY))),
    }
}
