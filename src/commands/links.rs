//! `moid links`.

use std::time::Duration;

use moid_client::Client;
use moid_proto::v1::{
    CheckLinksRequest, CheckedLink, LinkFix, LinkStatus, LinkSummary, ListCheckedLinksRequest, SummarizeLinksRequest,
};
use moid_proto::{Prefix, limits, notice};
use serde_json::{Value, json};

use crate::failure::Result;
use crate::language;
use crate::output::{self, Subject};
use crate::session::Session;

const FIRST_POLL: Duration = Duration::from_millis(50);
const LONGEST_POLL: Duration = Duration::from_secs(5);

#[derive(clap::Subcommand)]
pub(crate) enum Links {
    /// Have the node visit your records' URLs now, and print those that need a look
    Check {
        #[command(flatten)]
        listing: Listing,
        /// Do not wait for the results
        #[arg(long, conflicts_with_all = ["status", "all"])]
        no_wait: bool,
    },
    /// Print your records' URLs that need a look, as the node last found them
    List(Listing),
}

#[derive(clap::Args)]
pub(crate) struct Listing {
    /// A MOID, or its first five or more segments
    prefix: Prefix,
    /// Print the links that are dead, failing, moved, unknown, skipped, alive or unchecked; may be repeated
    #[arg(long)]
    status: Vec<LinkStatus>,
    /// Also print the links that are alive or unchecked
    #[arg(long, conflicts_with = "status")]
    all: bool,
}

impl Links {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        let (listing, no_wait) = match self {
            Self::List(listing) => return listing.print(session, &client).await,
            Self::Check { listing, no_wait } => (listing, no_wait),
        };
        let mut waiting = client.check_links(CheckLinksRequest { prefix: listing.prefix.to_string() }).await?.waiting;
        if no_wait && session.json {
            return Ok(output::json(&json!({"waiting": waiting}))?);
        } else if no_wait || waiting > 0 {
            output::note(&notice!(LINKS_WAITING, count = waiting));
        }
        if no_wait {
            return Ok(());
        }
        let (bar, mut poll) = (indicatif::ProgressBar::new(waiting), FIRST_POLL);
        while waiting > 0 {
            tokio::time::sleep(poll).await;
            poll = LONGEST_POLL.min(poll * 5 / 4);
            waiting = listing.summary(&client, false).await?.waiting;
            bar.set_position(bar.length().unwrap_or_default().saturating_sub(waiting));
        }
        bar.finish_and_clear();
        listing.print(session, &client).await
    }
}

impl Listing {
    async fn summary(&self, client: &Client, with_fixes: bool) -> Result<LinkSummary> {
        Ok(client.summarize_links(SummarizeLinksRequest { prefix: self.prefix.to_string(), with_fixes }).await?)
    }

    async fn print(&self, session: &Session, client: &Client) -> Result<()> {
        let summary = self.summary(client, true).await?;
        let statuses = if self.all { &LinkStatus::ALL[..] } else { &self.status };
        let mut request = ListCheckedLinksRequest {
            prefix: self.prefix.to_string(),
            statuses: statuses.iter().copied().map(i32::from).collect(),
            page_size: limits::PAGE as u32,
            page_token: String::new(),
        };
        loop {
            let page = client.checked_links(request.clone()).await?;
            if !page.links.is_empty() {
                let rows = page.links.iter().map(|link| row(session, link, &summary.fixes));
                session.table(Subject::Link, &["moid", "status", "checked", "url", "reason", "moved_to"], rows)?;
            }
            if page.next_page_token.is_empty() {
                break;
            }
            request.page_token = page.next_page_token;
        }
        self.conclude(&summary);
        Ok(())
    }

    fn conclude(&self, summary: &LinkSummary) {
        if summary.counts.iter().all(|counted| counted.count == 0) {
            return output::note(&notice!(LINKS_NONE, prefix = self.prefix));
        }
        let count = |status| summary.counts.iter().find(|it| it.status() == status).map_or(0, |it| it.count);
        let [dead, failing, moved, unknown, skipped, alive, unchecked] = LinkStatus::ALL.map(count);
        output::note(&notice!(LINKS_COUNTED, dead, failing, moved, unknown, skipped, alive, unchecked));
        if summary.waiting > 0 {
            output::note(&notice!(LINKS_WAITING, count = summary.waiting));
        }
        for fix in &summary.fixes {
            let (count, command) = (fix.links, command(fix));
            output::note(&if fix.url_to.is_empty() {
                notice!(LINKS_FIX_DEAD, count, command)
            } else {
                notice!(LINKS_FIX_MOVED, count, command)
            });
        }
    }
}

fn row(session: &Session, link: &CheckedLink, fixes: &[LinkFix]) -> Value {
    let reason = link.reason.as_ref();
    json!({
        "moid": link.moid, "owner": link.owner, "url": link.url, "status": link.status().word(),
        "code": reason.map(|reason| &reason.code),
        "reason": reason.map(|reason| language::text_in(session.result_language(), reason)),
        "checked": output::time(link.checked_ms), "failures": link.failures,
        "failing_since": output::time(link.failing_since_ms),
        "moved_to": Some(&link.moved_to).filter(|url| !url.is_empty()),
        "command": fixes.iter().find(|fix| is_for(fix, link)).map(command),
    })
}

fn is_for(fix: &LinkFix, link: &CheckedLink) -> bool {
    let Some(rest) = link.url.strip_prefix(&fix.url_from) else { return false };
    if fix.url_to.is_empty() {
        link.status() == LinkStatus::Dead
    } else {
        link.moved_to.strip_prefix(&fix.url_to) == Some(rest)
    }
}

fn command(LinkFix { prefix, url_from, url_to, .. }: &LinkFix) -> String {
    let to = if url_to.is_empty() { "NEW" } else { url_to };
    format!("moid bulk {} --url-from {} --url-to {} --dry-run", quoted(prefix), quoted(url_from), quoted(to))
}

/// One word for a shell. Another server chose where a link has moved to.
fn quoted(word: &str) -> String {
    if word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"./:_-".contains(&byte)) {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
