//! The commands of `moid service` that a gateway or a provider runs for each download.

use std::path::PathBuf;

use moid_client::Client;
use moid_metadata::json;
use moid_proto::v1::{CheckServiceRequest, DeliverServiceRequest, ListDeliveriesRequest};
use moid_proto::{Notice, limits, notice};
use serde_json::json;

use super::certificate::{Out, digests};
use crate::failure::{self, Result};
use crate::language;
use crate::output::{self, Subject};
use crate::session::Session;

/// The columns of a table of deliveries.
pub(super) const COLUMNS: [&str; 8] = ["delivery", "time", "moid", "user", "product", "name", "size", "gateway"];

#[derive(clap::Args)]
pub(crate) struct Check {
    /// The service's MOID
    moid: String,
    /// The product that is asked for
    #[arg(long, value_name = "MOID")]
    product: String,
    /// Who asks for it: NODE/CODE, or at the service's own node also CODE
    #[arg(long, value_name = "ORG")]
    user: Option<String>,
}

#[derive(clap::Args)]
pub(crate) struct Deliver {
    /// The service's MOID
    moid: String,
    /// Repeat it for more
    #[arg(long, required = true, num_args = 1..)]
    file: Vec<PathBuf>,
    /// The product that the files are of [default: the service's only product]
    #[arg(long, value_name = "MOID")]
    product: Option<String>,
    /// When they were delivered, in Beijing time unless it has a zone. Without it, the same file is recorded only once
    #[arg(long, value_name = "TIME", value_parser = json::delivery_time)]
    time: Option<i64>,
}

#[derive(clap::Args)]
pub(crate) struct List {
    /// The service's MOID
    #[arg(required_unless_present = "file")]
    moid: Option<String>,
    /// Only the deliveries of this file, under any name. Without a service: those of all that you provide
    #[arg(long)]
    file: Option<PathBuf>,
}

#[derive(clap::Args)]
pub(crate) struct Receipt {
    /// The service's MOID
    moid: String,
    /// The delivery's number, from `moid service deliveries`
    #[arg(value_parser = number)]
    delivery: u64,
    #[command(flatten)]
    out: Out,
}

impl Check {
    pub(super) async fn run(self, session: &Session, client: &Client) -> Result<()> {
        let Self { moid, product, user } = self;
        let answer = client.check_service(CheckServiceRequest { moid, product, user }).await?;
        let mut shown = json::check(&answer);
        if let Some(reason) = &answer.reason {
            (shown["code"], shown["error"]) = (reason.code.as_str().into(), language::english(reason).into());
            output::error(reason);
        }
        if session.json {
            output::json(&shown)?;
        } else if answer.allowed {
            output::line(language::pick("允许", "allowed"))?;
        }
        failure::unless_any((!answer.allowed).into())
    }
}

impl Deliver {
    /// Any number of files is sent, a request's worth at a time.
    pub(super) async fn run(self, session: &Session, client: &Client) -> Result<()> {
        let has_details = self.product.is_some() || self.time.is_some();
        let (product, time_ms) = (self.product.unwrap_or_default(), self.time.unwrap_or_default());
        let (mut shown, mut numbers) = (json!({}), Vec::new());
        for files in digests(&self.file)?.chunks(limits::DELIVERIES) {
            let (moid, files, product) = (self.moid.clone(), files.to_vec(), product.clone());
            let request = DeliverServiceRequest { moid, files, product, time_ms, only_in_period: true };
            let receipt = client.deliver_service(request).await?;
            shown =
                json!({"application": receipt.application, "moid": receipt.moid, "status": receipt.status().word()});
            numbers.extend(receipt.deliveries);
        }
        if has_details && numbers.is_empty() {
            output::warning(&notice!(DELIVERY_DETAILS_NOT_KEPT));
        }
        shown["deliveries"] = numbers.into();
        session.made("moid", &shown)
    }
}

impl List {
    /// Each page is a table of its own, so that a long list needs little memory.
    pub(super) async fn run(self, session: &Session, client: &Client) -> Result<()> {
        let mut request = ListDeliveriesRequest {
            moid: self.moid.unwrap_or_default(),
            sha256: digests(self.file.as_slice())?.pop().unwrap_or_default().sha256,
            page_size: limits::PAGE as u32,
            page_token: String::new(),
        };
        let columns: Vec<&str> = COLUMNS.into_iter().filter(|key| *key != "moid" || request.moid.is_empty()).collect();
        loop {
            let page = client.deliveries(request.clone()).await?;
            if !page.deliveries.is_empty() || request.page_token.is_empty() {
                session.table(Subject::Delivery, &columns, page.deliveries.iter().map(json::delivery))?;
            }
            request.page_token = page.next_page_token;
            if request.page_token.is_empty() {
                return Ok(());
            }
        }
    }
}

impl Receipt {
    pub(super) async fn run(self, client: &Client) -> Result<()> {
        self.out.receipt(&client.delivery_receipt(&self.moid, self.delivery).await?)
    }
}

fn number(text: &str) -> Result<u64, Notice> {
    text.trim().parse().map_err(|_| notice!(NOT_A_DELIVERY_NUMBER))
}
