//! The scores that reach some policy's threshold, each with the time at which that may next change.
//!
//! While some policy adds up IPv6 prefixes, every IPv6 score is kept, and the sums that reach a threshold beside them.

use std::{
    collections::BTreeMap,
    sync::{Arc, OnceLock},
};

use futures_util::FutureExt;
use irdb_core::{
    Family, Ip, Network, Timestamp,
    score::{Curve, Score, Trend, lowest_meeting, meets},
};
use itertools::{Either, Itertools};

use super::Needs;
use crate::{
    lists::table::{Buffered, Sorter, Table, Timed, Value},
    platform::{db::Conn, error::Result, events::MovedScore, workers::OwnThread},
    reputation::scores::{self, Settled},
};

#[derive(Clone, Copy, PartialEq)]
#[repr(C, packed)]
struct Hit {
    /// An index into [`Hits::decays`].
    decay: u32,
    /// In Unix time: when it falls under a threshold, or loses a report to its window.
    due: u32,
    trend: Trend,
}

impl Value for Hit {
    type Note = OnceLock<Timestamp>;
    const ROWS_PER_PIECE: u64 = 96;
}

impl Timed for Hit {
    fn due(self) -> Timestamp {
        Timestamp::from_unix(self.due.into())
    }
}

#[derive(Clone, Default)]
pub struct Hits {
    table: Buffered<Hit>,
    sums: Table<Hit>,
    /// Category ids with their curves. While a category is being rebuilt, its scores are on two.
    decays: Arc<Vec<(i64, Curve)>>,
    needs: Arc<Needs>,
}

/// A stored score's value at `now`. One that has lost reports keeps its last exact value until they are read.
pub fn value_at(mut score: Score, now: Timestamp) -> f64 {
    if score.departed(now).is_some() {
        return score.ceiling(now);
    }
    score.settle(now, None);
    score.value()
}

impl Hits {
    /// Of addresses only. `conn` is a snapshot. Also returns the pairs whose scores had to be moved forward.
    pub async fn read(
        conn: &mut Conn,
        needs: Arc<Needs>,
        thread: &OwnThread,
        now: Timestamp,
    ) -> Result<(Self, Vec<i64>)> {
        // The margin absorbs floating-point error; `meets` has the last word.
        let floor = |(id, thresholds): (&i64, &Vec<f64>)| (*id, lowest_meeting(thresholds[0]) - 1e-6);
        let floors: BTreeMap<i64, f64> = needs.thresholds.iter().map(floor).collect();
        let all_ipv6 = needs.sums_prefixes();
        let hits = Self { needs, ..Self::default() };

        // Each chunk is sorted in while the next is read.
        let mut sorting = thread.run(|| (hits, Sorter::default())).boxed();
        let (mut after, mut outdated) = (0, Vec::new());
        while let Some(Settled { scores, were_read }) = scores::above(conn, &floors, all_ipv6, &mut after, now).await? {
            outdated.extend(were_read);
            let (mut hits, mut sorter) = sorting.await?;
            sorting = thread
                .run(move || {
                    for moved in scores {
                        if let Some(hit) = hits.hit_of_address(&moved, now) {
                            sorter.push(moved.ip.into(), hit);
                        }
                    }
                    (hits, sorter)
                })
                .boxed();
        }
        let (hits, sorter) = sorting.await?;
        Ok((Self { table: thread.run(|| sorter.finish()).await?.into(), ..hits }, outdated))
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }

    fn highest_reached(&self, category_id: i64, value: f64) -> Option<f64> {
        self.needs.thresholds.get(&category_id)?.iter().copied().rfind(|threshold| meets(value, *threshold))
    }

    fn hit_of_address(&mut self, moved: &MovedScore, now: Timestamp) -> Option<Hit> {
        let is_summed = self.needs.sums(moved.ip) && self.needs.thresholds.contains_key(&moved.category_id);
        self.hit(moved.category_id, moved.score, is_summed, now)
    }

    /// `None` if the score reaches no threshold, and adds nothing to a sum. Only a new report can change that.
    fn hit(&mut self, category_id: i64, score: Score, is_summed: bool, now: Timestamp) -> Option<Hit> {
        let value = value_at(score, now);
        // The highest threshold that it reaches is the first that it falls under.
        let reached = self.highest_reached(category_id, value);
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
        Some(Hit { decay: index as u32, due: due.unix().try_into().unwrap_or(u32::MAX), trend: score.trend() })
    }

    fn score(&self, hit: Hit) -> (i64, Score) {
        let (category_id, curve) = self.decays[hit.decay as usize];
        (category_id, Score::from_trend(curve, hit.trend))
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
        rows.map(|(subject, hit)| {
            let (category_id, score) = self.score(hit);
            (subject, category_id, score)
        })
    }

    pub fn ipv6_addresses(&self) -> impl Iterator<Item = Ip> {
        let halves = super::all_addresses().filter(|half| half.family() == Family::V6);
        halves.flat_map(|half| self.table.within(half)).map(|(address, _)| address.first()).dedup()
    }

    /// Adds up the scores of the addresses in a prefix. None of them is due.
    pub fn sum(&mut self, prefix: Network, now: Timestamp) {
        let mut sums: BTreeMap<u32, (i64, Score)> = BTreeMap::new();
        for (_, hit) in self.table.within(prefix) {
            let (category_id, score) = self.score(hit);
            sums.entry(hit.decay).or_insert((category_id, Score::new(score.curve(), now))).1.merge(score);
        }
        let hits: Vec<Hit> = sums.into_values().filter_map(|(id, score)| self.hit(id, score, false, now)).collect();
        if !hits.is_empty() || self.sums.get(prefix).next().is_some() {
            self.sums.set(prefix, hits);
        }
    }

    /// An address in each prefix whose sum has come due.
    pub fn sums_due_by(&self, now: Timestamp) -> impl Iterator<Item = Ip> {
        self.sums.due_by(now).map(|(prefix, _)| prefix.first())
    }

    /// Each of `scores`, which come oldest first, replaces its address's in that category. Returns the addresses for
    /// which that may have changed a list.
    pub fn put<'a>(&mut self, scores: impl IntoIterator<Item = &'a MovedScore>, now: Timestamp) -> Vec<Ip> {
        let (mut table, mut touched) = (std::mem::take(&mut self.table), Vec::new());
        let by_address = scores.into_iter().map(|moved| (moved.ip.into(), moved));
        table.edit(by_address, |moved, hits| touched.extend(self.put_among(hits, moved, now).then_some(moved.ip)));
        self.table = table;
        touched
    }

    /// `hits` are its address's. False if that cannot have changed a list.
    fn put_among(&mut self, hits: &mut Vec<Hit>, moved: &MovedScore, now: Timestamp) -> bool {
        let old = hits.iter().position(|hit| self.score(*hit).0 == moved.category_id).map(|index| hits.remove(index));
        let new = self.hit_of_address(moved, now);
        if old.is_none() && new.is_none() {
            return false;
        }
        hits.extend(new);
        // Until it is due, the old one still reaches what it did when the lists last judged it.
        let reached = |hit: Hit| self.highest_reached(moved.category_id, value_at(self.score(hit).1, now));
        self.needs.sums(moved.ip)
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

    /// The scores that have come due, as they were stored.
    pub fn due_by(&self, now: Timestamp) -> impl Iterator<Item = MovedScore> {
        self.table.due_by(now).map(|(address, hit)| {
            let (category_id, score) = self.score(hit);
            MovedScore { ip: address.first(), category_id, score }
        })
    }
}
