//! `moid check`.

use std::path::PathBuf;

use moid_metadata::NamingRule;
use moid_proto::signing::hex;
use moid_proto::{Identifier, Language, Notice, ParseError, moid_warnings, notice};
use serde_json::{Value, json};

use crate::failure::{self, Framed, Result};
use crate::session::{Session, read_text};
use crate::{language, output};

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
            rules.push(NamingRule::parse(&read_text(file)?).at(file)?);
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
    let (mut segments, mut warnings) = (identifier.explain(), Vec::new());
    if let Identifier::Named(moid) = identifier {
        warnings = moid_warnings(moid);
        if moid.registration_fault().is_some() {
            warnings.push(notice!(CHECK_NOT_REGISTRABLE, message = notice!(MOID_RESERVED_SEGMENT)));
        }
        match rules.iter().find(|rule| rule.class() == moid.class()).map(|rule| rule.decode(moid)) {
            Some(Ok(decoded)) => {
                for (segment, decoded) in segments.iter_mut().skip(6).zip(decoded) {
                    segment.kind = "attribute";
                    segment.zh = format!("{}：{}", decoded.zh, decoded.meaning_zh);
                    segment.en = format!("{}: {}", decoded.en, decoded.meaning);
                }
            }
            Some(Err(fault)) => warnings.push(notice!(CHECK_AGAINST_NAMING_RULE, message = Notice::from(fault))),
            None => {}
        }
    }
    let oid = identifier.oid();
    let (der, oid) = (oid.as_ref().map(|oid| hex(&oid.to_der())), oid.map(|oid| oid.to_string()));
    if as_json {
        let segments =
            segments.iter().map(|it| json!({"segment": it.segment, "kind": it.kind, "zh": it.zh, "en": it.en}));
        let (moid, segments) = (identifier.to_string(), segments.collect::<Value>());
        let warnings: Value = warnings.iter().map(language::english).collect();
        let shown =
            json!({"moid": moid, "valid": true, "oid": oid, "der": der, "segments": segments, "warnings": warnings});
        return Ok(output::json(&shown)?);
    }
    output::line(identifier)?;
    let rows = segments.into_iter().map(|it| {
        let segment = format!("  {}", it.segment);
        if language::is_chinese() { vec![segment, it.zh] } else { vec![segment, it.zh, it.en] }
    });
    output::aligned(&rows.collect::<Vec<_>>())?;
    if let (Some(oid), Some(der)) = (oid, der) {
        output::line(format_args!("  OID {oid}\n  DER {der}"))?;
    }
    warnings.iter().for_each(output::warning);
    Ok(())
}

fn point_at(input: &str, error: &ParseError, as_json: bool) -> Result<()> {
    let position = error.offset() + 1;
    // Its frame would repeat the text and the position.
    let cause = Notice { frames: Vec::new(), ..error.clone().into() };
    if as_json {
        let shown = json!({
            "input": input, "valid": false, "read_as": error.text(), "position": position,
            "error": language::english(&cause), "code": cause.code,
        });
        return Ok(output::json(&shown)?);
    }
    let fault = notice!(CHECK_AT_CHARACTER, position, message = cause);
    output::aside(format_args!("{}\n{:>position$}", error.text(), "^"));
    if !language::is_chinese() {
        output::aside(language::text_in(Language::Zh, &fault));
    }
    output::aside(language::text(&fault) + &output::code(&fault));
    Ok(())
}
