//! The policies, as lists see them.

use irdb_core::{
    Family, IpSet, Network, Timestamp,
    address::{PRIVATE, PUBLIC_SERVICES, UNROUTABLE},
    wire::Policy,
};

use crate::verdict::{Agreement, Protection};

/// What one policy asks for.
#[derive(Clone, Debug, PartialEq)]
pub struct Rules {
    /// Negative in the rules of a nested list.
    pub policy_id: i64,
    pub name: String,
    pub include_manual_blocks: bool,
    pub feed_ids: Vec<i64>,
    pub min_reporters: u32,
    pub agreement_days: u32,
    pub ipv6_prefix_length: u8,
    pub list_private: bool,
    pub list_public_services: bool,
    /// Of active categories only, in the order of their slugs.
    pub thresholds: Vec<CategoryThreshold>,
}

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

impl Rules {
    /// `active_category` gives the id of the category with a slug, unless that is inactive.
    pub fn of(policy: &Policy, active_category: impl Fn(&str) -> Option<i64>) -> Self {
        let threshold = |(slug, threshold): (&String, &f64)| {
            Some(CategoryThreshold { category_id: active_category(slug)?, slug: slug.clone(), threshold: *threshold })
        };
        Self {
            policy_id: policy.id,
            name: policy.name.clone(),
            include_manual_blocks: policy.include_manual_blocks,
            feed_ids: policy.feed_ids.clone(),
            min_reporters: policy.min_reporters,
            agreement_days: policy.agreement_days,
            ipv6_prefix_length: policy.ipv6_prefix_length,
            list_private: policy.list_private,
            list_public_services: policy.list_public_services,
            thresholds: policy.thresholds.iter().filter_map(threshold).collect(),
        }
    }

    pub(crate) fn nested(&self) -> Self {
        Self { policy_id: nested_id(self.policy_id), ..self.clone() }
    }

    pub fn is_nested(&self) -> bool {
        self.policy_id < 0
    }

    /// What is scored as one with `network`: the IPv6 prefix around it, or else the network itself.
    pub fn subject_of(&self, network: Network) -> Network {
        let is_inside_a_prefix = network.family() == Family::V6 && network.prefix() > self.ipv6_prefix_length;
        Network::new(network.first(), self.ipv6_prefix_length).ok().filter(|_| is_inside_a_prefix).unwrap_or(network)
    }

    /// `None` if one reporter is enough. `last_seen` has each reporter's last sighting, newest first.
    pub fn agreement(&self, last_seen: impl Iterator<Item = Timestamp>, now: Timestamp) -> Option<Agreement> {
        (self.min_reporters > 1).then(|| Agreement::of(last_seen, self.min_reporters, self.agreement_days, now))
    }

    /// The fixed sets of addresses that no score lists under this policy.
    pub(crate) fn protected_sets(&self) -> impl Iterator<Item = (&'static IpSet, Protection)> + use<> {
        let private = (!self.list_private).then_some((&*PRIVATE, Protection::Private));
        let services = (!self.list_public_services).then_some((&*PUBLIC_SERVICES, Protection::PublicService));
        [Some((&*UNROUTABLE, Protection::Unroutable)), private, services].into_iter().flatten()
    }

    /// What protects the whole of `network`. `is_own` is whether it is one of the install's own addresses.
    pub(crate) fn protection(&self, network: Network, is_own: bool) -> Option<Protection> {
        let fixed = self.protected_sets().find(|(set, _)| set.covers(network)).map(|(_, protection)| protection);
        fixed.or(is_own.then_some(Protection::OwnAddress))
    }

    pub fn threshold_for(&self, category_id: i64) -> Option<&CategoryThreshold> {
        self.thresholds.iter().find(|threshold| threshold.category_id == category_id)
    }
}
