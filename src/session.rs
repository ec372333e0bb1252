//! The options that every client command shares: which node, as whom, and how to print.

use std::path::{Path, PathBuf};
use std::{env, fs};

use moid_client::Client;
use moid_proto::{Language, notice};
use serde_json::Value;

use crate::failure::{Framed, Result};
use crate::language;
use crate::output::{self, Subject};

const DEFAULT_SERVER: &str = "http://127.0.0.1:4160";

#[derive(clap::Args)]
#[command(next_help_heading = "Client options")]
pub(crate) struct Session {
    /// The node's gRPC face
    #[arg(long, global = true, env = "MOID_SERVER", value_name = "URL", default_value = DEFAULT_SERVER)]
    server: String,
    /// A file that holds your token, in place of MOID_TOKEN. With neither you are anonymous
    #[arg(long, global = true, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// A client certificate in PEM, in place of a token
    #[arg(long, global = true, env = "MOID_CERT", value_name = "FILE", requires = "key")]
    cert: Option<PathBuf>,
    /// The client certificate's private key, in PEM
    #[arg(long, global = true, env = "MOID_KEY", value_name = "FILE", requires = "cert")]
    key: Option<PathBuf>,
    /// Trust the certificates in this PEM file, in place of the system's
    #[arg(long, global = true, env = "MOID_CA", value_name = "FILE")]
    ca: Option<PathBuf>,
    /// Allow the token to travel without TLS to another machine
    #[arg(long, global = true)]
    pub(crate) cleartext: bool,
    /// Print one JSON object a line
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// `--server` is on the command line, and not only in the environment.
    #[arg(skip)]
    pub(crate) was_given_a_server: bool,
}

impl Session {
    pub(crate) async fn connect(&self) -> Result<Client> {
        let builder = Client::builder(&self.server).cleartext(self.cleartext);
        let mut builder = builder.language(self.result_language().word()).for_command_line();
        if let Some(token) = self.token()? {
            builder = builder.token(&token);
        }
        if let Some(authority) = self.authority()? {
            builder = builder.authority(authority);
        }
        if let Some((certificate, key)) = self.cert.as_ref().zip(self.key.as_ref()) {
            builder = builder.certificate(&read_bytes(certificate)?, &read_bytes(key)?);
        }
        Ok(builder.connect().await?)
    }

    /// The language of results, and so of the words that the node is asked for. JSON is always English.
    pub(crate) fn result_language(&self) -> Language {
        if self.json { Language::En } else { language::current() }
    }

    /// Whether the user said which node to talk to.
    pub(crate) fn names_a_node(&self) -> bool {
        self.server != DEFAULT_SERVER || env::var_os("MOID_SERVER").is_some()
    }

    /// Prints the one thing that a command made: all of it as JSON, or else just its member `key`.
    pub(crate) fn made(&self, key: &str, thing: &Value) -> Result<()> {
        Ok(match &thing[key] {
            _ if self.json => output::json(thing),
            Value::String(text) => output::line(text),
            other => output::line(other),
        }?)
    }

    /// Prints objects as JSON lines, or else as a table of the given keys.
    pub(crate) fn table(&self, subject: Subject, keys: &[&str], rows: impl IntoIterator<Item = Value>) -> Result<()> {
        Ok(if self.json {
            rows.into_iter().try_for_each(|row| output::json(&row))
        } else {
            output::table(subject, keys, rows)
        }?)
    }

    /// Prints an object as JSON, or else as an outline.
    pub(crate) fn outline(&self, subject: Subject, heading: &str, object: &Value) -> Result<()> {
        Ok(if self.json { output::json(object) } else { output::outline(subject, heading, object) }?)
    }

    pub(crate) fn token(&self) -> Result<Option<String>> {
        let Some(file) = &self.token_file else {
            return Ok(env::var("MOID_TOKEN").ok().filter(|token| !token.trim().is_empty()));
        };
        let token = read_text(file)?;
        if token.trim().is_empty() {
            return Err(notice!(TOKEN_FILE_EMPTY, file).into());
        }
        Ok(Some(token))
    }

    pub(crate) fn authority(&self) -> Result<Option<Vec<u8>>> {
        self.ca.as_deref().map(read_bytes).transpose()
    }
}

pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).reading(path)
}

/// A small file that a person wrote, perhaps in an editor that adds a byte-order mark or saves UTF-16 or GBK.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    moid_metadata::read::decode(read_bytes(path)?).reading(path)
}
