//! Why a policy lists an address or an entry, or why it does not.

use irdb_core::{
    Family, IpSet, Network, Timestamp,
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
        let allowed = sources.allowlist.covering(network).map(|(_, End(end))| end);
        let blocked = sources.manual_blocks.covering(network).map(|(_, End(end))| end);
        Assessment {
            now: self.now,
            allowed_until: allowed.chain(sources.allow_feeds().filter_map(|feed| feed.covers_until(network))).max(),
            blocked_until: blocked.filter(|_| rules.include_manual_blocks).max(),
            fed_until: sources.block_feeds(&rules.feed_ids).filter_map(|feed| feed.covers_until(network)).max(),
            protection: self.protection(network),
            ..Assessment::default()
        }
    }

    /// Checks, lookups and an address's page all get their answer here.
    pub fn assess(&self, address: Network) -> Assessment {
        let high_scores = self.high_scores(address).map(|Reached { subject, category, score, value }| {
            let (category_id, slug, threshold) = (category.category_id, category.slug.clone(), category.threshold);
            HighScore { subject, category_id, slug, threshold, score, value, until: score.delisted_at(threshold) }
        });
        let high_scores = Vec::from_iter(high_scores.sorted_by(|a, b| a.slug.cmp(&b.slug)));
        let is_exact = high_scores.iter().all(|high| high.score.departed(self.now).is_none())
            && self.evidence.sources.own_addresses.get(address).all(|End(end)| self.now < end);
        let agreement = self.agreement(self.rules.subject_of(address));
        Assessment { high_scores, agreement, is_exact, ..self.covering(address) }
    }

    pub fn is_allowed(&self, network: Network) -> bool {
        self.allowed(network).any(|entry| entry.contains(network))
    }

    pub fn is_protected(&self, network: Network) -> bool {
        self.protection(network).is_some()
    }

    /// Whether any part of `network` is allowed or protected.
    pub fn has_exempt_part(&self, network: Network) -> bool {
        self.allowed(network).chain(self.protected(network)).next().is_some()
    }

    /// Whether the policy asks for more reporters than have lately seen the subject around `network`.
    pub fn lacks_agreement(&self, network: Network) -> bool {
        self.agreement(self.rules.subject_of(network)).is_some_and(|agreement| !agreement.is_reached())
    }

    /// When the newest of the reports that list something within `entry` was observed.
    pub fn last_reported(&self, entry: Network) -> Option<Timestamp> {
        self.high_scores(entry).map(|reached| reached.score.newest()).max()
    }

    /// The subjects that only want more reporters to be listed, in order.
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

    /// The kinds of source that list the whole of `network`.
    pub fn grounds(&self, network: Network) -> Grounds {
        let covers = |entry: Network| entry.contains(network);
        Grounds {
            is_manual: self.manual_blocks(network).next().is_some_and(covers),
            is_fed: self.fed(network).next().is_some_and(covers),
            is_scored: covers(self.rules.subject_of(network.first().into())) && self.is_scored(network),
        }
    }

    /// Of an entry, or of neighbours that were merged. A subnet that one source lists whole does not speak for the
    /// scored addresses inside it.
    pub fn explain(&self, network: Network) -> Explanation<'_> {
        let is_manual = !network.is_single() && IpSet::from_iter(self.manual_blocks(network)).covers(network);
        let is_whole = is_manual || (!network.is_single() && IpSet::from_iter(self.fed(network)).covers(network));

        let reached: Vec<_> = if is_whole { Vec::new() } else { self.listing_scores(network).collect() };
        let is_blocked = is_manual || (!is_whole && self.manual_blocks(network).next().is_some());
        let unblocked = if reached.is_empty() { ListingReason::Feed } else { ListingReason::Scored };
        Explanation {
            reason: if is_blocked { ListingReason::Manual } else { unblocked },
            categories: reached.iter().map(|it| &*it.category.slug).sorted().dedup().collect(),
            score: reached.iter().map(|it| rounded(it.value)).reduce(f64::max),
        }
    }

    /// Which entries a limit keeps. It goes by the best source within the entry, so that a feed's subnet does not bury
    /// a manual block inside it.
    pub fn rank(&self, entry: Network) -> u32 {
        if self.manual_blocks(entry).next().is_some() {
            return u32::MAX;
        }
        self.listing_scores(entry).map(|reached| hundredths(reached.value).min(u32::MAX - 1)).max().unwrap_or(0)
    }

    /// The likeliest cause of a change that nobody saw happen, as when the service was stopped.
    pub fn presumed_cause(&self, entry: Network, is_added: bool) -> ChangeCause {
        if is_added {
            return match self.explain(entry).reason {
                ListingReason::Manual => ChangeCause::ManualBlock,
                ListingReason::Scored => ChangeCause::Reports,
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
            _ if entry.is_single()
                || (entry.family() == Family::V6 && entry.prefix() >= self.rules.ipv6_prefix_length) =>
            {
                ChangeCause::Decay
            }
            _ => ChangeCause::ManualBlock,
        }
    }
}
