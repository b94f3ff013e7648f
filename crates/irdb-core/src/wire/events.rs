//! The stream of events.

use super::{AuditEntry, ChangeCause, Report};
use crate::{Network, Timestamp};

word_enum!(
    /// What an event tells of.
    EventKind { Report = "report", Listed = "listed", Delisted = "delisted", Audit = "audit" }
);

wire! {
    pub struct Events {
        /// The next request's `since`.
        pub cursor: String,
        /// Oldest first.
        pub events: Vec<Event>,
    }

    /// It has only the fields of its kind.
    pub struct Event {
        /// No other event has it.
        pub id: String,
        pub kind: EventKind,
        pub at: Timestamp,
        /// An address or a subnet.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub ip: Option<Network>,
        #[serde(skip_serializing_if = "Option::is_none")]
        pub report: Option<Report>,
        #[serde(skip_serializing_if = "Option::is_none")]
        pub policy_id: Option<i64>,
        /// The policy's name, unless it has been removed.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub policy: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        pub cause: Option<ChangeCause>,
        /// True if a wider entry has taken the place of the delisted one, whose addresses are still blocked.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub merged: Option<bool>,
        #[serde(skip_serializing_if = "Option::is_none")]
        pub audit: Option<AuditEntry>,
    }
}
