//! `moid gateway`: authorising download gateways, and sending their logs.

use std::fs::File;
use std::path::{Path, PathBuf};

use moid_client::Client;
use moid_metadata::{json, read};
use moid_proto::v1::{Delivery, DeliveryResult, GatewayRequest, Outcome};
use moid_proto::{Kind, Notice, Refusal, limits, notice};
use serde_json::Value;

use crate::failure::{Failure, Framed, Result};
use crate::language;
use crate::output::{self, Subject};
use crate::session::Session;

const COLUMNS: [&str; 3] = ["organisation", "prefix", "provider"];

#[derive(clap::Subcommand)]
pub(crate) enum Gateway {
    /// Let an organisation check your services and record their deliveries
    Add(Which),
    /// End that, at and under the prefix
    Remove(Which),
    /// List the gateways that concern you
    List,
    /// Record the deliveries in a file. Sending it again records nothing twice
    Send {
        /// One JSON object a line, with moid, product, time, name, size and sha256. Or - for standard input
        file: PathBuf,
    },
}

#[derive(clap::Args)]
pub(crate) struct Which {
    /// The gateway's organisation: CODE, or NODE/CODE for one of another node
    #[arg(value_name = "ORG")]
    organisation: String,
    /// Only for the products under this prefix [default: wherever your token may write]
    #[arg(long)]
    prefix: Option<String>,
}

/// What has become of a file's lines.
#[derive(Default)]
struct Sent {
    created: u64,
    unchanged: u64,
    failed: u64,
    may_retry: bool,
}

impl Gateway {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        let gateways = match self {
            Self::Add(which) => vec![client.add_gateway(which.into()).await?],
            Self::Remove(which) => vec![client.remove_gateway(which.into()).await?],
            Self::List => client.gateways().await?,
            Self::Send { file } => return send(session, &client, &file).await,
        };
        gateways.iter().flat_map(|gateway| &gateway.notices).for_each(output::warning);
        session.table(Subject::Gateway, &COLUMNS, gateways.iter().map(json::gateway))
    }
}

impl From<Which> for GatewayRequest {
    fn from(Which { organisation, prefix }: Which) -> Self {
        Self { organisation, arc: prefix.unwrap_or_default(), refuse_doubts: false }
    }
}

async fn send(session: &Session, client: &Client, path: &Path) -> Result<()> {
    let file = File::open(if path == "-" { Path::new("/dev/stdin") } else { path }).reading(path)?;
    let mut lines = read::deliveries(Box::new(file)).reading(path)?;
    let mut sent = Sent::default();
    let ended = async {
        loop {
            let chunk: Vec<(u64, Result<Delivery, Notice>)> = lines.by_ref().take(limits::DELIVERIES).collect();
            if chunk.is_empty() {
                return Ok(());
            }
            let sound = chunk.iter().filter_map(|(_, read)| read.clone().ok()).collect();
            let mut results = client.delivery_results(sound).await?.into_iter();
            for (line, read) in chunk {
                let result = match read {
                    Ok(_) => results.next().unwrap_or_default(),
                    Err(fault) => Kind::Malformed.because(fault).into(),
                };
                sent.tell(session, line, result)?;
            }
        }
    };
    let ended: Result<()> = ended.await;
    let Sent { created, unchanged, failed, may_retry } = sent;
    output::note(&notice!(DELIVERIES_SENT, created, unchanged, failed));
    ended?;
    if failed == 0 { Ok(()) } else { Err(Failure::reported(may_retry)) }
}

impl Sent {
    fn tell(&mut self, session: &Session, line: u64, result: DeliveryResult) -> Result<()> {
        let mut shown = json::delivery_result(&result);
        shown["line"] = line.into();
        match result.outcome() {
            Outcome::Created => self.created += 1,
            Outcome::Unchanged => self.unchanged += 1,
            _ => self.failed += 1,
        }
        if let Some(refusal) = result.refusal {
            let fault = Refusal::from(refusal).notice;
            self.may_retry |= shown["retry"] == Value::Bool(true);
            (shown["code"], shown["error"]) = (fault.code.as_str().into(), language::english(&fault).into());
            if !session.json {
                output::error(&notice!(AT_LINE, line, message = fault));
            }
        }
        if session.json {
            output::json(&shown)?;
        }
        Ok(())
    }
}
