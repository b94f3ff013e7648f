//! What has to be in memory for some policies to be judged.

use std::collections::{BTreeMap, BTreeSet};

use irdb_core::{
    DAY, Family, Ip, Network, Timestamp,
    score::{lowest_meeting, meets},
};

use crate::rules::{CategoryThreshold, Rules};

/// Which scores and sightings are worth keeping. The caller reads just those.
#[derive(Clone, Default, PartialEq)]
pub struct Scope {
    /// By category id, each threshold that some policy has for it, lowest first.
    pub thresholds: BTreeMap<i64, Vec<f64>>,
    /// The IPv6 prefixes within which scores add up.
    prefix_lengths: BTreeSet<u8>,
    /// The highest `min_reporters` of any policy, or 0 if no policy asks for agreement.
    pub reporters: u32,
    /// The `agreement_days` of each policy that asks for agreement.
    pub agreement_days: BTreeSet<u32>,
    max_listed_days: BTreeSet<u32>,
    /// If so, even a report that takes no score past a threshold can change a list.
    pub(crate) has_subnets: bool,
}

impl Scope {
    /// Works out the scope that is needed to judge all of these policies.
    pub fn of<'a>(all: impl IntoIterator<Item = &'a Rules>) -> Self {
        let mut scope = Self::default();
        for rules in all {
            for CategoryThreshold { category_id, threshold, .. } in &rules.thresholds {
                scope.thresholds.entry(*category_id).or_default().push(*threshold);
            }
            scope.prefix_lengths.extend(Some(rules.ipv6_prefix_length).filter(|length| *length < 128));
            scope.max_listed_days.extend(rules.max_listed_days);
            scope.has_subnets |= rules.subnet_min_addresses.is_some();
            if rules.min_reporters > 1 {
                scope.reporters = scope.reporters.max(rules.min_reporters);
                scope.agreement_days.insert(rules.agreement_days);
            }
        }
        for thresholds in scope.thresholds.values_mut() {
            thresholds.sort_by(f64::total_cmp);
            thresholds.dedup();
        }
        scope
    }

    /// Returns whether this scope keeps everything that `wanted` does, so that nothing has to be read again.
    pub fn covers(&self, wanted: &Self) -> bool {
        let is_low_enough =
            |(id, wanted): (&i64, &Vec<f64>)| self.thresholds.get(id).is_some_and(|kept| kept[0] <= wanted[0]);
        wanted.thresholds.iter().all(is_low_enough)
            && self.prefix_lengths.is_superset(&wanted.prefix_lengths)
            && self.reporters >= wanted.reporters
            && self.agreement_days.last() >= wanted.agreement_days.last()
    }

    /// Returns, by category id, a value under which no stored score needs to be read.
    pub fn floors(&self) -> BTreeMap<i64, f64> {
        // The margin absorbs floating-point error. The exact comparison comes later.
        self.thresholds.iter().map(|(id, thresholds)| (*id, lowest_meeting(thresholds[0]) - 1e-6)).collect()
    }

    /// The highest of a category's thresholds that a score meets.
    pub(crate) fn highest_met(&self, category_id: i64, value: f64) -> Option<f64> {
        self.thresholds.get(&category_id)?.iter().copied().rfind(|threshold| meets(value, *threshold))
    }

    /// The times after `now` at which some policy stops listing a score whose last report came at `last_report`.
    pub(crate) fn ends_after(&self, last_report: Timestamp, now: Timestamp) -> impl Iterator<Item = Timestamp> {
        self.max_listed_days.iter().map(move |days| last_report + i64::from(*days) * DAY).filter(move |end| now < *end)
    }

    /// Returns whether any policy adds up the scores within IPv6 prefixes. If so, every IPv6 score is needed, however
    /// low.
    pub fn sums_prefixes(&self) -> bool {
        !self.prefix_lengths.is_empty()
    }

    /// Returns whether the address's scores are added to those of some IPv6 prefix.
    pub fn sums(&self, ip: Ip) -> bool {
        self.sums_prefixes() && ip.family() == Family::V6
    }

    /// Returns the IPv6 prefixes around `ip` within which some policy adds up scores. An IPv4 address has none.
    pub fn prefixes_of(&self, ip: Ip) -> impl Iterator<Item = Network> {
        self.prefix_lengths
            .iter()
            .filter(move |_| self.sums(ip))
            .filter_map(move |length| Network::new(ip, *length).ok())
    }

    /// Returns the time of the oldest sighting that can still count, or `None` if no policy asks for agreement.
    pub fn sightings_since(&self, now: Timestamp) -> Option<Timestamp> {
        self.agreement_days.last().map(|days| now - i64::from(*days) * DAY)
    }
}
