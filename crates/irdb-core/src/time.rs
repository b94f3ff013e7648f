use std::{fmt, ops, str::FromStr, time::SystemTime};

use chrono::{DateTime, SecondsFormat, Utc};
use utoipa::openapi::{KnownFormat, SchemaFormat};

/// A minute in seconds, the unit in which durations are added to a `Timestamp`.
pub const MINUTE: i64 = 60;
/// An hour in seconds.
pub const HOUR: i64 = 60 * MINUTE;
/// A day in seconds.
pub const DAY: i64 = 24 * HOUR;

/// A whole second of UTC in the years 1970 to 9999, the span that both databases store and sort alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(i64);

impl Timestamp {
    /// The first second of 1970, which also stands for a time before all others.
    pub const MIN: Self = Self(0);
    /// The last second of 9999, which also stands for "never", as in an entry that does not expire.
    pub const MAX: Self = Self(253_402_300_799);

    /// Converts from Unix time, clamping a value outside the years 1970 to 9999 to the nearer end.
    pub fn from_unix(seconds: i64) -> Self {
        Self(seconds.clamp(Self::MIN.0, Self::MAX.0))
    }

    /// Reads the system clock, rounded down to a whole second.
    pub fn now() -> Self {
        let seconds = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_secs());
        Self::from_unix(seconds.cast_signed())
    }

    /// Returns the number of seconds since the Unix epoch.
    pub fn unix(self) -> i64 {
        self.0
    }

    /// Rounds down to the whole hour, as hourly counts and limits do.
    pub fn start_of_hour(self) -> Self {
        Self(self.0 - self.0 % HOUR)
    }

    /// Rounds down to midnight in UTC.
    pub fn start_of_day(self) -> Self {
        Self(self.0 - self.0 % DAY)
    }

    /// Converts to chrono's type, for formatting and calendar arithmetic.
    pub fn to_datetime(self) -> DateTime<Utc> {
        DateTime::from_timestamp(self.0, 0).unwrap_or_default()
    }
}

impl ops::Add<i64> for Timestamp {
    type Output = Self;

    fn add(self, seconds: i64) -> Self {
        Self::from_unix(self.0.saturating_add(seconds))
    }
}

impl ops::Sub<i64> for Timestamp {
    type Output = Self;

    fn sub(self, seconds: i64) -> Self {
        Self::from_unix(self.0.saturating_sub(seconds))
    }
}

impl ops::Sub for Timestamp {
    /// The difference in seconds.
    type Output = i64;

    fn sub(self, earlier: Self) -> i64 {
        self.0 - earlier.0
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_datetime().to_rfc3339_opts(SecondsFormat::Secs, true))
    }
}

impl FromStr for Timestamp {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let seconds = DateTime::parse_from_rfc3339(text.trim())
            .map_err(|_| "must be an RFC 3339 time with its zone, such as 2030-01-31T12:00:00Z")?
            .timestamp();
        if (Self::MIN.0..=Self::MAX.0).contains(&seconds) {
            Ok(Self(seconds))
        } else {
            Err("must lie between the years 1970 and 9999")
        }
    }
}

serde_as_text!(Timestamp);
schema!(Timestamp, String, |schema| schema.format(Some(SchemaFormat::KnownFormat(KnownFormat::DateTime))));

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_zone_is_read_and_utc_is_written() {
        let time: Timestamp = "2030-01-31T14:00:00.9+02:00".parse().unwrap();
        assert_eq!(time.to_string(), "2030-01-31T12:00:00Z");
        assert!("2030-01-31T14:00:00".parse::<Timestamp>().is_err());
        assert!("1969-12-31T23:59:59Z".parse::<Timestamp>().is_err());
        assert_eq!((Timestamp::MAX + DAY).to_string(), "9999-12-31T23:59:59Z");
    }
}
