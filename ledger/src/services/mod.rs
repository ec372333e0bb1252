//! What a node keeps in memory of its applications and services: enough to tell who is a party today, and who may
//! see each of them. Their words stay in the log. No status is kept, as the day decides it.

mod calls;

use std::collections::BTreeSet;

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::HashMap;
use moid_proto::log::{Service, ServiceApplication, ServiceRejection, ServiceTerms};
use moid_proto::v1::{ServiceStatus, State as RecordState};
use moid_proto::{Day, Period};

use crate::caller::Member;
use crate::log::Entry;
use crate::snapshot::fields::{read_map, read_period, write_map, write_period};
use crate::state::Key;
use crate::{ArcId, Caller, State, now_ms};

/// A place in [`Services::cases`].
type Place = u32;
/// An organisation, by its place in [`Services::organisations`].
type Organisation = u32;

#[derive(Default, BorshSerialize, BorshDeserialize)]
pub struct Services {
    /// Every application, by ascending number.
    cases: Vec<Case>,
    #[borsh(serialize_with = "write_map", deserialize_with = "read_map")]
    by_record: HashMap<ArcId, Place>,
    /// The approved cases that name each product, of any node, ascending.
    #[borsh(serialize_with = "write_map", deserialize_with = "read_map")]
    by_product: HashMap<String, Vec<Place>>,
    /// The user, a record that is opened to it, the last day, and the case. Revoked cases are taken out, but not those
    /// that are over: the clock that says so may be wrong.
    openings: BTreeSet<(Organisation, ArcId, u32, Place)>,
    /// The products of each case that waits.
    waiting: HashMap<Place, Vec<String>>,
    waiting_by_applicant: HashMap<Organisation, usize>,
    /// The entry of each rejection, and who made it.
    rejections: HashMap<Place, (u64, Organisation)>,
    organisations: HashMap<String, Organisation>,
}

/// An application, and what became of it.
#[derive(BorshSerialize, BorshDeserialize)]
struct Case {
    /// The entry that holds the application.
    number: u64,
    applicant: Organisation,
    user: Organisation,
    approval: Option<Approval>,
}

#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
struct Approval {
    record: ArcId,
    #[borsh(serialize_with = "write_period", deserialize_with = "read_period")]
    period: Period,
    by_administrator: bool,
}

/// What a caller is to a case, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Concern {
    /// It owns a product that was delivered, so it learns the user.
    ProductOwner,
    /// It knows what it wrote.
    Applicant,
    /// The user of a service in force.
    User,
    /// The provider, or whoever may decide or did reject the application.
    Decider,
}

/// A case that concerns a caller, and where the log has the rest of it.
#[derive(Clone, Copy, Debug)]
pub struct Filed {
    pub application: u64,
    pub status: ServiceStatus,
    pub concern: Concern,
    /// The entry of the service's current version, of the rejection, or else of the application.
    pub entry: u64,
}

/// Which cases to list.
#[derive(Clone, Debug, Default)]
pub struct CaseFilter {
    /// Unspecified for any.
    pub status: ServiceStatus,
    /// `NODE/CODE`.
    pub user: Option<String>,
    /// A MOID, and whether the caller owns that record.
    pub product: Option<(String, bool)>,
}

pub fn today() -> Day {
    Day::at(now_ms())
}

pub fn period(terms: &ServiceTerms) -> Period {
    Period { first: Day(terms.first_day), last: Day(terms.last_day) }
}

impl Services {
    fn add_application(&mut self, number: u64, terms: &ServiceTerms) {
        let (applicant, user) = (self.enrol(&terms.applicant), self.enrol(&terms.user));
        self.waiting.insert(self.cases.len() as Place, terms.products.clone());
        *self.waiting_by_applicant.entry(applicant).or_default() += 1;
        self.cases.push(Case { number, applicant, user, approval: None });
    }

    pub fn add_rejection(&mut self, entry: &Entry, rejection: &ServiceRejection) {
        let Some(place) = self.place(rejection.application) else { return };
        let actor = self.enrol(entry.closed.as_ref().map_or("", |closed| &closed.actor));
        self.rejections.insert(place, (entry.header.number, actor));
        self.stop_waiting(place);
    }

    /// How many of this organisation's applications nobody has decided.
    pub fn waiting_from(&self, applicant: &str) -> usize {
        self.organisations.get(applicant).and_then(|it| self.waiting_by_applicant.get(it)).copied().unwrap_or(0)
    }

    fn stop_waiting(&mut self, place: Place) -> Vec<String> {
        let Some(products) = self.waiting.remove(&place) else { return Vec::new() };
        self.waiting_by_applicant.entry(self.cases[place as usize].applicant).and_modify(|count| *count -= 1);
        products
    }

    fn place(&self, number: u64) -> Option<Place> {
        // Most decisions follow their application closely, and a start replays them all.
        let recent = self.cases.len().saturating_sub(64);
        let from = if self.cases.get(recent)?.number <= number { recent } else { 0 };
        self.cases[from..].binary_search_by_key(&number, |case| case.number).ok().map(|found| (from + found) as Place)
    }

    fn enrol(&mut self, code: &str) -> Organisation {
        let next = self.organisations.len() as Organisation;
        self.organisations.get(code).copied().unwrap_or_else(|| *self.organisations.entry(code.into()).or_insert(next))
    }
}

impl State {
    /// Today's status of the service at `arc`; unspecified for any other record.
    pub fn service_status(&self, arc: ArcId) -> ServiceStatus {
        let place = self.index.is_service(arc).then(|| self.services.by_record.get(&arc)).flatten();
        place.map_or(ServiceStatus::Unspecified, |place| self.status(*place, today()))
    }

    /// The application with this number, if it concerns the caller.
    pub fn case(&self, caller: &Caller, application: u64, filter: &CaseFilter) -> Option<Filed> {
        let place = self.services.place(application)?;
        let delivered =
            |product| self.services.by_product.get(product).is_some_and(|it| it.binary_search(&place).is_ok());
        let is_wanted = filter.product.as_ref().is_none_or(|(product, _)| delivered(product));
        self.filed(caller.as_member()?, filter, today())(place).filter(|_| is_wanted)
    }

    /// Of the `most` newest cases below the number `before`, those that concern the caller; and the `before` that
    /// goes on from there, unless none is left.
    pub fn cases(&self, caller: &Caller, filter: &CaseFilter, before: u64, most: usize) -> (Vec<Filed>, Option<u64>) {
        let Some(member) = caller.as_member() else { return (Vec::new(), None) };
        let Services { cases, by_product, .. } = &self.services;
        let end = cases.partition_point(|case| case.number < before) as Place;
        let places: Vec<Place> = match &filter.product {
            None => (0..end).rev().take(most).collect(),
            Some((product, _)) => {
                let places = by_product.get(product).map_or(&[][..], Vec::as_slice);
                places[..places.partition_point(|place| *place < end)].iter().rev().take(most).copied().collect()
            }
        };
        let next = places.last().filter(|_| places.len() == most).map(|place| cases[*place as usize].number);
        (places.into_iter().filter_map(self.filed(member, filter, today())).collect(), next)
    }

    /// Whether a service in force makes `organisation` a party to the record at `arc`. Like a grant, what an owner
    /// approved covers only the records that are still that owner's.
    pub fn is_served(&self, organisation: &str, arc: ArcId) -> bool {
        let Some(&user) = self.services.organisations.get(organisation) else { return false };
        let today = today();
        let unexpired = self.services.openings.range((user, arc, today.0, 0)..=(user, arc, u32::MAX, Place::MAX));
        unexpired.filter_map(|(.., place)| self.services.cases[*place as usize].approval).any(|approval| {
            approval.period.first <= today
                && (approval.by_administrator || self.owner_at(arc) == self.owner_at(approval.record))
        })
    }

    /// The organisation that owns every one of these records, all of them on this node.
    pub fn sole_owner(&self, products: &[String]) -> Option<&str> {
        let mut owners = products.iter().map(|product| self.owner_at(self.find(&product.parse().ok()?)?));
        owners.next()?.filter(|first| owners.all(|owner| owner == Some(first)))
    }

    pub fn add_service_application(&mut self, number: u64, application: &ServiceApplication) {
        self.request_keys.extend(Key::try_from(&application.request_key[..]).ok().map(|key| (key, number)));
        if let Some(terms) = &application.terms {
            self.services.add_application(number, terms);
        }
    }

    /// Takes in a version of a service, which the index already has.
    pub fn put_service(&mut self, record: ArcId, service: &Service) {
        let (Some(place), Some(terms)) = (self.services.place(service.application), &service.terms) else { return };
        let approval = Approval { record, period: period(terms), by_administrator: service.by_administrator };
        let case = &mut self.services.cases[place as usize];
        let (user, earlier) = (case.user, case.approval.replace(approval));
        self.services.by_record.insert(record, place);
        for product in self.services.stop_waiting(place) {
            let places = self.services.by_product.entry(product).or_default();
            places.insert(places.iter().rposition(|older| *older < place).map_or(0, |older| older + 1), place);
        }
        let opens = self.status(place, approval.period.first) != ServiceStatus::Revoked;
        let products = terms.products.iter().filter_map(|product| self.find(&product.parse().ok()?));
        for arc in products.chain([record]).collect::<Vec<_>>() {
            if let Some(earlier) = earlier {
                self.services.openings.remove(&(user, arc, earlier.period.last.0, place));
            }
            self.services.openings.extend(opens.then_some((user, arc, approval.period.last.0, place)));
        }
    }

    /// The one rule on who may see a case.
    fn filed(&self, member: &Member, filter: &CaseFilter, today: Day) -> impl Fn(Place) -> Option<Filed> {
        let services = &self.services;
        let number_of = |code: &String| services.organisations.get(code).copied();
        let (asker, wanted_user) = (number_of(&member.organisation), filter.user.as_ref().map(number_of));
        let (code, is_administrator) = (Some(member.organisation.as_str()), member.administers(self.node()));
        move |place| {
            let (case, status) = (&services.cases[place as usize], self.status(place, today));
            if wanted_user.is_some_and(|user| user != Some(case.user))
                || ![ServiceStatus::Unspecified, status].contains(&filter.status)
            {
                return None;
            }
            let (entry, decides) = match (case.approval, services.rejections.get(&place)) {
                (Some(it), _) => (self.index.record(it.record)?.entry(), self.owner_at(it.record) == code),
                (None, Some((entry, actor))) => (*entry, Some(*actor) == asker),
                (None, None) => (case.number, self.sole_owner(services.waiting.get(&place)?) == code),
            };
            let concern = if decides || is_administrator {
                Concern::Decider
            } else if asker == Some(case.user) && status == ServiceStatus::InForce {
                Concern::User
            } else if asker == Some(case.applicant) {
                Concern::Applicant
            } else {
                matches!(filter.product, Some((_, true))).then_some(Concern::ProductOwner)?
            };
            Some(Filed { application: case.number, status, concern, entry })
        }
    }

    fn status(&self, place: Place, today: Day) -> ServiceStatus {
        let is_withdrawn = |arc| self.index.record(arc).is_some_and(|it| it.state() == RecordState::Withdrawn);
        match self.services.cases[place as usize].approval {
            Some(approval) if is_withdrawn(approval.record) => ServiceStatus::Revoked,
            Some(approval) => approval.period.status(today),
            None if self.services.waiting.contains_key(&place) => ServiceStatus::Waiting,
            None => ServiceStatus::Rejected,
        }
    }

    fn owner_at(&self, arc: ArcId) -> Option<&str> {
        Some(self.index.owner(self.index.record(arc)?))
    }
}
