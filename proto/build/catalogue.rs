//! Turns the files in `notices/` into one constant for each code, and a table of them all.

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::fmt::Write;
use std::fs;
use std::path::Path;

use serde::Deserialize;

use crate::template::{Piece, pieces};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    en: String,
    zh: String,
    command: Option<Texts>,
    browser: Option<Texts>,
    api: Option<Texts>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Texts {
    en: String,
    zh: String,
}

pub(crate) fn compile(folder: &Path) -> Result<String, Box<dyn Error>> {
    let mut entries = BTreeMap::new();
    for file in fs::read_dir(folder)? {
        let path = file?.path();
        let area = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let read: BTreeMap<String, Entry> =
            toml::from_str(&fs::read_to_string(&path)?).map_err(|error| format!("{}: {error}", path.display()))?;
        for (code, entry) in read {
            if let Some((other, _)) = entries.insert(code.clone(), (area.clone(), entry)) {
                return Err(format!("{code} is in both {other}.toml and {area}.toml").into());
            }
        }
    }
    let mut source = String::new();
    for (code, (area, entry)) in &entries {
        writeln!(source, "pub const {code}: &Entry = &{};", literal(code, area, entry))?;
    }
    let all: Vec<&str> = entries.keys().map(String::as_str).collect();
    writeln!(source, "pub(super) static ALL: &[&Entry] = &[{}];", all.join(", "))?;
    Ok(source)
}

fn literal(code: &str, area: &str, entry: &Entry) -> String {
    let texts = |en: &str, zh: &str| format!("Texts {{ en: {en:?}, zh: {zh:?} }}");
    let advice = [&entry.command, &entry.browser, &entry.api];
    let english = advice.into_iter().flatten().map(|advice| &advice.en).chain([&entry.en]);
    let arguments: BTreeSet<&str> = english
        .flat_map(|text| pieces(text))
        .filter_map(|piece| if let Piece::Place { name, .. } = piece { Some(name) } else { None })
        .collect();
    let advice =
        advice.map(|advice| advice.as_ref().map_or("None".into(), |it| format!("Some({})", texts(&it.en, &it.zh))));
    format!(
        "Entry {{ code: {code:?}, area: {area:?}, arguments: &{:?}, texts: {}, advice: [{}] }}",
        Vec::from_iter(arguments),
        texts(&entry.en, &entry.zh),
        advice.join(", "),
    )
}
