//! What one policy lists at one moment: its verdict on an address, and its entries in a part of the address space.

use std::sync::Arc;

use irdb_core::{
    Family, IpSet, Network, Timestamp,
    address::UNROUTABLE,
    score::{Score, hundredths},
    verdict::{Agreement, Evidence, Grounds, Measure, Protection, Verdict, verdict},
    wire::{ChangeCause, ListingReason},
};
use itertools::{Either, Itertools};

use super::{CategoryThreshold, End, Facts, Rules, all_addresses, hits::value_at, sources::unexpired};
use crate::lists::entries::Entries;

#[derive(Clone)]
pub struct Listing {
    pub facts: Facts,
    pub rules: Arc<Rules>,
    pub now: Timestamp,
}

/// Why an entry is on the list.
pub struct Explanation<'a> {
    pub reason: ListingReason,
    pub categories: Vec<&'a str>,
    pub score: Option<f64>,
}

impl Facts {
    /// The sources that cover the whole of `network`, without its scores.
    pub fn covering(&self, rules: &Rules, network: Network) -> Evidence<'static> {
        let sources = &self.sources;
        let allow_feeds = sources.allow_feeds().filter_map(|feed| feed.covers_until(network));
        let block_feeds = sources.block_feeds(&rules.feed_ids).filter_map(|feed| feed.covers_until(network));
        let allowed = sources.allowlist.covering(network).map(|(_, End(end))| end);
        let blocked = sources.manual_blocks.covering(network).map(|(_, End(end))| end);
        Evidence {
            allowed_until: allowed.chain(allow_feeds).max(),
            blocked_until: blocked.filter(|_| rules.include_manual_blocks).max(),
            fed_until: block_feeds.max(),
            protection: self.protection(rules, network),
            ..Evidence::default()
        }
    }

    fn protection(&self, rules: &Rules, network: Network) -> Option<Protection> {
        rules.protection(network, self.sources.own_addresses.get(network).next().is_some())
    }

    /// The scores of the subjects that overlap `network`, where the policy has a threshold for them.
    pub fn scores<'a>(
        &'a self,
        rules: &'a Rules,
        network: Network,
    ) -> impl Iterator<Item = (Network, &'a CategoryThreshold, Score)> {
        let scores = self.hits.overlapping(network, rules.ipv6_prefix_length);
        scores.filter_map(|(subject, category_id, score)| Some((subject, rules.threshold_for(category_id)?, score)))
    }
}

/// What is left of `network` once `holes` are cut out of it.
fn without(holes: &IpSet, network: Network) -> impl Iterator<Item = Network> + use<> {
    if !holes.overlaps(network) {
        return Either::Left(std::iter::once(network));
    }
    let mut rest = Vec::new();
    holes.cut_from(network, &mut rest);
    Either::Right(rest.into_iter())
}

/// Those of `networks`, which come in order, that are inside no other.
fn outermost(networks: impl Iterator<Item = Network>) -> impl Iterator<Item = Network> {
    networks.coalesce(|kept, next| if kept.contains(next) { Ok(kept) } else { Err((kept, next)) })
}

impl CategoryThreshold {
    pub fn measure(&self, score: Score, now: Timestamp) -> Measure {
        Measure { score: value_at(score, now), threshold: self.threshold, until: None }
    }
}

impl Listing {
    fn judge(&self, evidence: Evidence<'_>) -> Verdict {
        verdict(&evidence, self.now)
    }

    /// The manual blocks in force that overlap `region`, in order.
    fn manual_blocks(&self, region: Network) -> impl Iterator<Item = Network> {
        let blocks = || unexpired(&self.facts.sources.manual_blocks, region, self.now);
        self.rules.include_manual_blocks.then(blocks).into_iter().flatten()
    }

    /// The same for the entries of the policy's block feeds.
    fn fed(&self, region: Network) -> impl Iterator<Item = Network> {
        let feeds = self.facts.sources.block_feeds(&self.rules.feed_ids);
        feeds.map(move |feed| feed.overlapping(region, self.now)).kmerge()
    }

    fn blocks(&self, region: Network) -> impl Iterator<Item = Network> {
        self.manual_blocks(region).merge(self.fed(region))
    }

    fn allowed(&self, region: Network) -> impl Iterator<Item = Network> {
        self.facts.sources.allowed(region, self.now)
    }

    /// The scores around `region` that reach their thresholds, each with its subject's agreement.
    fn high_scores(
        &self,
        region: Network,
    ) -> impl Iterator<Item = (Network, &CategoryThreshold, Measure, Option<Agreement>)> {
        self.facts.scores(&self.rules, region).filter_map(|(subject, category, score)| {
            let measure = Some(category.measure(score, self.now)).filter(Measure::is_reached)?;
            Some((subject, category, measure, self.facts.witnesses.agreement(&self.rules, subject, self.now)))
        })
    }

    /// Those of them that list their subject, unless it is allowed.
    fn reached(&self, region: Network) -> impl Iterator<Item = (Network, &CategoryThreshold, Measure)> {
        self.high_scores(region).filter_map(move |(subject, category, measure, agreement)| {
            let protection =
                self.facts.protection(&self.rules, if subject.contains(region) { region } else { subject });
            let evidence = Evidence { scores: &[measure], agreement, protection, ..Evidence::default() };
            self.judge(evidence).listed.then_some((subject, category, measure))
        })
    }

    pub fn is_allowed(&self, network: Network) -> bool {
        self.judge(self.facts.covering(&self.rules, network)).reason == Some(ListingReason::Allowlisted)
    }

    pub fn is_protected(&self, network: Network) -> bool {
        self.facts.protection(&self.rules, network).is_some()
    }

    /// The protected networks that overlap `region`.
    fn protected(&self, region: Network) -> impl Iterator<Item = Network> {
        let fixed = self.rules.protected_sets().flat_map(move |(set, _)| set.networks_around(region));
        fixed.chain(self.facts.sources.own_addresses.within(region).map(|(address, _)| address))
    }

    /// Whether any part of `network` is allowed or protected.
    pub fn has_exempt_part(&self, network: Network) -> bool {
        self.allowed(network).chain(self.protected(network)).next().is_some()
    }

    /// Whether the policy asks for more reporters than have lately seen the subject around `network`.
    pub fn lacks_agreement(&self, network: Network) -> bool {
        let agreement = self.facts.witnesses.agreement(&self.rules, self.rules.subject_of(network), self.now);
        agreement.is_some_and(|agreement| !agreement.is_reached())
    }

    /// The verdict on an address, without the time at which it ends.
    pub fn verdict_on(&self, address: Network) -> Verdict {
        let (scores, agreements): (Vec<_>, Vec<_>) =
            self.high_scores(address).map(|(.., measure, agreement)| (measure, agreement)).unzip();
        let agreement = agreements.first().copied().flatten();
        self.judge(Evidence { scores: &scores, agreement, ..self.facts.covering(&self.rules, address) })
    }

    /// What scores list around `region`, in order. Protected addresses are cut out of a prefix.
    fn scored(&self, region: Network) -> impl Iterator<Item = Network> {
        self.reached(region).map(|(subject, ..)| subject).dedup().flat_map(|subject| match subject.is_single() {
            true => Either::Left(std::iter::once(subject)),
            false => Either::Right(without(&self.protected(subject).collect(), subject)),
        })
    }

    /// When the newest of the reports that list something within `entry` was observed.
    pub fn last_reported(&self, entry: Network) -> Option<Timestamp> {
        self.facts.scores(&self.rules, entry).map(|(.., score)| score.newest()).max()
    }

    pub fn is_scored(&self, subject: Network) -> bool {
        self.reached(subject).next().is_some()
    }

    /// The subjects that only want more reporters to be listed, in order.
    pub fn awaiting_agreement(&self) -> impl Iterator<Item = (Network, Agreement)> {
        let halves = all_addresses().filter(|_| self.rules.min_reporters > 1);
        let lacking = halves.flat_map(|half| self.high_scores(half)).filter_map(|(subject, .., agreement)| {
            Some((subject, agreement.filter(|agreement| !agreement.is_reached())?))
        });
        lacking.dedup().filter(|(subject, _)| {
            let sources = self.facts.covering(&self.rules, *subject);
            sources.protection.is_none() && self.judge(sources).reason.is_none()
        })
    }

    /// Whether a block overlaps the subject around `network`.
    pub fn is_near_a_block(&self, network: Network) -> bool {
        self.blocks(self.rules.subject_of(network)).next().is_some()
    }

    /// The part of the address space whose entries a change at `network` can touch: the widest block or prefix around it.
    /// A nested list never has the widest block.
    pub fn region_around(&self, network: Network) -> Network {
        let subject = self.rules.subject_of(network);
        let widest = self.blocks(subject).nth(self.rules.is_nested().into());
        widest.filter(|widest| widest.contains(subject)).unwrap_or(subject)
    }

    /// The entries within a region that no block or prefix reaches out of, in order.
    pub fn entries_in(&self, region: Network) -> impl Iterator<Item = Network> {
        match self.rules.is_nested() {
            true => Either::Left(outermost(self.blocks(region)).flat_map(move |block| self.nested_in(block, region))),
            false => Either::Right(self.outermost_in(region)),
        }
    }

    /// What no list has of `region`.
    fn holes(&self, region: Network) -> IpSet {
        self.allowed(region).chain(UNROUTABLE.networks_around(region)).collect()
    }

    /// No two overlap: a block stands for all that lies inside it. The holes are cut out last.
    fn outermost_in(&self, region: Network) -> impl Iterator<Item = Network> {
        let entries = match self.blocks(region).next() == Some(region) {
            true => Either::Left(std::iter::once(region)),
            false => Either::Right(outermost(self.blocks(region).merge(self.scored(region)))),
        };
        let holes = self.holes(region);
        entries.flat_map(move |network| without(&holes, network))
    }

    /// All that is listed where `block` and `region` overlap, but the one widest entry that stands for it.
    fn nested_in(&self, block: Network, region: Network) -> Vec<Network> {
        let part = if block.contains(region) { region } else { block };
        let scored = self.scored(part).filter(|piece| piece.contains(part) || part.contains(*piece));
        let all = self.manual_blocks(part).merge(self.fed(part).dedup()).merge(scored);
        let nested = all.skip(1).filter(|network| part.contains(*network));
        nested.flat_map(|network| without(&self.holes(network), network)).sorted().dedup().collect()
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

    pub fn entries(&self) -> Entries {
        Entries::of(all_addresses().flat_map(|half| self.entries_in(half)))
    }

    /// Of an entry, or of neighbours that were merged. A subnet that one source lists whole does not speak for the
    /// scored addresses inside it.
    pub fn explain(&self, network: Network) -> Explanation<'_> {
        let is_manual = !network.is_single() && IpSet::from_iter(self.manual_blocks(network)).covers(network);
        let is_whole = is_manual || (!network.is_single() && IpSet::from_iter(self.fed(network)).covers(network));

        let reached: Vec<_> = if is_whole { Vec::new() } else { self.reached(network).collect() };
        let scores: Vec<Measure> = reached.iter().map(|(.., measure)| *measure).collect();
        let is_blocked = is_manual || (!is_whole && self.manual_blocks(network).next().is_some());
        let blocked_until = is_blocked.then_some(Timestamp::MAX);
        let verdict = self.judge(Evidence { blocked_until, scores: &scores, ..Evidence::default() });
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
        self.reached(entry).map(|(.., measure)| hundredths(measure.score).min(u32::MAX - 1)).max().unwrap_or(0)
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
        let around = self.facts.covering(&self.rules, entry);
        match around {
            _ if self.allowed(entry).next().is_some() => ChangeCause::Allowlist,
            _ if self.protected(entry).next().is_some() => ChangeCause::Protection,
            Evidence { blocked_until: Some(_), .. } => ChangeCause::ManualBlock,
            Evidence { fed_until: Some(_), .. } => ChangeCause::Feed,
            _ if entry.is_single()
                || (entry.family() == Family::V6 && entry.prefix() >= self.rules.ipv6_prefix_length) =>
            {
                ChangeCause::Decay
            }
            _ => ChangeCause::ManualBlock,
        }
    }
}
