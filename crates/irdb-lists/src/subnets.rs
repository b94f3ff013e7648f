//! The rule that lists a whole IPv4 /24 while scores list several of its addresses.

use irdb_core::{DAY, Family, Network, Timestamp};
use itertools::Itertools;

use crate::{
    listing::{Listing, Reached},
    rules::subnet_of,
};

/// A burst of forged packets can name every address of a subnet, but is soon over.
const LEAST_SPAN: i64 = DAY;

impl Listing {
    /// The scores that count towards the subnets that overlap `region`, in order. There are none without the rule.
    pub(crate) fn subnet_scores(&self, region: Network) -> impl Iterator<Item = Reached<'_>> {
        let applies = self.rules.subnet_min_addresses.is_some() && region.family() == Family::V4;
        let scores = applies.then(|| self.listing_scores(subnet_of(region))).into_iter().flatten();
        scores.filter(|reached| !self.is_allowed(reached.subject))
    }

    /// The listed subnets that overlap `region`, in order. Each is given as soon as it has enough addresses.
    pub(crate) fn subnets(&self, region: Network) -> impl Iterator<Item = Network> {
        let (mut last, mut addresses, mut span) = (None::<Network>, 0, (Timestamp::MAX, Timestamp::MIN));
        let mut is_listed = false;
        self.subnet_scores(region).filter_map(move |Reached { subject, score, .. }| {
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
