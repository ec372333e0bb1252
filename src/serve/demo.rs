//! `--demo`: a few made-up records, and commands to try on them. Starting again adds nothing.

use std::fs::{self, DirBuilder};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

use moid_ledger::Credential;
use moid_metadata::json;
use moid_proto::v1::RegisterRequest;
use moid_proto::v1::register_request::Name;
use moid_proto::{Identifier, ROOT, notice, ors};
use moid_registrar::Registrar;
use moid_server::{Listening, Settings, reachable};

use super::demo_archive;
use crate::failure::Result;
use crate::language;
use crate::session::read_text;

/// One record a line; each `moid` lacks the node's arc.
const RECORDS: &str = include_str!("demo.jsonl");
const MARKER: &str = "DEMO";

pub(super) fn is_in(data: &Path) -> bool {
    data.join(MARKER).exists()
}

/// A registration is for ever, so made-up records go only into a folder that has held nothing else.
pub(super) fn claim(data: &Path) -> Result<()> {
    if !is_in(data) && data.join("node.key").exists() {
        return Err(notice!(DEMO_IN_REAL_FOLDER, data).into());
    }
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
    let welcome = language::pick(
        "演示节点正在运行，按 Ctrl-C 停止。请将以下命令粘贴到另一个终端。",
        "A demo node is running; Ctrl-C stops it. Paste these into another terminal.",
    );
    let by_grpc = language::pick(
        "gRPC：公众看到的联系方式已部分遮盖，所有者看到的是完整的",
        "gRPC: a stranger gets the contact masked, and the owner gets it whole",
    );
    let by_dns = language::pick(
        "DNS：完整的两步解析，以及单独的第一步",
        "DNS: both steps of the look-up, and the first step alone",
    );
    let by_http = language::pick("HTTP：重定向，以及 JSON 格式的记录", "HTTP: the redirect, and the record in JSON");
    let listing = language::pick("公众能列出的记录比所有者少", "A stranger lists less than the owner");
    let browser = language::pick("用浏览器打开：", "In a browser: ");
    Ok(format!(
        "\n# {welcome}\n\
         \n\
         moid() {{ {program} --server {grpc} \"$@\"; }}\n\
         M={record}\n\
         OWNER=$(cat {token_file})\n\
         \n\
         # {by_grpc}\n\
         moid resolve $M\n\
         MOID_TOKEN=$OWNER moid resolve $M\n\
         \n\
         # {by_dns}\n\
         moid resolve $M --via dns --dns {dns} --dns-root {dns_root}\n\
         MOID_TOKEN=$OWNER moid resolve $M --via dns --dns {dns} --dns-root {dns_root}\n\
         dig @{dns_host} -p {dns_port} +short NAPTR {name}\n\
         \n\
         # {by_http}\n\
         curl -sI {http}/$M\n\
         curl -s {http}/api/v1/records/$M\n\
         curl -s {http}/api/v1/records/$M -H \"Authorization: Bearer $OWNER\"\n\
         \n\
         # {listing}\n\
         moid list {ROOT}.{node}\n\
         MOID_TOKEN=$OWNER moid list {ROOT}.{node}\n\
         \n\
         {archive}\n\
         {service}\n\
         # {browser}{http}/\n"
    ))
}

fn quoted(path: &Path) -> String {
    format!("'{}'", path.display().to_string().replace('\'', r"'\''"))
}
