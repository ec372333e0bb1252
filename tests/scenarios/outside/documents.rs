//! Real XML and JSON documents from other systems.

use std::fs;
use std::path::{Path, PathBuf};

use moid_metadata::write::Format;
use serde_json::Value;

use super::data;
use crate::harness::{D3, NOBODY, Node, files_under, path_of};

fn documents() -> Vec<PathBuf> {
    let mut files = files_under(Path::new(&data("")));
    files.retain(|file| file.extension().is_some_and(|end| end == "xml" || end == "json"));
    files.sort();
    assert!(files.len() >= 34, "{files:?}");
    files
}

/// The people, numbers and addresses among a record's contacts.
fn personal(record: &Value) -> Vec<&str> {
    let contacts = || record["metadata"]["contact"].as_array().into_iter().flatten();
    let texts = |key| contacts().filter_map(move |it| it[key].as_array()).flatten().filter_map(Value::as_str);
    // Some files give their organisation as the person, and a country alone as the address.
    let is_personal = |text: &&str| text.len() > 9 && texts("organization").all(|name| !name.contains(text));
    ["name", "phone", "email", "address"].into_iter().flat_map(texts).filter(is_personal).collect()
}

/// The e-mail addresses in a text, found without the product's help.
fn addresses(text: &str) -> Vec<&str> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && !"@._-+".contains(c));
    words.filter(|word| word.split_once('@').is_some_and(|(user, host)| user.len() > 1 && host.contains('.'))).collect()
}

#[test]
#[ignore = "needs ../shared/data"]
fn every_document_imports_once_with_its_title_and_shows_a_stranger_no_contact() {
    let node = Node::start();
    let (mut records, mut closed) = (0, 0);
    for (number, file) in documents().iter().enumerate() {
        let (name, prefix) = (file.display().to_string(), format!("{D3}.F{number}"));
        let import = || node.run(&node.admin, &["import", &name, "--under", &prefix, "--json"]).json();
        let (first, second) = (import(), import());
        assert!(!first.is_empty() && first.len() == second.len(), "{name}");
        let mut shown = node.run(NOBODY, &["list", &prefix, "--json"]).ok();
        for format in Format::ALL.into_iter().filter(|format| *format != Format::Xlsx) {
            shown += &node.run(NOBODY, &["export", &prefix, "--to", format.name(), "--out", "-"]).ok();
        }
        let text = fs::read_to_string(file).unwrap();
        let mut secrets: Vec<String> = addresses(&text).into_iter().map(str::to_owned).collect();
        for (first, second) in first.iter().zip(&second) {
            assert_eq!([&first["outcome"], &second["outcome"]], ["created", "unchanged"], "{name}");
            let moid = second["moid"].as_str().unwrap();
            let path = format!("{}?source=true", path_of(moid));
            let (whole, public) = (node.get(&node.admin, &path).json(), node.get(NOBODY, &path).json());
            let title = &public["metadata"]["title"][0];
            let title = title.as_str().or(title["@value"].as_str()).unwrap_or_else(|| panic!("{name}: {public}"));
            let source = whole["source"]["content"].as_str().unwrap();
            let mut words = title.split(|c: char| !c.is_ascii_alphanumeric());
            assert!(words.all(|word| source.contains(word)) && whole["version"] == 1, "{name}: {title}");
            shown += &(public.to_string() + &node.get(NOBODY, &format!("/{moid}?info")).body);
            secrets.extend(personal(&whole).into_iter().map(str::to_owned));
        }
        for secret in &secrets {
            assert!(!shown.contains(secret), "{name} shows {secret}");
        }
        (records, closed) = (records + first.len(), closed + secrets.len());
    }
    assert!(records >= 195 && closed >= 20, "{records} records, {closed} closed values");
}

/// Some of the files describe the same object.
#[test]
#[ignore = "needs ../shared/data"]
fn importing_them_all_together_again_changes_nothing() {
    let node = Node::start();
    let import = || node.command(&node.admin, &["import", "--under", D3]);
    let totals = || crate::harness::run(import().args(documents()), "").ok();
    assert!(totals().contains(" 0 updated, 0 unchanged"));
    assert!(totals().starts_with("0 created, 0 updated"));
}
