//! Counts of resolutions, and reports.

mod counting;
mod figures;
mod keeping;
mod national;

use serde_json::Value;

use crate::harness::Node;

impl Node {
    /// The lines of `moid usage --by BY`, each as its values with spaces between them.
    pub(crate) fn usage(&self, token: &str, by: &str) -> Vec<String> {
        self.run(token, &["usage", "--from", "2000-01-01", "--by", by, "--json"]).json().iter().map(spaced).collect()
    }

    pub(crate) fn report(&self, token: &str, more: &[&str]) -> Value {
        self.run(token, &[&["report", "--json"], more].concat()).json().remove(0)
    }
}

fn spaced(object: &Value) -> String {
    let words = object.as_object().unwrap().iter().filter(|(key, _)| *key != "name").map(|(_, value)| match value {
        Value::String(text) => text.clone(),
        Value::Null => "-".to_owned(),
        other => other.to_string(),
    });
    words.collect::<Vec<_>>().join(" ")
}

/// Each row of a breakdown as its key, registrations, services, deliveries, bytes and resolutions.
fn rows(breakdown: &Value) -> Vec<String> {
    breakdown["rows"].as_array().unwrap().iter().map(spaced).collect()
}
