//! Running the service: the audit log, jobs, configuration and the dashboard.

use std::collections::BTreeMap;

use super::{IpSummary, Results};
use crate::Timestamp;

word_enum!(ActorKind {
    User = "user",
    AdminToken = "admin-token",
    Reporter = "reporter",
    Consumer = "consumer",
    System = "system",
    JoinKey = "join-key",
});
word_enum!(JobName {
    RecomputeScores = "recompute-scores",
    RefreshFeeds = "refresh-feeds",
    RefreshGeoip = "refresh-geoip",
    EnrichPending = "enrich-pending",
    CleanupAudit = "cleanup-audit",
    Tick = "tick",
});
word_enum!(RunStatus { Running = "running", Success = "success", Failure = "failure", SkippedLocked = "skipped_locked" });
word_enum!(JobError { Locked = "job_locked", NotReady = "precondition_failed", Failed = "job_failed" });
word_enum!(TriggeredBy { Schedule = "schedule", Manual = "manual", Api = "api" });
word_enum!(GeoipProvider { Maxmind = "maxmind", Dbip = "dbip" });
word_enum!(WarningKind {
    OverdueJob = "overdue_job",
    SilentReporter = "silent_reporter",
    StalledConsumer = "stalled_consumer",
    PrivateAddressListed = "private_address_listed",
    FailingFeed = "failing_feed",
    ReportsHeld = "reports_held",
    ReporterSurge = "reporter_surge",
    OwnAddressListed = "own_address_listed",
    RangeTooLarge = "range_too_large",
    InputSkipped = "input_skipped",
    FailingWebhook = "failing_webhook",
    OwnAddressReported = "own_address_reported",
    WrongClock = "wrong_clock",
    ExpiringToken = "expiring_token",
    HostProblem = "host_problem",
    KnownGoodListed = "known_good_listed",
});

wire! {
    pub struct AuditEntry {
        pub id: i64,
        pub actor_kind: ActorKind,
        pub actor_id: Option<i64>,
        /// The actor's name at the time.
        pub actor_name: Option<String>,
        /// `<target_type>.<verb>`, such as `policy.updated`.
        pub action: String,
        pub target_type: String,
        pub target_id: Option<i64>,
        pub details: AuditDetails,
        pub ip_address: Option<String>,
        pub created_at: Timestamp,
    }

    pub struct AuditDetails {
        /// Null when the target was created.
        pub before: Option<serde_json::Value>,
        /// Null when the target was removed.
        pub after: Option<serde_json::Value>,
    }

    pub struct JobReply {
        pub job: JobName,
        pub status: RunStatus,
        pub items_processed: u64,
        pub duration_ms: u64,
        pub run_id: i64,
        /// Set unless it succeeded, as on every other refusal.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub error: Option<JobError>,
        /// Why it failed.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub error_message: Option<String>,
        /// From `tick`: the replies of the jobs that it ran.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        #[schema(no_recursion)]
        pub jobs: Option<Vec<JobReply>>,
    }

    pub struct JobsStatus {
        pub jobs: Vec<JobStatus>,
    }

    pub struct JobStatus {
        pub job: JobName,
        /// False while it has nothing to work with, as `refresh-geoip` without a licence key.
        pub enabled: bool,
        pub interval_seconds: i64,
        /// The newest run that was not skipped.
        pub last_run: Option<JobRun>,
        pub last_success_at: Option<Timestamp>,
        /// Set while it runs.
        pub lock: Option<JobLock>,
        pub overdue: bool,
    }

    pub struct JobRun {
        pub id: i64,
        pub status: RunStatus,
        pub started_at: Timestamp,
        pub finished_at: Option<Timestamp>,
        pub items_processed: u64,
        pub error_message: Option<String>,
        pub triggered_by: TriggeredBy,
    }

    pub struct JobLock {
        pub acquired_at: Timestamp,
        pub acquired_by: String,
        pub expires_at: Timestamp,
    }

    /// Each variable's value in force: null if unset, `********` if secret.
    pub struct EffectiveConfig(pub BTreeMap<String, Option<String>>);

    pub struct GeoipStatus {
        pub enabled: bool,
        /// Whose files are loaded; null while there are none. `dbip` needs a credit link wherever its data is shown.
        pub source: Option<GeoipProvider>,
    }

    pub struct Dashboard {
        pub generated_at: Timestamp,
        pub results: Results,
        pub reports_24h: u64,
        /// The policy with the most consumers first.
        pub policies: Vec<PolicyCount>,
        /// Of the period. An hour and category with no report has no item.
        pub reports_by_hour: Vec<HourCount>,
        /// If `hours` is given, this and the countries and networks are only of addresses reported within them.
        pub top_addresses: Vec<IpSummary>,
        /// By reports in the period.
        pub top_reporters: Vec<ReporterCount>,
        /// Among the addresses with the 5,000 highest scores.
        pub top_countries: Vec<CountryCount>,
        /// Among the addresses with the 5,000 highest scores.
        pub top_networks: Vec<NetworkCount>,
        pub warnings: Vec<Warning>,
        pub setup: Setup,
        pub geoip: GeoipStatus,
    }

    pub struct PolicyCount {
        pub id: i64,
        pub name: String,
        /// Its active consumers.
        pub consumers: u64,
        /// Entries on its list. Null while the lists are first built, just after a start.
        pub listed: Option<u64>,
        pub counted_at: Option<Timestamp>,
    }

    pub struct HourCount {
        pub hour: Timestamp,
        pub category: String,
        pub reports: u64,
    }

    pub struct ReporterCount {
        pub id: i64,
        pub name: String,
        pub reports: u64,
    }

    pub struct CountryCount {
        pub country_code: String,
        pub addresses: u64,
    }

    pub struct NetworkCount {
        pub asn: u32,
        pub as_org: Option<String>,
        pub addresses: u64,
    }

    pub struct Warning {
        pub kind: WarningKind,
        /// The name of the job, reporter, consumer, policy, feed, webhook or host, a token's prefix, or an address.
        pub subject: String,
        pub message: String,
    }

    /// How far the install has come towards its first blocklist.
    pub struct Setup {
        pub has_reporter: bool,
        pub has_report: bool,
        pub has_consumer: bool,
        pub has_pull: bool,
    }
}
