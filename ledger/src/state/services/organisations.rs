//! The services of one organisation: whom it deals with, what it has open, and giving all of them to another.

use moid_proto::Day;

use super::{CaseIndex, Organisation, Served, Services};
use crate::state::index::{ArcId, Index};

impl Services {
    /// The organisations that have served this one, or that it has served.
    pub(crate) fn partners(&self, organisation: &str) -> impl Iterator<Item = &str> {
        let own = self.organisations.get(organisation).copied();
        let others = self.dealings.iter().filter_map(move |&(provider, user)| match own? {
            own if own == provider => Some(user),
            own => (own == user).then_some(provider),
        });
        others.map(|other| self.codes[other as usize].as_str())
    }

    /// Each arc that a service of this user names or is, with that service, if it is in force or yet to begin.
    pub fn open_to<'a>(
        &'a self,
        index: &'a Index,
        user: &str,
        today: Day,
    ) -> impl Iterator<Item = (ArcId, Served<'a>)> + use<'a> {
        let openings = self.organisations.get(user).into_iter().flat_map(|user| self.openings_of(*user));
        let unexpired = openings.filter(move |(_, _, last, _)| *last >= today.0);
        let served = unexpired.filter_map(|(_, arc, _, place)| Some((*arc, self.served_at(index, *place)?)));
        served.filter(|(_, service)| service.revoked_ms.is_none())
    }

    /// Every user that a service has had.
    pub fn users(&self) -> impl Iterator<Item = &str> {
        self.codes.iter().map(String::as_str)
    }

    /// All that the record at `part` would be a part of, if these organisations were one.
    pub fn wholes_among(&self, index: &Index, part: ArcId, owners: &[&str]) -> Vec<ArcId> {
        self.parts.wholes_among(index, part, |arc| index.owner_at(arc).is_some_and(|owner| owners.contains(&owner)))
    }

    /// Whether a service of this user could open the record as a part of a record that is not above it.
    pub(in crate::state) fn may_open_as_part(&self, user: &str, arc: ArcId) -> bool {
        self.parts.names_a_whole(arc) && self.covers_parts_for(user)
    }

    pub(in crate::state) fn covers_parts_for(&self, user: &str) -> bool {
        self.organisations.get(user).is_some_and(|user| self.users_of_parts.contains(user))
    }

    /// Gives `into` the place of `old` in every case, and in any later entry that still names `old`. Gives the records
    /// of the services whose terms name `old`.
    pub(in crate::state) fn merge(&mut self, old: &str, into: &str) -> Vec<ArcId> {
        let (from, to) = (self.organisation_number(old), self.organisation_number(into));
        if from == to {
            return Vec::new();
        }
        let moved = |number: Organisation| if number == from { to } else { number };
        let mut records = Vec::new();
        for case in self.cases.iter_mut().filter(|case| case.user == from || case.applicant == from) {
            (case.user, case.applicant) = (moved(case.user), moved(case.applicant));
            records.extend(case.approval.map(|approval| approval.record));
        }
        for opening @ (_, arc, last, place) in self.openings_of(from).copied().collect::<Vec<_>>() {
            self.openings.remove(&opening);
            self.openings.insert((to, arc, last, place));
        }
        for numbers in [&mut self.users_of_parts, &mut self.providers] {
            if numbers.remove(&from) {
                numbers.insert(to);
            }
        }
        let dealings: Vec<_> =
            self.dealings.extract_if(|(provider, user)| *provider == from || *user == from).collect();
        self.dealings.extend(dealings.into_iter().map(|(provider, user)| (moved(provider), moved(user))));
        let waiting = self.waiting_by_applicant.remove(&from).unwrap_or(0);
        *self.waiting_by_applicant.entry(to).or_default() += waiting;
        self.rejections.values_mut().for_each(|rejection| rejection.1 = moved(rejection.1));
        self.organisations.values_mut().for_each(|number| *number = moved(*number));
        records
    }

    fn openings_of(&self, user: Organisation) -> impl Iterator<Item = &(Organisation, ArcId, u32, CaseIndex)> {
        self.openings.range((user, ArcId::NODE, 0, 0)..(user + 1, ArcId::NODE, 0, 0))
    }
}
