//! Proofs and checkpoints: each has one spelling, and no file verifies but those that the node made.

use std::sync::{Arc, LazyLock};

use moid_ledger::LogTree;
use moid_proto::certificate::Certificate;
use moid_proto::delegation::Delegation;
use moid_proto::proof::{Note, Proof};
use moid_proto::v1::SignedCheckpoint;
use moid_proto::{Day, Period};

/// The anchor of a node, and files that verify under it. The last is a certificate with its proof.
static SOUND: LazyLock<(Arc<Delegation>, Vec<Vec<u8>>)> = LazyLock::new(|| {
    let ledger = crate::node::demo();
    let (anchor, size) = {
        let state = ledger.state();
        (Arc::clone(state.anchor().unwrap()), state.position())
    };
    let mut tree = LogTree::of(&ledger);
    let files = ledger.certify(0, |key, own| {
        let note = tree.checkpoint(size).unwrap().sign(key).cosign(&own.node, key, 1_000);
        let mut proof = |number| Proof {
            entry: tree.entry(number, size).unwrap(),
            checkpoint: SignedCheckpoint::new(&note, own, None),
            voucher: None,
            binding: None,
        };
        let mut files: Vec<Vec<u8>> = (1..=size).map(|number| proof(number).to_der()).collect();
        files.push(proof(size).after_certificate(&certificate().sign(key, own), key));
        files
    });
    let mut files = files.unwrap();
    files.retain(|file| Proof::verify(file, &anchor).is_ok());
    assert!(files.len() > 2 && Proof::split(&files[files.len() - 1]).0.is_some());
    (anchor, files)
});

pub fn seeds() -> Vec<Vec<u8>> {
    let note = Proof::from_der(&SOUND.1[0]).unwrap().checkpoint.note;
    SOUND.1.iter().cloned().chain([note.into_bytes()]).collect()
}

/// The input is tried as a proof's file, and as a checkpoint.
pub fn check(data: &[u8]) {
    let (anchor, sound) = &*SOUND;
    assert_eq!(Proof::verify(data, anchor).is_ok(), sound.iter().any(|file| file == data));
    let (certificate, rest) = Proof::split(data);
    assert_eq!([certificate.unwrap_or_default(), rest].concat(), data);
    if let Some(proof) = Proof::from_der(rest) {
        assert_eq!(proof.to_der(), rest);
    }
    if let Ok(note) = Note::parse(&String::from_utf8_lossy(data)) {
        assert_eq!(Note::parse(&note.text()).as_ref(), Ok(&note));
        let hashes: Vec<Vec<u8>> = data.chunks_exact(32).map(Vec::from).collect();
        assert!(
            note.checkpoint.is_start_of(&note.checkpoint, &[])
                && !note.checkpoint.is_start_of(&note.checkpoint, &hashes)
        );
    }
}

fn certificate() -> Certificate {
    Certificate {
        service: "1.2.156.416.CMA.D3-S.203006.A".parse().unwrap(),
        version: 1,
        issued_ms: 0,
        provider: Default::default(),
        user: Default::default(),
        products: Vec::new(),
        complete: true,
        kind: String::new(),
        rights: String::new(),
        period: Period { first: Day(20_300_601), last: Day(20_300_630) },
        files: Vec::new(),
    }
}
