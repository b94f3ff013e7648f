//! How a policy's list has changed.

use crate::{Ip, Network, Timestamp};

word_enum!(
    /// What happened to an entry of a list. `merged` means that the entry left because a wider one took its place, so
    /// its addresses are still listed.
    ListAction { Added = "added", Removed = "removed", Merged = "merged" }
);
word_enum!(
    /// What made an entry enter or leave a list. When a manual block or an allowlist entry expires, the cause is
    /// `manual_block` or `allowlist`.
    ChangeCause {
        Reports = "reports",
        Decay = "decay",
        ManualBlock = "manual_block",
        Feed = "feed",
        Allowlist = "allowlist",
        PolicyEdit = "policy_edit",
        CategoryEdit = "category_edit",
        Recompute = "recompute",
        FirstBuild = "first_build",
        Retraction = "retraction",
        Restore = "restore",
        /// Held reports were released, and began to count.
        Release = "release",
        /// An address became one of the install's own, or ceased to be.
        Protection = "protection",
    }
);

wire! {
    /// One item of a list's history: an entry that entered or left the list, with the time and the cause.
    pub struct ListChange {
        pub at: Timestamp,
        pub action: ListAction,
        pub ip_or_cidr: Network,
        pub cause: ChangeCause,
    }

    /// Whether a policy's list covered an address at a given moment, according to the list's history.
    pub struct PastListing {
        pub ip: Ip,
        pub at: Timestamp,
        /// Whether the list covered the address at the end of that second. Null before `history_from`.
        pub listed: Option<bool>,
        /// The last change up to then of an entry that covers the address.
        pub last_change: Option<ListChange>,
        /// How far back the history reaches.
        pub history_from: Option<Timestamp>,
    }

    /// The causes of a list's changes within a period, and the busiest reporters of that period.
    pub struct ChangeSources {
        /// The number of changes for each cause, starting with the cause of the most changes.
        pub causes: Vec<CauseCount>,
        /// The reporters that sent the most reports in the clock hours that the period touches.
        pub reporters: Vec<super::ReporterCount>,
    }

    /// How many entries one cause added to a list and removed from it within a period.
    pub struct CauseCount {
        pub cause: ChangeCause,
        pub added: u64,
        pub removed: u64,
    }

    /// An entry of a policy's list.
    pub struct ListedEntry {
        pub ip_or_cidr: Network,
        pub reason: super::ListingReason,
        /// The categories at or over their threshold.
        pub categories: Vec<String>,
        /// The highest score among those categories.
        pub score: Option<f64>,
    }

    /// The size of a policy's list over time, for drawing a chart.
    pub struct ListSizes {
        /// The points are evenly spaced, oldest first. Times before the history begins have no point.
        pub points: Vec<SizePoint>,
    }

    /// How many entries a list had at one moment.
    pub struct SizePoint {
        pub at: Timestamp,
        pub entries: u64,
    }

    /// How far a consumer's copy of its list is behind the current list.
    pub struct ConsumerLag {
        pub consumer_id: i64,
        pub name: String,
        pub last_pulled_at: Option<Timestamp>,
        /// How many entries have entered or left since the consumer was last sent the list or its changes. Null if it
        /// was never sent either.
        pub changes_behind: Option<u64>,
        /// The age of the oldest change that the consumer has not been sent, or 0 if there is none.
        pub seconds_behind: Option<i64>,
    }

    /// How up to date each consumer of a policy is.
    pub struct ConsumerLags {
        pub items: Vec<ConsumerLag>,
    }
}
