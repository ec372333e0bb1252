//! The applications and services that concern a caller, as a sorted list with a total. It is worked out from memory,
//! a stride at a time, and only the rows that are shown are read from the log.

use moid_ledger::{ArcId, Caller, CaseRow, Concern, State, Visibility};
use moid_proto::v1::{Role, Service, ServiceStatus};
use moid_proto::{Day, Moid, OrganisationCode, Period, Refusal};

use super::Discloser;
use super::access::is_hidden_product;
use super::services::ServiceCases;
use crate::window::{Slice, Window};

/// Cases, and products or organisations, that are looked at before the state is let go.
const CASES: usize = 16_384;
const NAMES: usize = 2_048;
/// The bits of a case's mark: a criterion names it, and does so by a product that the caller owns.
const NAMED: u8 = 1;
const OWNED: u8 = 2;
/// A service ends soon if its last day is within this many days.
const SOON_DAYS: i64 = 30;

/// A case in a list.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct CaseId {
    place: u32,
    /// It was found by a product that the caller owns, which is a reason to see it.
    owns_product: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ServiceOrder {
    Application,
    /// By the user's code.
    User,
    /// An application that was not approved has none, and counts as the earliest.
    LastDay,
    Status,
}

/// The cases that wait for a caller.
#[derive(Default)]
pub struct WaitingCases {
    /// Applications that it may decide.
    pub to_decide: usize,
    /// Its organisation's own applications, that others are to decide.
    pub applied_for: usize,
    /// Services that it may renew, and that its organisation uses, which end by `soon`.
    pub provided_ending: usize,
    pub used_ending: usize,
    pub soon: Day,
}

/// One criterion. A case meets it by its user or by its own mark.
#[derive(Default)]
pub(crate) struct Criterion {
    users: Vec<bool>,
    marks: Vec<u8>,
}

pub(crate) struct CaseList<'a> {
    discloser: &'a Discloser,
    caller: &'a Caller,
}

impl Criterion {
    fn mark(&mut self, place: u32, mark: u8) {
        let place = place as usize;
        if self.marks.len() <= place {
            self.marks.resize(place + 1, 0);
        }
        self.marks[place] |= mark;
    }

    #[inline]
    fn mark_of(&self, state: &State, place: u32) -> u8 {
        let has_user = !self.users.is_empty() && self.users.get(state.user_of_case(place) as usize) == Some(&true);
        self.marks.get(place as usize).copied().unwrap_or(0) | u8::from(has_user)
    }
}

impl<'a> CaseList<'a> {
    pub(crate) fn new(discloser: &'a Discloser, caller: &'a Caller) -> Self {
        Self { discloser, caller }
    }

    /// Adds the cases of the user with this code or, if there is none, of those with these words in their codes or names.
    pub(crate) fn add_users(&self, to: &mut Criterion, text: &str) {
        let state = self.discloser.ledger.state();
        let code =
            OrganisationCode::parse(text, state.node()).ok().filter(|it| state.may_name(self.caller, it.as_str()));
        let code = code.as_ref().map(|code| state.directory().survivor(code.as_str()));
        if code.is_some_and(|code| state.directory().organisations().contains_key(code)) {
            to.users = state.services().users().map(|user| Some(user) == code).collect();
            return;
        }
        let count = state.services().users().count();
        drop(state);
        let words: Vec<String> = text.split_whitespace().map(str::to_lowercase).collect();
        for first in (0..count).step_by(NAMES) {
            let state = self.discloser.ledger.state();
            to.users.extend(state.services().users().skip(first).take(NAMES).map(|user| {
                let name = state.directory().organisation_name(user).filter(|_| state.may_name(self.caller, user));
                let both = [OrganisationCode::shorten(user, state.node()), name.unwrap_or_default()].join(" ");
                let both = both.to_lowercase();
                words.iter().all(|word| both.contains(word))
            }));
        }
    }

    /// Adds the application with this number, or the service with this code.
    pub(crate) fn add_named(&self, to: &mut Criterion, text: &str) {
        let state = self.discloser.ledger.state();
        let by_code = || Some(state.served(state.find(&text.parse().ok()?)?)?.application);
        if let Some(place) = text.parse().ok().or_else(by_code).and_then(|number| state.services().place_of(number)) {
            to.mark(place, NAMED);
        }
    }

    /// Adds the services and the waiting applications that name a product: `exact`, or one of `found`, which are
    /// sorted. A product that the caller may not know of is in none.
    pub(crate) fn add_products(&self, to: &mut Criterion, exact: Option<&Moid>, found: &[ArcId]) {
        if exact.is_none() && found.is_empty() {
            return;
        }
        let mark_for = |state: &State, product: &str| {
            let arc =
                product.parse().ok().filter(|_| !found.is_empty() || exact.is_some_and(|it| it.as_str() == product));
            let arc = arc.and_then(|product| state.find(&product));
            let is_wanted = arc.is_some_and(|arc| found.binary_search(&arc).is_ok())
                || exact
                    .is_some_and(|it| it.as_str() == product && !is_hidden_product(state, self.caller, product, true));
            let is_owned = || arc.is_some_and(|arc| state.visibility(self.caller, arc) == Visibility::All);
            is_wanted.then(|| if is_owned() { NAMED | OWNED } else { NAMED })
        };
        let state = self.discloser.ledger.state();
        let products: Vec<String> = state.services().products().map(str::to_owned).collect();
        let waiting: Vec<u32> = state.services().waiting_places().collect();
        drop(state);
        for stride in products.chunks(NAMES) {
            let state = self.discloser.ledger.state();
            for product in stride {
                let Some(mark) = mark_for(&state, product) else { continue };
                state.services().places_naming(product).iter().for_each(|place| to.mark(*place, mark));
            }
        }
        for stride in waiting.chunks(NAMES) {
            let state = self.discloser.ledger.state();
            for place in stride {
                if state.services().products_waited_for(*place).iter().any(|it| mark_for(&state, it).is_some()) {
                    to.mark(*place, NAMED);
                }
            }
        }
    }

    /// The cases that meet every criterion, have this status unless it is unspecified, and end within these days.
    pub(crate) fn select(
        &self,
        criteria: &[Criterion],
        (status, ends): (ServiceStatus, Option<Period>),
        order: ServiceOrder,
        window: Window,
    ) -> Slice<CaseId> {
        let (count, mut keyed) = (self.discloser.ledger.state().services().count(), Vec::new());
        for first in (0..count).step_by(CASES) {
            let state = self.discloser.ledger.state();
            let wanted = |place| {
                let mut marks = criteria.iter().map(|criterion| criterion.mark_of(&state, place));
                marks.try_fold(false, |owns, mark| (mark != 0).then_some(owns || mark & OWNED != 0))
            };
            let places = (first..count).take(CASES).filter_map(|place| Some((place, wanted(place)?)));
            state.visit_cases(self.caller, status, places, |row| {
                if ends.is_none_or(|days| row.period.is_some_and(|it| (days.first..=days.last).contains(&it.last))) {
                    let owns_product = row.case.concern == Concern::ProductOwner;
                    keyed.push((key(&row, order), CaseId { place: row.place, owns_product }));
                }
            });
        }
        if order == ServiceOrder::User {
            let ranks = self.ranks_of_users();
            keyed.iter_mut().for_each(|(user, _)| *user = ranks[*user as usize]);
        }
        window.of(keyed)
    }

    /// Those of the cases that still concern the caller. The products of other nodes are still to be checked. Reads the
    /// store, so it blocks.
    pub(crate) fn read(&self, ids: &[CaseId]) -> Result<Vec<(Service, Concern)>, Refusal> {
        let (mut cases, places) = (Vec::new(), ids.iter().map(|id| (id.place, id.owns_product)));
        let state = self.discloser.ledger.state();
        state.visit_cases(self.caller, ServiceStatus::Unspecified, places, |row| cases.push(row.case));
        drop(state);
        let services = ServiceCases::new(self.discloser);
        cases.into_iter().map(|case| Ok((services.in_list(self.caller, case)?, case.concern))).collect()
    }

    /// It looks only at the applications that wait and the services that turn soon, and so at few.
    pub(crate) fn waiting(&self) -> WaitingCases {
        let state = self.discloser.ledger.state();
        let (today, soon) = (state.today(), Day::at(state.now_ms() + SOON_DAYS * 24 * 3_600_000));
        let places: Vec<u32> =
            state.services().waiting_places().chain(state.services().places_turning(today, soon)).collect();
        let own = state.services().users().position(|user| self.caller.belongs_to(user));
        drop(state);
        let (mut found, approves) = (WaitingCases { soon, ..WaitingCases::default() }, self.caller.has(Role::Approver));
        let (stands_in, may_approve) = (self.caller.administers().is_ok(), |product: &String| {
            product.parse().is_ok_and(|product| self.caller.approver_at(&product).is_ok())
        });
        for stride in places.chunks(NAMES) {
            let (state, places) = (self.discloser.ledger.state(), stride.iter().map(|place| (*place, false)));
            state.visit_cases(self.caller, ServiceStatus::Unspecified, places, |row| {
                let ends_soon =
                    row.case.status == ServiceStatus::InForce && row.period.is_some_and(|it| it.last <= soon);
                match (row.case.status, row.case.concern) {
                    (ServiceStatus::Waiting, Concern::Decider) => {
                        let products = state.services().products_waited_for(row.place);
                        found.to_decide += usize::from(approves && (stands_in || products.iter().all(may_approve)));
                    }
                    (ServiceStatus::Waiting, _) => found.applied_for += 1,
                    _ if !ends_soon => {}
                    (_, Concern::Decider) if approves => found.provided_ending += 1,
                    _ => found.used_ending += usize::from(own == Some(row.user as usize)),
                }
            });
        }
        found
    }

    /// For each user, its place in the order of their codes.
    fn ranks_of_users(&self) -> Vec<u32> {
        let mut users: Vec<(String, usize)> =
            self.discloser.ledger.state().services().users().map(str::to_owned).zip(0..).collect();
        users.sort_unstable();
        let mut ranks = vec![0; users.len()];
        (0..).zip(users).for_each(|(rank, (_, user))| ranks[user] = rank);
        ranks
    }
}

/// For the order of users, the user.
fn key(row: &CaseRow, order: ServiceOrder) -> u32 {
    match order {
        ServiceOrder::Application => 0,
        ServiceOrder::User => row.user,
        ServiceOrder::LastDay => row.period.map_or(0, |period| period.last.0),
        ServiceOrder::Status => row.case.status as u32,
    }
}
