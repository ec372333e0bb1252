//! The client commands, by subject.

pub(crate) mod archive;
pub(crate) mod batch;
pub(crate) mod callers;
mod catalogues;
pub(crate) mod certificate;
pub(crate) mod check;
mod custody;
mod delivery;
mod destination;
mod encryption;
pub(crate) mod erase;
pub(crate) mod files;
pub(crate) mod find;
pub(crate) mod gateway;
pub(crate) mod import;
pub(crate) mod links;
pub(crate) mod manual;
pub(crate) mod monitor;
pub(crate) mod node;
mod old_mirrors;
pub(crate) mod organisations;
mod private_file;
pub(crate) mod proof;
pub(crate) mod read;
mod recovery;
pub(crate) mod repair;
pub(crate) mod reports;
pub(crate) mod review;
pub(crate) mod rules;
pub(crate) mod safekeeping;
pub(crate) mod search;
pub(crate) mod service;
mod source;
pub(crate) mod tag;
pub(crate) mod trace;
pub(crate) mod user;
pub(crate) mod watch;
pub(crate) mod write;

use std::num::{NonZeroU64, ParseIntError};
use std::path::PathBuf;

use moid_proto::{Notice, notice};

/// Reads an argument of the form `NAME=VALUE`.
fn pair(text: &str) -> Result<(String, String), Notice> {
    let (name, value) = text.split_once('=').ok_or_else(|| notice!(USAGE_NOT_A_PAIR))?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

/// Reads a number from 1 to `most`.
fn one_to(most: u32) -> impl Fn(&str) -> Result<u32, Notice> + Clone {
    move |text| match text.parse() {
        Ok(number) if (1..=most).contains(&number) => Ok(number),
        _ => Err(notice!(USAGE_NUMBER_OUT_OF_RANGE, most)),
    }
}

/// Reads the name of a workbook to write.
fn workbook(name: &str) -> Result<PathBuf, Notice> {
    if name.to_lowercase().ends_with(".xlsx") { Ok(name.into()) } else { Err(notice!(USAGE_NOT_A_WORKBOOK)) }
}

/// Reads a number from 1 up.
fn count(text: &str) -> Result<u64, ParseIntError> {
    text.parse().map(NonZeroU64::get)
}
