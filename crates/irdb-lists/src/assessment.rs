//! Why a policy lists an address or an entry, or why it does not.

use irdb_core::{
    IpSet, Network, Timestamp,
    score::{hundredths, rounded},
    wire::{ChangeCause, ListingReason},
};
use itertools::Itertools;

use crate::{
    entries::all_addresses,
    listing::{Listing, Reached},
    sightings::Agreement,
    sources::End,
    verdict::{Assessment, Grounds, HighScore},
};

/// Why an entry is on the list.
pub struct Explanation<'a> {
    pub reason: ListingReason,
    pub categories: Vec<&'a str>,
    pub score: Option<f64>,
}

impl Listing {
    /// The sources that cover the whole of `network`, even those that have ended.
    fn covering(&self, network: Network) -> Assessment {
        let (sources, rules) = (&self.evidence.sources, &self.rules);
        let allowed = sources.allowlist.covers_until(rules.policy_id(), network);
        let blocked = sources.manual_blocks.covers_until(rules.policy_id(), network);
        Assessment {
            now: self.now,
            allowed_until: sources
                .allow_feeds(rules.policy_id())
                .map(|feed| feed.covers_until(network))
                .fold(allowed, Option::max),
            blocked_until: blocked.filter(|_| rules.include_manual_blocks),
            fed_until: sources.block_feeds(&rules.feed_ids).filter_map(|feed| feed.covers_until(network)).max(),
            protection: self.protection(network),
            ..Assessment::default()
        }
    }

    /// Gathers everything that decides whether the policy lists an address. Checks, lookups and an address's page all
    /// get their answer here.
    pub fn assess(&self, address: Network) -> Assessment {
        let high_scores = self.high_scores(address).map(|Reached { subject, category, score, value }| {
            let (category_id, slug, threshold) = (category.category_id, category.slug.clone(), category.threshold);
            let (until, longest) = (score.delisted_at(threshold), self.rules.end_after(score.newest()));
            HighScore { subject, category_id, slug, threshold, score, value, until, longest }
        });
        let high_scores = Vec::from_iter(high_scores.sorted_by(|a, b| a.slug.cmp(&b.slug)));
        let is_exact = high_scores.iter().all(|high| high.score.departed(self.now).is_none())
            && self.evidence.sources.own_addresses.get(address).all(|End(end)| self.now < end);
        let agreement = self.agreement(self.rules.subject_of(address));
        let bans = self.bans(address).map(|(_, category, until)| (category.slug.clone(), until)).collect();
        Assessment {
            high_scores,
            bans,
            subnet: self.neighbourhood(address),
            agreement,
            is_exact,
            ..self.covering(address)
        }
    }

    /// Returns whether a single entry of the allowlist or of an allow feed covers all of `network` for this policy.
    pub fn is_allowed(&self, network: Network) -> bool {
        self.allowed(network).any(|entry| entry.contains(network))
    }

    /// Returns whether scores are kept from listing `network`, because it is unroutable, one of the install's own
    /// addresses, or private space or a public service that the policy spares.
    pub fn is_protected(&self, network: Network) -> bool {
        self.protection(network).is_some()
    }

    /// Returns whether any part of `network` is allowed or protected.
    pub fn has_exempt_part(&self, network: Network) -> bool {
        self.allowed(network).chain(self.protected(network)).next().is_some()
    }

    /// Returns whether the policy asks for more reporters than have lately seen `network`, or the IPv6 prefix in which
    /// it is scored.
    pub fn lacks_agreement(&self, network: Network) -> bool {
        self.agreement(self.rules.subject_of(network)).is_some_and(|agreement| !agreement.is_reached())
    }

    /// Returns when the newest report was observed, among the scores within `entry` that reach their thresholds.
    pub fn last_reported(&self, entry: Network) -> Option<Timestamp> {
        self.high_scores(entry).map(|reached| reached.score.newest()).max()
    }

    /// Returns in order the addresses and prefixes that would be listed if more reporters agreed.
    pub fn awaiting_agreement(&self) -> impl Iterator<Item = (Network, Agreement)> {
        let halves = all_addresses().filter(|_| self.rules.min_reporters > 1);
        let lacking = halves.flat_map(|half| self.high_scores(half)).filter_map(|Reached { subject, .. }| {
            Some((subject, self.agreement(subject).filter(|agreement| !agreement.is_reached())?))
        });
        lacking.dedup().filter(|(subject, _)| {
            let sources = self.covering(*subject);
            sources.protection.is_none() && sources.verdict().reason.is_none()
        })
    }

    /// Returns the kinds of source that list the whole of `network`.
    pub fn grounds(&self, network: Network) -> Grounds {
        let covers = |entry: Network| entry.contains(network);
        Grounds {
            is_manual: self.manual_blocks(network).next().is_some_and(covers),
            is_fed: self.fed(network).next().is_some_and(covers),
            is_scored: self.subnet_parts(network).next().is_some_and(covers)
                || (covers(self.rules.subject_of(network.first().into()))
                    && (network.is_single() || self.listing_scores(network).next().is_some())
                    && self.is_reported(network)),
        }
    }

    /// Explains why an entry, or a network made by merging neighbouring entries, is listed. If manual blocks or feeds
    /// list a whole subnet, the scores of the addresses inside it are left out.
    pub fn explain(&self, network: Network) -> Explanation<'_> {
        let is_manual = !network.is_single() && IpSet::from_iter(self.manual_blocks(network)).covers(network);
        let is_whole = is_manual || (!network.is_single() && IpSet::from_iter(self.fed(network)).covers(network));

        if is_whole {
            let reason = if is_manual { ListingReason::Manual } else { ListingReason::Feed };
            return Explanation { reason, categories: Vec::new(), score: None };
        }
        let reached = Vec::from_iter(self.listing_scores(network));
        let banned = Vec::from_iter(self.listing_bans(network).map(|(_, category, _)| category));
        let is_in_subnet = || self.subnet_parts(network).next().is_some();
        let reason = match () {
            _ if self.manual_blocks(network).next().is_some() => ListingReason::Manual,
            _ if !network.is_single() && is_in_subnet() => ListingReason::Subnet,
            _ if !reached.is_empty() => ListingReason::Scored,
            _ if !banned.is_empty() => ListingReason::Banned,
            _ if is_in_subnet() => ListingReason::Subnet,
            _ => ListingReason::Feed,
        };
        let categories = reached.iter().map(|it| it.category).chain(banned).map(|category| &*category.slug);
        Explanation {
            reason,
            categories: categories.sorted().dedup().collect(),
            score: reached.iter().map(|it| rounded(it.value)).reduce(f64::max),
        }
    }

    /// Returns an entry's priority under a limit, which keeps the highest. It goes by the best source within the entry,
    /// so that a feed's subnet does not hide a manual block inside it. A listed subnet ranks by the sum of its scores,
    /// and a ban alone ranks just above a feed.
    pub fn rank(&self, entry: Network) -> u32 {
        if self.manual_blocks(entry).next().is_some() {
            return u32::MAX;
        }
        let sums = self.subnets(entry).map(|subnet| self.subnet_scores(subnet).map(|reached| reached.value).sum());
        let highest = self.listing_scores(entry).map(|reached| reached.value).chain(sums).map(hundredths).max();
        highest.unwrap_or_else(|| self.listing_bans(entry).next().is_some().into()).min(u32::MAX - 1)
    }

    /// Returns the likeliest cause of a change that nobody saw happen, as when the service was stopped.
    pub fn presumed_cause(&self, entry: Network, is_added: bool) -> ChangeCause {
        if is_added {
            return match self.explain(entry).reason {
                ListingReason::Manual => ChangeCause::ManualBlock,
                ListingReason::Scored | ListingReason::Banned | ListingReason::Subnet => ChangeCause::Reports,
                _ => ChangeCause::Feed,
            };
        }
        // Here expired entries and stale feeds count too.
        let around = self.covering(entry);
        match around {
            _ if self.allowed(entry).next().is_some() => ChangeCause::Allowlist,
            _ if self.protected(entry).next().is_some() => ChangeCause::Protection,
            Assessment { blocked_until: Some(_), .. } => ChangeCause::ManualBlock,
            Assessment { fed_until: Some(_), .. } => ChangeCause::Feed,
            _ if self.rules.reach_of(entry.first().into()).contains(entry) => ChangeCause::Decay,
            _ => ChangeCause::ManualBlock,
        }
    }
}
