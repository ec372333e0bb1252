//! A custodian applies for a closed node's code and, once it is appointed, gathers what is left of that node's log. Its
//! key is then the node's, so every other node gives it its mirror, as it would to the node after a restore.
//!
//! No node runs here yet. All of this blocks, while another thread drives the runtime.

use std::io::BufRead;
use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use moid_ledger::{Appointment, CustodyFolder, TakeOver, TakenOver, system_time_ms};
use moid_proto::delegation::Delegation;
use moid_proto::log::{Application, Joining};
use moid_proto::notice::words;
use moid_proto::peer::peer_client::PeerClient;
use moid_proto::peer::{DelegationsRequest, JoinRequest, RecoverResponse};
use moid_proto::signing::PublicKey;
use moid_proto::{Kind, Notice, Prefix, Refusal, notice};
use moid_resolver::routing::channel_as;
use tokio::runtime::Handle;
use tokio::time::timeout;

use super::answers::{SILENCE, from_root, silent};
use super::fetching::fetch;

/// A node may hear of the appointment a moment after the custodian.
const TRIES: usize = 4;
const PAUSE: Duration = Duration::from_secs(1);

/// What a custodian's operator asks for.
pub struct CustodyRequest {
    pub node: Prefix,
    pub data: PathBuf,
    pub joining: Joining,
    /// The nodes whose mirrors are not wanted.
    pub without: Vec<String>,
}

pub enum CustodyOutcome {
    /// The root has not decided yet.
    Pending,
    Ready(TakenOver),
}

struct Custodian {
    runtime: Handle,
    identity: (PublicKey, Vec<u8>),
    request: CustodyRequest,
}

/// Gives the custodian's key too.
pub fn take_over(
    runtime: Handle,
    request: CustodyRequest,
    backup: Option<impl BufRead>,
) -> Result<(PublicKey, CustodyOutcome), Refusal> {
    let in_folder = |error| refusal(notice!(IN_STORE, place = request.data, message = Notice::from(error)));
    let folder = CustodyFolder::open(&request.data, request.node.node()).map_err(in_folder)?;
    let identity = folder.identity().map_err(in_folder)?;
    let custodian = Custodian { runtime, identity, request };
    let answer = custodian.runtime.block_on(async { timeout(2 * SILENCE, custodian.ask_root()).await });
    let outcome = match answer.map_err(|_| silent(&custodian.request.joining.root))?? {
        Some((appointment, nodes)) => CustodyOutcome::Ready(custodian.gather(folder, appointment, nodes, backup)?),
        None => CustodyOutcome::Pending,
    };
    Ok((custodian.identity.0, outcome))
}

impl Custodian {
    /// Files the application, or gives the appointment and every node's delegation.
    async fn ask_root(&self) -> Result<Option<(Appointment, Vec<Delegation>)>, Refusal> {
        let (CustodyRequest { node, joining, .. }, (key, private)) = (&self.request, self.identity.clone());
        let from_root = |status| from_root(&joining.root, &status);
        let application = Application {
            node: node.node().to_owned(),
            applicant: joining.applicant.clone(),
            keys: vec![key.0.clone().into()],
            custodian: true,
            ..Application::default()
        };
        let mut root = PeerClient::new(channel_as(key.clone(), private, &joining.root, &joining.fingerprint)?);
        let answer = root.join(JoinRequest { application: Some(application), wait: true }).await;
        let answer = answer.map_err(from_root)?.into_inner();
        if !answer.rejection.is_empty() {
            return Err(refusal(notice!(CUSTODY_REJECTED, reason = answer.rejection)));
        }
        let nodes = read(&answer.delegations);
        let anchor = nodes.iter().find(|it| it.node == it.root).cloned();
        let own = nodes.iter().find(|it| it.node == node.node()).cloned();
        let Some((anchor, own)) = anchor.zip(own) else { return Ok(None) };
        if own.key() != Some(&key) {
            return Err(refusal(notice!(CUSTODY_ENDED, node = own.node)));
        }
        // The root refuses this to a custodian that it has suspended or revoked.
        root.delegations(DelegationsRequest {}).await.map_err(from_root)?;
        Ok(Some((
            Appointment { joining: joining.clone(), anchor, own, predecessors: read(&answer.predecessors) },
            nodes,
        )))
    }

    fn gather(
        &self,
        folder: CustodyFolder,
        appointment: Appointment,
        nodes: Vec<Delegation>,
        backup: Option<impl BufRead>,
    ) -> Result<TakenOver, Refusal> {
        let mut mirrors = self.find_mirrors(nodes)?;
        let epoch = mirrors.iter().map(|(_, mirror)| mirror.epoch).max().unwrap_or_default();
        if epoch >= appointment.own.epoch {
            return Err(refusal(notice!(CUSTODY_HAS_BEGUN, node = appointment.own.node, epoch)));
        }
        // A mirror of an earlier epoch holds entries that were given up.
        mirrors.retain(|(_, mirror)| mirror.epoch == epoch);
        // Among the open ones the root's is first, as only that is sure to have every arc.
        mirrors.sort_by_key(|(at, it)| (!it.full && at.node != at.root, std::cmp::Reverse(it.verified)));
        let (full, open): (Vec<_>, Vec<_>) = mirrors.iter().partition(|(_, mirror)| mirror.full);

        let begun = TakeOver::begin(folder, appointment, mirrors.iter().map(|(_, mirror)| mirror));
        let mut log = begun.map_err(|error| refusal(error.into()))?;
        // A mirror comes before the backup, which may hold values that have since been erased.
        full.into_iter().try_for_each(|mirror| self.read_mirror(&mut log, mirror))?;
        if let Some(file) = backup {
            let place = words("backup", "备份文件", "the backup");
            log.read_backup(file).map_err(|error| refusal(notice!(IN_STORE, place, message = Notice::from(error))))?;
        }
        open.into_iter().try_for_each(|mirror| self.read_mirror(&mut log, mirror))?;
        log.finish().map_err(|error| refusal(error.into()))
    }

    /// What each other node says of its mirror. A follower drops that for the custodian's, so none may be missed.
    fn find_mirrors(&self, nodes: Vec<Delegation>) -> Result<Vec<(Delegation, RecoverResponse)>, Refusal> {
        let CustodyRequest { node, without, .. } = &self.request;
        let is_waived = |code: &str| without.iter().any(|waived| waived.trim().eq_ignore_ascii_case(code));
        let others = nodes.into_iter().filter(|it| it.node != node.node() && !is_waived(&it.node));
        let mut unheard: Vec<_> = others.filter(|it| it.is_in_force(system_time_ms())).collect();
        let (mut mirrors, mut cause) = (Vec::new(), Notice::default());
        for round in 0..TRIES {
            if round > 0 && !unheard.is_empty() {
                thread::sleep(PAUSE);
            }
            for follower in std::mem::take(&mut unheard) {
                match self.fetch(&follower, u64::MAX) {
                    Ok((mirror, _)) => mirrors.push((follower, mirror)),
                    Err(error) => {
                        cause = error.into();
                        unheard.push(follower);
                    }
                }
            }
        }
        if !unheard.is_empty() {
            let nodes = unheard.iter().map(|it| &it.node[..]).collect::<Vec<_>>().join(" ");
            return Err(refusal(notice!(FOLLOWERS_NOT_HEARD, nodes, cause)));
        }
        mirrors.retain(|(_, mirror)| mirror.verified > 0);
        Ok(mirrors)
    }

    /// Reads a mirror, unless it has nothing new.
    fn read_mirror(&self, log: &mut TakeOver, (at, mirror): &(Delegation, RecoverResponse)) -> Result<(), Refusal> {
        if mirror.verified <= log.position() {
            return Ok(());
        }
        let read = self.fetch(at, 0).map_err(Into::into).and_then(|(_, entries)| {
            if mirror.full { log.read_full_mirror(entries) } else { log.read_open_mirror(entries, at.node == at.root) }
        });
        read.map_err(|error| refusal(notice!(IN_MIRROR_AT, node = at.node, message = Notice::from(error))))
    }

    fn fetch(
        &self,
        follower: &Delegation,
        after: u64,
    ) -> std::io::Result<(RecoverResponse, impl Iterator<Item = std::io::Result<moid_proto::log::Entry>> + use<>)> {
        let fingerprint = follower.key().map(PublicKey::fingerprint).unwrap_or_default();
        fetch(self.runtime.clone(), (&follower.peer, &fingerprint), self.identity.clone(), after)
    }
}

/// They come from the root, over a connection that its key has signed.
fn read(delegations: &[impl AsRef<[u8]>]) -> Vec<Delegation> {
    delegations.iter().filter_map(|der| Delegation::from_der(der.as_ref())).collect()
}

fn refusal(notice: Notice) -> Refusal {
    Kind::WrongState.because(notice)
}
