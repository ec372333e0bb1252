//! `moid archive gate`. Only the node's word lets a tag pass. Whatever else happens is an alarm, and the gate goes on:
//! one that had stopped would be silent.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use futures_util::{TryStreamExt, stream};
use moid_client::Client;
use moid_metadata::read::Scans;
use moid_proto::v1::{Finding, TagRead, Verdict};
use moid_proto::{Language, notice};
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::{note, open, shown_finding};
use crate::failure::{Failure, Framed, Result};
use crate::session::Session;
use crate::{language, output};

/// How long someone at the gate waits for the node.
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(clap::Args)]
pub(crate) struct Gate {
    /// The reader's output: a file, a pipe or a device. By default standard input
    #[arg(default_value = "-", hide_default_value = true)]
    file: PathBuf,
    /// Repeat the same verdict on the same tag only after so many seconds; 0 prints every read's
    #[arg(long, value_name = "SECONDS", default_value_t = 5)]
    repeat_after: u64,
}

struct Watch<'a> {
    session: &'a Session,
    client: Option<Client>,
    /// When the node last let the wait run out. The reads that queued up meanwhile do not wait again.
    timed_out: Option<Instant>,
    repeat_after: Duration,
    /// By a read's data and chip: when a verdict was last printed, and what it said.
    printed: HashMap<(String, String), (Instant, bool, String)>,
    alarmed: bool,
    lost_node: bool,
}

impl Gate {
    pub(super) async fn run(self, session: &Session) -> Result<()> {
        let mut watch = Watch {
            session,
            client: None,
            timed_out: None,
            repeat_after: Duration::from_secs(self.repeat_after),
            printed: HashMap::new(),
            alarmed: false,
            lost_node: false,
        };
        // A wrong address or token shows now, and not only when the first archive leaves.
        if let Err(error) = watch.ask(None).await {
            watch.fail(TagRead::default(), error)?;
        }
        let (sender, mut reads) = mpsc::channel(1_024);
        let language = session.result_language();
        std::thread::spawn(move || {
            if let Err(error) = send_reads(&self.file, language, &sender) {
                sender.blocking_send((Instant::now(), Err(error))).ok();
            }
        });
        while let Some((seen, read)) = reads.recv().await {
            match read {
                Ok(read) => watch.judge(read, seen).await?,
                Err(error) => {
                    watch.fail(TagRead::default(), error)?;
                    break;
                }
            }
        }
        if watch.alarmed { Err(Failure::reported(watch.lost_node)) } else { Ok(()) }
    }
}

impl Watch<'_> {
    async fn judge(&mut self, read: TagRead, seen: Instant) -> Result<()> {
        let answer = match self.timed_out {
            Some(until) if seen < until => Err(silence()),
            _ => self.ask(Some(read.clone())).await,
        };
        match answer.and_then(|verdict| verdict.ok_or_else(|| notice!(GATE_NO_VERDICT).into())) {
            Ok(verdict) => self.print(read, verdict),
            Err(error) => self.fail(read, error),
        }
    }

    /// Each read gets a stream of its own, so that no verdict can be taken for another read's.
    async fn ask(&mut self, read: Option<TagRead>) -> Result<Option<Verdict>> {
        let (session, connected) = (self.session, self.client.take());
        let asking = async {
            let client = match connected {
                Some(client) => client,
                None => session.connect().await?,
            };
            let verdicts: Vec<Verdict> = client.gate(stream::iter(read)).await?.try_collect().await?;
            Result::<_>::Ok((client, verdicts.into_iter().next()))
        };
        let Ok(answer) = timeout(PATIENCE, asking).await else {
            (self.timed_out, self.lost_node) = (Some(Instant::now()), true);
            return Err(silence());
        };
        let (client, verdict) = answer?;
        self.client = Some(client);
        Ok(verdict)
    }

    fn fail(&mut self, read: TagRead, error: Failure) -> Result<()> {
        self.lost_node |= error.is_unavailable();
        let notice = notice!(GATE_CANNOT_CHECK, message = error.into_notice());
        let finding = Finding {
            tag: moid_metadata::tag::decode_hex(&read.data).ok(),
            source: read.source.clone(),
            note: language::english(&notice),
            notice: Some(notice),
            ..Finding::default()
        };
        self.print(read, Verdict { pass: false, finding: Some(finding) })
    }

    fn print(&mut self, read: TagRead, Verdict { pass, finding }: Verdict) -> Result<()> {
        let finding = finding.unwrap_or_default();
        self.alarmed |= !pass;
        self.printed.retain(|_, (at, ..)| at.elapsed() < self.repeat_after);
        let key = (read.data, read.factory_id);
        if self.printed.get(&key).is_some_and(|(_, passed, note)| (*passed, note) == (pass, &finding.note)) {
            return Ok(());
        }
        self.printed.insert(key, (Instant::now(), pass, finding.note.clone()));
        let time = output::time(moid_ledger::system_time_ms());
        if self.session.json {
            let mut shown = shown_finding(&finding);
            (shown["verdict"], shown["time"]) = (if pass { "pass" } else { "alarm" }.into(), time);
            return Ok(output::json(&shown)?);
        }
        let loan = finding.holding.as_ref().and_then(|holding| holding.loan.as_ref()).filter(|_| pass);
        let why = language::text(&match loan {
            Some(loan) => notice!(GATE_PASSED, number = loan.number, borrower = loan.borrower),
            None => note(&finding),
        });
        let what = match (&finding.holding, &finding.tag) {
            (Some(holding), _) => format!("{}  {}", holding.moid, holding.title),
            (None, Some(tag)) => {
                format!("{}  {}", tag.storeroom, if tag.code.is_empty() { &tag.carrier } else { &tag.code })
            }
            (None, None) => finding.source,
        };
        let (verdict, time) = (
            if pass { language::pick("放行", "pass ") } else { language::pick("报警", "ALARM") },
            time.as_str().unwrap_or_default(),
        );
        // One verdict is one line, whatever a title or a name holds.
        Ok(output::line(format!("{verdict}  {time}  {what}  {why}").replace('\n', " "))?)
    }
}

/// Sends each read with the time at which it was seen, until the reader ends or nobody listens.
fn send_reads(file: &Path, language: Language, sender: &mpsc::Sender<(Instant, Result<TagRead>)>) -> Result<()> {
    let mut scans = if file.is_file() { Scans::of_file(open(file)?)? } else { Scans::live(open(file)?) };
    while let Some(read) = scans.next() {
        let read = read.framed(|message| notice!(GATE_READER_LOST, message))?;
        let source = language::text_in(language, &scans.place().notice());
        if sender.blocking_send((Instant::now(), Ok(TagRead { source, ..read }))).is_err() {
            break;
        }
    }
    Ok(())
}

fn silence() -> Failure {
    notice!(GATE_NODE_SILENT, seconds = PATIENCE.as_secs()).into()
}
