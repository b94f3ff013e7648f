//! The scores that reach some policy's threshold, each with the time at which that may next change.
//!
//! While some policy adds up IPv6 prefixes, every IPv6 score is kept, and the sums that reach a threshold beside them.

use std::{
    collections::BTreeMap,
    sync::{Arc, OnceLock},
};

use irdb_core::{
    Family, Ip, Network, Timestamp,
    score::{Curve, Score, Trend},
};
use itertools::{Either, EitherOrBoth, Itertools};

use crate::{
    entries::all_addresses,
    scope::Scope,
    table::{Buffered, Sorter, Table, Timed, Value},
};

/// One address's score in one category.
#[derive(Clone, Copy)]
pub struct AddressScore {
    pub ip: Ip,
    pub category_id: i64,
    pub score: Score,
}

#[derive(Clone, Copy, PartialEq)]
#[repr(C, packed)]
pub struct Row {
    /// An index into [`Scores::decays`].
    decay: u32,
    /// In Unix time: when it falls under a threshold, or loses a report to its window.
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

#[derive(Clone, Default)]
pub struct Scores {
    table: Buffered<Row>,
    sums: Table<Row>,
    /// Category ids with their curves. While a category is being rebuilt, its scores are on two.
    decays: Arc<Vec<(i64, Curve)>>,
    scope: Arc<Scope>,
}

/// A stored score's value at `now`. One that has lost reports keeps its last exact value until they are read.
pub fn value_at(mut score: Score, now: Timestamp) -> f64 {
    if score.departed(now).is_some() {
        return score.ceiling(now);
    }
    score.settle(now, None);
    score.value()
}

impl Scores {
    pub fn new(scope: Arc<Scope>) -> Self {
        Self { scope, ..Self::default() }
    }

    /// Puts a score among those that [`Scores::filled_with`] is to take, unless it is not worth keeping.
    pub fn sort_into(&mut self, sorter: &mut Sorter<Row>, score: &AddressScore, now: Timestamp) {
        if let Some(row) = self.row_of_address(score, now) {
            sorter.push(score.ip.into(), row);
        }
    }

    pub fn filled_with(self, sorter: Sorter<Row>) -> Self {
        Self { table: sorter.finish().into(), ..self }
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }

    fn row_of_address(&mut self, new_score: &AddressScore, now: Timestamp) -> Option<Row> {
        let is_summed = self.scope.sums(new_score.ip) && self.scope.thresholds.contains_key(&new_score.category_id);
        self.row(new_score.category_id, new_score.score, is_summed, now)
    }

    /// `None` if the score reaches no threshold, and adds nothing to a sum. Only a new report can change that.
    fn row(&mut self, category_id: i64, score: Score, is_summed: bool, now: Timestamp) -> Option<Row> {
        let value = value_at(score, now);
        // The highest threshold that it reaches is the first that it falls under.
        let reached = self.scope.highest_met(category_id, value);
        if reached.is_none() && !(is_summed && value > 0.0) {
            return None;
        }
        let crossing = reached.and_then(|threshold| score.delisted_at(threshold));
        let due = match score.departed(now) {
            Some(_) => now,
            None => crossing.unwrap_or(score.exact_until() + 1).max(now + 1),
        };
        let decay = (category_id, score.curve());
        let index = self.decays.iter().position(|known| *known == decay).unwrap_or_else(|| {
            Arc::make_mut(&mut self.decays).push(decay);
            self.decays.len() - 1
        });
        Some(Row { decay: index as u32, due: due.unix().try_into().unwrap_or(u32::MAX), trend: score.trend() })
    }

    fn score(&self, row: Row) -> (i64, Score) {
        let (category_id, curve) = self.decays[row.decay as usize];
        (category_id, Score::from_trend(curve, row.trend))
    }

    /// The scores of the addresses or IPv6 prefixes of this length that overlap `network`, in order, with their category ids.
    pub fn overlapping(&self, network: Network, ipv6_prefix_length: u8) -> impl Iterator<Item = (Network, i64, Score)> {
        let is_summed = network.family() == Family::V6 && ipv6_prefix_length < 128;
        let rows = if is_summed {
            Either::Left(
                self.sums.overlapping(network).filter(move |(prefix, _)| prefix.prefix() == ipv6_prefix_length),
            )
        } else {
            Either::Right(self.table.within(network))
        };
        rows.map(|(subject, row)| {
            let (category_id, score) = self.score(row);
            (subject, category_id, score)
        })
    }

    pub fn ipv6_addresses(&self) -> impl Iterator<Item = Ip> {
        let halves = all_addresses().filter(|half| half.family() == Family::V6);
        halves.flat_map(|half| self.table.within(half)).map(|(address, _)| address.first()).dedup()
    }

    /// Adds up the scores of the addresses in a prefix. None of them is due.
    pub fn sum(&mut self, prefix: Network, now: Timestamp) {
        let mut sums: BTreeMap<u32, (i64, Score)> = BTreeMap::new();
        for (_, row) in self.table.within(prefix) {
            let (category_id, score) = self.score(row);
            sums.entry(row.decay).or_insert((category_id, Score::new(score.curve(), now))).1.merge(score);
        }
        let rows: Vec<Row> = sums.into_values().filter_map(|(id, score)| self.row(id, score, false, now)).collect();
        if !rows.is_empty() || self.sums.get(prefix).next().is_some() {
            self.sums.set(prefix, rows);
        }
    }

    /// An address in each prefix whose sum has come due.
    pub fn sums_due_by(&self, now: Timestamp) -> impl Iterator<Item = Ip> {
        self.sums.due_by(now).map(|(prefix, _)| prefix.first())
    }

    /// Each of `scores`, which come oldest first, replaces its address's in that category. Returns the addresses for
    /// which that may have changed a list.
    pub fn put<'a>(&mut self, scores: impl IntoIterator<Item = &'a AddressScore>, now: Timestamp) -> Vec<Ip> {
        let (mut table, mut touched) = (std::mem::take(&mut self.table), Vec::new());
        let by_address = scores.into_iter().map(|new_score| (new_score.ip.into(), new_score));
        table.edit(by_address, |new_score, rows| {
            touched.extend(self.put_among(rows, new_score, now).then_some(new_score.ip))
        });
        self.table = table;
        touched
    }

    /// `rows` are its address's. False if that cannot have changed a list.
    fn put_among(&mut self, rows: &mut Vec<Row>, new_score: &AddressScore, now: Timestamp) -> bool {
        let old =
            rows.iter().position(|row| self.score(*row).0 == new_score.category_id).map(|index| rows.remove(index));
        let new = self.row_of_address(new_score, now);
        if old.is_none() && new.is_none() {
            return false;
        }
        rows.extend(new);
        // Until it is due, the old one still reaches what it did when the lists last judged it.
        let reached = |row: Row| self.scope.highest_met(new_score.category_id, value_at(self.score(row).1, now));
        self.scope.sums(new_score.ip)
            || old.is_some_and(|old| old.due() <= now)
            || old.and_then(reached) != new.and_then(reached)
    }

    pub fn settle_some(&mut self) {
        self.table.settle_some();
    }

    pub fn forget(&mut self, ips: &[Ip]) {
        self.table.remove(ips);
    }

    pub fn next_due(&self) -> Timestamp {
        self.table.next_due().min(self.sums.next_due())
    }

    fn of_address(&self, (address, row): (Network, Row)) -> AddressScore {
        let (category_id, score) = self.score(row);
        AddressScore { ip: address.first(), category_id, score }
    }

    /// The scores that have come due, as they were stored.
    pub fn due_by(&self, now: Timestamp) -> impl Iterator<Item = AddressScore> {
        self.table.due_by(now).map(|row| self.of_address(row))
    }

    pub fn all(&self) -> impl Iterator<Item = AddressScore> {
        all_addresses().flat_map(|half| self.table.within(half)).map(|row| self.of_address(row))
    }

    /// Whether a score has lost reports to its window, and could still bear on a list.
    pub fn is_outdated(&self, AddressScore { ip, category_id, score }: &AddressScore, now: Timestamp) -> bool {
        score.departed(now).is_some()
            && (self.scope.sums(*ip) || self.scope.highest_met(*category_id, score.ceiling(now)).is_some())
    }

    /// The addresses and prefixes that meet other thresholds of this scope in `other` than they do here.
    pub fn differences<'a>(&'a self, other: &'a Self, now: Timestamp) -> impl Iterator<Item = Network> {
        let standings = move |scores: &'a Self| {
            let rows = all_addresses()
                .flat_map(|half| scores.table.within(half).merge_by(scores.sums.within(half), |a, b| a.0 <= b.0));
            let met = rows.filter_map(move |(subject, row)| {
                let (category_id, score) = scores.score(row);
                let threshold = self.scope.highest_met(category_id, value_at(score, now))?;
                Some((subject, BTreeMap::from([(category_id, threshold)])))
            });
            met.coalesce(|(subject, mut met), (next, more)| match subject == next {
                true => {
                    met.extend(more);
                    Ok((subject, met))
                }
                false => Err(((subject, met), (next, more))),
            })
        };
        standings(self).merge_join_by(standings(other), |a, b| a.0.cmp(&b.0)).filter_map(|pair| match pair {
            EitherOrBoth::Both(ours, theirs) if ours == theirs => None,
            differing => Some(differing.into_left().0),
        })
    }
}
