//! Hosts that run the agent: how they join, and what they tell of themselves.

use crate::{DAY, Ip, MINUTE, Timestamp, value::Name};

/// How long a successful login makes its address known-good.
pub const KNOWN_GOOD_FOR: i64 = 7 * DAY;
/// A host's oldest known-good addresses give way past this many.
pub const MOST_KNOWN_GOOD_PER_HOST: usize = 20_000;
/// A host counts as silent when its agent has not been heard for this long.
pub const HOST_SILENT_AFTER: i64 = 5 * MINUTE;

wire! {
    pub struct JoinKey {
        pub id: i64,
        pub name: String,
        /// The key's first 13 characters.
        pub prefix: String,
        /// The policy that its hosts get.
        pub policy_id: i64,
        pub policy_name: String,
        /// Null for no limit.
        pub max_uses: Option<u32>,
        pub uses: u32,
        /// The hourly limit that its hosts' reporters get. Null for none.
        pub hourly_limit: Option<u32>,
        pub expires_at: Option<Timestamp>,
        pub revoked_at: Option<Timestamp>,
        pub created_at: Timestamp,
        /// The key itself. Only the reply that creates it has this.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        pub key: Option<String>,
    }

    pub struct JoinRequest {
        /// The name of the new host, and of its reporter and its consumer.
        pub name: Name,
    }

    /// The tokens of a new host, which are shown this once.
    pub struct Joined {
        pub reporter_token: String,
        pub consumer_token: String,
    }

    /// What an agent tells of its host.
    #[derive(Default, PartialEq)]
    pub struct HostStatus {
        pub version: String,
        /// The cursor of the list that the kernel holds. Null while it holds none.
        pub cursor: Option<String>,
        pub entries: u32,
        /// Whether it only counts the packets that it would drop.
        pub is_watch_only: bool,
        /// Since the last status that was accepted.
        pub dropped_packets: u64,
        pub dropped_bytes: u64,
        pub reports_waiting: u32,
        /// Whole sentences. The first 20 are kept, each cut to 500 characters.
        pub problems: Vec<String>,
    }

    pub struct Host {
        pub id: i64,
        pub name: String,
        pub reporter_id: i64,
        pub consumer_id: i64,
        pub policy_id: i64,
        pub policy_name: String,
        pub join_key_id: i64,
        pub created_at: Timestamp,
        /// When its agent last sent a status. The fields below are as of then.
        pub heard_at: Option<Timestamp>,
        pub version: Option<String>,
        /// The serial of the list that its kernel held. Null if it held none, or one that the journal lacks.
        pub list_serial: Option<i64>,
        /// The serial of its policy's list at that time.
        pub latest_serial: Option<i64>,
        pub entries: u64,
        pub is_watch_only: bool,
        /// Since it joined. It includes those that were only counted while it was watching.
        pub dropped_packets: u64,
        pub reports_waiting: u64,
        #[serde(default)]
        pub problems: Vec<String>,
    }

    /// A successful login.
    pub struct Login {
        pub ip: Ip,
        /// When it happened, if not just now.
        pub observed_at: Option<Timestamp>,
    }

    pub struct Logins {
        #[schema(max_items = 10000)]
        pub logins: Vec<Login>,
    }
}

impl JoinKey {
    /// Whether as many hosts have joined with it as may.
    pub fn is_used_up(&self) -> bool {
        self.max_uses.is_some_and(|most| self.uses >= most)
    }
}
