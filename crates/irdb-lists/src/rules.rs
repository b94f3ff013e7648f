//! The policies, as lists see them.

use std::ops::Deref;

use irdb_core::{
    DAY, Family, IpSet, Network, Timestamp,
    address::{PRIVATE, PUBLIC_SERVICES, UNROUTABLE},
    wire::{ListingReason, Policy},
};

const SUBNET_LENGTH: u8 = 24;

/// The rules of one list: a policy, with the slugs of its categories resolved to ids.
#[derive(Clone, Debug, PartialEq)]
pub struct Rules {
    /// The policy. Its id is negative in the rules of a nested list.
    pub policy: Policy,
    /// The policy's thresholds for active categories only, in the order of their slugs.
    pub thresholds: Vec<CategoryThreshold>,
}

impl Deref for Rules {
    type Target = Policy;

    fn deref(&self) -> &Policy {
        &self.policy
    }
}

/// The score at which a policy lists an address in one category.
#[derive(Clone, Debug, PartialEq)]
pub struct CategoryThreshold {
    pub category_id: i64,
    pub slug: String,
    pub threshold: f64,
}

/// The id under which a policy's nested list is kept and journalled, as if it were a policy's.
///
/// In a policy's list, one entry stands for all that is listed inside it. The nested list has those inner entries, and
/// any entry that two kinds of source list. It is for clients that cannot enforce a range, or take only some sources.
pub fn nested_id(policy_id: i64) -> i64 {
    -policy_id
}

/// Returns the /24 around an IPv4 address or a narrower range. Any other network is returned as it is.
pub fn subnet_of(network: Network) -> Network {
    let is_inside = network.family() == Family::V4 && network.prefix() > SUBNET_LENGTH;
    Network::new(network.first(), SUBNET_LENGTH).ok().filter(|_| is_inside).unwrap_or(network)
}

impl Rules {
    /// Makes the rules of a policy. `active_category` gives the id of the category with a slug, or `None` if it is
    /// inactive, and then its threshold is left out.
    pub fn of(policy: Policy, active_category: impl Fn(&str) -> Option<i64>) -> Self {
        let threshold = |(slug, threshold): (&String, &f64)| {
            Some(CategoryThreshold { category_id: active_category(slug)?, slug: slug.clone(), threshold: *threshold })
        };
        Self { thresholds: policy.thresholds.iter().filter_map(threshold).collect(), policy }
    }

    pub(crate) fn nested(&self) -> Self {
        Self { policy: Policy { id: nested_id(self.id), ..self.policy.clone() }, thresholds: self.thresholds.clone() }
    }

    /// The policy's id, in the rules of its nested list too.
    pub(crate) fn policy_id(&self) -> i64 {
        self.id.abs()
    }

    pub(crate) fn is_nested(&self) -> bool {
        self.id < 0
    }

    /// Returns the unit in which `network` is scored: the policy's IPv6 prefix around it, or else the network itself.
    pub fn subject_of(&self, network: Network) -> Network {
        let is_inside_a_prefix = network.family() == Family::V6 && network.prefix() > self.ipv6_prefix_length;
        Network::new(network.first(), self.ipv6_prefix_length).ok().filter(|_| is_inside_a_prefix).unwrap_or(network)
    }

    /// Returns the network of all addresses whose listing the reports of `network` can affect.
    pub fn reach_of(&self, network: Network) -> Network {
        self.subject_of(if self.subnet_min_addresses.is_some() { subnet_of(network) } else { network })
    }

    /// Returns the first second at which `max_listed_days` stops a score from listing, however high it is.
    pub fn end_after(&self, last_report: Timestamp) -> Timestamp {
        self.max_listed_days.map_or(Timestamp::MAX, |days| last_report + i64::from(days) * DAY)
    }

    /// The fixed sets of addresses that no score lists under this policy.
    pub(crate) fn protected_sets(&self) -> impl Iterator<Item = (&'static IpSet, ListingReason)> + use<> {
        let private = (!self.list_private).then_some((&*PRIVATE, ListingReason::Private));
        let services = (!self.list_public_services).then_some((&*PUBLIC_SERVICES, ListingReason::PublicService));
        [Some((&*UNROUTABLE, ListingReason::Unroutable)), private, services].into_iter().flatten()
    }

    /// Returns the policy's threshold for a category, or `None` if it has none or the category is inactive.
    pub fn threshold_for(&self, category_id: i64) -> Option<&CategoryThreshold> {
        self.thresholds.iter().find(|threshold| threshold.category_id == category_id)
    }
}
