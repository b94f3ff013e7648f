//! Alerts, and where they are sent.

use super::WarningKind;
use crate::Timestamp;

word_enum!(
    /// The shape of a webhook's requests: IRDB's own JSON, or the message format of a chat or notification service.
    WebhookFormat { Json = "json", Slack = "slack", Discord = "discord", Teams = "teams", Ntfy = "ntfy" }
);
word_enum!(
    /// What an alert is about. There is an event for each kind of warning, followed by the events that are not
    /// warnings.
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
    /// Whether an alert says that a warning has `started` or `cleared`. Any other event has the state `happened`.
    AlertState { Started = "started", Cleared = "cleared", Happened = "happened" }
);
word_enum!(
    /// Whether an alert is still waiting to be sent to a webhook, has been delivered, or has been given up on.
    DeliveryStatus { Pending = "pending", Delivered = "delivered", Failed = "failed" }
);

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
    /// A URL to which IRDB posts alerts.
    pub struct Webhook {
        pub id: i64,
        pub name: String,
        /// The URL, with all but its host masked. Sending the masked URL back keeps the stored one.
        pub url: String,
        pub format: WebhookFormat,
        /// The events that it is sent. Null means all events, including those that later releases add.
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

    /// One alert for one webhook, and how the attempts to send it have gone.
    pub struct Delivery {
        pub id: i64,
        pub webhook_id: i64,
        pub event: AlertEvent,
        pub state: AlertState,
        pub subject: String,
        pub message: String,
        pub status: DeliveryStatus,
        pub attempts: u32,
        /// When it will next be tried. Null unless it is pending.
        pub next_attempt_at: Option<Timestamp>,
        pub last_error: Option<String>,
        pub created_at: Timestamp,
        pub delivered_at: Option<Timestamp>,
    }
}
