//! Exact look-ups, a record's own files, and suffix passthrough.

mod closed;
mod digests;
mod keys;
mod nodes;
mod passthrough;

use serde_json::Value;

use crate::harness::{NOBODY, Node};

/// The SHA-256 of `abc`, from FIPS 180-4's examples.
pub(crate) const ABC: &str = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
const NONE: [&str; 0] = [];

impl Node {
    /// The API's answer to a look-up by one parameter.
    #[track_caller]
    pub(crate) fn look_up(&self, token: &str, parameter: &str, value: &str) -> Value {
        let query = form_urlencoded::Serializer::new(String::new()).append_pair(parameter, value).finish();
        let answer = self.get(token, &format!("/api/v1/find?{query}"));
        assert_eq!(answer.status, 200, "{answer:?}");
        answer.json()
    }

    /// The last segment of each record that a look-up finds.
    #[track_caller]
    fn found(&self, token: &str, parameter: &str, value: &str) -> Vec<String> {
        last_segments(&self.look_up(token, parameter, value))
    }

    /// Waits until look-ups are answered from the index, and not from the end of the log.
    fn await_index(&self) {
        self.search(NOBODY, "anything", "");
    }
}

fn last_segments(answer: &Value) -> Vec<String> {
    let name = |record: &Value| record["moid"].as_str().unwrap().rsplit('.').next().unwrap().to_owned();
    answer["records"].as_array().unwrap().iter().map(name).collect()
}
