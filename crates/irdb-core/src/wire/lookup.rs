//! The standing of many addresses at once.

use super::{ChangeCause, ListingReason};
use crate::{Ip, Network, Timestamp};

wire! {
    /// The listing status of every address and subnet that was found in a submitted text.
    pub struct Lookup {
        pub as_of: Timestamp,
        /// One result for each address in the text, in the text's order.
        pub items: Vec<AddressLookup>,
        /// One result for each subnet in the text.
        pub subnets: Vec<SubnetLookup>,
    }

    /// The listing status of one address of a lookup, under every policy.
    pub struct AddressLookup {
        pub ip: Ip,
        /// The names of the policies that list it now.
        pub listed_in: Vec<String>,
        /// Whether the allowlist or an allow feed covers it for every policy.
        pub allowed: bool,
        /// One result for each policy.
        pub policies: Vec<PolicyLookup>,
    }

    /// Whether one policy lists an address of a lookup, why, and since when.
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

    /// Which policies list any part of a subnet that was found in a lookup's text.
    pub struct SubnetLookup {
        pub cidr: Network,
        /// The names of the policies that list any part of it.
        pub listed_in: Vec<String>,
    }
}
