//! `moid review`: a second person's approval, and the prefixes that need it.

use moid_client::Client;
use moid_metadata::json;
use moid_proto::v1::*;
use moid_proto::{limits, notice};
use serde_json::json;

use crate::failure::Result;
use crate::output::{self, Subject};
use crate::session::Session;

#[derive(clap::Subcommand)]
pub(crate) enum Review {
    /// Require a second person's approval at and under a prefix. For system administrators
    Require(Rule),
    /// End that for exactly this prefix. For system administrators
    Lift(Rule),
    /// List the prefixes that need a review
    Rules,
    /// List your organisation's records that wait for a review, newest first
    List {
        /// Only the records at and under this prefix
        #[arg(long)]
        prefix: Option<String>,
        /// Those that were sent back, with the reasons
        #[arg(long)]
        sent_back: bool,
    },
    /// Approve the version that you have read, which publishes it or lowers its level
    Approve(Seen),
    /// Approve all that a list had and that you may decide
    ApproveAll {
        /// The position that `moid review list` printed. What was written after it is left
        position: u64,
        /// Only the records at and under this prefix
        #[arg(long)]
        prefix: Option<String>,
    },
    /// Send a record back to its authors
    SendBack {
        #[command(flatten)]
        seen: Seen,
        /// Why. Its authors read this
        #[arg(long)]
        reason: String,
    },
}

#[derive(clap::Args)]
pub(crate) struct Rule {
    /// A prefix of this node
    prefix: String,
}

#[derive(clap::Args)]
pub(crate) struct Seen {
    /// The record that waits
    moid: String,
    /// The number of the version that you have read
    #[arg(value_name = "VERSION")]
    seen: u32,
}

impl Review {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        let set = |Rule { prefix }, lift| client.set_review_rule(SetReviewRuleRequest { prefix, lift });
        match self {
            Self::Require(rule) => rules(session, set(rule, false).await?),
            Self::Lift(rule) => rules(session, set(rule, true).await?),
            Self::Rules => rules(session, client.review_rules().await?),
            Self::List { prefix, sent_back } => list(session, &client, prefix.unwrap_or_default(), sent_back).await,
            Self::Approve(Seen { moid, seen }) => {
                decided(session, client.approve_review(ApproveReviewRequest { moid, version: seen }).await?)
            }
            Self::SendBack { seen: Seen { moid, seen }, reason } => {
                decided(session, client.send_back(SendBackRequest { moid, version: seen, reason }).await?)
            }
            Self::ApproveAll { position, prefix } => {
                let request = ApproveAllReviewsRequest { prefix: prefix.unwrap_or_default(), position };
                let ApproveAllReviewsResponse { approved, left } = client.approve_all_reviews(request).await?;
                session.table(Subject::Review, &["approved", "left"], [json!({"approved": approved, "left": left})])
            }
        }
    }
}

fn rules(session: &Session, rules: ReviewRules) -> Result<()> {
    rules.notices.iter().for_each(output::warning);
    session.table(Subject::Review, &["prefix"], rules.prefixes.iter().map(|prefix| json!({"prefix": prefix})))
}

fn decided(session: &Session, receipt: Receipt) -> Result<()> {
    session.made("moid", &json!({"moid": receipt.moid, "version": receipt.version, "state": receipt.state().word()}))
}

/// Each page is a table of its own, so that a long list needs little memory.
async fn list(session: &Session, client: &Client, prefix: String, sent_back: bool) -> Result<()> {
    let mut request = ListReviewsRequest { prefix, sent_back, page_size: limits::PAGE as u32, offset: 0 };
    let keys = ["moid", "version", "level", "published_level", "by", "title", "reason"];
    let mut page = client.reviews(request.clone()).await?;
    let ListReviewsResponse { total, decidable, position, .. } = page;
    while !page.reviews.is_empty() {
        session.table(Subject::Review, &keys, page.reviews.iter().map(json::review))?;
        request.offset += page.reviews.len() as u32;
        page = client.reviews(request.clone()).await?;
    }
    output::note(&notice!(REVIEWS_LISTED, total, decidable, position));
    Ok(())
}
