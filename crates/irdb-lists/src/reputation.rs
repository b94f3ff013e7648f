//! What reports say of addresses: their scores, who has seen them, and their bans.

use std::{cmp::Reverse, sync::Arc};

use irdb_core::{Ip, Network, Timestamp};
use itertools::Itertools;

use crate::{
    bans::{Ban, Bans},
    entries::EDITED_AT_ONCE,
    scope::Scope,
    scores::{self, AddressScore, Scores},
    sightings::{self, Sighting, Sightings},
    table::Sorter,
};

/// The scores and sightings within a [`Scope`]. All policies share them.
#[derive(Clone, Default)]
pub struct Reputation {
    pub scope: Arc<Scope>,
    pub(crate) scores: Scores,
    pub(crate) sightings: Sightings,
    pub(crate) bans: Bans,
}

/// What new reports have brought, oldest first.
#[derive(Default)]
pub struct Arrivals {
    /// The scores as those reports have left them.
    pub scores: Vec<AddressScore>,
    pub sightings: Vec<Sighting>,
    pub bans: Vec<Ban>,
}

/// All the scores and bans that some addresses now have.
#[derive(Default)]
pub struct Recount {
    pub ips: Vec<Ip>,
    pub scores: Vec<AddressScore>,
    pub bans: Vec<Ban>,
    /// All the sightings of those addresses, or `None` if these have not changed.
    pub sightings: Option<Vec<Sighting>>,
}

/// Makes a [`Reputation`] of scores and sightings that come in no order.
#[derive(Default)]
pub struct ReputationBuilder {
    scope: Scope,
    now: Timestamp,
    scores: Scores,
    score_rows: Sorter<scores::Row>,
    sighting_rows: Sorter<sightings::Row>,
    bans: Bans,
}

impl ReputationBuilder {
    /// Starts an empty builder, which keeps only what `scope` needs at the time `now`.
    pub fn new(scope: Scope, now: Timestamp) -> Self {
        Self { scope, now, ..Self::default() }
    }

    /// Adds scores. Each must be exact at the builder's time, and no address may come twice in one category.
    pub fn with_scores(mut self, scores: impl IntoIterator<Item = AddressScore>) -> Self {
        let rows = scores.into_iter().filter_map(|it| Some((it.ip, self.scores.row(it, &self.scope, self.now)?)));
        rows.for_each(|(ip, row)| self.score_rows.push(ip.into(), row));
        self
    }

    /// Adds sightings, keeping only each reporter's newest of each address.
    pub fn with_sightings(mut self, mut sightings: Vec<Sighting>) -> Self {
        // One busy address must not take a row for each of its reports.
        sightings.sort_unstable_by_key(|it| (it.ip, it.reporter_id, Reverse(it.observed)));
        sightings.dedup_by_key(|it| (it.ip, it.reporter_id));
        sightings.iter().for_each(|it| self.sighting_rows.push(it.ip.into(), sightings::Row::of(it)));
        self
    }

    /// Adds bans, leaving out those that have ended by the builder's time.
    pub fn with_bans(mut self, bans: &[Ban]) -> Self {
        self.bans.update(bans, self.now);
        self
    }

    /// Sorts what was added, and works out the scores and sightings of the IPv6 prefixes from those of their addresses.
    pub fn finish(self) -> Reputation {
        let Self { scope, now, mut scores, score_rows, sighting_rows, bans } = self;
        scores.addresses = score_rows.into_rows().collect();
        let mut sightings = Sightings::of(sighting_rows, &scope, now);
        let addresses = scores.addresses.rows().map(|row| row.0).chain(sightings.0.rows().map(|row| row.0));
        let prefixes = Vec::from_iter(addresses.flat_map(|address| scope.prefixes_of(address.first())).unique());
        sightings.gather(&prefixes, &scope, now);
        scores.add_up(prefixes, &scope, now);
        Reputation { scope: Arc::new(scope), scores, sightings, bans }
    }
}

impl Reputation {
    /// Returns how many scores are in memory, one for each address and category. The sums of prefixes are not counted.
    pub fn score_count(&self) -> usize {
        self.scores.addresses.len()
    }

    /// The same within another scope, which this one covers.
    pub(crate) fn narrowed_to(&self, scope: Scope, now: Timestamp) -> Self {
        let mut builder = ReputationBuilder { bans: self.bans.clone(), ..ReputationBuilder::new(scope, now) };
        let of_addresses = self.sightings.0.rows().filter(|(subject, _)| subject.is_single());
        of_addresses.for_each(|(address, row)| builder.sighting_rows.push(address, row));
        builder.with_scores(self.scores.addresses.rows().map(|row| self.scores.score(row))).finish()
    }

    /// Takes in new reports, moves on what has come due, and then replaces what was counted again. Returns, in order,
    /// the addresses for which a list may have changed. A prefix is named by its first.
    pub(crate) fn update(&mut self, new: &Arrivals, recount: Recount, now: Timestamp) -> Vec<Network> {
        let Self { scope, scores, sightings, bans } = self;
        let mut touched = scores.put(&new.scores, scope, now);
        touched.extend(sightings.put(&new.sightings, scope, now).into_iter().chain(sightings.move_on(scope, now)));
        touched.extend(bans.update(&new.bans, now));
        for due in &scores.clone().due_by(now).chunks(EDITED_AT_ONCE) {
            touched.extend(scores.put(&Vec::from_iter(due), scope, now));
        }

        let recounted = Vec::from_iter(recount.ips.iter().map(|ip| Network::from(*ip)));
        let prefixes = Vec::from_iter(recount.ips.iter().flat_map(|ip| scope.prefixes_of(*ip)).unique());
        scores.addresses.remove(&recounted);
        scores.put(&recount.scores, scope, now);
        bans.0.set(recounted.iter().map(|address| (*address, None)));
        bans.update(&recount.bans, now);
        if let Some(seen) = recount.sightings {
            sightings.0.remove(&recounted);
            sightings.put(&seen, scope, now);
            sightings.gather(&prefixes, scope, now);
        }
        let due = Vec::from_iter(scores.sums.due_by(now).map(|(prefix, _)| prefix));
        scores.add_up(prefixes.into_iter().chain(due.clone()), scope, now);
        touched.into_iter().chain(recounted).chain(due).map(|it| it.first().into()).sorted_unstable().dedup().collect()
    }

    pub(crate) fn next_due(&self) -> Timestamp {
        let scores = self.scores.addresses.next_due().min(self.scores.sums.next_due());
        scores.min(self.sightings.0.next_due()).min(self.bans.0.next_due())
    }

    /// The addresses, here or among `new`, with a score that has lost reports to its window by `now`.
    pub(crate) fn outdated(&self, new: &[AddressScore], now: Timestamp) -> impl Iterator<Item = Ip> {
        let is_outdated = move |AddressScore { ip, category_id, score }: &AddressScore| {
            let may_matter =
                || self.scope.sums(*ip) || self.scope.highest_met(*category_id, score.ceiling(now)).is_some();
            score.departed(now).is_some() && may_matter()
        };
        self.scores.due_by(now).chain(new.iter().copied()).filter(is_outdated).map(|score| score.ip)
    }
}
