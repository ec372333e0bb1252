//! Running a program to its end.

use std::io::Write;
use std::process::{Command, Stdio};
use std::thread;

use serde_json::Value;

#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) status: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

pub(crate) fn moid() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_moid"));
    command.env_remove("MOID_SERVER").env_remove("MOID_TOKEN").env_remove("MOID_CA").env_remove("MOID_STORE");
    in_english(&mut command);
    command
}

/// Pins the language, unless the test has chosen one. A shell hands it on to the programs that it starts.
pub(crate) fn in_english(command: &mut Command) -> &mut Command {
    if command.get_envs().all(|(name, _)| name != "MOID_LANG") {
        command.env("MOID_LANG", "en");
    }
    command
}

#[track_caller]
pub(crate) fn run(command: &mut Command, input: &str) -> Ran {
    let spawned = in_english(command).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let mut child = spawned.unwrap_or_else(|error| panic!("cannot run {:?}: {error}", command.get_program()));
    let (mut stdin, input) = (child.stdin.take().unwrap(), input.to_owned());
    thread::spawn(move || stdin.write_all(input.as_bytes()));
    let output = child.wait_with_output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Ran { status: output.status.code().unwrap_or(-1), out: text(&output.stdout), err: text(&output.stderr) }
}

impl Ran {
    /// The output of a run that must have succeeded, trimmed.
    #[track_caller]
    pub(crate) fn ok(self) -> String {
        assert_eq!(self.status, 0, "{self:?}");
        self.out.trim().to_owned()
    }

    /// The same, as JSON lines.
    #[track_caller]
    pub(crate) fn json(self) -> Vec<Value> {
        assert_eq!(self.status, 0, "{self:?}");
        self.lines()
    }

    pub(crate) fn lines(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Asserts that the run was refused with a message that holds `words`.
    #[track_caller]
    pub(crate) fn refused(self, words: &str) {
        assert!(self.status == 1 && self.err.contains(words), "expected {words:?}: {self:?}");
    }
}
