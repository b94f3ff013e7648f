//! How values are put into words and pictures. Templates reach these as methods.

pub mod chart;
mod time;
mod words;
pub mod zone;

use std::fmt::Display;

use irdb_core::score;
use serde_json::Value;
pub use time::{Moment, duration, with_local_times};
pub use words::{Label, policy_choice, refusal};
pub use zone::zone;

/// The colour of a notice or a badge. Its name is a class in the stylesheet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tone {
    Good,
    Warn,
    Bad,
    Plain,
}

impl Tone {
    pub fn class(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Warn => "warn",
            Self::Bad => "bad",
            Self::Plain => "plain",
        }
    }
}

pub trait Count {
    /// `1,234,567`
    fn grouped(&self) -> String;

    /// `1 entry`, `2 entries`
    fn of(&self, one: &str, many: &str) -> String {
        let number = self.grouped();
        format!("{number} {}", if number == "1" { one } else { many })
    }
}

/// `58.7%`, or a dash if there is no whole.
pub fn share(part: &u64, whole: &u64) -> String {
    if *whole == 0 { "–".to_owned() } else { (*part as f64 / *whole as f64).percent() }
}

impl Count for u64 {
    fn grouped(&self) -> String {
        match self {
            ..1000 => self.to_string(),
            _ => format!("{},{:03}", (self / 1000).grouped(), self % 1000),
        }
    }
}

impl Count for u32 {
    fn grouped(&self) -> String {
        u64::from(*self).grouped()
    }
}

pub trait Decimal {
    /// With two decimals, rounded as thresholds round it.
    fn score(&self) -> String;

    /// A share from 0 to 1, as `58.7%`.
    fn percent(&self) -> String;

    /// A mean, as `1,234`.
    fn whole(&self) -> String;
}

impl Decimal for f64 {
    fn score(&self) -> String {
        let hundredths = u64::from(score::hundredths(*self));
        format!("{}.{:02}", (hundredths / 100).grouped(), hundredths % 100)
    }

    fn percent(&self) -> String {
        format!("{:.1}%", self * 100.0)
    }

    fn whole(&self) -> String {
        (self.round() as u64).grouped()
    }
}

pub trait OptionalText {
    fn or_empty(&self) -> &str;
}

impl OptionalText for Option<String> {
    fn or_empty(&self) -> &str {
        self.as_deref().unwrap_or_default()
    }
}

pub trait Json {
    /// A string without its quotes, and anything else as JSON.
    fn text(&self) -> String;

    /// An object's fields as text.
    fn entries(&self) -> Vec<(String, String)>;
}

impl Json for Value {
    fn text(&self) -> String {
        self.as_str().map_or_else(|| self.to_string(), str::to_owned)
    }

    fn entries(&self) -> Vec<(String, String)> {
        self.as_object().into_iter().flatten().map(|(key, value)| (key.clone(), value.text())).collect()
    }
}

pub fn capitalised(text: &str) -> String {
    let mut chars = text.chars();
    chars.next().into_iter().flat_map(char::to_uppercase).chain(chars).collect()
}

/// With a capital, and a full stop unless it has another ending.
pub fn sentence(text: &str) -> String {
    let text = text.trim().trim_end_matches('.');
    let stop = if text.is_empty() || text.ends_with(['?', '!', '…']) { "" } else { "." };
    capitalised(text) + stop
}

/// `a`, `a and b`, `a, b and c`
pub fn in_words(items: impl IntoIterator<Item = impl Display>) -> String {
    let mut items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}

/// At most `max` characters, the last being an ellipsis if any were cut.
pub fn shortened(text: &str, max: usize) -> String {
    if text.chars().count() <= max { text.to_owned() } else { text.chars().take(max - 1).chain(['…']).collect() }
}

/// An address in the two parts between which a line may break. The second is empty unless it is a long IPv6 address.
pub fn halves(address: impl Display) -> (String, String) {
    let mut first = address.to_string();
    let middle = first.match_indices(':').nth(3).filter(|_| first.len() > 24).map_or(first.len(), |(at, _)| at + 1);
    let second = first.split_off(middle);
    (first, second)
}

/// `999 bytes`, `1.5 kB`
pub fn bytes(count: u64) -> String {
    let units = [(1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB")];
    match units.into_iter().find(|(unit, _)| count as f64 >= *unit) {
        Some((unit, name)) => format!("{:.1} {name}", count as f64 / unit),
        None => count.of("byte", "bytes"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_words() {
        assert_eq!([0, 999, 1000, 12_003_040].map(|n: u64| n.grouped()), ["0", "999", "1,000", "12,003,040"]);
        assert_eq!([0.004, 0.995001, 1234.5].map(|n: f64| n.score()), ["0.00", "1.00", "1,234.50"]);
        assert_eq!([1_u64.of("entry", "entries"), 0_u64.of("entry", "entries")], ["1 entry", "0 entries"]);
        assert_eq!(in_words(["a", "b", "c"]), "a, b and c");
        assert_eq!(["is it on?", "it is off..", ""].map(sentence), ["Is it on?", "It is off.", ""]);
        assert_eq!([999, 1500, 2_000_000_000].map(bytes), ["999 bytes", "1.5 kB", "2.0 GB"]);
        assert_eq!([shortened("größe", 5), shortened("größer", 5)], ["größe", "größ…"]);
    }

    #[test]
    fn only_a_long_address_breaks_and_only_between_groups() {
        assert_eq!(halves("2001:db8:a:b:cccc:dddd:e:f/127"), ("2001:db8:a:b:".into(), "cccc:dddd:e:f/127".into()));
        for short in ["198.51.100.128/26", "2001:db8:bad::1"] {
            assert_eq!(halves(short), (short.into(), String::new()));
        }
    }
}
