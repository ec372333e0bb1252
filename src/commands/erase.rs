//! The command that erases a person's details, and says who has carried that out.

use std::io::{self, IsTerminal, Read, Write};
use std::time::{Duration, Instant};

use moid_client::Client;
use moid_proto::v1::erasure_holder::Progress;
use moid_proto::v1::{EraseRequest, ErasureHolder, ErasureReport, ListErasuresResponse};
use moid_proto::{Notice, notice};
use serde_json::{Value, json};

use crate::failure::Result;
use crate::language;
use crate::output::{self, Subject};
use crate::session::Session;

const ASK_EVERY: Duration = Duration::from_millis(500);

#[derive(clap::Args)]
pub(crate) struct Erase {
    /// What to erase, in any of its spellings; `-` reads one value a line from standard input
    #[arg(long = "value", value_name = "TEXT", allow_hyphen_values = true, required_unless_present_any = ["element", "status"])]
    values: Vec<String>,
    /// Erase only in this record
    #[arg(long, value_name = "MOID")]
    record: Option<String>,
    /// Erase this element of that record, such as contact.phone, whatever it holds
    #[arg(long, requires = "record", conflicts_with = "values")]
    element: Option<String>,
    /// Why, for the audit trail. It must not hold the value
    #[arg(long, required_unless_present_any = ["dry_run", "status"])]
    reason: Option<String>,
    /// Only say what would happen
    #[arg(long)]
    dry_run: bool,
    /// Do not ask before erasing. Only a terminal is ever asked
    #[arg(long)]
    yes: bool,
    /// Wait this long for the files of the node and of its followers to be rewritten
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    wait: u64,
    /// Only list the erasures, and who has not carried them out yet
    #[arg(long, conflicts_with_all = ["values", "record", "reason", "dry_run"])]
    status: bool,
}

impl Erase {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        if self.status {
            return status(session, client.erasures().await?);
        }
        let asks = !self.yes && io::stdin().is_terminal();
        let mut request = EraseRequest {
            values: read_values(self.values)?,
            moid: self.record.unwrap_or_default(),
            element: self.element.unwrap_or_default(),
            reason: self.reason.unwrap_or_default(),
            dry_run: true,
            planned_at: 0,
        };
        if self.dry_run || !session.json {
            let plan = client.erase(request.clone()).await?;
            tell(session, &plan, &[])?;
            if self.dry_run || plan.entries == 0 {
                return Ok(());
            } else if asks && !is_confirmed()? {
                return Err(notice!(ERASURE_NOT_CONFIRMED).into());
            }
            request.planned_at = plan.position;
        }
        let report = client.erase(EraseRequest { dry_run: false, ..request }).await?;
        if !session.json {
            report.effects.first().map(say).transpose()?;
        }
        let holders = holders(&client, Duration::from_secs(self.wait)).await;
        if session.json { tell(session, &report, &holders) } else { tell_holders(&holders) }
    }
}

fn read_values(given: Vec<String>) -> Result<Vec<String>> {
    if given != ["-"] {
        return Ok(given);
    }
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    let lines = moid_metadata::read::decode(bytes)?;
    Ok(lines.lines().filter(|line| !line.trim().is_empty()).map(str::to_owned).collect())
}

fn is_confirmed() -> io::Result<bool> {
    write!(io::stderr(), "{}", language::text(&notice!(ERASURE_QUESTION)))?;
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    Ok(answer.trim().eq_ignore_ascii_case("yes"))
}

/// The erasure stands whether or not they can be asked, so a failure here is only a warning.
async fn holders(client: &Client, patience: Duration) -> Vec<ErasureHolder> {
    let began = Instant::now();
    loop {
        match client.erasures().await {
            Ok(it) if began.elapsed() < patience && it.holders.iter().any(|it| it.progress() == Progress::Working) => {}
            Ok(it) => return it.holders,
            Err(error) => {
                output::warning(error.notice());
                return Vec::new();
            }
        }
        tokio::time::sleep(ASK_EVERY).await;
    }
}

fn tell(session: &Session, report: &ErasureReport, holders: &[ErasureHolder]) -> Result<()> {
    if !session.json {
        report.places.iter().filter_map(|place| place.notice.as_ref()).chain(&report.effects).try_for_each(say)?;
        report.notices.iter().for_each(output::warning);
        return Ok(());
    }
    report.notices.iter().for_each(output::warning);
    let places = report.places.iter().map(|it| {
        json!({
            "kind": it.kind, "subject": it.subject, "field": it.field, "versions": it.versions,
            "context": Some(&it.context).filter(|it| !it.is_empty()), "kept": it.kept,
        })
    });
    Ok(output::json(&json!({
        "erasure": Some(report.number).filter(|number| *number != 0), "entries": report.entries,
        "new_versions": report.new_versions, "places": places.collect::<Value>(), "unlisted": report.unlisted,
        "spellings": report.spellings, "position": report.position, "holders": holders.iter().map(shown).collect::<Value>(),
    }))?)
}

fn tell_holders(holders: &[ErasureHolder]) -> Result<()> {
    Ok(holders.iter().filter_map(|holder| holder.notice.as_ref()).try_for_each(say)?)
}

fn status(session: &Session, ListErasuresResponse { erasures, holders }: ListErasuresResponse) -> Result<()> {
    let rows = erasures.into_iter().map(|it| {
        json!({
            "number": it.number, "time": output::time(it.time_ms), "actor": it.actor, "reason": it.reason,
            "entries": it.entries, "finished": it.finished,
        })
    });
    if session.json {
        let holders: Value = holders.iter().map(shown).collect();
        return Ok(output::json(&json!({"erasures": rows.collect::<Value>(), "holders": holders}))?);
    }
    session.table(Subject::Erasure, &["number", "time", "actor", "entries", "finished", "reason"], rows)?;
    tell_holders(&holders)
}

fn shown(holder: &ErasureHolder) -> Value {
    let progress = holder.progress().as_str_name().trim_start_matches("PROGRESS_").to_lowercase();
    let (code, detail) = holder.notice.as_ref().map(|notice| (&notice.code, language::text(notice))).unzip();
    json!({"name": holder.name, "progress": progress, "code": code, "detail": detail})
}

fn say(notice: &Notice) -> io::Result<()> {
    output::line(language::text(notice))
}
