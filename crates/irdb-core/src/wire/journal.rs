//! How a policy's list has changed.

use crate::{Ip, Network, Timestamp};

word_enum!(
    /// `merged`: the entry left because a wider one took its place, so its addresses are still listed.
    ListAction { Added = "added", Removed = "removed", Merged = "merged" }
);
word_enum!(
    /// What made an entry enter or leave. An expiry counts as its manual block's or the allowlist's doing.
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
        /// Of held reports.
        Release = "release",
        /// An address became one of the install's own, or ceased to be.
        Protection = "protection",
    }
);

wire! {
    pub struct ListChange {
        pub at: Timestamp,
        pub action: ListAction,
        pub ip_or_cidr: Network,
        pub cause: ChangeCause,
    }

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

    /// What a list's changes within a period came of.
    pub struct ChangeSources {
        /// The cause of the most changes first.
        pub causes: Vec<CauseCount>,
        /// Those who sent the most reports in the clock hours that the period touches.
        pub reporters: Vec<super::ReporterCount>,
    }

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
        /// The highest score among them.
        pub score: Option<f64>,
    }

    pub struct ListSizes {
        /// Evenly spaced, oldest first. Times before the history begins have no point.
        pub points: Vec<SizePoint>,
    }

    pub struct SizePoint {
        pub at: Timestamp,
        pub entries: u64,
    }

    pub struct ConsumerLag {
        pub consumer_id: i64,
        pub name: String,
        pub last_pulled_at: Option<Timestamp>,
        /// Entries that entered or left since the last list or changes that it was sent. Null if it was sent none.
        pub changes_behind: Option<u64>,
        /// The age of the first of these; 0 if there is none.
        pub seconds_behind: Option<i64>,
    }

    pub struct ConsumerLags {
        pub items: Vec<ConsumerLag>,
    }
}
