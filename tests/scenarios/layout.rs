//! The rules of the layout that the compiler does not keep; see docs/architecture.md.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::harness::files_under;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// A crate may use only those before it. The last is the program.
const CRATES: [&str; 9] = ["proto", "metadata", "ledger", "registrar", "resolver", "web", "server", "client", "."];

/// For each top-level module of a crate, the others that it uses.
type Uses = BTreeMap<String, BTreeSet<String>>;

/// A file without its comments and its tests.
fn code_of(file: &Path) -> String {
    let text = fs::read_to_string(file).unwrap();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    code.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

fn first_word(text: &str) -> &str {
    text.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
}

/// The first segment of a path, or of each path in `{a::b, c}`.
fn first_segments(path: &str) -> Vec<&str> {
    let mut segments = vec![first_word(path.strip_prefix('{').unwrap_or(path))];
    let mut depth = 0;
    for (place, character) in path.char_indices() {
        match character {
            '{' => depth += 1,
            '}' => depth -= 1,
            ',' if depth == 1 => segments.push(first_word(&path[place + 1..])),
            _ => {}
        }
        if depth == 0 {
            break;
        }
    }
    segments
}

fn uses_in(source: &Path) -> Uses {
    let root = ["lib.rs", "main.rs"].map(|name| source.join(name)).into_iter().find(|file| file.exists()).unwrap();
    let root_code = code_of(&root);
    // What the crate's root re-exports belongs to the module that it comes from.
    let mut homes = BTreeMap::new();
    for statement in root_code.split(';').filter_map(|statement| statement.split_once("use ")) {
        let path = statement.1.trim_start_matches("self::").trim_start_matches("crate::");
        let names = path.split(|c: char| !c.is_alphanumeric() && c != '_').skip(1);
        homes.extend(names.map(|name| (name, first_word(path))));
    }
    let is_module = |name: &str| source.join(name).is_dir() || source.join(format!("{name}.rs")).exists();
    let mut uses = Uses::new();
    for file in files_under(source).into_iter().filter(|file| file.extension().is_some_and(|end| end == "rs")) {
        let path = file.strip_prefix(source).unwrap().with_extension("");
        let steps: Vec<&str> = path.iter().map(|step| step.to_str().unwrap()).filter(|step| *step != "mod").collect();
        if file == root || steps.iter().any(|step| step.starts_with("test")) {
            continue;
        }
        let code = code_of(&file);
        for start in ["crate::".to_owned(), "super::".repeat(steps.len())] {
            let names = code.split(&start).skip(1).flat_map(first_segments).filter(|name| !name.is_empty());
            let modules = names.filter_map(|name| if is_module(name) { Some(name) } else { homes.get(name).copied() });
            uses.entry(steps[0].into()).or_default().extend(modules.filter(|it| *it != steps[0]).map(String::from));
        }
    }
    uses
}

/// Takes away every module that can come first or last, until only the cycles are left.
fn cycles(mut uses: Uses) -> Uses {
    loop {
        let before = uses.clone();
        uses.retain(|module, used| {
            used.retain(|other| before.contains_key(other));
            !used.is_empty() && before.values().any(|used| used.contains(module))
        });
        if uses == before {
            return uses;
        }
    }
}

#[test]
fn no_crate_has_a_cycle_among_its_folders() {
    let mut found = BTreeMap::new();
    for name in CRATES {
        let uses = uses_in(&Path::new(ROOT).join(name).join("src"));
        assert!(uses.values().any(|used| !used.is_empty()), "nothing was read of {name}");
        found.insert(name, cycles(uses));
    }
    found.retain(|_, cycles| !cycles.is_empty());
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn no_module_uses_one_that_the_manual_lists_above_it() {
    let manual = fs::read_to_string(Path::new(ROOT).join("docs/architecture.md")).unwrap();
    for name in CRATES {
        let (folder, source) = (if name == "." { "src" } else { name }, Path::new(ROOT).join(name).join("src"));
        let row = manual.lines().find(|line| line.starts_with(&format!("| `{folder}/`"))).unwrap();
        let listed: Vec<&str> = row.split('|').nth(3).unwrap().split('`').skip(1).step_by(2).collect();
        let uses = uses_in(&source);
        for (place, module) in listed.iter().enumerate() {
            let used = uses.get(*module).unwrap_or_else(|| panic!("{folder} has no module {module}"));
            assert!(listed[..place].iter().all(|above| !used.contains(*above)), "{folder}: {module} uses {used:?}");
        }
    }
}

#[test]
fn a_cycle_is_found_through_a_re_export() {
    let source = tempfile::tempdir().unwrap();
    fs::create_dir(source.path().join("a")).unwrap();
    let files = [
        ("lib.rs", "mod a; mod b; mod c;\npub use b::{Other, Thing};"),
        ("a/mod.rs", "mod inner;"),
        ("a/inner.rs", "use crate::{c::{x, y}, Thing};"),
        ("b.rs", "use super::a::Inner;"),
        ("c.rs", "// crate::a"),
    ];
    for (name, text) in files {
        fs::write(source.path().join(name), text).unwrap();
    }
    assert_eq!(Vec::from_iter(cycles(uses_in(source.path())).into_keys()), ["a", "b"]);
}

#[test]
fn crates_depend_one_way_and_the_resolver_cannot_write() {
    for (place, name) in CRATES.into_iter().enumerate() {
        let manifest = fs::read_to_string(Path::new(ROOT).join(name).join("Cargo.toml")).unwrap();
        let section = manifest.split("\n[dependencies]\n").nth(1).unwrap().split("\n[").next().unwrap();
        let used: Vec<&str> = section.lines().filter_map(|line| line.strip_prefix("moid-")).map(first_word).collect();
        let allowed: &[&str] = match name {
            "resolver" => &["proto", "metadata", "ledger"],
            "client" => &["proto"],
            _ => &CRATES[..place],
        };
        assert!(
            used.iter().all(|other| allowed.contains(other)) && (place == 0 || !used.is_empty()),
            "{name}: {used:?}"
        );
    }
}
