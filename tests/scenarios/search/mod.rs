//! Search, the public counts, and harvesting.

mod closed;
mod finding;
mod harvest;
mod index;
mod mirrors;
mod ogc;
mod reach;
mod words;

use std::thread;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::harness::{D3, NOBODY, Node, eventually};

impl Node {
    /// The answer to a search with these parameters, once the index has caught up.
    #[track_caller]
    pub(crate) fn search(&self, token: &str, query: &str, more: &str) -> Value {
        let mut found = Value::Null;
        eventually("the index has caught up", || {
            found = self.search_now(token, query, more);
            found["incomplete"] == false
        });
        found
    }

    /// Waits for the index of a large import. A debug build that shares its cores takes minutes for it.
    #[track_caller]
    pub(crate) fn await_large_index(&self) {
        let started = Instant::now();
        while self.search_now(NOBODY, "anything", "")["incomplete"] == true {
            assert!(started.elapsed() < Duration::from_secs(600), "the index never caught up");
            thread::sleep(Duration::from_millis(200));
        }
    }

    #[track_caller]
    fn search_now(&self, token: &str, query: &str, more: &str) -> Value {
        let answer = self.get(token, &format!("/api/v1/search?q={}{more}", encoded(query)));
        assert_eq!(answer.status, 200, "{answer:?}");
        answer.json()
    }

    /// The last segment of each hit, best first.
    #[track_caller]
    fn hits(&self, token: &str, query: &str) -> Vec<String> {
        let found = self.search(token, query, "");
        assert_eq!(found["total"], names(&found).len(), "{found}");
        names(&found)
    }

    /// Registers `D3.N.0` and so on in a few commits, so that many share a time.
    pub(crate) fn import_numbered(&self, count: usize, metadata: &Value) {
        let line = |number| format!("{}\n", json!({"moid": format!("{D3}.N.{number}"), "metadata": metadata}));
        self.admin(&["import", &self.file("many.jsonl", (0..count).map(line).collect::<String>()), "--under", D3]);
    }
}

fn names(found: &Value) -> Vec<String> {
    let name = |record: &Value| record["moid"].as_str().unwrap().rsplit('.').next().unwrap().to_owned();
    found["records"].as_array().unwrap().iter().map(name).collect()
}

fn encoded(text: &str) -> String {
    text.bytes().map(|byte| format!("%{byte:02X}")).collect()
}

fn counted(counts: &[(&str, u64)]) -> Value {
    counts.iter().map(|(value, count)| json!({"value": value, "count": count})).collect()
}

const NONE: [&str; 0] = [];
