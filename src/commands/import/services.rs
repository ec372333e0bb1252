//! `moid service import`. It reads, sends and reports as `moid import` does.

use std::path::PathBuf;
use std::thread;

use moid_client::Client;
use moid_metadata::read::{Options, ServiceRequests};
use moid_proto::v1::ServiceImportOptions;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use super::result_sheet::ResultSheet;
use crate::commands::batch::Manner;
use crate::commands::batch::report::Report;
use crate::commands::{count, source};
use crate::failure::Result;
use crate::session::Session;

#[derive(clap::Args)]
pub(crate) struct ImportServices {
    /// CSV, TSV, Excel or JSON Lines, or a folder of them, with the columns moid, user, products, from, until and purpose
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Read a column as one of those, or as status, reason, kind, rights, user_name, provider, applicant, parts, period, approved or level; - leaves it out
    #[arg(long, value_name = "COLUMN=ELEMENT", value_parser = source::mapping)]
    map: Vec<(String, String)>,
    /// The text's encoding, such as gbk, where it cannot be recognised
    #[arg(long)]
    encoding: Option<String>,
    /// The one sheet of a workbook to read
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The row of the headings, where it is not found by itself
    #[arg(long, value_name = "N", value_parser = count)]
    header_row: Option<u64>,
    /// Leave out this row. Repeat it for more
    #[arg(long, value_name = "N", value_parser = count)]
    skip_row: Vec<u64>,
    #[command(flatten)]
    manner: Manner,
    /// Add the organisations that the rows name and the node lacks. For administrators
    #[arg(long, alias = "add-organizations")]
    add_organisations: bool,
    /// Let a row shorten a period that an import gave. No row undoes a renewal
    #[arg(long)]
    allow_shorter: bool,
    /// Write the table again to this file, with each row's MOID and outcome
    #[arg(long, value_name = "FILE")]
    result: Option<PathBuf>,
}

impl ImportServices {
    pub(crate) async fn run(self, session: &Session, client: &Client) -> Result<()> {
        let Self { map, encoding, sheet, header_row, skip_row: skip_rows, manner, .. } = self;
        let reading = Options { services: true, map, encoding, sheet, header_row, skip_rows, ..Options::default() };
        let options = ServiceImportOptions {
            add_organisations: self.add_organisations,
            allow_shorter: self.allow_shorter,
            source: source::names_of(&self.files),
        };
        let files = source::files_at(&self.files)?;
        let sheet = self.result.map(|path| ResultSheet::new(path, &files, &reading, manner.dry_run)).transpose()?;
        let report = Report::new(session.json, manner.dry_run, true);
        let ((sender, requests), note) = (mpsc::channel(1), report.noter());
        let batcher = ServiceRequests::new(manner.into(), options);
        let reader = thread::spawn(move || super::send(&files, &reading, batcher, note, &sender));
        super::follow(report, client.import_services(ReceiverStream::new(requests)).await?, reader, sheet).await
    }
}
