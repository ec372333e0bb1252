//! The cases as a list needs them: each in brief, from memory, and by its place, so that a long scan can let the state
//! go and resume. Who may see a case is decided by the same rule as everywhere else.

use moid_proto::v1::ServiceStatus;
use moid_proto::{Day, Period};

use super::{CaseFilter, CaseIndex, Services, VisibleCase};
use crate::access::Caller;
use crate::state::State;

/// A case that concerns a caller, with what a list filters and sorts by.
#[derive(Clone, Copy)]
pub struct CaseRow {
    pub place: u32,
    pub case: VisibleCase,
    /// A place in [`Services::users`].
    pub user: u32,
    /// Only that of an approved case is kept in memory.
    pub period: Option<Period>,
}

impl Services {
    /// The number of cases. Their places count from zero, in the order of their applications.
    pub fn count(&self) -> u32 {
        self.cases.len() as u32
    }

    pub fn place_of(&self, application: u64) -> Option<u32> {
        self.place(application)
    }

    /// The places of the approved cases that name a product.
    pub fn places_naming(&self, product: &str) -> &[u32] {
        self.by_product.get(product).map_or(&[], Vec::as_slice)
    }

    /// The places of the cases that wait, in no order.
    pub fn waiting_places(&self) -> impl Iterator<Item = u32> {
        self.waiting.keys().copied()
    }

    /// Empty unless the case waits.
    pub fn products_waited_for(&self, place: u32) -> &[String] {
        self.waiting.get(&place).map_or(&[], Vec::as_slice)
    }

    /// The places of the services that begin or end within these days.
    pub fn places_turning(&self, first: Day, last: Day) -> impl Iterator<Item = u32> {
        self.status_changes.range((first.0, 0)..=(last.0 + 1, CaseIndex::MAX)).map(|(_, place)| *place)
    }
}

impl State {
    /// Visits those of the cases at these places that concern the caller and have this status, or any if it is
    /// unspecified. Each place comes with whether its service names a product that the caller owns and asked about.
    pub fn visit_cases(
        &self,
        caller: &Caller,
        status: ServiceStatus,
        places: impl Iterator<Item = (u32, bool)>,
        mut visit: impl FnMut(CaseRow),
    ) {
        let Some(member) = caller.as_member() else { return };
        let (services, today) = (&self.services, self.today());
        let plain = CaseFilter { status, ..CaseFilter::default() };
        let owning = CaseFilter { product: Some((String::new(), true)), ..plain.clone() };
        let [plain, owning] = [&plain, &owning].map(|filter| services.visible_to(&self.index, member, filter, today));
        for (place, owns_product) in places {
            if let Some(case) = if owns_product { owning(place) } else { plain(place) } {
                let kept = &services.cases[place as usize];
                visit(CaseRow { place, case, user: kept.user, period: kept.approval.map(|it| it.period) });
            }
        }
    }

    /// The user of the case at this place, as a place in [`Services::users`].
    pub fn user_of_case(&self, place: u32) -> u32 {
        self.services.cases[place as usize].user
    }
}
