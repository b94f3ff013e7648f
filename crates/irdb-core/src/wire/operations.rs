//! Running the service: the audit log, jobs, configuration and the dashboard.

use std::collections::BTreeMap;

use super::{IpSummary, Results};
use crate::Timestamp;

word_enum!(
    /// The kind of caller that performed an action, or `system` if IRDB did so by itself.
    ActorKind {
        User = "user",
        AdminToken = "admin-token",
        Reporter = "reporter",
        Consumer = "consumer",
        System = "system",
        JoinKey = "join-key",
    }
);
word_enum!(
    /// A background job. `tick` runs those of the other jobs that are due.
    JobName {
        RecomputeScores = "recompute-scores",
        RefreshFeeds = "refresh-feeds",
        RefreshGeoip = "refresh-geoip",
        EnrichPending = "enrich-pending",
        CleanupAudit = "cleanup-audit",
        Tick = "tick",
    }
);
word_enum!(
    /// The state of a job's run. `skipped_locked` means that it did not start, because another run held the job's lock.
    RunStatus { Running = "running", Success = "success", Failure = "failure", SkippedLocked = "skipped_locked" }
);
word_enum!(
    /// Why a job's run did not succeed: it was running already, it lacked something that it needs, or it failed.
    JobError { Locked = "job_locked", NotReady = "precondition_failed", Failed = "job_failed" }
);
word_enum!(
    /// What started a job's run: the scheduler's `tick` (`schedule`), an admin or a command (`manual`), or a call to
    /// the job's internal route (`api`).
    TriggeredBy { Schedule = "schedule", Manual = "manual", Api = "api" }
);
word_enum!(
    /// The supplier of the GeoIP databases that give an address's country and network.
    GeoipProvider { Maxmind = "maxmind", Dbip = "dbip" }
);
word_enum!(
    /// The kind of problem that a warning on the dashboard describes.
    WarningKind {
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
    }
);

wire! {
    /// A record in the audit log of who changed what, and when.
    pub struct AuditEntry {
        pub id: i64,
        pub actor_kind: ActorKind,
        pub actor_id: Option<i64>,
        /// The actor's name at the time.
        pub actor_name: Option<String>,
        /// What was done, in the form `<target_type>.<verb>`, such as `policy.updated`.
        pub action: String,
        pub target_type: String,
        pub target_id: Option<i64>,
        pub details: AuditDetails,
        pub ip_address: Option<String>,
        pub created_at: Timestamp,
    }

    /// The target of an audited action, as it was before and after the change.
    pub struct AuditDetails {
        /// Null when the target was created.
        pub before: Option<serde_json::Value>,
        /// Null when the target was removed.
        pub after: Option<serde_json::Value>,
    }

    /// The outcome of a request to run a job.
    pub struct JobReply {
        pub job: JobName,
        pub status: RunStatus,
        pub items_processed: u64,
        pub duration_ms: u64,
        pub run_id: i64,
        /// The error code, in the field where every other error reply has it. It is absent if the job succeeded.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub error: Option<JobError>,
        /// Why it failed.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub error_message: Option<String>,
        /// In the reply of `tick`, the replies of the jobs that it ran.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        #[schema(no_recursion)]
        pub jobs: Option<Vec<JobReply>>,
    }

    /// The state of every background job, for monitoring.
    pub struct JobsStatus {
        pub jobs: Vec<JobStatus>,
    }

    /// A background job's schedule, its last run, and whether it is running or overdue.
    pub struct JobStatus {
        pub job: JobName,
        /// False while it has nothing to work with, as `refresh-geoip` without a licence key.
        pub enabled: bool,
        pub interval_seconds: i64,
        /// The newest run that was not skipped.
        pub last_run: Option<JobRun>,
        pub last_success_at: Option<Timestamp>,
        /// The job's lock, which is set while it runs.
        pub lock: Option<JobLock>,
        pub overdue: bool,
    }

    /// The record of one run of a background job.
    pub struct JobRun {
        pub id: i64,
        pub status: RunStatus,
        pub started_at: Timestamp,
        pub finished_at: Option<Timestamp>,
        pub items_processed: u64,
        pub error_message: Option<String>,
        pub triggered_by: TriggeredBy,
    }

    /// The lock that a running job holds, so that no second run of it starts meanwhile.
    pub struct JobLock {
        pub acquired_at: Timestamp,
        pub acquired_by: String,
        pub expires_at: Timestamp,
    }

    /// The value in force of each configuration variable: null if it is unset, and `********` if it is secret.
    pub struct EffectiveConfig(pub BTreeMap<String, Option<String>>);

    /// Whether addresses are looked up for their country and network, and in whose data.
    pub struct GeoipStatus {
        pub enabled: bool,
        /// Whose files are loaded; null while there are none. `dbip` needs a credit link wherever its data is shown.
        pub source: Option<GeoipProvider>,
    }

    /// An overview of the install: recent reports, list sizes, the top offenders and current warnings.
    pub struct Dashboard {
        pub generated_at: Timestamp,
        pub results: Results,
        pub reports_24h: u64,
        /// The policies, starting with the one that has the most consumers.
        pub policies: Vec<PolicyCount>,
        /// The period's reports by hour and category. An hour and category with no report has no item.
        pub reports_by_hour: Vec<HourCount>,
        /// The addresses with the highest scores. If `hours` is given, these and the top countries and networks cover
        /// only the addresses reported within those hours.
        pub top_addresses: Vec<IpSummary>,
        /// The reporters that sent the most reports in the period.
        pub top_reporters: Vec<ReporterCount>,
        /// The most common countries among the addresses with the 5,000 highest scores.
        pub top_countries: Vec<CountryCount>,
        /// The most common networks among the addresses with the 5,000 highest scores.
        pub top_networks: Vec<NetworkCount>,
        pub warnings: Vec<Warning>,
        pub setup: Setup,
        pub geoip: GeoipStatus,
    }

    /// The size of a policy's list, and how many consumers use it.
    pub struct PolicyCount {
        pub id: i64,
        pub name: String,
        /// How many active consumers have this policy.
        pub consumers: u64,
        /// How many entries its list has. Null while the lists are first built, just after a start.
        pub listed: Option<u64>,
        pub counted_at: Option<Timestamp>,
    }

    /// How many reports one category had in one clock hour.
    pub struct HourCount {
        pub hour: Timestamp,
        pub category: String,
        pub reports: u64,
    }

    /// How many reports one reporter sent within a period.
    pub struct ReporterCount {
        pub id: i64,
        pub name: String,
        pub reports: u64,
    }

    /// How many of the highest-scoring addresses are in one country.
    pub struct CountryCount {
        pub country_code: String,
        pub addresses: u64,
    }

    /// How many of the highest-scoring addresses are in one autonomous system.
    pub struct NetworkCount {
        pub asn: u32,
        pub as_org: Option<String>,
        pub addresses: u64,
    }

    /// A current problem that an admin should look at, such as a failing feed or a silent reporter.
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
