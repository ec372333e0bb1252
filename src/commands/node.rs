//! The commands for a node and its federation.

use std::path::{Path, PathBuf};

use moid_proto::v1::{
    Applicant, ApplyRequest, DecideRequest, Decision, DsRecord, FederationStatus, FollowRequest, MirrorStatus,
    NodeEntry, SetTrustRequest,
};
use moid_proto::{Notice, node_status, notice};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::callers::expiry;
use super::custody::TakeOver;
use super::recovery::{Epoch, recover, start_epoch};
use crate::failure::Result;
use crate::language;
use crate::output::{self, Subject};
use crate::session::{Session, read_text};

#[derive(clap::Subcommand)]
pub(crate) enum Node {
    /// Print the node's code, number, key fingerprint and addresses
    Show,
    /// Write the root's anchor, which `moid verify` checks certificates against
    Anchor(super::certificate::Out),
    /// Apply to join a federation. Once approved, the node picks up its delegation by itself
    Apply {
        /// The root's peer port
        #[arg(long, value_name = "HOST:PORT")]
        root: String,
        /// The root's fingerprint, as its `moid node show` prints it
        #[arg(long)]
        fingerprint: String,
        /// The application, in TOML
        #[arg(long)]
        file: PathBuf,
    },
    /// List the federation's nodes; at the root, the applications too
    List,
    /// At the root: delegate to an applicant
    Approve {
        #[command(flatten)]
        application: Application,
        /// The delegation's last day [default: in five years]
        #[arg(long, value_name = "DATE", value_parser = expiry)]
        until: Option<i64>,
        /// It is from abroad, whatever its application says
        #[arg(long)]
        foreign: bool,
    },
    /// At the root: turn an application down
    Reject {
        #[command(flatten)]
        application: Application,
        /// Why. The applicant reads this
        #[arg(long)]
        reason: String,
    },
    /// At the root: extend a delegation, or end its suspension
    Renew {
        /// The node's code
        code: String,
        /// The delegation's last day [default: in five years]
        #[arg(long, value_name = "DATE", value_parser = expiry)]
        until: Option<i64>,
    },
    /// At the root: shut a node out until it is renewed
    Suspend {
        /// The node's code
        code: String,
    },
    /// At the root: shut a node out for ever
    Revoke {
        /// The node's code
        code: String,
    },
    /// Apply for the custody of a revoked node. Once appointed, run it again to make the data folder
    TakeOver(TakeOver),
    /// At the root: make an applicant the custodian of a revoked node's identifiers
    Appoint {
        /// The node's code
        code: String,
        /// The applicant's fingerprint, which you have confirmed with it
        #[arg(long)]
        fingerprint: String,
        /// The delegation's last day [default: in five years]
        #[arg(long, value_name = "DATE", value_parser = expiry)]
        until: Option<i64>,
        /// It is from abroad, whatever its application says
        #[arg(long)]
        foreign: bool,
    },
    /// At the root: let a node that has lost entries start a new epoch
    AllowEpoch {
        /// The node's code
        code: String,
    },
    /// After a restore: fetch the missing entries from a fully trusted follower, and take writes again
    Recover,
    /// After a restore: take writes again without the missing entries, in a new epoch. Prints the retired MOIDs
    Epoch(Epoch),
    /// Replace this node's key, and print the new fingerprint
    Rekey {
        /// At the root: others may have its key. The new anchor verifies nothing that the earlier keys signed
        #[arg(long)]
        leaked: bool,
    },
    /// Say how much of this node's log a peer may mirror
    Trust {
        /// The node's code
        code: String,
        /// What it may mirror
        trust: Trust,
    },
    /// Print this node's standing, and each mirror's position and lag
    Status,
}

#[derive(clap::Args)]
pub(crate) struct Application {
    /// The node's code
    code: String,
    /// The applicant's fingerprint; needed where several ask for one code
    #[arg(long)]
    fingerprint: Option<String>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Trust {
    /// What the public may list
    Open,
    /// Everything, closed parts too
    Full,
}

#[derive(clap::Args)]
pub(crate) struct Follow {
    /// A node's arc, or any arc under it
    prefix: String,
    /// Stop following it, and delete what was mirrored of it
    #[arg(long)]
    stop: bool,
}

/// The file of an application. A missing key is the node's to report.
#[derive(Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
struct Details {
    name_zh: String,
    name_en: String,
    address_zh: String,
    address_en: String,
    contact_name: String,
    contact_email: String,
    contact_phone: String,
    purpose: String,
    naming_rules: String,
    foreign: bool,
}

impl Node {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        if let Self::TakeOver(command) = self {
            let applicant = applicant(&command.file)?;
            return command.run(session, applicant).await;
        }
        let client = session.connect().await?;
        let decide = |code: String, decision: Decision, until: Option<i64>| DecideRequest {
            code,
            decision: decision.into(),
            expires_ms: until.unwrap_or(0),
            ..DecideRequest::default()
        };
        let entry = match self {
            Self::Show => return show(session, client.node().await?),
            Self::Anchor(out) => return out.anchor(&client.node().await?.anchor),
            Self::Status => return status(session, client.federation_status().await?),
            Self::TakeOver(_) => unreachable!("a custodian has no node to connect to"),
            Self::Appoint { code, fingerprint, until, foreign } => {
                let approval = decide(code, Decision::Approve, until);
                client.decide_node(DecideRequest { fingerprint, foreign, custodian: true, ..approval }).await
            }
            Self::Recover => return recover(session, &client).await,
            Self::Epoch(epoch) => return start_epoch(session, &client, epoch).await,
            Self::AllowEpoch { code } => client.decide_node(decide(code, Decision::AllowEpoch, None)).await,
            Self::Rekey { leaked } => return rekey(session, &client, leaked).await,
            Self::List => {
                let keys =
                    ["code", "number", "status", "custodian", "trust", "peer", "expires", "name_zh", "fingerprint"];
                return session.table(Subject::Node, &keys, client.nodes().await?.into_iter().map(entry));
            }
            Self::Apply { root, fingerprint, file } => {
                client.apply_to_root(ApplyRequest { root, fingerprint, applicant: Some(applicant(&file)?) }).await
            }
            Self::Approve { application: Application { code, fingerprint }, until, foreign } => {
                let fingerprint = fingerprint.unwrap_or_default();
                client
                    .decide_node(DecideRequest { fingerprint, foreign, ..decide(code, Decision::Approve, until) })
                    .await
            }
            Self::Reject { application: Application { code, fingerprint }, reason } => {
                let fingerprint = fingerprint.unwrap_or_default();
                client.decide_node(DecideRequest { fingerprint, reason, ..decide(code, Decision::Reject, None) }).await
            }
            Self::Renew { code, until } => client.decide_node(decide(code, Decision::Renew, until)).await,
            Self::Suspend { code } => client.decide_node(decide(code, Decision::Suspend, None)).await,
            Self::Revoke { code } => client.decide_node(decide(code, Decision::Revoke, None)).await,
            Self::Trust { code, trust } => client.set_trust(SetTrustRequest { code, full: trust == Trust::Full }).await,
        };
        session.made("code", &self::entry(entry?))
    }
}

impl Follow {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let prefix = session.connect().await?.follow(FollowRequest { prefix: self.prefix, stop: self.stop }).await?;
        session.made("prefix", &json!({"prefix": prefix}))
    }
}

async fn rekey(session: &Session, client: &moid_client::Client, leaked: bool) -> Result<()> {
    let fingerprint = if leaked { client.change_leaked_key().await } else { client.change_key().await }?;
    session.made("fingerprint", &json!({"fingerprint": fingerprint}))?;
    if leaked {
        output::note(&notice!(COMMAND_LEAKED_KEY_CHANGED));
    }
    output::note(&notice!(COMMAND_KEY_CHANGED));
    Ok(())
}

fn applicant(file: &Path) -> Result<Applicant> {
    let text = read_text(file)?;
    let it: Details = toml::from_str(&text).map_err(|error| {
        let start = error.span().map_or(0, |span| span.start);
        let line = 1 + text.bytes().take(start).filter(|byte| *byte == b'\n').count();
        let key = text.lines().nth(line - 1).and_then(|line| line.split('=').next()).unwrap_or_default().trim();
        let keys = toml::Table::try_from(Details::default()).unwrap_or_default();
        notice!(COMMAND_APPLICATION_UNREADABLE, file, line, key, keys = notice::list(keys.keys()))
    })?;
    Ok(Applicant {
        name_zh: it.name_zh,
        name_en: it.name_en,
        address_zh: it.address_zh,
        address_en: it.address_en,
        contact_name: it.contact_name,
        contact_email: it.contact_email,
        contact_phone: it.contact_phone,
        purpose: it.purpose,
        naming_rules: it.naming_rules,
        foreign: it.foreign,
    })
}

fn show(session: &Session, node: moid_proto::v1::Node) -> Result<()> {
    let shown = json!({
        "code": node.code, "number": Some(node.number).filter(|number| *number != 0), "fingerprint": node.fingerprint,
        "peer": node.peer, "public_url": node.public_url, "dns_root": node.dns_root,
    });
    session.outline(Subject::Node, &node.code, &shown)
}

fn status(
    session: &Session,
    FederationStatus { status, problem, position, epoch, mirrors, notice }: FederationStatus,
) -> Result<()> {
    let told = |notice: Option<&Notice>, plain: &str| {
        if session.json { plain.to_owned() } else { language::text(&language::received(notice, plain)) }
    };
    let problem = told(notice.as_ref(), &problem);
    let mirror = |it: MirrorStatus| {
        let problem = told(it.notice.as_ref(), &it.problem);
        let lag = match (it.lag_unknown && !session.json, it.lag) {
            (false, lag) => json!(lag),
            (true, 0) => json!("unknown"),
            (true, lag) => json!(format!(">={lag}")),
        };
        json!({
            "node": it.node, "state": it.state, "trust": trust(it.full), "position": it.position, "lag": lag,
            "lag_unknown": it.lag_unknown,
            "as_of": output::time(it.as_of_ms), "prefixes": it.prefixes, "problem": present(problem),
        })
    };
    let mirrors: Vec<Value> = mirrors.into_iter().map(mirror).collect();
    if session.json {
        let shown = json!({"status": status, "problem": present(problem), "position": position, "epoch": epoch, "mirrors": mirrors});
        return Ok(output::json(&shown)?);
    }
    let status = language::text(&notice!(COMMAND_NODE_STATUS, status = node_status(&status), position, epoch));
    let colon = if problem.is_empty() { "" } else { language::pick("：", ": ") };
    output::line(format_args!("{status}{colon}{problem}"))?;
    let keys = ["node", "state", "trust", "position", "lag", "as_of", "prefixes", "problem"];
    if mirrors.is_empty() { Ok(()) } else { session.table(Subject::Mirror, &keys, mirrors) }
}

fn entry(node: NodeEntry) -> Value {
    let (address, it) = (node.address.unwrap_or_default(), node.applicant.unwrap_or_default());
    let mut shown = json!({
        "code": node.code, "number": Some(node.number).filter(|number| *number != 0), "status": node.status,
        "root": node.root, "epoch": node.epoch, "foreign": it.foreign, "trust": trust(node.fully_trusted),
        "fingerprint": node.fingerprint, "expires": output::time(node.expires_ms), "reason": node.reason,
        "peer": address.peer, "public_url": address.public_url, "dns_address": address.dns_address,
        "name_zh": it.name_zh, "name_en": it.name_en, "address_zh": it.address_zh, "address_en": it.address_en,
        "contact_name": it.contact_name, "contact_email": it.contact_email, "contact_phone": it.contact_phone,
        "purpose": it.purpose, "naming_rules": it.naming_rules,
    });
    if node.custodian {
        shown["custodian"] = json!(true);
    }
    if let Some(service) = node.name_service {
        let text = |it: &DsRecord| format!("{} DS {}", it.zone, it.data_text());
        shown["ds_records"] = service.ds_records.iter().map(text).collect();
        shown["name_servers"] = json!(service.name_servers);
    }
    shown.as_object_mut().into_iter().for_each(|members| members.retain(|_, value| value != ""));
    shown
}

fn trust(full: bool) -> &'static str {
    if full { "full" } else { "open" }
}

fn present(text: String) -> Option<String> {
    Some(text).filter(|text| !text.is_empty())
}
