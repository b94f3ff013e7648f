//! What is known about addresses.

use super::{ActorKind, FeedKind, ListEntry};
use crate::{Ip, Network, Timestamp};

word_enum!(
    /// Why an address is listed, or why it is kept off the list.
    ListingReason {
        Manual = "manual",
        Scored = "scored",
        /// No score lists it, but a report has asked for a ban and the policy has `honour_bans`.
        Banned = "banned",
        /// Scores list enough of its neighbours for the policy's `subnet_min_addresses`.
        Subnet = "subnet",
        Feed = "feed",
        Allowlisted = "allowlisted",
        /// It is a loopback, link-local, unspecified, multicast or broadcast address, which no list holds.
        Unroutable = "unroutable",
        /// Its score would list it, but it is in private space and the policy does not have `list_private`.
        Private = "private",
        /// Its score would list it, but it is a public service and the policy does not have `list_public_services`.
        PublicService = "public_service",
        /// Its score would list it, but a reporter, a consumer or a user has called from it in the last week.
        OwnAddress = "own_address",
    }
);
word_enum!(
    /// What the results of an address search are sorted by. The highest or most recent value always comes first.
    SearchOrder { Score = "score", LastReport = "last_report", Reports = "reports" }
);
word_enum!(
    /// Whether an event in an address's history concerns a report, a manual block or the allowlist.
    HistoryKind { Report = "report", ManualBlock = "manual_block", Allowlist = "allowlist" }
);

wire! {
    /// A search result. Its scores are the stored ones, which lag decay until the next recompute.
    pub struct IpSummary {
        pub ip: Ip,
        /// Its highest score, or its score in the category searched for.
        pub score: f64,
        /// The category of that score.
        pub category: String,
        /// Every category that it has a score in, highest first.
        #[serde(default)]
        pub categories: Vec<String>,
        /// When it was last reported, in any category or in the one searched for.
        pub last_report_at: Timestamp,
        /// How many reports it had in the last 30 days, in all categories or in the one searched for.
        pub report_count_30d: u64,
        /// The names of the policies that list it now.
        #[serde(default)]
        pub listed_in: Vec<String>,
        /// Whether the allowlist or an allow feed covers it for every policy.
        #[serde(default)]
        pub allowed: bool,
        pub country_code: Option<String>,
        pub asn: Option<u32>,
        pub as_org: Option<String>,
    }

    /// What IRDB knows about one address: its scores, reports and history, and each policy's verdict.
    pub struct IpDetail {
        pub ip: Ip,
        /// The moment that scores and verdicts are worked out for.
        pub as_of: Timestamp,
        /// Its score in each category, highest first.
        pub scores: Vec<CategoryScore>,
        /// Its newest 20 reports.
        pub recent_reports: Vec<Report>,
        /// The unexpired manual blocks that cover it.
        pub manual_blocks: Vec<ListEntry>,
        /// The unexpired allowlist entries that cover it.
        pub allowlist: Vec<ListEntry>,
        /// The feeds in force that cover it.
        pub feeds: Vec<FeedMatch>,
        pub enrichment: Option<Enrichment>,
        /// The newest 50 events.
        pub history: Vec<HistoryEvent>,
        pub policies: Vec<PolicyVerdict>,
    }

    /// An address's score in one category, which is the sum of its reports' weights after decay.
    pub struct CategoryScore {
        pub category: String,
        pub score: f64,
        pub last_report_at: Timestamp,
        pub report_count_30d: u64,
    }

    /// A reporter's statement that an address was abusive, as IRDB has stored it.
    pub struct Report {
        pub id: i64,
        pub ip: Ip,
        pub category: String,
        pub reporter_id: i64,
        pub reporter: String,
        /// Its reporter's trust weight at the time, multiplied by `confidence`.
        pub weight_at_report: f64,
        pub confidence: f64,
        /// The ban that it asks for, counted from `observed_at`.
        pub ban_seconds: Option<i64>,
        pub received_at: Timestamp,
        pub observed_at: Timestamp,
        pub event_id: Option<String>,
        /// Whatever the reporter sent. Treat it as hostile text.
        pub metadata: Option<serde_json::Value>,
        /// True if it came past its reporter's hourly limit, and has not been released.
        pub held: bool,
        pub retracted: bool,
        pub retraction_id: Option<i64>,
    }

    /// A feed that covers an address, with the entry by which it does.
    pub struct FeedMatch {
        pub feed_id: i64,
        pub name: String,
        pub kind: FeedKind,
        pub ip_or_cidr: Network,
        /// The policies that an allow feed counts for. Null for every policy, and for a block feed.
        #[serde(default)]
        pub policy_ids: Option<Vec<i64>>,
    }

    /// An address's country and autonomous system, according to the GeoIP databases.
    pub struct Enrichment {
        pub country_code: Option<String>,
        pub asn: Option<u32>,
        pub as_org: Option<String>,
        pub enriched_at: Timestamp,
    }

    /// One event in an address's history: a report, or a change to a manual block or an allowlist entry.
    pub struct HistoryEvent {
        pub at: Timestamp,
        pub kind: HistoryKind,
        /// `reported`, or the audit entry's action, such as `manual_block.created`.
        pub action: String,
        pub actor_kind: ActorKind,
        pub actor_name: Option<String>,
        /// The address or subnet that was blocked or allowed.
        pub ip_or_cidr: Option<Network>,
        pub reason: Option<String>,
        /// The policies that it was blocked or allowed for. Null for every policy.
        #[serde(default)]
        pub policy_ids: Option<Vec<i64>>,
        pub report: Option<Report>,
        pub audit_id: Option<i64>,
    }

    /// How many different reporters have reported an address, and how many a policy requires to list it.
    pub struct ReporterAgreement {
        /// How many have reported it within the policy's `agreement_days`.
        /// For an address with thousands of reports, counting may stop at `min_reporters`.
        pub reporters: u32,
        pub min_reporters: u32,
        /// The two counts as text to display, such as `1 of 2 reporters`.
        pub summary: String,
    }

    /// Whether one policy lists an address, why and until when, with the settings that decide it.
    pub struct PolicyVerdict {
        pub policy_id: i64,
        pub policy: String,
        pub listed: bool,
        pub reason: Option<ListingReason>,
        /// The first second at which it is off the list if nothing more is reported. Null if unlisted or open-ended.
        pub listed_until: Option<Timestamp>,
        /// The categories at or over this policy's threshold.
        pub categories: Vec<String>,
        /// This policy's block feeds that have the address.
        pub feed_ids: Vec<i64>,
        /// This policy's thresholds, by category slug. Those of inactive categories are left out.
        pub thresholds: std::collections::BTreeMap<String, f64>,
        /// The IPv6 prefix whose scores this policy adds up, if it is wider than the address.
        pub prefix: Option<Network>,
        /// Null if one reporter is enough.
        pub agreement: Option<ReporterAgreement>,
        /// The end of the last ban that this policy would honour.
        pub banned_until: Option<Timestamp>,
        /// Set if the policy lists the /24 around the address.
        pub subnet: Option<ListedSubnet>,
        pub max_listed_days: Option<u32>,
        /// How many active consumers have this policy.
        pub consumers: u64,
    }

    /// An IPv4 /24 that a policy lists whole, because scores list enough of its addresses.
    pub struct ListedSubnet {
        pub cidr: Network,
        /// How many of its other addresses are listed by their scores.
        pub neighbours: u32,
        /// The count as text to display, such as `7 of its neighbours are listed`.
        pub summary: String,
    }

    /// An address's scores over time, with a forecast of their decay, for drawing a chart.
    pub struct ScoreSeries {
        pub ip: Ip,
        /// Points after this moment are a forecast.
        pub as_of: Timestamp,
        pub series: Vec<CategorySeries>,
    }

    /// An address's score over time in one category.
    pub struct CategorySeries {
        pub category: String,
        pub points: Vec<ScorePoint>,
    }

    /// The value of a score at one moment.
    pub struct ScorePoint {
        pub at: Timestamp,
        pub score: f64,
    }
}
