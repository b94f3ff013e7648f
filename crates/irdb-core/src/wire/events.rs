//! The stream of events.

use super::{AuditEntry, ChangeCause, Report};
use crate::{Network, Timestamp};

word_enum!(
    /// What an event is about: a report, an entry that entered or left a list, or an entry of the audit log.
    EventKind { Report = "report", Listed = "listed", Delisted = "delisted", Audit = "audit" }
);

wire! {
    /// A batch from the event stream, with the cursor from which to continue.
    pub struct Events {
        /// Send this as `since` in the next request, to get the events that follow.
        pub cursor: String,
        /// The events, oldest first.
        pub events: Vec<Event>,
    }

    /// One item of the event stream. It has only the fields that apply to its `kind`.
    pub struct Event {
        /// An identifier that no other event has.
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
