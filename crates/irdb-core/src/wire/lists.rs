//! Manual blocks, the allowlist, imports and feeds.

use crate::{Ip, Network, Timestamp};

word_enum!(
    /// Whether a manual block or an allowlist entry is a single address or a subnet.
    EntryKind { Ip = "ip", Subnet = "subnet" }
);
word_enum!(
    /// Whether a feed's entries are blocked, or are kept off the lists as allowlist entries are.
    FeedKind { Block = "block", Allow = "allow" }
);

/// Returns whether an entry or an allow feed with these `policy_ids` applies to a policy. `None` means every policy.
pub fn counts_for(policy_ids: &Option<Vec<i64>>, policy_id: i64) -> bool {
    policy_ids.as_ref().is_none_or(|ids| ids.contains(&policy_id))
}

wire! {
    /// A manual block or an allowlist entry.
    pub struct ListEntry {
        pub id: i64,
        pub kind: EntryKind,
        /// Set when `kind` is `ip`.
        pub ip: Option<Ip>,
        /// Set when `kind` is `subnet`.
        pub cidr: Option<Network>,
        pub ip_or_cidr: Network,
        pub reason: String,
        /// The first second at which it no longer counts.
        pub expires_at: Option<Timestamp>,
        /// The policies that it counts for. Null for every policy.
        #[serde(default)]
        pub policy_ids: Option<Vec<i64>>,
        pub created_at: Timestamp,
        pub created_by_user_id: Option<i64>,
        /// The id of the audit entry of the import that brought it, if one did.
        pub import_audit_id: Option<i64>,
        /// Describes overlaps between the manual blocks and the allowlist. Only the reply to a create or an update
        /// fills it in.
        #[serde(default)]
        pub warnings: Vec<String>,
    }

    /// What importing a file of manual blocks or allowlist entries did, or would do in a dry run.
    #[derive(Default)]
    pub struct ImportResult {
        /// Identifies the import, so that it can be undone. Null for a dry run.
        pub import_id: Option<i64>,
        pub added: u64,
        /// How many of the file's entries were on the list already.
        pub existing: u64,
        /// How many of the existing entries were given the file's later expiry.
        #[serde(default)]
        pub extended: u64,
        /// How many entries the file itself does not mean for this list, such as expired ones. `warnings` say why.
        #[serde(default)]
        pub left_out: u64,
        /// How many lines were bad.
        pub skipped: u64,
        /// The first 100 bad lines.
        pub problems: Vec<Problem>,
        pub warnings: Vec<String>,
        /// The dialect or the shape that was recognised, such as `iptables` or `table`. A preset has none.
        pub format: Option<String>,
        /// The columns, fields or named lists that were read, in a file that has such.
        pub column: Option<String>,
        /// The text encoding that was guessed for the file: `UTF-8`, `UTF-16LE`, `UTF-16BE` or `windows-1252`.
        pub encoding: Option<String>,
        /// Up to 10 of the file's entries, from its lowest address to its highest.
        #[serde(default)]
        pub sample: Vec<Network>,
        /// How many IPv4 addresses the file's entries cover.
        #[serde(default)]
        pub ipv4_count: u64,
        /// How many IPv6 addresses the file's entries cover, in decimal digits, as it may need 128 bits.
        #[serde(default)]
        pub ipv6_count: String,
        /// Up to 5 of the file's subnets, the shortest prefix first.
        #[serde(default)]
        pub widest: Vec<Network>,
    }

    /// What a feed of a country or a network would hold.
    pub struct AreaPreview {
        pub entry_count: u64,
        pub ipv4_count: u64,
        /// The first 50 entries.
        pub sample: Vec<Network>,
        /// The reporters and consumers that have lately called from inside it, by name.
        pub own_callers: Vec<String>,
    }

    /// A line of an imported file that could not be used, and the reason.
    pub struct Problem {
        pub line: u32,
        pub text: String,
        pub reason: String,
    }

    /// An outside list of addresses to block or to allow, which IRDB refreshes on a schedule.
    pub struct Feed {
        pub id: i64,
        pub name: String,
        /// Where the feed comes from, with any credentials masked. Sending the masked URL back keeps them.
        pub url: String,
        /// HTTP headers that are sent with each request, but never on to another host. The values are masked, as in
        /// `url`.
        #[serde(default)]
        pub headers: std::collections::BTreeMap<String, String>,
        pub kind: FeedKind,
        /// The policies that an allow feed counts for. Null for every policy, and for a block feed.
        #[serde(default)]
        pub policy_ids: Option<Vec<i64>>,
        /// Whether it is another IRDB's list, whose first-hand entries are followed as they change.
        #[serde(default)]
        pub is_partner: bool,
        pub interval_seconds: u32,
        /// Which column, field or named list to read, for a file with several that hold addresses.
        pub column: Option<String>,
        pub is_active: bool,
        pub entry_count: u64,
        /// How many bad lines and overly wide entries were skipped in the last good copy.
        pub skipped_count: u64,
        pub last_attempt_at: Option<Timestamp>,
        pub last_success_at: Option<Timestamp>,
        pub last_error: Option<String>,
        /// When the next refresh is due.
        pub next_attempt_at: Timestamp,
        /// True for a block feed that has gone too long without a successful refresh, and so lists nothing.
        #[serde(default)]
        pub is_stale: bool,
        pub created_at: Timestamp,
    }
}
