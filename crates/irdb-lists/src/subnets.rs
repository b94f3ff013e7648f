//! The rule that lists a whole IPv4 /24 while scores list several of its addresses.

use irdb_core::{DAY, Family, Network, Timestamp};
use itertools::Itertools;

use crate::{
    iterators::only_if,
    listing::{Listing, Reached},
    rules::subnet_of,
};

/// A burst of forged packets can name every address of a subnet, but is soon over.
const LEAST_SPAN: i64 = DAY;

impl Listing {
    fn has_subnets_in(&self, region: Network) -> bool {
        self.rules.subnet_min_addresses.is_some() && region.family() == Family::V4
    }

    /// The scores that count towards the subnets that overlap `region`, in order. There are none without the rule.
    pub(crate) fn subnet_scores(&self, region: Network) -> impl Iterator<Item = Reached<'_>> {
        let scores = only_if(self.has_subnets_in(region), || self.listing_scores(subnet_of(region)));
        scores.filter(|reached| !self.is_allowed(reached.subject))
    }

    /// The listed subnets that overlap `region`, in order.
    pub(crate) fn subnets(&self, region: Network) -> impl Iterator<Item = Network> {
        // Most subnets have too few high scores, which spares asking whether each of those counts.
        let candidates = only_if(self.has_subnets_in(region), || self.crowded(self.high_scores(subnet_of(region))));
        candidates.filter(|subnet| self.crowded(self.subnet_scores(*subnet)).next().is_some())
    }

    /// The subnets in which these scores are enough for the rule. Each is given as soon as it has enough addresses.
    fn crowded<'a>(&self, scores: impl Iterator<Item = Reached<'a>>) -> impl Iterator<Item = Network> {
        let (mut last, mut addresses, mut span) = (None::<Network>, 0, (Timestamp::MAX, Timestamp::MIN));
        let mut is_listed = false;
        scores.filter_map(move |Reached { subject, score, .. }| {
            if last.is_none_or(|last| subnet_of(last) != subnet_of(subject)) {
                (addresses, span, is_listed) = (0, (Timestamp::MAX, Timestamp::MIN), false);
            }
            addresses += u32::from(last.replace(subject) != Some(subject));
            span = (span.0.min(score.oldest()?), span.1.max(score.newest()));
            let is_enough = Some(addresses) >= self.rules.subnet_min_addresses && span.1 - span.0 >= LEAST_SPAN;
            (is_enough && !std::mem::replace(&mut is_listed, true)).then(|| subnet_of(subject))
        })
    }

    /// Returns the listed subnet around an address, and how many of its other addresses scores list. A known-good
    /// address has none.
    pub(crate) fn neighbourhood(&self, address: Network) -> Option<(Network, u32)> {
        let subnet = self.subnets(address).next().filter(|_| self.known_good(address).all(|good| good != address))?;
        let others =
            self.subnet_scores(subnet).map(|reached| reached.subject).dedup().filter(|other| *other != address);
        Some((subnet, others.count() as u32))
    }
}
