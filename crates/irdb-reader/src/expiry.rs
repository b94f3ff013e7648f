//! When an entry ends, as files write it. A time without a zone is UTC.

use std::ops::Range;

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime};
use itertools::Itertools;
use jiff::{Span, SpanRelativeTo};

use super::{names, token};
use irdb_core::{DAY, MINUTE, Timestamp};

const DATES: [&str; 10] = [
    "%Y-%m-%d",
    "%Y.%m.%d",
    "%Y%m%d",
    "%d.%m.%Y",
    "%d %B %Y",
    "%d-%B-%Y",
    "%B %d, %Y",
    "%B %d %Y",
    "%B-%d-%Y",
    "%d. %B %Y",
];
const DAY_FIRST: &str = "%d-%m-%Y";
const MONTH_FIRST: &str = "%m-%d-%Y";
const TIMES: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];
const NEVER: [&str; 14] =
    ["", "-", "0", "0.0", "-1", "never", "none", "null", "\\n", "n/a", "false", "permanent", "forever", "indefinite"];
const ADVICE: &str = "write it as 2030-01-31 or 2030-01-31T12:00:00Z";
/// A spreadsheet's numbers for the days of the years 2000 to 2100, and for the first day of 1970.
const SPREADSHEET_DAYS: Range<f64> = 36_526.0..73_416.0;
const SPREADSHEET_EPOCH: f64 = 25_569.0;

/// How a file writes `01/02/2030`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum DateOrder {
    #[default]
    Unknown,
    DayFirst,
    MonthFirst,
    /// As 47515, which is how a spreadsheet saves a date that has lost its format.
    DayNumbers,
}

impl DateOrder {
    /// Returns the order that a date such as `31/01/2030` must be in.
    pub fn shown_by(cell: &str) -> Option<Self> {
        match (dated(cell, DAY_FIRST), dated(cell, MONTH_FIRST)) {
            (Some(_), None) => Some(Self::DayFirst),
            (None, Some(_)) => Some(Self::MonthFirst),
            _ => None,
        }
    }

    /// One date settles the order for its whole file, unless another shows the opposite order.
    pub fn agreed(mut shown: impl Iterator<Item = Self>) -> Self {
        shown.all_equal_value().unwrap_or_default()
    }
}

/// Whether a table's column holds a spreadsheet's numbers for days. Round numbers could as well be seconds.
pub(super) fn are_day_numbers(name: &str, cells: &[&str]) -> bool {
    let numbers = || cells.iter().filter_map(|cell| number(cell)).filter(|number| *number > 0.0);
    let names_a_moment = names::has_word(name, "at on date until till");
    numbers().all(|number| SPREADSHEET_DAYS.contains(&number))
        && numbers().any(|number| names_a_moment || number % MINUTE as f64 != 0.0)
}

fn number(cell: &str) -> Option<f64> {
    let is_plain = cell.bytes().all(|byte| byte.is_ascii_digit() || b".,".contains(&byte));
    is_plain.then(|| cell.replace(',', ".").parse().ok())?
}

fn numbered_day(cell: &str) -> Option<Timestamp> {
    let day = number(cell).filter(|day| SPREADSHEET_DAYS.contains(day))?;
    Some(Timestamp::from_unix(((day - SPREADSHEET_EPOCH) * DAY as f64).round() as i64))
}

#[derive(Clone, Copy)]
pub(super) struct Expiries {
    pub now: Timestamp,
    pub order: DateOrder,
    /// Whether the end is stored with the entry. If not, it only matters whether it has passed.
    pub is_kept: bool,
}

impl Expiries {
    /// `None` for an entry that does not end.
    pub fn read(self, cell: &str) -> Result<Option<Timestamp>, String> {
        let cell = token::bare(cell);
        // Go and MySQL write the lack of a time as the year 1 and the year 0.
        if NEVER.iter().any(|word| word.eq_ignore_ascii_case(cell)) || cell.starts_with("000") {
            return Ok(None);
        }
        let certain = cell.parse().ok().or_else(|| unix_time(cell)).or_else(|| Some(self.now + duration(cell)?));
        let certain = certain.or_else(|| DATES.iter().find_map(|date| dated(cell, date)));
        let mailed = || Some(Timestamp::from_unix(DateTime::parse_from_rfc2822(cell).ok()?.timestamp()));
        let end = certain.or_else(mailed).or_else(|| self.either_order(cell));
        let end = end.or_else(|| numbered_day(cell).filter(|_| self.order == DateOrder::DayNumbers));
        let fault = || match (number(cell), dated(cell, DAY_FIRST)) {
            (Some(_), _) => "may be a number of seconds or of days",
            (_, Some(_)) => "may be day first or month first",
            _ => "is neither a date with its year first nor a duration such as 36h",
        };
        end.map(Some).ok_or_else(|| format!("has an expires_at that {}; {ADVICE}", fault()))
    }

    fn either_order(self, cell: &str) -> Option<Timestamp> {
        match (dated(cell, DAY_FIRST), dated(cell, MONTH_FIRST), self.order) {
            (only, None, _) | (None, only, _) | (only, _, DateOrder::DayFirst) | (_, only, DateOrder::MonthFirst) => {
                only
            }
            (Some(one), Some(other), _) => {
                let later = one.max(other);
                (one == other || later <= self.now || !self.is_kept).then_some(later)
            }
        }
    }
}

/// Seconds or milliseconds. A shorter number could be a duration, or a spreadsheet's count of days.
fn unix_time(cell: &str) -> Option<Timestamp> {
    let whole = cell.split_once('.').filter(|(_, part)| part.parse::<u64>().is_ok()).map_or(cell, |(whole, _)| whole);
    match (whole.len(), whole.parse::<i64>().ok()?) {
        (9 | 10, seconds) => Some(Timestamp::from_unix(seconds)),
        (12 | 13, milliseconds) => Some(Timestamp::from_unix(milliseconds / 1000)),
        _ => None,
    }
}

fn dated(cell: &str, date: &str) -> Option<Timestamp> {
    let plain = cell.trim_end_matches("UTC").trim_end_matches("GMT").trim_end_matches('Z').trim().replace('/', "-");
    let timed = |gap: &str, time: &str| {
        let zoned = DateTime::parse_from_str(&plain, &format!("{date}{gap}{time} %#z")).ok().map(|it| it.naive_utc());
        zoned.or_else(|| NaiveDateTime::parse_from_str(&plain, &format!("{date}{gap}{time}")).ok())
    };
    let (day, rest) = NaiveDate::parse_and_remainder(&plain, date).ok()?;
    let time = match rest.chars().next() {
        None => day.and_hms_opt(0, 0, 0),
        Some('T') => TIMES.iter().find_map(|time| timed("T", time)),
        Some(',') => TIMES.iter().find_map(|time| timed(", ", time)),
        Some(' ') => TIMES.iter().find_map(|time| timed(" ", time)),
        Some(_) => None,
    };
    // A two-digit year could be the day.
    time.filter(|time| time.year() >= 1969).map(|time| Timestamp::from_unix(time.and_utc().timestamp()))
}

/// Seconds, from `3h58m1.5s`, `-2h`, `1w2d`, `7 days` or `1d 02:00:00`.
pub(super) fn duration(text: &str) -> Option<i64> {
    let duration = text.parse::<Span>().ok()?.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?;
    Some(duration.as_secs_f64().ceil() as i64)
}

/// The end of a firewall's timeout, which is seconds or a duration. Zero means that there is none.
pub(super) fn timeout(text: &str, now: Timestamp) -> Result<Option<Timestamp>, String> {
    let seconds = text.parse().ok().or_else(|| duration(text)).ok_or("has a timeout that is not a duration")?;
    Ok((seconds != 0).then(|| now + seconds))
}
