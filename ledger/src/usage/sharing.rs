//! Processes that share a log in PostgreSQL share their runs there too. Each keeps them all in its own folder as well,
//! so whatever the table loses is put back.

use std::collections::BTreeSet;

use moid_proto::Day;

use super::folder::RunFolder;
use super::run::RunName;
use crate::store::{StoreError, UsageTable};

/// Makes the table and the folder hold the same counts for `since` and later days.
pub(super) fn exchange(table: &UsageTable, folder: &RunFolder, since: Day) -> Result<(), StoreError> {
    let mut shared = listed(table, since)?;
    for file in folder.since(since) {
        if !shared.range(file.name.siblings()).any(|held| held.covers(file.name))
            && let Some(copy) = file.copy()
        {
            table.put(&copy)?;
            shared.insert(file.name);
        }
    }
    let is_replaced = |name: &RunName| shared.range(name.siblings()).any(|held| held != name && held.covers(*name));
    table.delete(&shared.iter().filter(|name| is_replaced(name)).map(RunName::to_string).collect::<Vec<_>>())?;
    fetch(table, folder, since)
}

/// Gives the folder what only the table has.
pub(super) fn fetch(table: &UsageTable, folder: &RunFolder, since: Day) -> Result<(), StoreError> {
    // A run that is gone when it is asked for has been replaced, by one that the next list has.
    loop {
        let mut is_complete = true;
        for name in listed(table, since)?.into_iter().filter(|name| !folder.covers(*name)) {
            match table.get(&name.to_string())? {
                Some(content) => folder.put(name, &content)?,
                None => is_complete = false,
            }
        }
        if is_complete {
            return Ok(());
        }
    }
}

fn listed(table: &UsageTable, since: Day) -> Result<BTreeSet<RunName>, StoreError> {
    Ok(table.names_from(&format!("{:08}", since.0))?.iter().filter_map(|name| RunName::parse(name)).collect())
}
