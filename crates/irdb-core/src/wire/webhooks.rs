//! Alerts, and where they are sent.

use super::WarningKind;
use crate::Timestamp;

word_enum!(WebhookFormat { Json = "json", Slack = "slack", Discord = "discord", Teams = "teams", Ntfy = "ntfy" });
word_enum!(
    /// Each kind of warning, and then what is no warning.
    AlertEvent {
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
        Retraction = "retraction",
        ListSizeChanged = "list_size_changed",
        /// What IRDB did in the last week, sent each Monday.
        WeeklyReport = "weekly_report",
        /// Sent on request, whatever a webhook's `events` are.
        Test = "test",
    }
);
word_enum!(
    /// A warning starts and clears. All else has happened.
    AlertState { Started = "started", Cleared = "cleared", Happened = "happened" }
);
word_enum!(DeliveryStatus { Pending = "pending", Delivered = "delivered", Failed = "failed" });

impl From<WarningKind> for AlertEvent {
    fn from(kind: WarningKind) -> Self {
        match kind {
            WarningKind::OverdueJob => Self::OverdueJob,
            WarningKind::SilentReporter => Self::SilentReporter,
            WarningKind::StalledConsumer => Self::StalledConsumer,
            WarningKind::PrivateAddressListed => Self::PrivateAddressListed,
            WarningKind::FailingFeed => Self::FailingFeed,
            WarningKind::ReportsHeld => Self::ReportsHeld,
            WarningKind::ReporterSurge => Self::ReporterSurge,
            WarningKind::OwnAddressListed => Self::OwnAddressListed,
            WarningKind::RangeTooLarge => Self::RangeTooLarge,
            WarningKind::InputSkipped => Self::InputSkipped,
            WarningKind::FailingWebhook => Self::FailingWebhook,
            WarningKind::OwnAddressReported => Self::OwnAddressReported,
            WarningKind::WrongClock => Self::WrongClock,
            WarningKind::ExpiringToken => Self::ExpiringToken,
            WarningKind::HostProblem => Self::HostProblem,
            WarningKind::KnownGoodListed => Self::KnownGoodListed,
        }
    }
}

wire! {
    pub struct Webhook {
        pub id: i64,
        pub name: String,
        /// With all but its host masked. Sending it back as it is keeps it.
        pub url: String,
        pub format: WebhookFormat,
        /// Null for all, those of later releases too.
        pub events: Option<Vec<AlertEvent>>,
        pub is_active: bool,
        pub created_at: Timestamp,
        pub last_delivered_at: Option<Timestamp>,
        /// Why the last attempt failed, if it did.
        pub last_error: Option<String>,
        /// What deliveries are signed with. Only the reply that creates the webhook has this.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub secret: Option<String>,
    }

    pub struct Delivery {
        pub id: i64,
        pub webhook_id: i64,
        pub event: AlertEvent,
        pub state: AlertState,
        pub subject: String,
        pub message: String,
        pub status: DeliveryStatus,
        pub attempts: u32,
        /// Null unless it is pending.
        pub next_attempt_at: Option<Timestamp>,
        pub last_error: Option<String>,
        pub created_at: Timestamp,
        pub delivered_at: Option<Timestamp>,
    }
}
