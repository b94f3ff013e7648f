//! What the lists achieve: backtests on the stored reports, and scorecards of what really happened.

use super::{FeedKind, ListingReason};
use crate::{Network, Timestamp};

wire! {
    /// How much of the reported abuse a policy would have stopped, and how large its list would have been.
    #[derive(Default)]
    pub struct BacktestFigures {
        /// How many addresses were reported. An address counts once for each UTC day on which it was reported.
        pub attackers: u64,
        /// The share of attackers, from 0 to 1, that were listed already at their first report of the day.
        pub attackers_stopped: f64,
        pub reports: u64,
        /// The share of reports whose address was listed already.
        pub reports_stopped: f64,
        /// The list's mean length, taken once an hour.
        pub mean_entries: f64,
        /// The mean number of addresses that it covers. An IPv6 entry counts as one.
        pub mean_addresses: f64,
    }

    /// A backtest's figures for one UTC day.
    pub struct BacktestDay {
        /// The midnight, in UTC, at which the day begins.
        pub day: Timestamp,
        #[serde(flatten)]
        pub figures: BacktestFigures,
        /// The known-good addresses that were listed at any time of this day.
        pub known_good_blocked: Vec<Network>,
    }

    /// A period for which a backtest listed an address that is in `known_good`, or that has logged in at a host.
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

    /// What a policy would have blocked, found by replaying the stored reports of a past period.
    pub struct Backtest {
        pub from: Timestamp,
        pub to: Timestamp,
        #[serde(flatten)]
        pub figures: BacktestFigures,
        /// The periods for which known-good addresses were listed, oldest first. There are at most 10,000.
        pub known_good_blocked: Vec<KnownGoodBlock>,
        /// The figures for each day, oldest first. The first and the last cover only part of a day.
        pub days: Vec<BacktestDay>,
        /// What was left out, and what else to know before trusting the figures.
        pub notes: Vec<String>,
    }

    /// How useful a feed has been: how many attackers it knew in advance, and what else it overlaps.
    pub struct FeedScorecard {
        pub from: Timestamp,
        /// How many addresses were reported while the feed was in force. An address counts once for each UTC day on
        /// which it was reported.
        pub attackers: u64,
        /// How many attackers the feed had already at their first report of the day.
        pub held: u64,
        /// How many of the `held` attackers were in no other block feed, and were not listed by any policy for reports
        /// or a manual block.
        pub held_alone: u64,
        pub entries: u64,
        pub ipv4_count: u64,
        /// The other feeds that share addresses with it, the largest share first.
        pub overlaps: Vec<FeedOverlap>,
        /// How many allowlist entries share an address with it.
        pub allowed: u64,
        /// The first 50 of those allowlist entries.
        pub allowed_sample: Vec<Network>,
        /// How many of the feed's addresses have lately logged in at a host, or are ones that your reporters, consumers
        /// and users call from.
        pub known_good: u64,
        /// The first 50 of those known-good addresses.
        pub known_good_sample: Vec<Network>,
    }

    /// Another feed that shares addresses with the feed of a scorecard.
    pub struct FeedOverlap {
        pub feed_id: i64,
        pub name: String,
        pub kind: FeedKind,
        /// How many entries of the scored feed share an address with this one.
        pub entries: u64,
    }

    /// What IRDB did within a period.
    pub struct Results {
        /// When the period begins, which is always at the start of a clock hour.
        pub from: Timestamp,
        /// How many addresses were reported. An address counts once for each UTC day on which it was reported.
        pub attackers: u64,
        /// The result of each policy, starting with the one that has the most consumers.
        pub policies: Vec<PolicyResult>,
        /// How many packets consumers say they have dropped. Only some kinds of consumer report this.
        pub dropped_packets: u64,
        /// The number of retractions that have not been restored, plus allowlist entries that were made one by one.
        pub mistakes_undone: u64,
    }

    /// How many of a period's attackers one policy had listed in advance.
    pub struct PolicyResult {
        pub id: i64,
        pub name: String,
        /// How many active consumers have this policy.
        pub consumers: u64,
        /// How many attackers were reported while the policy existed.
        pub attackers: u64,
        /// How many of those attackers it listed already at their first report of the day.
        pub held: u64,
    }
}
