//! From the rows of files to the requests that import them. Every face that imports comes through here, so that a
//! file finds its records again whichever face it went through first.

use std::sync::Arc;

use moid_proto::v1::{Columns, ImportOptions, ImportRequest, ImportRow, Mapping, Reading};
use moid_proto::{Moid, Notice, Prefix, limits, notice};
use prost::Message;

use super::{Content, Item, Remembered, Row};

/// Few, so that other writers get their turn in between.
pub(super) const ROWS: usize = 250;
pub(super) const BYTES: usize = 2 << 20;

/// Gathers rows into the requests of one import.
pub trait RowBatcher: Send + 'static {
    type Request: Send + 'static;

    /// Has the node remember how the first table was read, if there is anything to remember.
    fn remember(&mut self, _used: Remembered) {}

    /// Gives a request once it is full. `thousandths` of the files have been read.
    fn push(&mut self, row: Row, thousandths: u32) -> Option<Self::Request>;

    /// The last request.
    fn finish(self) -> Self::Request;
}

/// The requests of an import of records.
pub struct Requests {
    open: ImportRequest,
    bytes: usize,
    /// Those of the last row that had any.
    columns: Option<Arc<Columns>>,
}

impl Requests {
    pub fn new(options: ImportOptions) -> Self {
        Self { open: ImportRequest { options: Some(options), ..ImportRequest::default() }, bytes: 0, columns: None }
    }

    fn row(&mut self, Item { moid, key, description, columns, gaps, standing, .. }: Item) -> ImportRow {
        // The node would say the same, but one such record could break a whole stream.
        if let Some(excess) = limits::exceeded_by(&description) {
            return failed(excess);
        }
        let is_new = self.columns.replace(Arc::clone(&columns)).is_none_or(|last| last != columns);
        ImportRow {
            description: Some(description),
            moid: moid.unwrap_or_default(),
            key,
            columns: is_new.then(|| Columns::clone(&columns)),
            gaps,
            standing: Some(standing),
            ..ImportRow::default()
        }
    }
}

impl RowBatcher for Requests {
    type Request = ImportRequest;

    fn remember(&mut self, used: Remembered) {
        let Remembered { map, id_column, profile, headings } = used;
        if let Some(options) = self.open.options.as_mut().filter(|options| options.reading.is_none())
            && (!map.is_empty() || id_column.is_some() || profile.is_some())
        {
            let map = map.into_iter().map(|(column, target)| Mapping { column, target }).collect();
            options.reading = Some(Reading { map, id_column, profile: profile.unwrap_or_default(), headings });
        }
    }

    fn push(&mut self, Row { place, content }: Row, thousandths: u32) -> Option<ImportRequest> {
        let row = match content {
            Content::Record(item) | Content::Tombstone(item) => self.row(*item),
            Content::Deleted => skipped(notice!(UPLOAD_ROW_DELETED)),
            Content::Repeated(first) => {
                skipped(notice!(ROW_IMPORT_ALONE, message = notice!(UPLOAD_ROW_REPEATED, first)))
            }
            Content::Bad(fault) => failed(fault),
        };
        let row = ImportRow { place: Some(place.into()), ..row };
        self.bytes += row.encoded_len();
        self.open.rows.push(row);
        self.open.thousandths = thousandths;
        (self.open.rows.len() >= ROWS || self.bytes >= BYTES).then(|| {
            self.bytes = 0;
            std::mem::take(&mut self.open)
        })
    }

    fn finish(self) -> ImportRequest {
        ImportRequest { thousandths: 1_000, ..self.open }
    }
}

fn failed(fault: Notice) -> ImportRow {
    ImportRow { fault: Some(fault), ..ImportRow::default() }
}

fn skipped(reason: Notice) -> ImportRow {
    ImportRow { skipped: Some(reason), ..ImportRow::default() }
}

impl From<Reading> for Remembered {
    fn from(Reading { map, id_column, profile, headings }: Reading) -> Self {
        let map = map.into_iter().map(|mapping| (mapping.column, mapping.target)).collect();
        Self { map, id_column, profile: Some(profile).filter(|profile| !profile.is_empty()), headings }
    }
}

/// The MOID that a record names, if any, which must lie under the prefix.
pub fn own_moid(moid: Option<String>, under: Option<&Prefix>) -> Result<Option<Moid>, Notice> {
    let moid = moid.map(|moid| moid.parse::<Moid>()).transpose()?;
    match (moid, under) {
        (Some(moid), Some(under)) if !under.covers(&moid) => Err(notice!(MOID_NOT_UNDER_PREFIX, moid, prefix = under)),
        (moid, _) => Ok(moid),
    }
}
