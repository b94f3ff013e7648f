//! The standing of many addresses at once.

use super::{ChangeCause, ListingReason};
use crate::{Ip, Network, Timestamp};

wire! {
    pub struct Lookup {
        pub as_of: Timestamp,
        /// One for each address in the text, in the text's order.
        pub items: Vec<AddressLookup>,
        /// One for each subnet in the text.
        pub subnets: Vec<SubnetLookup>,
    }

    pub struct AddressLookup {
        pub ip: Ip,
        /// The names of the policies that list it now.
        pub listed_in: Vec<String>,
        /// Whether the allowlist or an allow feed covers it for every policy.
        pub allowed: bool,
        /// One for each policy.
        pub policies: Vec<PolicyLookup>,
    }

    pub struct PolicyLookup {
        pub policy_id: i64,
        pub policy: String,
        pub listed: bool,
        pub reason: Option<ListingReason>,
        /// The categories at or over their threshold.
        pub categories: Vec<String>,
        /// The list's entry that covers it.
        pub entry: Option<Network>,
        /// Since when it has been listed without a break. Null if it is not, or if that is older than the history.
        pub listed_since: Option<Timestamp>,
        /// What put it on the list then.
        pub cause: Option<ChangeCause>,
        /// Whether it was listed at the request's `at`. Null without one, and for a time before the history.
        pub was_listed: Option<bool>,
        /// When an entry that covers it last entered or left, if that was after the request's `at`.
        pub changed_at: Option<Timestamp>,
    }

    pub struct SubnetLookup {
        pub cidr: Network,
        /// The names of the policies that list any part of it.
        pub listed_in: Vec<String>,
    }
}
