//! The viewer's time zone. The page's script names it in a cookie. Without that, times are in UTC.

use std::sync::Arc;

use chrono::NaiveDateTime;
use irdb_core::{HOUR, MINUTE, Timestamp};
use jiff::tz::{Offset, TimeZone};

pub const COOKIE: &str = "irdb_zone";

tokio::task_local! {
    static CURRENT: Arc<Zone>;
}

#[derive(Debug, PartialEq)]
pub struct Zone {
    pub name: String,
    rules: TimeZone,
}

impl Default for Zone {
    fn default() -> Self {
        Self { name: "UTC".to_owned(), rules: TimeZone::UTC }
    }
}

/// That of the request being answered.
pub fn zone() -> Arc<Zone> {
    CURRENT.try_with(Arc::clone).unwrap_or_default()
}

impl Zone {
    /// Finds the zone of a name such as `Europe/Stockholm`.
    pub fn parse(cookie: &str) -> Option<Self> {
        Some(Self { rules: TimeZone::get(cookie).ok()?, name: cookie.replace('_', " ") })
    }

    /// Has `work` read and write every time in this zone.
    pub async fn during<T>(self, work: impl Future<Output = T>) -> T {
        CURRENT.scope(Arc::new(self), work).await
    }

    /// Returns how many seconds the zone is ahead of UTC at that moment.
    pub fn offset_at(&self, at: Timestamp) -> i64 {
        jiff::Timestamp::from_second(at.unix()).map_or(0, |at| self.rules.to_offset(at).seconds().into())
    }

    /// What the viewer's clock shows at that moment, in a `strftime` format.
    pub fn format(&self, at: Timestamp, format: &str) -> String {
        (at + self.offset_at(at)).to_datetime().format(format).to_string()
    }

    /// `UTC`, `UTC+2`, `UTC−3:30`
    pub fn label_at(&self, at: Timestamp) -> String {
        let offset = self.offset_at(at);
        let sign = if offset < 0 { '−' } else { '+' };
        match (offset.abs() / HOUR, offset.abs() % HOUR / MINUTE) {
            (0, 0) => "UTC".to_owned(),
            (hours, 0) => format!("UTC{sign}{hours}"),
            (hours, minutes) => format!("UTC{sign}{hours}:{minutes:02}"),
        }
    }

    /// When the viewer's clock shows `clock`: the first time if it does so twice, and just after a gap if never.
    pub fn moment_of(&self, clock: NaiveDateTime) -> Timestamp {
        let as_utc = clock.and_utc().timestamp();
        let moment =
            jiff::Timestamp::from_second(as_utc).and_then(|it| self.rules.to_timestamp(Offset::UTC.to_datetime(it)));
        Timestamp::from_unix(moment.map_or(as_utc, |moment| moment.as_second()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_follow_a_change_of_the_clocks_in_both_directions() {
        let zone = Zone::parse("Europe/Stockholm").unwrap();
        for (clock, utc, label) in [
            ("2026-03-29T01:59:00", "2026-03-29T00:59:00Z", "UTC+1"),
            ("2026-03-29T03:00:00", "2026-03-29T01:00:00Z", "UTC+2"),
            ("2026-10-25T02:30:00", "2026-10-25T00:30:00Z", "UTC+2"),
            ("2026-10-25T03:00:00", "2026-10-25T02:00:00Z", "UTC+1"),
        ] {
            let at = zone.moment_of(clock.parse().unwrap());
            assert_eq!([at.to_string(), zone.format(at, "%FT%T"), zone.label_at(at)], [utc, clock, label]);
        }
    }

    #[test]
    fn a_cookie_that_makes_no_sense_is_no_zone() {
        for cookie in ["", "Mars", "../../etc/passwd"] {
            assert_eq!(Zone::parse(cookie), None, "{cookie}");
        }
        assert_eq!(Zone::parse("America/St_Johns").unwrap().label_at(Timestamp::from_unix(1_767_225_600)), "UTC−3:30");
    }
}
