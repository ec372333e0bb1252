//! Segment files. The input is read as one, and then taken as entries to write and as the damage to do to them.

use moid_ledger::fuzzing::{read, write};

const FIRST: u64 = 250;
/// The bytes of a frame before its entry.
const HEADER: usize = 24;

pub fn seeds() -> Vec<Vec<u8>> {
    let file = write(FIRST, &[vec![b"one".to_vec(), b"two".to_vec()], vec![vec![7; 600]]]);
    vec![[&file[..], &[0; 700]].concat(), file, b"\x10\x00\x20\x00first,second;third".to_vec()]
}

pub fn check(input: &[u8]) {
    let found = read(FIRST, input);
    assert!(found.iter().all(|(number, entry)| *number >= FIRST && entry.is_some()));
    assert!(found.is_sorted_by(|a, b| a.0 < b.0));

    let Some((&[low, high, length, fill], text)) = input.split_first_chunk() else { return };
    let entries_of = |commit: &[u8]| commit.split(|byte| *byte == b',').map(<[u8]>::to_vec).collect();
    let commits: Vec<Vec<Vec<u8>>> = text.split(|byte| *byte == b';').map(entries_of).collect();
    let sound = write(FIRST, &commits);
    let mut damaged = sound.clone();
    let start = usize::from(u16::from_le_bytes([low, high])) % sound.len();
    damaged[start..sound.len().min(start + 4 * usize::from(length))].fill(fill);

    let (mut untouched, mut offset) = (Vec::new(), 0);
    for (number, entry) in (FIRST..).zip(commits.iter().flatten()) {
        let frame = offset..offset + HEADER + entry.len();
        offset = frame.end;
        untouched.extend((damaged[frame.clone()] == sound[frame]).then_some((number, Some(&entry[..]))));
    }
    assert_eq!(read(FIRST, &damaged), untouched, "damage costs exactly the frames that it touches");
}
