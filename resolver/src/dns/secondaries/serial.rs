//! A zone's serial: a count of its changes that comes from the log, so that every process of a node agrees on it, plus
//! a leap for each event that changes the zone as a whole. A leap is far longer than an IXFR reaches back, so a serial
//! from before one always gets an AXFR.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use moid_proto::signing::{hash, hex};
use moid_proto::{Notice, notice};

/// The most entries of the log that an IXFR covers.
const REACH: u32 = 100_000;
/// The leap for other settings, and for the node's getting its number, which happens once.
const EDITION_LEAP: u32 = 1 << 22;
/// The leap for an epoch. It outweighs the entries and editions that were lost with the epoch before.
const EPOCH_LEAP: u32 = 1 << 28;
/// A release that writes other records for the same log and settings raises this.
const LAYOUT: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::dns) struct Serial {
    /// For a node's zones, the position of the last change in the log.
    pub(super) changes: u64,
    pub(super) leaps: u32,
}

/// Where a secondary stands.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum SecondaryState {
    /// Or a little ahead, through another process of this node.
    Current,
    /// At this count of changes.
    Behind(u64),
    Unrelated,
}

impl Serial {
    pub(in crate::dns) fn new(changes: u64, epoch: u32, edition: u32, has_number: bool) -> Self {
        let editions = edition.wrapping_add(has_number.into()).wrapping_mul(EDITION_LEAP);
        Self { changes, leaps: epoch.wrapping_sub(1).wrapping_mul(EPOCH_LEAP).wrapping_add(editions) }
    }

    pub(in crate::dns) fn number(self) -> u32 {
        (self.changes as u32).wrapping_add(self.leaps)
    }

    pub(super) fn secondary_state(self, held: u32) -> SecondaryState {
        if held.wrapping_sub(self.number()) <= REACH {
            return SecondaryState::Current;
        }
        let behind = Some(self.number().wrapping_sub(held)).filter(|behind| *behind <= REACH);
        behind
            .and_then(|behind| self.changes.checked_sub(behind.into()))
            .map_or(SecondaryState::Unrelated, SecondaryState::Behind)
    }
}

/// How often the settings have changed, counting this start. `file` keeps that count and a hash of the settings.
pub(in crate::dns) fn edition(file: &Path, settings: &[u8]) -> Result<u32, Notice> {
    let not_kept = |cause: io::Error| notice!(DNS_EDITION_NOT_KEPT, file, cause);
    let digest = hex(&hash(&[&[LAYOUT], settings].concat()));
    let edition = match fs::read_to_string(file) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => 0,
        Err(error) => return Err(not_kept(error)),
        Ok(text) => {
            let kept = text.trim().split_once(' ').and_then(|(count, hash)| Some((count.parse::<u32>().ok()?, hash)));
            match kept {
                Some((count, hash)) if hash == digest => return Ok(count),
                Some((count, _)) => count.wrapping_add(1),
                None => return Err(notice!(DNS_EDITION_DAMAGED, file)),
            }
        }
    };
    write_edition(file, edition, &digest).map_err(not_kept)?;
    Ok(edition)
}

fn write_edition(file: &Path, edition: u32, digest: &str) -> io::Result<()> {
    let draft = file.with_extension("new");
    let mut written = File::create(&draft)?;
    writeln!(written, "{edition} {digest}")?;
    written.sync_all()?;
    fs::rename(draft, file)?;
    if let Some(folder) = file.parent() {
        File::open(folder)?.sync_all()?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_leap_goes_forward_and_leaves_no_way_to_an_ixfr() {
        for (old, new) in [
            (Serial::new(900, 1, 0, true), Serial::new(900, 1, 1, true)),
            (Serial::new(900, 1, 0, false), Serial::new(901, 1, 0, true)),
            // A restored node has lost entries, and uses their numbers again. It may have lost its editions too.
            (Serial::new(900, 1, 0, true), Serial::new(905, 2, 0, true)),
            (Serial::new(10_000_000, 1, 40, true), Serial::new(20, 2, 0, false)),
            (Serial::new(900, 16, 0, true), Serial::new(800, 17, 0, true)),
        ] {
            assert!(new.number().wrapping_sub(old.number()).cast_signed() > 0, "{old:?} to {new:?}");
            assert_eq!(new.secondary_state(old.number()), SecondaryState::Unrelated);
            assert_eq!(old.secondary_state(new.number()), SecondaryState::Unrelated);
        }
    }

    #[test]
    fn a_serial_names_its_position_even_where_it_wraps() {
        let at = |changes| Serial::new(changes, 16, 62, true);
        let (old, new) = (at(4_194_300), at(4_194_310));
        assert!(new.number() < old.number());
        assert_eq!(new.secondary_state(old.number()), SecondaryState::Behind(4_194_300));
        assert_eq!(
            (new.secondary_state(new.number()), old.secondary_state(new.number())),
            (SecondaryState::Current, SecondaryState::Current)
        );
        assert_eq!(at(4_400_000).secondary_state(old.number()), SecondaryState::Unrelated);
        assert_eq!(at(5).secondary_state(at(5).number() - 6), SecondaryState::Unrelated);
    }
}
