//! Compiles the `.proto` files with protox, so that building needs no `protoc`, and the catalogue of notices.

mod catalogue;
#[allow(dead_code, reason = "only the names of places are needed here")]
#[path = "../src/notice/template.rs"]
mod template;

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

use prost::Message;

const API: &[&str] = &[
    "moid/v1/resolver.proto",
    "moid/v1/federation.proto",
    "moid/v1/registrar.proto",
    "moid/v1/administration.proto",
    "moid/v1/people.proto",
    "moid/v1/archive.proto",
    "moid/v1/link_checker.proto",
    "moid/v1/services.proto",
    "moid/v1/reviews.proto",
    "moid/v1/deliveries.proto",
    "moid/v1/proofs.proto",
    "moid/v1/batch.proto",
    "moid/v1/reports.proto",
    "moid/v1/erasures.proto",
];
const STORED: &[&str] = &["moid/log/v1/log.proto", "moid/log/v1/backup.proto", "moid/log/v1/security.proto"];
/// The messages of the Resolver that are, or contain, a record.
const HOLD_RECORDS: &[&str] = &[
    "Record",
    "Change",
    "Resolution",
    "ResolveBatchResponse",
    "ListResponse",
    "ListChangesResponse",
    "SearchResponse",
];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=moid");
    let out = PathBuf::from(env::var("OUT_DIR")?);

    println!("cargo::rerun-if-changed=notices");
    fs::write(out.join("catalogue.rs"), catalogue::compile("notices".as_ref())?)?;

    let api = protox::compile(API, ["."])?;
    fs::write(out.join("descriptor.bin"), api.encode_to_vec())?;
    tonic_prost_build::configure().boxed(".moid.v1.ServiceRow.content.service").compile_fds(api)?;

    fs::create_dir_all(out.join("log"))?;
    let mut stored = protox::compile(STORED, ["."])?;
    tonic_prost_build::configure()
        .out_dir(out.join("log"))
        .extern_path(".moid.v1", "crate::v1")
        .bytes(".moid.log.v1")
        .boxed(".moid.log.v1.ClosedRecord.service")
        .boxed(".moid.log.v1.ClosedRecord.review")
        .boxed(".moid.log.v1.ClosedPart.fact.account")
        .compile_fds(stored.clone())?;
    stored.file.iter_mut().for_each(|file| file.source_code_info = None);
    fs::write(out.join("log/descriptor.bin"), stored.encode_to_vec())?;

    fs::create_dir_all(out.join("peer"))?;
    tonic_prost_build::configure()
        .out_dir(out.join("peer"))
        .extern_path(".moid.v1", "crate::v1")
        .extern_path(".moid.log.v1", "crate::log")
        .bytes(".moid.peer.v1")
        .compile_fds(protox::compile(["moid/peer/v1/peer.proto"], ["."])?)?;

    // The Resolver's server once more, with records that are already encoded.
    fs::create_dir_all(out.join("encoded"))?;
    let mut encoded = tonic_prost_build::configure()
        .out_dir(out.join("encoded"))
        .build_client(false)
        .extern_path(".moid.v1.Record", "crate::encoded::Record");
    let resolver = protox::compile([API[0]], ["."])?;
    let names = resolver.file.iter().flat_map(|file| {
        file.message_type.iter().map(|message| message.name()).chain(file.enum_type.iter().map(|kind| kind.name()))
    });
    for shared in names.filter(|name| !HOLD_RECORDS.contains(name)) {
        encoded = encoded.extern_path(format!(".moid.v1.{shared}"), format!("crate::v1::{shared}"));
    }
    encoded.compile_fds(resolver)?;
    Ok(())
}
