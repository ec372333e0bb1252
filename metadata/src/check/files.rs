//! A record's own files. They are stored in order and once each, so that saying the same again changes nothing.

use moid_proto::limits::RECORD_FILES;
use moid_proto::signing::Hash;
use moid_proto::v1::FileDigest;
use moid_proto::{Notice, notice};

use super::Checker;
use crate::Fault;
use crate::spelling::trim;

const NAME_CHARACTERS: usize = 255;

impl Checker<'_> {
    pub(super) fn files(&mut self, files: &mut Vec<FileDigest>) {
        for (file, position) in files.iter_mut().zip(1_usize..) {
            trim(&mut file.name);
            if let Some(message) = flaw(file) {
                self.error(Fault::new("files", notice!(AT_RECORD_FILE, position, message)));
            }
        }
        files.sort_by(|one, other| (&one.name, &one.sha256, one.size).cmp(&(&other.name, &other.sha256, other.size)));
        files.dedup();
        if files.len() > RECORD_FILES {
            self.error(Fault::new("files", notice!(TOO_MANY_RECORD_FILES, limit = RECORD_FILES)));
        }
    }
}

fn flaw(file: &FileDigest) -> Option<Notice> {
    let is_forbidden = |character: char| character.is_control() || matches!(character, '\u{FFFE}' | '\u{FFFF}');
    if !(1..=NAME_CHARACTERS).contains(&file.name.chars().count()) || file.name.contains(is_forbidden) {
        Some(notice!(RECORD_FILE_WRONG_NAME, limit = NAME_CHARACTERS))
    } else if file.sha256.len() != size_of::<Hash>() {
        Some(notice!(NOT_A_SHA256))
    } else {
        None
    }
}
