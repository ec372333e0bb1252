//! Someone who imports files, by either face.

use serde_json::Value;

use crate::console::Uploader;
use crate::harness::{D3, Node};

#[derive(Clone, Copy, Debug)]
pub(super) enum Face {
    Command,
    Console,
}

/// Makes a test of each function for each face.
macro_rules! on_both_faces {
    ($($test:ident),+ $(,)?) => {
        mod by_command {
            $(#[test] fn $test() { super::$test(crate::batches::clerk::Face::Command) })+
        }
        mod in_the_console {
            $(#[test] fn $test() { super::$test(crate::batches::clerk::Face::Console) })+
        }
    };
}
pub(super) use on_both_faces;

pub(super) struct Clerk<'a> {
    pub(super) node: &'a Node,
    pub(super) token: String,
    pub(super) face: Face,
}

impl<'a> Clerk<'a> {
    /// Of a new organisation.
    pub(super) fn of(node: &'a Node, organisation: &str, face: Face) -> Self {
        Self { node, token: node.member(organisation), face }
    }

    pub(super) fn administrator(node: &'a Node, face: Face) -> Self {
        Self { node, token: node.admin.clone(), face }
    }

    /// Imports a file under `D3`, with the options that these flags of the command give. Every face gives lines with
    /// `outcome`, and with `moid`, `code` and `error` where the command's JSON has them.
    pub(super) fn import(&self, name: &str, content: impl AsRef<[u8]>, flags: &[&str]) -> Vec<Value> {
        match self.face {
            Face::Command => {
                let file = self.node.file(name, content);
                let ran = self.node.run(&self.token, &[&["import", &file, "--under", D3, "--json"], flags].concat());
                let lines = ran.lines();
                assert_eq!(ran.status, i32::from(lines.iter().any(|line| line["outcome"] == "failed")), "{ran:?}");
                lines
            }
            Face::Console => Uploader::import(self.node, &self.token, name, content.as_ref(), flags),
        }
    }

    /// Runs a command that must succeed.
    #[track_caller]
    pub(super) fn run(&self, arguments: &[&str]) -> String {
        self.node.run(&self.token, arguments).ok()
    }

    pub(super) fn sees(&self, moid: &str) -> Value {
        self.node.resolve(&self.token, moid)
    }

    pub(super) fn export(&self, format: &str) -> Vec<u8> {
        let path = self.node.path(&format!("export.{format}"));
        self.run(&["export", D3, "--to", format, "--out", path.to_str().unwrap()]);
        std::fs::read(path).unwrap()
    }
}
