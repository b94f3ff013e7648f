//! What reports say of addresses: their scores, and who has seen them.

use std::sync::Arc;

use irdb_core::{Ip, Network, Timestamp};
use itertools::Itertools;

use crate::{
    scope::Scope,
    scores::{self, AddressScore, Scores},
    sightings::{self, Sighting, Sightings},
    table::Sorter,
};

/// Long runs are taken this many at a time, so that they need little memory.
const AT_ONCE: usize = 4096;

/// The scores and sightings within a [`Scope`]. All policies share them.
#[derive(Clone, Default)]
pub struct Reputation {
    pub(crate) scope: Arc<Scope>,
    pub(crate) scores: Scores,
    pub(crate) sightings: Sightings,
}

/// Makes a [`Reputation`] of scores and sightings that come in no order.
pub struct ReputationBuilder {
    scope: Arc<Scope>,
    now: Timestamp,
    scores: Scores,
    score_rows: Sorter<scores::Row>,
    sighting_rows: Sorter<sightings::Row>,
}

impl ReputationBuilder {
    pub fn new(scope: Scope, now: Timestamp) -> Self {
        let (scope, (score_rows, sighting_rows)) = (Arc::new(scope), Default::default());
        Self { scores: Scores::new(scope.clone()), scope, now, score_rows, sighting_rows }
    }

    /// Each is exact at the builder's time, and no address comes twice in one category.
    pub fn with_scores(mut self, scores: impl IntoIterator<Item = AddressScore>) -> Self {
        scores.into_iter().for_each(|score| self.scores.sort_into(&mut self.score_rows, &score, self.now));
        self
    }

    pub fn with_sightings(mut self, sightings: impl IntoIterator<Item = Sighting>) -> Self {
        for some in &sightings.into_iter().chunks(AT_ONCE) {
            Sightings::sort_into(&mut self.sighting_rows, some.collect());
        }
        self
    }

    pub fn finish(self) -> Reputation {
        let Self { scope, now, scores, score_rows, sighting_rows } = self;
        let (scores, sightings) = (scores.filled_with(score_rows), Sightings::of(sighting_rows, scope.clone(), now));
        let mut reputation = Reputation { scope, scores: scores.clone(), sightings: sightings.clone() };
        if reputation.scope.sums_prefixes() {
            reputation.sum_prefixes(scores.ipv6_addresses().chain(sightings.all().map(|sighting| sighting.ip)), now);
        }
        reputation
    }
}

impl Reputation {
    pub fn scope(&self) -> &Scope {
        &self.scope
    }

    pub fn score_count(&self) -> usize {
        self.scores.len()
    }

    /// The same within another scope, which this one covers.
    pub(crate) fn narrowed_to(&self, scope: Scope, now: Timestamp) -> Self {
        ReputationBuilder::new(scope, now).with_scores(self.scores.all()).with_sightings(self.sightings.all()).finish()
    }

    /// Takes in new reports, oldest first. Returns the addresses whose standing may have changed.
    pub(crate) fn put(&mut self, scores: &[AddressScore], sightings: &[Sighting], now: Timestamp) -> Vec<Ip> {
        let touched = [self.scores.put(scores, now), self.sightings.put(sightings, now)].concat();
        self.scores.settle_some();
        self.sightings.settle_some();
        touched
    }

    /// Moves on what has come due, and hands over the addresses and prefixes whose standing may have changed.
    pub(crate) fn move_on(&mut self, now: Timestamp, mut touch: impl FnMut(Network)) {
        let before = self.scores.clone();
        for some in &before.due_by(now).chunks(AT_ONCE) {
            let some = Vec::from_iter(some);
            self.scores.put(&some, now);
            some.iter().for_each(|score| touch(score.ip.into()));
        }
        before.sums_due_by(now).for_each(|ip| touch(ip.into()));
        self.sightings.move_on(now).into_iter().for_each(touch);
    }

    /// Works out the prefixes around these addresses again.
    pub(crate) fn sum_prefixes(&mut self, ips: impl Iterator<Item = Ip>, now: Timestamp) {
        let prefixes: Vec<Network> = ips.flat_map(|ip| self.scope.prefixes_of(ip)).unique().collect();
        for prefix in prefixes {
            self.scores.sum(prefix, now);
            self.sightings.gather(prefix, now);
        }
    }

    pub(crate) fn next_due(&self) -> Timestamp {
        self.scores.next_due().min(self.sightings.next_due())
    }
}
