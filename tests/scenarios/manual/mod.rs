//! The manual stays true to the program: its links lead somewhere, and its commands exist.

mod codes;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::harness::{files_under, moid, run};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const READMES: [&str; 2] = ["README.md", "README.zh-CN.md"];

fn pages() -> Vec<(PathBuf, String)> {
    let others = READMES.into_iter().chain(["deploy/README.md", "fuzz/README.md"]).map(|it| Path::new(ROOT).join(it));
    let files = files_under(&Path::new(ROOT).join("docs")).into_iter().chain(others);
    let pages = files.filter(|file| file.extension().is_some_and(|end| end == "md"));
    pages.map(|file| (file.clone(), fs::read_to_string(file).unwrap())).collect()
}

/// What is outside the fenced blocks.
fn prose(page: &str) -> String {
    page.split("```").step_by(2).collect()
}

fn anchors(page: &str) -> Vec<String> {
    let anchor = |heading: &str| {
        let kept = heading.trim_start_matches('#').trim().replace(' ', "-").to_lowercase();
        kept.chars().filter(|it| it.is_alphanumeric() || "-_".contains(*it)).collect()
    };
    prose(page).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut broken = Vec::new();
    for (file, page) in pages() {
        for link in prose(&page).split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0)) {
            let (path, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if path.is_empty() { file.clone() } else { file.with_file_name(path) };
            let has_heading = || anchors(&fs::read_to_string(&target).unwrap()).iter().any(|it| it == anchor);
            let is_sound = link.contains("://") || (target.exists() && (anchor.is_empty() || has_heading()));
            if !is_sound {
                broken.push(format!("{}: {link}", file.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn both_readmes_lead_to_every_page() {
    let [english, chinese] = READMES.map(|name| fs::read_to_string(Path::new(ROOT).join(name)).unwrap());
    let docs = Path::new(ROOT).join("docs");
    for (file, _) in pages() {
        let Ok(name) = file.strip_prefix(&docs) else { continue };
        let link = format!("(docs/{})", name.display());
        assert!(name.starts_with("zh") || english.contains(&link), "README.md lacks {link}");
        assert!(docs.join("zh").join(name).exists() || chinese.contains(&link), "README.zh-CN.md lacks {link}");
    }
}

/// The words after each `moid` in a page's code, up to the end of that command.
fn commands(page: &str) -> Vec<Vec<String>> {
    let blocks = page.split("```").skip(1).step_by(2).filter(|block| block.starts_with("sh\n"));
    let (blocks, prose) = (blocks.collect::<String>().replace("\\\n", " "), prose(page));
    let indented = prose.lines().filter(|line| line.starts_with("    moid "));
    let mut commands = Vec::new();
    for code in blocks.lines().chain(indented).chain(prose.split('`').skip(1).step_by(2)) {
        for command in code.split(" # ").next().unwrap().split(['|', ';', '(', ')']) {
            let words = command.split_whitespace().skip_while(|word| word.contains('=') || *word == "until");
            let words: Vec<String> = words.map(|word| word.trim_matches(['[', ']']).to_owned()).collect();
            commands.extend(words.strip_prefix(&["moid".to_owned()]).map(<[String]>::to_vec));
        }
    }
    commands
}

#[test]
fn every_command_and_flag_exists() {
    let is_name =
        |word: &&String| word.split('-').all(|part| !part.is_empty() && part.bytes().all(|it| it.is_ascii_lowercase()));
    let mut helps = BTreeMap::new();
    let mut help = |path: &[String]| -> String {
        helps.entry(path.to_vec()).or_insert_with(|| run(moid().args(path).arg("--help"), "").out).clone()
    };
    let (mut checked, mut wrong) = (0, Vec::new());
    for (file, page) in pages() {
        for words in commands(&page).into_iter().filter(|words| words.first().is_some_and(|it| is_name(&it))) {
            let has_subcommand =
                help(&words[..1]).contains("\nCommands:") && words.get(1).is_some_and(|it| is_name(&it));
            let help = help(&words[..1 + usize::from(has_subcommand)]);
            let known: Vec<&str> = help.split_whitespace().map(flag_in).collect();
            let mut flags = words.iter().filter(|word| word.starts_with("--")).map(|word| flag_in(word));
            checked += 1;
            if help.is_empty() || !flags.all(|flag| known.contains(&flag)) {
                wrong.push(format!("{}: moid {}", file.display(), words.join(" ")));
            }
        }
    }
    assert!(checked > 300 && wrong.is_empty(), "of {checked}: {wrong:#?}");
}

fn flag_in(word: &str) -> &str {
    word.split(|it: char| !it.is_ascii_alphanumeric() && it != '-').next().unwrap()
}
