//! The head of a log's tree as a signed note: c2sp.org/tlog-checkpoint, c2sp.org/signed-note and
//! c2sp.org/tlog-cosignature. Only the one spelling that a node writes is read, so no changed byte goes unnoticed.

use data_encoding::BASE64;

use super::tree;
use crate::delegation::Delegation;
use crate::signing::{Hash, PublicKey, SigningKey, hash, hex};
use crate::v1::SignedCheckpoint;
use crate::{Notice, Prefix, ROOT, node_status, notice};

/// The signature types of a signed note.
const SIGNATURE: u8 = 1;
const COSIGNATURE: u8 = 4;
/// The end of the year 9999, in seconds.
const LATEST_TIME: u64 = 253_402_300_799;

/// The claim that the headers of a log's first `size` entries have this root hash.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Checkpoint {
    pub node: String,
    pub epoch: u32,
    pub size: u64,
    pub hash: Hash,
}

/// A checkpoint with its signatures, which have not been checked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    pub checkpoint: Checkpoint,
    signature: Line,
    cosignature: Option<Line>,
}

/// A checkpoint that a delegated node has signed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VerifiedCheckpoint {
    pub checkpoint: Checkpoint,
    /// The code of the federation's root.
    pub root: String,
    /// By when the root had seen all these entries, if it has cosigned.
    pub seen_ms: Option<i64>,
    pub(super) key: PublicKey,
}

/// One signature of a note: the name of a key, and the key's ID followed by what it signed.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Line {
    name: String,
    bytes: Vec<u8>,
}

impl Checkpoint {
    /// The name of the log, and of the key that signs it. Entries can be lost between epochs, so each has its own.
    pub fn origin(&self) -> String {
        format!("{ROOT}.{}/epoch/{}", self.node, self.epoch)
    }

    pub fn sign(self, key: &SigningKey) -> Note {
        let signature = Line::new(self.origin(), SIGNATURE, key.public(), &key.sign(self.body().as_bytes()));
        Note { checkpoint: self, signature, cosignature: None }
    }

    /// Whether `proof` shows that the log of `later` begins with all the entries of this one.
    pub fn is_start_of(&self, later: &Self, proof: &[Vec<u8>]) -> bool {
        let hashes: Option<Vec<Hash>> = proof.iter().map(|hash| hash[..].try_into().ok()).collect();
        self.node == later.node
            && hashes.is_some_and(|it| tree::is_consistent((self.size, &self.hash), (later.size, &later.hash), &it))
    }

    fn body(&self) -> String {
        format!("{}\n{}\n{}\n", self.origin(), self.size, base64(&self.hash))
    }

    fn cosigned_message(&self, time: u64) -> Vec<u8> {
        format!("cosignature/v1\ntime {time}\n{}", self.body()).into_bytes()
    }
}

impl Note {
    pub fn parse(text: &str) -> Result<Self, Notice> {
        Self::read(text).filter(|note| note.text() == text).ok_or_else(|| notice!(CHECKPOINT_UNREADABLE))
    }

    pub fn text(&self) -> String {
        let lines = [&self.signature].into_iter().chain(&self.cosignature);
        let lines: String = lines.map(|line| format!("\u{2014} {} {}\n", line.name, base64(&line.bytes))).collect();
        format!("{}\n{lines}", self.checkpoint.body())
    }

    /// Adds the word of the root with this code that it had seen all these entries by `seen_ms`.
    pub fn cosign(self, root: &str, key: &SigningKey, seen_ms: i64) -> Self {
        let time = u64::try_from(seen_ms).unwrap_or_default().div_ceil(1000);
        let signed = [&time.to_be_bytes()[..], &key.sign(&self.checkpoint.cosigned_message(time))].concat();
        Self { cosignature: Some(Line::new(cosigner(root), COSIGNATURE, key.public(), &signed)), ..self }
    }

    pub fn is_cosigned(&self) -> bool {
        self.cosignature.is_some()
    }

    pub fn is_signed_by(&self, key: &PublicKey) -> bool {
        let signature = self.signature.of(&self.checkpoint.origin(), SIGNATURE, key);
        signature.is_some_and(|signature| key.verifies(self.checkpoint.body().as_bytes(), signature))
    }

    /// The time of the cosignature, if this root made it.
    fn seen_ms(&self, root: &Delegation) -> Option<i64> {
        let key = root.key()?;
        let (time, signature) =
            self.cosignature.as_ref()?.of(&cosigner(&root.node), COSIGNATURE, key)?.split_first_chunk()?;
        let time = u64::from_be_bytes(*time);
        let is_sound = time <= LATEST_TIME && key.verifies(&self.checkpoint.cosigned_message(time), signature);
        is_sound.then(|| time as i64 * 1000)
    }

    fn read(text: &str) -> Option<Self> {
        let mut lines = text.split_terminator('\n');
        let (node, epoch) = lines.next()?.strip_prefix(ROOT)?.strip_prefix('.')?.split_once("/epoch/")?;
        let checkpoint = Checkpoint {
            node: Prefix::of_node(node).ok()?.node().to_owned(),
            epoch: epoch.parse().ok()?,
            size: lines.next()?.parse().ok().filter(|size| *size > 0)?,
            hash: BASE64.decode(lines.next()?.as_bytes()).ok()?.try_into().ok()?,
        };
        let signature = Line::read(lines.nth(1)?)?;
        Some(Self { checkpoint, signature, cosignature: lines.next().and_then(Line::read) })
    }
}

impl SignedCheckpoint {
    /// `root` is the delegation of the cosigner, if there is one.
    pub fn new(note: &Note, node: &Delegation, root: Option<&Delegation>) -> Self {
        let delegations = [node].into_iter().chain(root.filter(|root| root.node != node.node));
        Self { note: note.text(), delegations: delegations.map(|it| it.as_der().to_vec()).collect() }
    }

    /// Checks the chain from the root's own delegation to each signature.
    pub fn verify(&self, anchor: &Delegation) -> Result<VerifiedCheckpoint, Notice> {
        let (note, node, root) = self.signers()?;
        let Checkpoint { node: code, epoch, .. } = &note.checkpoint;
        let wrong = |node: &str| notice!(CHECKPOINT_WRONG_SIGNATURE, node);
        if node.rests_on_leaked_key(anchor) || root.as_ref().is_some_and(|root| root.rests_on_leaked_key(anchor)) {
            return Err(notice!(SIGNED_UNDER_LEAKED_KEY));
        } else if !node.is_under(anchor) || root.as_ref().is_some_and(|root| !root.is_under(anchor)) {
            return Err(notice!(CERTIFICATE_UNTRUSTED));
        }
        let key = node.key().filter(|key| note.is_signed_by(key)).ok_or_else(|| wrong(code))?.clone();
        let seen_ms = root.map(|root| note.seen_ms(&root).ok_or_else(|| wrong(&root.node))).transpose()?;
        let at_ms = seen_ms.unwrap_or(0);
        if *epoch > node.epoch {
            return Err(notice!(CHECKPOINT_EPOCH_NOT_ALLOWED, epoch, node = code));
        } else if !node.is_in_force(at_ms) {
            return Err(notice!(CERTIFICATE_DELEGATION_LAPSED, status = node_status(node.status_at(at_ms))));
        }
        Ok(VerifiedCheckpoint { checkpoint: note.checkpoint, root: node.root.clone(), seen_ms, key })
    }

    /// The keys of the node and of its cosigner, as the tools for signed notes take them. Nothing is verified.
    pub fn verifier_keys(&self) -> Result<(String, Option<String>), Notice> {
        let (note, node, root) = self.signers()?;
        let spell = |name: String, kind, holder: &Delegation| {
            let key = holder.key().cloned().unwrap_or_default();
            format!("{name}+{}+{}", hex(&key_id(&name, kind, &key)), base64(&[&[kind][..], key.raw()].concat()))
        };
        let of_root = root.map(|root| spell(cosigner(&root.node), COSIGNATURE, &root));
        Ok((spell(note.checkpoint.origin(), SIGNATURE, &node), of_root))
    }

    /// The note, its node's delegation and its cosigner's. There must be no other.
    fn signers(&self) -> Result<(Note, Delegation, Option<Delegation>), Notice> {
        let note = Note::parse(&self.note)?;
        let delegations: Option<Vec<_>> = self.delegations.iter().map(|der| Delegation::from_der(der)).collect();
        let (node, root) = match (delegations.as_deref(), note.is_cosigned()) {
            (Some([node]), false) => (node, None),
            (Some([own]), true) if own.root == own.node => (own, Some(own)),
            (Some([node, root]), true) if node.root == root.node && node.node != root.node => (node, Some(root)),
            _ => return Err(notice!(CHECKPOINT_UNREADABLE)),
        };
        if node.node != note.checkpoint.node {
            return Err(notice!(CHECKPOINT_WRONG_SIGNATURE, node = note.checkpoint.node));
        }
        Ok((note, node.clone(), root.cloned()))
    }
}

impl Line {
    fn new(name: String, kind: u8, key: &PublicKey, signed: &[u8]) -> Self {
        Self { bytes: [&key_id(&name, kind, key)[..], signed].concat(), name }
    }

    fn read(line: &str) -> Option<Self> {
        let (name, bytes) = line.strip_prefix("\u{2014} ")?.split_once(' ')?;
        Some(Self { name: name.to_owned(), bytes: BASE64.decode(bytes.as_bytes()).ok()? })
    }

    /// What follows the key's ID, if the line is of this key.
    fn of(&self, name: &str, kind: u8, key: &PublicKey) -> Option<&[u8]> {
        self.bytes.strip_prefix(&key_id(name, kind, key)).filter(|_| self.name == name)
    }
}

/// The spelling of a hash in a checkpoint.
pub fn base64(bytes: &[u8]) -> String {
    BASE64.encode(bytes)
}

fn cosigner(root: &str) -> String {
    format!("{ROOT}.{root}/cosigner")
}

fn key_id(name: &str, kind: u8, key: &PublicKey) -> [u8; 4] {
    let [a, b, c, d, ..] = hash(&[name.as_bytes(), &[b'\n', kind], key.raw()].concat());
    [a, b, c, d]
}
