//! The results, in two files with a slot of fixed size for each arc, so they take no memory and cannot outgrow the
//! index. A slot's checksum also covers the URL that it is about. So a slot that is torn, or that is of an earlier URL or
//! of another log, reads as empty, and the files need no sync.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use borsh::{BorshDeserialize, BorshSerialize};
use moid_proto::v1::LinkStatus;
use parking_lot::Mutex;

use super::outcome::Outcome;
use crate::disclosure::targets::{Stride, Target, origin};

const MOVES: &str = "moves";
const OUTCOME_BYTES: usize = 32;
const MOVE_BYTES: usize = 1_024;
/// Each checksum starts from it. With another, all results are forgotten, and their links are visited again.
const FORMAT: u32 = 1;

pub(super) struct Results {
    outcomes: Mutex<File>,
    /// Only the slots of moved links are written, so it is mostly holes.
    moves: File,
}

/// Where a URL has moved: the length of its start that has changed, and what is there now.
#[derive(Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(super) struct Move {
    old_length: u16,
    pub(super) new_start: String,
}

/// Forgets where links have moved to, once for each erasure, whether or not the checker runs: a new address may repeat
/// what was erased. The checker's next visits find them again.
pub(crate) fn forget_moves(folder: &Path, erasure: u64) -> io::Result<()> {
    let (moves, noted) = (folder.join(MOVES), folder.join("erased"));
    if moves.exists() && fs::read_to_string(&noted).ok().is_none_or(|noted| noted != erasure.to_string()) {
        File::create(moves)?.sync_all()?;
        fs::write(noted, erasure.to_string())?;
    }
    Ok(())
}

impl Results {
    pub(super) fn open(folder: &Path) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        let open = |name| File::options().read(true).write(true).create(true).truncate(false).open(folder.join(name));
        Ok(Self { outcomes: Mutex::new(open("outcomes")?), moves: open(MOVES)? })
    }

    /// The outcome of each of these targets, which are of one stride.
    pub(super) fn read(&self, targets: &[Target]) -> io::Result<Vec<Outcome>> {
        self.change(targets, |_| {})
    }

    /// Changes the outcomes of those that are not exempt, and gives them all.
    pub(super) fn change(&self, targets: &[Target], change: impl Fn(&mut Outcome)) -> io::Result<Vec<Outcome>> {
        let Some((first, last)) = targets.first().zip(targets.last()) else { return Ok(Vec::new()) };
        let arcs = first.arc.ordinal()..last.arc.ordinal() + 1;
        let file = self.outcomes.lock();
        let mut slots = read_slots::<OUTCOME_BYTES>(&file, arcs.clone())?;
        let (mut outcomes, mut is_changed) = (vec![Outcome::default(); targets.len()], false);
        for (target, outcome) in targets.iter().zip(&mut outcomes).filter(|(target, _)| target.exemption.is_none()) {
            let slot = &mut slots[(target.arc.ordinal() - arcs.start) as usize];
            let before = decode(slot, &target.url).unwrap_or_default();
            *outcome = before;
            change(outcome);
            if *outcome != before {
                (*slot, is_changed) = (encode(outcome, &target.url), true);
            }
        }
        if is_changed {
            write_slots(&file, arcs.start, &slots)?;
        }
        Ok(outcomes)
    }

    /// The outcomes of a stride that has all its arcs' targets. Whatever else its slots hold is erased.
    pub(super) fn read_and_prune(&self, Stride { arcs, targets }: &Stride) -> io::Result<Vec<Outcome>> {
        let file = self.outcomes.lock();
        let mut slots = read_slots::<OUTCOME_BYTES>(&file, arcs.clone())?;
        let mut outcomes = vec![Outcome::default(); targets.len()];
        for (target, outcome) in targets.iter().zip(&mut outcomes).filter(|(target, _)| target.exemption.is_none()) {
            let slot = &mut slots[(target.arc.ordinal() - arcs.start) as usize];
            if let Some(found) = decode(slot, &target.url) {
                (*outcome, *slot) = (found, [0; _]);
            }
        }
        for (ordinal, _) in arcs.clone().zip(&slots).filter(|(_, left_over)| **left_over != [0; OUTCOME_BYTES]) {
            if read_slots(&self.moves, ordinal..ordinal + 1)? != [[0; MOVE_BYTES]] {
                write_slots(&self.moves, ordinal, &[[0; MOVE_BYTES]])?;
            }
            write_slots(&file, ordinal, &[[0; OUTCOME_BYTES]])?;
        }
        Ok(outcomes)
    }

    /// The arcs among these whose slots say that a link is dead. A slot may be of an earlier URL.
    pub(super) fn seemingly_dead(&self, arcs: Range<u32>) -> io::Result<Vec<u32>> {
        let slots = read_slots::<OUTCOME_BYTES>(&self.outcomes.lock(), arcs.clone())?;
        let is_dead =
            |slot: &[u8]| Outcome::deserialize(&mut &slot[4..]).is_ok_and(|it| it.status() == LinkStatus::Dead);
        Ok(arcs
            .zip(&slots)
            .filter(|(_, slot)| **slot != [0; OUTCOME_BYTES] && is_dead(&slot[..]))
            .map(|it| it.0)
            .collect())
    }

    pub(super) fn move_of(&self, target: &Target) -> io::Result<Option<Move>> {
        let ordinal = target.arc.ordinal();
        Ok(decode(&read_slots::<MOVE_BYTES>(&self.moves, ordinal..ordinal + 1)?[0], &target.url))
    }

    pub(super) fn set_move(&self, target: &Target, to: &str) -> io::Result<()> {
        let slot = encode::<MOVE_BYTES>(&Move::between(&target.url, to), &target.url);
        write_slots(&self.moves, target.arc.ordinal(), &[slot])
    }
}

impl Move {
    /// Leaves out the whole segments that both paths end with, so that the links of a moved folder have the same move.
    fn between(old: &str, new: &str) -> Self {
        let (old_path, new_path) = (&old[origin(old).len()..], &new[origin(new).len()..]);
        let mut slashes = old_path.match_indices('/').map(|(place, _)| &old_path[place..]);
        let kept = slashes.find(|end| new_path.ends_with(end)).map_or(0, |end| end.len() - 1);
        Self { old_length: (old.len() - kept) as u16, new_start: new[..new.len() - kept].to_owned() }
    }

    /// The start of `url` that has changed, and the rest.
    pub(super) fn split<'u>(&self, url: &'u str) -> (&'u str, &'u str) {
        url.split_at_checked(self.old_length.into()).unwrap_or((url, ""))
    }
}

/// Those beyond the end of the file are empty.
fn read_slots<const BYTES: usize>(file: &File, arcs: Range<u32>) -> io::Result<Vec<[u8; BYTES]>> {
    let mut slots = vec![[0; BYTES]; arcs.len()];
    let (mut unread, mut offset) = (slots.as_flattened_mut(), u64::from(arcs.start) * BYTES as u64);
    while !unread.is_empty() {
        match file.read_at(unread, offset)? {
            0 => break,
            read => (unread, offset) = (&mut unread[read..], offset + read as u64),
        }
    }
    Ok(slots)
}

fn write_slots<const BYTES: usize>(file: &File, first: u32, slots: &[[u8; BYTES]]) -> io::Result<()> {
    file.write_all_at(slots.as_flattened(), u64::from(first) * BYTES as u64)
}

/// A value that does not fit gives an empty slot.
fn encode<const BYTES: usize>(value: &impl BorshSerialize, url: &str) -> [u8; BYTES] {
    let mut slot = [0; BYTES];
    let (check, body) = slot.split_at_mut(4);
    if value.serialize(&mut &mut *body).is_err() {
        return [0; BYTES];
    }
    check.copy_from_slice(&checksum(body, url));
    slot
}

fn decode<T: BorshDeserialize>(slot: &[u8], url: &str) -> Option<T> {
    let (check, mut body) = slot.split_at(4);
    if check != checksum(body, url) {
        return None;
    }
    T::deserialize(&mut body).ok()
}

fn checksum(body: &[u8], url: &str) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new_with_initial(FORMAT);
    hasher.update(url.as_bytes());
    hasher.update(body);
    hasher.finalize().to_le_bytes()
}

#[cfg(test)]
mod tests {
    use super::super::outcome::{Cause, Route, Schedule};
    use super::*;

    #[test]
    fn the_largest_outcome_fits_and_is_read_only_whole_and_for_its_own_url() {
        let mut outcome = Outcome::default();
        outcome.note(Cause::Answered(404), Some(Route::default()), 9, Schedule { every: 1, retry: 1 });
        let slot = encode::<OUTCOME_BYTES>(&outcome, "a");
        assert_eq!((decode(&slot, "a"), decode::<Outcome>(&slot, "b")), (Some(outcome), None));
        for place in 0..OUTCOME_BYTES {
            let mut damaged = slot;
            damaged[place] ^= 1;
            assert_eq!(decode::<Outcome>(&damaged, "a"), None);
        }
        let long = Move::between("http://a.example/", &format!("http://b.example/{}", "x".repeat(MOVE_BYTES)));
        assert_eq!(encode(&long, "a"), [0; MOVE_BYTES]);
    }

    #[test]
    fn a_move_is_the_least_change_of_whole_segments() {
        for (old, new, from, to) in [
            ("http://a.example/x/1", "https://a.example/x/1", "http://a.example/", "https://a.example/"),
            ("http://a.example/x/1?p=2", "http://a.example/yx/1?p=2", "http://a.example/x/", "http://a.example/yx/"),
            ("http://a.example/x", "http://a.example/x/", "http://a.example/x", "http://a.example/x/"),
            ("http://a.example/b.example", "http://b.example", "http://a.example/b.example", "http://b.example"),
            ("http://a.example", "http://b.example/", "http://a.example", "http://b.example/"),
        ] {
            let moved = Move::between(old, new);
            let (start, rest) = moved.split(old);
            assert_eq!((start, moved.new_start.as_str(), format!("{to}{rest}").as_str()), (from, to, new));
        }
    }
}
