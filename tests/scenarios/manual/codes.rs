//! The manual's page of codes is made from the catalogue. With `MOID_WRITE_MANUAL=1`, this test writes it.

use std::collections::BTreeMap;
use std::path::Path;
use std::{env, fs};

use moid_proto::notice::Entry;
use moid_proto::{Face, Language};

use super::ROOT;

const INTRODUCTION: &str = "# Codes

Every code, with its text in English and in Chinese. [Errors](errors.md) says how codes reach a program. A name in braces is an
argument. A text with `{message}` is a frame: it is said around another notice, and is never the code of an error itself.

This page is made from [the catalogue](../proto/notices) by `MOID_WRITE_MANUAL=1 cargo test --workspace manual`.
";

fn cell(entry: &Entry, language: Language) -> String {
    let mut text = escaped(entry.texts.get(language));
    for (face, name) in
        Face::ALL.into_iter().zip(language.pick(["命令行", "浏览器", "API"], ["command", "browser", "API"]))
    {
        if let Some(advice) = entry.advice(face) {
            text += &format!("<br>*{name}*{}{}", language.pick("：", ": "), escaped(advice.get(language)));
        }
    }
    text
}

/// Outside backquotes, nothing in a text is Markdown.
fn escaped(text: &str) -> String {
    let (mut escaped, mut is_code) = (String::new(), false);
    for character in text.replace(":?}", "}").replace('\n', " ").chars() {
        is_code ^= character == '`';
        if character == '|' || (!is_code && "\\<*[".contains(character)) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}

fn page() -> String {
    let mut areas: BTreeMap<&str, Vec<&Entry>> = BTreeMap::new();
    for entry in Entry::all() {
        areas.entry(entry.area).or_default().push(entry);
    }
    let mut page = INTRODUCTION.to_owned();
    for (area, entries) in areas {
        let file = fs::read_to_string(format!("{ROOT}/proto/notices/{area}.toml")).unwrap();
        let topic: Vec<&str> = file.lines().map_while(|line| line.strip_prefix("# ")).collect();
        assert!(!topic.is_empty(), "{area}.toml does not begin with its topic");
        let heading = area[..1].to_uppercase() + &area[1..].replace('-', ": ");
        page += &format!("\n## {heading}\n\n{}\n\n| code | English | 中文 |\n|---|---|---|\n", topic.join(" "));
        for entry in entries {
            page += &format!("| `{}` | {} | {} |\n", entry.code, cell(entry, Language::En), cell(entry, Language::Zh));
        }
    }
    page
}

#[test]
fn the_page_of_codes_is_that_of_the_catalogue() {
    let (path, page) = (Path::new(ROOT).join("docs/codes.md"), page());
    if env::var_os("MOID_WRITE_MANUAL").is_some() {
        fs::write(&path, &page).unwrap();
    }
    assert!(fs::read_to_string(path).unwrap() == page, "run: MOID_WRITE_MANUAL=1 cargo test --workspace manual");
}
