//! The commands that print records.

use std::io::{self, BufRead};
use std::net::SocketAddr;
use std::sync::Arc;
use std::thread;

use futures_util::{StreamExt, TryStreamExt};
use moid_client::ors::Lookup;
use moid_client::{Client, Error, ErrorKind};
use moid_metadata::{Profile, json};
use moid_proto::v1::{Change, ListRequest, ListResponse, Record, ResolveRequest};
use moid_proto::{Identifier, Notice, Prefix, limits, notice, ors};
use serde_json::{Value, json};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use super::old_mirrors::OldMirrors;
use crate::failure::{Failure, Result};
use crate::session::Session;
use crate::{language, output};

/// Look-ups over DNS that run at the same time.
const LOOKUPS_AHEAD: usize = 8;

#[derive(clap::Args)]
pub(crate) struct Resolve {
    /// Identifiers in any spelling; - reads them from standard input, one a line
    #[arg(required = true, value_name = "MOID")]
    identifiers: Vec<String>,
    /// How to resolve
    #[arg(long, value_enum, default_value = "grpc")]
    via: Via,
    /// The DNS server, with --via dns
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:4153", value_parser = dns_server)]
    dns: SocketAddr,
    /// The domain under which the OID tree hangs, with --via dns
    #[arg(long, value_name = "NAME", default_value = ors::DEFAULT_ROOT)]
    dns_root: String,
    /// Take only answers that --dns has validated by DNSSEC; it must be a validating resolver that you trust
    #[arg(long)]
    secure: bool,
    /// Read this earlier version
    #[arg(long, value_name = "N")]
    at_version: Option<u32>,
    /// Include the document that the record was imported from, if you own it
    #[arg(long)]
    source: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Via {
    Grpc,
    Dns,
}

#[derive(clap::Args)]
pub(crate) struct History {
    /// The record's MOID
    moid: String,
}

#[derive(clap::Args)]
pub(crate) struct List {
    /// A MOID, or its first five or more segments
    prefix: String,
    /// Print each record as `watch` does, and last the position and the epoch to watch from
    #[arg(long)]
    positions: bool,
}

impl Resolve {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let (asked, mut names) = mpsc::unbounded_channel();
        let identifiers = self.identifiers().inspect(move |name| drop(asked.send(name.clone())));
        let (version, with_source) = (self.at_version.unwrap_or(0), self.source);
        let mut profiles = Vec::new();
        let mut results = match self.via {
            Via::Grpc if self.secure => return Err(Failure::usage(notice!(USAGE_SECURE_NEEDS_DNS))),
            Via::Grpc => {
                let requests = identifiers.map(move |moid| ResolveRequest { moid, version, with_source });
                let client = session.connect().await?;
                profiles = naming_profiles(session, &client).await;
                let records = client.resolve_stream(requests).await?;
                records.map_ok(|record| record.map(|record| json::record(&record))).boxed_local()
            }
            Via::Dns if version != 0 || with_source => {
                return Err(Failure::usage(notice!(USAGE_VERSION_NEEDS_GRPC)));
            }
            Via::Dns => {
                let lookup = self.lookup(session).await?;
                identifiers.map(move |name| over_dns(lookup.clone(), name)).buffered(LOOKUPS_AHEAD).boxed_local()
            }
        };
        let mut failure = None;
        while let Some(result) = results.try_next().await? {
            let name = names.try_recv().unwrap_or_default();
            match result {
                Ok(record) => print(session, &record, &profiles)?,
                Err(error) => {
                    failure = failure.max(Some(error.kind() == ErrorKind::Unavailable));
                    output::error(error.notice());
                    if session.json {
                        let (text, code) = (language::english(error.notice()), error.code());
                        output::json(&json!({"input": name, "error": text, "code": code, "nearest": error.nearest()}))?;
                    }
                }
            }
        }
        match failure {
            Some(is_unavailable) => Err(Failure::reported(is_unavailable)),
            None => Ok(()),
        }
    }

    /// The arguments, with the lines of standard input in place of `-`.
    fn identifiers(&self) -> ReceiverStream<String> {
        let (sender, receiver) = mpsc::channel(1_024);
        let arguments = self.identifiers.clone();
        thread::spawn(move || {
            for argument in arguments {
                if argument != "-" {
                    sender.blocking_send(argument).ok()?;
                    continue;
                }
                for line in io::stdin().lock().split(b'\n').map_while(Result::ok) {
                    // A line that is not UTF-8 is still sent, and so is reported as no identifier.
                    let line = String::from_utf8_lossy(&line).trim().to_owned();
                    if !line.is_empty() {
                        sender.blocking_send(line).ok()?;
                    }
                }
            }
            Some(())
        });
        ReceiverStream::new(receiver)
    }

    async fn lookup(&self, session: &Session) -> Result<Lookup> {
        let mut lookup = Lookup::new(self.dns).root(&self.dns_root).secure(self.secure);
        if self.secure && !self.dns.ip().to_canonical().is_loopback() {
            output::warning(&notice!(SECURE_TRUSTS_NETWORK, server = self.dns));
        }
        if let Some(authority) = session.authority()? {
            lookup = lookup.authority(authority);
        }
        let Some(token) = session.token()? else { return Ok(lookup) };
        Ok(lookup.home(&session.connect().await?.node().await?.public_url, &token, session.cleartext)?)
    }
}

/// Both steps. The record gains what DNS said, under `ors`.
async fn over_dns(lookup: Lookup, name: String) -> Result<Result<Value, Error>, Error> {
    let steps = async {
        let identifier: Identifier = name.parse()?;
        let services = lookup.services(&identifier).await?;
        let text = lookup.record(&identifier, &services).await?;
        let mut record: serde_json::Map<String, Value> = serde_json::from_str(&text).unwrap_or_default();
        let moid_client::ors::Services { coid, uinf, rinf, cinf, .. } = services;
        record.insert("ors".into(), json!({"coid": coid, "uinf": uinf, "rinf": rinf, "cinf": cinf}));
        Ok(record.into())
    };
    Ok(steps.await)
}

impl History {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        let versions = client.history(&self.moid).await?;
        let profiles = naming_profiles(session, &client).await;
        versions.iter().try_for_each(|version| print(session, &json::record(version), &profiles))
    }
}

impl List {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        if !self.positions {
            return each_under(&client, &self.prefix, false, |record| print_briefly(session, record)).await;
        }
        let node = self.prefix.parse::<Prefix>().map(|prefix| prefix.node().to_owned()).unwrap_or_default();
        each_page(&client, &self.prefix, false, |page| {
            let (Some(current_to), epoch) = (page.position, page.epoch) else {
                return Err(notice!(NODE_TOO_OLD_FOR_CHANGES, node).into());
            };
            for (record, &position) in page.records.iter().zip(&page.positions) {
                let change = Change { position, epoch, record: Some(record.clone()), retracts: Vec::new() };
                super::watch::print(session, &change)?;
            }
            if !page.next_page_token.is_empty() {
                Ok(())
            } else if session.json {
                Ok(output::json(&json!({"position": current_to, "epoch": epoch}))?)
            } else {
                Ok(output::line(format_args!("{current_to}\t{} {epoch}", language::pick("纪元", "epoch")))?)
            }
        })
        .await
    }
}

/// Visits every record of a list, page by page, and warns if they are from an old mirror.
pub(super) async fn each_under(
    client: &Client,
    prefix: &str,
    with_source: bool,
    mut visit: impl FnMut(&Record) -> Result<()>,
) -> Result<()> {
    each_page(client, prefix, with_source, |page| page.records.iter().try_for_each(&mut visit)).await
}

async fn each_page(
    client: &Client,
    prefix: &str,
    with_source: bool,
    mut visit: impl FnMut(&ListResponse) -> Result<()>,
) -> Result<()> {
    let mut request = ListRequest {
        prefix: prefix.to_owned(),
        page_size: limits::PAGE as u32,
        page_token: String::new(),
        with_source,
    };
    let mut old = OldMirrors::default();
    loop {
        let page = client.list(request.clone()).await?;
        page.records.iter().for_each(|record| old.note(record));
        visit(&page)?;
        if page.next_page_token.is_empty() {
            old.warn();
            return Ok(());
        }
        request.page_token = page.next_page_token;
    }
}

/// The node's profiles, where their names for elements are needed. Without them a record can still be printed.
async fn naming_profiles(session: &Session, client: &Client) -> Vec<Arc<Profile>> {
    if session.json || !language::is_chinese() {
        return Vec::new();
    }
    super::rules::node_profiles(client).await.unwrap_or_default()
}

pub(super) fn print(session: &Session, record: &Value, profiles: &[Arc<Profile>]) -> Result<()> {
    if session.json {
        return Ok(output::json(record)?);
    }
    let name = record["profile"].as_str().filter(|_| language::is_chinese());
    let profile =
        name.and_then(|name| profiles.iter().find(|it| it.name() == name).cloned().or_else(|| Profile::built_in(name)));
    Ok(output::record_outline(record, profile.as_deref())?)
}

pub(super) fn print_briefly(session: &Session, record: &Record) -> Result<()> {
    Ok(if session.json { output::json(&json::record(record)) } else { output::line(brief(record)) }?)
}

/// One line: the MOID, its state and its title, with tabs between.
pub(super) fn brief(record: &Record) -> String {
    let title = record.title().unwrap_or_default().replace(['\n', '\t'], " ");
    format!("{}\t{}\t{title}", record.moid, language::name(record.state()))
}

/// An address with a port, or without one for port 53.
fn dns_server(text: &str) -> Result<SocketAddr, Notice> {
    let bare = text.parse().map(|address| SocketAddr::new(address, 53));
    let named = || std::net::ToSocketAddrs::to_socket_addrs(text).ok()?.min_by_key(SocketAddr::is_ipv6);
    bare.ok().or_else(named).ok_or_else(|| notice!(USAGE_NOT_AN_ADDRESS))
}
