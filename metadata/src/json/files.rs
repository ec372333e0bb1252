//! A record's own files, and its setting of passthrough, in JSON.

use moid_proto::signing::hex;
use moid_proto::v1::FileDigest;
use moid_proto::{Notice, notice};
use serde_json::{Value as Json, json};

use super::Tree;
use crate::digests;
use crate::spelling::key;

const KEYS: [&str; 3] = ["name", "size", "sha256"];

pub(crate) fn files(files: &[FileDigest]) -> Json {
    files.iter().map(|it| json!({"name": it.name, "size": it.size, "sha256": hex(&it.sha256)})).collect()
}

pub(super) fn read_files(tree: &Tree) -> Result<Vec<FileDigest>, Notice> {
    let file = |(item, position): (&Tree, usize)| {
        let file = if item.members().len() == KEYS.len() && KEYS.iter().all(|key| item.has(key)) {
            let [name, size, digest] = KEYS.map(|key| item.get(key).text());
            digests::from_parts(name, size, digest)
        } else {
            Err(notice!(RECORD_FILE_WRONG_MEMBERS))
        };
        file.map_err(|message| notice!(AT_RECORD_FILE, position, message))
    };
    tree.items().iter().zip(1..).map(file).collect()
}

/// A setting as JSON or a sheet spells it.
pub(crate) fn yes_or_no(text: &str) -> Result<bool, Notice> {
    match key(text).as_str() {
        "true" | "yes" | "1" | "是" | "开启" => Ok(true),
        "false" | "no" | "0" | "否" | "关闭" => Ok(false),
        _ => Err(notice!(NOT_YES_OR_NO, text)),
    }
}
