//! `moid check`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use moid_metadata::NamingRule;
use moid_proto::signing::hex;
use moid_proto::{Identifier, ParseError};
use serde_json::{Value, json};

use crate::session::{Session, read_text};
use crate::{failure, output};

#[derive(clap::Args)]
pub(crate) struct Check {
    /// Identifiers in any spelling
    #[arg(required = true, value_name = "MOID")]
    identifiers: Vec<String>,
    /// Decode the node's own segments by the naming rule in this file
    #[arg(long, value_name = "FILE")]
    rule: Vec<PathBuf>,
    /// Decode them by the naming rules of the node at --server
    #[arg(long)]
    node_rules: bool,
}

impl Check {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let mut rules = Vec::new();
        for file in &self.rule {
            rules.push(NamingRule::parse(&read_text(file)?).with_context(|| file.display().to_string())?);
        }
        if self.node_rules {
            for rule in session.connect().await?.rules().await?.naming_rules {
                rules.push(NamingRule::parse(&rule.text)?);
            }
        }
        let mut failures = 0;
        for text in &self.identifiers {
            match text.parse() {
                Ok(identifier) => explain(&identifier, &rules, session.json)?,
                Err(error) => {
                    failures += 1;
                    point_at(text, &error, session.json)?;
                }
            }
        }
        failure::unless_any(failures)
    }
}

fn explain(identifier: &Identifier, rules: &[NamingRule], as_json: bool) -> Result<()> {
    let (mut segments, mut warnings) = (identifier.explain(), identifier.warnings());
    if let Identifier::Named(moid) = identifier {
        warnings.extend(moid.registration_fault().map(|fault| format!("it cannot be registered: {fault}")));
        match rules.iter().find(|rule| rule.class() == moid.class()).map(|rule| rule.decode(moid)) {
            Some(Ok(decoded)) => {
                for (segment, decoded) in segments.iter_mut().skip(6).zip(decoded) {
                    segment.kind = "attribute";
                    segment.zh = format!("{}：{}", decoded.zh, decoded.meaning_zh);
                    segment.en = format!("{}: {}", decoded.en, decoded.meaning);
                }
            }
            Some(Err(fault)) => warnings.push(format!("it does not follow the naming rule: {fault}")),
            None => {}
        }
    }
    let oid = identifier.oid();
    let (der, oid) = (oid.as_ref().map(|oid| hex(&oid.to_der())), oid.map(|oid| oid.to_string()));
    if as_json {
        let segments =
            segments.iter().map(|it| json!({"segment": it.segment, "kind": it.kind, "zh": it.zh, "en": it.en}));
        let (moid, segments) = (identifier.to_string(), segments.collect::<Value>());
        let shown =
            json!({"moid": moid, "valid": true, "oid": oid, "der": der, "segments": segments, "warnings": warnings});
        return Ok(output::json(&shown)?);
    }
    output::line(identifier)?;
    let rows = segments.into_iter().map(|it| vec![format!("  {}", it.segment), it.zh, it.en]);
    output::aligned(&rows.collect::<Vec<_>>())?;
    if let (Some(oid), Some(der)) = (oid, der) {
        output::line(format_args!("  OID {oid}\n  DER {der}"))?;
    }
    warnings.iter().for_each(|warning| output::note(format_args!("warning: {warning}")));
    Ok(())
}

fn point_at(input: &str, error: &ParseError, as_json: bool) -> Result<()> {
    let position = error.offset() + 1;
    if as_json {
        let shown = json!({"input": input, "valid": false, "read_as": error.text(), "position": position, "error": error.cause()});
        return Ok(output::json(&shown)?);
    }
    let (text, zh, en) = (error.text(), error.cause_zh(), error.cause());
    output::note(format_args!("{text}\n{:>position$}\n第 {position} 个字符：{zh}\ncharacter {position}: {en}", "^"));
    Ok(())
}
