//! Values that are checked once, where they enter, and cannot be wrong afterwards.

use std::{fmt, ops::Deref, str::FromStr};

use serde::{Deserialize, Serialize};

macro_rules! bounded_number {
    ($(#[$meta:meta])* $name:ident, $min:literal, $max:literal) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(try_from = "f64")]
        pub struct $name(f64);

        impl $name {
            /// Returns the plain number, which is known to be within the type's bounds.
            pub fn get(self) -> f64 {
                self.0
            }
        }

        impl TryFrom<f64> for $name {
            type Error = &'static str;

            fn try_from(number: f64) -> Result<Self, Self::Error> {
                if ($min..=$max).contains(&number) {
                    Ok(Self(number))
                } else {
                    Err(concat!("must be between ", $min, " and ", $max))
                }
            }
        }

        schema!($name, Number, |schema| schema.minimum(Some($min)).maximum(Some($max)));
    };
}

bounded_number!(
    /// What one report from a reporter counts for.
    TrustWeight, 0.0, 2.0
);
bounded_number!(
    /// The score at which a policy lists an address.
    Threshold, 0.01, 1000000.0
);
bounded_number!(
    /// A category's half-life (exponential) or its time to reach zero (linear), in days.
    DecayDays, 0.0001, 36500.0
);

/// How sure a reporter is of one report. It multiplies the report's weight.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "f64")]
pub struct Confidence(pub f64);

impl TryFrom<f64> for Confidence {
    type Error = &'static str;

    fn try_from(number: f64) -> Result<Self, Self::Error> {
        (0.0 < number && number <= 1.0).then_some(Self(number)).ok_or("must be over 0 and at most 1")
    }
}

schema!(Confidence, Number, |schema| schema.exclusive_minimum(Some(0.0)).maximum(Some(1.0)));

impl Default for TrustWeight {
    fn default() -> Self {
        Self(1.0)
    }
}

macro_rules! bounded_integer {
    ($(#[$meta:meta])* $name:ident, $min:literal, $max:literal $(, $default:literal)?) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(try_from = "i64")]
        pub struct $name(u32);

        impl $name {
            /// Returns the plain integer, which is known to be within the type's bounds.
            pub fn get(self) -> u32 {
                self.0
            }
        }

        impl TryFrom<i64> for $name {
            type Error = &'static str;

            fn try_from(number: i64) -> Result<Self, Self::Error> {
                let number = u32::try_from(number).ok().filter(|number| ($min..=$max).contains(number));
                number.map(Self).ok_or(concat!("must be between ", $min, " and ", $max))
            }
        }

        $(impl Default for $name {
            fn default() -> Self {
                Self($default)
            }
        })?

        schema!($name, Integer, |schema| schema.minimum(Some($min)).maximum(Some($max)));
    };
}

bounded_integer!(
    /// How many different reporters must have reported an address before a score can list it.
    MinReporters, 1, 100, 1
);
bounded_integer!(
    /// For how many days a report counts towards a policy's `min_reporters`.
    AgreementDays, 1, 3650, 30
);
bounded_integer!(
    /// The length of the IPv6 prefix within which a policy adds scores up. With 128, each address is scored alone.
    Ipv6PrefixLength, 48, 128, 128
);
bounded_integer!(
    /// How many reports a reporter may send in a clock hour before the rest are held. With 0, every report is held.
    HourlyLimit, 0, 1000000000
);

bounded_integer!(
    /// How many hosts may join with one join key.
    MaxUses, 1, 1000000
);
bounded_integer!(
    /// How many addresses of an IPv4 /24 scores must list before a policy lists the whole subnet.
    SubnetMinAddresses, 2, 256
);
bounded_integer!(
    /// The most days for which a score lists an address after its last report.
    MaxListedDays, 1, 3650
);
bounded_integer!(
    /// The length of the ban that a report asks for, which is at most 30 days.
    BanSeconds, 1, 2592000
);
bounded_integer!(
    /// How many days of past reports a backtest replays.
    BacktestDays, 1, 365, 30
);
bounded_integer!(
    /// The most entries that the list may have in a backtest, like the `limit` of a pull.
    BacktestLimit, 1, 10000000
);
bounded_integer!(
    /// The length in hours of the period that statistics cover, which is at most a year.
    PeriodHours, 1, 8784, 24
);
bounded_integer!(
    /// How long a consumer may go without a pull before it counts as stalled.
    StalledAfterSeconds, 10, 2592000
);
bounded_integer!(
    /// The number of addresses in the largest range that a consumer is sent address by address.
    RangeSize, 2, 65536
);

macro_rules! bounded_text {
    ($(#[$meta:meta])* $name:ident, $min:literal, $max:literal, $prepare:expr, $allowed:expr, $rule:literal) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(String);

        impl FromStr for $name {
            type Err = &'static str;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                let text: &str = $prepare(text);
                if text.is_empty() && $min == 1 {
                    Err("must not be empty")
                } else if text.chars().count() > $max {
                    Err(concat!("must be at most ", $max, " characters"))
                } else if !text.chars().all($allowed) {
                    Err($rule)
                } else {
                    Ok(Self(text.to_owned()))
                }
            }
        }

        impl Deref for $name {
            type Target = str;

            fn deref(&self) -> &str {
                &self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&self.0)
            }
        }

        serde_as_text!($name);
        schema!($name, String, |schema| schema.min_length(Some($min)).max_length(Some($max)));
    };
}

fn printable(c: char) -> bool {
    !c.is_control()
}

bounded_text!(
    /// What a record is called.
    Name, 1, 128, str::trim, printable, "must be one line of text"
);
bounded_text!(
    /// A reason, an email address or another line of free text.
    Line, 1, 1000, str::trim, printable, "must be one line of text"
);
bounded_text!(
    /// Free text that may span lines.
    Description, 0, 2000, str::trim, |c: char| printable(c) || c.is_whitespace(), "must not hold control characters"
);
bounded_text!(
    /// A category's name in reports and thresholds.
    Slug, 1, 64, str::trim, |c: char| matches!(c, 'a'..='z' | '0'..='9' | '_' | '-'),
    "may hold only lower-case letters, digits, _ and -"
);
bounded_text!(
    /// Another system's identifier, compared byte for byte.
    ExternalId, 1, 255, std::convert::identity, printable, "must be one line of text"
);
bounded_text!(
    /// A reporter's own identifier of an event, compared byte for byte.
    EventId, 1, 128, std::convert::identity, printable, "must be one line of text"
);
bounded_text!(
    /// The stem of a firewall set's name. With its suffixes it stays within the 31 characters that ipset allows.
    SetName, 1, 28, std::convert::identity, |c: char| c.is_ascii_alphanumeric() || c == '_',
    "may hold only letters, digits and _"
);

impl Default for SetName {
    fn default() -> Self {
        Self("irdb".to_owned())
    }
}
