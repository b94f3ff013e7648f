//! What one policy lists at one moment, in any part of the address space.

use std::sync::Arc;

use irdb_core::{
    IpSet, Network, Timestamp,
    address::UNROUTABLE,
    score::{Score, meets},
    wire::ListingReason,
};
use itertools::{Either, EitherOrBoth, Itertools};

use crate::{
    entries::{Entries, all_addresses},
    iterators::only_if,
    reputation::Reputation,
    rules::{CategoryThreshold, Rules},
    scores::{AddressScore, value_at},
    sightings::Agreement,
    sources::{End, Sources, unexpired},
};

/// Everything that lists are made from: the sources, and what reports say of addresses. All policies share it.
#[derive(Clone, Default)]
pub struct Evidence {
    pub sources: Sources,
    pub reputation: Reputation,
}

/// One policy's rules, applied to the evidence at one moment.
#[derive(Clone)]
pub struct Listing {
    pub evidence: Arc<Evidence>,
    pub rules: Arc<Rules>,
    pub now: Timestamp,
}

/// The score of an address or a prefix that is at its category's threshold or over it.
pub(crate) struct Reached<'a> {
    pub subject: Network,
    pub category: &'a CategoryThreshold,
    pub score: Score,
    pub value: f64,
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

impl Listing {
    /// The manual blocks in force that overlap `region`, in order.
    pub(crate) fn manual_blocks(&self, region: Network) -> impl Iterator<Item = Network> {
        let blocks = || self.evidence.sources.manual_blocks.overlapping(self.rules.policy_id(), region, self.now);
        only_if(self.rules.include_manual_blocks, blocks)
    }

    /// Returns the entries in force of the policy's block feeds that overlap `region`, in order.
    pub(crate) fn fed(&self, region: Network) -> impl Iterator<Item = Network> {
        let feeds = self.evidence.sources.block_feeds(&self.rules.feed_ids);
        feeds.map(move |feed| feed.overlapping(region, self.now)).kmerge()
    }

    /// Returns in order the listed subnets that overlap `region`, with the protected and known-good addresses cut out.
    pub(crate) fn subnet_parts(&self, region: Network) -> impl Iterator<Item = Network> {
        let spared = |subnet| self.protected(subnet).chain(self.known_good(subnet)).collect();
        let parts = self.subnets(region).flat_map(move |subnet| without(&spared(subnet), subnet));
        parts.filter(move |part| part.contains(region) || region.contains(*part))
    }

    pub(crate) fn known_good(&self, region: Network) -> impl Iterator<Item = Network> {
        unexpired(&self.evidence.sources.known_good, region, self.now)
    }

    /// All that is listed as a whole, and may have other entries inside it.
    fn blocks(&self, region: Network) -> impl Iterator<Item = Network> {
        self.manual_blocks(region).merge(self.fed(region)).merge(self.subnet_parts(region))
    }

    pub(crate) fn allowed(&self, region: Network) -> impl Iterator<Item = Network> {
        self.evidence.sources.allowed(self.rules.policy_id(), region, self.now)
    }

    /// What keeps scores from listing any of `network`.
    pub(crate) fn protection(&self, network: Network) -> Option<ListingReason> {
        let fixed = self.rules.protected_sets().find(|(set, _)| set.covers(network)).map(|(_, reason)| reason);
        let is_own = self.evidence.sources.own_addresses.get(network).any(|End(end)| self.now < end);
        fixed.or(is_own.then_some(ListingReason::OwnAddress))
    }

    /// Returns how many reporters agree on `subject`, or `None` if the policy does not ask for agreement.
    pub(crate) fn agreement(&self, subject: Network) -> Option<Agreement> {
        self.evidence.reputation.sightings.agreement(&self.rules, subject, self.now)
    }

    /// The scores that reach their thresholds, of the subjects that overlap `region`.
    pub(crate) fn high_scores(&self, region: Network) -> impl Iterator<Item = Reached<'_>> {
        let scores = self.evidence.reputation.scores.overlapping(region, self.rules.ipv6_prefix_length);
        scores.filter_map(|(subject, AddressScore { category_id, score, .. })| {
            let (category, value) = (self.rules.threshold_for(category_id)?, value_at(score, self.now));
            (meets(value, category.threshold) && self.now < self.rules.end_after(score.newest())).then_some(Reached {
                subject,
                category,
                score,
                value,
            })
        })
    }

    /// Returns the high scores in `region` that list their address or prefix, unless that is allowed.
    pub(crate) fn listing_scores(&self, region: Network) -> impl Iterator<Item = Reached<'_>> {
        self.high_scores(region).filter(move |&Reached { subject, .. }| {
            self.may_list(if subject.contains(region) { region } else { subject })
        })
    }

    /// Whether enough reporters agree on `network`, and nothing protects it.
    fn may_list(&self, network: Network) -> bool {
        !self.lacks_agreement(network) && self.protection(network).is_none()
    }

    /// The bans within `region` that the policy honours, in order, each with its category and its end.
    pub(crate) fn bans(&self, region: Network) -> impl Iterator<Item = (Network, &CategoryThreshold, Timestamp)> {
        let bans = only_if(self.rules.honour_bans, || self.evidence.reputation.bans.0.within(region));
        let in_force = bans.filter(|(_, ban)| self.now < ban.until);
        in_force.filter_map(|(address, ban)| Some((address, self.rules.threshold_for(ban.category_id)?, ban.until)))
    }

    /// Returns the honoured bans within `region` that list their address, unless that is allowed.
    pub(crate) fn listing_bans(
        &self,
        region: Network,
    ) -> impl Iterator<Item = (Network, &CategoryThreshold, Timestamp)> {
        self.bans(region).filter(|(address, ..)| self.may_list(*address))
    }

    /// The protected networks that overlap `region`.
    pub(crate) fn protected(&self, region: Network) -> impl Iterator<Item = Network> {
        let fixed = self.rules.protected_sets().flat_map(move |(set, _)| set.networks_around(region));
        fixed.chain(unexpired(&self.evidence.sources.own_addresses, region, self.now))
    }

    /// What scores and bans list around `region`, in order. Protected addresses are cut out of a prefix.
    fn reported(&self, region: Network) -> impl Iterator<Item = Network> {
        let scored =
            self.listing_scores(region).map(|reached| reached.subject).dedup().flat_map(|subject| {
                match subject.is_single() {
                    true => Either::Left(std::iter::once(subject)),
                    false => Either::Right(without(&self.protected(subject).collect(), subject)),
                }
            });
        // A listed prefix stands for the bans inside it, which may be very many.
        let subject = self.rules.subject_of(region.first().into());
        let is_covered =
            !subject.is_single() && subject.contains(region) && self.listing_scores(subject).next().is_some();
        let banned = only_if(!is_covered, || self.listing_bans(region).map(|(address, ..)| address));
        outermost(scored.merge(banned))
    }

    pub(crate) fn is_reported(&self, subject: Network) -> bool {
        self.listing_scores(subject).next().is_some() || self.listing_bans(subject).next().is_some()
    }

    /// False if no change to the reports of `address` can have made `entries` wrong. That spares a look at the blocks
    /// and allowances around it.
    pub(crate) fn may_disagree(&self, entries: &Entries, address: Network) -> bool {
        let reach = self.rules.reach_of(address);
        match self.rules.is_nested() {
            true => {
                self.blocks(reach).next().is_some() || (!reach.is_single() && entries.within(reach).next().is_some())
            }
            false if reach.is_single() => self.is_reported(address) != entries.has(address),
            false => !entries.has(reach) || self.subnets(reach).next().is_none(),
        }
    }

    /// The part of the address space whose entries a change at `network` can touch: the widest block, subnet or prefix
    /// around it. A nested list never has the widest block.
    fn region_around(&self, network: Network) -> Network {
        let reach = self.rules.reach_of(network);
        let widest = self.manual_blocks(reach).merge(self.fed(reach)).nth(self.rules.is_nested().into());
        widest.filter(|widest| widest.contains(reach)).unwrap_or(reach)
    }

    /// What has to be toggled in `entries`, in order, to make them right around each of `touched`.
    pub(crate) fn corrections(&self, entries: &Entries, mut touched: Vec<Network>) -> impl Iterator<Item = Network> {
        touched.iter_mut().for_each(|network| *network = self.region_around(*network));
        Network::drop_nested(&mut touched);
        let compared = touched.into_iter().flat_map(|region| {
            entries.within(region).map(|(entry, _)| entry).merge_join_by(self.entries_in(region), Network::cmp)
        });
        compared.filter(|pair| !pair.is_both()).map(EitherOrBoth::into_left)
    }

    /// The entries within a region that no block or prefix reaches out of, in order.
    fn entries_in(&self, region: Network) -> impl Iterator<Item = Network> {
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
            false => Either::Right(outermost(self.blocks(region).merge(self.reported(region)))),
        };
        let holes = self.holes(region);
        entries.flat_map(move |network| without(&holes, network))
    }

    /// All that is listed where `block` and `region` overlap, but the one widest entry that stands for it.
    fn nested_in(&self, block: Network, region: Network) -> Vec<Network> {
        let part = if block.contains(region) { region } else { block };
        let reported = self.reported(part).filter(|piece| piece.contains(part) || part.contains(*piece));
        let all = self.manual_blocks(part).merge(self.fed(part).dedup()).merge(self.subnet_parts(part)).merge(reported);
        let nested = all.skip(1).filter(|network| part.contains(*network));
        nested.flat_map(|network| without(&self.holes(network), network)).sorted().dedup().collect()
    }

    /// Builds the whole list from the evidence.
    pub fn entries(&self) -> Entries {
        Entries::of(all_addresses().flat_map(|half| self.entries_in(half)))
    }
}
