//! Why a policy lists an address or an entry, or why it does not.

use irdb_core::{
    Family, IpSet, Network, Timestamp,
    score::{Score, hundredths},
    wire::{ChangeCause, ListingReason},
};
use itertools::Itertools;

use crate::{
    entries::all_addresses,
    listing::Listing,
    sources::End,
    verdict::{Agreement, Findings, Grounds, Measure, Verdict, verdict},
};

/// All that bears on one address under one policy.
pub struct Assessment {
    findings: Findings<'static>,
    pub now: Timestamp,
    /// In the order of their categories' slugs.
    pub high_scores: Vec<HighScore>,
    /// False if the caller has to fetch something first: a score has lost reports, or a protection may have been renewed.
    pub is_exact: bool,
}

/// A score at its threshold or over it.
pub struct HighScore {
    /// The address, or the prefix whose scores were added up.
    pub subject: Network,
    pub category_id: i64,
    pub slug: String,
    pub score: Score,
    /// The verdict has an end only once the caller has set this one's `until`, which can take the score's reports.
    pub measure: Measure,
}

/// Why an entry is on the list.
pub struct Explanation<'a> {
    pub reason: ListingReason,
    pub categories: Vec<&'a str>,
    pub score: Option<f64>,
}

impl Assessment {
    pub fn verdict(&self) -> Verdict {
        let scores = Vec::from_iter(self.high_scores.iter().map(|high| high.measure));
        verdict(&Findings { scores: &scores, ..self.findings }, self.now)
    }

    /// `None` if one reporter is enough.
    pub fn agreement(&self) -> Option<Agreement> {
        self.findings.agreement
    }
}

impl Listing {
    /// The sources that cover the whole of `network`, even those that have ended.
    fn covering(&self, network: Network) -> Findings<'static> {
        let (sources, rules) = (&self.evidence.sources, &self.rules);
        let allowed = sources.allowlist.covering(network).map(|(_, End(end))| end);
        let blocked = sources.manual_blocks.covering(network).map(|(_, End(end))| end);
        Findings {
            allowed_until: allowed.chain(sources.allow_feeds().filter_map(|feed| feed.covers_until(network))).max(),
            blocked_until: blocked.filter(|_| rules.include_manual_blocks).max(),
            fed_until: sources.block_feeds(&rules.feed_ids).filter_map(|feed| feed.covers_until(network)).max(),
            protection: self.protection(network),
            ..Findings::default()
        }
    }

    /// Checks, lookups and an address's page all get their answer here.
    pub fn assess(&self, address: Network) -> Assessment {
        let high_scores = self.high_scores(address).map(|(subject, category, score, measure)| HighScore {
            subject,
            category_id: category.category_id,
            slug: category.slug.clone(),
            score,
            measure,
        });
        let high_scores = Vec::from_iter(high_scores.sorted_by(|a, b| a.slug.cmp(&b.slug)));
        let is_exact = high_scores.iter().all(|high| high.score.departed(self.now).is_none())
            && self.evidence.sources.own_addresses.get(address).all(|End(end)| self.now < end);
        let findings = Findings { agreement: self.agreement(self.rules.subject_of(address)), ..self.covering(address) };
        Assessment { findings, now: self.now, high_scores, is_exact }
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
        self.scores(entry).map(|(.., score)| score.newest()).max()
    }

    /// The subjects that only want more reporters to be listed, in order.
    pub fn awaiting_agreement(&self) -> impl Iterator<Item = (Network, Agreement)> {
        let halves = all_addresses().filter(|_| self.rules.min_reporters > 1);
        let lacking = halves.flat_map(|half| self.high_scores(half)).filter_map(|(subject, ..)| {
            Some((subject, self.agreement(subject).filter(|agreement| !agreement.is_reached())?))
        });
        lacking.dedup().filter(|(subject, _)| {
            let sources = self.covering(*subject);
            sources.protection.is_none() && verdict(&sources, self.now).reason.is_none()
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
        let scores: Vec<Measure> = reached.iter().map(|(.., measure)| *measure).collect();
        let is_blocked = is_manual || (!is_whole && self.manual_blocks(network).next().is_some());
        let blocked_until = is_blocked.then_some(Timestamp::MAX);
        let verdict = verdict(&Findings { blocked_until, scores: &scores, ..Findings::default() }, self.now);
        Explanation {
            reason: verdict.reason.unwrap_or(ListingReason::Feed),
            categories: reached.iter().map(|(_, category, _)| &*category.slug).sorted().dedup().collect(),
            score: verdict.score,
        }
    }

    /// Which entries a limit keeps. It goes by the best source within the entry, so that a feed's subnet does not bury
    /// a manual block inside it.
    pub fn rank(&self, entry: Network) -> u32 {
        if self.manual_blocks(entry).next().is_some() {
            return u32::MAX;
        }
        self.listing_scores(entry).map(|(.., measure)| hundredths(measure.score).min(u32::MAX - 1)).max().unwrap_or(0)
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
            Findings { blocked_until: Some(_), .. } => ChangeCause::ManualBlock,
            Findings { fed_until: Some(_), .. } => ChangeCause::Feed,
            _ if entry.is_single()
                || (entry.family() == Family::V6 && entry.prefix() >= self.rules.ipv6_prefix_length) =>
            {
                ChangeCause::Decay
            }
            _ => ChangeCause::ManualBlock,
        }
    }
}
