//! What one policy lists at one moment: its verdict on an address, and its entries in a part of the address space.

use std::sync::Arc;

use irdb_core::{
    Family, IpSet, Network, Timestamp,
    score::{Score, hundredths},
    verdict::{Agreement, Evidence, Measure, Verdict, verdict},
    wire::{ChangeCause, ListingReason},
};
use itertools::{Either, Itertools};

use super::{CategoryThreshold, End, Facts, Rules, all_addresses, hits::value_at};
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
        let allow_feeds = sources.allow_feeds().filter(|it| it.entries.covering(network).next().is_some());
        let block_feeds =
            sources.block_feeds(&rules.feed_ids).filter(|it| it.entries.covering(network).next().is_some());
        let allowed = sources.allowlist.covering(network).map(|(_, End(end))| end);
        let blocked = sources.manual_blocks.covering(network).map(|(_, End(end))| end);
        Evidence {
            allowed_until: allowed.chain(allow_feeds.map(|it| it.feed.stale_at)).max(),
            blocked_until: blocked.filter(|_| rules.include_manual_blocks).max(),
            fed_until: block_feeds.map(|it| it.feed.stale_at).max(),
            ..Evidence::default()
        }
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
        let blocks = self.rules.include_manual_blocks.then(|| self.facts.sources.manual_blocks.overlapping(region));
        let is_in_force = |(_, End(end)): &(Network, End)| {
            self.judge(Evidence { blocked_until: Some(*end), ..Evidence::default() }).listed
        };
        blocks.into_iter().flatten().filter(is_in_force).map(|(network, _)| network)
    }

    /// The same for the entries of the policy's block feeds.
    fn fed(&self, region: Network) -> impl Iterator<Item = Network> {
        let feeds = self.facts.sources.block_feeds(&self.rules.feed_ids);
        let feeds =
            feeds.filter(|it| self.judge(Evidence { fed_until: Some(it.feed.stale_at), ..Evidence::default() }).listed);
        feeds.map(move |it| it.entries.overlapping(region).map(|(network, _)| network)).kmerge()
    }

    fn blocks(&self, region: Network) -> impl Iterator<Item = Network> {
        self.manual_blocks(region).merge(self.fed(region))
    }

    /// The allowlist entries in force and the entries of allow feeds that overlap `region`.
    fn allowed(&self, region: Network) -> impl Iterator<Item = Network> {
        let sources = &self.facts.sources;
        let is_in_force = |(_, End(end)): &(Network, End)| {
            self.judge(Evidence { allowed_until: Some(*end), ..Evidence::default() }).reason.is_some()
        };
        let entries = sources.allowlist.overlapping(region).filter(is_in_force).map(|(network, _)| network);
        entries
            .chain(sources.allow_feeds().flat_map(move |it| it.entries.overlapping(region).map(|(network, _)| network)))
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
        self.high_scores(region).filter_map(|(subject, category, measure, agreement)| {
            let evidence = Evidence { scores: &[measure], agreement, ..Evidence::default() };
            self.judge(evidence).listed.then_some((subject, category, measure))
        })
    }

    pub fn is_allowed(&self, network: Network) -> bool {
        self.judge(self.facts.covering(&self.rules, network)).reason == Some(ListingReason::Allowlisted)
    }

    /// Whether any part of `network` is allowed.
    pub fn has_allowed(&self, network: Network) -> bool {
        self.allowed(network).next().is_some()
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
        lacking.dedup().filter(|(subject, _)| self.judge(self.facts.covering(&self.rules, *subject)).reason.is_none())
    }

    /// The part of the address space whose entries a change at `network` can touch: the widest block or prefix around it.
    pub fn region_around(&self, network: Network) -> Network {
        let subject = self.rules.subject_of(network);
        self.blocks(subject).next().filter(|widest| widest.contains(subject)).unwrap_or(subject)
    }

    /// The entries within a region that no block or prefix reaches out of. They come in order, and no two overlap.
    ///
    /// A block stands for all that lies inside it, and the allowlist is cut out last.
    pub fn entries_in(&self, region: Network) -> impl Iterator<Item = Network> {
        let is_one_block = self.blocks(region).next() == Some(region);
        let outermost = if is_one_block {
            Either::Left(std::iter::once(region))
        } else {
            let all = self.blocks(region).merge(self.reached(region).map(|(subject, ..)| subject));
            Either::Right(all.coalesce(|kept, next| if kept.contains(next) { Ok(kept) } else { Err((kept, next)) }))
        };
        let allowed: IpSet = self.allowed(region).collect();
        outermost.flat_map(move |network| {
            if !allowed.overlaps(network) {
                return Either::Left(std::iter::once(network));
            }
            let mut rest = Vec::new();
            allowed.cut_from(network, &mut rest);
            Either::Right(rest.into_iter())
        })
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
