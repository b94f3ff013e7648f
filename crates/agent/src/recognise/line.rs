//! The parts of a log line, and its time.

use std::sync::LazyLock;

use irdb_core::{DAY, Timestamp};
use jiff::{civil::DateTime, tz::TimeZone};
use regex::Regex;

/// A time as syslog writes it, in the old form or the new, and then the host, the program and its process id.
static HEADER: LazyLock<Regex> = LazyLock::new(|| {
    let time = r"([A-Z][a-z]{2} +[0-9]{1,2} [0-9:]{8})(?:\.[0-9]+)?|([0-9-]{10}T[0-9:.+Z-]+)";
    let sender = r"[^ ]*[^ :] (?:[a-z0-9]+\.[a-z]+ )?([^ :\[]+)(?:\[([0-9]+)\])?: ";
    Regex::new(&format!("^(?:{time}) (?:{sender})?")).expect("it is a regex")
});

#[derive(Clone, Copy, Debug)]
pub enum Time<'a> {
    Unknown,
    Known(Timestamp),
    /// Such as `Jan 26 00:00:05`, in the host's zone.
    Syslog(&'a str),
    /// Such as `2030-01-26T00:00:05+01:00`.
    Iso(&'a str),
    /// Such as `26/Jan/2030:00:00:05 +0100`.
    Web(&'a str),
}

#[derive(Clone, Debug)]
pub struct Line<'a> {
    /// All of it. Of an entry of the journal, this is the message.
    pub text: &'a str,
    pub time: Time<'a>,
    /// Empty if the line names none.
    pub program: &'a str,
    pub pid: &'a str,
    pub message: &'a str,
}

impl<'a> Line<'a> {
    /// Of a line in a file, which may still have its line break.
    pub fn parse(text: &'a str) -> Self {
        let text = text.trim_start_matches('\u{feff}').trim_end();
        let Some(header) = HEADER.captures(text) else {
            return Self { text, time: Time::Unknown, program: "", pid: "", message: text };
        };
        let part = |index: usize| header.get(index).map_or("", |part| part.as_str());
        let time = if part(1).is_empty() { Time::Iso(part(2)) } else { Time::Syslog(part(1)) };
        Self { text, time, program: part(3), pid: part(4), message: &text[part(0).len()..] }
    }

    pub fn from_journal(at: Timestamp, program: &'a str, pid: &'a str, message: &'a str) -> Self {
        Self { text: message, time: Time::Known(at), program, pid, message }
    }

    /// It is `now` if the line has no time, and never later. A time without a year is the latest that has passed.
    pub fn observed_at(&self, now: Timestamp, zone: &TimeZone) -> Timestamp {
        let in_year = |year: i16, text: &str| {
            let local = DateTime::strptime("%Y %b %d %H:%M:%S", format!("{year} {text}")).ok()?;
            Some(zone.to_timestamp(local).ok()?.as_second()).filter(|second| *second <= now.unix() + DAY)
        };
        let second = match self.time {
            Time::Unknown => None,
            Time::Known(at) => Some(at.unix()),
            Time::Syslog(text) => jiff::Timestamp::from_second(now.unix() + DAY).ok().and_then(|tomorrow| {
                let year = zone.to_datetime(tomorrow).year();
                (0..=4).find_map(|back| in_year(year - back, text))
            }),
            Time::Iso(text) => text.parse().ok().map(jiff::Timestamp::as_second),
            Time::Web(text) => jiff::Timestamp::strptime("%d/%b/%Y:%H:%M:%S %z", text).ok().map(|at| at.as_second()),
        };
        second.map_or(now, Timestamp::from_unix).min(now)
    }
}
