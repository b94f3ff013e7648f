//! Reports that do not count: retracted ones, and those past a reporter's limit.

use crate::{Network, Timestamp};

word_enum!(
    /// How far a retraction has got. A large one takes a while to apply or to restore, and is `retracting` or
    /// `restoring` meanwhile.
    RetractionState { Retracting = "retracting", Retracted = "retracted", Restoring = "restoring", Restored = "restored" }
);

wire! {
    /// Selects the reports that meet all of the conditions that are not null.
    #[derive(Default, PartialEq)]
    pub struct ReportFilter {
        pub reporter_id: Option<i64>,
        pub ip: Option<Network>,
        pub category: Option<String>,
        /// The earliest `received_at` that matches.
        pub from: Option<Timestamp>,
        /// The latest `received_at` that matches.
        pub to: Option<Timestamp>,
        pub report_ids: Option<Vec<i64>>,
    }

    /// A withdrawal of reports, which stops them from counting towards scores until it is restored.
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

    /// What a request to retract reports did, or would do in a dry run.
    pub struct RetractionResult {
        /// The id of the retraction. Null if nothing was stored.
        pub id: Option<i64>,
        /// How many reports it covers, not counting those that were retracted before.
        pub reports: u64,
        pub addresses: u64,
        /// What each policy's list loses. It is empty in the reply to a reporter.
        pub policies: Vec<PolicyLoss>,
    }

    /// The entries that a retraction takes off one policy's list.
    pub struct PolicyLoss {
        pub policy_id: i64,
        pub policy: String,
        /// How many entries leave its list.
        pub removed: u64,
        /// The first 50 of the entries that leave.
        #[serde(default)]
        pub sample: Vec<Network>,
    }

    /// How many reports a reporter has sent lately, by hour and category.
    pub struct ReporterActivity {
        /// The counts of the last 30 days, oldest first. An hour and category with no report that counts has no item.
        pub hours: Vec<super::HourCount>,
    }

    /// How many of a reporter's reports are held for exceeding its hourly limit, with figures for choosing that limit.
    pub struct HeldReports {
        pub held: u64,
        pub hourly_limit: Option<u32>,
        /// The median number of reports per hour, over those hours of the last 30 days that had reports.
        pub usual_per_hour: Option<u64>,
        /// Three times the 95th percentile of those hours, and at least 100. Null if no hour had reports.
        pub suggested_hourly_limit: Option<u64>,
    }
}
