//! `moid service`: from an application to its revocation.

use std::path::PathBuf;

use moid_client::{Client, Day};
use moid_metadata::json;
use moid_proto::v1::*;
use moid_proto::{Notice, limits, notice};
use serde_json::{Value, json};

use super::certificate::{self, digests};
use super::delivery;
use super::import::ImportServices;
use crate::failure::Result;
use crate::language;
use crate::output::{self, Subject};
use crate::session::Session;

#[derive(clap::Subcommand)]
pub(crate) enum Service {
    /// Apply for a service, and print the application's number
    Apply(Apply),
    /// List the applications and services that concern you, newest first
    List(List),
    /// Print one application or service
    Show {
        /// An application's number, or a service's MOID
        #[arg(value_name = "ID|MOID")]
        which: String,
    },
    /// Approve an application, and print the service's MOID. For the products' owner, or an administrator
    Approve {
        /// The application's number
        #[arg(value_parser = number)]
        id: u64,
        /// A delivered file, whose digest the certificate is to carry. Repeat it for more
        #[arg(long, num_args = 1..)]
        file: Vec<PathBuf>,
    },
    /// Reject an application
    Reject {
        /// The application's number
        #[arg(value_parser = number)]
        id: u64,
        /// Why. The applicant reads this
        #[arg(long)]
        reason: String,
    },
    /// Take back your own application
    TakeBack {
        /// The application's number
        #[arg(value_parser = number)]
        id: u64,
        /// Why
        #[arg(long)]
        reason: Option<String>,
    },
    /// Print what was done to an application and its service, when and by whom
    Timeline {
        /// The application's number
        #[arg(value_parser = number)]
        id: u64,
    },
    /// Give a service an earlier last day
    Shorten {
        /// The service's MOID
        moid: String,
        /// Its new last day, in Beijing time
        #[arg(long, value_name = "DATE")]
        until: Day,
    },
    /// Give a service a later last day
    Renew {
        /// The service's MOID
        moid: String,
        /// Its new last day, in Beijing time
        #[arg(long, value_name = "DATE")]
        until: Day,
    },
    /// Ask whether a product may be delivered under a service now. If not, it says why and exits with 1
    Check(delivery::Check),
    /// Record files as deliveries of a service. Only their digests are sent
    Deliver(delivery::Deliver),
    /// List the deliveries of a service, newest first, or those of a file
    Deliveries(delivery::List),
    /// Write the signed receipt for a delivery
    Receipt(delivery::Receipt),
    /// End a service at once, and for good
    Revoke {
        /// The service's MOID
        moid: String,
        /// Why. Whoever holds the code reads this
        #[arg(long)]
        reason: String,
        /// What only the provider and administrators read, in the timeline
        #[arg(long, value_name = "TEXT")]
        note: Option<String>,
    },
    /// Move in the services of an earlier system from files, under the codes that they have
    Import(ImportServices),
    /// Write the certificate of a service that you are a party to
    Certificate {
        /// The service's MOID
        moid: String,
        #[command(flatten)]
        out: certificate::Out,
        /// Add the proof that the service was logged. The first release of `moid verify` cannot read such a file
        #[arg(long)]
        with_proof: bool,
    },
}

#[derive(clap::Args)]
pub(crate) struct Apply {
    /// What is to be delivered. Repeat it for more
    #[arg(long, required = true, num_args = 1.., value_name = "MOID")]
    product: Vec<String>,
    /// The organisation that gets the data: CODE, or NODE/CODE for one of another node
    #[arg(long, value_name = "CODE")]
    user: String,
    /// What it needs the data for
    #[arg(long, value_name = "TEXT")]
    purpose: String,
    /// The first day, in Beijing time
    #[arg(long, value_name = "DATE")]
    from: Day,
    /// The last day, which counts
    #[arg(long, value_name = "DATE")]
    until: Day,
    /// The kind of service, such as 公益服务
    #[arg(long, value_name = "TEXT")]
    kind: Option<String>,
    /// The terms: what the user may do with the data
    #[arg(long, alias = "terms", value_name = "TEXT")]
    rights: Option<String>,
    /// Also cover the records under the products and their parts, now and later. A product may then be a bare arc
    #[arg(long)]
    with_parts: bool,
    /// Any text. Sending it again gives the first result, and applies for nothing more
    #[arg(long, value_name = "KEY")]
    request_key: Option<String>,
}

#[derive(clap::Args)]
pub(crate) struct List {
    /// waiting, rejected, taken-back, upcoming, in-force, expired or revoked
    #[arg(long)]
    status: Option<ServiceStatus>,
    /// Only the services that delivered this product. Its owner gets them all, with their users
    #[arg(long, value_name = "MOID")]
    product: Option<String>,
    /// Only those for this organisation
    #[arg(long, value_name = "CODE")]
    user: Option<String>,
}

impl Service {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        let (key, receipt) = match self {
            Self::List(list) => return list.run(session, &client).await,
            Self::Import(import) => return import.run(session, &client).await,
            Self::Show { which } => return show(session, &client, &which).await,
            Self::Timeline { id } => {
                let keys = ["time", "action", "organisation", "by", "until", "reason", "note"];
                let events = client.service_timeline(id).await?;
                return session.table(Subject::Service, &keys, events.iter().map(json::service_event));
            }
            Self::Certificate { moid, out, with_proof: true } => return out.proof(&client.prove_service(&moid).await?),
            Self::Certificate { moid, out, .. } => return out.certificate(&client.certificate(&moid).await?),
            Self::Check(check) => return check.run(session, &client).await,
            Self::Deliver(deliver) => return deliver.run(session, &client).await,
            Self::Deliveries(list) => return list.run(session, &client).await,
            Self::Receipt(receipt) => return receipt.run(&client).await,
            Self::Apply(apply) => ("application", client.apply_for_service(apply.into()).await?),
            Self::Approve { id, file } => {
                let request = ApproveServiceRequest { application: id, files: digests(&file)?, refuse_doubts: false };
                ("moid", client.approve_service(request).await?)
            }
            Self::Reject { id, reason } => {
                ("application", client.reject_service(RejectServiceRequest { application: id, reason }).await?)
            }
            Self::TakeBack { id, reason } => {
                let request = RejectServiceRequest { application: id, reason: reason.unwrap_or_default() };
                ("application", client.take_back_application(request).await?)
            }
            Self::Renew { moid, until } => {
                let request = RenewServiceRequest { moid, last_day: until.to_string(), refuse_doubts: false };
                ("moid", client.renew_service(request).await?)
            }
            Self::Shorten { moid, until } => {
                let request = ShortenServiceRequest { moid, last_day: until.to_string(), refuse_doubts: false };
                ("moid", client.shorten_service(request).await?)
            }
            Self::Revoke { moid, reason, note } => (
                "moid",
                client.revoke_service(RevokeServiceRequest { moid, reason, note, refuse_doubts: false }).await?,
            ),
        };
        output::warnings(&receipt.notices, &receipt.warnings);
        let moid = Some(&receipt.moid).filter(|moid| !moid.is_empty());
        session.made(key, &json!({"application": receipt.application, "moid": moid, "status": receipt.status().word()}))
    }
}

impl From<Apply> for ApplyForServiceRequest {
    fn from(apply: Apply) -> Self {
        Self {
            products: apply.product,
            user: apply.user,
            purpose: apply.purpose,
            first_day: apply.from.to_string(),
            last_day: apply.until.to_string(),
            kind: apply.kind.unwrap_or_default(),
            rights: apply.rights.unwrap_or_default(),
            request_key: apply.request_key.unwrap_or_default(),
            with_parts: apply.with_parts,
            refuse_doubts: false,
        }
    }
}

impl List {
    /// Each page is a table of its own, so that a long list needs little memory.
    async fn run(self, session: &Session, client: &Client) -> Result<()> {
        let mut request = ListServicesRequest {
            status: self.status.unwrap_or_default().into(),
            product: self.product.unwrap_or_default(),
            user: self.user.unwrap_or_default(),
            page_size: limits::PAGE as u32,
            ..ListServicesRequest::default()
        };
        loop {
            let page = client.services(request.clone()).await?;
            let keys = ["application", "status", "user", "from", "until", "moid", "products"];
            session.table(Subject::Service, &keys, page.services.iter().map(|service| shown(session, service)))?;
            request.before = page.next_before;
            if request.before == 0 {
                return Ok(());
            }
        }
    }
}

async fn show(session: &Session, client: &Client, which: &str) -> Result<()> {
    let found = match which.trim().parse() {
        Ok(0) => None,
        Ok(application) => {
            client.services(ListServicesRequest { application, ..ListServicesRequest::default() }).await?.services.pop()
        }
        Err(_) => {
            let record = client.resolve(which).await?;
            super::old_mirrors::OldMirrors::warn_of([&record]);
            let Record { moid, reason, service, .. } = record;
            let Some(service) = service else { return Err(notice!(NOT_A_SERVICE, moid).into()) };
            Some(moid_proto::v1::Service { moid, reason, ..service })
        }
    };
    let Some(service) = found else { return Err(notice!(APPLICATION_NOT_FOUND, application = which).into()) };
    let heading = if service.moid.is_empty() {
        format!("{} {which}", language::pick("申请", "Application"))
    } else {
        service.moid.clone()
    };
    session.outline(Subject::Service, &heading, &shown(session, &service))
}

/// People read the status "taken-back", which JSON spells in a way that older programs can read.
fn shown(session: &Session, service: &moid_proto::v1::Service) -> Value {
    let mut shown = json::service(service);
    if let Some(members) = shown.as_object_mut().filter(|_| service.taken_back && !session.json) {
        members.retain(|key, _| key != "taken_back");
        members.insert("status".into(), ServiceStatus::TakenBack.word().into());
    }
    shown
}

fn number(text: &str) -> Result<u64, Notice> {
    text.trim().parse().map_err(|_| notice!(USAGE_NOT_AN_APPLICATION))
}
