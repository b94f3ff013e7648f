//! The scores that reach some policy's threshold, each with the time at which that may next change.
//!
//! While some policy adds up IPv6 prefixes, every IPv6 score is kept, and each prefix's sums beside them.

use std::sync::{Arc, OnceLock};

use irdb_core::{
    Family, Ip, Network, Timestamp,
    score::{Curve, Score, Trend},
};
use itertools::{Either, EitherOrBoth, Itertools};

use crate::{
    scope::Scope,
    table::{Buffered, Table, Timed, Value},
};

/// One address's score in one category.
#[derive(Clone, Copy)]
pub struct AddressScore {
    pub ip: Ip,
    pub category_id: i64,
    pub score: Score,
}

/// The compact form in which one score of an address or a prefix is kept in a table.
#[derive(Clone, Copy, PartialEq)]
#[repr(C, packed)]
pub struct Row {
    /// An index into [`Scores::decays`].
    decay: u32,
    /// In Unix time: when it falls under a threshold, passes a `max_listed_days`, or loses a report to its window.
    due: u32,
    trend: Trend,
}

impl Value for Row {
    type Note = OnceLock<Timestamp>;
    const ROWS_PER_PIECE: u64 = 96;
}

impl Timed for Row {
    fn due(self) -> Timestamp {
        Timestamp::from_unix(self.due.into())
    }
}

/// The scores that some policy may need, for single addresses and for IPv6 prefixes.
#[derive(Clone, Default)]
pub struct Scores {
    pub addresses: Buffered<Row>,
    /// The summed scores of the IPv6 prefixes.
    pub sums: Table<Row>,
    /// Category ids with their curves. While a category is being rebuilt, its scores are on two.
    decays: Arc<Vec<(i64, Curve)>>,
}

/// Returns a stored score's value at `now`. If some of its reports have left the decay window, it keeps its last exact
/// value until they are read.
pub fn value_at(mut score: Score, now: Timestamp) -> f64 {
    if score.departed(now).is_some() {
        return score.ceiling(now);
    }
    score.settle(now, None);
    score.value()
}

impl Scores {
    /// Packs a score into a row, with the time at which it next needs attention. Returns `None` if the score reaches no
    /// threshold and adds nothing to a sum, which only a new report can change.
    pub fn row(&mut self, new_score: AddressScore, scope: &Scope, now: Timestamp) -> Option<Row> {
        let AddressScore { ip, category_id, score } = new_score;
        let value = value_at(score, now);
        // The highest threshold that it reaches is the first that it falls under.
        let reached = scope.highest_met(category_id, value);
        if reached.is_none() && !(scope.sums(ip) && scope.thresholds.contains_key(&category_id) && value > 0.0) {
            return None;
        }
        let crossing = reached.and_then(|threshold| score.delisted_at(threshold));
        let next =
            scope.ends_after(score.newest(), now).fold(crossing.unwrap_or(score.exact_until() + 1), Timestamp::min);
        let due = if score.departed(now).is_some() { now } else { next.max(now + 1) };
        let decay = (category_id, score.curve());
        let index = self.decays.iter().position(|known| *known == decay).unwrap_or_else(|| {
            Arc::make_mut(&mut self.decays).push(decay);
            self.decays.len() - 1
        });
        Some(Row { decay: index as u32, due: due.unix().try_into().unwrap_or(u32::MAX), trend: score.trend() })
    }

    /// Unpacks a row into a score. A prefix's sum is given as the score of its first address.
    pub fn score(&self, (subject, row): (Network, Row)) -> AddressScore {
        let (category_id, curve) = self.decays[row.decay as usize];
        AddressScore { ip: subject.first(), category_id, score: Score::from_trend(curve, row.trend) }
    }

    /// Returns in order the scores of the addresses, or of the IPv6 prefixes of this length, that overlap `network`.
    pub fn overlapping(&self, network: Network, prefix_length: u8) -> impl Iterator<Item = (Network, AddressScore)> {
        let rows = match network.family() == Family::V6 && prefix_length < 128 {
            true => Either::Left(self.sums.overlapping(network).filter(move |row| row.0.prefix() == prefix_length)),
            false => Either::Right(self.addresses.within(network)),
        };
        rows.map(|row| (row.0, self.score(row)))
    }

    /// Stores each of `scores`, which come oldest first, in place of its address's score in that category. Returns the
    /// addresses for which that may have changed a list.
    pub fn put(&mut self, scores: &[AddressScore], scope: &Scope, now: Timestamp) -> Vec<Network> {
        let (mut addresses, mut touched, mut parts) = (std::mem::take(&mut self.addresses), Vec::new(), Vec::new());
        addresses.edit(scores.iter().map(|score| (score.ip.into(), *score)), |score, rows| {
            let (address, new) = (Network::from(score.ip), self.row(score, scope, now));
            let old = rows.extract_if(.., |row| self.decays[row.decay as usize].0 == score.category_id).last();
            rows.extend(new);
            // Until it is due, the old one still reaches what it did when the lists last judged it.
            let reached = |row| {
                let AddressScore { category_id, score, .. } = self.score((address, row));
                (scope.highest_met(category_id, value_at(score, now)), scope.ends_after(score.newest(), now).count())
            };
            let is_shared = scope.sums(score.ip) || (scope.has_subnets && new.is_some());
            if is_shared || old.is_some_and(|old| old.due() <= now) || old.map(reached) != new.map(reached) {
                touched.push(address);
            }
            parts.extend(
                scope
                    .prefixes_of(score.ip)
                    .filter(|_| old.or(new).is_some())
                    .map(|prefix| (prefix, (prefix, old, new))),
            );
        });
        self.addresses = addresses;

        // A prefix is added up again only if its sum cannot simply exchange one part for another.
        let (mut sums, mut outdated) = (std::mem::take(&mut self.sums), Vec::new());
        sums.edit(parts, |(prefix, old, new), rows| {
            let is_exact = |row: &Row| self.score((prefix, *row)).score.departed(now).is_none();
            let new = new.filter(|new| is_exact(new) && old.is_none_or(|old| old.decay == { new.decay }));
            let sum = rows.extract_if(.., |sum| new.is_some_and(|new| new.decay == { sum.decay })).last();
            let Some((sum, new)) = sum.filter(is_exact).zip(new) else { return outdated.push(prefix) };
            let mut sum = self.score((prefix, sum));
            sum.score.merge(self.score((prefix, new)).score);
            old.into_iter().for_each(|old| sum.score.unmerge(self.score((prefix, old)).score));
            rows.extend(self.row(sum, scope, now));
        });
        self.sums = sums;
        self.add_up(outdated, scope, now);
        touched
    }

    /// Works out the sums of these prefixes from the scores of their addresses.
    pub fn add_up(&mut self, prefixes: impl IntoIterator<Item = Network>, scope: &Scope, now: Timestamp) {
        let mut sums = std::mem::take(&mut self.sums);
        sums.edit(prefixes.into_iter().unique().map(|prefix| (prefix, prefix)), |prefix, rows| {
            let parts = self.addresses.within(prefix).map(|row| (row.1.decay, self.score(row)));
            let by_decay = parts.into_grouping_map().reduce(|mut sum, _, part| {
                sum.score.merge(part.score);
                sum
            });
            *rows = by_decay.into_values().filter_map(|sum| self.row(sum, scope, now)).collect();
        });
        self.sums = sums;
    }

    /// Returns the scores of addresses that have come due by `now`, as they were stored.
    pub fn due_by(&self, now: Timestamp) -> impl Iterator<Item = AddressScore> {
        self.addresses.due_by(now).map(|row| self.score(row))
    }

    /// Returns the addresses and prefixes whose scores meet different thresholds of `scope` in `other` than here, or
    /// meet them through different reports.
    pub fn differences(&self, other: &Self, scope: &Scope, now: Timestamp) -> Vec<Network> {
        let met = |scores: &Self, row: (Network, Row)| {
            let AddressScore { category_id, score, .. } = scores.score(row);
            let threshold = scope.highest_met(category_id, value_at(score, now))?;
            Some((row.0, category_id, threshold.to_bits(), score.oldest(), score.newest()))
        };
        // An address's categories may come in another order. It is then judged again for nothing.
        let [ours, theirs] = [self, other].map(|scores| {
            scores
                .addresses
                .rows()
                .merge_by(scores.sums.rows(), |a, b| a.0 <= b.0)
                .filter_map(move |row| met(scores, row))
        });
        let differing = ours.merge_join_by(theirs, Ord::cmp).filter(|pair| !matches!(pair, EitherOrBoth::Both(..)));
        differing.map(|pair| pair.into_left().0).collect()
    }
}
