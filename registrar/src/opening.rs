//! What a node writes as it starts: its first entries, the built-in profiles, and the end of a hold.

use std::io::BufRead;
use std::sync::Arc;

use moid_proto::v1::AuditReport;

use crate::recovery::lift_hold;
use crate::writer::Writer;
use crate::{accounts, membership, rules};
use moid_ledger::{
    OpenError, OpenFault, OpenFolder, Options, Place, RestoreError, Security, SharedLog, issue_admin_token, open_folder,
};

pub(crate) struct Opened {
    pub(crate) writer: Writer,
    pub(crate) security: Arc<Security>,
    /// The log was empty.
    pub(crate) is_new: bool,
}

pub(crate) fn open(options: &Options) -> Result<Opened, OpenError> {
    start(open_folder(options)?, options).map_err(|cause| OpenError::of(options, cause))
}

/// See [`moid_ledger::restore`]. A log that replaces another has all its entries, so it need not stay held.
pub fn restore(file: impl BufRead, options: &Options, replaces: Option<&Place>) -> Result<AuditReport, RestoreError> {
    let report = moid_ledger::restore(file, options, replaces)?;
    if replaces.is_some() {
        let mut writer = open(options).map_err(RestoreError::of_restored_node)?.writer;
        writer.begin().map_err(|refusal| RestoreError::of_restored_node(refusal.notice))?;
        lift_hold(&mut writer);
        writer.commit().map_err(|refusal| RestoreError::of_restored_node(refusal.notice))?;
    }
    Ok(report)
}

fn start(OpenFolder { ledger, key, keyring, security }: OpenFolder, options: &Options) -> Result<Opened, OpenFault> {
    let (is_new, is_held) = {
        let state = ledger.state();
        (state.position() == 0, state.hold().is_some())
    };
    let public_key = key.public().clone();
    let mut writer = Writer::new(Arc::clone(&ledger), key, keyring);
    writer.begin()?;
    if is_new {
        membership::found_node(&mut writer, &public_key);
    }
    if is_new || options.new_admin_token {
        issue_admin_token(&options.data, &ledger, || accounts::first_token(&mut writer))?;
    }
    if !is_held {
        rules::log_built_in_profiles(&mut writer);
    }
    writer.commit()?;
    writer.end_turn();
    SharedLog::follow(&ledger)?;
    Ok(Opened { writer, security, is_new })
}
