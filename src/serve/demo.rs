//! `--demo`: a few made-up records, and commands to try on them. Starting again adds nothing.

use std::fs::{self, DirBuilder};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

use anyhow::{Result, ensure};
use moid_ledger::Credential;
use moid_metadata::json;
use moid_proto::v1::RegisterRequest;
use moid_proto::v1::register_request::Name;
use moid_proto::{Identifier, ROOT, ors};
use moid_registrar::Registrar;
use moid_server::{Listening, Settings, reachable};

use super::demo_archive;
use crate::session::read_text;

/// One record a line; each `moid` lacks the node's arc.
const RECORDS: &str = include_str!("demo.jsonl");
const MARKER: &str = "DEMO";

pub(super) fn is_in(data: &Path) -> bool {
    data.join(MARKER).exists()
}

/// A registration is for ever, so made-up records go only into a folder that has held nothing else.
pub(super) fn claim(data: &Path) -> Result<()> {
    ensure!(
        is_in(data) || !data.join("node.key").exists(),
        "{} holds a real node; give --demo another --data",
        data.display()
    );
    DirBuilder::new().recursive(true).mode(0o700).create(data)?;
    Ok(fs::write(data.join(MARKER), "This folder holds the made-up records of `moid serve --demo`.\n")?)
}

/// Registers the records, and gives the text to print.
pub(super) async fn seed(registrar: &Registrar, node: &str, settings: &Settings, at: &Listening) -> Result<String> {
    let token_file = fs::canonicalize(settings.data())?.join("admin.token");
    let caller = registrar.authenticate(&Credential::of_token(&read_text(&token_file)?))?;
    for line in RECORDS.lines().map(str::to_owned).chain(demo_archive::records()) {
        let record = json::submission(line.as_bytes())?;
        let moid = format!("{ROOT}.{node}.{}", record.moid.unwrap_or_default());
        let request = RegisterRequest {
            request_key: format!("demo {moid}"),
            name: Some(Name::Moid(moid)),
            description: Some(record.description),
            ..RegisterRequest::default()
        };
        registrar.records.register(caller.clone(), request).await?;
    }

    let record = format!("{ROOT}.{node}.D3.SURF.DAY");
    let name = ors::labels(&record.parse::<Identifier>()?, &settings.dns_root()).join(".");
    let (grpc, http, dns) = (settings.local_url(at.grpc), settings.local_url(at.http), reachable(at.dns));
    let (program, token_file) = (quoted(&std::env::current_exe()?), quoted(&token_file));
    let (dns_host, dns_port, dns_root) = (dns.ip(), dns.port(), settings.dns_root());
    let archive = demo_archive::tour(node);
    let service = super::demo_service::tour(node);
    Ok(format!(
        "\n# A demo node is running; Ctrl-C stops it. Paste these into another terminal.\n\
         \n\
         moid() {{ {program} --server {grpc} \"$@\"; }}\n\
         M={record}\n\
         OWNER=$(cat {token_file})\n\
         \n\
         # gRPC: a stranger gets the contact masked, and the owner gets it whole\n\
         moid resolve $M\n\
         MOID_TOKEN=$OWNER moid resolve $M\n\
         \n\
         # DNS: both steps of the look-up, and the first step alone\n\
         moid resolve $M --via dns --dns {dns} --dns-root {dns_root}\n\
         MOID_TOKEN=$OWNER moid resolve $M --via dns --dns {dns} --dns-root {dns_root}\n\
         dig @{dns_host} -p {dns_port} +short NAPTR {name}\n\
         \n\
         # HTTP: the redirect, and the record in JSON\n\
         curl -sI {http}/$M\n\
         curl -s {http}/api/v1/records/$M\n\
         curl -s {http}/api/v1/records/$M -H \"Authorization: Bearer $OWNER\"\n\
         \n\
         # A stranger lists less than the owner\n\
         moid list {ROOT}.{node}\n\
         MOID_TOKEN=$OWNER moid list {ROOT}.{node}\n\
         \n\
         {archive}\n\
         {service}\n\
         # In a browser: {http}/\n"
    ))
}

fn quoted(path: &Path) -> String {
    format!("'{}'", path.display().to_string().replace('\'', r"'\''"))
}
