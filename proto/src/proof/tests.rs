use std::ops::Range;

use super::tree::{consistency, halves, includes, inclusion, is_consistent, leaf_hash, node_hash};
use super::*;
use crate::delegation::Terms;
use crate::log::{Identity, OpenRecord};

fn hash_of(range: Range<u64>) -> Hash {
    if range.end - range.start == 1 {
        return leaf_hash(&range.start.to_le_bytes());
    }
    let (left, right) = halves(&range);
    node_hash(&hash_of(left), &hash_of(right))
}

/// Each way to have one hash wrong, lacking or too many.
fn spoilt(hashes: &[Hash]) -> Vec<Vec<Hash>> {
    let wrong = (0..hashes.len()).map(|place| [&hashes[..place], &[[7; 32]], &hashes[place + 1..]].concat());
    let lacking = (0..hashes.len()).map(|place| [&hashes[..place], &hashes[place + 1..]].concat());
    wrong.chain(lacking).chain([[hashes, &[[7; 32]]].concat()]).collect()
}

#[test]
fn the_proofs_of_every_small_tree_hold_and_no_others_do() {
    for (size, index) in (1..=20).flat_map(|size| (0..size).map(move |index| (size, index))) {
        let (root, leaf) = (hash_of(0..size), u64::to_le_bytes(index));
        let path: Vec<Hash> = inclusion(index, size).into_iter().map(hash_of).collect();
        assert!(includes(&root, size, index, &leaf, &path) && !includes(&root, size, index + 1, &leaf, &path));
        assert!(spoilt(&path).iter().all(|path| !includes(&root, size, index, &leaf, path)));

        let (old, new) = ((index + 1, &hash_of(0..index + 1)), (size, &root));
        let proof: Vec<Hash> = consistency(old.0, size).into_iter().map(hash_of).collect();
        assert!(is_consistent(old, new, &proof) && !is_consistent((old.0, &[7; 32]), new, &proof));
        assert!(spoilt(&proof).iter().all(|proof| !is_consistent(old, new, proof)));
    }
}

#[test]
fn a_proof_needs_the_keys_of_the_node_and_the_root_and_a_record_of_that_node() {
    let [root, node, other] = [(); 3].map(|()| SigningKey::from_pkcs8(&SigningKey::generate().unwrap()).unwrap());
    let terms = |code: &str, key: &SigningKey| Terms {
        root: "CMA".into(),
        node: code.into(),
        epoch: 1,
        keys: vec![key.public().clone()],
        ..Terms::default()
    };
    let (anchor, delegation) = (terms("CMA", &root).sign(&root), terms("CMA-AH", &node).sign(&root));
    let verify = |moid: &str, epoch, signer, cosigner: Option<(&SigningKey, &Delegation)>| {
        let identity = Some(Identity { moid: format!("1.2.156.416.{moid}"), ..Identity::default() });
        let fact = Some(open_part::Fact::Record(OpenRecord { identity, ..OpenRecord::default() }));
        let open = OpenPart { fact, ..OpenPart::default() }.encode_to_vec();
        let (hash_algorithm, open_hash) = (HASH_ALGORITHM.into(), hash(&open).to_vec().into());
        let header = Header { node: "CMA-AH".into(), number: 1, hash_algorithm, open_hash, ..Header::default() };
        let header = header.encode_to_vec();
        let mut note = Checkpoint { node: "CMA-AH".into(), epoch, size: 1, hash: leaf_hash(&header) }.sign(signer);
        if let Some((key, holder)) = cosigner {
            note = note.cosign(&holder.node, key, 5_999);
        }
        let checkpoint = SignedCheckpoint::new(&note, &delegation, cosigner.map(|it| it.1));
        let entry = LoggedEntry { header: header.into(), open: open.into(), path: Vec::new() };
        Proof::verify(&Proof { entry, checkpoint, voucher: None, binding: None }.to_der(), &anchor)
    };
    let by_root = Some((&root, &anchor));
    assert_eq!(verify("CMA-AH.D3.A", 1, &node, by_root).unwrap().seen_ms, 6_000);
    let (impostor, sibling) = (terms("CMA", &other).sign(&other), terms("CMA-BJ", &other).sign(&root));
    for (refused, code) in [
        (verify("CMA-BJ.D3.A", 1, &node, by_root), "CERTIFICATE_OUTSIDE_ARC"),
        (verify("CMA-AH.D3.A", 2, &node, by_root), "CHECKPOINT_EPOCH_NOT_ALLOWED"),
        (verify("CMA-AH.D3.A", 1, &other, by_root), "CHECKPOINT_WRONG_SIGNATURE"),
        (verify("CMA-AH.D3.A", 1, &node, None), "PROOF_NOT_COSIGNED"),
        (verify("CMA-AH.D3.A", 1, &node, Some((&other, &anchor))), "CHECKPOINT_WRONG_SIGNATURE"),
        (verify("CMA-AH.D3.A", 1, &node, Some((&other, &impostor))), "CERTIFICATE_UNTRUSTED"),
        (verify("CMA-AH.D3.A", 1, &node, Some((&other, &sibling))), "CHECKPOINT_UNREADABLE"),
        (verify("CMA-AH.D3.A", 1, &node, Some((&node, &delegation))), "CHECKPOINT_UNREADABLE"),
    ] {
        assert_eq!(refused.unwrap_err().code, code);
    }
}
