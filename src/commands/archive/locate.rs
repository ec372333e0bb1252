//! `moid archive locate`.

use moid_proto::notice;
use moid_proto::v1::{Holding, Place};

use super::{Target, Targets, note, shown_holding, unless_refused};
use crate::failure::{self, Result};
use crate::language;
use crate::output::{self, Subject};
use crate::session::Session;

const COLUMNS: [&str; 7] = ["moid", "storeroom", "location", "carrier", "code", "status", "title"];

#[derive(clap::Args)]
pub(crate) struct Locate {
    #[command(flatten)]
    targets: Targets,
    /// List this storeroom, such as 19_K01
    #[arg(long, conflicts_with_all = ["archives", "file"])]
    storeroom: Option<String>,
    /// List only this location, or all that start with it: A-01-B-02-03, A-01-B, A
    #[arg(long, alias = "location", requires = "storeroom")]
    shelf: Option<String>,
}

impl Locate {
    pub(super) async fn run(self, session: &Session) -> Result<()> {
        if let Some(storeroom) = self.storeroom {
            let place = Place { storeroom, shelf: self.shelf.unwrap_or_default() };
            return print(session, &session.connect().await?.shelf(place).await?);
        }
        let (client, targets, mut failures) = self.targets.identified(session).await?;
        let mut holdings = Vec::new();
        for target in targets {
            holdings.extend(match target {
                Target::Named(moid) => unless_refused(client.locate(&moid).await, &mut failures)?,
                Target::Scanned(finding) => {
                    if !finding.note.is_empty() {
                        output::warning(&notice!(AT_PLACE, place = finding.source, message = note(&finding)));
                    }
                    finding.holding
                }
            });
        }
        if !holdings.is_empty() {
            print(session, &holdings)?;
        }
        failure::unless_any(failures)
    }
}

fn print(session: &Session, holdings: &[Holding]) -> Result<()> {
    let row = |holding: &Holding| {
        let mut shown = shown_holding(holding);
        if !session.json {
            shown["status"] = match (&holding.loan, holding.in_house) {
                (Some(loan), _) => format!("{} {}", language::pick("借出，借阅编号", "on loan"), loan.number).into(),
                (None, in_house) => in_house
                    .map(|is_in| if is_in { language::pick("在库", "in") } else { language::pick("不在库", "out") })
                    .into(),
            };
        }
        shown
    };
    session.table(Subject::Holding, &COLUMNS, holdings.iter().map(row))
}
