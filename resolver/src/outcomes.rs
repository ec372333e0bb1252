//! How each face's resolutions ended, as metrics. They are never labelled by identifier or caller.

use metrics::{Counter, counter};
use moid_proto::{Kind, Refusal};

pub struct Outcomes {
    pub(crate) found: Counter,
    pub(crate) not_found: Counter,
    pub(crate) refused: Counter,
}

impl Outcomes {
    pub fn of(face: &'static str) -> Self {
        let counter = |outcome: &'static str| counter!("moid_resolutions_total", "face" => face, "outcome" => outcome);
        Self { found: counter("found"), not_found: counter("not_found"), refused: counter("refused") }
    }

    pub fn count_found(&self) {
        self.found.increment(1);
    }

    pub fn count<T>(&self, result: Result<T, Refusal>) -> Result<T, Refusal> {
        match &result {
            Ok(_) => self.count_found(),
            Err(refusal) if refusal.kind == Kind::NotFound => self.not_found.increment(1),
            Err(_) => self.refused.increment(1),
        }
        result
    }
}
