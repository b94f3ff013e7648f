//! Times in words. They are in the viewer's zone, and give UTC on hover, to be compared with logs.

use askama::{Template, filters::HtmlSafe};
use irdb_core::{DAY, HOUR, MINUTE, Timestamp};

use super::{Count, zone};

/// A `<time>` element, which gives the exact second on hover.
#[derive(Template)]
#[template(
    ext = "html",
    source = r#"{% if let Some(at) = at %}<time datetime="{{ at }}" title="{{ at }}">{{ text }}</time>
                {%- else %}<span class="muted">Never</span>{% endif %}"#
)]
pub struct Time {
    at: Option<Timestamp>,
    pub text: String,
}

impl HtmlSafe for Time {}

pub trait Moment {
    fn moment(&self) -> Option<Timestamp>;

    /// `3 hours ago`, `in 2 days`
    fn relative(&self) -> Time {
        let words = |at: Timestamp| match at - Timestamp::now() {
            -59..=0 => "just now".to_owned(),
            -119..=-60 => "1 minute ago".to_owned(),
            ahead @ 1.. => format!("in {}", duration(ahead)),
            behind => format!("{} ago", duration(-behind)),
        };
        Time { at: self.moment(), text: self.moment().map(words).unwrap_or_default() }
    }

    /// `31 Jan 2030, 12:00 UTC`
    fn exact(&self) -> Time {
        let words = |at: Timestamp| format!("{} {}", zone().format(at, "%-d %b %Y, %H:%M"), zone().label_at(at));
        Time { at: self.moment(), text: self.moment().map(words).unwrap_or_default() }
    }

    /// `31 Jan, 12:00:59`, for a table whose page names the zone.
    fn to_the_second(&self) -> Time {
        let words = |at: Timestamp| zone().format(at, "%-d %b, %H:%M:%S");
        Time { at: self.moment(), text: self.moment().map(words).unwrap_or_default() }
    }

    fn has_passed(&self) -> bool {
        self.moment().is_some_and(|at| at <= Timestamp::now())
    }
}

impl Moment for Timestamp {
    fn moment(&self) -> Option<Timestamp> {
        Some(*self)
    }
}

impl Moment for Option<Timestamp> {
    fn moment(&self) -> Option<Timestamp> {
        *self
    }
}

/// One of the API's messages, with the times in it put in the viewer's zone.
pub fn with_local_times(message: &str) -> String {
    let local = |word: &str| {
        let bare = word.trim_end_matches(['.', ',']);
        bare.parse::<Timestamp>().map_or_else(|_| word.to_owned(), |at| word.replace(bare, &at.exact().text))
    };
    message.split(' ').map(local).collect::<Vec<_>>().join(" ")
}

/// In the one unit that suits it, to the nearest whole.
pub fn duration(seconds: i64) -> String {
    let units = [(365 * DAY, "year"), (DAY, "day"), (HOUR, "hour"), (MINUTE, "minute")];
    // A unit takes over at two of it, or at about one: 90 minutes are neither "1 hour" nor "2 hours".
    let suits = |unit: i64| seconds >= 2 * unit || (seconds - unit).abs() <= unit / 50;
    let (unit, name) = units.into_iter().find(|(unit, _)| suits(*unit)).unwrap_or((1, "second"));
    ((seconds + unit / 2) / unit).unsigned_abs().of(name, &format!("{name}s"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_in_a_message_is_put_into_words() {
        assert_eq!(with_local_times("From 2030-01-31T12:00:00Z. Two."), "From 31 Jan 2030, 12:00 UTC. Two.");
    }

    #[test]
    fn the_second_minute_is_not_counted_in_seconds() {
        assert_eq!((Timestamp::now() - 70).relative().text, "1 minute ago");
    }

    #[test]
    fn a_duration_takes_the_unit_that_suits_it() {
        let spans = [1, 60, 90 * MINUTE, HOUR - 2, DAY - 2, 30 * HOUR, 7 * DAY - 2, 365 * DAY];
        let words = ["1 second", "1 minute", "90 minutes", "1 hour", "1 day", "30 hours", "7 days", "1 year"];
        assert_eq!(spans.map(duration), words);
    }
}
