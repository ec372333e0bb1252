//! For unit tests: a writer without its thread, on a clock that stands still.

use std::sync::Arc;

use moid_ledger::{Caller, Facts, ManualClock, Member, Options, Person, Version};
use moid_proto::log::{Organisation, closed_part};
use moid_proto::v1::register_request::Name;
use moid_proto::v1::{Description, Element, Level, RegisterRequest, Role};
use moid_proto::{Moid, Prefix, Refusal};
use tempfile::TempDir;

use crate::writer::Writer;

pub(crate) const D3: &str = "1.2.156.416.CMA.D3";
/// 2030-06-01, 08:00 in Beijing.
pub(crate) const START_MS: i64 = 1_906_502_400_000;
pub(crate) const DAY_MS: i64 = 24 * 3_600_000;

/// The node CMA, with the organisations NMIC and NCC.
pub(crate) struct Node {
    pub(crate) writer: Writer,
    pub(crate) clock: ManualClock,
    pub(crate) folder: TempDir,
}

impl Node {
    pub(crate) fn open() -> Self {
        let (folder, clock) = (tempfile::tempdir().unwrap(), ManualClock::at(START_MS));
        let options = Options { data: folder.path().into(), clock: clock.clock(), ..Options::default() };
        let mut writer = crate::opening::open(&options).unwrap().writer;
        for code in ["NMIC", "NCC"] {
            let organisation = Organisation { code: format!("CMA/{code}"), name: code.into(), foreign: false };
            writer.append_now(Facts::closed(closed_part::Fact::Organisation(organisation)), None).unwrap();
        }
        Self { writer, clock, folder }
    }

    /// Makes a decision and commits it. One that refuses must have appended nothing.
    pub(crate) fn decide<R, T>(
        &mut self,
        caller: &Caller,
        request: R,
        decision: fn(&mut Writer, &Caller, R) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let before = self.writer.next_number();
        let decided = decision(&mut self.writer, caller, request);
        assert!(decided.is_ok() || self.writer.next_number() == before, "a refusal appended an entry");
        self.writer.commit().unwrap();
        decided
    }

    /// The number of the last entry that is committed.
    pub(crate) fn position(&self) -> u64 {
        self.writer.ledger.state().position()
    }

    pub(crate) fn current(&self, moid: &str) -> Version {
        let state = self.writer.ledger.state();
        let entry = state.index().record(state.find(&moid.parse().unwrap()).unwrap()).unwrap().entry();
        drop(state);
        self.writer.ledger.version(entry).unwrap()
    }
}

/// A member of the organisation who may write anywhere in the node. Those of CMA administer it.
pub(crate) fn member(organisation: &str) -> Caller {
    Caller::new(Arc::new(Member {
        organisation: format!("CMA/{organisation}"),
        foreign: false,
        token_id: "test".into(),
        administrator: organisation == "CMA",
        write: vec!["1.2.156.416.CMA".parse().unwrap()],
        person: None,
    }))
}

/// The holder of an account with these roles, at these prefixes.
pub(crate) fn person(name: &str, organisation: &str, roles: &[Role], prefixes: &[&str]) -> Caller {
    let prefixes: Vec<Prefix> = prefixes.iter().map(|prefix| prefix.parse().unwrap()).collect();
    Caller::new(Arc::new(Member {
        organisation: format!("CMA/{organisation}"),
        token_id: name.into(),
        administrator: roles.contains(&Role::SystemAdministrator),
        write: if roles.contains(&Role::Registrant) { prefixes.clone() } else { Vec::new() },
        person: Some(Person { name: name.into(), roles: roles.to_vec(), prefixes, ..Person::default() }),
        ..Member::default()
    }))
}

pub(crate) fn moid(segments: &str) -> String {
    format!("{D3}.{segments}").parse::<Moid>().unwrap().to_string()
}

pub(crate) fn record(segments: &str, level: Level) -> RegisterRequest {
    let metadata = vec![Element::text("title", "地面气温")];
    let description = Some(Description { level: level.into(), metadata, ..Description::default() });
    RegisterRequest { name: Some(Name::Moid(moid(segments))), description, ..RegisterRequest::default() }
}

/// The code of a refusal; of an invalid record, that of its first fault.
#[track_caller]
pub(crate) fn code<T: std::fmt::Debug>(decided: Result<T, Refusal>) -> String {
    let refusal = decided.unwrap_err();
    refusal.faults().first().unwrap_or(&refusal.notice).code.clone()
}
