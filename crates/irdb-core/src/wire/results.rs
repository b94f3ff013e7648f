//! What the lists achieve: backtests on the stored reports, and scorecards of what really happened.

use super::{FeedKind, ListingReason};
use crate::{Network, Timestamp};

wire! {
    #[derive(Default)]
    pub struct BacktestFigures {
        /// An address counts once for each UTC day on which it was reported.
        pub attackers: u64,
        /// The share of them, from 0 to 1, that were listed already at their first report of the day.
        pub attackers_stopped: f64,
        pub reports: u64,
        /// The share of them whose address was listed already.
        pub reports_stopped: f64,
        /// The list's mean length, taken once an hour.
        pub mean_entries: f64,
        /// The mean number of addresses that it covers. An IPv6 entry counts as one.
        pub mean_addresses: f64,
    }

    pub struct BacktestDay {
        /// Its midnight, in UTC.
        pub day: Timestamp,
        #[serde(flatten)]
        pub figures: BacktestFigures,
        /// Those that were listed at any time of this day.
        pub known_good_blocked: Vec<Network>,
    }

    /// One time on the list of an address that is in `known_good`, or that has logged in at a host.
    pub struct KnownGoodBlock {
        pub ip: Network,
        /// When it began, or the start of the backtest if it had begun before.
        pub at: Timestamp,
        /// Null if it lasts to the end.
        pub until: Option<Timestamp>,
        /// The entry that covered it at first.
        pub entry: Network,
        pub reason: ListingReason,
        pub categories: Vec<String>,
    }

    pub struct Backtest {
        pub from: Timestamp,
        pub to: Timestamp,
        #[serde(flatten)]
        pub figures: BacktestFigures,
        /// Oldest first, and at most 10,000.
        pub known_good_blocked: Vec<KnownGoodBlock>,
        /// Oldest first. The first and the last are parts of days.
        pub days: Vec<BacktestDay>,
        /// What was left out, and what else to know before trusting the figures.
        pub notes: Vec<String>,
    }

    pub struct FeedScorecard {
        pub from: Timestamp,
        /// Those that came while the feed was in force. An address counts once for each UTC day on which it was reported.
        pub attackers: u64,
        /// Those that the feed had already at their first report of the day.
        pub held: u64,
        /// Those of them that no other block feed had, and that no policy listed by reports or a manual block.
        pub held_alone: u64,
        pub entries: u64,
        pub ipv4_count: u64,
        /// The other feeds that share addresses with it, the largest share first.
        pub overlaps: Vec<FeedOverlap>,
        /// How many allowlist entries share an address with it.
        pub allowed: u64,
        /// The first 50 of them.
        pub allowed_sample: Vec<Network>,
        /// How many addresses it has that have lately logged in at a host, or that your reporters, consumers and users call from.
        pub known_good: u64,
        /// The first 50 of them.
        pub known_good_sample: Vec<Network>,
    }

    pub struct FeedOverlap {
        pub feed_id: i64,
        pub name: String,
        pub kind: FeedKind,
        /// How many entries of the scored feed share an address with this one.
        pub entries: u64,
    }

    /// What IRDB did within a period.
    pub struct Results {
        /// The start of a clock hour.
        pub from: Timestamp,
        /// An address counts once for each UTC day on which it was reported.
        pub attackers: u64,
        /// The policy with the most consumers first.
        pub policies: Vec<PolicyResult>,
        /// As consumers have told. Only some kinds do.
        pub dropped_packets: u64,
        /// Retractions that stand, and allowlist entries that were made one by one.
        pub mistakes_undone: u64,
    }

    pub struct PolicyResult {
        pub id: i64,
        pub name: String,
        /// Its active consumers.
        pub consumers: u64,
        /// Those that came while it existed.
        pub attackers: u64,
        /// Those that it listed already at their first report of the day.
        pub held: u64,
    }
}
