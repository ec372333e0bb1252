//! What a visit found, and what a series of them makes of a link. A link is dead only after it has failed on
//! [`OCCASIONS`] occasions that lie apart, and an answer that tells nothing changes nothing.

use borsh::{BorshDeserialize, BorshSerialize};
use moid_proto::v1::LinkStatus;
use moid_proto::{Notice, notice};

const OCCASIONS: u8 = 3;
/// Redirects that one visit follows.
pub(super) const REDIRECTS: usize = 5;

/// How a visit ended. It is stored by its place here, so add new ones at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(super) enum Cause {
    /// With this HTTP status.
    Answered(u16),
    Moved,
    Busy,
    TooManyRedirects,
    RedirectNotFollowed,
    Unresolved,
    Refused,
    Unreachable,
    NoAnswer,
    NoRoute,
    /// There was no answer, and no sign that the node's own network works.
    Unconfirmed,
    Tls,
    AddressNotAllowed,
    UnusableUrl,
    /// Not found, where the record passes suffixes through. Object stores serve a folder's files and not the folder.
    FolderNotShown,
}

/// The parts of the node's network that a request needs. An uplink or DNS can fail while the rest works.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub(super) struct Route {
    /// To an address that only a setting admits.
    pub(super) is_inner: bool,
    pub(super) needs_dns: bool,
}

/// In seconds.
#[derive(Clone, Copy)]
pub(super) struct Schedule {
    /// Between visits of a link.
    pub(super) every: u32,
    /// Between visits of one that is in doubt, and between failures that count.
    pub(super) retry: u32,
}

/// All that is kept of a link. Times are seconds since 1970.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(super) struct Outcome {
    /// None before the first visit.
    pub(super) cause: Option<Cause>,
    pub(super) checked: u32,
    pub(super) failures: u8,
    pub(super) first_failure: u32,
    last_failure: u32,
    /// When the URL's own host last gave any answer, and by which route.
    pub(super) answered: Option<(u32, Route)>,
    /// Someone waits for a visit.
    pub(super) is_asked: bool,
}

impl Cause {
    /// The host said nothing, which an outage of the node's own network would explain too.
    pub(super) fn is_silence(self) -> bool {
        matches!(self, Self::Unresolved | Self::Refused | Self::Unreachable | Self::NoAnswer)
    }

    pub(super) fn is_failure(self) -> bool {
        self.is_silence() || matches!(self, Self::Answered(404 | 410 | 500..=599))
    }

    fn tells_nothing(self) -> bool {
        matches!(self, Self::Busy | Self::NoRoute | Self::Unconfirmed)
    }
}

impl From<Cause> for Notice {
    fn from(cause: Cause) -> Self {
        match cause {
            Cause::Answered(status @ 200..=299) => notice!(LINK_WORKS, status),
            Cause::Answered(status @ (404 | 410)) => notice!(LINK_NOT_FOUND, status),
            Cause::Answered(status @ 500..=599) => notice!(LINK_SERVER_ERROR, status),
            Cause::Answered(status @ (401 | 403 | 407 | 451)) => notice!(LINK_RESTRICTED, status),
            Cause::Answered(status) => notice!(LINK_ANSWER_UNCLEAR, status),
            Cause::Moved => notice!(LINK_MOVED),
            Cause::Busy => notice!(LINK_HOST_BUSY),
            Cause::TooManyRedirects => notice!(LINK_REDIRECTS_TOO_OFTEN, limit = REDIRECTS),
            Cause::RedirectNotFollowed => notice!(LINK_REDIRECT_NOT_FOLLOWED),
            Cause::Unresolved => notice!(LINK_HOST_NOT_FOUND),
            Cause::Refused => notice!(LINK_CONNECTION_REFUSED),
            Cause::Unreachable => notice!(LINK_HOST_UNREACHABLE),
            Cause::NoAnswer => notice!(LINK_NO_ANSWER),
            Cause::NoRoute => notice!(LINK_NO_ROUTE),
            Cause::Unconfirmed => notice!(LINK_FAILURE_UNCONFIRMED),
            Cause::Tls => notice!(LINK_TLS_FAILED),
            Cause::AddressNotAllowed => notice!(LINK_ADDRESS_NOT_ALLOWED),
            Cause::FolderNotShown => notice!(LINK_FOLDER_NOT_SHOWN),
            Cause::UnusableUrl => notice!(LINK_URL_UNUSABLE),
        }
    }
}

impl Route {
    /// Whether an answer by this route shows that `other` works.
    pub(super) fn proves(self, other: Self) -> bool {
        self.is_inner == other.is_inner && (self.needs_dns || !other.needs_dns)
    }
}

impl Outcome {
    pub(super) fn status(&self) -> LinkStatus {
        match self.cause {
            None => LinkStatus::Unchecked,
            Some(_) if self.failures >= OCCASIONS => LinkStatus::Dead,
            Some(_) if self.failures > 0 => LinkStatus::Failing,
            Some(Cause::Answered(200..=299)) => LinkStatus::Alive,
            Some(Cause::Moved) => LinkStatus::Moved,
            Some(Cause::AddressNotAllowed | Cause::UnusableUrl) => LinkStatus::Skipped,
            Some(_) => LinkStatus::Unknown,
        }
    }

    pub(super) fn is_due(&self, now: u32, schedule: Schedule) -> bool {
        let Some(cause) = self.cause.filter(|_| !self.is_asked) else { return true };
        let is_in_doubt = self.status() == LinkStatus::Failing || cause.tells_nothing();
        let wait = if is_in_doubt { schedule.retry.min(schedule.every) } else { schedule.every };
        // A visit that a wrong clock dated far ahead must not put off the next.
        now.abs_diff(self.checked) >= wait
    }

    /// Takes in a visit. `answered` is the route to the URL's own host, if that gave any answer.
    pub(super) fn note(&mut self, cause: Cause, answered: Option<Route>, now: u32, schedule: Schedule) {
        (self.checked, self.is_asked) = (now, false);
        self.answered = answered.map(|route| (now, route)).or(self.answered);
        if cause.tells_nothing() && self.failures > 0 {
            return;
        }
        self.cause = Some(cause);
        if !cause.is_failure() {
            (self.failures, self.first_failure, self.last_failure) = (0, 0, 0);
        } else if self.failures == 0 {
            (self.failures, self.first_failure, self.last_failure) = (1, now, now);
        } else if now.abs_diff(self.last_failure) >= schedule.retry {
            (self.failures, self.last_failure) = (self.failures.saturating_add(1), now);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DAY: u32 = 86_400;
    const SCHEDULE: Schedule = Schedule { every: 7 * DAY, retry: DAY };
    const GONE: Cause = Cause::Answered(404);

    fn after(visits: &[(u32, Cause)]) -> Outcome {
        let mut outcome = Outcome::default();
        visits.iter().for_each(|(time, cause)| outcome.note(*cause, None, *time, SCHEDULE));
        outcome
    }

    #[test]
    fn a_link_dies_on_the_third_occasion_however_often_it_is_tried_between() {
        let hourly: Vec<_> = (1..=49).map(|hour| (hour * 3_600, GONE)).collect();
        assert_eq!((after(&hourly[..24]).failures, after(&hourly[..48]).status()), (1, LinkStatus::Failing));
        let dead = after(&hourly);
        assert_eq!((dead.status(), dead.failures, dead.first_failure), (LinkStatus::Dead, 3, 3_600));
    }

    #[test]
    fn an_answer_ends_the_series_and_a_visit_that_tells_nothing_leaves_it() {
        let with = |cause| after(&[(DAY, GONE), (2 * DAY, Cause::Refused), (3 * DAY, cause)]);
        for (cause, status) in [(Cause::Answered(200), LinkStatus::Alive), (Cause::Answered(403), LinkStatus::Unknown)]
        {
            assert_eq!((with(cause).status(), with(cause).failures), (status, 0));
        }
        for cause in [Cause::Busy, Cause::Unconfirmed, Cause::NoRoute] {
            assert_eq!((with(cause).cause, with(cause).failures), (Some(Cause::Refused), 2));
            assert_eq!(after(&[1, 2, 3, 4].map(|day| (day * DAY, cause))).status(), LinkStatus::Unknown);
        }
    }

    #[test]
    fn a_link_in_doubt_is_due_sooner() {
        let first_due = |outcome: Outcome| (3..).find(|day| outcome.is_due(day * DAY, SCHEDULE));
        let dues = [Cause::Answered(200), GONE, Cause::Busy].map(|cause| first_due(after(&[(3 * DAY, cause)])));
        assert_eq!(dues, [Some(10), Some(4), Some(4)]);
        assert_eq!(first_due(after(&[1, 2, 3].map(|day| (day * DAY, GONE)))), Some(10));
        assert_eq!(first_due(after(&[(900 * DAY, Cause::Answered(200))])), Some(3));
    }
}
