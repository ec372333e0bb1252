//! The days of a service. They are Beijing's, and both ends of a period count.

use std::fmt;
use std::str::FromStr;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::offset;

use crate::v1::ServiceStatus;
use crate::{Notice, notice};

/// A day as the number YYYYMMDD, which is how the log holds it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Day(pub u32);

/// Text that is no day.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", Notice::from(self.clone()))]
pub struct DayError(String);

impl From<DayError> for Notice {
    fn from(DayError(text): DayError) -> Self {
        notice!(NOT_A_DAY, text)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Period {
    pub first: Day,
    pub last: Day,
}

impl Day {
    /// The day in Beijing at this many milliseconds since 1970, UTC.
    pub fn at(ms: i64) -> Self {
        Self::of(offset(8).to_datetime(Timestamp::from_millisecond(ms).unwrap_or(Timestamp::MAX)).date())
    }

    /// When the day begins in Beijing, in milliseconds since 1970, UTC.
    pub fn start_ms(self) -> Option<i64> {
        let date = Date::new((self.0 / 10_000) as i16, (self.month() % 100) as i8, (self.0 % 100) as i8).ok()?;
        Some(offset(8).to_timestamp(date.into()).ok()?.as_millisecond())
    }

    /// YYYYMM.
    pub fn month(self) -> u32 {
        self.0 / 100
    }

    fn of(date: Date) -> Self {
        Self(date.year().max(0) as u32 * 10_000 + date.month() as u32 * 100 + date.day() as u32)
    }
}

impl Period {
    /// The status on this day of a service that has not been revoked.
    pub fn status(self, on: Day) -> ServiceStatus {
        if on < self.first {
            ServiceStatus::Upcoming
        } else if on <= self.last {
            ServiceStatus::InForce
        } else {
            ServiceStatus::Expired
        }
    }
}

impl FromStr for Day {
    type Err = DayError;

    fn from_str(text: &str) -> Result<Self, DayError> {
        // The parser would also take a time of day, and drop it along with its zone.
        let date = Some(text.trim()).filter(|text| text.len() <= 10).and_then(|text| text.parse::<Date>().ok());
        date.filter(|date| date.year() > 0).map(Self::of).ok_or_else(|| DayError(text.chars().take(40).collect()))
    }
}

notice::as_displayed!(Day);

impl fmt::Display for Day {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04}-{:02}-{:02}", self.0 / 10_000, self.month() % 100, self.0 % 100)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_runs_from_midnight_to_midnight_in_beijing() {
        let period = Period { first: "2030-06-01".parse().unwrap(), last: "20300630".parse().unwrap() };
        let status = |time: &str| period.status(Day::at(time.parse::<Timestamp>().unwrap().as_millisecond()));
        assert_eq!(status("2030-05-31T15:59:59.999Z"), ServiceStatus::Upcoming);
        assert_eq!(status("2030-05-31T16:00:00Z"), ServiceStatus::InForce);
        assert_eq!(status("2030-06-30T15:59:59.999Z"), ServiceStatus::InForce);
        assert_eq!(status("2030-06-30T16:00:00Z"), ServiceStatus::Expired);
        assert_eq!((period.last.to_string(), period.last.month()), ("2030-06-30".to_owned(), 203_006));
        for wrong in ["", "2030-02-30", "2030-06", "30/06/2030", "2030-06-30T23:00-08:00", "0000-01-01"] {
            assert!(wrong.parse::<Day>().is_err(), "{wrong}");
        }
    }
}
