//! The client commands, by subject.

pub(crate) mod archive;
pub(crate) mod callers;
pub(crate) mod certificate;
pub(crate) mod check;
mod destination;
pub(crate) mod files;
pub(crate) mod import;
pub(crate) mod manual;
pub(crate) mod node;
mod private_file;
pub(crate) mod read;
mod recovery;
pub(crate) mod repair;
pub(crate) mod rules;
pub(crate) mod safekeeping;
pub(crate) mod search;
pub(crate) mod service;
mod source;
pub(crate) mod tag;
pub(crate) mod trace;
pub(crate) mod watch;
pub(crate) mod write;

/// Reads an argument of the form `NAME=VALUE`.
fn pair(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}
