//! The command line and the client library, as used by someone who reads only Chinese.

mod choosing;
mod mistakes;
mod tables;

use std::net::TcpListener;
use std::process::Command;

use crate::harness::{Node, Ran, moid, run};

/// Runs a command that needs no node, in Chinese.
fn offline(arguments: &[&str]) -> Ran {
    in_chinese(moid().args(arguments), "")
}

/// Runs a command in Chinese, and asserts that it said nothing in English.
#[track_caller]
fn in_chinese(command: &mut Command, input: &str) -> Ran {
    let ran = run(command.env("MOID_LANG", "zh"), input);
    for line in ran.out.lines().chain(ran.err.lines()) {
        assert!(!has_english(line), "{command:?} said: {line}");
    }
    ran
}

/// Commands, flags, codes and names are the same in both languages. Prose shows by its small words, or by a run of words.
fn has_english(line: &str) -> bool {
    const SMALL_WORDS: &str =
        "the a an is are was be has no not of to in and or for it error error: warning: Usage: Options:";
    let prose: String = line.split('`').step_by(2).collect();
    let prose = prose.split("moid ").next().unwrap_or_default();
    let prose = prose.replace(|character: char| !character.is_ascii(), "  ");
    let words: Vec<&str> = prose.split(' ').collect();
    let is_word = |word: &&str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_alphabetic());
    words.iter().any(|word| SMALL_WORDS.split(' ').any(|small| small == *word))
        || words.windows(3).any(|run| run.iter().all(is_word) && run.concat() != run.concat().to_uppercase())
}

/// An address of this machine at which nothing listens any more.
fn vacated_address() -> String {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}

impl Node {
    #[track_caller]
    pub(crate) fn chinese(&self, token: &str, arguments: &[&str]) -> Ran {
        in_chinese(&mut self.command(token, arguments), "")
    }
}

impl Ran {
    /// Asserts the exit status, and that standard error has these words and this code.
    #[track_caller]
    fn failed(&self, status: i32, words: &str, code: &str) {
        assert!(
            self.status == status && self.err.contains(words) && self.err.contains(&format!(" [{code}]\n")),
            "{self:?}"
        );
    }
}

#[test]
fn english_is_told_from_names() {
    for english in ["错误：not found", "无法连接：Connection refused (os error 111)", "说明  Print every record"]
    {
        assert!(has_english(english), "{english}");
    }
    assert!(!has_english("请运行 `moid node recover`，或给出 --profile dc（QX/T 617，6.2） [NOT_FOUND]"));
}
