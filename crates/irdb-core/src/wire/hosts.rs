//! Hosts that run the agent: how they join, and what they tell of themselves.

use crate::{DAY, Ip, MINUTE, Timestamp, value::Name};

/// How many seconds a successful login makes its address known-good for.
pub const KNOWN_GOOD_FOR: i64 = 7 * DAY;
/// The most known-good addresses that are kept for one host. Past this many, the oldest are dropped.
pub const MOST_KNOWN_GOOD_PER_HOST: usize = 20_000;
/// A host counts as silent when its agent has not been heard from for this many seconds.
pub const HOST_SILENT_AFTER: i64 = 5 * MINUTE;

wire! {
    /// A key with which an agent enrols its host, and gets a reporter token and a consumer token for it.
    pub struct JoinKey {
        pub id: i64,
        pub name: String,
        /// The key's first 13 characters.
        pub prefix: String,
        /// The policy that its hosts get.
        pub policy_id: i64,
        pub policy_name: String,
        /// How many hosts may join with it. Null for no limit.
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

    /// What an agent sends, with a join key, to enrol its host.
    pub struct JoinRequest {
        /// The name of the new host, and of its reporter and its consumer.
        pub name: Name,
    }

    /// The tokens of a new host, which are shown this once.
    pub struct Joined {
        pub reporter_token: String,
        pub consumer_token: String,
    }

    /// The status that an agent regularly sends about its host.
    #[derive(Default, PartialEq)]
    pub struct HostStatus {
        pub version: String,
        /// The cursor of the list that the kernel holds. Null while it holds none.
        pub cursor: Option<String>,
        pub entries: u32,
        /// Whether it only counts the packets that it would drop.
        pub is_watch_only: bool,
        /// How many packets were dropped since the last status that was accepted.
        pub dropped_packets: u64,
        pub dropped_bytes: u64,
        pub reports_waiting: u32,
        /// The agent's current problems, as whole sentences. The first 20 are kept, each cut to 500 characters.
        pub problems: Vec<String>,
    }

    /// A machine that runs the agent and has joined with a join key, with the last status that it sent.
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
        /// How many packets it has dropped since it joined, including those that it only counted in watch-only mode.
        pub dropped_packets: u64,
        pub reports_waiting: u64,
        #[serde(default)]
        pub problems: Vec<String>,
    }

    /// A successful login at a host, which makes its source address known-good for a while.
    pub struct Login {
        pub ip: Ip,
        /// When it happened, if not just now.
        pub observed_at: Option<Timestamp>,
    }

    /// A batch of successful logins, which a host sends to mark their addresses as known-good.
    pub struct Logins {
        #[schema(max_items = 10000)]
        pub logins: Vec<Login>,
    }
}

impl JoinKey {
    /// Returns whether the key has reached its `max_uses`, so that no more hosts can join with it.
    pub fn is_used_up(&self) -> bool {
        self.max_uses.is_some_and(|most| self.uses >= most)
    }
}
