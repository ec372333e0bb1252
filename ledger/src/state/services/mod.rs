//! What a node keeps in memory of its applications and services: enough to tell who is a party today, and who may
//! see each of them. Their words stay in the log. No status is kept, as the day decides it.

mod deliveries;
mod gateways;
mod listing;
mod organisations;
mod parts;

use std::collections::BTreeSet;

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::{HashMap, HashSet};
use moid_proto::log::{Service, ServiceRejection, ServiceTerms};
use moid_proto::v1::{Relation, ServiceStatus};
use moid_proto::{Day, Period};

pub use self::deliveries::{DeliveryNumber, DeliveryTallies, Tally};
pub use self::gateways::Gateways;
pub use self::listing::CaseRow;
use self::parts::Parts;
use super::encoding::{read_map, read_period, write_map, write_period};
use super::index::{ArcId, Index};
use crate::access::{Caller, Entitlement, Member, Visibility};
use crate::clock::Clock;
use crate::log::Entry;

/// A place in [`Services::cases`].
type CaseIndex = u32;
/// An organisation, by its place in [`Services::codes`].
type Organisation = u32;

#[derive(Default, BorshSerialize, BorshDeserialize)]
pub struct Services {
    /// Every application, by ascending number.
    cases: Vec<Case>,
    #[borsh(serialize_with = "write_map", deserialize_with = "read_map")]
    by_record: HashMap<ArcId, CaseIndex>,
    /// The approved cases that name each product, of any node, ascending.
    #[borsh(serialize_with = "write_map", deserialize_with = "read_map")]
    by_product: HashMap<String, Vec<CaseIndex>>,
    /// The user, an arc that the service names or is, the last day, and the case. Those that are over stay, as the clock
    /// that says so may be wrong.
    openings: BTreeSet<(Organisation, ArcId, u32, CaseIndex)>,
    /// The users of the services that cover parts.
    users_of_parts: BTreeSet<Organisation>,
    /// Every organisation that has provided a service.
    providers: BTreeSet<Organisation>,
    /// Each provider, with each user that it has served.
    dealings: HashSet<(Organisation, Organisation)>,
    parts: Parts,
    /// Each service whose status will be another from some day on, than when the log last spoke of it.
    status_changes: BTreeSet<(u32, CaseIndex)>,
    /// The products of each case that waits.
    waiting: HashMap<CaseIndex, Vec<String>>,
    waiting_by_applicant: HashMap<Organisation, usize>,
    /// The entry of each rejection, and who made it.
    rejections: HashMap<CaseIndex, (u64, Organisation)>,
    /// Those of the rejections by which an applicant ended its own application.
    taken_back: BTreeSet<CaseIndex>,
    organisations: HashMap<String, Organisation>,
    codes: Vec<String>,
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
    with_parts: bool,
    is_imported: bool,
    /// Zero unless it is revoked.
    revoked_ms: i64,
}

/// A service, in brief.
#[derive(Clone, Copy, Debug)]
pub struct Served<'a> {
    pub application: u64,
    pub record: ArcId,
    /// `NODE/CODE`, both.
    pub provider: &'a str,
    pub user: &'a str,
    pub period: Period,
    pub with_parts: bool,
    /// It opens its products whoever owns them.
    pub by_administrator: bool,
    /// It was moved in, and had no application here.
    pub is_imported: bool,
    pub revoked_ms: Option<i64>,
    place: CaseIndex,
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
pub struct VisibleCase {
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

pub fn period(terms: &ServiceTerms) -> Period {
    Period { first: Day(terms.first_day), last: Day(terms.last_day) }
}

impl Served<'_> {
    pub fn status(&self, today: Day) -> ServiceStatus {
        if self.revoked_ms.is_some() { ServiceStatus::Revoked } else { self.period.status(today) }
    }
}

impl Approval {
    /// The days from which it is in force and expired. They are only compared, so the second need be no real day.
    fn turning_days(&self) -> [u32; 2] {
        [self.period.first.0, self.period.last.0 + 1]
    }
}

impl Services {
    pub(super) fn add_application(&mut self, number: u64, terms: &ServiceTerms) {
        let (applicant, user) = (self.organisation_number(&terms.applicant), self.organisation_number(&terms.user));
        self.waiting.insert(self.cases.len() as CaseIndex, terms.products.clone());
        *self.waiting_by_applicant.entry(applicant).or_default() += 1;
        self.cases.push(Case { number, applicant, user, approval: None });
    }

    pub(super) fn add_rejection(&mut self, index: &Index, entry: &Entry, rejection: &ServiceRejection) {
        let Some(place) = self.place(rejection.application) else { return };
        let actor = self.organisation_number(entry.closed.as_ref().map_or("", |closed| &closed.actor));
        self.rejections.insert(place, (entry.header.number, actor));
        let products = self.stop_waiting(place);
        let is_own = actor == self.cases[place as usize].applicant;
        let owns = index.sole_owner(&products) == Some(&self.codes[actor as usize]);
        if rejection.taken_back.unwrap_or(is_own && !owns) {
            self.taken_back.insert(place);
        }
    }

    /// How many of this organisation's applications nobody has decided.
    pub fn waiting_from(&self, applicant: &str) -> usize {
        self.organisations.get(applicant).and_then(|it| self.waiting_by_applicant.get(it)).copied().unwrap_or(0)
    }

    /// Today's status of the service at `arc`; unspecified for any other record.
    pub(super) fn service_status(&self, index: &Index, arc: ArcId, clock: &Clock) -> ServiceStatus {
        let place = index.is_service(arc).then(|| self.by_record.get(&arc)).flatten();
        place.map_or(ServiceStatus::Unspecified, |place| self.status(*place, clock.today()))
    }

    /// The application with this number, if it concerns the caller.
    pub(super) fn case(
        &self,
        index: &Index,
        caller: &Caller,
        application: u64,
        filter: &CaseFilter,
        clock: &Clock,
    ) -> Option<VisibleCase> {
        let place = self.place(application)?;
        let delivered = |product| self.by_product.get(product).is_some_and(|it| it.binary_search(&place).is_ok());
        let is_wanted = filter.product.as_ref().is_none_or(|(product, _)| delivered(product));
        self.visible_to(index, caller.as_member()?, filter, clock.today())(place).filter(|_| is_wanted)
    }

    /// Of the `most` newest cases below the number `before`, those that concern the caller; and the `before` that
    /// goes on from there, unless none is left.
    pub(super) fn cases(
        &self,
        index: &Index,
        caller: &Caller,
        filter: &CaseFilter,
        before: u64,
        most: usize,
        clock: &Clock,
    ) -> (Vec<VisibleCase>, Option<u64>) {
        let Some(member) = caller.as_member() else { return (Vec::new(), None) };
        let Self { cases, by_product, .. } = self;
        let end = cases.partition_point(|case| case.number < before) as CaseIndex;
        let places: Vec<CaseIndex> = match &filter.product {
            None => (0..end).rev().take(most).collect(),
            Some((product, _)) => {
                let places = by_product.get(product).map_or(&[][..], Vec::as_slice);
                places[..places.partition_point(|place| *place < end)].iter().rev().take(most).copied().collect()
            }
        };
        let next = places.last().filter(|_| places.len() == most).map(|place| cases[*place as usize].number);
        (places.into_iter().filter_map(self.visible_to(index, member, filter, clock.today())).collect(), next)
    }

    /// The service whose record is at `arc`.
    pub(super) fn served<'a>(&'a self, index: &'a Index, arc: ArcId) -> Option<Served<'a>> {
        self.served_at(index, *self.by_record.get(&arc)?)
    }

    /// The service that this application led to.
    pub(super) fn served_by_number<'a>(&'a self, index: &'a Index, application: u64) -> Option<Served<'a>> {
        self.served_at(index, self.place(application)?)
    }

    /// The services that name a product, oldest first, from the one after the application `after`.
    pub(super) fn of_product<'a>(
        &'a self,
        index: &'a Index,
        product: &str,
        after: u64,
    ) -> impl Iterator<Item = Served<'a>> + use<'a> {
        let places = self.by_product.get(product).map_or(&[][..], Vec::as_slice);
        let later = &places[places.partition_point(|place| self.cases[*place as usize].number <= after)..];
        later.iter().filter_map(|place| self.served_at(index, *place))
    }

    pub fn has_provided(&self, organisation: &str) -> bool {
        self.organisations.get(organisation).is_some_and(|number| self.providers.contains(number))
    }

    /// Every product that a service names, of any node.
    pub fn products(&self) -> impl Iterator<Item = &str> {
        self.by_product.keys().map(String::as_str)
    }

    /// Whether the service's terms name this product, which may be of any node.
    pub fn names(&self, service: &Served<'_>, product: &str) -> bool {
        self.by_product.get(product).is_some_and(|places| places.binary_search(&service.place).is_ok())
    }

    /// Whether the service opens the record at `arc` while it is in force.
    pub(super) fn covers(&self, index: &Index, service: &Served<'_>, arc: ArcId) -> bool {
        let case = &self.cases[service.place as usize];
        let Some(approval) = case.approval else { return false };
        let names = |arc| self.openings.contains(&(case.user, arc, approval.period.last.0, service.place));
        arc != approval.record
            && is_providers(index, &approval, arc)
            && (names(arc) || approval.with_parts && self.parts.wholes(index, arc).into_iter().any(names))
    }

    /// Whether a service in force makes `organisation` a party to the record at `arc`.
    pub(super) fn is_served(&self, index: &Index, organisation: &str, arc: ArcId, clock: &Clock) -> bool {
        let Some(&user) = self.organisations.get(organisation) else { return false };
        let today = clock.today();
        let opening = |named: ArcId| {
            let unexpired = self.openings.range((user, named, today.0, 0)..=(user, named, u32::MAX, CaseIndex::MAX));
            let approvals = unexpired.filter_map(|(.., place)| self.cases[*place as usize].approval);
            approvals.filter(move |it| it.period.first <= today && it.revoked_ms == 0 && is_providers(index, it, arc))
        };
        opening(arc).next().is_some()
            || self.users_of_parts.contains(&user)
                && self.parts.wholes(index, arc).into_iter().flat_map(opening).any(|approval| approval.with_parts)
    }

    /// The applications of the services that have begun or ended by `today`, of which the log has not yet said so.
    pub fn status_changes(&self, today: Day) -> impl Iterator<Item = u64> {
        self.status_changes.range(..=(today.0, CaseIndex::MAX)).map(|(_, place)| self.cases[*place as usize].number)
    }

    /// Takes in a version of a service, which the index already has.
    pub(super) fn put(&mut self, index: &Index, record: ArcId, service: &Service, entry: &Entry) {
        let Some(terms) = &service.terms else { return };
        let is_imported = service.application == entry.header.number;
        if is_imported {
            self.add_application(service.application, terms);
        }
        let Some(place) = self.place(service.application) else { return };
        let Case { user, approval: earlier, .. } = self.cases[place as usize];
        let is_withdrawn = index.record(record).is_some_and(|it| it.state() == moid_proto::v1::State::Withdrawn);
        let revoked_before = earlier.map(|it| it.revoked_ms).filter(|time| *time != 0);
        let approval = Approval {
            record,
            period: period(terms),
            by_administrator: service.by_administrator,
            with_parts: terms.with_parts,
            is_imported: earlier.map_or(is_imported, |it| it.is_imported),
            revoked_ms: if is_withdrawn { revoked_before.unwrap_or(entry.header.time_ms.max(1)) } else { 0 },
        };
        self.forget_status_changes(place);
        self.cases[place as usize].approval = Some(approval);
        self.expect_status_change(place, entry);
        self.by_record.insert(record, place);
        let provider = self.organisation_number(index.owner_at(record).unwrap_or_default());
        self.providers.insert(provider);
        self.dealings.insert((provider, user));
        if approval.with_parts {
            self.users_of_parts.insert(user);
        }
        for product in self.stop_waiting(place) {
            let places = self.by_product.entry(product).or_default();
            places.insert(places.iter().rposition(|older| *older < place).map_or(0, |older| older + 1), place);
        }
        let products = terms.products.iter().filter_map(|product| index.find(&product.parse().ok()?));
        for arc in products.chain([record]) {
            if let Some(earlier) = earlier {
                self.openings.remove(&(user, arc, earlier.period.last.0, place));
            }
            self.openings.insert((user, arc, approval.period.last.0, place));
        }
    }

    /// Takes in a version without a service. If the record was one, its import has been undone, and its case is void.
    pub(super) fn forget(&mut self, record: ArcId) {
        if let Some(place) = self.by_record.remove(&record) {
            self.forget_status_changes(place);
            self.cases[place as usize].approval = None;
        }
    }

    /// Takes in what a new version of any record is a part of.
    pub(super) fn put_relations<'a>(&mut self, arc: ArcId, relations: impl Iterator<Item = &'a Relation>) {
        self.parts.put(arc, relations);
    }

    /// Takes in the entry which says that a service has begun or ended.
    pub(super) fn put_status_change(&mut self, application: u64, entry: &Entry) {
        if let Some(place) = self.place(application) {
            self.forget_status_changes(place);
            self.expect_status_change(place, entry);
        }
    }

    fn forget_status_changes(&mut self, place: CaseIndex) {
        for day in self.cases[place as usize].approval.iter().flat_map(Approval::turning_days) {
            self.status_changes.remove(&(day, place));
        }
    }

    fn expect_status_change(&mut self, place: CaseIndex, entry: &Entry) {
        let approval = self.cases[place as usize].approval.filter(|it| it.revoked_ms == 0);
        let written = Day::at(entry.header.time_ms);
        let next = approval.iter().flat_map(Approval::turning_days).find(|day| *day > written.0);
        self.status_changes.extend(next.map(|day| (day, place)));
    }

    fn served_at<'a>(&'a self, index: &'a Index, place: CaseIndex) -> Option<Served<'a>> {
        let case = &self.cases[place as usize];
        let Approval { record, period, by_administrator, with_parts, is_imported, revoked_ms } = case.approval?;
        Some(Served {
            application: case.number,
            record,
            provider: index.owner_at(record)?,
            user: &self.codes[case.user as usize],
            period,
            with_parts,
            by_administrator,
            is_imported,
            revoked_ms: (revoked_ms != 0).then_some(revoked_ms),
            place,
        })
    }

    /// The one rule on who may see a case.
    fn visible_to(
        &self,
        index: &Index,
        member: &Member,
        filter: &CaseFilter,
        today: Day,
    ) -> impl Fn(CaseIndex) -> Option<VisibleCase> {
        let number_of = |code: &String| self.organisations.get(code).copied();
        let (asker, wanted_user) = (number_of(&member.organisation), filter.user.as_ref().map(number_of));
        let (code, is_administrator) =
            (Some(member.organisation.as_str()), member.administers(index.segment(ArcId::NODE)));
        move |place| {
            let (case, status) = (&self.cases[place as usize], self.status(place, today));
            // Released programs know an application that was taken back as rejected, and look for it so.
            let released = if status == ServiceStatus::TakenBack { ServiceStatus::Rejected } else { status };
            if wanted_user.is_some_and(|user| user != Some(case.user))
                || ![ServiceStatus::Unspecified, status, released].contains(&filter.status)
            {
                return None;
            }
            let (entry, decides) = match (case.approval, self.rejections.get(&place)) {
                (Some(it), _) => (index.record(it.record)?.entry(), index.owner_at(it.record) == code),
                (None, Some((entry, actor))) => (*entry, Some(*actor) == asker),
                (None, None) => (case.number, index.sole_owner(self.waiting.get(&place)?) == code),
            };
            // An imported service may have a level, and a list shows no more than its record would.
            let record = case.approval.and_then(|it| index.record(it.record));
            let shows = |it: Entitlement| record.is_none_or(|record| record.visibility(it) >= Visibility::Redacted);
            let concern = if decides || is_administrator {
                Concern::Decider
            } else if asker == Some(case.user) && status == ServiceStatus::InForce && shows(Entitlement::Party) {
                Concern::User
            } else if !shows(if member.foreign { Entitlement::ForeignMember } else { Entitlement::Member }) {
                return None;
            } else if asker == Some(case.applicant) {
                Concern::Applicant
            } else if matches!(filter.product, Some((_, true))) {
                Concern::ProductOwner
            } else {
                return None;
            };
            Some(VisibleCase { application: case.number, status, concern, entry })
        }
    }

    fn status(&self, place: CaseIndex, today: Day) -> ServiceStatus {
        match self.cases[place as usize].approval {
            Some(approval) if approval.revoked_ms != 0 => ServiceStatus::Revoked,
            Some(approval) => approval.period.status(today),
            None if self.waiting.contains_key(&place) => ServiceStatus::Waiting,
            None if self.taken_back.contains(&place) => ServiceStatus::TakenBack,
            None => ServiceStatus::Rejected,
        }
    }

    fn stop_waiting(&mut self, place: CaseIndex) -> Vec<String> {
        let Some(products) = self.waiting.remove(&place) else { return Vec::new() };
        self.waiting_by_applicant.entry(self.cases[place as usize].applicant).and_modify(|count| *count -= 1);
        products
    }

    fn place(&self, number: u64) -> Option<CaseIndex> {
        // Most decisions follow their application closely, and a start replays them all.
        let recent = self.cases.len().saturating_sub(64);
        let from = if self.cases.get(recent)?.number <= number { recent } else { 0 };
        self.cases[from..]
            .binary_search_by_key(&number, |case| case.number)
            .ok()
            .map(|found| (from + found) as CaseIndex)
    }

    fn organisation_number(&mut self, code: &str) -> Organisation {
        if let Some(number) = self.organisations.get(code) {
            return *number;
        }
        let number = self.codes.len() as Organisation;
        self.codes.push(code.to_owned());
        self.organisations.insert(code.to_owned(), number);
        number
    }
}

/// Like a grant, what an owner approved covers only the records that are still that owner's.
fn is_providers(index: &Index, approval: &Approval, arc: ArcId) -> bool {
    approval.by_administrator || index.owner_at(arc) == index.owner_at(approval.record)
}
