//! Reports that do not count: retracted ones, and those past a reporter's limit.

use crate::{Network, Timestamp};

word_enum!(
    /// A large retraction, and its restoring, take a while.
    RetractionState { Retracting = "retracting", Retracted = "retracted", Restoring = "restoring", Restored = "restored" }
);

wire! {
    /// The reports that meet all the conditions that are not null.
    #[derive(Default, PartialEq)]
    pub struct ReportFilter {
        pub reporter_id: Option<i64>,
        pub ip: Option<Network>,
        pub category: Option<String>,
        /// Of `received_at`.
        pub from: Option<Timestamp>,
        pub to: Option<Timestamp>,
        pub report_ids: Option<Vec<i64>>,
    }

    pub struct Retraction {
        pub id: i64,
        pub reason: String,
        pub state: RetractionState,
        #[serde(default)]
        pub filter: ReportFilter,
        pub reports: u64,
        pub addresses: u64,
        /// While it is being retracted or restored, how many of its reports that has yet to reach. Otherwise 0.
        #[serde(default)]
        pub reports_left: u64,
        pub created_at: Timestamp,
        /// The name of a user, a token or a reporter.
        pub created_by: Option<String>,
        pub restored_at: Option<Timestamp>,
    }

    pub struct RetractionResult {
        /// Null if nothing was stored.
        pub id: Option<i64>,
        /// Those that were retracted before are not among them.
        pub reports: u64,
        pub addresses: u64,
        /// Empty for a reporter.
        pub policies: Vec<PolicyLoss>,
    }

    pub struct PolicyLoss {
        pub policy_id: i64,
        pub policy: String,
        /// How many entries leave its list.
        pub removed: u64,
        /// The first 50 of them.
        #[serde(default)]
        pub sample: Vec<Network>,
    }

    pub struct ReporterActivity {
        /// The last 30 days, oldest first. An hour and category with no report that counts has no item.
        pub hours: Vec<super::HourCount>,
    }

    pub struct HeldReports {
        pub held: u64,
        pub hourly_limit: Option<u32>,
        /// The median of the last 30 days' hours that had reports.
        pub usual_per_hour: Option<u64>,
        /// Three times what 95% of those hours stayed within, and at least 100. Null if there were none.
        pub suggested_hourly_limit: Option<u64>,
    }
}
