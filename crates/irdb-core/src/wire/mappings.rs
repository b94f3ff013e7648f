//! How the words of other protocols become categories.

use crate::Timestamp;

word_enum!(
    /// Another product's API that IRDB also speaks, so that its clients can send reports.
    Protocol { Crowdsec = "crowdsec", Abuseipdb = "abuseipdb" }
);

wire! {
    /// A rule that assigns a CrowdSec scenario or an AbuseIPDB category number to an IRDB category.
    pub struct CategoryMapping {
        pub id: i64,
        pub protocol: Protocol,
        /// A scenario, in which `*` stands for any text, or a category number. `*` alone is the fallback.
        pub pattern: String,
        /// The slug of the category to report in. Null if what matches is to be ignored.
        pub category: Option<String>,
        pub created_at: Timestamp,
    }

    /// The input from CrowdSec and AbuseIPDB clients that has no mapping of its own, or that was skipped.
    pub struct Unmapped {
        /// The scenarios and category numbers that have arrived, and that match only the fallback or no mapping at all.
        pub items: Vec<Arrival>,
        /// What has arrived and did not become a report.
        pub skipped: Vec<SkippedInput>,
    }

    /// A CrowdSec scenario or an AbuseIPDB category number that clients have sent, and how often.
    pub struct Arrival {
        pub protocol: Protocol,
        /// The scenario's name, or the category number.
        pub name: String,
        /// The slug of the category that it maps to now.
        pub category: Option<String>,
        pub count: u64,
        pub last_seen_at: Timestamp,
    }

    /// A count of the input from one reporter that did not become a report, for one reason.
    pub struct SkippedInput {
        pub protocol: Protocol,
        pub reporter_id: i64,
        pub reporter: String,
        pub reason: String,
        /// The last value that was skipped. Treat it as hostile text.
        pub example: String,
        pub count: u64,
        pub last_seen_at: Timestamp,
    }

    /// What a change to the category mappings would do, worked out without saving it.
    pub struct MappingPreview {
        /// The scenarios and numbers already seen that would from now on map to a category other than their `category`.
        pub moved: Vec<Arrival>,
    }
}
