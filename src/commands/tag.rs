//! `moid tag`: the bytes of an archive's RFID tag.

use std::path::PathBuf;

use moid_metadata::tag;
use moid_proto::signing::hex;
use moid_proto::v1::{Element, EncodeTagRequest, Tag, UpdateRequest};
use moid_proto::{Notice, notice};
use serde_json::{Value, json};

use super::archive::exported;
use crate::failure::{self, Framed, Result};
use crate::language;
use crate::output::{self, Subject};
use crate::session::Session;

#[derive(clap::Subcommand)]
pub(crate) enum Tags {
    /// Print the tag of a registered archive in hex, or that of the given fields, offline
    Encode(Encode),
    /// Explain each field of tags, offline
    Decode(Decode),
    /// Bind a chip's factory identifier (TID) to a record, so that no other chip passes for it
    Bind {
        /// The record's MOID
        moid: String,
        /// In hex. An empty one ends the binding
        factory_id: String,
    },
}

#[derive(clap::Args)]
pub(crate) struct Encode {
    /// The record that gives the fields which you leave out
    moid: Option<String>,
    /// The archive's code and the storeroom, such as 19_K01
    #[arg(long, required_unless_present = "moid")]
    storeroom: Option<String>,
    /// Such as F04_1. An electronic archive needs it
    #[arg(long)]
    carrier: Option<String>,
    /// Zone, row, side, bay and shelf, such as A-01-B-02-03
    #[arg(long, required_unless_present = "moid")]
    location: Option<String>,
    /// Such as 31511/T-A01_4205_19980101-19990101_0001. A paper archive needs it
    #[arg(long)]
    code: Option<String>,
    /// 0 (public) to 5 (top-secret), or its name
    #[arg(long, required_unless_present = "moid")]
    level: Option<String>,
    /// 001 (permanent), 002 (long-term) or 003 (short-term), or its name
    #[arg(long, required_unless_present = "moid")]
    retention: Option<String>,
    /// 1 (512 bits) to 10 (4096 bits). By default the smallest that also holds the ten reserved bytes
    #[arg(long, value_name = "N", value_parser = super::one_to(10))]
    tag_version: Option<u32>,
}

#[derive(clap::Args)]
pub(crate) struct Decode {
    /// A tag's data in hex
    #[arg(required_unless_present = "file")]
    hex: Vec<String>,
    /// A reader's export; - is standard input
    #[arg(long)]
    file: Vec<PathBuf>,
}

impl Tags {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        match self {
            Self::Encode(command) => command.run(session).await,
            Self::Decode(command) => command.run(session),
            Self::Bind { moid, factory_id } => {
                let id = if factory_id.trim().is_empty() { String::new() } else { tag::factory_id(&factory_id)? };
                let request =
                    UpdateRequest { moid, set: vec![Element::text(tag::FACTORY_ID, &id)], ..Default::default() };
                let client = session.connect().await?;
                // Any record takes an element that its profile lacks, so one that is no archive is refused here.
                let record = client.resolve(&request.moid).await?;
                if !record.stub && !id.is_empty() && record.redacted.is_empty() {
                    tag::fields_of(&record.metadata, Tag::default())
                        .framed(|message| notice!(BIND_RECORD_WITHOUT_TAG, moid = record.moid, message))?;
                }
                let receipt = client.update(request).await?;
                session.made("moid", &json!({"moid": receipt.moid, "version": receipt.version, "factory_id": id}))
            }
        }
    }
}

impl Encode {
    async fn run(self, session: &Session) -> Result<()> {
        let fields = Tag {
            version: self.tag_version.unwrap_or_default(),
            storeroom: self.storeroom.unwrap_or_default(),
            carrier: self.carrier.unwrap_or_default(),
            location: self.location.unwrap_or_default(),
            code: self.code.unwrap_or_default(),
            level: self.level.unwrap_or_default(),
            retention: self.retention.unwrap_or_default(),
            ..Tag::default()
        };
        let tag = match self.moid {
            Some(moid) => session.connect().await?.encode_tag(EncodeTagRequest { moid, fields: Some(fields) }).await?,
            None => tag::encode(&fields)?,
        };
        output::warnings(&tag.notices, &tag.warnings);
        let mut shown = shown(&tag);
        shown["hex"] = hex(&tag.data).into();
        session.made("hex", &shown)
    }
}

impl Decode {
    fn run(self, session: &Session) -> Result<()> {
        let given = self.hex.into_iter().map(|hex| (String::new(), hex));
        let exported = exported(&self.file, session)?.into_iter().map(|read| (read.source, read.data));
        let mut failures = 0;
        for (place, (source, hex)) in given.chain(exported).enumerate() {
            let at =
                |message: Notice| if source.is_empty() { message } else { notice!(AT_PLACE, place = source, message) };
            let mut object = match tag::decode_hex(&hex) {
                Ok(tag) => {
                    for warning in language::all_received(&tag.notices, &tag.warnings) {
                        output::warning(&at(warning));
                    }
                    if !session.json {
                        explain(&tag, &source, place > 0)?;
                    }
                    shown(&tag)
                }
                Err(error) => {
                    failures += 1;
                    output::error(&at(error.clone()));
                    json!({"error": language::english(&error), "code": error.code})
                }
            };
            if !source.is_empty() {
                object["source"] = source.into();
            }
            if session.json {
                output::json(&object)?;
            }
        }
        failure::unless_any(failures)
    }
}

fn explain(tag: &Tag, source: &str, follows_another: bool) -> Result<()> {
    if follows_another {
        output::line("")?;
    }
    if !source.is_empty() {
        output::line(source)?;
    }
    let rows = tag::explain(tag).into_iter().map(|it| {
        let field = match it.field.strip_prefix("code.") {
            Some(part) => format!("  {}", Subject::Tag.label(part)),
            None => Subject::Tag.label(it.field),
        };
        if language::is_chinese() { vec![field, it.value, it.zh] } else { vec![field, it.value, it.zh, it.en] }
    });
    Ok(output::aligned(&rows.collect::<Vec<_>>())?)
}

pub(super) fn shown(tag: &Tag) -> Value {
    json!({
        "version": tag.version,
        "storeroom": tag.storeroom,
        "carrier": unless_empty(&tag.carrier),
        "location": tag.location,
        "code": unless_empty(&tag.code),
        "level": tag.level.parse::<u8>().ok(),
        "retention": unless_empty(&tag.retention),
        "used_bytes": tag.used_bytes,
        "capacity_bytes": tag.capacity_bytes,
        "warnings": tag.warnings,
    })
}

pub(super) fn unless_empty(text: &str) -> Value {
    if text.is_empty() { Value::Null } else { text.into() }
}
